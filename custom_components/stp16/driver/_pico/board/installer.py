"""The functions that prepare a Pico W. The host sends them to the REPL, and calls them there."""
# ruff: noqa: PTH104, PTH123

from binascii import hexlify
import json
import os
import time

from .files import FOLDER, NETWORK, exists, read, remove, remove_programs, write
from .radio import JOINED, Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

# A boot.py runs before the loader, and may wait for a network or take the pins.
MAIN, BOOT = "main.py", "boot.py"
_ASIDE = ".before-stp16"
# A preparation keeps all its files here until the board has joined the network.
STAGED = FOLDER + "staged"
_MARK = b"# stp16 loader"
# This many networks fit in the host's buffer, even with the longest names.
_MOST_NETWORKS = 40


def foreign_files() -> "list[str]":
    """Return which of boot.py and main.py exist and belong to the user."""
    return [name for name in (BOOT, MAIN) if exists(name) and not _is_ours(name)]


def has_storage() -> bool:
    """Tell whether a file system is mounted."""
    try:
        return bool(os.statvfs("/")[2])
    except OSError:
        return False


def listen(country: str, *, scan: bool) -> "dict[str, object]":
    """Return the radio's address, and each network's name in hex, signal and security."""
    radio = Radio("stp16", country)
    try:
        radio.start()
        found = sorted(radio.wlan.scan() if scan else [], key=lambda entry: -entry[3])[
            :_MOST_NETWORKS
        ]
        networks = [(hexlify(entry[0]).decode(), entry[3], bool(entry[4])) for entry in found]
        return {"mac": radio.mac(), "networks": networks}
    finally:
        radio.stop()


def try_to_join() -> "dict[str, object]":
    """Return the address that the network gives, or else how each attempt ended."""
    stored = json.loads(read(STAGED + "/network"))
    radio, statuses = Radio(stored["name"], stored["country"]), []

    def attempts() -> "Iterator[None]":
        for way in radio.ways_to_join(stored["ssid"], stored["password"]):
            statuses.append((yield from radio.try_to_join(way)))
            if JOINED in statuses:
                stored["security"] = way[2]
                return

    try:
        radio.start()
        for _ in attempts():
            time.sleep_ms(100)
        if JOINED in statuses:
            write(STAGED + "/network", json.dumps(stored).encode())
            return {"host": radio.wlan.ifconfig()[0]}
        seen = [hexlify(entry[0]).decode() for entry in radio.wlan.scan()]
        return {"statuses": statuses, "is_seen": stored["ssid"] in seen}
    finally:
        radio.stop()


def commit(version: str) -> None:
    """Put the staged files in place. A power cut at any moment keeps the user's program."""
    for name in ("new", "tries", "picture", "inputs", "short_lives", "self_resets", "crash"):
        remove(FOLDER + name)
    remove(FOLDER + version)
    os.rename(STAGED + "/program", FOLDER + version)
    write(FOLDER + "good", version.encode())
    os.rename(STAGED + "/network", NETWORK)
    for name in foreign_files():
        _set_aside(name)
    os.rename(STAGED + "/" + MAIN, MAIN)
    remove(STAGED)
    remove_programs(version)


def discard() -> None:
    """Remove what a failed preparation wrote."""
    remove(STAGED if read(NETWORK) else FOLDER[:-1])


def prepared_as() -> str:
    """Return the name that a preparation gave the board, if any."""
    return str(json.loads(read(NETWORK) or b"{}").get("name", ""))


def undo() -> None:
    """Remove our files. Put the user's boot.py and main.py back, unless newer ones exist."""
    if exists(MAIN) and _is_ours(MAIN):
        remove(MAIN)
    for name in (BOOT, MAIN):
        if exists(name + _ASIDE) and not exists(name):
            os.rename(name + _ASIDE, name)
    remove(FOLDER[:-1])


def _is_ours(name: str) -> bool:
    with open(name, "rb") as file:
        return file.read(len(_MARK)) == _MARK


def _set_aside(name: str) -> None:
    """Rename a file of the user's. If an older copy exists, that copy gets a number."""
    copy = name + _ASIDE
    if exists(copy):
        number = 1
        while exists(f"{copy}.{number}"):
            number += 1
        os.rename(copy, f"{copy}.{number}")
    os.rename(name, copy)
