"""How well the frames keep time."""

from collections import deque
from typing import TypedDict

_WINDOW = 512
_LEAST_FRAMES = 50
_LATE_S = 0.001


class Timing(TypedDict):
    """Figures over the latest frames."""

    # How many have been timed in all. It stands still while nothing is refreshed.
    frames: int
    # The time from one frame to the next, beyond what the quickest transfer took.
    lateness_p50_ms: float
    lateness_p99_ms: float
    # The share of frames more than 1 ms late.
    late_share: float
    # The bus's real speed as a share of its nominal one.
    bus_speed_ratio: float


class FrameTimer:
    """Remembers when frames started and how long they took."""

    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=_WINDOW)
        self._durations: deque[float] = deque(maxlen=_WINDOW)
        self._last_start: float | None = None
        self._frames = 0

    def add(self, start: float, end: float) -> None:
        """Note a frame."""
        if self._last_start is not None:
            self._frames += 1
            self._intervals.append(start - self._last_start)
            self._durations.append(end - start)
        self._last_start = start

    def pause(self) -> None:
        """Note that the next frame is not meant to follow the last one at once."""
        self._last_start = None

    def summary(self, nominal_s: float) -> Timing | None:
        """Return the figures, once there are enough frames."""
        if (count := len(self._intervals)) < _LEAST_FRAMES:
            return None
        quickest = min(self._durations)
        lateness = sorted(interval - quickest for interval in self._intervals)
        return Timing(
            frames=self._frames,
            lateness_p50_ms=round(1000 * lateness[count // 2], 3),
            lateness_p99_ms=round(1000 * lateness[count * 99 // 100], 3),
            late_share=round(sum(late > _LATE_S for late in lateness) / count, 3),
            bus_speed_ratio=round(nominal_s / sorted(self._durations)[count // 2], 2),
        )
