"""The program as it goes to a board: the same files as here, in the same folders."""

from hashlib import sha256
import json
from pathlib import Path
from typing import NamedTuple

DRIVER = Path(__file__).parents[1]
LOADER = DRIVER / "wifi/board/_loader.py"

# These settle what the host's data means. A board that has the same can be driven.
_DIALECT = ("pico/_player.py", "pico/ahead/_queue.py", "wifi/_protocol.py")
_OTHERS = ("_door", "_files", "_main", "_radio", "_server", "_stage", "_updates")
# The loader imports the folder, and calls `run`.
_ENTRY = """from .wifi.board import _main
def run(alive):
    _main.run(alive, {version!r}, {dialect!r})
"""


class Bundle(NamedTuple):
    """A program."""

    # Also the name of its folder.
    version: str
    dialect: str
    files: dict[str, bytes]

    def manifest(self) -> bytes:
        """Return the data of BEGIN."""
        digests = {path: sha256(source).hexdigest() for path, source in self.files.items()}
        return json.dumps({"version": self.version, "files": digests}).encode()


def sources() -> dict[str, bytes]:
    """Return the files of this release's program, by their paths."""
    paths = (*_DIALECT, *(f"wifi/board/{name}.py" for name in _OTHERS))
    return {path: (DRIVER / path).read_bytes() for path in paths}


def bundle() -> Bundle:
    """Return this release's program."""
    files = sources()
    version = "v" + _digest(list(files.values()))
    dialect = _digest([files[path] for path in _DIALECT])
    entry = _ENTRY.format(version=version, dialect=dialect).encode()
    return Bundle(version, dialect, files | {"__init__.py": entry})


def _digest(parts: list[bytes]) -> str:
    return sha256(b"\0".join(parts)).hexdigest()[:12]
