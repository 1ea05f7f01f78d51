"""Estimates the board's clock offset, and the round-trip time."""

import math

from ..board.queue import TICKS

# Two crystals differ by less than this.
_DRIFT = 200e-6
# A link that gets worse is believed sooner than one that gets better.
_RISING, _FALLING = 0.5, 0.125


class ClockSync:
    """An estimate of the board's clock.

    The board reads its clock between a request and the arrival of the answer. So each answer gives
    a lower and an upper bound for the offset between the two clocks.
    """

    def __init__(self) -> None:
        self.round_trip_s = 0.0
        # The board's milliseconds minus the host's, as two bounds, and when those were found.
        self._least, self._most, self._when = -math.inf, math.inf, 0.0

    @property
    def is_known(self) -> bool:
        """Whether the board has answered."""
        return math.isfinite(self._least)

    def hear(self, ticks: int, sent: float, received: float) -> None:
        """Take the board's clock from an answer."""
        if self.is_known:
            change_s = received - sent - self.round_trip_s
            self.round_trip_s += change_s * (_RISING if change_s > 0 else _FALLING)
            ticks += TICKS * round((1000 * received + self._least - ticks) / TICKS)
        else:
            self.round_trip_s = received - sent
        least, most = ticks - 1000 * received, ticks + 1 - 1000 * sent
        drift = 1000 * _DRIFT * (received - self._when)
        both = max(least, self._least - drift), min(most, self._most + drift)
        # If the old and the new bounds disagree, a clock has jumped, and only the new ones count.
        self._least, self._most = both if both[0] <= both[1] else (least, most)
        self._when = received

    def ticks(self, time: float) -> int:
        """Return what the board's clock reads at a time of the host's."""
        return round(1000 * time + (self._least + self._most) / 2) % TICKS
