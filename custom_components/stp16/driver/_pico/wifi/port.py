"""A Pico W as a port: finds the board, brings its program up to date, and talks to it."""

from collections.abc import Callable
from contextlib import closing
import json
import logging
import secrets
from typing import Any

from ...clock import Clock
from ...config import ChainConfig
from ...errors import PortError
from .. import program as player
from ..board import protocol
from ..messages import Reply
from ..queued.port import QueuedPort
from .bundle import Bundle, bundle, rehearsal
from .connection import Connection
from .finder import Finder

_LOGGER = logging.getLogger(__name__)

# How long an opening may take. The first opening has the time that a worker is given to start.
# Later openings happen in a running worker, which must not keep its client waiting.
_RETURN_S, _LATER_S = 40, 2
_RESET_S = 1
# A board that has had no host for a while may be restarting its radio.
_REJOIN_S = 10
# An update gets a second try, in case the power or the router failed during the first.
_TRIES = 2
_TRY_AGAIN_S = 3600
_CHUNK_BYTES = 3000
# A step of an update can erase many blocks, at up to 0.4 s each.
_FLASH_S = 30
# The board's TCP window.
_CONGESTED_BYTES = 6400
_FIGURES_S = 10
_FIGURES = (
    *("rssi", "uptime_s", "program", "joins", "radio_restarts", "refused_peers"),
    *("pictures", "late_pictures", "skipped_pictures", "failed_saves"),
)


class WifiPort(QueuedPort):
    """The port to a Pico W. Opening and closing it do not change the light."""

    has_memory = True

    def __init__(self, config: ChainConfig, clock: Clock) -> None:
        super().__init__(config.wiring, clock)
        self._whereabouts = config.host, config.key
        self._finder = Finder(self.name, *self._whereabouts, clock)
        self._bundle = bundle()
        # With this, the board lets a new connection replace one that has died unnoticed.
        self._token = config.owner.encode() or secrets.token_hex(8).encode()
        self._takes_over = config.take_over
        self._connection: Connection | None = None
        self._connections = 0
        self._identity: dict[str, Any] = {}
        self._figures_due = 0.0
        # Why the board keeps a former program, if it does.
        self._update_failure: str | None = None

    @property
    def descriptor(self) -> int:
        """The file descriptor of the open connection."""
        return self._open_connection.descriptor

    @property
    def awaits_answer(self) -> bool:
        """Whether any request has yet to be answered."""
        return self._open_connection.awaits_answer

    @property
    def is_congested(self) -> bool:
        """Whether more data would only wait, and hold up the next command."""
        return self._open_connection.undelivered_bytes >= _CONGESTED_BYTES

    def open(self) -> None:
        """Become the board's host. An update, or a change of pins, restarts it."""
        deadline = self._clock.now() + (_LATER_S if self._connections else _RETURN_S)
        self._attach(0 if self._connections else _REJOIN_S)
        found_program = self._identity["program"]
        while self._update(deadline) or not self._start_player():
            self._restart(deadline)
        self.poll_health(at_once=True)
        if self.is_brief and self._identity["program"] != found_program:
            # No picture will confirm the update, and the former program is of no use.
            self.keep(b"")

    def close(self) -> None:
        """Close the connection."""
        self._hang_up()

    def quit(self) -> None:
        """Turn every output off, also after a power cut."""
        self._ask(protocol.DARKEN)

    def stop_playing(self) -> None:
        """Darken a board with any program."""
        try:
            self._attach()
            self.quit()
        finally:
            self._hang_up()

    def holder(self) -> str | None:
        """Ask the board of a closed port which owner is driving it, and change nothing."""
        with closing(self._finder.connect()) as connection:
            holder = connection.identify().get("holder")
        return None if holder is None else str(holder)

    def configure(self, config: ChainConfig) -> None:
        """Take a new address or key, for the next connection."""
        if (config.host, config.key) != self._whereabouts:
            self._whereabouts = config.host, config.key
            self._finder = Finder(self.name, *self._whereabouts, self._clock)

    def keep(self, picture: bytes) -> None:
        """Set the picture for after a power cut. If it is empty, the board shows its last one."""
        self._ask(protocol.KEEP, 0, picture)

    def request(
        self, command: int, number: int, data: bytes, on_reply: Callable[[Reply], object] | None
    ) -> None:
        """Send a request. `collect` hands over its answer, if one is wanted."""
        self._ask_for_figures_if_due()
        on_answer = (
            (lambda answer: on_reply(self._checked(self._noted(answer)))) if on_reply else None
        )
        self._open_connection.post(command, number, data, on_answer)

    def collect(self, seconds: float) -> None:
        """Hand over the answers that have come, and wait at most this long for the first."""
        self._open_connection.collect(seconds)

    def statistics(self) -> dict[str, Any]:
        """Return the figures of the board and its link, which are at most ten seconds old."""
        figures = {name: self._identity.get(name) for name in _FIGURES}
        figures |= {
            "host": self._connection.host if self._connection else None,
            "round_trip_ms": round(1000 * self.sync.round_trip_s),
            "connections": self._connections,
            "up_to_date": figures["program"] == self._bundle.version,
            "update_failure": self._update_failure,
        }
        link = figures if self._connection else figures | {"rssi": None}
        return super().statistics() | {"wifi": link}

    @property
    def _open_connection(self) -> Connection:
        if not self._connection:
            raise PortError("wifi_unreachable", device=self.name, reason="not connected")
        return self._connection

    def _ask(self, command: int, number: int = 0, data: bytes = b"") -> Reply:
        self._ask_for_figures_if_due()
        return self._checked(self._noted(self._open_connection.ask(command, number, data)))

    def _ask_later(
        self, command: int, number: int, data: bytes, on_reply: Callable[[Reply], object]
    ) -> None:
        self._ask_for_figures_if_due()
        self._open_connection.post(
            command, number, data, lambda reply: on_reply(self._noted(reply))
        )

    def _receive(self) -> None:
        self.collect(0)

    def _noted(self, reply: Reply) -> Reply:
        """Take note of whether the player has a picture, and return the reply."""
        self._showing = reply.showing
        return reply

    def _ask_for_figures_if_due(self) -> None:
        connection = self._open_connection
        if self._clock.now() >= self._figures_due:
            self._figures_due = self._clock.now() + _FIGURES_S
            connection.post(protocol.IDENTIFY, 0, b"", self._take_figures)

    def _take_figures(self, answer: Reply) -> None:
        self._identity = self._open_connection.read_identity(answer)

    def _attach(self, wait_s: float = 0) -> None:
        connection = self._connection = self._finder.connect(wait_s)
        self.sync, self._reports = connection.sync, connection.reports
        self._identity = connection.identify()
        self._figures_due = self._clock.now() + _FIGURES_S
        answer = connection.ask(protocol.ATTACH, self._takes_over, self._token)
        if answer.failure and "taken" in answer.failure:
            raise PortError("board_taken", device=self.name)
        self._showing, self._takes_over = self._checked(answer).showing, False
        self._connections += 1
        if self._identity.get("started_dark") and not self.is_brief:
            self.started_dark = True
            self.quit()

    def _restart(self, deadline: float) -> None:
        try:
            self._ask(protocol.RESTART)
        except PortError as error:
            _LOGGER.debug("The restart of %s was not confirmed: %s", self.name, error)
        self._hang_up()
        if (left_s := deadline - self._clock.now()) <= _LATER_S:
            raise PortError("wifi_restarting", device=self.name)
        self._clock.sleep(_RESET_S)
        self._attach(left_s)

    def _hang_up(self) -> None:
        connection, self._connection, self._showing = self._connection, None, None
        if connection:
            connection.close()

    def _start_player(self) -> bool:
        """Return False if the board must first restart, since its player has another wiring."""
        settings = repr(player.settings(self._wiring)).encode()
        failure = self._open_connection.ask(protocol.START, 0, settings).failure
        if failure and "rewired" not in failure:
            raise PortError("board_failed", device=self.name, reason=failure)
        if failure:
            self.quit()
        return not failure

    def _update(self, deadline: float) -> bool:
        """Return whether the board must restart, to try a program or to give one up."""
        board, own = self._identity, self._bundle
        can_be_driven = board["dialect"] == protocol.VERSION
        self._update_failure = None
        if board["program"] == own.version:
            return bool(board.get("wants_rehearsal") and self._offer(rehearsal(), deadline))
        if can_be_driven and self.is_brief:
            return False
        latest, tries = board["tries"]
        reason: str | None = "the new program did not pass its trial"
        is_due = not can_be_driven and board["uptime_s"] >= _TRY_AGAIN_S
        if latest != own.version or tries < _TRIES or is_due:
            _LOGGER.debug("Updating %s from %s to %s", self.name, board["program"], own.version)
            if not (reason := self._offer(own, deadline)):
                return True
        if not can_be_driven:
            raise PortError("update_failed", device=self.name, reason=reason)
        self._update_failure = reason
        return False

    def _offer(self, program: Bundle, deadline: float) -> str | None:
        """Give the board a program to try. If the board refuses it, return the reason."""
        connection = self._open_connection
        usual_s, connection.answer_s = connection.answer_s, _FLASH_S
        try:
            self._upload(program, deadline)
        except PortError as error:
            if error.key != "board_failed":
                raise
            _LOGGER.debug("%s did not take %s: %s", self.name, program.version, error)
            return error.details["reason"]
        finally:
            connection.answer_s = usual_s
        return None

    def _upload(self, program: Bundle, deadline: float) -> None:
        """Send what the board lacks. If time runs out, the next opening goes on from there."""
        lacking = self._ask(protocol.BEGIN, 0, program.manifest()).result
        for path, source in program.files.items():
            if json.dumps(path).encode() not in lacking:
                continue
            for start in range(0, len(source), _CHUNK_BYTES):
                chunk = source[start : start + _CHUNK_BYTES]
                self._ask(protocol.APPEND, 0, path.encode() + b"\n" + chunk)
            if self._clock.now() > deadline:
                raise PortError("wifi_restarting", device=self.name)
        # After a test of the wiring, a board is often unplugged before the program's trial ends.
        is_uncounted = self.is_brief or program.version == protocol.REHEARSAL
        self._ask(protocol.TRY, is_uncounted)
