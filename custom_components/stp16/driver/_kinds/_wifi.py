"""The port on a Pico W's Wi-Fi. Its `device` is the board's name."""
# ruff: noqa: ARG002

from dataclasses import replace

from .._fields import WiringFields
from ._base import PINS
from ._pico import Pico


class PicoWifi(Pico):
    bus = "wifi"
    fields = (*PINS, "speed_hz")  # type: ignore[assignment]

    def fade_pause_s(self, spent_s: float) -> float:
        # The board has the pictures in between.
        return 0.03

    def validate(self, wiring: WiringFields) -> None:
        # All but the name is as on USB.
        super().validate(replace(wiring, device="/"))
