"""The messages between the host and the player on a serial line.

Each message is one line of base64 that starts with its CRC-32. So after noise or half a message,
the next line is understood again. No byte of a message is a control key, and a REPL reads a request
as a comment.

    request: # CRC, serial number, command, a 16-bit number, data
    reply:   ! CRC, the request's CRC, the flags SHOWING and FAILED, the result

A bare `!` asks for the request again. This framing, HELLO and QUIT must never change. They are how
a host recognises a player of another version, and leaves it to its owner or ends it.
"""

from binascii import a2b_base64, b2a_base64, crc32
from enum import IntEnum
import re
import struct
from typing import NamedTuple

from .board.protocol import FAILED, SHOWING

REPLY = re.compile(rb"\n!(?P<reply>[^\n]*)(?=\n)")
# The version, the board's id, and whether it is held. The owner's name follows.
_GREETING = struct.Struct("<4s8s?")


class Opcode(IntEnum):
    """The commands of the player."""

    # The number is a `Claim`, the data an owner's name, and the result a `Greeting`.
    HELLO = 0
    QUIT = 1
    # Repeat a picture. Go dark after the number of seconds without a request, unless it is 0.
    SHOW = 2
    # Play the records once. The number says how many words of samples the result has.
    PLAY = 3
    # Make the frames of later pictures by this schedule.
    SCHEDULE = 4
    # The result is described in `board/health.py`. The number 1 says that the crash is logged.
    HEALTH = 25


class Claim(IntEnum):
    """What a host wants when it greets a player. Each later request renews the claim."""

    LOOK = 0
    # Take the player, unless another owner holds it.
    ASK = 1
    TAKE = 2
    RELEASE = 3


class Greeting(NamedTuple):
    """The state of a player before the claim."""

    showing: bool
    version: bytes
    # The latest owner. It is None for an old player, which knows no owners.
    owner: str | None = None
    # Whether that owner has been heard in the last 10 s, and has not released the player.
    held: bool = False
    board: str = ""


class FramedRequest(NamedTuple):
    """A request, ready to send."""

    line: bytes
    tag: bytes


class Reply(NamedTuple):
    """A reply that arrived whole."""

    # The tag of its request.
    tag: bytes
    showing: bool
    result: bytes
    # The board's reason, if the request failed.
    failure: str | None = None


def request(serial: int, command: Opcode, number: int = 0, records: bytes = b"") -> FramedRequest:
    """Return a request."""
    body = struct.pack("<BBH", serial % 256, command, number) + records
    tag = checksum(body)
    return FramedRequest(b"\n#" + b2a_base64(tag + body), tag)


def read_reply(found: re.Match[bytes]) -> Reply | None:
    """Return the reply in a match of REPLY, or None if the request must be sent again."""
    try:
        message = a2b_base64(found["reply"])
    except ValueError:
        return None
    if len(message) < 9 or message[:4] != checksum(message[4:]):
        return None
    flags, result = message[8], message[9:]
    failure = result.decode("ascii", "replace") if flags & FAILED else None
    return Reply(message[4:8], bool(flags & SHOWING), result, failure)


def read_greeting(reply: Reply) -> Greeting:
    """Return what the reply to HELLO says."""
    if len(reply.result) < _GREETING.size:
        return Greeting(reply.showing, reply.result)
    version, board, held = _GREETING.unpack_from(reply.result)
    owner = reply.result[_GREETING.size :].decode(errors="replace")
    return Greeting(reply.showing, version, owner, held, board.hex())


def checksum(data: bytes) -> bytes:
    """Return the four bytes at the start of a message."""
    return struct.pack("<I", crc32(data))
