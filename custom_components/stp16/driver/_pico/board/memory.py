"""The board's memory: the large buffers, and when garbage is collected.

MicroPython never moves an object, and by itself collects garbage only when the heap is full. By
then, long-lived objects lie all over the heap, and no large block is left. So the large buffers
are allocated once, before anything else, and garbage is collected long before the heap is full.

`gc.threshold` is used only while code is compiled. It also counts memory that is freed at once,
such as the frame of a function call, so it would interrupt an idle board many times a second.
"""

from array import array
import gc
from io import BytesIO
import time

from .queue import MOST_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# With a sample every 4 ms, the ring holds 12 s. The longest pause is 10 s, to stop a hung radio.
SAMPLE_RING = array("I", range(3072))
QUEUE_MEMORY = bytearray(MOST_BYTES)

_COMPILING_GARBAGE_BYTES = 8192
# The time between checks. A check takes some milliseconds, and a busy board makes garbage quickly.
_CHECK_MS = 40
# How often the free memory and its largest block are measured. That adds 7 ms to a collection.
_MEASURE_MS = 1000
_PROBE_STEP_BYTES = 1024


class Compiling:
    """A context in which code is loaded. It keeps the compiled code close together."""

    def __enter__(self) -> None:
        """Collect garbage often."""
        gc.threshold(_COMPILING_GARBAGE_BYTES)

    def __exit__(self, *_: object) -> None:
        """Leave the collections to `Heap` again."""
        gc.threshold(-1)


class Heap:
    """The collector of garbage. A collection stops the program for 10 to 25 ms."""

    def __init__(self) -> None:
        # Garbage is collected once there is this much.
        self.most_garbage_bytes = 8192
        self.collections = self.longest_pause_ms = 0
        # The free memory and its largest block after a recent collection, and the smallest size
        # that this block has had in any measurement.
        self.free_bytes = self.block_bytes = 0
        self.least_block_bytes = 1 << 20
        self._checked = self._measured = time.ticks_ms()
        self._is_check_wanted = False

    def check_soon(self) -> None:
        """Have the next `tend` check for garbage, because some work has left a lot of it."""
        self._is_check_wanted = True

    def tend(self, is_in_a_hurry: "Callable[[], bool]") -> None:
        """Check for garbage if that is due. If there is enough, collect it and measure the result.

        The check, the collection and the measurement each stop the program for a while. None of
        them starts while `is_in_a_hurry` returns True.
        """
        is_early = 0 <= time.ticks_diff(time.ticks_ms(), self._checked) < _CHECK_MS
        if (is_early and not self._is_check_wanted) or is_in_a_hurry():
            return
        if not self.free_bytes or self.free_bytes - gc.mem_free() >= self.most_garbage_bytes:
            if is_in_a_hurry():
                return
            self._collect()
            if not is_in_a_hurry():
                self._measure()
        self._checked, self._is_check_wanted = time.ticks_ms(), False

    def _collect(self) -> None:
        started = time.ticks_ms()
        gc.collect()
        self.collections += 1
        pause_ms = time.ticks_diff(time.ticks_ms(), started)
        self.longest_pause_ms = max(self.longest_pause_ms, pause_ms)

    def _measure(self) -> None:
        now = time.ticks_ms()
        if self.block_bytes and 0 <= time.ticks_diff(now, self._measured) < _MEASURE_MS:
            # To find that the block has not become smaller than ever takes only one try.
            self.least_block_bytes = largest_block(self.least_block_bytes)
            return
        self.free_bytes = gc.mem_free()
        self.block_bytes, self._measured = largest_block(self.free_bytes), now
        self.least_block_bytes = min(self.least_block_bytes, self.block_bytes)


def largest_block(most_bytes: int) -> int:
    """Return the size of the largest free block, rounded down to 1 kB.

    MicroPython has no call for this, so blocks are tried, starting with `most_bytes`.
    """
    # These count steps. A block of `fitting` steps is free, and one of `too_many` is not.
    fitting, steps = 0, most_bytes // _PROBE_STEP_BYTES
    too_many = steps + 1
    gc.disable()  # or each failure would start a collection
    try:
        while steps > fitting:
            try:
                # Unlike other objects, this one gives its memory back as soon as it is closed.
                BytesIO(steps * _PROBE_STEP_BYTES).close()
                fitting = steps
            except MemoryError:
                too_many = steps
            steps = (fitting + too_many) // 2
    finally:
        gc.enable()
    return fitting * _PROBE_STEP_BYTES


def copied(source: "bytes | bytearray | memoryview", target: bytearray) -> bytearray:
    """Return a copy of the source. It uses the memory of the target if that has the right size."""
    if len(source) != len(target):
        return bytearray(source)
    target[:] = source
    return target


HEAP = Heap()
