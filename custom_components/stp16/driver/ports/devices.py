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
_PI_5_BOOT_FLASH = r"107d004000\.spi:\d+"
_PI_5_STATUS_LED = r"107d517a80\.pwm"
_PI_HDMI = r"(3f805000|fef04500|fef09500|107d508200|107d508280)\.i2c"
# A Raspberry Pi has these even while every bus of its header is off.
_INTERNAL = re.compile(f"{_PI_5_BOOT_FLASH}|{_PI_5_STATUS_LED}|{_PI_HDMI}")
_HEADER = re.compile(
    r"pinctrl-(bcm2835|bcm2711|rp1)|i2c-1|spidev0\.0|(3f20c000|fe20c000|1f00098000)\.pwm"
)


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


def _multiplexers(node: str) -> tuple[str, str]:
    """Return the bus that an I2C bus branches from, and the way from there. Both may be empty."""
    root, way = "", ""
    adapter = (ROOT / "sys/class/i2c-dev" / node).resolve().parents[1]
    while (link := adapter / "mux_device").exists():
        mux = link.resolve()
        channels = (one.name for one in mux.glob("channel-*") if one.resolve() == adapter)
        # A chip goes by its bus's number and its address, such as 1-0070.
        chip = re.fullmatch(r"\d+-([0-9a-f]{4})", mux.name)
        name = f"mux-{int(chip[1], 16):#x}" if chip else mux.name
        way = f"/{name}/{next(channels, adapter.name)}{way}"
        adapter = adapter.parent
        root = adapter.name
    return root, way


def _survey(bus: str) -> dict[str, Device]:
    """Return every device, by its controller's name and its place among that one's devices.

    Chains are stored under those names too, but a multiplexer's buses change their places.
    """
    seen: Counter[str] = Counter()
    found = {}
    for name, path in BUSES[bus]():
        seen[name] += 1
        ordinal = name if seen[name] == 1 else f"{name}/{seen[name]}"
        found[ordinal] = Device(ordinal, path)
    if bus == "i2c":
        names = {path.name: name for name, path in found.values()}
        for ordinal, path in list(found.values()):
            root, way = _multiplexers(path.name)
            if way:
                found[ordinal] = Device(names.get(root, root) + way, path)
    return {ordinal: device for ordinal, device in found.items() if device.path.exists()}


def find_devices(bus: str) -> list[Device]:
    """List the devices of one kind that a chain can be wired to. Nothing is sent on any bus."""
    return [device for device in _survey(bus).values() if not _INTERNAL.fullmatch(device.name)]


def likeliest(devices: list[Device], *, expander: bool = False) -> Device:  # noqa: ARG001
    """Return the device that the manual's wiring for a Raspberry Pi uses, or the first.

    That is the same one with or without an expander.
    """
    return max(devices, key=lambda one: any(map(_HEADER.fullmatch, (one.name, one.path.name))))


def _identify(bus: str, name: str) -> Device:
    """Return the device that goes by a name of any kind."""
    for ordinal, device in _survey(bus).items():
        if name in (device.name, ordinal, device.path.name, str(device.path)):
            return device
    raise PortError("device_missing", bus=bus.upper(), device=name or "for this wiring")


def locate(bus: str, name: str) -> Path:
    """Return where a device is now, given its lasting name or its node's."""
    device = _identify(bus, name)
    if re.fullmatch(_PI_5_BOOT_FLASH, device.name):
        raise PortError("boot_flash", device=device.path.name)
    return device.path
