"""Testing a chip that may turn out to be someone else's: look first, and put it back."""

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

# Values by register. An MCP's are under their addresses with BANK=1, whichever bank it is in.
_Settings = dict[int, int]


def foreign_setup(config: ChainConfig, clock: Clock) -> InputError | None:
    """Return the question to ask if the chain's expander is set up as something else."""
    expander = _expander(config.wiring, clock)
    if not expander or not expander.looks_foreign():
        return None
    address = f"{config.wiring.address:#x}"
    return InputError("foreign_expander", address=address, device=expander.name)


def foreign_gate(config: ChainConfig, clock: Clock) -> InputError | None:
    """Return the question to ask if the chip that is to drive OE may be no PCA9685."""
    wiring = config.wiring
    if wiring.oe_source is not OeSource.PCA9685 or (gate := _Pca9685(wiring, clock)).is_one():
        return None
    return InputError("foreign_pca9685", address=f"{wiring.pca9685_address:#x}", device=gate.name)


@contextmanager
def restored_on_failure(config: ChainConfig, clock: Clock) -> Iterator[None]:
    """Put a chain's expander and PCA9685 back as they were, if the block raises."""
    wiring = config.wiring
    # The PCA9685 goes back last, so that OE stays high while the expander's pins move.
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
        """Return the settings, and change none."""
        with self._opened():
            return self._read()

    def restore(self, saved: _Settings) -> None:
        """Write settings back, if they have changed and the chip still answers."""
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
        """Read an I2C chip without a write. A TCA9555 refuses that until it has had a pointer."""
        if isinstance(self._bus, I2cBus):
            with suppress(PortError):
                return self._retry(self._bus.read, b"", size).to_bytes(size, "little")
        return b""

    def _load(self, *register: int) -> int:
        return self._retry(self._bus.read, bytes(register))

    def _store(self, *message: int) -> None:
        self._retry(self._bus.write, bytes(message))


class _Expander(_Chip):
    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        super().__init__(expander_bus(wiring), clock)
        self._wiring = wiring

    def looks_foreign(self) -> bool:
        """Tell whether the chip may be someone else's."""
        return self.is_foreign(self.save())

    @abstractmethod
    def is_foreign(self, settings: _Settings) -> bool:
        """Tell whether settings are neither those of power-up nor a chain's."""


class _WithRegisters(_Expander):
    """Allows for a PCF8574 at its address, which puts every register's number on its pins."""

    # What a free chip can give over and over: this byte, or one with few bits set, such as a
    # chain's output latch or IOCON.
    _REPEATS: int
    _FEW_BITS = 3

    _has_registers = False

    def looks_foreign(self) -> bool:
        """Write nothing to a chip that repeats a byte as a PCF8574 does, unless a free one can."""
        if len(set(self._first_bytes)) == 1:
            byte = self._first_bytes[0]
            if byte != self._REPEATS and byte.bit_count() > self._FEW_BITS:
                return True
        return super().looks_foreign()

    @cached_property
    def _first_bytes(self) -> bytes:
        """What the chip gives before any write. Three get past a pair of equal registers.

        They come from wherever the pointer was left, and so can clear another program's
        interrupt. To set the pointer first could switch its relays.
        """
        with super()._opened():
            return self._peek(3)

    @contextmanager
    def _opened(self) -> Iterator[None]:
        """End by giving a PCF8574 its pins back. Those that stay low by themselves are inputs."""
        pins = self._first_bytes
        with super()._opened():
            yield
            if pins and not self._has_registers:
                with suppress(PortError):  # only a chip with registers refuses a byte
                    self._store(pins[0] | 0xFF & ~self._load(0xFF))

    def _load(self, *register: int) -> int:
        answer = super()._load(*register)
        # No pin of a PCF8574 reads high that was just written low.
        self._has_registers |= bool(answer & ~register[0])
        return answer


class _Mcp23008(_WithRegisters):
    _SIDES: tuple[int, ...] = (0,)
    # In the order of writing. To read GPIO or INTCAP would clear someone's interrupt.
    _KEPT = (Mcp.OLAT, Mcp.IPOL, Mcp.DEFVAL, Mcp.INTCON, Mcp.GPPU, Mcp.IODIR, Mcp.GPINTEN)
    _OUR_MODE = Mcp.SEQOP
    _REPEATS = Mcp.SIGNATURE
    # SDI, CLK, LE, OE and an output-only pin.
    _MOST_OUTPUTS = 5

    def is_foreign(self, settings: _Settings) -> bool:
        # A neighbour on the chip select may have set HAEN.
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
            for register in self._KEPT
            for side in self._SIDES
        } | {Mcp.IOCON: 0}

    def _addresses(self) -> dict[int, int]:
        """Return where each register is now. IOCON comes last, as it moves the others."""
        return {register: register for register in self._power_up()}

    def _read(self) -> _Settings:
        return {register: self._load(at) for register, at in self._addresses().items()}

    def _write(self, saved: _Settings) -> None:
        addresses = self._addresses()
        # The pins are let go first, or the old latch could pull OE low.
        for side in self._SIDES:
            self._store(addresses[Mcp.banked(side, Mcp.IODIR)], 0xFF)
        for register, at in addresses.items():
            self._store(at, saved[register])


class _Mcp23017(_Mcp23008):
    _SIDES = (0, 1)
    _OUR_MODE = Mcp.BANK | Mcp.SEQOP

    def _addresses(self) -> dict[int, int]:
        # With BANK=1 both are IOCON. With BANK=0 they are GPINTENB and OLATB, and safe to read.
        first, second = (self._load(Mcp.banked(side, Mcp.IOCON)) for side in self._SIDES)
        if first == second and first & (Mcp.BANK | Mcp.UNIMPLEMENTED) == Mcp.BANK:
            return super()._addresses()
        return {register: Mcp.interleaved(*divmod(register, 16)) for register in self._power_up()}


class _Mcp23s17(_Mcp23017):
    def _read(self) -> _Settings:
        """Take silence for power-up, after which the chip may not know its address yet."""
        settings = super()._read()
        values = set(settings.values())
        if values == {0xFF} or (values == {0} and not self._answers()):
            return self._power_up() | {Mcp.IOCON: Mcp.HAEN}
        return settings

    def _answers(self) -> bool:
        """Tell 16 low outputs from an idle MISO. With interrupts off, DEFVAL does nothing."""
        register = Mcp.interleaved(0, Mcp.DEFVAL)
        self._store(register, Mcp.SIGNATURE)
        answer = self._load(register)
        self._store(register, 0)
        return answer == Mcp.SIGNATURE


class _Pca9555(_WithRegisters):
    _KEPT = (Pca9555.OUTPUT, Pca9555.POLARITY, Pca9555.CONFIGURATION)
    _REPEATS = 0xFF

    def is_foreign(self, settings: _Settings) -> bool:
        # A chain inverts just its outputs, and after power-up there are none of either.
        return any(
            settings[Pca9555.POLARITY + side] != 0xFF & ~settings[Pca9555.CONFIGURATION + side]
            for side in (0, 1)
        )

    def _read(self) -> _Settings:
        return {kept + side: self._load(kept + side) for kept in self._KEPT for side in (0, 1)}

    def _write(self, saved: _Settings) -> None:
        side = self._wiring.sdi // 8
        configuration = Pca9555.CONFIGURATION + side
        now, inputs = self._load(configuration), saved[configuration]
        # Inputs are let go before their latch changes. They are pulled up, and CLK must not rise
        # together with SDI and LE.
        self._store(configuration, now | inputs & 1 << self._wiring.clk % 8)
        self._store(configuration, now | inputs)
        for register in self._KEPT:
            self._store(register + side, saved[register + side])


class _Pcf8574(_Expander):
    """It has only its pins, and one that is written low reads like one that is pulled low."""

    _PINS = 0

    def is_foreign(self, settings: _Settings) -> bool:
        low = 0xFF & ~settings[self._PINS] & ~self._mask("sdo")
        # A chain leaves LE low, and no pin that is not its own.
        ours = low & self._mask("le") and not low & ~self._mask("sdi", "clk", "le", "oe")
        return bool(low) and not ours

    def _mask(self, *signals: str) -> int:
        return sum(1 << pin for signal, pin in self._wiring.pins.items() if signal in signals)

    def _read(self) -> _Settings:
        return {self._PINS: self._load()}

    def _write(self, saved: _Settings) -> None:
        driven = self._mask("sdi", "clk", "le", "oe")
        # The test wrote the other pins high, so those that are low are someone's inputs.
        now = self._load()
        inputs = 0xFF & ~driven & ~now
        if not self.is_foreign(saved):
            inputs |= self._mask("sdo")
            # CLK must not rise together with LE.
            self._store(now | 0xFF & ~driven | saved[self._PINS] & self._mask("clk"))
        self._store(saved[self._PINS] | inputs)


class _Pca9685(_Chip):
    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        super().__init__(I2cBus(wiring.oe_device, wiring.pca9685_address), clock)
        first = Pca9685.LED0 + Pca9685.CHANNEL_BYTES * wiring.pwm_channel
        self._channel = range(first, first + Pca9685.CHANNEL_BYTES)

    def is_one(self) -> bool:
        """Tell whether the chip reads like a PCA9685, and change nothing."""
        with self._opened():
            setting = self._peek(1)
            answers = tuple(self._load(register) for register in Pca9685.ADDRESSES)
            if setting and answers[:2] == tuple(Pca9685.ADDRESSES[:2]):
                # A multiplexer has no registers, and took each one's number for its setting.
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
