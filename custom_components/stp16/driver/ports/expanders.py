"""Port expanders. Each turns the bytes of a transfer into pin states."""

from __future__ import annotations

from abc import abstractmethod

from ..clock import Clock
from ..config import ChainConfig
from ..errors import ResetError
from ..waveform import CLK, LE, OE, SDI
from ..wiring import PortKind
from .base import TransferPort
from .buses import Bus, I2cBus, Mcp23s17Bus


class ExpanderPort(TransferPort):
    """All five signals on one 8-bit port of an expander."""

    # The level of the pins that are not ours to drive.
    _IDLE = 0x00

    def __init__(self, config: ChainConfig, clock: Clock) -> None:
        """Touch nothing yet."""
        super().__init__(config, clock)
        wiring = config.wiring
        self._bus: Bus = (
            Mcp23s17Bus(wiring.device, wiring.address, wiring.speed_hz)
            if wiring.port is PortKind.SPI_EXPANDER
            else I2cBus(wiring.device, wiring.address)
        )
        self._side = wiring.sdi // 8
        self._masks = {name: 1 << pin % 8 for name, pin in wiring.pins.items()}
        signals = {SDI: "sdi", CLK: "clk", LE: "le", OE: "oe"}
        outputs = {signal: self._masks.get(name, 0) for signal, name in signals.items()}
        self._inputs = 0xFF & ~sum(outputs.values())
        self._levels = bytes(
            self._IDLE & self._inputs
            | sum(pin for signal, pin in outputs.items() if state & signal)
            for state in range(256)
        )

    def open(self) -> None:
        """Set the chip up from any state."""
        self.name = self._bus.open()
        with self._bus.first_contact(self.name):
            self._set_up()
            self.verify()

    def close(self) -> None:
        """Close the bus."""
        self._bus.close()

    def verify(self) -> None:
        """No expander flags a reset, so look for what one would have changed."""
        if not self._is_set_up():
            raise ResetError("port_reset", device=self.name)

    @abstractmethod
    def _set_up(self) -> None:
        """Write the output latch, with OE high, and only then make the pins outputs."""

    @abstractmethod
    def _is_set_up(self) -> bool: ...

    @abstractmethod
    def _messages(self, levels: bytes) -> list[bytes]:
        """Return the messages that put each byte on the pins in turn."""

    @abstractmethod
    def _read_pins(self) -> int: ...

    def _write(self, states: bytes) -> None:
        self._retry(self._bus.write, *self._messages(states.translate(self._levels)))

    def _read_sdo(self) -> int:
        return bool(self._read_pins() & self._masks["sdo"])

    def _store(self, register: int, value: int) -> None:
        self._retry(self._bus.write, bytes([register, value]))

    def _load(self, *register: int) -> int:
        return self._retry(self._bus.read, bytes(register))


class Mcp23008Port(ExpanderPort):
    """The MCP23008. With BANK=1, each port of an MCP23x17 has the same registers."""

    _IODIR, _IPOL, _GPINTEN, _DEFVAL, _IOCON, _GPPU, _GPIO, _OLAT = 0, 1, 2, 3, 5, 6, 9, 10
    _BANK, _SEQOP, _HAEN = 0x80, 0x20, 0x08
    _SIGNATURE = 0xA6

    def _stop_sequencing(self) -> None:
        self._store(self._IOCON, self._SEQOP)

    def _set_up(self) -> None:
        self._stop_sequencing()
        for register, value in (
            (self._OLAT, self._levels[OE]),
            (self._IPOL, 0),
            (self._GPINTEN, 0),
            (self._GPPU, self._masks.get("sdo", 0)),
            (self._IODIR, self._inputs),
            (self._DEFVAL, self._SIGNATURE),
        ):
            self._store(self._side << 4 | register, value)

    def _is_set_up(self) -> bool:
        return self._load(self._side << 4 | self._DEFVAL) == self._SIGNATURE

    def _messages(self, levels: bytes) -> list[bytes]:
        return [bytes([self._side << 4 | self._OLAT]) + levels]

    def _read_pins(self) -> int:
        return self._load(self._side << 4 | self._GPIO)


class Mcp23x17Port(Mcp23008Port):
    """The MCP23017 and MCP23S17."""

    _IOCON_IN_BANK_0 = 0x0A

    def _stop_sequencing(self) -> None:
        # This clears BANK if it is set, and is harmless if it is not.
        self._store(self._IOCON, 0)
        if isinstance(self._bus, Mcp23s17Bus):
            # Until HAEN is set, the chip ignores A1 and A0 but not A2.
            for address in (0, 4):
                self._retry(self._bus.write_to, address, bytes([self._IOCON_IN_BANK_0, self._HAEN]))
        self._store(self._IOCON_IN_BANK_0, self._BANK | self._SEQOP | self._HAEN)
        # A stream that met a reset has overwritten the other port's directions too.
        self._store((1 - self._side) << 4 | self._IODIR, 0xFF)


class Pcf8574Port(ExpanderPort):
    """The PCF8574, whose pins are inputs while they are written high."""

    _IDLE = 0xFF

    def _set_up(self) -> None:
        self._write(bytes([OE]))

    def _is_set_up(self) -> bool:
        # It powers up all high, and no waveform ends with LE high.
        return not self._read_pins() & self._masks["le"]

    def _messages(self, levels: bytes) -> list[bytes]:
        # TI's part ignores all but a message's first byte.
        return [bytes([level]) for level in levels]

    def _read_pins(self) -> int:
        return self._load()


class Pca9555Port(ExpanderPort):
    """The PCA9555, whose bytes alternate between its two ports."""

    _INPUT, _OUTPUT, _POLARITY, _CONFIGURATION = 0, 2, 4, 6
    _other_port = 0xFF

    def _set_up(self) -> None:
        self._other_port = self._load(self._OUTPUT + 1 - self._side)
        self._write(bytes([OE]))
        self._store(self._POLARITY + self._side, 0)
        self._store(self._CONFIGURATION + self._side, self._inputs)

    def _is_set_up(self) -> bool:
        return self._load(self._CONFIGURATION + self._side) == self._inputs

    def _messages(self, levels: bytes) -> list[bytes]:
        data = bytearray([self._other_port]) * (2 * len(levels))
        data[0] = self._OUTPUT + self._side
        data[1::2] = levels
        return [bytes(data)]

    def _read_pins(self) -> int:
        return self._load(self._INPUT + self._side)


PORTS: dict[str, type[ExpanderPort]] = {
    "mcp23s17": Mcp23x17Port,
    "mcp23017": Mcp23x17Port,
    "mcp23008": Mcp23008Port,
    "pcf8574": Pcf8574Port,
    "pca9555": Pca9555Port,
}
