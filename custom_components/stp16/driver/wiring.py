"""How a chain is connected, and what can be derived from that without touching the hardware."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

from ._planning.expanders import EXPANDERS, SPI_MESSAGE_BYTES, Expander, check_address, check_pin
from ._planning.kinds import KINDS
from ._planning.kinds.host import GPIO_WRITE_NS, SPI_CS_CHANGE_NS, SPI_SHORTEST_PLANE_NS
from ._planning.kinds.pico import Pico
from ._planning.pace import Measured, Pace
from ._planning.wiring_fields import OeSource, PortKind, WiringFields
from .errors import InputError
from .parts import OUTPUTS_PER_CHIP

__all__ = [
    "EXPANDERS",
    "GPIO_WRITE_NS",
    "OE_BUS",
    "PCA9685_ADDRESSES",
    "PORT_BUS",
    "SPEEDS",
    "SPI_CS_CHANGE_NS",
    "SPI_MESSAGE_BYTES",
    "SPI_SHORTEST_PLANE_NS",
    "Expander",
    "Measured",
    "OeSource",
    "Pace",
    "PortKind",
    "Wiring",
]

PCA9685_ADDRESSES = range(0x40, 0x80)
_PCA9685_ALL_CALL = 0x70
# The fastest clock for a new chain. At 3.3 V, it is limited by the delay of SDO plus the set-up
# time of the next chip.
_CHAIN_HZ = 20_000_000


# The kind of device that each port, and each source of OE, uses.
PORT_BUS = {port: kind.bus for port, kind in KINDS.items() if kind.bus}
OE_BUS = {OeSource.PIN: "gpio", OeSource.PWM: "pwm", OeSource.PCA9685: "i2c"}

SPEEDS = {port: kind.speeds for port, kind in KINDS.items()}


@dataclass(frozen=True, kw_only=True)
class Wiring(WiringFields):
    """The connection of one chain."""

    @classmethod
    def proposed(cls, port: PortKind) -> Wiring:
        """Return the wiring that the manual shows for a port, with empty device names."""
        kind = KINDS[port]
        return cls(port=port, speed_hz=kind.speeds.proposed, **kind.proposal)

    @property
    def pins(self) -> dict[str, int]:
        """The number of each pin in use, by the name of its signal."""
        return KINDS[self.port].pins(self)

    @property
    def oe_bus(self) -> str | None:
        """The kind of device that `oe_device` is. None if OE has no device of its own."""
        if self.oe_source is OeSource.PIN and KINDS[self.port].numbered_pins:
            return None
        return OE_BUS.get(self.oe_source)

    @property
    def claims(self) -> set[str]:
        """The hardware that no other chain may use at the same time."""
        claims = KINDS[self.port].claims(self)
        match self.oe_bus:
            case "gpio":
                claims.add(f"{self.oe_device} #{self.oe}")
            case "pwm":
                claims.add(f"{self.oe_device} #{self.pwm_channel}")
            case "i2c":
                claims.add(f"{self.oe_device} {self.pca9685_address:#x} #{self.pwm_channel}")
        return claims

    def pace(self, chips: int, measured: Measured | None = None) -> Pace:
        """Return the port's speed for chips with 16 outputs. It is nominal unless `measured`."""
        return KINDS[self.port].pace(self, chips * OUTPUTS_PER_CHIP, measured or Measured())

    def validate(self, *, new: bool = False) -> None:
        """Raise InputError if the wiring cannot work, or if it is `new` and unsafe."""
        kind = KINDS[self.port]
        low, _, high = kind.speeds
        if new:
            high = min(high, _CHAIN_HZ)
        if not low <= self.speed_hz <= high:
            raise InputError("bad_speed", low=low, high=high)
        for (first, pin), (second, other) in combinations(self.pins.items(), 2):
            if pin == other:
                raise InputError("pin_twice", pin=pin, first=first.upper(), second=second.upper())
        if self.oe_source is OeSource.PCA9685:
            check_address("PCA9685", self.pca9685_address, PCA9685_ADDRESSES)
            check_pin("PCA9685", self.pwm_channel, 16)
            if new and self.pca9685_address == _PCA9685_ALL_CALL:
                raise InputError("reserved_address", address=f"{_PCA9685_ALL_CALL:#x}")
        kind.validate(self)
        if new and isinstance(kind, Pico) and self.oe in kind.LEAKY_PINS:
            raise InputError("leaky_oe", pin=self.oe)
