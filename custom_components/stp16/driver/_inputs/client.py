"""The client of a chain that may have inputs."""

from collections.abc import Callable, Sequence
from typing import Any

from ..client import Client, _log_failure
from ..process import Process
from .setup import InputSetup, StripSetup


class InputClient(Client):
    """A client that also carries the set-up of a Pico's inputs, and the board's reports."""

    on_report: Callable[[dict[str, Any]], None]
    # None on a port without inputs. Each new worker is given this set-up.
    _setup: InputSetup | None = None

    def set_inputs(self, inputs: Sequence[tuple[int, str, bool]]) -> None:
        """Set the pin, kind and inversion of each input."""
        self.set_up(InputSetup(inputs, self._setup.strips if self._setup else {}))

    def set_strip(self, key: str, strip: StripSetup | None) -> None:
        """Have the board decide the motion light of a strip, or with None stop doing so."""
        inputs, strips = self._setup or InputSetup([], {})
        changed = {**strips, key: strip}
        self.set_up(InputSetup(inputs, {key: strip for key, strip in changed.items() if strip}))

    def set_up(self, setup: InputSetup) -> None:
        """Replace the whole set-up."""
        if setup != self._setup and self._process:
            self._process.ask("inputs", setup._asdict(), _log_failure)
        self._setup = setup

    def tell(self, key: str, facts: dict[str, Any], actions: Sequence[Any]) -> None:
        """Send facts and actions to a motion light. They are lost if the board is out of reach."""
        if self._process:
            arguments = {"key": key, "facts": facts, "actions": actions, "wait": False}
            self._process.ask("tell", arguments, _log_failure)

    async def command(self, key: str, facts: dict[str, Any], action: Sequence[Any]) -> None:
        """Send an action to a motion light, and return once its decision has been reported."""
        await self._call("tell", key=key, facts=facts, actions=[action], wait=True)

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
