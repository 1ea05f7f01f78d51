"""Time, as the engine and the ports see it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
import time
from typing import TypeVar

# A sleep may overrun by this much, so the end of a precise wait is spun.
_SPIN_S = 100e-6
# Until a transfer is under way, it needs the interpreter.
_HEAD_START_S = 400e-6

_T = TypeVar("_T")


class Clock:
    """Monotonic time in seconds. Tests pass in one that they advance themselves."""

    def now(self) -> float:
        """Return the present time."""
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        """Wait at least this long."""
        time.sleep(seconds)

    def wait_until(self, due: float) -> None:
        """Wait until just this time."""
        if (spare := due - time.monotonic() - _SPIN_S) > 0:
            time.sleep(spare)
        while time.monotonic() < due:
            pass

    def overlap(self, transfer: Callable[[], None], work: Callable[[], _T]) -> _T:
        """Do work while a transfer waits for the bus. Return its result when both are done."""

        def later() -> _T:
            time.sleep(_HEAD_START_S)
            return work()

        result = self._helper.submit(later)
        try:
            transfer()
        finally:
            result.exception()
        return result.result()

    @cached_property
    def _helper(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(1)
