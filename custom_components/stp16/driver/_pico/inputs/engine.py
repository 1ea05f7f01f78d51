"""The engine of a chain on a Pico, which also has the board's inputs."""

from collections.abc import Container
from dataclasses import replace
import json
from math import inf
from typing import Any, cast

from ...animation import _Input
from ...clock import Clock
from ...config import ChainConfig
from ...engine import _FROZEN, Engine
from ..board.commands import LEAVE, SCENE, SETUP, SYNC
from ..port import PlayerPort
from .setup import InputSetup

# A dragged slider would otherwise send a scene with every command.
_QUIET_S = 0.2


class InputEngine(Engine):
    """Until it is given a set-up, it leaves the board's as it is."""

    def __init__(self, config: ChainConfig, clock: Clock) -> None:
        super().__init__(config, clock)
        # The board's news, until somebody takes it.
        self.reports: list[dict[str, Any]] = []
        self._port = cast("PlayerPort", self.wires.port)
        self._setup: InputSetup | None = None
        # By command: what its latest data was made from.
        self._sent: dict[int, object] = {}
        self._send_at = inf
        self._sync: bytes | None = None
        self._serial = -1

    @property
    def descriptor(self) -> int | None:
        """What becomes readable when the board has news, and `step` should be called."""
        return self._port.descriptor if self._is_sensing and not self.problem else None

    def set_up(self, setup: InputSetup) -> None:
        """Take the inputs and the motion lights, for the next `step` to send."""
        self._setup, self._send_at = setup, 0

    def sync(self, serial: int, states: dict[str, Any]) -> None:
        """Take the answer to a report, for the next `step` to send."""
        self._sync = _encode([serial, states])

    def open(self, changes: _Input = ()) -> None:
        """Take the hardware."""
        self._sent, self._send_at, self._sync, self._serial = {}, 0, None, -1
        super().open(changes)

    def step(self) -> float:
        """Do what is due. Return the seconds until more is."""
        wait = super().step()
        if self.problem or self._animator.moving:
            return wait
        return min(wait, max(0, self._send_at - self._clock.now()))

    @property
    def _is_sensing(self) -> bool:
        return bool(self._setup and self._setup.inputs)

    def _note_command(self) -> None:
        super()._note_command()
        if self._is_sensing and self._send_at:
            self._send_at = self._clock.now() + _QUIET_S

    def _advance(self) -> None:
        now = self._clock.now()
        is_watching = now >= self._due
        super()._advance()
        # To send would hold a fade up, so that waits for its end or for the watch.
        is_due = now >= self._send_at and not (self._send_at and self._animator.moving)
        if is_due or is_watching:
            self._send_changes()
            self._send_at = inf
        if not self._is_sensing:
            return
        if self._sync or is_due or is_watching:
            data, self._sync = self._sync or b"", None
            self._port.ask_for_report(SYNC, 0, data)
        for report in map(json.loads, self._port.take_reports()):
            if report["serial"] > self._serial:
                last, self._serial = self._serial, report["serial"]
                events = [event for serial, *event in report["events"] if serial > last]
                self.reports.append(report | {"events": events})
                if "waits" in report:  # alone, it may have gone over to the dark scene
                    self._sent.pop(SCENE, None)

    def _send_changes(self, frozen: Container[str] = ()) -> list[float]:
        """Bring the board's set-up and scene up to date. Return the lights of that scene."""
        if not (setup := self._setup):
            return []
        config = self.config
        made_from = (setup, config) if setup.strips else setup
        if self._sent.get(SETUP) != made_from:
            if setup.inputs:
                self._port.load_inputs()
            self._port.send_in_parts(
                SETUP, _encode(setup.for_board(config)) if setup.inputs else b""
            )
            self._sent[SETUP] = made_from
        if not setup.strips:
            return []
        lights = self._animator._resting_without(setup.strips, self._clock.now(), frozen)  # noqa: SLF001
        if self._sent.get(SCENE) != (setup, config, lights):
            self._port.send_in_parts(SCENE, _encode(setup.scene(config, lights)))
            self._sent[SCENE] = setup, config, lights
        return lights

    def _park(self, *, hold: bool) -> None:
        """Leave the board's motion lights working, if it has any."""
        if not self._setup or not self._setup.strips:
            super()._park(hold=hold)
            return
        if not hold:
            self._drop_lights(replace(self.config, power_on=(), hold=True))
        lights = self._send_changes(_FROZEN)
        self._port.ask_for_report(SYNC, LEAVE, b"")
        codes = self._plan.codes(lights, self.config.limit)[0]
        self._display.show(self._display.compose(codes))
        self._display.watch(at_once=True)  # its answer comes after all the others


def _encode(data: object) -> bytes:
    return json.dumps(data, separators=(",", ":")).encode()
