"""The handle on a chain that may have inputs."""

from collections.abc import Callable
from typing import Any

from ...client import Client, _log_failure
from ...process import Process
from .setup import InputSetup


class InputClient(Client):
    """Gives each new worker the latest set-up."""

    on_report: Callable[[dict[str, Any]], None]
    _setup: InputSetup | None = None

    def set_up(self, setup: InputSetup) -> None:
        """Send the inputs and the motion lights of a Pico, if they have changed."""
        if setup != self._setup and self._process:
            self._process.ask("inputs", setup._asdict(), _log_failure)
        self._setup = setup

    def sync(self, serial: int, states: dict[str, Any]) -> None:
        """Answer a report, with the state of each motion light."""
        if self._process:
            self._process.ask("sync", {"serial": serial, "states": states}, _log_failure)

    async def _open(self) -> Process:
        process = await super()._open()
        if self._setup:
            process.ask("inputs", self._setup._asdict(), _log_failure)
        return process

    def _on_message(self, kind: str, body: list[Any]) -> None:
        if kind != "inputs":
            super()._on_message(kind, body)
        elif self._process:
            self.on_report(body[0])
