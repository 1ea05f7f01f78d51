"""Where a Pico is: on a serial port of this host, or behind ser2net on another."""

from pathlib import Path

from .._sockets import network_address
from ..ports import devices

__all__ = ["is_same_board", "network_address", "node"]


def node(device: str) -> Path:
    """Return the file that a path leads to, through any links."""
    return (devices.ROOT / device.lstrip("/")).resolve()


def is_same_board(device: str, other: str) -> bool:
    """Tell whether two names lead to one place, however each is spelt."""
    return (network_address(device) or node(device)) == (network_address(other) or node(other))
