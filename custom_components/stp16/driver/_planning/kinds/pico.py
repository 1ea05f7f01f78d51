"""The facts about the ports on a Pico: a serial line, and Wi-Fi."""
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
    """The facts about a Pico on a serial line, either on USB or through ser2net."""

    bus = "serial"
    # The PIO needs eight cycles for one pulse of CLK, and an RP2040 runs at 125 MHz.
    speeds = Speeds(1_000_000, 10_000_000, 15_000_000)
    speed_is_clk = True
    fields = ("device", *PINS, "speed_hz")
    proposal = MappingProxyType({"sdi": 2, "clk": 3, "le": 4, "oe": 5, "sdo": 6})
    pin_prefix = "GP"
    # This is also the time within which an unplugged cable is noticed.
    watch_s = 2

    # Each of these pins has a diode to the supply, which pulls it low while the board is off.
    LEAKY_PINS = (26, 27, 28)
    input_pins = (*range(23), *LEAKY_PINS)

    def pace(self, wiring: WiringFields, outputs: int, measured: Measured) -> Pace:
        return Pace(state_ns=0.5e9 / wiring.speed_hz, frame_ns=0)

    def plans(
        self, wiring: WiringFields, timing: OutputTiming, measured: Measured
    ) -> dict[Dimming, Plan]:
        return plans(timing, wiring.speed_hz)

    def fade_pause_s(self, spent_s: float) -> float:
        # This gives just over 100 pictures a second. MicroPython could not read many more.
        return max(0.009 - spent_s, 0.0002)

    def validate(self, wiring: WiringFields) -> None:
        network_address(wiring.device)
        pins = self.pins(wiring)
        # One PIO instruction sets both LE and OE, so they must be on neighbouring pins.
        if pins.get("oe") != wiring.le + 1 or any(
            pin not in self.input_pins for pin in pins.values()
        ):
            raise InputError("pico_pins")


class PicoWifi(Pico):
    """The facts about a Pico W on Wi-Fi. The wiring's `device` is the board's name."""

    bus = "wifi"
    fields = (*PINS, "speed_hz")  # type: ignore[assignment]

    def fade_pause_s(self, spent_s: float) -> float:
        # The pause can be long, because the board already has the next pictures in its queue.
        return 0.03

    def validate(self, wiring: WiringFields) -> None:
        # The rules are the same as on USB, except that the device is a name and not a path.
        super().validate(replace(wiring, device="/"))
