"""The program on a serial line: the framing of `messages.py`, and which host has the board."""
# mypy: disable-error-code="attr-defined"

from binascii import a2b_base64, b2a_base64, crc32
import struct
import sys
import time

import machine
import micropython

from .commands import REPORT_TAG
from .player import HELLO, QUIT, RP2350, SHOW, start
from .queued_player import QueuedPlayer

LOOK, ASK, TAKE, RELEASE = range(4)
# A running host is heard every 2 s.
HELD_MS = 10_000
HEADER = 8
LONGEST_LINE = 4096


def receive() -> bytes:
    """Wait for a whole message. Ask again for a damaged one, and ignore all else."""
    while True:
        line = sys.stdin.buffer.readline(LONGEST_LINE)
        if line[:1] != b"#":
            continue
        try:
            message = a2b_base64(line[1:])
        except ValueError:
            message = b""
        if len(message) >= HEADER and message[:4] == checksum(memoryview(message)[4:]):
            return message
        sys.stdout.buffer.write(b"\n!\n")


def checksum(data: bytes | memoryview) -> bytes:
    """Return the four bytes that lead a message."""
    return struct.pack("<I", crc32(data))


def answer(message: bytes, result: bytes, *, showing: bool) -> None:
    """Send the reply to a message."""
    reply = message[:4] + (b"\1" if showing else b"\0") + result
    sys.stdout.buffer.write(b"\n!" + b2a_base64(checksum(reply) + reply))


class Lease:
    """The host that has claimed the player. Hosts that find it held keep off by themselves."""

    def __init__(self) -> None:
        self.name = b""
        self.heard: int | None = None

    def hear(self) -> None:
        """Note that it is still there."""
        self.heard = time.ticks_ms()

    def greet(self, claim: int, name: bytes) -> bytes:
        """Settle a claim. Return whether the player was held before it, and by whom."""
        now = time.ticks_ms()
        # After six days of silence the difference turns negative.
        held = self.heard is not None and 0 <= time.ticks_diff(now, self.heard) < HELD_MS
        before = (b"\1" if held else b"\0") + self.name
        if claim == TAKE or (claim == ASK and (name == self.name or not held)):
            self.name = name
            self.hear()
        elif claim == RELEASE and name == self.name:
            self.heard = None
        return before


def serve(player: QueuedPlayer, version: bytes) -> None:
    """Answer each message, until one says to quit."""
    lease, identity = Lease(), version + struct.pack("8s", machine.unique_id())
    last = result = b""
    while True:
        message = receive()
        command, number = struct.unpack_from("<BH", message, 5)
        if command == HELLO:
            # It may be a stranger's, which must not keep a dead host's lights on.
            answer(
                message, identity + lease.greet(number, message[HEADER:]), showing=player.showing
            )
            continue
        if command == QUIT:
            player.stop()
            answer(message, b"", showing=False)
            return
        lease.hear()
        data = memoryview(message)[HEADER:]
        if command == SHOW:
            # The host works out the next picture while this one is made into a frame.
            player.await_frame()
            answer(message, b"", showing=True)
            player.handle(command, number, data)
        else:
            # A host repeats a request if the reply is damaged. It must not be carried out twice.
            if message[:4] != last:
                result = player.handle(command, number, data)
            answer(message, result, showing=player.showing)
        last = message[:4]


def main(version: bytes, settings: tuple) -> None:  # type: ignore[type-arg]
    """Serve the host. It always ends dark."""
    micropython.kbd_intr(-1)
    # A watchdog that main.py started outlives it. This clears its enable bit.
    watchdog = 0x400D8000 if RP2350 else 0x40058000
    machine.mem32[watchdog + 0x3000] = 1 << 30
    player = QueuedPlayer(start(*settings), lambda report: answer(REPORT_TAG, report, showing=True))
    try:
        serve(player, version)
    finally:
        player.stop()
