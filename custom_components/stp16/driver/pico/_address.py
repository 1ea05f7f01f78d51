"""Where a Pico is: on a serial port of this host, or behind ser2net on another."""

from pathlib import Path
import re

from ..errors import InputError
from ..ports import devices

_SOCKET = re.compile(
    r"socket://(?:(?P<name>[\w-]{1,63}(?:\.[\w-]{1,63})*\.?)|\[(?P<ipv6>[\w:.%]+)\])"
    r":(?P<port>\d{1,5})/?",
    re.ASCII | re.IGNORECASE,
)


def network_address(device: str) -> tuple[str, int] | None:
    """Return the host and the port, or None for a path. Refuse anything else."""
    if device.startswith("/") and "\0" not in device:
        return None
    found = _SOCKET.fullmatch(device)
    if not found or not 0 < int(found["port"]) <= 0xFFFF:
        raise InputError("bad_scheme", device=device)
    return (found["name"] or found["ipv6"]).lower(), int(found["port"])


def node(device: str) -> Path:
    """Return the file that a path leads to, through any links."""
    return (devices.ROOT / device.lstrip("/")).resolve()


def is_same_board(device: str, other: str) -> bool:
    """Tell whether two names lead to one place, however each is spelt."""
    return (network_address(device) or node(device)) == (network_address(other) or node(other))
