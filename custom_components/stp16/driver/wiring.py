"""How a chain is connected, and what follows from that without touching the hardware."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from itertools import combinations

from .errors import InputError
from .parts import OUTPUTS_PER_CHIP
from .planes import shortest_plane

SPI_MESSAGE_BYTES = 4096
SPI_CS_CHANGE_NS = 10_000
SPI_SHORTEST_PLANE_NS = 25_000
GPIO_WRITE_NS = 5_000
PCA9685_ADDRESSES = range(0x40, 0x80)


class PortKind(StrEnum):
    """What drives SDI, CLK and LE."""

    SIMULATOR = "simulator"
    GPIO = "gpio"
    SPI = "spi"
    SPI_EXPANDER = "spi_expander"
    I2C_EXPANDER = "i2c_expander"


class OeSource(StrEnum):
    """What drives OE."""

    PIN = "pin"
    PWM = "pwm"
    PCA9685 = "pca9685"
    GROUND = "ground"


# The kind of device that each port, and each source of OE, is found on.
PORT_BUS = {
    PortKind.GPIO: "gpio",
    PortKind.SPI: "spi",
    PortKind.SPI_EXPANDER: "spi",
    PortKind.I2C_EXPANDER: "i2c",
}
OE_BUS = {OeSource.PIN: "gpio", OeSource.PWM: "pwm", OeSource.PCA9685: "i2c"}

# In Hz: the lowest, the proposed and the highest.
SPEEDS = {
    PortKind.SIMULATOR: (10_000_000, 10_000_000, 10_000_000),
    PortKind.GPIO: (1_000, 100_000, 250_000),
    PortKind.SPI: (100_000, 5_000_000, 30_000_000),
    PortKind.SPI_EXPANDER: (100_000, 10_000_000, 10_000_000),
    PortKind.I2C_EXPANDER: (10_000, 100_000, 1_000_000),
}


@dataclass(frozen=True, kw_only=True)
class Expander:
    """A port expander."""

    pins: int
    addresses: tuple[range, ...] = (range(0x20, 0x28),)
    output_only: tuple[int, ...] = ()
    bytes_per_state: int = 1
    # Other devices wait for the bus, so an I2C transaction is kept short.
    states_per_transfer: int = 256


EXPANDERS = {
    "mcp23s17": Expander(pins=16, addresses=(range(8),), states_per_transfer=SPI_MESSAGE_BYTES - 2),
    "mcp23017": Expander(pins=16, output_only=(7, 15)),
    "mcp23008": Expander(pins=8, output_only=(7,)),
    "pcf8574": Expander(
        pins=8,
        addresses=(range(0x20, 0x28), range(0x38, 0x40)),
        bytes_per_state=2,
        states_per_transfer=42,
    ),
    "pca9555": Expander(pins=16, bytes_per_state=2),
}


@dataclass(frozen=True, kw_only=True)
class Pace:
    """How fast a port plays waveforms."""

    state_ns: float
    # The length of frame to aim for.
    frame_ns: float
    states_per_transfer: int = 1 << 30
    # What each transfer costs beyond its states.
    gap_ns: float = 0
    # False where only whole frames can be sent.
    single_clocks: bool = True
    shortest_pulse_ns: float = 0
    slices: int = 16

    def duration_s(self, states: int) -> float:
        """Return the nominal time for a waveform."""
        transfers = -(-states // self.states_per_transfer)
        return (states * self.state_ns + transfers * self.gap_ns) / 1e9


@dataclass(frozen=True, kw_only=True)
class Wiring:
    """The connection of one chain. Devices go by names that survive renumbering."""

    port: PortKind = PortKind.SIMULATOR
    device: str = ""
    expander: str = "mcp23s17"
    address: int = 0
    sdi: int = 0
    clk: int = 1
    le: int = 2
    oe: int = 3
    # None if unwired. On direct SPI, any number means that SDO goes to MISO.
    sdo: int | None = 4
    oe_source: OeSource = OeSource.PIN
    # The PWM device, the PCA9685's bus, or the GPIO chip that has direct SPI's OE line.
    oe_device: str = ""
    pwm_channel: int = 0
    pca9685_address: int = 0x40
    speed_hz: int = 10_000_000

    def __post_init__(self) -> None:
        """Take the names of the enumerations too, as JSON gives them."""
        object.__setattr__(self, "port", PortKind(self.port))
        object.__setattr__(self, "oe_source", OeSource(self.oe_source))

    @classmethod
    def proposed(cls, port: PortKind) -> Wiring:
        """Return the wiring that the manual shows, without its devices."""
        speed = SPEEDS[port][1]
        match port:
            case PortKind.GPIO:
                return cls(port=port, speed_hz=speed, sdi=17, clk=27, le=22, oe=23, sdo=24)
            case PortKind.SPI:
                return cls(port=port, speed_hz=speed, oe=25, sdo=9, oe_source=OeSource.PWM)
            case PortKind.I2C_EXPANDER:
                return cls(port=port, speed_hz=speed, expander="mcp23017", address=0x20)
        return cls(port=port, speed_hz=speed)

    @property
    def pins(self) -> dict[str, int]:
        """The numbered lines or pins in use, by their signals' names."""
        pins = {"oe": self.oe} if self.oe_source is OeSource.PIN else {}
        if self.port is PortKind.SPI:
            return pins
        pins = {"sdi": self.sdi, "clk": self.clk, "le": self.le} | pins
        return pins if self.sdo is None else pins | {"sdo": self.sdo}

    @property
    def oe_bus(self) -> str | None:
        """The kind of `oe_device`, if OE has a device of its own."""
        if self.oe_source is OeSource.PIN and self.port is not PortKind.SPI:
            return None
        return OE_BUS.get(self.oe_source)

    @property
    def claims(self) -> set[str]:
        """What no other chain may use at the same time."""
        claims = set()
        match self.port:
            case PortKind.GPIO:
                claims = {f"{self.device} #{line}" for line in self.pins.values()}
            case PortKind.SPI:
                # LE idles high, so clocks for any other chip select would reach the LEDs.
                controller = self.device.rpartition(":")[0]
                claims = {f"{controller}:{select}" for select in range(8)}
            case PortKind.SPI_EXPANDER:
                claims = {self.device}
            case PortKind.I2C_EXPANDER:
                claims = {f"{self.device} {self.address:#x}"}
        match self.oe_bus:
            case "gpio":
                claims.add(f"{self.oe_device} #{self.oe}")
            case "pwm":
                claims.add(f"{self.oe_device} #{self.pwm_channel}")
            case "i2c":
                claims.add(f"{self.oe_device} {self.pca9685_address:#x} #{self.pwm_channel}")
        return claims

    def pace(self, chips: int) -> Pace:
        """Return the nominal speed of the port."""
        bit_ns = 1e9 / self.speed_hz
        expander = EXPANDERS[self.expander]
        match self.port:
            case PortKind.GPIO:
                # Every slice costs a shift, and here the processor does the shifting.
                return Pace(state_ns=bit_ns / 2, frame_ns=8e6, slices=6)
            case PortKind.SPI:
                outputs = chips * OUTPUTS_PER_CHIP
                plane_ns = max(SPI_SHORTEST_PLANE_NS, SPI_CS_CHANGE_NS + outputs * bit_ns)
                return Pace(
                    state_ns=plane_ns / shortest_plane(outputs),
                    frame_ns=256.5 * SPI_SHORTEST_PLANE_NS,
                    gap_ns=100_000,
                    single_clocks=False,
                    shortest_pulse_ns=GPIO_WRITE_NS,
                    slices=8,
                )
            case PortKind.I2C_EXPANDER:
                state_ns = 9 * bit_ns * expander.bytes_per_state
                gap_ns = 6 * 9 * bit_ns + 100_000
            case _:
                state_ns = 8 * bit_ns
                gap_ns = 5 * state_ns + 100_000
        return Pace(
            state_ns=state_ns,
            frame_ns=expander.states_per_transfer * state_ns,
            states_per_transfer=expander.states_per_transfer,
            gap_ns=gap_ns,
        )

    def validate(self) -> None:
        """Refuse a wiring that cannot be built."""
        low, _, high = SPEEDS[self.port]
        if not low <= self.speed_hz <= high:
            raise InputError("bad_speed", low=low, high=high)
        for (first, pin), (second, other) in combinations(self.pins.items(), 2):
            if pin == other:
                raise InputError("pin_twice", pin=pin, first=first.upper(), second=second.upper())
        if self.oe_source is OeSource.PCA9685:
            _check_address("PCA9685", self.pca9685_address, PCA9685_ADDRESSES)
            _check_pin("PCA9685", self.pwm_channel, 16)
        if self.port in (PortKind.SPI_EXPANDER, PortKind.I2C_EXPANDER):
            name, expander = self.expander.upper(), EXPANDERS[self.expander]
            if (self.expander == "mcp23s17") != (self.port is PortKind.SPI_EXPANDER):
                raise InputError("wrong_bus", chip=name, bus=PORT_BUS[self.port].upper())
            _check_address(name, self.address, *expander.addresses)
            for pin in self.pins.values():
                _check_pin(name, pin, expander.pins)
            if self.sdo in expander.output_only:
                raise InputError("output_only", chip=name, pin=self.sdo)
            if len({pin // 8 for pin in self.pins.values()}) > 1:
                raise InputError("pins_apart")


def _check_pin(chip: str, pin: int, count: int) -> None:
    if not 0 <= pin < count:
        raise InputError("bad_pin", chip=chip, pin=pin, last=count - 1)


def _check_address(chip: str, address: int, *valid: range) -> None:
    if not any(address in span for span in valid):
        spans = ", ".join(f"{span[0]:#x}-{span[-1]:#x}" for span in valid)
        raise InputError("bad_address", chip=chip, address=f"{address:#x}", valid=spans)
