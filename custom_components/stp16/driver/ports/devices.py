"""Finding devices, by names that survive the kernel's renumbering."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
import re
from typing import NamedTuple

from ..errors import PortError
from .base import named_errors

ROOT = Path("/")

_PI_5_FAN = "1f0009c000.pwm"


class Device(NamedTuple):
    """A GPIO chip, SPI device, I2C bus or PWM controller."""

    name: str
    path: Path

    @property
    def label(self) -> str:
        """Both names, for people to choose by."""
        return f"{self.path.name} ({self.name})"


def _numbered(folder: str, pattern: str) -> list[Path]:
    paths = (ROOT / folder).glob(pattern)
    return sorted(paths, key=lambda path: [int(number) for number in re.findall(r"\d+", path.name)])


def _controller(entry: Path) -> str:
    """Return the nearest device above a sysfs entry whose name has no bus number in it."""
    numbered = re.compile(r"spi_master|spidev|spi[\d.]+|i2c-dev|i2c-\d+|pwm")
    return next(up.name for up in entry.resolve().parents if not numbered.fullmatch(up.name))


def _gpio() -> Iterator[Device]:
    for path in _numbered("dev", "gpiochip*"):
        import gpiod  # noqa: PLC0415

        # Raspberry Pi OS links a chip's old number to its new one.
        if not path.is_symlink():
            with named_errors(path.name), gpiod.Chip(str(path)) as chip:
                yield Device(chip.get_info().label, path)


def _spi() -> Iterator[Device]:
    for entry in _numbered("sys/class/spidev", "spidev*"):
        select = entry.name.rpartition(".")[2]
        yield Device(f"{_controller(entry)}:{select}", ROOT / "dev" / entry.name)


def _i2c() -> Iterator[Device]:
    for entry in _numbered("sys/class/i2c-dev", "i2c-*"):
        yield Device(_controller(entry), ROOT / "dev" / entry.name)


def _pwm() -> Iterator[Device]:
    for entry in _numbered("sys/class/pwm", "pwmchip*"):
        if (name := _controller(entry)) != _PI_5_FAN:
            yield Device(name, entry)


BUSES = {"gpio": _gpio, "spi": _spi, "i2c": _i2c, "pwm": _pwm}


def find_devices(bus: str) -> list[Device]:
    """List the devices of one kind. Nothing is sent on any bus."""
    seen: Counter[str] = Counter()
    found = []
    for name, path in BUSES[bus]():
        seen[name] += 1
        if path.exists():
            found.append(Device(name if seen[name] == 1 else f"{name}/{seen[name]}", path))
    return found


def likeliest(devices: list[Device], *, expander: bool = False) -> Device:
    """Return the device that the manual's wiring for a Raspberry Pi uses, or the first."""
    usual = re.compile(rf"pinctrl-(bcm2835|bcm2711|rp1)|i2c-1|spidev{expander:d}\.0")
    return max(devices, key=lambda one: any(map(usual.fullmatch, (one.name, one.path.name))))


def locate(bus: str, name: str) -> Path:
    """Return where a device is now, given its lasting name or its node's."""
    for device in find_devices(bus):
        if name in (device.name, device.path.name, str(device.path)):
            return device.path
    raise PortError("device_missing", bus=bus.upper(), device=name)
