"""Estimates what the board's clock reads, and how long the board takes to answer a request."""

import math

from ..board.queue import TICKS

# The speeds of the host's clock and the board's clock differ by less than this fraction.
_DRIFT = 200e-6
# Each measurement moves the estimate of the round-trip time by this share of the difference. The
# estimate rises quickly when the link gets slower, and falls slowly when the link gets faster.
_RISING, _FALLING = 0.5, 0.125


class ClockSync:
    """An estimate of the board's clock and of the round-trip time.

    The *offset* is the board's clock minus the host's clock. Each answer from the board contains a
    reading of the board's clock. The board took the reading after the host sent the request, and
    before the answer arrived. So each answer gives a lower and an upper bound for the offset.
    """

    def __init__(self) -> None:
        # The smoothed time from sending a request to receiving its answer.
        self.round_trip_s = 0.0
        # The lower and the upper bound of the offset, in milliseconds.
        self._least, self._most = -math.inf, math.inf
        # The host's time at which the bounds were last updated.
        self._updated = 0.0

    @property
    def is_known(self) -> bool:
        """Whether the board has answered at least once, so that an estimate exists."""
        return math.isfinite(self._least)

    def hear(self, ticks: int, sent: float, received: float) -> None:
        """Update the estimates from one answer.

        `ticks` is the board's clock in milliseconds. `sent` and `received` are the host's times of
        the request and of the answer, in seconds.
        """
        if self.is_known:
            change_s = received - sent - self.round_trip_s
            self.round_trip_s += change_s * (_RISING if change_s > 0 else _FALLING)
            # The board's clock restarts from 0 when it reaches TICKS. Undo these restarts.
            ticks += TICKS * round((1000 * received + self._least - ticks) / TICKS)
        else:
            self.round_trip_s = received - sent
        least, most = ticks - 1000 * received, ticks + 1 - 1000 * sent
        drift = 1000 * _DRIFT * (received - self._updated)
        both = max(least, self._least - drift), min(most, self._most + drift)
        # If the old and the new bounds do not overlap, a clock has jumped. Keep only the new
        # bounds.
        self._least, self._most = both if both[0] <= both[1] else (least, most)
        self._updated = received

    def ticks(self, time: float) -> int:
        """Return what the board's clock reads when the host's clock reads `time`."""
        return round(1000 * time + (self._least + self._most) / 2) % TICKS
