"""One description for each kind of port: all that sets it apart from the others.

What moves a port's pins is imported only when it is used. So the worker stays small, and
the simulator needs no library.
"""
# ruff: noqa: ARG002, PLC0415

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import StrEnum
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from ._expanders import EXPANDERS, check_address, check_pin
from ._pace import Measured, Pace
from .errors import InputError
from .parts import OUTPUTS_PER_CHIP
from .planes import shortest_plane

if TYPE_CHECKING:
    from .clock import Clock
    from .config import ChainConfig
    from .dimming import Dimming, Plan
    from .display import Display
    from .ports import Port
    from .wires import Wires
    from .wiring import Wiring

SPI_CS_CHANGE_NS = 10_000
SPI_SHORTEST_PLANE_NS = 25_000
GPIO_WRITE_NS = 5_000

# Allowed for the host to start the next transfer.
_HOST_NS = 100_000
_PINS = ("sdi", "clk", "le", "oe", "sdo")
_OE_FIELDS = ("oe_source", "oe_device", "pwm_channel", "pca9685_address")


class PortKind(StrEnum):
    """What drives SDI, CLK and LE."""

    SIMULATOR = "simulator"
    GPIO = "gpio"
    SPI = "spi"
    SPI_EXPANDER = "spi_expander"
    I2C_EXPANDER = "i2c_expander"
    PICO = "pico"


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
    # The fields of `Wiring` that the user may set.
    fields: tuple[str, ...] = ()
    # Where the manual's wiring differs from the defaults of `Wiring`.
    proposal: Mapping[str, Any] = MappingProxyType({})
    expanders: tuple[str, ...] = ()
    # False where the bus has the signals on pins of its own. SDO is then only wired or not,
    # and a pin for OE is on a GPIO chip.
    numbered_pins = True
    # Whether a bus clock times the frames, which leaves this process free meanwhile.
    clocked = True
    # Whether bit planes are too coarse to propose, however fast they are.
    coarse = False
    # How often the chain is latched afresh and its link is read.
    watch_s: float = 10

    @abstractmethod
    def make_port(self, config: ChainConfig, clock: Clock) -> Port:
        """Return a chain's port, not yet open."""

    @abstractmethod
    def pace(self, wiring: Wiring, chips: int, measured: Measured) -> Pace:
        """Return how fast the port plays waveforms."""

    def outdates(self, fresh: Measured, config: ChainConfig) -> bool:
        """Tell whether a measurement calls for a new plan. Noise alone must not."""
        return not 0.9 < fresh.stretch / (config.measured or Measured()).stretch < 1.1

    def plans(self, wiring: Wiring, chips: int, measured: Measured) -> dict[Dimming, Plan]:
        """Return a plan for each mode that the wiring can do, the best first."""
        from .dimming import _streamed_plans

        return _streamed_plans(wiring, chips, self.pace(wiring, chips, measured))

    def make_display(self, config: ChainConfig, wires: Wires) -> Display:
        """Return what puts codes on the LEDs, given wires that have just been opened."""
        from .display import Display

        return Display(config, wires)

    def fade_pause_s(self, spent_s: float) -> float:
        """Return the pause after a step of a fade that took so long, where nothing is refreshed."""
        return 0.005

    def claims(self, wiring: Wiring) -> set[str]:
        """Return what no other chain may use, a source of OE apart."""
        return {wiring.device}

    def validate(self, wiring: Wiring) -> None:  # noqa: B027
        """Refuse what only this kind of port cannot do."""


class _Gpio(Kind):
    bus = "gpio"
    speeds = Speeds(1_000, 100_000, 250_000)
    fields = ("device", *_PINS, *_OE_FIELDS, "speed_hz")
    proposal = MappingProxyType({"sdi": 17, "clk": 27, "le": 22, "oe": 23, "sdo": 24})
    clocked = False

    # A write that outlasts its state stretches the short planes past the long ones.
    _HEADROOM = 1.2

    def make_port(self, config: ChainConfig, clock: Clock) -> Port:
        from .ports.gpio import GpioPort

        return GpioPort(config.wiring.device, config.wiring.pins, config.pace.state_ns, clock)

    def pace(self, wiring: Wiring, chips: int, measured: Measured) -> Pace:
        return Pace(
            state_ns=max(0.5e9 / wiring.speed_hz, self._HEADROOM * measured.overhead_ns),
            frame_ns=8e6,
            # Between frames, a line is written and read back.
            gap_ns=2 * measured.overhead_ns,
            # Every slice costs a shift, and here the processor does the shifting.
            slices=6,
        )

    def outdates(self, fresh: Measured, config: ChainConfig) -> bool:
        state_ns = config.pace.state_ns
        possible_ns = self.pace(config.wiring, config.chips, fresh).state_ns
        return fresh.overhead_ns > state_ns or possible_ns < state_ns / 2

    def claims(self, wiring: Wiring) -> set[str]:
        return {f"{wiring.device} #{line}" for line in wiring.pins.values()}


class _DirectSpi(Kind):
    bus = "spi"
    speeds = Speeds(100_000, 5_000_000, 30_000_000)
    fields = ("device", "oe", "sdo", *_OE_FIELDS, "speed_hz")
    proposal = MappingProxyType({"oe": 25, "sdo": 9, "oe_source": "pwm"})
    numbered_pins = False

    # Nine clocks a byte and a coarse divider explain this much. Any more is an idling core
    # clock, which may speed up at any time. Planes that are timed for a fast bus keep their
    # order on a slow one, but not the other way round.
    _LASTING_STRETCH = 1.2

    def make_port(self, config: ChainConfig, clock: Clock) -> Port:
        from .ports.spi import SpiPort

        return SpiPort(config, clock)

    def pace(self, wiring: Wiring, chips: int, measured: Measured) -> Pace:
        outputs = chips * OUTPUTS_PER_CHIP
        stretch = min(measured.stretch, self._LASTING_STRETCH)
        shift_ns = outputs * stretch * 1e9 / wiring.speed_hz
        plane_ns = max(SPI_SHORTEST_PLANE_NS, SPI_CS_CHANGE_NS + measured.overhead_ns + shift_ns)
        return Pace(
            state_ns=plane_ns / shortest_plane(outputs),
            frame_ns=256.5 * plane_ns,
            gap_ns=_HOST_NS,
            single_clocks=False,
            shortest_pulse_ns=GPIO_WRITE_NS,
            slices=8,
            slowdown=measured.stretch / stretch,
        )

    def outdates(self, fresh: Measured, config: ChainConfig) -> bool:
        # Up to eight short planes share this error, and together they must stay within a step.
        error_ns = abs(fresh.overhead_ns - (config.measured or Measured()).overhead_ns)
        step_ns = config.pace.state_ns * shortest_plane(config.outputs)
        return error_ns > step_ns / 8 or super().outdates(fresh, config)

    def claims(self, wiring: Wiring) -> set[str]:
        # LE idles high, so clocks for any other chip select would reach the LEDs.
        controller = wiring.device.rpartition(":")[0]
        return {f"{controller}:{select}" for select in range(8)}


class _Expander(Kind):
    bus: str
    _CLOCKS_PER_BYTE: int
    # Those of a transfer's header, and of the look for a reset that goes before it.
    _EXTRA_BYTES: int

    def make_port(self, config: ChainConfig, clock: Clock) -> Port:
        from .ports.expanders import PORTS

        return PORTS[config.wiring.expander](config, clock)

    def pace(self, wiring: Wiring, chips: int, measured: Measured) -> Pace:
        expander = EXPANDERS[wiring.expander]
        byte_ns = self._CLOCKS_PER_BYTE * 1e9 / wiring.speed_hz * measured.stretch
        state_ns = byte_ns * expander.bytes_per_state
        return Pace(
            state_ns=state_ns,
            frame_ns=expander.states_per_transfer * state_ns,
            states_per_transfer=expander.states_per_transfer,
            gap_ns=self._EXTRA_BYTES * byte_ns + _HOST_NS,
        )

    def validate(self, wiring: Wiring) -> None:
        name, expander = wiring.expander.upper(), EXPANDERS[wiring.expander]
        if wiring.expander not in self.expanders:
            raise InputError("wrong_bus", chip=name, bus=self.bus.upper())
        check_address(name, wiring.address, *expander.addresses)
        for pin in wiring.pins.values():
            check_pin(name, pin, expander.pins)
        if wiring.sdo in expander.output_only:
            raise InputError("output_only", chip=name, pin=wiring.sdo)
        if len({pin // 8 for pin in wiring.pins.values()}) > 1:
            raise InputError("pins_apart")


class _SpiExpander(_Expander):
    bus = "spi"
    speeds = Speeds(100_000, 10_000_000, 10_000_000)
    fields = ("device", "address", *_PINS, *_OE_FIELDS, "speed_hz")
    expanders = ("mcp23s17",)
    _CLOCKS_PER_BYTE, _EXTRA_BYTES = 8, 5


class _I2cExpander(_Expander):
    bus = "i2c"
    speeds = Speeds(10_000, 100_000, 1_000_000)
    fields = ("device", "expander", "address", *_PINS, *_OE_FIELDS, "speed_hz")
    proposal = MappingProxyType({"expander": "mcp23017", "address": 0x20})
    expanders = ("mcp23017", "mcp23008", "pcf8574", "pca9555")
    coarse = True
    _CLOCKS_PER_BYTE, _EXTRA_BYTES = 9, 6

    def claims(self, wiring: Wiring) -> set[str]:
        return {f"{wiring.device} {wiring.address:#x}"}


class _Pico(Kind):
    bus = "serial"
    # The PIO takes eight cycles for a clock, and an RP2040 has 125 million a second.
    speeds = Speeds(1_000_000, 10_000_000, 15_000_000)
    fields = ("device", *_PINS, "speed_hz")
    proposal = MappingProxyType({"sdi": 2, "clk": 3, "le": 4, "oe": 5, "sdo": 6})
    # This is also how soon a pulled cable is noticed.
    watch_s = 2

    _HEADER = (*range(23), 26, 27, 28)

    def make_port(self, config: ChainConfig, clock: Clock) -> Port:
        from .pico._port import PicoPort

        return PicoPort(config.wiring, clock)

    def pace(self, wiring: Wiring, chips: int, measured: Measured) -> Pace:
        return Pace(state_ns=0.5e9 / wiring.speed_hz, frame_ns=0)

    def plans(self, wiring: Wiring, chips: int, measured: Measured) -> dict[Dimming, Plan]:
        from .pico._plans import plans

        return plans(chips * OUTPUTS_PER_CHIP, wiring.speed_hz)

    def make_display(self, config: ChainConfig, wires: Wires) -> Display:
        from .pico._display import PicoDisplay

        return PicoDisplay(config, wires)

    def fade_pause_s(self, spent_s: float) -> float:
        # Just over 100 frames a second. MicroPython could not read many more.
        return max(0.009 - spent_s, 0.0002)

    def validate(self, wiring: Wiring) -> None:
        from .pico._address import network_address

        network_address(wiring.device)
        pins = wiring.pins
        # One PIO instruction sets LE and OE, so they are neighbours.
        if pins.get("oe") != wiring.le + 1 or any(pin not in self._HEADER for pin in pins.values()):
            raise InputError("pico_pins")


class _Simulator(Kind):
    speeds = Speeds(10_000_000, 10_000_000, 10_000_000)

    def make_port(self, config: ChainConfig, clock: Clock) -> Port:
        from .simulator import SimulatorPort

        return SimulatorPort(config, clock)

    def pace(self, wiring: Wiring, chips: int, measured: Measured) -> Pace:
        return _SpiExpander().pace(wiring, chips, measured)

    def claims(self, wiring: Wiring) -> set[str]:
        return set()


# In the order in which they are recommended.
KINDS: dict[PortKind, Kind] = {
    PortKind.PICO: _Pico(),
    PortKind.SPI_EXPANDER: _SpiExpander(),
    PortKind.SPI: _DirectSpi(),
    PortKind.GPIO: _Gpio(),
    PortKind.I2C_EXPANDER: _I2cExpander(),
    PortKind.SIMULATOR: _Simulator(),
}
