"""What the board tells its host about itself: its uptime, its memory, and what has gone wrong.

The result of the command HEALTH is JSON:

    uptime_s        the time since the program started
    memory          `free_bytes` and `largest_block_bytes` after a recent collection of garbage,
                    `least_largest_block_bytes` since the start, the number of `collections`,
                    and their `longest_pause_ms`
    last_error      the latest exception that the program has survived, or null: `exception`,
                    `uptime_s`, and the `count` of all since the start
    last_crash      on a Pico W, what has last ended the program: see `resets.py`
"""

from io import StringIO
import sys
import time

from .memory import HEAP

# The end of a traceback says the most, and the answer must stay small.
_MOST_CHARACTERS = 400


def describe(error: Exception) -> str:
    """Return the end of an exception's traceback. This works even if no memory is left."""
    try:
        text = StringIO()
        sys.print_exception(error, text)
        return text.getvalue()[-_MOST_CHARACTERS:].strip()
    except MemoryError:
        return "MemoryError"


class Health:
    """The record of the errors that the program has survived."""

    def __init__(self) -> None:
        # Unlike the ticks, this clock does not start again after 12 days.
        self._started = time.time()
        self._errors = self._error_uptime_s = 0
        self._exception = ""

    @property
    def uptime_s(self) -> int:
        """The time since the program started."""
        return time.time() - self._started

    def note(self, error: Exception) -> None:
        """Remember an exception for the host."""
        self._errors += 1
        self._exception = describe(error)
        try:  # noqa: SIM105
            self._error_uptime_s = self.uptime_s
        except MemoryError:
            pass  # the time is a long integer, which needs memory

    def figures(self) -> "dict[str, object]":
        """Return the result of HEALTH."""
        error = {
            "exception": self._exception,
            "uptime_s": self._error_uptime_s,
            "count": self._errors,
        }
        return {
            "uptime_s": self.uptime_s,
            "memory": {
                "free_bytes": HEAP.free_bytes,
                "largest_block_bytes": HEAP.block_bytes,
                "least_largest_block_bytes": HEAP.least_block_bytes,
                "collections": HEAP.collections,
                "longest_pause_ms": HEAP.longest_pause_ms,
            },
            "last_error": error if self._errors else None,
        }


BOARD_HEALTH = Health()
