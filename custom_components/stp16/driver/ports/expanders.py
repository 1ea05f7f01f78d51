"""Port expanders. Each turns the bytes of a transfer into pin states."""

from abc import abstractmethod
from collections.abc import Iterable

from ..clock import Clock
from ..config import ChainConfig
from ..errors import ResetError
from ..waveform import CLK, LE, OE, SDI
from ..wiring import EXPANDERS
from ._registers import Mcp, Pca9555, expander_bus
from .base import TransferPort
from .buses import Mcp23s17Bus


class ExpanderPort(TransferPort):
    """All five signals on one 8-bit port of an expander."""

    # The level of the pins that are not ours to drive.
    _IDLE = 0x00

    def __init__(self, config: ChainConfig, clock: Clock) -> None:
        super().__init__(config, clock)
        wiring = config.wiring
        self._bus = expander_bus(wiring)
        self._output_only = EXPANDERS[wiring.expander].output_only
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

    def _set_up(self) -> None:
        self._store(Mcp.IOCON, Mcp.SEQOP)
        self._set_up_our_side()

    def _set_up_our_side(self) -> None:
        self._set_up_side(self._side, self._levels[OE], self._inputs, self._masks.get("sdo", 0))
        self._store(Mcp.banked(self._side, Mcp.DEFVAL), Mcp.SIGNATURE)

    def _set_up_side(self, side: int, latch: int, inputs: int, pull_ups: int) -> None:
        # As an input, an output-only pin can corrupt SDA when it changes during a read.
        output_only = sum(1 << pin % 8 for pin in self._output_only if pin // 8 == side)
        for register, value in (
            (Mcp.OLAT, latch),
            (Mcp.IPOL, 0),
            (Mcp.GPINTEN, 0),
            (Mcp.GPPU, pull_ups),
            (Mcp.IODIR, inputs & ~output_only),
        ):
            self._store(Mcp.banked(side, register), value)

    def _is_set_up(self) -> bool:
        return self._load(Mcp.banked(self._side, Mcp.DEFVAL)) == Mcp.SIGNATURE

    def _messages(self, levels: bytes) -> list[bytes]:
        return [bytes([Mcp.banked(self._side, Mcp.OLAT)]) + levels]

    def _read_pins(self) -> int:
        return self._load(Mcp.banked(self._side, Mcp.GPIO))


class Mcp23x17Port(Mcp23008Port):
    """The MCP23017 and MCP23S17."""

    def _set_up(self) -> None:
        self._clear_bank()
        if isinstance(self._bus, Mcp23s17Bus) and self._bus.address and not self._answers():
            self._enable_address(self._bus)
        self._store(Mcp.IOCON_IN_BANK_0, Mcp.BANK | Mcp.SEQOP | Mcp.HAEN)
        # A stream that met a reset has overwritten the other port too. Its pins are let go
        # before its latch changes, in case they are wired to something.
        other = 1 - self._side
        self._store(Mcp.banked(other, Mcp.IODIR), 0xFF)
        self._set_up_side(other, latch=0, inputs=0xFF, pull_ups=0)
        self._set_up_our_side()

    def _clear_bank(self) -> None:
        # With BANK set the first write clears it. Without, it meets GPINTENB, which is set later.
        self._store(Mcp.IOCON, Mcp.HAEN)
        self._store(Mcp.IOCON_IN_BANK_0, Mcp.HAEN)

    def _answers(self) -> bool:
        return self._load(Mcp.IOCON_IN_BANK_0) == Mcp.HAEN

    def _enable_address(self, bus: Mcp23s17Bus) -> None:
        """Set HAEN from where the chip listens without it: at 0, or by an erratum at 4.

        Another chip may have that address, so only HAEN is added to what is read there, and
        is taken back if it does not make ours answer.
        """
        register = Mcp.IOCON_TWIN_IN_BANK_0
        for address in (4, 0) if bus.address > 4 else (0,):
            before = self._retry(bus.read, bytes([register]), address)
            self._retry(bus.write_to, address, bytes([register, before | Mcp.HAEN]))
            self._clear_bank()
            if self._answers():
                return
            self._retry(bus.write_to, address, bytes([register, before]))


class Pcf8574Port(ExpanderPort):
    """The PCF8574, whose pins are inputs while they are written high."""

    _IDLE = 0xFF

    def _set_up(self) -> None:
        self._write(bytes([OE]))

    def _is_set_up(self) -> bool:
        # It powers up all high, but may be too weak to lift LE against the chips' pull-downs.
        return not self._read_pins() & (self._masks["clk"] | self._masks["le"])

    def _send(self, parts: Iterable[bytes]) -> bytes:
        """Leave CLK low, as every waveform leaves LE, so that a high one means a reset."""
        transfers = list(parts)
        if transfers and (last := transfers[-1][-1]) & CLK:
            transfers.append(bytes([last & (SDI | LE | OE)]))
        return super()._send(transfers)

    def _messages(self, levels: bytes) -> list[bytes]:
        # TI's part ignores all but a message's first byte.
        return [bytes([level]) for level in levels]

    def _read_pins(self) -> int:
        return self._load()


class Pca9555Port(ExpanderPort):
    """The PCA9555, whose bytes alternate between its two ports."""

    _other_port = 0xFF

    def _set_up(self) -> None:
        self._other_port = self._load(Pca9555.OUTPUT + 1 - self._side)
        self._write(bytes([OE]))
        # Our outputs are never read, so to invert them changes nothing and marks the chip as ours.
        self._store(Pca9555.POLARITY + self._side, 0xFF & ~self._inputs)
        self._store(Pca9555.CONFIGURATION + self._side, self._inputs)

    def _is_set_up(self) -> bool:
        return self._load(Pca9555.CONFIGURATION + self._side) == self._inputs

    def _messages(self, levels: bytes) -> list[bytes]:
        data = bytearray([self._other_port]) * (2 * len(levels))
        data[0] = Pca9555.OUTPUT + self._side
        data[1::2] = levels
        return [bytes(data)]

    def _read_pins(self) -> int:
        return self._load(Pca9555.INPUT + self._side)


PORTS: dict[str, type[ExpanderPort]] = {
    "mcp23s17": Mcp23x17Port,
    "mcp23017": Mcp23x17Port,
    "mcp23008": Mcp23008Port,
    "pcf8574": Pcf8574Port,
    "pca9555": Pca9555Port,
}
