"""Distinguishes the path of a local serial port from the address of a port on another host."""

import re

from ..errors import InputError

_SOCKET = re.compile(
    r"socket://(?:(?P<name>[\w-]{1,63}(?:\.[\w-]{1,63})*\.?)|\[(?P<ipv6>[\w:.%]+)\])"
    r":(?P<port>\d{1,5})/?",
    re.ASCII | re.IGNORECASE,
)


def network_address(device: str) -> tuple[str, int] | None:
    """Return the host and the TCP port of a `socket://` address, or None for a local path.

    Raise InputError if `device` is neither.
    """
    if device.startswith("/") and "\0" not in device:
        return None
    found = _SOCKET.fullmatch(device)
    if not found or not 0 < int(found["port"]) <= 0xFFFF:
        raise InputError("bad_scheme", device=device)
    return (found["name"] or found["ipv6"]).lower(), int(found["port"])
