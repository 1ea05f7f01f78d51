"""Keeps a board's set-up and fallback pictures up to date.

The board has little memory, so it is sent only what has changed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
import json
from typing import Any

from .._pico.board.commands import AT_START, AT_TIME_OUT, FALLBACK, PRESENT, SETUP
from .._pico.port import PlayerPort
from ..config import ChainConfig
from .fallback import FallbackPicture
from .setup import InputSetup, StripSetup


def encode(data: object) -> bytes:
    """Return the data of a command as compact JSON."""
    return json.dumps(data, separators=(",", ":")).encode()


class BoardSettings:
    """What a board has been sent during one connection."""

    def __init__(self, port: PlayerPort) -> None:
        # The most light that the board may paint on each output. It is empty until that is known.
        self.reserved: Sequence[float] = ()
        self._port = port
        self._setup: bytes | None = None
        # For each fallback picture: its fields, and the arguments that they were made from.
        self._fields: dict[str, dict[str, Any] | None] = {}
        self._made_from: dict[str, object] = {}

    def send_setup(self, setup: InputSetup, config: ChainConfig) -> None:
        """Send the set-up, unless the board has it already."""
        data = encode(setup.for_board(config)) if setup.inputs else b""
        if data != self._setup:
            if setup.inputs:
                self._port.load_inputs()
            self._port.send_in_parts(SETUP, data)
            self._setup = data
        if not (setup.inputs and setup.strips):
            self._fields, self._made_from = {}, {}  # Without strips, the board keeps no pictures.

    def send_fallbacks(
        self,
        config: ChainConfig,
        strips: Mapping[str, StripSetup],
        lit_levels: Mapping[str, int],
        lights: Sequence[float],
    ) -> None:
        """Send the changes of the three fallback pictures. `lights` are the other lights now."""
        dark = [0.0] * config.outputs
        at_start = None if config.power_on is None else list(config.power_on) or dark
        at_time_out = None if config.hold else dark
        config = replace(config, power_on=None)
        self._send_fallback(PRESENT, config, strips, lit_levels, lights)
        self._send_fallback(AT_START, config, strips, {}, at_start)
        self._send_fallback(AT_TIME_OUT, config, strips, lit_levels, at_time_out)

    def _send_fallback(
        self,
        name: str,
        config: ChainConfig,
        strips: Mapping[str, StripSetup],
        lit_levels: Mapping[str, int],
        lights: Sequence[float] | None,
    ) -> None:
        """Bring one fallback picture up to date. Without lights, the board forgets the picture."""
        made_from = config, strips, lit_levels, lights
        if self._made_from.get(name) == made_from:
            return
        fields = changes = None
        if lights is not None:
            picture = FallbackPicture(config, strips, lit_levels, lights)
            fields = picture.fields()
            changes = _changed_fields(self._fields.get(name) or {}, fields)
            if name == PRESENT:
                self.reserved = picture.reserved
        if name not in self._fields or fields != self._fields[name]:
            self._port.send_in_parts(FALLBACK, encode([name, changes]))
        self._made_from[name], self._fields[name] = made_from, fields


def _changed_fields(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fewest fields that bring the board from one fallback picture to another."""
    changes = {name: value for name, value in new.items() if old.get(name) != value}
    if "idle" in changes or "active" in changes:
        changes["idle"], changes["active"] = new["idle"], new["active"]
        if new["active"] == new["idle"]:
            del changes["active"]
    return changes
