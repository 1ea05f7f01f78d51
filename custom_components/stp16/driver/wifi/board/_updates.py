"""Takes a new program, beside the one that runs. The loader tries it, and falls back."""
# ruff: noqa: PTH104

import json
import os

from . import _files as files
from ._files import FOLDER

_INCOMING = FOLDER + "incoming"


def good() -> str:
    """Return the program that the loader falls back on."""
    return files.read(FOLDER + "good").decode()


def tries() -> "tuple[str, int]":
    """Return the latest update, and how often it has been tried."""
    version, _, count = files.read(FOLDER + "tries").decode().partition(" ")
    return version, int(count or 0)


def begin(running: str) -> None:
    """Clear away what earlier updates left."""
    files.remove(FOLDER + "new")
    files.remove(_INCOMING)
    files.remove_programs(running, good())


def append(data: bytes) -> None:
    """Add to a file of the new program."""
    path, chunk = data.split(b"\n", 1)
    files.append(_INCOMING + "/" + path.decode(), chunk)


def try_next(data: bytes) -> None:
    """Check what the flash holds, and have the loader try it."""
    update = json.loads(data)
    version = update["version"]
    for path, digest in update["files"].items():
        if files.digest(_INCOMING + "/" + path) != digest:
            raise ValueError("damaged")
    if version != good():
        os.rename(_INCOMING, FOLDER + version)
    latest, count = tries()
    count = count + 1 if latest == version else 1
    files.write(FOLDER + "tries", f"{version} {count}".encode())
    files.write(FOLDER + "new", version.encode())


def confirm(running: str) -> None:
    """Make the running program the one to fall back on."""
    if good() != running:
        files.write(FOLDER + "good", running.encode())
        files.remove(FOLDER + "tries")
