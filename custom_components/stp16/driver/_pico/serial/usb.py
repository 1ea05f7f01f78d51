"""The Pico on USB: starts a player, and keeps other hosts away from it.

A line carries one host at a time, so a host claims the player each time it connects.
"""

from collections.abc import Callable
from contextlib import closing
import logging
import math
from typing import cast

from ..._planning.sockets import network_address
from ...clock import Clock
from ...config import ChainConfig
from ...errors import PortError
from .. import program
from ..board.commands import LOAD, POLL
from ..board.protocol import BROWN_OUT_MS, MOST_BROWN_OUTS
from ..messages import Claim, FramedRequest, Greeting, Opcode, Reply
from ..port import PlayerPort
from . import repl
from .address import twins
from .conversation import ANSWER_S, ATTEMPT_S, Conversation, next_request

_LOGGER = logging.getLogger(__name__)

# The board compiles the player first.
_START_S = 20
# Time for a host that has interrupted this one to learn who owns the board.
_RIVALS_TURN_S = 0.5
# Time for a host to notice that its board has been taken, and to give up.
_HANDOVER_S = 5


class _BrownOutCounter:
    """The count of brown-out resets, for a board that stores nothing by itself.

    A reset counts if the board was last heard soon after the most light that it had shown.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._in_a_row = self._most_load = 0
        self._lit = self._heard = -math.inf

    @property
    def would_count(self) -> bool:
        """Whether a reset counts, if one has happened since the board was last heard."""
        return self._most_load > 0 and self._heard < self._lit + BROWN_OUT_MS / 1000

    def expect(self, load: int) -> None:
        """Take a measure of the light that is about to be shown."""
        if load > self._most_load:
            self._most_load, self._lit = load, self._clock.now()

    def hear(self) -> None:
        """Take note that the board still runs."""
        self._heard = self._clock.now()

    def count_reset(self) -> bool:
        """Take note that the board has lost its player. Return whether it must start dark."""
        if self._most_load:
            self._in_a_row = self._in_a_row + 1 if self.would_count else 0
        self._most_load = 0
        if self._in_a_row < MOST_BROWN_OUTS:
            return False
        self._in_a_row = 0
        return True


class SerialPort(PlayerPort):
    """The port to a Pico on a serial line. Opening and closing it do not change the light."""

    def __init__(self, config: ChainConfig, clock: Clock) -> None:
        super().__init__(config.wiring, clock)
        # The board's id, once it has been open.
        self.board: str | None = None
        self._owner = config.owner
        self._claim = Claim.TAKE if config.take_over else Claim.ASK
        self._conversation: Conversation | None = None
        self._posted: FramedRequest | None = None
        self._brown_outs = _BrownOutCounter(clock)

    @property
    def may_be_overloaded(self) -> bool:
        """Whether the board was last heard soon after new light."""
        return self._brown_outs.would_count

    def expect_load(self, load: int) -> None:
        """Take the sum of the codes that are about to be shown."""
        self._brown_outs.expect(load)

    @property
    def descriptor(self) -> int:
        """The file descriptor of the open line."""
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
        self.poll_health(at_once=True)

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
        self._showing, self._brown_outs = None, _BrownOutCounter(self._clock)
        repl.leave(self._talk.link)

    def stop_playing(self) -> None:
        """End a player of any version, unless another host owns it. Other programs keep running."""
        self._conversation = self._connect(self._own_device())
        try:
            self._raise_if_owned_elsewhere(self._talk.greet(Claim.ASK, self._owner, ATTEMPT_S))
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
            self._checked(self._reply_to(request, ANSWER_S))

    def load_inputs(self) -> None:
        """Send the code for inputs, if the player lacks it. The light stays on meanwhile."""
        if not self._ask(cast("Opcode", LOAD)).result:
            self._input_failure = None
            for source in program.for_inputs():
                self.send_in_parts(LOAD, source)
                if self._input_failure:
                    return  # with the last file, the board would take the code to be complete

    def holder(self) -> str | None:
        """Ask the board of a closed port which owner is driving it, and change nothing."""
        greeting = self._ask_who_owns(self._own_device(), ANSWER_S)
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

    def _ask_who_owns(self, device: str, seconds: float) -> Greeting:
        with closing(self._connect(device)) as conversation:
            return conversation.greet(Claim.LOOK, self._owner, seconds)

    def _own_device(self) -> str:
        """Return the device. If several boards have its name, choose the one that plays for us."""
        if not (boards := twins(self.name)):
            return self.name
        own = [board for board in boards if self._plays_for_this_chain(board)]
        if len(own) != 1:
            raise PortError("twin_boards", device=self.name, boards=", ".join(boards))
        return own[0]

    def _plays_for_this_chain(self, device: str) -> bool:
        try:
            owner = self._ask_who_owns(device, ATTEMPT_S).owner
        except PortError as error:
            _LOGGER.debug("No player answers at %s: %s", device, error)
            return False
        # An owner's first word names its chain, and stays the same after a restart.
        return owner is None or owner.split()[:1] == self._owner.split()[:1]

    def _find_player(self) -> Greeting:
        source, version = program.on_the_serial_line(self._wiring)
        greeting = self._talk.interrupt_or_greet(
            self._claim, self._owner, has_answered=self._has_answered
        )
        if greeting:
            if self._claim is not Claim.TAKE:
                self._raise_if_owned_elsewhere(greeting)
            if greeting.version == version:
                return greeting
            self._end_player(greeting)
        repl.check_firmware(self._talk.link)
        if crash := repl.read_crash(self._talk.link):
            self._health = {"last_crash": crash}
        elif not greeting and self._brown_outs.count_reset():
            self.started_dark = True
        repl.upload(self._talk.link, source)
        greeting = self._talk.greet(Claim.ASK, self._owner, _START_S)
        self._raise_if_owned_elsewhere(greeting)
        return greeting

    def _raise_if_owned_elsewhere(self, greeting: Greeting) -> None:
        # An old host knows no owners, and replaces any player. So this host must give way.
        was_replaced = greeting.owner is None and self._has_answered
        if was_replaced or self._is_owned_elsewhere(greeting):
            raise PortError("board_taken", device=self.name)

    def _is_owned_elsewhere(self, greeting: Greeting) -> bool:
        return greeting.held and greeting.owner != self._owner

    def _end_player(self, greeting: Greeting) -> None:
        _LOGGER.debug("Replacing the player on %s", self.name)
        if self._is_owned_elsewhere(greeting):
            # While there is no player, nothing would keep the other host away.
            self._clock.sleep(_HANDOVER_S)
        self._ask(Opcode.QUIT)
        self._showing = None
        self._talk.interrupt_or_greet(Claim.ASK, self._owner, has_answered=self._has_answered)

    def _ask(
        self, command: Opcode, number: int = 0, data: bytes = b"", seconds: float = ANSWER_S
    ) -> Reply:
        return self._checked(self._reply_to(self._send(command, number, data), seconds))

    def _ask_later(
        self, command: int, number: int, data: bytes, on_reply: Callable[[Reply], object]
    ) -> None:
        on_reply(self._reply_to(self._send(cast("Opcode", command), number, data), ANSWER_S))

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
        self._brown_outs.hear()
        return reply

    def _resend(self, request: FramedRequest, error: PortError) -> None:
        """Connect again if ser2net has only dropped this host for a newcomer, or raise the error.

        Opening the port again would test the outputs, which can be visible.
        """
        if error.key != "no_connection":
            raise error
        self._hang_up()
        self._clock.sleep(_RIVALS_TURN_S)
        self._conversation = self._connect(self.name)
        if self._talk.greet(Claim.LOOK, self._owner, ATTEMPT_S).owner != self._owner:
            raise error
        self._talk.send(request)
