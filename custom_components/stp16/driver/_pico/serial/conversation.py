"""Requests to a player and its replies, over one connection."""

from collections.abc import Callable
from itertools import count
import re

from ..._planning.sockets import network_address
from ...clock import Clock
from ...errors import PortError
from .. import messages
from ..board.commands import REPORT_TAG
from ..messages import Claim, FramedRequest, Greeting, Opcode, Reply
from . import repl
from .link import connect, has_micropythons_ids

# Together, these times stay below the time after which a silent worker is replaced.
ANSWER_S = 3
_ATTEMPTS, ATTEMPT_S = 5, 1
_SENDINGS = 8

_REPLY_OR_PROMPT = re.compile(messages.REPLY.pattern + b"|" + repl.PROMPT.pattern)
# The raw REPL ends a program's output with Ctrl-D, and then its traceback with another.
_REPLY_OR_CRASH = re.compile(
    messages.REPLY.pattern + rb"|\x04Traceback[^\x04]*\n(?P<error>[^\x04\n]+)\r\n\x04"
)
_SIGNS_OF_MICROPYTHON = re.compile(rb"MicroPython|Traceback|KeyboardInterrupt")

# A reply that was meant for one connection can arrive on the next.
_serials = count()


def next_request(command: Opcode, number: int, data: bytes) -> FramedRequest:
    """Return a request with a new tag, even if it is the same as the last request."""
    return messages.request(next(_serials), command, number, data)


class Conversation:
    """One connection to a board."""

    def __init__(
        self, device: str, clock: Clock, on_damage: Callable[[], None], reports: list[bytes]
    ) -> None:
        """Connect, and send nothing. `on_damage` is called for each message that must be repeated.

        Reports that come unasked are added to `reports`.
        """
        self._reports = reports
        self.link = connect(device, clock)
        self._clock = clock
        self._on_damage = on_damage

    def close(self) -> None:
        """Close the connection."""
        self.link.close()

    def send(self, request: FramedRequest) -> None:
        """Send a request."""
        self.link.write(request.line)

    def reply_to(self, request: FramedRequest, seconds: float) -> Reply:
        """Wait for the reply to a request, and repeat the request if it or its reply is damaged."""
        link = self.link
        sendings, deadline = 1, self._clock.now() + seconds
        while found := link.expect(_REPLY_OR_CRASH, deadline - self._clock.now()):
            if found["error"]:
                reason = found["error"].decode("ascii", "replace")
                raise PortError("bus_error", device=link.device, reason=reason)
            reply = messages.read_reply(found)
            if reply and reply.tag == request.tag:
                return reply
            if reply and reply.tag == REPORT_TAG:
                self._reports.append(reply.result)
            if not reply:
                self._on_damage()
                if sendings == _SENDINGS:
                    break
                sendings += 1
                self.send(request)
        raise link.silence()

    def receive(self) -> None:
        """Take the reports that have come, while no reply is awaited."""
        self.link.read_available()
        while found := self.link.expect(messages.REPLY, 0):
            if (reply := messages.read_reply(found)) and reply.tag == REPORT_TAG:
                self._reports.append(reply.result)

    def greet(self, claim: Claim, owner: str, seconds: float) -> Greeting:
        """Greet a player. Any other program on the board runs on, and leaves this unanswered."""
        self.send(hello := next_request(Opcode.HELLO, claim, owner.encode()))
        return messages.read_greeting(self.reply_to(hello, seconds))

    def interrupt_or_greet(
        self, claim: Claim, owner: str, *, has_answered: bool
    ) -> Greeting | None:
        """Greet a player. If there is none, stop whatever runs, and return None at the raw REPL."""
        link = self.link
        hello = next_request(Opcode.HELLO, claim, owner.encode())
        for _ in range(_ATTEMPTS):
            link.write(hello.line + repl.INTERRUPT)
            deadline = self._clock.now() + ATTEMPT_S
            while found := link.expect(_REPLY_OR_PROMPT, deadline - self._clock.now()):
                if found["reply"] is None:
                    return None
                reply = messages.read_reply(found)
                if reply and reply.tag == hello.tag:
                    return messages.read_greeting(reply)
        raise self._why_no_answer(has_answered=has_answered)

    def _why_no_answer(self, *, has_answered: bool) -> PortError:
        link = self.link
        if _SIGNS_OF_MICROPYTHON.search(link.unread):
            return PortError("program_running", device=link.device)
        # Over a network, silence says nothing of what the board runs.
        if has_answered or (network_address(link.device) and not link.unread):
            return link.silence()
        if has_micropythons_ids(link.device):
            return PortError("program_running", device=link.device)
        return PortError("not_micropython", device=link.device)
