"""Finds the host's devices, and gives them lasting names.

The kernel's numbers, as in `spidev0.0` or `i2c-1`, can change after an update or a reboot. So a
chain stores a *lasting name*, which is based on the device's controller or on its label.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
import re
from typing import NamedTuple

from ..errors import PortError
from .base import named_errors

ROOT = Path("/")

_BY_ID, _BY_PATH = "dev/serial/by-id", "dev/serial/by-path"
_PI_HEADER_CHIP = r"pinctrl-(bcm2835|bcm2711|rp1)"

_PI_5_FAN = "1f0009c000.pwm"
_PI_5_BOOT_FLASH = r"107d004000\.spi:\d+"
_PI_5_STATUS_LED = r"107d517a80\.pwm"
_PI_HDMI = r"(3f805000|fef04500|fef09500|107d508200|107d508280)\.i2c"
_PI_INNER_GPIO = r"raspberrypi-exp-gpio|brcmvirt-gpio|gpio-brcmstb@.*"
# A Raspberry Pi uses these devices internally. They exist even if all header buses are off.
_INTERNAL = re.compile(f"{_PI_5_BOOT_FLASH}|{_PI_5_STATUS_LED}|{_PI_HDMI}|{_PI_INNER_GPIO}")
_HEADER = re.compile(rf"{_PI_HEADER_CHIP}|i2c-1|spidev0\.0|(3f20c000|fe20c000|1f00098000)\.pwm")


class Device(NamedTuple):
    """A GPIO chip, SPI device, I2C bus, PWM controller or serial port."""

    name: str
    path: Path

    @property
    def label(self) -> str:
        """The node's name and the lasting name, for a list that the user chooses from."""
        return f"{self.path.name} ({self.name})"


def _numbered(folder: str, pattern: str) -> list[Path]:
    paths = (ROOT / folder).glob(pattern)
    return sorted(paths, key=lambda path: [int(number) for number in re.findall(r"\d+", path.name)])


def _controller(entry: Path) -> str:
    """Return the name of a sysfs entry's nearest parent that has no bus number in its name."""
    numbered = re.compile(r"spi_master|spidev|spi[\d.]+|i2c-dev|i2c-\d+|pwm")
    return next(up.name for up in entry.resolve().parents if not numbered.fullmatch(up.name))


def _gpio() -> Iterator[Device]:
    for path in _numbered("dev", "gpiochip*"):
        import gpiod  # noqa: PLC0415

        # Skip links. Raspberry Pi OS links a chip's old number to its new number.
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


def _serial_numbers() -> dict[Path, str]:
    """Return the serial number of each board that has MicroPython's USB ids, by device node."""
    numbers = {}
    for entry in _numbered("sys/class/tty", "ttyACM*"):
        usb = (entry / "device").resolve().parent
        vendor, product, number = (
            _read(usb / name) for name in ("idVendor", "idProduct", "serial")
        )
        if (vendor, product) == ("2e8a", "0005"):
            numbers[ROOT / "dev" / entry.name] = number or entry.name
    return numbers


def _read(attribute: Path) -> str:
    """Return a sysfs attribute, or an empty string if the device has just been unplugged."""
    try:
        return attribute.read_text().strip()
    except OSError:
        return ""


def _board(node: Path, folder: str) -> Device:
    """Return a board, named after udev's link to it in `folder` if there is such a link."""
    links = (link for link in sorted((ROOT / folder).glob("*")) if link.resolve() == node.resolve())
    return Device(f"/{next(links, node).relative_to(ROOT)}", node)


def _serial() -> Iterator[Device]:
    """Yield the boards, named by serial number, or by USB socket if they share a number."""
    numbers = _serial_numbers()
    boards_with = Counter(numbers.values())
    for node, number in numbers.items():
        yield _board(node, _BY_ID if boards_with[number] == 1 else _BY_PATH)


def _sharing_serial_number(target: Path) -> list[Device]:
    """Return all boards that have the same serial number as the board at `target`.

    `target` is a resolved path. The list is empty if the serial number is unique.
    """
    numbers = _serial_numbers()
    wanted = [number for node, number in numbers.items() if node.resolve() == target]
    nodes = [node for node, number in numbers.items() if number in wanted]
    return [_board(node, _BY_PATH) for node in nodes] if len(nodes) > 1 else []


BUSES = {"gpio": _gpio, "spi": _spi, "i2c": _i2c, "pwm": _pwm, "serial": _serial}


def _multiplexers(node: str) -> tuple[str, str]:
    """Return the bus from which an I2C bus branches, and the path through the multiplexers.

    Both are empty if the bus is not behind a multiplexer.
    """
    root, way = "", ""
    adapter = (ROOT / "sys/class/i2c-dev" / node).resolve().parents[1]
    while (link := adapter / "mux_device").exists():
        mux = link.resolve()
        channels = (path.name for path in mux.glob("channel-*") if path.resolve() == adapter)
        # The kernel names a chip after its bus number and its address, such as 1-0070.
        chip = re.fullmatch(r"\d+-([0-9a-f]{4})", mux.name)
        name = f"mux-{int(chip[1], 16):#x}" if chip else mux.name
        way = f"/{name}/{next(channels, adapter.name)}{way}"
        adapter = adapter.parent
        root = adapter.name
    return root, way


def _unique_names(devices: Iterable[Device]) -> dict[Path, str]:
    """Return a unique name for each device. A repeated name gets "/2", "/3" and so on."""
    seen: Counter[str] = Counter()
    names = {}
    for name, path in devices:
        seen[name] += 1
        names[path] = name if seen[name] == 1 else f"{name}/{seen[name]}"
    return names


def _multiplexed(buses: list[Device]) -> dict[Path, str]:
    """Return the lasting names of the I2C buses that are behind a multiplexer."""
    ways = {bus.path: _multiplexers(bus.path.name) for bus in buses}
    # Count only the real buses. A multiplexer's buses may have lower numbers than their parent.
    trunks = _unique_names(bus for bus in buses if ways[bus.path] == ("", ""))
    return {path: trunks[path.with_name(root)] + way for path, (root, way) in ways.items() if way}


def _all_devices(bus: str) -> dict[str, Device]:
    """Return every device of one kind, by the name that `_unique_names` gives it.

    That is usually the lasting name. It differs for a bus behind a multiplexer, whose position in
    the count can change. Chains may be stored under either name.
    """
    devices = list(BUSES[bus]())
    lasting = _multiplexed(devices) if bus == "i2c" else {}
    return {
        ordinal: Device(lasting.get(path, ordinal), path)
        for path, ordinal in _unique_names(devices).items()
        if path.exists()
    }


def find_devices(bus: str) -> list[Device]:
    """List the devices of one kind that a chain can be wired to. Nothing is sent on any bus."""
    return [device for device in _all_devices(bus).values() if not _INTERNAL.fullmatch(device.name)]


def _enabled_controllers() -> list[str]:
    """Return the controllers that the device tree enables, even those without a device node."""
    folders = (ROOT / "sys/bus" / bus / "devices" for bus in ("platform", "amba"))
    return [entry.name for folder in folders for entry in folder.glob("*")]


def likeliest(devices: list[Device], *, expander: bool = False) -> Device:  # noqa: ARG001
    """Return the device that the manual's wiring uses on a Raspberry Pi, or else the first.

    `expander` has no effect. It is kept for existing callers.
    """
    return max(
        devices, key=lambda device: any(map(_HEADER.fullmatch, (device.name, device.path.name)))
    )


def _identify(bus: str, name: str) -> Device:
    """Return the device with this name, which may be a lasting name, a node's name or a path."""
    for ordinal, device in _all_devices(bus).items():
        node = f"/{device.path.relative_to(ROOT)}"
        if name in (device.name, ordinal, device.path.name, str(device.path), node):
            return device
    raise PortError("device_missing", bus=bus.upper(), device=name or "for this wiring")


def locate(bus: str, name: str) -> Path:
    """Return the present path of a device, given its lasting name or its node's name."""
    device = _identify(bus, name)
    if re.fullmatch(_PI_5_BOOT_FLASH, device.name):
        raise PortError("boot_flash", device=device.path.name)
    return device.path
