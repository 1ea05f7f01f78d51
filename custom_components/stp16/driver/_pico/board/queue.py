"""The board's queue of timed pictures. This is MicroPython, and knows nothing of the link.

The data of a QUEUE command is any number of pictures, each led by its time and its length.
A time is a reading of the board's `ticks_ms`. A picture replaces all that are queued for its
own time or later, and one for AT_ONCE replaces them all.
"""
# mypy: disable-error-code="attr-defined, no-any-return"

import struct
import time

QUEUE = 16
LEAD, LEAD_BYTES = "<iH", 6
AT_ONCE = -1
# The ticks start again from 0 here.
TICKS = 1 << 30
# The host keeps within both.
MOST_PICTURES, MOST_BYTES = 128, 32_000
LATE_MS = 50


class Queue:
    """Gives each picture out when it is due, and counts how well that went."""

    def __init__(self) -> None:
        self.pictures: list[tuple[int, memoryview]] = []
        self.shown = self.late = self.skipped = 0

    def add(self, data: memoryview) -> None:
        """Take the data of a QUEUE command, which must not change afterwards."""
        pictures, start = self.pictures, 0
        while start < len(data):
            due, length = struct.unpack_from(LEAD, data, start)
            start += LEAD_BYTES + length
            if due == AT_ONCE:
                due = time.ticks_ms()
                pictures.clear()
            while pictures and time.ticks_diff(pictures[-1][0], due) >= 0:
                pictures.pop()
            if len(pictures) < min(MOST_PICTURES, MOST_BYTES // (LEAD_BYTES + length)):
                pictures.append((due, data[start - length : start]))

    def wait_ms(self, longest: int) -> int:
        """Return the time until the next picture is due, or `longest` if that is less."""
        if not self.pictures:
            return longest
        return max(0, min(longest, time.ticks_diff(self.pictures[0][0], time.ticks_ms())))

    def take(self) -> "memoryview | None":
        """Return the latest picture that is due, if any is."""
        pictures, now, picture = self.pictures, time.ticks_ms(), None
        while pictures and time.ticks_diff(now, pictures[0][0]) >= 0:
            self.skipped += picture is not None
            due, picture = pictures.pop(0)
        if picture is not None:
            self.shown += 1
            self.late += time.ticks_diff(now, due) > LATE_MS
        return picture
