"""OE from one channel of a PCA9685, whose other channels may be someone else's."""

import struct

from ..clock import Clock
from ..errors import ResetError
from ..wiring import Wiring
from .base import Gate
from .buses import I2cBus

_MODE1, _MODE2, _LED0, _PRESCALE = 0x00, 0x01, 0x06, 0xFE
_RESTART, _AUTO_INCREMENT, _SLEEP = 0x80, 0x20, 0x10
_INVERT = 0x10
_STEPS = 4096  # also the flag for fully on or off
_FASTEST = 3
_OSCILLATOR_S = 40e-9
_WAKE_S = 500e-6


class Pca9685Gate(Gate):
    """One channel."""

    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        """Touch nothing yet."""
        super().__init__(clock)
        self._bus = I2cBus(wiring.oe_device, wiring.pca9685_address)
        self._register = _LED0 + 4 * wiring.pwm_channel
        self._inverted = False
        self._period_s = 0.0

    def open(self) -> None:
        """Set the channel high, then wake the chip. One that is awake keeps its frequency."""
        self.name = self._bus.open()
        with self._bus.first_contact(self.name):
            mode = self._load(_MODE1) & ~_RESTART | _AUTO_INCREMENT
            self._store(_MODE1, mode)
            if mode & _SLEEP:
                self._store(_PRESCALE, _FASTEST)
            self._period_s = (self._load(_PRESCALE) + 1) * _STEPS * _OSCILLATOR_S
            self._inverted = bool(self._load(_MODE2) & _INVERT)
            self._write_duty(0)
            self._store(_MODE1, mode & ~_SLEEP)
        self._clock.sleep(_WAKE_S + self._period_s)

    def close(self) -> None:
        """Close the bus. The channel keeps running."""
        self._bus.close()

    def verify(self) -> None:
        """See that the chip is awake. It powers up asleep, which lights the LEDs."""
        if self._load(_MODE1) & (_SLEEP | _AUTO_INCREMENT) != _AUTO_INCREMENT:
            raise ResetError("port_reset", device=self.name)

    def set(self, duty: float) -> None:
        """Hold OE low for a share of each period."""
        self._write_duty(duty)
        self.verify()
        if duty in (0, 1):
            self._clock.sleep(self._period_s)  # a new duty waits for the period's end

    def _write_duty(self, duty: float) -> None:
        high = round(_STEPS * (duty if self._inverted else 1 - duty))
        on, off = (_STEPS, 0) if high == _STEPS else (0, high or _STEPS)
        self._store(self._register, *struct.pack("<HH", on, off))

    def _store(self, register: int, *values: int) -> None:
        self._retry(self._bus.write, bytes([register, *values]))

    def _load(self, register: int) -> int:
        return self._retry(self._bus.read, bytes([register]))
