"""The Pico as a port: gets a player running, and then talks to it."""

from __future__ import annotations

from itertools import count
import logging
import re

from ..clock import Clock
from ..errors import PortError
from ..wiring import Wiring
from . import _messages as messages, _program as program, _repl as repl
from ._address import network_address
from ._link import Link, connect, has_micropythons_ids
from ._messages import Command, Reply, Request
from ._player_port import PlayerPort

_LOGGER = logging.getLogger(__name__)

# Together these stay below the time after which a silent worker is replaced.
_ANSWER_S = 3
_KNOCKS, _KNOCK_S = 5, 1
_SENDINGS = 8
# The board compiles the player first.
_START_S = 8

_REPLY_OR_PROMPT = re.compile(messages.REPLY.pattern + b"|" + repl.PROMPT.pattern)
# The raw REPL ends a program's output with Ctrl-D, and then its traceback with another.
_REPLY_OR_CRASH = re.compile(
    messages.REPLY.pattern + rb"|\x04Traceback[^\x04]*\n(?P<error>[^\x04\n]+)\r\n\x04"
)
_SIGNS_OF_MICROPYTHON = re.compile(rb"MicroPython|Traceback|KeyboardInterrupt")


class PicoPort(PlayerPort):
    """Opening leaves a running player's frame as it is, and so does closing."""

    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        """Describe the port of a wiring, without opening it."""
        super().__init__(wiring, clock)
        self._link: Link | None = None
        self._serials = count()
        self._posted: Request | None = None
        self._has_answered = False

    def open(self) -> None:
        """Attach to a player of this version and wiring, or else upload one."""
        link = self._link = connect(self.name, self._clock)
        try:
            self._find_player(link)
        except PortError as error:
            is_local = not network_address(self.name)
            if error.key == "pico_missing" and is_local and not self._has_answered:
                # It was there a moment ago: Ctrl-C made its program, or a watchdog, reset it.
                raise PortError("program_running", device=self.name) from error
            raise
        self._has_answered = True

    def close(self) -> None:
        """Hang up. A player that shows nothing is ended first, which gives the REPL back."""
        try:
            if self._showing is False:
                self.quit()
        finally:
            link, self._link = self._link, None
            self._showing = self._posted = None
            if link:
                link.close()

    def quit(self, seconds: float = _ANSWER_S) -> None:
        """Turn every output off and end the player, which has so long to answer."""
        self._ask(Command.QUIT, seconds=seconds)
        self._showing = None
        repl.leave(self._open_link)

    def stop_playing(self) -> None:
        """End a player of any version. The board may have another job by now, which goes on."""
        self._link = connect(self.name, self._clock)
        try:
            self.quit(_KNOCK_S)
        except PortError as error:
            _LOGGER.debug("No player was ended: %s", error)
        finally:
            self.close()

    def post(self, picture: bytes, patience_s: int) -> None:
        """Send a picture, and leave its reply for later."""
        self._posted = self._send(Command.SHOW, patience_s, picture)

    def settle(self) -> None:
        """Wait for the reply to a posted picture."""
        request, self._posted = self._posted, None
        if request:
            self._reply_to(request, _ANSWER_S)

    @property
    def _open_link(self) -> Link:
        if not self._link:
            raise PortError("pico_missing", device=self.name)
        return self._link

    def _find_player(self, link: Link) -> None:
        source, version = program.on_the_serial_line(self._wiring)
        hello = self._knock(link)
        if hello and hello.result == version:
            self._showing = hello.showing
            return
        if hello:
            _LOGGER.debug("Replacing the player on %s", self.name)
            self._ask(Command.QUIT)
            self._showing = None
            self._knock(link)
        repl.upload(link, source)
        self._ask(Command.HELLO, seconds=_START_S)

    def _knock(self, link: Link) -> Reply | None:
        """Return a running player's greeting, or None at the raw REPL's prompt."""
        hello = messages.request(next(self._serials), Command.HELLO)
        for _ in range(_KNOCKS):
            link.write(hello.line + repl.INTERRUPT)
            deadline = self._clock.now() + _KNOCK_S
            while found := link.expect(_REPLY_OR_PROMPT, deadline - self._clock.now()):
                if found["reply"] is None:
                    return None
                reply = messages.read_reply(found)
                if reply and reply.tag == hello.tag:
                    return reply
        raise PortError(self._why_no_answer(link.unread), device=self.name)

    def _why_no_answer(self, heard: bytes) -> str:
        if _SIGNS_OF_MICROPYTHON.search(heard):
            return "program_running"
        if self._has_answered:
            return "pico_silent"
        return "program_running" if has_micropythons_ids(self.name) else "not_micropython"

    def _ask(
        self, command: Command, number: int = 0, data: bytes = b"", seconds: float = _ANSWER_S
    ) -> Reply:
        return self._reply_to(self._send(command, number, data), seconds)

    def _send(self, command: Command, number: int, data: bytes) -> Request:
        """Send a request once the last is answered. So nothing ever queues up on a slow line."""
        self.settle()
        link, self._showing = self._open_link, None
        request = messages.request(next(self._serials), command, number, data)
        link.write(request.line)
        return request

    def _reply_to(self, request: Request, seconds: float) -> Reply:
        link = self._open_link
        sendings, deadline = 1, self._clock.now() + seconds
        while found := link.expect(_REPLY_OR_CRASH, deadline - self._clock.now()):
            if found["error"]:
                reason = found["error"].decode("ascii", "replace")
                raise PortError("bus_error", device=self.name, reason=reason)
            reply = messages.read_reply(found)
            if reply and reply.tag == request.tag:
                self._showing = reply.showing
                return reply
            if not reply:
                self.errors += 1
                if sendings == _SENDINGS:
                    break
                sendings += 1
                link.write(request.line)
        raise PortError("pico_silent", device=self.name)
