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

    The link of that name leads to the board that was plugged in last.
    """
    if not device.startswith(f"/{_BY_ID}/"):
        return []
    return [board.name for board in _sharing_serial_number(node(device))]


def unambiguous(device: str) -> str:
    """Return a unique name for the board to which this name leads now."""
    return next((twin for twin in twins(device) if node(twin) == node(device)), device)


def is_same_board(device: str, other: str) -> bool:
    """Tell whether two names certainly lead to the same board."""
    if twins(device) or twins(other):
        return False
    return (network_address(device) or node(device)) == (network_address(other) or node(other))


def could_be_same_board(device: str, other: str) -> bool:
    """Tell whether any board that a name could mean has the other name."""
    return any(is_same_board(name, other) for name in twins(device) or [device])
