"""The program as it goes to a board."""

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
    """A program."""

    # Also the name of its folder.
    version: str
    files: dict[str, bytes]

    def manifest(self) -> bytes:
        """Return the data of BEGIN."""
        digests = {path: sha256(source).hexdigest() for path, source in self.files.items()}
        return json.dumps({"version": self.version, "files": digests}).encode()


def rehearsal() -> Bundle:
    """Return an update that takes two messages. If a power cut has it run, it ends at once."""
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
