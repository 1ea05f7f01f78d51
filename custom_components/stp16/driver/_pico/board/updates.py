"""Stores a new program beside the running one. The loader tries it, and falls back if it fails."""
# ruff: noqa: PTH104

import json
import os

from . import files
from .files import FOLDER
from .protocol import REHEARSAL

_INCOMING = FOLDER + "incoming"
_MANIFEST = _INCOMING + "/manifest"


def good() -> str:
    """Return the program that the loader falls back on."""
    return files.read(FOLDER + "good").decode()


def tries() -> "tuple[str, int]":
    """Return the latest update, and how often it has been tried."""
    version, _, count = files.read(FOLDER + "tries").decode().partition(" ")
    return version, int(count or 0)


def begin(running: str, manifest: bytes) -> bytes:
    """Remove what other updates have left. Return this update's missing files, as JSON."""
    files.remove(FOLDER + "new")
    files.remove_programs(running, good())
    if files.read(_MANIFEST) != manifest:
        files.remove(_INCOMING)
        files.append(_MANIFEST, manifest)
    return json.dumps(_lacking(json.loads(manifest)["files"])).encode()


def append(data: bytes) -> None:
    """Add to a file of the new program."""
    path, chunk = data.split(b"\n", 1)
    files.append(_INCOMING + "/" + path.decode(), chunk)


def try_next(*, is_counted: bool) -> None:
    """Check the new program's files, and tell the loader to try it."""
    manifest = json.loads(files.read(_MANIFEST))
    version = manifest["version"]
    if _lacking(manifest["files"]):
        raise ValueError("damaged")
    if version != good():
        os.rename(_INCOMING, FOLDER + version)
    if is_counted:
        latest, count = tries()
        count = count + 1 if latest == version else 1
        files.write(FOLDER + "tries", f"{version} {count}".encode())
    files.write(FOLDER + "new", version.encode())


def undo_rehearsal() -> bool:
    """Tell whether the loader would now run a rehearsal, and if so, remove the rehearsal."""
    program = FOLDER + REHEARSAL
    if files.read(FOLDER + "new") != REHEARSAL.encode() or not files.exists(program):
        return False
    files.remove(FOLDER + "new")
    files.remove(program)
    return True


def confirm(running: str) -> None:
    """Make the running program the one to fall back on."""
    files.write(FOLDER + "good", running.encode())
    files.remove(FOLDER + "tries")


def _lacking(digests: "dict[str, str]") -> "list[str]":
    """Return the paths of the files that are missing or incomplete, and remove the latter."""
    lacking = []
    for path, digest in digests.items():
        file = _INCOMING + "/" + path
        if not files.exists(file) or files.digest(file) != digest:
            files.remove(file)
            lacking.append(path)
    return lacking
