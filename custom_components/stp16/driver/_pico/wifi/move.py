"""Gives a reachable board another network, and finds out whether it has joined."""

from collections.abc import Callable, Iterable
from contextlib import closing, suppress
import secrets
import struct
from typing import Any

from ...clock import Clock
from ...errors import PortError
from ..board import protocol
from .connection import read_key
from .finder import Finder
from .prepare import JOINED, NO_NETWORK, read_network, why_not_joined

_REACH_S = 15
# A board that joins, and is not found there, comes back after two minutes.
_OUTCOME_S = 200
_RETRY_S = 1


def move(
    name: str, key: str, ssid: str, password: str, *, hosts: Callable[[], Iterable[str]]
) -> str:
    """Return the board's address on the new network. It keeps both networks, also on a failure.

    `hosts` gives the board's possible addresses, the present one first. The lights stay on.
    """
    clock = Clock()
    finders = {host: Finder(name, host, key, clock) for host in hosts()}
    _send(next(iter(finders.values())), key, _plain(ssid, password))
    deadline = clock.now() + _OUTCOME_S
    while clock.now() < deadline:
        clock.sleep(_RETRY_S)
        for host in hosts():
            address, outcome = _poll_outcome(
                finders.setdefault(host, Finder(name, host, key, clock))
            )
            if not outcome:
                continue
            if outcome["is_joined"]:
                return address
            if JOINED in (statuses := outcome["statuses"]):
                raise PortError("lost_on_network", ssid=ssid)
            raise why_not_joined(statuses, ssid, is_seen=NO_NETWORK not in statuses)
    raise PortError("wifi_unreachable", device=name, reason="it has not come back")


def _plain(ssid: str, password: str) -> bytes:
    raw_ssid, raw_password = read_network(ssid, password)
    return struct.pack(
        protocol.NETWORK_FORMAT, len(raw_ssid), raw_ssid, len(raw_password), raw_password
    )


def _send(finder: Finder, key: str, plain: bytes) -> None:
    nonce = secrets.token_bytes(protocol.NONCE_BYTES)
    data = nonce + protocol.Signer(read_key(key)).crypt(nonce, plain)
    with closing(finder.connect(_REACH_S)) as connection:
        identity = connection.identify()
        if "move" not in identity:
            raise PortError("old_program", device=identity["name"])
        if failure := connection.ask(protocol.NETWORK, 0, data).failure:
            raise PortError("board_failed", device=identity["name"], reason=failure)


def _poll_outcome(finder: Finder) -> tuple[str, dict[str, Any] | None]:
    """Return where the board is and how its move has ended, if it is in reach and can tell."""
    with suppress(PortError), closing(finder.connect()) as connection:
        return connection.host, connection.identify().get("move")
    return "", None
