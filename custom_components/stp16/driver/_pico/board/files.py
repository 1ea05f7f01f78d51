"""The files of a Pico W. After a power cut, each file has either its old or its new content.

This is version 1 of the folder, which every later program must be able to read:

    network     JSON: `format`, `name`, `country`, and in hex `key`, `ssid` and `password`;
                optionally `security`, and as `spare` the name and password of another network
    good, new   the names of programs, for the loader
    tries       the name of the latest update, a space, and how often it has been tried
    starts      the number of starts, so that no nonce is ever used twice
    short_lives one byte for each brown-out reset in a row: see `supply.py`
    self_resets one byte for each reset that the board has given itself: see `resets.py`
    crash       the last crash: see `resets.py`
    timed_out   an empty file, if the lights had timed out when the board reset itself
    picture     what to show after a power cut: see `playback.py`
    inputs      the SETUP of `commands.py`, if the board has inputs
    v<hash>/    a program
    incoming/   the part of an update that has arrived
"""
# ruff: noqa: PTH102, PTH104, PTH106, PTH107, PTH116, PTH123, PTH208

from binascii import hexlify
from hashlib import sha256
import os

FOLDER = "stp16_wifi/"
NETWORK = FOLDER + "network"
_IS_FOLDER = 0x4000


def exists(path: str) -> bool:
    """Tell whether there is such a file or folder."""
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def read(path: str) -> bytes:
    """Return a file's bytes, or empty bytes if the file is missing."""
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError:
        return b""


def write(path: str, data: bytes) -> None:
    """Replace a file in one step."""
    with open(FOLDER + "draft", "wb") as file:
        file.write(data)
    os.rename(FOLDER + "draft", path)


def write_if_possible(path: str, data: bytes) -> bool:
    """Replace a file, and return whether that worked. A full board must still give light."""
    try:
        write(path, data)
    except OSError:
        return False
    return True


def append(path: str, data: "bytes | memoryview") -> None:
    """Add data to a file. Create the file and its folders if they are missing."""
    parts = path.split("/")
    for count in range(1, len(parts)):
        folder = "/".join(parts[:count])
        if not exists(folder):
            os.mkdir(folder)
    with open(path, "ab") as file:
        file.write(data)


def remove(path: str) -> None:
    """Remove a file or a whole folder, if it exists."""
    if not exists(path):
        return
    if os.stat(path)[0] & _IS_FOLDER:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)


def remove_programs(*kept: str) -> None:
    """Remove all programs except these."""
    for name in os.listdir(FOLDER[:-1]):
        if name.startswith("v") and name not in kept:
            remove(FOLDER + name)


def digest(path: str) -> str:
    """Return a file's SHA-256, in hex."""
    hashed = sha256()
    with open(path, "rb") as file:
        while chunk := file.read(1024):
            hashed.update(chunk)
    return hexlify(hashed.digest()).decode()
