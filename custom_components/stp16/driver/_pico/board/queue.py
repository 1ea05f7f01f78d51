"""The board's queue of timed pictures. The host reads the constants of this file too.

The data of a QUEUE command is any number of pictures, each after its time and its length. A time
is a reading of the board's `ticks_ms`. A picture replaces all pictures that are queued for its own
time or later. A picture with the time AT_ONCE replaces them all.
"""

from array import array
import struct
import time

QUEUE = 16
# What comes before each picture.
LEAD, LEAD_BYTES = "<iH", 6
AT_ONCE = -1
# The ticks start again from 0 at this number.
TICKS = 1 << 30
# The host keeps within both limits.
MOST_PICTURES, MOST_BYTES = 128, 16_000
LATE_MS = 50


class Queue:
    """A ring of pictures in a fixed block of memory. It gives each picture out when it is due."""

    def __init__(self, memory: bytearray) -> None:
        self.length = 0
        self.shown = self.late = self.skipped = 0
        self._memory = memoryview(memory)
        self._times = array("i", range(MOST_PICTURES))
        # The ring is divided into slots of one picture each.
        self._picture_bytes, self._slots, self._first = 0, 1, 0

    def clear(self) -> None:
        """Drop all pictures."""
        self.length = 0

    def add(self, data: memoryview) -> bool:
        """Copy the pictures of a QUEUE command. Return whether one has the time AT_ONCE.

        Pictures that do not fit are dropped.
        """
        start, is_urgent = 0, False
        while start < len(data):
            due, size = struct.unpack_from(LEAD, data, start)
            start += LEAD_BYTES + size
            if not size or start > len(data):
                raise ValueError("damaged")
            if size != self._picture_bytes:
                self._picture_bytes, self._first, self.length = size, 0, 0
                self._slots = min(MOST_PICTURES, len(self._memory) // size)
            if due == AT_ONCE:
                due, self.length, is_urgent = time.ticks_ms(), 0, True
            while self.length and time.ticks_diff(self._time(self.length - 1), due) >= 0:
                self.length -= 1
            if self.length < self._slots:
                slot = (self._first + self.length) % self._slots
                self._memory[slot * size : (slot + 1) * size] = data[start - size : start]
                self._times[slot] = due
                self.length += 1
        return is_urgent

    def wait_ms(self, longest: int) -> int:
        """Return the time until the next picture is due, or `longest` if that is less."""
        if not self.length:
            return longest
        return max(0, min(longest, time.ticks_diff(self._time(0), time.ticks_ms())))

    def take(self) -> "memoryview | None":
        """Return the latest picture that is due, if any. It is valid until the next `add`."""
        now, taken, slot = time.ticks_ms(), 0, 0
        while self.length and time.ticks_diff(now, self._time(0)) >= 0:
            slot, self._first = self._first, (self._first + 1) % self._slots
            self.length -= 1
            taken += 1
        if not taken:
            return None
        self.shown += 1
        self.skipped += taken - 1
        if time.ticks_diff(now, self._times[slot]) > LATE_MS:
            self.late += 1
        return self._memory[slot * self._picture_bytes : (slot + 1) * self._picture_bytes]

    def _time(self, place: int) -> int:
        return self._times[(self._first + place) % self._slots]
