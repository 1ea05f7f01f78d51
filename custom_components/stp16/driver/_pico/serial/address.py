"""Where a Pico is: on a serial port of this host, or behind ser2net on another."""

from pathlib import Path

from ..._planning.sockets import network_address
from ...ports import devices
from ...ports.devices import _BY_ID, _sharing_serial_number


def node(device: str) -> Path:
    """Return the file that a path leads to, through any links."""
    return (devices.ROOT / device.lstrip("/")).resolve()


def twins(device: str) -> list[str]:
    """Return the boards that a name by serial number could mean, if there are several.

    Its link leads to whichever was plugged in last.
    """
    if not device.startswith(f"/{_BY_ID}/"):
        return []
    return [board.name for board in _sharing_serial_number(node(device))]


def unambiguous(device: str) -> str:
    """Return a name that only the board has to which this one leads now."""
    return next((twin for twin in twins(device) if node(twin) == node(device)), device)


def is_same_board(device: str, other: str) -> bool:
    """Tell whether two names surely lead to one place, however each is spelt."""
    if twins(device) or twins(other):
        return False
    return (network_address(device) or node(device)) == (network_address(other) or node(other))


def could_be_same_board(device: str, other: str) -> bool:
    """Tell whether any board that a name could mean has the other name."""
    return any(is_same_board(one, other) for one in twins(device) or [device])
