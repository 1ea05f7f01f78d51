"""What the host has the board do over USB. The REPL gets it after the files that it imports."""
# mypy: disable-error-code="attr-defined"
# ruff: noqa: PTH104, PTH123

from binascii import hexlify
import json
import os
import time

from .files import FOLDER, exists, read, remove, remove_programs, write
from .radio import Radio

MAIN, COPY = "main.py", "main.py.before-stp16"
# All that a preparation writes is here, until the board has joined with it.
STAGED = FOLDER + "staged"
_MARK = b"# stp16 loader"
_ATTEMPTS, _ATTEMPT_MS = 4, 15_000
# So many fit the host's buffer, even with the longest names.
_MOST_NETWORKS = 40


def main_py() -> str:
    """Tell whose main.py the board has: "none", "ours" or "foreign"."""
    if not exists(MAIN):
        return "none"
    with open(MAIN, "rb") as file:
        return "ours" if file.read(len(_MARK)) == _MARK else "foreign"


def has_storage() -> bool:
    """Tell whether a file system is mounted."""
    try:
        return bool(os.statvfs("/")[2])
    except OSError:
        return False


def listen(country: str, *, scan: bool) -> "dict[str, object]":
    """Return the radio's address, and each network's name in hex, strength and lock."""
    radio = Radio({"name": "stp16", "country": country, "password": ""})
    try:
        radio.start()
        found = sorted(radio.wlan.scan() if scan else [], key=lambda one: -one[3])[:_MOST_NETWORKS]
        networks = [(hexlify(one[0]).decode(), one[3], bool(one[4])) for one in found]
        return {"mac": radio.mac(), "networks": networks}
    finally:
        radio.stop()


def try_to_join() -> "dict[str, object]":
    """Return the address that the network gives, or else how each attempt ended."""
    stored = json.loads(read(STAGED + "/network"))
    radio, statuses = Radio(stored), []
    try:
        radio.start()
        for attempt in range(_ATTEMPTS):
            radio.join(attempt)
            started = time.ticks_ms()
            while radio.wlan.status() >= 0 and not radio.wlan.isconnected():
                if time.ticks_diff(time.ticks_ms(), started) > _ATTEMPT_MS:
                    break
                time.sleep_ms(100)
            if radio.wlan.isconnected():
                return {"host": radio.wlan.ifconfig()[0]}
            statuses.append(radio.wlan.status())
        seen = [hexlify(one[0]).decode() for one in radio.wlan.scan()]
        return {"statuses": statuses, "is_seen": stored["ssid"] in seen}
    finally:
        radio.stop()


def commit(version: str) -> None:
    """Put the staged files in place. No step loses somebody's main.py."""
    for name in ("new", "tries", "picture"):
        remove(FOLDER + name)
    remove(FOLDER + version)
    os.rename(STAGED + "/program", FOLDER + version)
    write(FOLDER + "good", version.encode())
    os.rename(STAGED + "/network", FOLDER + "network")
    if main_py() == "foreign":
        _copy_aside()
    os.rename(STAGED + "/" + MAIN, MAIN)
    remove(STAGED)
    remove_programs(version)


def discard() -> None:
    """Remove what a failed preparation wrote."""
    remove(STAGED if read(FOLDER + "network") else FOLDER[:-1])


def prepared_as() -> str:
    """Return the name that a preparation gave the board, if any."""
    return str(json.loads(read(FOLDER + "network") or b"{}").get("name", ""))


def undo() -> None:
    """Put the former main.py back, unless there is a newer one, and remove all of ours."""
    whose = main_py()
    if whose != "foreign" and exists(COPY):
        os.rename(COPY, MAIN)
    elif whose == "ours":
        remove(MAIN)
    remove(FOLDER[:-1])


def _copy_aside() -> None:
    """Move somebody's main.py to COPY. An older copy gets a number."""
    if exists(COPY):
        number = 1
        while exists(f"{COPY}.{number}"):
            number += 1
        os.rename(COPY, f"{COPY}.{number}")
    os.rename(MAIN, COPY)
