"""A connection to a board that has proved the key."""
# The reasons for a failure are put into one translated message.
# ruff: noqa: TRY003

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fcntl import ioctl
import json
import re
import secrets
import socket
from socket import create_connection
import struct
from termios import TIOCOUTQ
from typing import Any

from ...clock import Clock
from ...errors import InputError, PortError
from ..board import protocol
from ..messages import Reply
from ..queued.clock_sync import ClockSync

KEY_BYTES = 16

_CONNECT_S = _GREETING_S = 2
# The board repeats a lost answer only after one to three seconds.
_ANSWER_S = 6
# The board's network stack has little room for answers that are not acknowledged yet.
_MOST_AWAITED = 8


def read_key(text: str) -> bytes:
    """Return the key that a text spells, however it is spaced."""
    digits = re.sub(r"[\s:-]", "", text)
    if not re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", digits):
        raise InputError("bad_key")
    return bytes.fromhex(digits)


class Connection:
    """An authenticated connection. After any error, it must be closed."""

    def __init__(self, host: str, key: bytes, clock: Clock) -> None:
        """Connect to an IPv4 address, and check that the board there has the key."""
        self.host = host
        self.sync = ClockSync()
        self.answer_s: float = _ANSWER_S
        # The reports of the inputs, until the port takes them.
        self.reports: list[bytes] = []
        self._clock = clock
        # When each request that awaits its answer was sent, and the function that gets the answer.
        self._waiting: deque[tuple[float, Callable[[Reply], object]]] = deque()
        with self._named_errors():
            self._socket = create_connection((host, protocol.TCP_PORT), _CONNECT_S)
        try:
            with self._named_errors():
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._greet(key)
        except BaseException:
            self.close()
            raise

    @property
    def descriptor(self) -> int:
        """The file descriptor of the socket."""
        return self._socket.fileno()

    @property
    def awaits_answer(self) -> bool:
        """Whether any request has yet to be answered."""
        return bool(self._waiting)

    @property
    def undelivered_bytes(self) -> int:
        """The number of bytes that the board has not acknowledged yet."""
        with self._named_errors():
            return int(struct.unpack("i", ioctl(self._socket, TIOCOUTQ, bytes(4)))[0])

    def close(self) -> None:
        """Close the connection. Discard undelivered data, which could change a light much later."""
        if self._waiting or self.undelivered_bytes:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self._socket.close()

    def post(
        self, command: int, number: int, data: bytes, on_answer: Callable[[Reply], object] | None
    ) -> None:
        """Send a request. `collect` hands over its answer, if one is wanted."""
        if on_answer:
            while len(self._waiting) >= _MOST_AWAITED:
                self.collect(0.5)
            self._waiting.append((self._clock.now(), on_answer))
        else:
            command |= protocol.UNANSWERED
        with self._named_errors():
            self._send(self._channel.seal(struct.pack(protocol.REQUEST, command, number) + data))

    def collect(self, seconds: float) -> None:
        """Hand over the answers that have come, and wait at most this long for the first."""
        with self._named_errors():
            self._channel.unread += self._receive(seconds)
            reports = 0
            while (body := self._channel.open()) is not None:
                if body and body[0] == protocol.REPORT:
                    self.reports.append(body[protocol.ANSWER_BYTES :])
                    reports += 1
                    continue
                if len(body) < protocol.ANSWER_BYTES or not self._waiting:
                    raise OSError("unexpected answer")
                flags, ticks = struct.unpack_from(protocol.ANSWER, body)
                result = body[protocol.ANSWER_BYTES :]
                sent, on_answer = self._waiting.popleft()
                self.sync.hear(ticks, sent, self._clock.now())
                failure = result.decode("ascii", "replace") if flags & protocol.FAILED else None
                on_answer(Reply(b"", bool(flags & protocol.SHOWING), result, failure))
            if reports:
                self.post(protocol.CONFIRM, reports, b"", None)
            if self._waiting and self._clock.now() >= self._waiting[0][0] + self.answer_s:
                raise TimeoutError("no answer")

    def ask(self, command: int, number: int = 0, data: bytes = b"") -> Reply:
        """Send a request, and wait for its answer."""
        answers: list[Reply] = []
        self.post(command, number, data, answers.append)
        while not answers:
            self.collect(0.5)
        return answers[0]

    def identify(self) -> dict[str, Any]:
        """Return the board's name and program, and the figures of its link."""
        return self.read_identity(self.ask(protocol.IDENTIFY))

    def read_identity(self, answer: Reply) -> dict[str, Any]:
        """Return the answer to IDENTIFY."""
        with self._named_errors():
            match json.loads(answer.result):
                case {
                    "name": str(),
                    "mac": str(),
                    "program": str(),
                    "dialect": str(),
                    "tries": [str(), int()],
                    "uptime_s": int(),
                } as identity:
                    return dict(identity)
            raise OSError("unexpected answer")

    def _greet(self, key: bytes) -> None:
        own = protocol.GREETING + secrets.token_bytes(protocol.NONCE_BYTES)
        self._send(own)
        heard, deadline = b"", self._clock.now() + _GREETING_S
        while len(heard) < protocol.GREETING_BYTES:
            heard += self._receive_by(deadline)
            if not protocol.GREETING.startswith(heard[: len(protocol.GREETING)]):
                raise OSError("something else answers there")
        greetings = own + heard[: protocol.GREETING_BYTES]
        self._channel = protocol.Channel(protocol.Signer(key), greetings, protocol.HOST)
        self._channel.unread = heard[protocol.GREETING_BYTES :]
        try:
            while self._channel.open() is None:
                self._channel.unread += self._receive_by(deadline)
        except ValueError:
            raise PortError("wrong_key", host=self.host) from None

    def _send(self, data: bytes) -> None:
        self._socket.settimeout(_ANSWER_S)
        self._socket.sendall(data)

    def _receive(self, seconds: float) -> bytes:
        self._socket.settimeout(seconds)
        try:
            data = self._socket.recv(protocol.LONGEST_BODY)
        except (BlockingIOError, TimeoutError):
            return b""
        if not data:
            raise OSError("closed by the other end")
        return data

    def _receive_by(self, deadline: float) -> bytes:
        left = deadline - self._clock.now()
        if left <= 0 or not (data := self._receive(left)):
            raise TimeoutError("no answer")
        return data

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            reason = error.strerror or error
            raise PortError("wifi_unreachable", device=self.host, reason=reason) from error
        except ValueError as error:
            reason = "a damaged or forged message"
            raise PortError("wifi_unreachable", device=self.host, reason=reason) from error
