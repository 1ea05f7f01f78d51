"""Protects an expander or a PCA9685 that may turn out to have another purpose.

The user may enter the address of a chip that belongs to something else, such as a relay board. So
before a test, the chip's settings are read to see whether it is *foreign*, which means set up by
other software. If the test then fails, the settings are written back.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
import logging

from .._planning.kinds import KINDS
from ..clock import Clock
from ..config import ChainConfig
from ..errors import InputError, PortError
from ..wiring import OeSource, Wiring
from ._registers import Mcp, Pca9555, Pca9685, expander_bus
from .base import Hardware
from .buses import Bus, I2cBus

_LOGGER = logging.getLogger(__name__)

# A chip's register values, by address. For an MCP, these are always the addresses for BANK=1.
_Settings = dict[int, int]


def foreign_setup(config: ChainConfig, clock: Clock) -> InputError | None:
    """Return a warning if other software has set up the chain's expander, or else None."""
    expander = _expander(config.wiring, clock)
    if not expander or not expander.looks_foreign():
        return None
    address = f"{config.wiring.address:#x}"
    return InputError("foreign_expander", address=address, device=expander.name)


def foreign_gate(config: ChainConfig, clock: Clock) -> InputError | None:
    """Return a warning if the chip that should drive OE may not be a PCA9685, or else None."""
    wiring = config.wiring
    if wiring.oe_source is not OeSource.PCA9685 or (gate := _Pca9685(wiring, clock)).is_pca9685():
        return None
    return InputError("foreign_pca9685", address=f"{wiring.pca9685_address:#x}", device=gate.name)


@contextmanager
def restored_on_failure(config: ChainConfig, clock: Clock) -> Iterator[None]:
    """Restore the settings of a chain's expander and PCA9685 if the block raises an error."""
    wiring = config.wiring
    # The PCA9685 is restored last, so that OE stays high while the expander's pins change.
    gate = _Pca9685(wiring, clock) if wiring.oe_source is OeSource.PCA9685 else None
    with ExitStack() as undo:
        for chip in filter(None, (gate, _expander(wiring, clock))):
            undo.callback(chip.restore, chip.save())
        yield
        undo.pop_all()


class _Chip(Hardware, ABC):
    """A chip whose settings can be read and written back."""

    def __init__(self, bus: Bus, clock: Clock) -> None:
        super().__init__(clock)
        self._bus = bus

    def save(self) -> _Settings:
        """Return the chip's settings, without changing any."""
        with self._opened():
            return self._read()

    def restore(self, saved: _Settings) -> None:
        """Write saved settings back, if they have changed and the chip still answers."""
        try:
            with self._opened():
                if self._read() != saved:
                    self._write(saved)
        except PortError as error:
            _LOGGER.warning("Could not put back the chip at %#x: %s", self._bus.address, error)

    @abstractmethod
    def _read(self) -> _Settings: ...

    @abstractmethod
    def _write(self, saved: _Settings) -> None: ...

    @contextmanager
    def _opened(self) -> Iterator[None]:
        try:
            self.name = self._bus.open()
            self._bus.refuse_owned(self.name)
            with self._bus.first_contact(self.name):
                yield
        finally:
            self._bus.close()

    def _peek(self, size: int) -> bytes:
        """Read from an I2C chip without writing to it first. Return no bytes if that fails.

        A TCA9555 refuses such a read until its register pointer has been set once.
        """
        if isinstance(self._bus, I2cBus):
            with suppress(PortError):
                return self._retry(self._bus.read, b"", size).to_bytes(size, "little")
        return b""

    def _load(self, *register: int) -> int:
        return self._retry(self._bus.read, bytes(register))

    def _store(self, *message: int) -> None:
        self._retry(self._bus.write, bytes(message))


class _Expander(_Chip):
    """An expander that may be foreign."""

    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        super().__init__(expander_bus(wiring), clock)
        self._wiring = wiring

    def looks_foreign(self) -> bool:
        """Read the chip, and return whether other software may be using it."""
        return self.is_foreign(self.save())

    @abstractmethod
    def is_foreign(self, settings: _Settings) -> bool:
        """Return whether the settings come neither from power-up nor from this driver."""


class _WithRegisters(_Expander):
    """An expander that should have registers, but may really be a PCF8574.

    To read a register, its number is written to the chip. A PCF8574 has no registers and would put
    that number on its pins, which could switch relays. This class avoids that where it can, and
    otherwise restores the pins.
    """

    # A PCF8574 returns the same byte on every read. An unused chip of the expected model can do
    # that too, but only with this byte, or with a byte that has few bits set (such as a chain's
    # output latch or IOCON).
    _REPEATED_BYTE: int
    _FEW_BITS = 3

    # Becomes True as soon as an answer proves that the chip is not a PCF8574.
    _has_registers = False

    def looks_foreign(self) -> bool:
        """Return True, without writing anything, if the chip reads like a PCF8574."""
        if len(set(self._first_bytes)) == 1:
            byte = self._first_bytes[0]
            if byte != self._REPEATED_BYTE and byte.bit_count() > self._FEW_BITS:
                return True
        return super().looks_foreign()

    @cached_property
    def _first_bytes(self) -> bytes:
        """The first three bytes that the chip returns before anything is written to it.

        Two would not be enough, because two neighbouring registers can be equal. The bytes come
        from wherever the register pointer was left, so the read may clear another program's
        interrupt. That is the smaller risk: setting the pointer could switch a PCF8574's relays.
        """
        with super()._opened():
            return self._peek(3)

    @contextmanager
    def _opened(self) -> Iterator[None]:
        """Open the chip, and restore its pins afterwards if it may be a PCF8574.

        Pins that stay low after they are written high are inputs, and are left high.
        """
        pins = self._first_bytes
        with super()._opened():
            yield
            if pins and not self._has_registers:
                with suppress(PortError):  # a PCF8574 accepts every byte
                    self._store(pins[0] | 0xFF & ~self._load(0xFF))

    def _load(self, *register: int) -> int:
        answer = super()._load(*register)
        # On a PCF8574, a pin that was just written low cannot read high.
        self._has_registers |= bool(answer & ~register[0])
        return answer


class _Mcp23008(_WithRegisters):
    """An MCP23008 that may be foreign."""

    _SIDES: tuple[int, ...] = (0,)
    # The registers to save, in the order in which they are restored. GPIO and INTCAP are left out,
    # because reading them would clear another program's interrupt.
    _SAVED = (Mcp.OLAT, Mcp.IPOL, Mcp.DEFVAL, Mcp.INTCON, Mcp.GPPU, Mcp.IODIR, Mcp.GPINTEN)
    _OUR_MODE = Mcp.SEQOP
    _REPEATED_BYTE = Mcp.SIGNATURE
    # A chain makes at most five pins outputs: SDI, CLK, LE, OE and an output-only pin.
    _MOST_OUTPUTS = 5

    def is_foreign(self, settings: _Settings) -> bool:
        # Ignore HAEN. It may have been set for another chip on the same chip select.
        mode = settings[Mcp.IOCON] & ~Mcp.HAEN
        if settings | {Mcp.IOCON: mode} == self._power_up():
            return False
        return mode != self._OUR_MODE or not any(
            settings[Mcp.banked(side, Mcp.DEFVAL)] == Mcp.SIGNATURE
            and 8 - settings[Mcp.banked(side, Mcp.IODIR)].bit_count() <= self._MOST_OUTPUTS
            for side in self._SIDES
        )

    def _power_up(self) -> _Settings:
        return {
            Mcp.banked(side, register): 0xFF if register == Mcp.IODIR else 0
            for register in self._SAVED
            for side in self._SIDES
        } | {Mcp.IOCON: 0}

    def _addresses(self) -> dict[int, int]:
        """Return each register's present address. IOCON is last, because it moves the others."""
        return {register: register for register in self._power_up()}

    def _read(self) -> _Settings:
        return {register: self._load(at) for register, at in self._addresses().items()}

    def _write(self, saved: _Settings) -> None:
        addresses = self._addresses()
        # Make all pins inputs first. Otherwise the old value of the latch could pull OE low.
        for side in self._SIDES:
            self._store(addresses[Mcp.banked(side, Mcp.IODIR)], 0xFF)
        for register, at in addresses.items():
            self._store(at, saved[register])


class _Mcp23017(_Mcp23008):
    """An MCP23017 that may be foreign. Its register addresses depend on its BANK bit."""

    _SIDES = (0, 1)
    _OUR_MODE = Mcp.BANK | Mcp.SEQOP

    def _addresses(self) -> dict[int, int]:
        # With BANK=1, both addresses are IOCON. With BANK=0, they are GPINTENB and OLATB, which are
        # safe to read.
        first, second = (self._load(Mcp.banked(side, Mcp.IOCON)) for side in self._SIDES)
        if first == second and first & (Mcp.BANK | Mcp.UNIMPLEMENTED) == Mcp.BANK:
            return super()._addresses()
        return {register: Mcp.interleaved(*divmod(register, 16)) for register in self._power_up()}


class _Mcp23s17(_Mcp23017):
    """An MCP23S17 that may be foreign."""

    def _read(self) -> _Settings:
        """Return the power-up settings if the chip is silent. It may not know its address yet."""
        settings = super()._read()
        values = set(settings.values())
        if values == {0xFF} or (values == {0} and not self._answers()):
            return self._power_up() | {Mcp.IOCON: Mcp.HAEN}
        return settings

    def _answers(self) -> bool:
        """Return whether a chip is there, when all registers have read 0.

        That can be a chip with 16 low outputs, or an idle MISO line. The test writes to DEFVAL,
        which has no effect while interrupts are off.
        """
        register = Mcp.interleaved(0, Mcp.DEFVAL)
        self._store(register, Mcp.SIGNATURE)
        answer = self._load(register)
        self._store(register, 0)
        return answer == Mcp.SIGNATURE


class _Pca9555(_WithRegisters):
    """A PCA9555 that may be foreign."""

    _SAVED = (Pca9555.OUTPUT, Pca9555.POLARITY, Pca9555.CONFIGURATION)
    _REPEATED_BYTE = 0xFF

    def is_foreign(self, settings: _Settings) -> bool:
        # This driver inverts exactly the pins that are outputs. After power-up, no pin is inverted
        # and no pin is an output.
        return any(
            settings[Pca9555.POLARITY + side] != 0xFF & ~settings[Pca9555.CONFIGURATION + side]
            for side in (0, 1)
        )

    def _read(self) -> _Settings:
        return {kept + side: self._load(kept + side) for kept in self._SAVED for side in (0, 1)}

    def _write(self, saved: _Settings) -> None:
        side = self._wiring.sdi // 8
        configuration = Pca9555.CONFIGURATION + side
        now, inputs = self._load(configuration), saved[configuration]
        # Turn pins back into inputs before their latch changes. Inputs are pulled up, and CLK must
        # not rise together with SDI and LE, so CLK goes first.
        self._store(configuration, now | inputs & 1 << self._wiring.clk % 8)
        self._store(configuration, now | inputs)
        for register in self._SAVED:
            self._store(register + side, saved[register + side])


class _Pcf8574(_Expander):
    """A PCF8574 that may be foreign.

    It has no registers, only pins. A pin that was written low reads the same as an input that is
    pulled low.
    """

    _PINS = 0

    def is_foreign(self, settings: _Settings) -> bool:
        low = 0xFF & ~settings[self._PINS] & ~self._mask("sdo")
        # This driver leaves LE low, and never leaves a pin low that the chain does not use.
        ours = low & self._mask("le") and not low & ~self._mask("sdi", "clk", "le", "oe")
        return bool(low) and not ours

    def _mask(self, *signals: str) -> int:
        return sum(1 << pin for signal, pin in self._wiring.pins.items() if signal in signals)

    def _read(self) -> _Settings:
        return {self._PINS: self._load()}

    def _write(self, saved: _Settings) -> None:
        driven = self._mask("sdi", "clk", "le", "oe")
        # The test wrote the other pins high, so any that read low are inputs of other hardware.
        now = self._load()
        inputs = 0xFF & ~driven & ~now
        if not self.is_foreign(saved):
            inputs |= self._mask("sdo")
            # CLK must not rise together with LE.
            self._store(now | 0xFF & ~driven | saved[self._PINS] & self._mask("clk"))
        self._store(saved[self._PINS] | inputs)


class _Pca9685(_Chip):
    """The chip at the address where the wiring expects a PCA9685."""

    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        super().__init__(I2cBus(wiring.oe_device, wiring.pca9685_address), clock)
        first = Pca9685.LED0 + Pca9685.CHANNEL_BYTES * wiring.pwm_channel
        self._channel = range(first, first + Pca9685.CHANNEL_BYTES)

    def is_pca9685(self) -> bool:
        """Return whether the chip reads like a PCA9685. The chip is left unchanged."""
        with self._opened():
            setting = self._peek(1)
            answers = tuple(self._load(register) for register in Pca9685.ADDRESSES)
            if setting and answers[:2] == tuple(Pca9685.ADDRESSES[:2]):
                # This is an I2C multiplexer. It has no registers, and has taken each register
                # number as its new setting. Restore the old setting.
                self._store(*setting)
        return answers == Pca9685.USUAL_ADDRESSES

    def _read(self) -> _Settings:
        registers = (Pca9685.MODE1, Pca9685.PRESCALE, *self._channel)
        return {register: self._load(register) for register in registers}

    def _write(self, saved: _Settings) -> None:
        mode = saved[Pca9685.MODE1] & ~Pca9685.RESTART
        self._store(Pca9685.MODE1, mode | Pca9685.AUTO_INCREMENT)
        self._store(self._channel[0], *(saved[register] for register in self._channel))
        if mode & Pca9685.SLEEP:
            self._store(Pca9685.PRESCALE, saved[Pca9685.PRESCALE])
        self._store(Pca9685.MODE1, mode)


_EXPANDERS: dict[str, type[_Expander]] = {
    "mcp23s17": _Mcp23s17,
    "mcp23017": _Mcp23017,
    "mcp23008": _Mcp23008,
    "pcf8574": _Pcf8574,
    "pca9555": _Pca9555,
}


def _expander(wiring: Wiring, clock: Clock) -> _Expander | None:
    if not KINDS[wiring.port].expanders:
        return None
    return _EXPANDERS[wiring.expander](wiring, clock)
