"""The clock that the engine and the ports use."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
import time
from typing import TypeVar

# A sleep may take this much too long, so a precise wait ends with a busy loop.
_SPIN_S = 100e-6
# A transfer needs the interpreter lock until it has started, so other work waits this long.
_HEAD_START_S = 400e-6

_T = TypeVar("_T")


class Clock:
    """A monotonic clock, in seconds. Tests replace it with a clock that they advance."""

    def now(self) -> float:
        """Return the present time."""
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        """Wait at least this long."""
        time.sleep(seconds)

    def wait_until(self, due: float) -> None:
        """Wait until the time `due`, as precisely as possible."""
        if (spare := due - time.monotonic() - _SPIN_S) > 0:
            time.sleep(spare)
        while time.monotonic() < due:
            pass

    def overlap(self, transfer: Callable[[], None], work: Callable[[], _T]) -> _T:
        """Run `work` in another thread while `transfer` waits for the bus.

        Return the result of `work` when both have finished.
        """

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
