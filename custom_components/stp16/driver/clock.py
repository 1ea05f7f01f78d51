"""Time, as the engine and the ports see it."""

import time

# A sleep may overrun by this much, so the end of a precise wait is spun.
_SPIN_S = 100e-6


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
