"""The program of a Pico W, in the form in which it is stored on the board."""

from hashlib import sha256
import json
from typing import NamedTuple

from ..board.protocol import REHEARSAL
from ..program import BOARD, without_comments

LOADER = BOARD / "loader.py"

_NOT_IN_A_PROGRAM = ("__init__.py", "installer.py", "loader.py", "serial_line.py")
# The loader imports the folder, and calls `run`.
_ENTRY = """from . import startup
def run(alive):
    startup.run(alive, {version!r})
"""


class Bundle(NamedTuple):
    """A program: its name and its files."""

    # This is also the name of the program's folder.
    version: str
    files: dict[str, bytes]

    def manifest(self) -> bytes:
        """Return the data of BEGIN."""
        digests = {path: sha256(source).hexdigest() for path, source in self.files.items()}
        return json.dumps({"version": self.version, "files": digests}).encode()


def rehearsal() -> Bundle:
    """Return the test update. It takes two messages, and ends at once if it is ever run."""
    return Bundle(REHEARSAL, {"__init__.py": b"def run(alive): pass\n" + b"#\n" * 2000})


def sources() -> dict[str, bytes]:
    """Return the files of this release's program, by their paths."""
    paths = sorted(BOARD.glob("*.py"))
    return {
        path.name: without_comments(path) for path in paths if path.name not in _NOT_IN_A_PROGRAM
    }


def bundle() -> Bundle:
    """Return this release's program."""
    files = sources()
    version = "v" + sha256(b"\0".join(files.values())).hexdigest()[:12]
    entry = _ENTRY.format(version=version).encode()
    return Bundle(version, files | {"__init__.py": entry})
