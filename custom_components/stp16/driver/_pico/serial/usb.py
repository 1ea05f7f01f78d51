"""The Pico on USB: gets a player running, and holds it against other hosts.

A line carries one host at a time, so a host claims the player each time it connects.
"""

from contextlib import closing
import logging
from typing import cast

from ..._planning.sockets import network_address
from ...clock import Clock
from ...config import ChainConfig
from ...errors import PortError
from .. import program
from ..board.commands import LOAD, POLL
from ..messages import Claim, FramedRequest, Greeting, Opcode, Reply
from ..port import PlayerPort
from . import repl
from .address import twins
from .conversation import ANSWER_S, ATTEMPT_S, Conversation, next_request
from .short_lives import ShortLives

_LOGGER = logging.getLogger(__name__)

# The board compiles the player first.
_START_S = 20
# Time for a host that has cut this one off to hear whose the board is.
_RIVALS_TURN_S = 0.5
# Time for a host to notice that its board has been taken, and to give up.
_HANDOVER_S = 5


class SerialPort(PlayerPort):
    """Opening leaves a running player's frame as it is, and so does closing."""

    def __init__(self, config: ChainConfig, clock: Clock) -> None:
        super().__init__(config.wiring, clock)
        # The board's id, once it has been open.
        self.board: str | None = None
        self._owner = config.owner
        self._claim = Claim.TAKE if config.take_over else Claim.ASK
        self._conversation: Conversation | None = None
        self._posted: FramedRequest | None = None
        self._lives = ShortLives(clock)

    @property
    def may_be_overloaded(self) -> bool:
        """Whether the board was last heard soon after new light."""
        return self._lives.would_be_short

    def expect_load(self, load: int) -> None:
        """Take the sum of the codes that are about to be shown."""
        self._lives.expect(load)

    @property
    def descriptor(self) -> int:
        """That of the open line."""
        return self._talk.link.descriptor

    @property
    def _has_answered(self) -> bool:
        return self.board is not None

    def open(self) -> None:
        """Attach to a player of this version and wiring, or else upload one."""
        self._conversation = self._connect(self._own_device())
        try:
            greeting = self._find_player()
        except PortError as error:
            is_local = not network_address(self.name)
            if error.key == "pico_missing" and is_local and not self._has_answered:
                # It was there a moment ago: Ctrl-C made its program, or a watchdog, reset it.
                raise PortError("program_running", device=self.name) from error
            raise
        self._showing, self.board, self._claim = greeting.showing, greeting.board, Claim.ASK

    def close(self) -> None:
        """Leave the board to the next host. A player that shows nothing gives the REPL back."""
        try:
            self.settle()
            if self._showing:
                self._ask(Opcode.HELLO, Claim.RELEASE, self._owner.encode(), ATTEMPT_S)
            elif self._showing is False:
                self.quit()
        finally:
            self._hang_up()

    def quit(self) -> None:
        """Turn every output off and end the player."""
        self._ask(Opcode.QUIT)
        self._showing, self._lives = None, ShortLives(self._clock)
        repl.leave(self._talk.link)

    def stop_playing(self) -> None:
        """End a player of any version, unless it is another's. Any other program runs on."""
        self._conversation = self._connect(self._own_device())
        try:
            self._refuse_anothers(self._talk.greet(Claim.ASK, self._owner, ATTEMPT_S))
            self.quit()
        except PortError as error:
            _LOGGER.debug("No player was ended: %s", error)
        finally:
            self._hang_up()

    def post(self, picture: bytes, timeout_s: int) -> None:
        """Send a picture, and leave its reply for later."""
        self._posted = self._send(Opcode.SHOW, timeout_s, picture)

    def settle(self) -> None:
        """Wait for the reply to a posted picture."""
        request, self._posted = self._posted, None
        if request:
            self._reply_to(request, ANSWER_S)

    def load_inputs(self) -> None:
        """Send the code for inputs, if the player lacks it. Its frame plays on meanwhile."""
        if not self._ask(cast("Opcode", LOAD)).result:
            for source in program.for_inputs():
                self.send_in_parts(LOAD, source)

    def holder(self) -> str | None:
        """Ask the board of a closed port which owner is driving it, and change nothing."""
        greeting = self._look(self._own_device(), ANSWER_S)
        if greeting.owner is None:
            # Such a player cannot tell whether its host still runs.
            return ""
        return greeting.owner if greeting.held else None

    @property
    def _talk(self) -> Conversation:
        if not self._conversation:
            raise PortError("pico_missing", device=self.name)
        return self._conversation

    def _connect(self, device: str) -> Conversation:
        return Conversation(device, self._clock, self._count_error, self._reports)

    def _receive(self) -> None:
        if self._posted:
            return  # they are read with its reply
        try:
            self._talk.receive()
        except PortError:
            self.ask_for_report(POLL, 0, b"")  # which carries on if ser2net has only dropped us

    def _count_error(self) -> None:
        self.errors += 1

    def _hang_up(self) -> None:
        conversation, self._conversation = self._conversation, None
        self._showing = self._posted = None
        self._reports.clear()
        if conversation:
            conversation.close()

    def _look(self, device: str, seconds: float) -> Greeting:
        with closing(self._connect(device)) as conversation:
            return conversation.greet(Claim.LOOK, self._owner, seconds)

    def _own_device(self) -> str:
        """Of boards that share the chain's name, return the one that plays its frames."""
        if not (boards := twins(self.name)):
            return self.name
        own = [board for board in boards if self._plays_for_this_chain(board)]
        if len(own) != 1:
            raise PortError("twin_boards", device=self.name, boards=", ".join(boards))
        return own[0]

    def _plays_for_this_chain(self, device: str) -> bool:
        try:
            owner = self._look(device, ATTEMPT_S).owner
        except PortError as error:
            _LOGGER.debug("No player answers at %s: %s", device, error)
            return False
        # An owner's first word names its chain, and outlasts a restart.
        return owner is None or owner.split()[:1] == self._owner.split()[:1]

    def _find_player(self) -> Greeting:
        source, version = program.on_the_serial_line(self._wiring)
        greeting = self._talk.interrupt_or_greet(
            self._claim, self._owner, has_answered=self._has_answered
        )
        if greeting:
            if self._claim is not Claim.TAKE:
                self._refuse_anothers(greeting)
            if greeting.version == version:
                return greeting
            self._end_player(greeting)
        elif self._lives.begin_another():
            self.started_dark = True
        repl.upload(self._talk.link, source)
        greeting = self._talk.greet(Claim.ASK, self._owner, _START_S)
        self._refuse_anothers(greeting)
        return greeting

    def _refuse_anothers(self, greeting: Greeting) -> None:
        # A host from before there were owners replaces any player. One of the two must give way.
        was_replaced = greeting.owner is None and self._has_answered
        if was_replaced or self._is_anothers(greeting):
            raise PortError("board_taken", device=self.name)

    def _is_anothers(self, greeting: Greeting) -> bool:
        return greeting.held and greeting.owner != self._owner

    def _end_player(self, greeting: Greeting) -> None:
        _LOGGER.debug("Replacing the player on %s", self.name)
        if self._is_anothers(greeting):
            # While there is no player, nothing would keep that host off.
            self._clock.sleep(_HANDOVER_S)
        self._ask(Opcode.QUIT)
        self._showing = None
        self._talk.interrupt_or_greet(Claim.ASK, self._owner, has_answered=self._has_answered)

    def _ask(
        self, command: Opcode, number: int = 0, data: bytes = b"", seconds: float = ANSWER_S
    ) -> Reply:
        return self._reply_to(self._send(command, number, data), seconds)

    def _send(self, command: Opcode, number: int, data: bytes) -> FramedRequest:
        """Send a request once the last is answered. So nothing ever queues up on a slow line."""
        self.settle()
        self._showing = None
        request = next_request(command, number, data)
        try:
            self._talk.send(request)
        except PortError as error:
            self._resend(request, error)
        return request

    def _reply_to(self, request: FramedRequest, seconds: float) -> Reply:
        try:
            reply = self._talk.reply_to(request, seconds)
        except PortError as error:
            self._resend(request, error)
            reply = self._talk.reply_to(request, seconds)
        self._showing = reply.showing
        self._lives.hear()
        return reply

    def _resend(self, request: FramedRequest, error: PortError) -> None:
        """Carry on if ser2net has only dropped this host for a newcomer, or else raise the error.

        To open the port afresh would test the outputs, which can show.
        """
        if error.key != "no_connection":
            raise error
        self._hang_up()
        self._clock.sleep(_RIVALS_TURN_S)
        self._conversation = self._connect(self.name)
        if self._talk.greet(Claim.LOOK, self._owner, ATTEMPT_S).owner != self._owner:
            raise error
        self._talk.send(request)
