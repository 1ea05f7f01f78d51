"""Prepares a Pico W over USB, and undoes that. Each function blocks, and can be repeated."""

from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import sha256
import json
import re
import secrets
from typing import Any, NamedTuple

from ...errors import InputError, PortError
from .bundle import LOADER, bundle
from .connection import KEY_BYTES
from .console import Console, console

_LONGEST_SSID, _LONGEST_PASSWORD = 32, 128
_CHUNK_BYTES = 2048
_WRITINGS = 3
_SCAN_S, _JOIN_S = 120, 240
# The radio's statuses.
NO_NETWORK, _WRONG_PASSWORD, _NO_ADDRESS, JOINED = -2, -3, 2, 3
_UNREADABLE = "\N{REPLACEMENT CHARACTER}"


class Network(NamedTuple):
    """A network that the board can hear."""

    ssid: str
    rssi: int
    secured: bool


class Inspection(NamedTuple):
    """A board that can be prepared."""

    name: str
    mac: str
    # The strongest first.
    networks: list[Network]
    # Whether it has a boot.py, or a main.py that is not ours.
    foreign_main: bool


@dataclass(frozen=True)
class Prepared:
    """A board that has joined its network."""

    name: str
    mac: str
    # The address that it was given.
    host: str
    key: str = field(repr=False)


def inspect(device: str, *, country: str = "") -> Inspection:
    """Inspect the board on a serial port, and scan for networks. Nothing is written."""
    with console(device) as board:
        foreign_main = _survey(board, device)
        heard = board.call(f"listen({_country(country)!r}, scan=True)", _SCAN_S)
    networks: dict[str, Network] = {}
    for digits, rssi, secured in heard["networks"]:
        if (ssid := _readable(digits)).strip("\0"):
            networks.setdefault(ssid, Network(ssid, rssi, secured))
    return Inspection(board_name(heard["mac"]), heard["mac"], list(networks.values()), foreign_main)


def prepare(
    device: str, ssid: str, password: str, *, country: str = "", replace_main: bool = False
) -> Prepared:
    """Give a board our program, a network and a fresh key. If it cannot join, nothing changes."""
    raw_ssid, raw_password = read_network(ssid, password)
    with console(device) as board:
        if _survey(board, device) and not replace_main:
            raise InputError("foreign_main", device=device)
        country = _country(country)
        heard = board.call(f"listen({country!r}, scan={_UNREADABLE in ssid})", _SCAN_S)
        # A name from the scan that is not UTF-8 has lost bytes on its way through a form.
        alike = [digits for digits, *_ in heard["networks"] if _readable(digits) == ssid]
        stored: dict[str, Any] = {
            "format": 1,
            "name": board_name(heard["mac"]),
            "country": country,
            "key": secrets.token_hex(KEY_BYTES),
            "ssid": alike[0] if alike else raw_ssid.hex(),
            "password": raw_password.hex(),
        }
        try:
            host = _install(board, device, stored)
        except PortError as error:
            if error.key not in ("pico_silent", "connection_silent"):
                with suppress(PortError):
                    board.call("discard()")
            raise
    return Prepared(stored["name"], heard["mac"], host, stored["key"])


def undo(device: str, unless_named: Container[str] = ()) -> str:
    """Remove all that a preparation wrote, and restore the rest. Return the name that is gone."""
    with console(device, any_version=True) as board:
        name = str(board.call("prepared_as()"))
        if name in unless_named:
            return ""
        board.call("undo()")
    return name


def read_network(ssid: str, password: str) -> tuple[bytes, bytes]:
    """Return a network's name and password as bytes, unless Wi-Fi does not allow them."""
    # A shell hands over bytes that are not UTF-8 as surrogates.
    raw_ssid, raw_password = (text.encode(errors="surrogateescape") for text in (ssid, password))
    if not 0 < len(raw_ssid) <= _LONGEST_SSID:
        raise InputError("bad_ssid")
    if len(raw_password) > _LONGEST_PASSWORD:
        raise InputError("bad_password")
    return raw_ssid, raw_password


def board_name(mac: str) -> str:
    """Return the name that a preparation gives the board with this address."""
    return "stp16-" + mac.replace(":", "")[-6:]


def _survey(board: Console, device: str) -> bool:
    """Return whether the board has the user's own boot.py or main.py."""
    if not board.call("has_storage()"):
        raise PortError("no_storage", device=device)
    return bool(board.call("foreign_files()"))


def _install(board: Console, device: str, stored: dict[str, Any]) -> str:
    """Write the files, join, and return the address. USB loses bytes as the board joins."""
    program = bundle()
    files = {f"program/{path}": source for path, source in program.files.items()}
    files |= {"main.py": LOADER.read_bytes(), "network": json.dumps(stored).encode()}
    board.call("remove(STAGED)")
    for path, content in files.items():
        _write(board, device, f"STAGED+{'/' + path!r}", content)
    joined = board.call("try_to_join()", _JOIN_S)
    if "host" not in joined:
        ssid = _readable(stored["ssid"])
        raise why_not_joined(joined["statuses"], ssid, is_seen=joined["is_seen"])
    board.call(f"commit({program.version!r})")
    return str(joined["host"])


def _write(board: Console, device: str, path: str, content: bytes) -> None:
    for _ in range(_WRITINGS):
        for start in range(0, len(content), _CHUNK_BYTES):
            board.call(f"append({path},{content[start : start + _CHUNK_BYTES]!r})")
        if board.call(f"digest({path})") == sha256(content).hexdigest():
            return
        board.call(f"remove({path})")
    raise PortError("board_failed", device=device, reason="its files arrive damaged")


def why_not_joined(statuses: list[int], ssid: str, *, is_seen: bool) -> PortError:
    """Return the error for the statuses in which the attempts to join ended."""
    if _NO_ADDRESS in statuses:
        return PortError("no_address", ssid=ssid)
    if not is_seen and _WRONG_PASSWORD not in statuses:
        return PortError("no_network", ssid=ssid)
    # A network that is there is also "not found" if it wants a password and gets none.
    if {_WRONG_PASSWORD, NO_NETWORK}.intersection(statuses):
        return PortError("wrong_password", ssid=ssid)
    return PortError("join_failed", ssid=ssid)


def _readable(digits: str) -> str:
    return bytes.fromhex(digits).decode(errors="replace")


def _country(code: str) -> str:
    return code.upper() if re.fullmatch("[A-Za-z]{2}", code) else ""
