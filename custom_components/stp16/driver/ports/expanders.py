"""The ports that use an expander. An expander puts each byte of a transfer on its pins."""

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
    """A port that has all of the chain's signals on one 8-bit port (side) of an expander."""

    # The value that is written for the pins that the chain does not drive.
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
        """Set the chip up, whatever state it is in."""
        self.name = self._bus.open()
        with self._bus.first_contact(self.name):
            self._set_up()
            self.verify()

    def close(self) -> None:
        """Close the bus."""
        self._bus.close()

    def verify(self) -> None:
        """Raise ResetError if the chip has lost its settings. No expander reports a reset."""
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
    """A port on an MCP23008. With BANK=1, each side of an MCP23x17 has the same registers."""

    def _set_up(self) -> None:
        self._store(Mcp.IOCON, Mcp.SEQOP)
        self._set_up_our_side()

    def _set_up_our_side(self) -> None:
        self._set_up_side(self._side, self._levels[OE], self._inputs, self._masks.get("sdo", 0))
        self._store(Mcp.banked(self._side, Mcp.DEFVAL), Mcp.SIGNATURE)

    def _set_up_side(self, side: int, latch: int, inputs: int, pull_ups: int) -> None:
        # Make the output-only pins outputs. As inputs, they can corrupt SDA during a read.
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
    """A port on an MCP23017 or an MCP23S17."""

    def _set_up(self) -> None:
        self._clear_bank()
        if isinstance(self._bus, Mcp23s17Bus) and self._bus.address and not self._answers():
            self._enable_address(self._bus)
        self._store(Mcp.IOCON_IN_BANK_0, Mcp.BANK | Mcp.SEQOP | Mcp.HAEN)
        # If the chip was reset during a frame, the frame's bytes have also overwritten the other
        # side. Make those pins inputs before their latch changes, because they may be wired.
        other = 1 - self._side
        self._store(Mcp.banked(other, Mcp.IODIR), 0xFF)
        self._set_up_side(other, latch=0, inputs=0xFF, pull_ups=0)
        self._set_up_our_side()

    def _clear_bank(self) -> None:
        # If BANK is set, the first write clears it. If not, that write goes to GPINTENB, which is
        # corrected later.
        self._store(Mcp.IOCON, Mcp.HAEN)
        self._store(Mcp.IOCON_IN_BANK_0, Mcp.HAEN)

    def _answers(self) -> bool:
        return self._load(Mcp.IOCON_IN_BANK_0) == Mcp.HAEN

    def _enable_address(self, bus: Mcp23s17Bus) -> None:
        """Set HAEN, which makes an MCP23S17 use the address on its address pins.

        Without HAEN, the chip listens at address 0, or at 4 because of an erratum. Another chip may
        really have that address. So only the HAEN bit is changed there, and the change is undone if
        our chip still does not answer.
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
    """A port on a PCF8574, whose pins are inputs while they are written high."""

    _IDLE = 0xFF

    def _set_up(self) -> None:
        self._write(bytes([OE]))

    def _is_set_up(self) -> bool:
        # After a reset all pins are high. Check CLK as well as LE, because the expander may be too
        # weak to lift LE against the chips' pull-down resistors.
        return not self._read_pins() & (self._masks["clk"] | self._masks["le"])

    def _send(self, parts: Iterable[bytes]) -> bytes:
        """Send the transfers and leave CLK low, so that a high CLK or LE always means a reset."""
        transfers = list(parts)
        if transfers and (last := transfers[-1][-1]) & CLK:
            transfers.append(bytes([last & (SDI | LE | OE)]))
        return super()._send(transfers)

    def _messages(self, levels: bytes) -> list[bytes]:
        # Send one message for each byte, because TI's part ignores any further bytes.
        return [bytes([level]) for level in levels]

    def _read_pins(self) -> int:
        return self._load()


class Pca9555Port(ExpanderPort):
    """A port on a PCA9555, which sends the bytes of a message to its two sides in turn."""

    _other_port = 0xFF

    def _set_up(self) -> None:
        self._other_port = self._load(Pca9555.OUTPUT + 1 - self._side)
        self._write(bytes([OE]))
        # Mark the chip as ours by inverting our outputs. This affects only how they read back.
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
