"""Measures how punctually the frames are sent."""

from collections import deque
from typing import TypedDict

# The number of recent frames that the figures cover, and the fewest frames that give figures.
_WINDOW = 512
_LEAST_FRAMES = 50
_LATE_S = 0.001


class Timing(TypedDict):
    """Statistics about the timing of the most recent frames."""

    # The total number of frames that have been timed. It does not grow while no frames are sent.
    frames: int
    # Lateness is the time from one frame's start to the next, minus the time of the quickest frame.
    # These are its median and its 99th percentile.
    lateness_p50_ms: float
    lateness_p99_ms: float
    # The fraction of frames that were more than 1 ms late.
    late_share: float
    # The bus's real speed, divided by its nominal speed.
    bus_speed_ratio: float


class FrameTimer:
    """A record of when the recent frames started and how long they took."""

    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=_WINDOW)
        self._durations: deque[float] = deque(maxlen=_WINDOW)
        # None before the first frame and after a pause.
        self._last_start: float | None = None
        self._frames = 0

    def add(self, start: float, end: float) -> None:
        """Record a frame."""
        if self._last_start is not None:
            self._frames += 1
            self._intervals.append(start - self._last_start)
            self._durations.append(end - start)
        self._last_start = start

    def pause(self) -> None:
        """Record a deliberate pause, so that the next frame does not count as late."""
        self._last_start = None

    def summary(self, nominal_s: float) -> Timing | None:
        """Return the statistics, or None if too few frames have been timed."""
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
