"""The ports on a Pico: its serial line, and its Wi-Fi."""
# ruff: noqa: ARG002

from dataclasses import replace
from types import MappingProxyType

from ..._pico.frames.planner import plans
from ...errors import InputError
from ..outputs import OutputTiming
from ..pace import Measured, Pace
from ..plan import Dimming, Plan
from ..sockets import network_address
from ..wiring_fields import WiringFields
from .base import PINS, Kind, Speeds


class Pico(Kind):
    bus = "serial"
    # The PIO takes eight cycles for a clock, and an RP2040 has 125 million a second.
    speeds = Speeds(1_000_000, 10_000_000, 15_000_000)
    speed_is_clk = True
    fields = ("device", *PINS, "speed_hz")
    proposal = MappingProxyType({"sdi": 2, "clk": 3, "le": 4, "oe": 5, "sdo": 6})
    pin_prefix = "GP"
    # This is also how soon a pulled cable is noticed.
    watch_s = 2

    # A diode leads from each to the supply, and pulls it low while the board has no power.
    LEAKY_PINS = (26, 27, 28)
    input_pins = (*range(23), *LEAKY_PINS)

    def pace(self, wiring: WiringFields, outputs: int, measured: Measured) -> Pace:
        return Pace(state_ns=0.5e9 / wiring.speed_hz, frame_ns=0)

    def plans(
        self, wiring: WiringFields, timing: OutputTiming, measured: Measured
    ) -> dict[Dimming, Plan]:
        return plans(timing, wiring.speed_hz)

    def fade_pause_s(self, spent_s: float) -> float:
        # Just over 100 frames a second. MicroPython could not read many more.
        return max(0.009 - spent_s, 0.0002)

    def validate(self, wiring: WiringFields) -> None:
        network_address(wiring.device)
        pins = self.pins(wiring)
        # One PIO instruction sets LE and OE, so they are neighbours.
        if pins.get("oe") != wiring.le + 1 or any(
            pin not in self.input_pins for pin in pins.values()
        ):
            raise InputError("pico_pins")


class PicoWifi(Pico):
    """Its `device` is the board's name."""

    bus = "wifi"
    fields = (*PINS, "speed_hz")  # type: ignore[assignment]

    def fade_pause_s(self, spent_s: float) -> float:
        # The board has the pictures in between.
        return 0.03

    def validate(self, wiring: WiringFields) -> None:
        # All but the name is as on USB.
        super().validate(replace(wiring, device="/"))
