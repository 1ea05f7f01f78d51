"""Writes a Pico's crashes and errors to Home Assistant's log."""

from collections.abc import Mapping
import logging
from typing import Any

_LOGGER = logging.getLogger(__name__)


class BoardLog:
    """The record of what has been logged for one chain's board, so that nothing comes twice."""

    def __init__(self) -> None:
        self._crash: Mapping[str, Any] | None = None
        self._exception: str | None = None

    def take(self, title: str, health: Mapping[str, Any]) -> None:
        """Take a chain's name and its board's regular figures, and log what is new in them."""
        crash, error = health.get("last_crash"), health.get("last_error")
        if crash and crash["is_new"] and crash != self._crash:
            _LOGGER.error(
                "The board of %s has crashed and restarted: %s", title, crash["exception"]
            )
        self._crash = crash
        # An error that keeps coming is logged once. The diagnostics have the count.
        exception = error["exception"] if error else None
        if exception and exception != self._exception:
            _LOGGER.warning("The board of %s had an error, and carries on: %s", title, exception)
        self._exception = exception
