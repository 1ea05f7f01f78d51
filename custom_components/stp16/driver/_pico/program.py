"""The board's program in the form in which it is sent, and its settings for a wiring."""

from pathlib import Path
import re

from .. import waveform
from ..parts import MAX_CHIPS, OUTPUTS_PER_CHIP
from ..wiring import Wiring
from .frames import records
from .messages import checksum

BOARD = Path(__file__).with_name("board")
# The program for a serial line. Each file comes after those that it imports.
_ON_THE_SERIAL_LINE = (
    *("queue.py", "memory.py", "health.py", "player.py"),
    *("commands.py", "queued_player.py", "serial_line.py"),
)
_FOR_INPUTS = ("motion.py", "inputs.py", "strip.py", "painter.py", "reports.py", "standalone.py")
_COMMENTS = re.compile(rb'(?ms)^ *#[^\n]*|^ *""".*?"""')
_INDENT = re.compile(rb"(?m)^ +")
_OWN_IMPORTS = re.compile(rb"(?m)^from \.\S* import (\([^)]*\)|[^\n]*)")


def without_comments(path: Path) -> bytes:
    """Return a file without comments and docstrings, and with short indents.

    The LEDs are dark while the program is sent and compiled, so it should be short. Lines keep
    their numbers, for tracebacks.
    """
    code = _COMMENTS.sub(_empty_lines, path.read_bytes())
    return _INDENT.sub(lambda found: b" " * (len(found[0]) // 4), code)


def for_the_repl(path: Path) -> bytes:
    """Return a file without comments or imports of our other files. Send those files first."""
    return _OWN_IMPORTS.sub(_empty_lines, without_comments(path))


def _empty_lines(found: re.Match[bytes]) -> bytes:
    return b"\n" * found[0].count(b"\n")


def source() -> bytes:
    """Return the program for a serial line. Running it only defines things."""
    return b"".join(for_the_repl(BOARD / name) for name in _ON_THE_SERIAL_LINE)


def for_inputs() -> list[bytes]:
    """Return the files to send on a serial line when the board gets its first input."""
    return [for_the_repl(BOARD / name) for name in _FOR_INPUTS]


def settings(wiring: Wiring) -> tuple[object, ...]:
    """Return the arguments of the player's `start`. MicroPython can read their `repr`."""
    speed_hz = wiring.speed_hz
    blank = records.translate(waveform.frame(bytes(MAX_CHIPS * OUTPUTS_PER_CHIP)), speed_hz)
    hertz = speed_hz * records.CYCLES_PER_CLOCK
    return wiring.pins, hertz, records.wake_rounds(speed_hz), blank.records


def on_the_serial_line(wiring: Wiring) -> tuple[bytes, bytes]:
    """Return the source that starts a player for a wiring, and the version that it will report."""
    player, arguments = source(), settings(wiring)
    version = checksum(b"".join([player, *for_inputs(), repr(arguments).encode()]))
    return player + f"main({version!r}, {arguments!r})\n".encode(), version
