"""Drives OE from a PWM channel of the kernel, through sysfs.

The channel is never disabled or unexported, because its pin may then go low, which lights the LEDs.
The python-periphery library does exactly that when it closes, so it is not used here.
"""

import errno
import logging
from pathlib import Path

from ..clock import Clock
from ..dimming import HARDWARE_PWM
from ..errors import InputError, PortError, ResetError
from ..wiring import OeSource, Wiring
from .base import Gate, named_errors
from .devices import locate

_LOGGER = logging.getLogger(__name__)

_PERIOD_NS = HARDWARE_PWM[OeSource.PWM][1]
_LONGEST_WAIT_S = 1
_UDEV_TRIES = 20
_UDEV_WAIT_S = 0.05


class PwmGate(Gate):
    """A gate that drives OE from one channel of the host's PWM controller.

    The period and the duty need separate writes, and OE may be low between the two. So if the
    channel is already running, its period is not changed until the chips hold valid data to show.
    """

    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        super().__init__(clock)
        self._device = wiring.oe_device
        self._channel = wiring.pwm_channel
        self._folder = Path()
        self._inversed = True
        self._period_ns = _PERIOD_NS

    def open(self) -> None:
        """Export the channel if necessary, and leave it running with OE high."""
        chip = locate("pwm", self._device)
        self.name = chip.name
        self._folder = chip / f"pwm{self._channel}"
        with named_errors(self.name):
            if not self._folder.exists():
                self._export(chip)
            self._set_up_when_allowed()
        self._wait(self._period_ns)

    def verify(self) -> None:
        """Raise ResetError if other software has stopped or changed the channel."""
        if self._retry(self._settings) != (True, self._period_ns, self._inversed):
            raise ResetError("port_reset", device=self.name)

    def set(self, duty: float) -> None:
        """Hold OE low for a fraction of each period."""
        if duty and self._period_ns != _PERIOD_NS:
            self._change_period(duty)
        else:
            self._retry(self._write, "duty_cycle", self._duty_cycle(duty, self._period_ns))
        if duty in (0, 1):
            self._wait(self._period_ns)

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

    def _set_up_when_allowed(self) -> None:
        # After an export, udev takes a moment to grant access.
        for _ in range(_UDEV_TRIES):
            try:
                return self._set_up()
            except PermissionError as error:
                _LOGGER.debug("Waiting for access to %s: %s", self._folder, error)
            self._clock.sleep(_UDEV_WAIT_S)
        return self._set_up()

    def _set_up(self) -> None:
        running, period_ns, _ = self._settings()
        if not running:
            # The kernel refuses any write while the period is 0 or below the duty.
            if period_ns:
                self._write("duty_cycle", 0)
            self._write("period", _PERIOD_NS)
            try:
                self._write("polarity", "inversed")
            except OSError as error:
                _LOGGER.debug("%s cannot invert, so its duty is inverted: %s", self.name, error)
        _, self._period_ns, self._inversed = self._settings()
        self._write("duty_cycle", self._duty_cycle(0, self._period_ns))
        if not running:
            self._write("enable", 1)

    def _change_period(self, duty: float) -> None:
        found_ns = self._period_ns
        if found_ns > _PERIOD_NS:  # the duty may never be above the period
            self._retry(self._write, "duty_cycle", self._duty_cycle(duty, _PERIOD_NS))
        self._retry(self._write, "period", _PERIOD_NS)
        self._period_ns = _PERIOD_NS
        self._retry(self._write, "duty_cycle", self._duty_cycle(duty, _PERIOD_NS))
        self._wait(found_ns)

    def _wait(self, period_ns: int) -> None:
        """Wait for one period, because a new duty may take effect only when the period ends."""
        self._clock.sleep(min(period_ns / 1e9, _LONGEST_WAIT_S))

    def _settings(self) -> tuple[bool, int, bool]:
        """Return whether the channel is running, its period, and whether it is inverted."""
        enable, period, polarity = map(self._read, ("enable", "period", "polarity"))
        return enable == "1", int(period), polarity == "inversed"

    def _duty_cycle(self, duty: float, period_ns: int) -> int:
        return round(period_ns * (duty if self._inversed else 1 - duty))

    def _read(self, name: str) -> str:
        return (self._folder / name).read_text().strip()

    def _write(self, name: str, value: object) -> None:
        (self._folder / name).write_text(str(value))
