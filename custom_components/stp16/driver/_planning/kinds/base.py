"""What there is to know about a kind of port."""
# ruff: noqa: ARG002

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from ..outputs import OutputTiming
from ..pace import Measured, Pace
from ..plan import Dimming, Plan
from ..streamed import streamed_plans
from ..wiring_fields import OeSource, WiringFields

# Allowed for the host to start the next transfer.
HOST_NS = 100_000
PINS = ("sdi", "clk", "le", "oe", "sdo")
OE_FIELDS = ("oe_source", "oe_device", "pwm_channel", "pca9685_address")


class Speeds(NamedTuple):
    """A port's clock, in Hz."""

    lowest: int
    proposed: int
    highest: int


class Kind(ABC):
    """What the planner, the engine, the forms and the bench command know of a kind of port."""

    # The kind of device that the port is found on, if any.
    bus: str | None = None
    speeds: Speeds
    # Whether that speed is CLK's own, and not that of a bus which takes many clocks for one.
    speed_is_clk = False
    # The fields of `Wiring` that the user may set.
    fields: tuple[str, ...] = ()
    # Where the manual's wiring differs from the defaults of `Wiring`.
    proposal: Mapping[str, Any] = MappingProxyType({})
    expanders: tuple[str, ...] = ()
    # False where the bus has the signals on pins of its own. SDO is then only wired or not,
    # and a pin for OE is on a GPIO chip.
    numbered_pins = True
    # What a pin's number is printed after.
    pin_prefix = ""
    # Whether a bus clock times the frames, which leaves this process free meanwhile.
    clocked = True
    # Whether bit planes are too coarse to propose, however fast they are.
    coarse = False
    # How often the chain is latched afresh and its link is read.
    watch_s: float = 10
    # The pins that can take a sensor, unless the chain has them.
    input_pins: tuple[int, ...] = ()

    @abstractmethod
    def pace(self, wiring: WiringFields, outputs: int, measured: Measured) -> Pace:
        """Return how fast the port plays waveforms."""

    def outdates(self, wiring: WiringFields, outputs: int, old: Measured, fresh: Measured) -> bool:
        """Tell whether a measurement calls for a new plan. Noise alone must not."""
        return not 0.9 < fresh.stretch / old.stretch < 1.1

    def plans(
        self, wiring: WiringFields, timing: OutputTiming, measured: Measured
    ) -> dict[Dimming, Plan]:
        """Return a plan for each mode that the wiring can do, the best first."""
        return streamed_plans(wiring, timing, self.pace(wiring, timing.outputs, measured))

    def fade_pause_s(self, spent_s: float) -> float:
        """Return the pause after a step of a fade that took so long, where nothing is refreshed."""
        return 0.005

    def pins(self, wiring: WiringFields) -> dict[str, int]:
        """Return the numbered lines or pins in use, by their signals' names."""
        pins = {"oe": wiring.oe} if wiring.oe_source is OeSource.PIN else {}
        if not self.numbered_pins:
            return pins
        pins = {"sdi": wiring.sdi, "clk": wiring.clk, "le": wiring.le} | pins
        return pins if wiring.sdo is None else pins | {"sdo": wiring.sdo}

    def spare_pins(self, wiring: WiringFields) -> list[int]:
        """Return the pins that a wiring leaves for inputs."""
        return [pin for pin in self.input_pins if pin not in self.pins(wiring).values()]

    def claims(self, wiring: WiringFields) -> set[str]:
        """Return what no other chain may use, a source of OE apart."""
        return {wiring.device}

    def validate(self, wiring: WiringFields) -> None:  # noqa: B027
        """Refuse what only this kind of port cannot do."""
