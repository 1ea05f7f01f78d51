"""Keeps the watchdog off a call that is slow, but ends."""
# mypy: disable-error-code="import-not-found"

import machine

_LONGEST_S = 20


class WatchdogGrace:
    """To stop a hung radio takes ten seconds, in which only a hard interrupt can run."""

    def __init__(self) -> None:
        """Get at the watchdog that the loader has started."""
        self._watchdog, self._timer = machine.WDT(timeout=8000), machine.Timer()
        self._left_s = 0

    def __enter__(self) -> None:
        """Feed the watchdog each second, for a while."""
        self._left_s = _LONGEST_S
        self._timer.init(period=1000, callback=self._feed, hard=True)

    def __exit__(self, *_: object) -> None:
        """Leave that to the loader again."""
        self._timer.deinit()

    def _feed(self, _timer: object) -> None:
        # A hard interrupt must allocate nothing.
        if self._left_s:
            self._left_s -= 1
            self._watchdog.feed()
