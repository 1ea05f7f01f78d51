"""Drives OE from one channel of a PCA9685. Other software may be using the other channels."""

from ..clock import Clock
from ..errors import ResetError
from ..wiring import Wiring
from ._registers import Pca9685
from .base import Gate
from .buses import I2cBus

# The counts in one period. As a register value, this number means fully on or fully off.
_COUNTS = 4096
_FASTEST_PRESCALE = 3
# The oscillator's period is typically 40 ns. It is not trimmed, so 10 % is added.
_OSCILLATOR_S = 44e-9
_WAKE_S = 500e-6


class Pca9685Gate(Gate):
    """A gate that drives OE from one PWM channel of a PCA9685."""

    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        super().__init__(clock)
        self._bus = I2cBus(wiring.oe_device, wiring.pca9685_address)
        self._register = Pca9685.LED0 + Pca9685.CHANNEL_BYTES * wiring.pwm_channel
        self._inverted = False
        self._period_s = 0.0
        # The value that was last written to the channel's registers.
        self._counts = 0

    def open(self) -> None:
        """Set the channel high, then wake the chip. If it is already awake, keep its frequency."""
        self.name = self._bus.open()
        with self._bus.first_contact(self.name):
            mode = self._load(Pca9685.MODE1) & ~Pca9685.RESTART | Pca9685.AUTO_INCREMENT
            self._store(Pca9685.MODE1, mode)
            if mode & Pca9685.SLEEP:
                self._store(Pca9685.PRESCALE, _FASTEST_PRESCALE)
            self._read_period()
            self._inverted = bool(self._load(Pca9685.MODE2) & Pca9685.INVERT)
            self._write_duty(0)
            self._store(Pca9685.MODE1, mode & ~Pca9685.SLEEP)
            self._clock.sleep(_WAKE_S)
            # Write it again. The datasheet does not say that a duty written in sleep takes effect.
            self._write_duty(0)
        self._clock.sleep(self._period_s)

    def close(self) -> None:
        """Close the bus. The channel keeps running."""
        self._bus.close()

    def verify(self) -> None:
        """Raise ResetError if the chip has lost its settings.

        The channel is checked too, because other software may have woken the chip after a reset.
        """
        self._verify_modes()
        if self._load(self._register, Pca9685.CHANNEL_BYTES) != self._counts:
            raise ResetError("port_reset", device=self.name)
        self._read_period()

    def set(self, duty: float) -> None:
        """Hold OE low for a fraction of each period."""
        self._write_duty(duty)
        self._verify_modes()
        if duty in (0, 1):
            self._clock.sleep(self._period_s)  # a new duty takes effect when the period ends

    def _verify_modes(self) -> None:
        # After a reset the chip is asleep. Its output is then low, which lights the LEDs.
        mode2, mode1 = divmod(self._load(Pca9685.MODE1, 2), 256)
        running = mode1 & Pca9685.AUTO_INCREMENT and not mode1 & Pca9685.SLEEP
        if not running or bool(mode2 & Pca9685.INVERT) != self._inverted:
            raise ResetError("port_reset", device=self.name)

    def _read_period(self) -> None:
        self._period_s = (self._load(Pca9685.PRESCALE) + 1) * _COUNTS * _OSCILLATOR_S

    def _write_duty(self, duty: float) -> None:
        high = round(_COUNTS * (duty if self._inverted else 1 - duty))
        on, off = (_COUNTS, 0) if high == _COUNTS else (0, high or _COUNTS)
        self._counts = off << 16 | on
        self._store(self._register, *self._counts.to_bytes(Pca9685.CHANNEL_BYTES, "little"))

    def _store(self, register: int, *values: int) -> None:
        self._retry(self._bus.write, bytes([register, *values]))

    def _load(self, register: int, size: int = 1) -> int:
        return self._retry(self._bus.read, bytes([register]), size)
