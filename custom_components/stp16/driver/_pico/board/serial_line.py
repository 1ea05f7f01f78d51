"""The program on a serial line: the framing of `messages.py`, and which host has the board.

The host sends this file and those that it imports as one text, so they share one namespace.
"""

from binascii import a2b_base64, b2a_base64, crc32
import json
import struct
import sys
import time

import machine
import micropython

from .commands import LOAD, REPORT_TAG, join
from .health import BOARD_HEALTH, describe
from .memory import HEAP, Compiling
from .player import HEALTH, HELLO, QUIT, SHOW, WATCHDOG, start
from .queue import QUEUE
from .queued_player import QueuedPlayer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .firmware import Ticks

# What a host can claim with HELLO.
LOOK, ASK, TAKE, RELEASE = range(4)
# The flags of a reply. The result of a request that FAILED is the reason.
SHOWING, FAILED = 1, 2
# A host loses its claim after so long. A running host is heard every 2 s.
HELD_MS = 10_000
HEADER = 8
LONGEST_LINE = 4096
# Each picture leaves 1 kB of garbage here, and without a network there is more room for it.
MOST_GARBAGE_BYTES = 32_768


def receive() -> bytes:
    """Wait for a whole message. Ask again for a damaged message, and ignore all other input."""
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
        ask_again()


def ask_again() -> None:
    """Ask the host to repeat its request."""
    sys.stdout.buffer.write(b"\n!\n")


def checksum(data: "bytes | memoryview") -> bytes:
    """Return the four bytes at the start of a message."""
    return struct.pack("<I", crc32(data))


def answer(message: bytes, flags: int, result: bytes = b"") -> None:
    """Send the reply to a message."""
    reply = message[:4] + struct.pack("B", flags) + result
    sys.stdout.buffer.write(b"\n!" + b2a_base64(checksum(reply) + reply))


class Lease:
    """The claim of the host that drives the player. Other hosts see it, and keep away."""

    def __init__(self) -> None:
        self.name = b""
        self.heard: Ticks | None = None

    def hear(self) -> None:
        """Take note that the host is still there."""
        self.heard = time.ticks_ms()

    def greet(self, claim: int, name: bytes) -> bytes:
        """Settle a claim. Return whether the player was held before the claim, and by whom."""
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


class SerialServer:
    """The program's loop. It blocks while it waits for input, so a timer does what is due."""

    def __init__(self, queued: QueuedPlayer, version: bytes) -> None:
        self.queued, self.lease = queued, Lease()
        self.identity = version + struct.pack("8s", machine.unique_id())
        # The parts of the inputs' code that have arrived.
        self.parts: list[bytes] = []
        # The latest request that was carried out, with the flags and the result of its reply.
        self.last_tag, self.last_flags, self.last_result = b"", 0, b""
        # An exception that no reply has told yet. The host must then send everything again.
        self.failure: Exception | None = None
        # An exception in the timer's callback, which cannot end the program by itself.
        self.crash: Exception | None = None
        # The timer's callback can run between any two statements, unless this is set.
        self.is_busy = False
        self.timer, self.callback = machine.Timer(-1), self.wake

    def serve(self) -> None:
        """Answer each message, until one says to quit."""
        while True:
            try:
                message = receive()
                self.is_busy = True
                if self.crash:
                    raise self.crash
                if message[5] == QUIT:
                    self.stop()
                    answer(message, 0)
                    return
                self.respond(message)
            except MemoryError as error:
                BOARD_HEALTH.note(error)
                ask_again()
            self.is_busy = False
            self.wake(None)

    def stop(self) -> None:
        """Turn every output off for good."""
        self.is_busy = True
        self.timer.deinit()
        self.queued.stop()

    def respond(self, message: bytes) -> None:
        """Carry out a request, and reply."""
        command, number = struct.unpack_from("<BH", message, 5)
        player, data = self.queued.player, memoryview(message)[HEADER:]
        if command == HELLO:
            # The greeting may be a stranger's, and that must not keep a dead host's lights on.
            answer(message, player.showing, self.identity + self.lease.greet(number, bytes(data)))
            return
        self.lease.hear()
        self.queued.hear()
        if command == SHOW and not self.failure:
            # The host works out the next picture while this one is made into a frame.
            player.await_frame()
            answer(message, SHOWING)
            self.last_tag = b""
            self.carry_out(command, number, data)
            return
        # A host repeats a request if the reply is damaged. It must not be carried out twice.
        if (tag := message[:4]) != self.last_tag:
            result = self.carry_out(command, number, data)
            flags = SHOWING if player.showing else 0
            if self.failure:
                flags, result = flags | FAILED, repr(self.failure).encode()[:200]
            self.last_tag, self.last_flags, self.last_result = tag, flags, result
            self.failure = None
        answer(message, self.last_flags, self.last_result)

    def carry_out(self, command: int, number: int, data: memoryview) -> bytes:
        """Return the result of a command. If the command fails, the light stays as it is."""
        try:
            if command == LOAD:
                return self.load(number, data)
            if command == HEALTH:
                return json.dumps(BOARD_HEALTH.figures()).encode()
            heard = time.ticks_ms()
            result = self.queued.handle(command, number, data)
            return struct.pack("<I", heard) if command == QUEUE else result
        except Exception as error:  # noqa: BLE001
            self.failure = error
            BOARD_HEALTH.note(error)
            return b""

    def load(self, number: int, data: memoryview) -> bytes:
        """Take a part of the inputs' code. Without data, tell whether all of it is there."""
        queued, names = self.queued, globals()
        with Compiling():
            if source := join(self.parts, number, data):
                exec(source, names)  # noqa: S102  # from the host
            if not queued.standalone and "Standalone" in names:
                queued.standalone = names["Standalone"](queued.player, queued.picture)
        return b"\1" if queued.standalone and not data else b""

    def wake(self, _timer: object) -> None:
        """Do what is due, and set the timer. During a request, `serve` does that afterwards."""
        if self.is_busy:
            return
        self.is_busy, queued = True, self.queued
        try:
            if report := queued.advance():
                answer(REPORT_TAG, SHOWING, report)
        except MemoryError as error:
            BOARD_HEALTH.note(error)
        except Exception as error:  # noqa: BLE001
            self.crash = error
            return
        self.is_busy = False
        wait_ms = max(1, queued.wait_ms(1000))
        self.timer.init(mode=machine.Timer.ONE_SHOT, period=wait_ms, callback=self.callback)


def main(version: bytes, settings: "tuple[dict[str, int], int, int, bytes]") -> None:
    """Serve the host. The chain is always dark afterwards."""
    micropython.kbd_intr(-1)
    # A watchdog that main.py has started is still running. This clears its enable bit.
    machine.mem32[WATCHDOG + 0x3000] = 1 << 30
    HEAP.most_garbage_bytes = MOST_GARBAGE_BYTES
    server = SerialServer(QueuedPlayer(start(*settings)), version)
    try:
        server.serve()
    except Exception as error:
        # No host may be listening now. The next host reads this at the REPL: see `repl.py`.
        globals()["stp16_crash"] = json.dumps([describe(error), BOARD_HEALTH.uptime_s])
        raise
    finally:
        server.stop()
