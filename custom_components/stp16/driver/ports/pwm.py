"""OE from a kernel PWM channel, through sysfs.

The channel is never disabled or unexported: it may then drive low, which lights the LEDs.
That is what python-periphery does on closing, and why it is not used.
"""

from contextlib import suppress
import errno
from pathlib import Path

from ..clock import Clock
from ..dimming import HARDWARE_PWM
from ..errors import InputError, PortError, ResetError
from ..wiring import OeSource, Wiring
from .base import Gate, named_errors
from .devices import locate

_PERIOD_NS = HARDWARE_PWM[OeSource.PWM][1]
_UDEV_TRIES = 20
_UDEV_WAIT_S = 0.05


class PwmGate(Gate):
    """One channel of a PWM controller."""

    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        """Touch nothing yet."""
        super().__init__(clock)
        self._device = wiring.oe_device
        self._channel = wiring.pwm_channel
        self._folder = Path()
        self._inversed = True

    def open(self) -> None:
        """Export the channel if need be, and leave it running with OE high."""
        chip = locate("pwm", self._device)
        self.name = chip.name
        self._folder = chip / f"pwm{self._channel}"
        with named_errors(self.name):
            if not self._folder.exists():
                self._export(chip)
            if not self._is_running():
                self._start()
            self._inversed = self._read("polarity") == "inversed"
        self.set(0)

    def verify(self) -> None:
        """See that nobody has stopped the channel."""
        if not self._retry(self._is_running):
            raise ResetError("port_reset", device=self.name)

    def set(self, duty: float) -> None:
        """Hold OE low for a share of each period."""
        self._retry(self._write, "duty_cycle", self._duty_cycle(duty))
        if duty in (0, 1):
            self._clock.sleep(_PERIOD_NS / 1e9)  # a new duty may wait for the period's end

    def _export(self, chip: Path) -> None:
        count = int((chip / "npwm").read_text())
        if not 0 <= self._channel < count:
            raise InputError("bad_pin", chip=self._device, pin=self._channel, last=count - 1)
        try:
            (chip / "export").write_text(str(self._channel))
        except OSError as error:
            if error.errno == errno.EBUSY:
                raise PortError("pwm_busy", channel=self._channel, device=self.name) from error
            raise

    def _start(self) -> None:
        # After an export, udev takes a moment to grant access.
        for _ in range(_UDEV_TRIES):
            with suppress(PermissionError):
                return self._configure()
            self._clock.sleep(_UDEV_WAIT_S)
        return self._configure()

    def _configure(self) -> None:
        # The kernel refuses any write while the period is 0 or below the duty.
        if self._read("period") != "0":
            self._write("duty_cycle", 0)
        self._write("period", _PERIOD_NS)
        with suppress(OSError):  # where it is refused, the duty is inverted instead
            self._write("polarity", "inversed")
        self._inversed = self._read("polarity") == "inversed"
        self._write("duty_cycle", self._duty_cycle(0))
        self._write("enable", 1)

    def _is_running(self) -> bool:
        return self._read("enable") == "1" and self._read("period") == str(_PERIOD_NS)

    def _duty_cycle(self, duty: float) -> int:
        return round(_PERIOD_NS * (duty if self._inversed else 1 - duty))

    def _read(self, name: str) -> str:
        return (self._folder / name).read_text().strip()

    def _write(self, name: str, value: object) -> None:
        (self._folder / name).write_text(str(value))
