"""The facts about the ports that use an expander, and about the simulator."""
# ruff: noqa: ARG002

from types import MappingProxyType

from ...errors import InputError
from ..expanders import EXPANDERS, I2C_RATED_HZ, check_address, check_pin
from ..pace import Measured, Pace
from ..wiring_fields import WiringFields
from .base import HOST_NS, OE_FIELDS, PINS, Kind, Speeds


class _ExpanderKind(Kind):
    """The facts that SPI and I2C expanders have in common."""

    bus: str
    _CLOCKS_PER_BYTE: int
    # The bytes of a transfer's header, and of the check for a reset that comes before a transfer.
    _EXTRA_BYTES: int

    def pace(self, wiring: WiringFields, outputs: int, measured: Measured) -> Pace:
        expander = EXPANDERS[wiring.expander]
        byte_ns = self._CLOCKS_PER_BYTE * 1e9 / wiring.speed_hz * measured.stretch
        state_ns = byte_ns * expander.bytes_per_state
        states = self._states_per_transfer(wiring)
        return Pace(
            state_ns=state_ns,
            frame_ns=states * state_ns,
            states_per_transfer=states,
            gap_ns=self._EXTRA_BYTES * byte_ns + HOST_NS,
        )

    def validate(self, wiring: WiringFields) -> None:
        name, expander = wiring.expander.upper(), EXPANDERS[wiring.expander]
        if wiring.expander not in self.expanders:
            raise InputError("wrong_bus", chip=name, bus=self.bus.upper())
        check_address(name, wiring.address, *expander.addresses)
        for pin in self.pins(wiring).values():
            check_pin(name, pin, expander.pins)
        if wiring.sdo in expander.output_only:
            raise InputError("output_only", chip=name, pin=wiring.sdo)
        if len({pin // 8 for pin in self.pins(wiring).values()}) > 1:
            raise InputError("pins_apart")

    def _states_per_transfer(self, wiring: WiringFields) -> int:
        return EXPANDERS[wiring.expander].states_per_transfer


class SpiExpander(_ExpanderKind):
    """The facts about an MCP23S17 expander on SPI."""

    bus = "spi"
    speeds = Speeds(100_000, 10_000_000, 10_000_000)
    fields = ("device", "address", *PINS, *OE_FIELDS, "speed_hz")
    expanders = ("mcp23s17",)
    _CLOCKS_PER_BYTE, _EXTRA_BYTES = 8, 5


class I2cExpander(_ExpanderKind):
    """The facts about an expander on I2C."""

    bus = "i2c"
    speeds = Speeds(10_000, 100_000, 1_000_000)
    fields = ("device", "expander", "address", *PINS, *OE_FIELDS, "speed_hz")
    proposal = MappingProxyType({"expander": "mcp23017", "address": 0x20})
    expanders = tuple(I2C_RATED_HZ)
    coarse = True
    _CLOCKS_PER_BYTE, _EXTRA_BYTES = 9, 6
    # The kernel aborts a transaction after 1 s, and the bus of an idle Pi 4 runs at 40 % speed.
    _LONGEST_TRANSFER_S = 0.25

    def claims(self, wiring: WiringFields) -> set[str]:
        return {f"{wiring.device} {wiring.address:#x}"}

    def _states_per_transfer(self, wiring: WiringFields) -> int:
        expander = EXPANDERS[wiring.expander]
        state_s = self._CLOCKS_PER_BYTE * expander.bytes_per_state / wiring.speed_hz
        # One pulse of CLK takes two states.
        clocks = int(self._LONGEST_TRANSFER_S / state_s / 2)
        return min(expander.states_per_transfer, 2 * clocks)


class Simulator(Kind):
    """The facts about the simulator, which has the timing of an SPI expander."""

    speeds = Speeds(10_000_000, 10_000_000, 10_000_000)

    def pace(self, wiring: WiringFields, outputs: int, measured: Measured) -> Pace:
        return SpiExpander().pace(wiring, outputs, measured)

    def claims(self, wiring: WiringFields) -> set[str]:
        return set()
