"""The player as it goes to a board: its source, and its settings for a wiring."""

from pathlib import Path
import re

from .. import waveform
from .._planning.sockets import network_address
from ..parts import MAX_CHIPS, OUTPUTS_PER_CHIP
from ..wiring import Wiring
from .frames import records
from .messages import checksum

BOARD = Path(__file__).with_name("board")
PLAYER = BOARD / "player.py"
_QUEUE = ("queue.py", "queued_player.py")


def source() -> bytes:
    """Return the player's source. Running it only defines things."""
    return PLAYER.read_bytes()


def for_the_repl(path: Path) -> bytes:
    """Return a file without its imports of our others, which the REPL must have had first."""
    return re.sub(rb"(?m)^from \..*", b"", path.read_bytes())


def settings(wiring: Wiring) -> tuple[object, ...]:
    """Return the arguments of the player's `start`. MicroPython can read their `repr`."""
    speed_hz = wiring.speed_hz
    blank = records.translate(waveform.frame(bytes(MAX_CHIPS * OUTPUTS_PER_CHIP)), speed_hz)
    hertz = speed_hz * records.CYCLES_PER_CLOCK
    return wiring.pins, hertz, records.wake_rounds(speed_hz), blank.records


def on_the_serial_line(wiring: Wiring) -> tuple[bytes, bytes]:
    """Return the source that starts a player for a wiring, and the version that it will give."""
    player, arguments = source(), settings(wiring)
    front = None
    if network_address(wiring.device):
        player += b"".join(for_the_repl(BOARD / name) for name in _QUEUE)
        front = "QueuedPlayer"
    version = checksum(player + repr(arguments).encode())
    return player + f"main({version!r}, {arguments!r}, {front})\n".encode(), version
