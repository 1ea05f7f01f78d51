"""The base class for the facts about a kind of port."""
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

# The time that the host is expected to need to start the next transfer.
HOST_NS = 100_000
PINS = ("sdi", "clk", "le", "oe", "sdo")
OE_FIELDS = ("oe_source", "oe_device", "pwm_channel", "pca9685_address")


class Speeds(NamedTuple):
    """The range of a port's clock speed, and the speed to propose, in Hz."""

    lowest: int
    proposed: int
    highest: int


class Kind(ABC):
    """The facts about one kind of port, for the planner, the engine, the forms and the command."""

    # The kind of device that the port uses, such as "spi". None for the simulator.
    bus: str | None = None
    speeds: Speeds
    # Whether the speed is the frequency of CLK itself. If not, it is the speed of a bus that needs
    # many of its own clocks for one pulse of CLK.
    speed_is_clk = False
    # The fields of `Wiring` that the user may set.
    fields: tuple[str, ...] = ()
    # The fields in which the manual's wiring differs from the defaults of `Wiring`.
    proposal: Mapping[str, Any] = MappingProxyType({})
    expanders: tuple[str, ...] = ()
    # Whether the user chooses the pins by number. If not, the bus has fixed pins: SDO is only wired
    # or not wired, and a pin for OE is on a separate GPIO chip.
    numbered_pins = True
    # The text that is printed before a pin's number, such as "GP".
    pin_prefix = ""
    # Whether a bus clock times the frames, so that the worker is free during a transfer.
    clocked = True
    # Whether per-output dimming has too few brightness levels to be proposed, at any refresh rate.
    coarse = False
    # The interval at which the worker latches the outputs again and checks the link through SDO.
    watch_s: float = 10
    # The pins that can be inputs, if the chain does not use them.
    input_pins: tuple[int, ...] = ()

    @abstractmethod
    def pace(self, wiring: WiringFields, outputs: int, measured: Measured) -> Pace:
        """Return how fast the port plays waveforms."""

    def outdates(self, wiring: WiringFields, outputs: int, old: Measured, fresh: Measured) -> bool:
        """Return whether a fresh measurement needs a new plan. Mere noise must not need one."""
        return not 0.9 < fresh.stretch / old.stretch < 1.1

    def plans(
        self, wiring: WiringFields, timing: OutputTiming, measured: Measured
    ) -> dict[Dimming, Plan]:
        """Return a plan for each dimming mode that the wiring supports, the best mode first."""
        return streamed_plans(wiring, timing, self.pace(wiring, timing.outputs, measured))

    def fade_pause_s(self, spent_s: float) -> float:
        """Return the pause between two updates of a fade, if the worker sends no frames.

        `spent_s` is the time that the last update took.
        """
        return 0.005

    def pins(self, wiring: WiringFields) -> dict[str, int]:
        """Return the number of each pin in use, by the name of its signal."""
        pins = {"oe": wiring.oe} if wiring.oe_source is OeSource.PIN else {}
        if not self.numbered_pins:
            return pins
        pins = {"sdi": wiring.sdi, "clk": wiring.clk, "le": wiring.le} | pins
        return pins if wiring.sdo is None else pins | {"sdo": wiring.sdo}

    def spare_pins(self, wiring: WiringFields) -> list[int]:
        """Return the pins that are free for inputs."""
        return [pin for pin in self.input_pins if pin not in self.pins(wiring).values()]

    def claims(self, wiring: WiringFields) -> set[str]:
        """Return the hardware that no other chain may use. The source of OE is not included."""
        return {wiring.device}

    def validate(self, wiring: WiringFields) -> None:  # noqa: B027
        """Raise InputError if the wiring breaks a rule that is special to this kind of port."""
