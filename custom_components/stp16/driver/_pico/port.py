"""The base of the three ports that lead to a player."""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
import json
from typing import Any

from ..clock import Clock
from ..errors import PortError, ResetError
from ..ports.base import Port
from ..wiring import Wiring
from .board.commands import LAST_PART
from .frames import records
from .messages import Opcode, Reply

_PART_BYTES = 2000
_HEALTH_EVERY_S = 10
# After a failed command for the inputs, the port is opened again, but no more often than this.
_RETRY_INPUTS_S = 30


class PlayerPort(Port):
    """A port that leads to a player. A subclass starts the player, and carries the requests."""

    keeps_playing = True
    # Set for a test of the wiring, which shows no picture.
    is_brief = False
    # Set by `open` if the lights keep resetting the board. The engine clears it.
    started_dark = False

    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        super().__init__(clock)
        self.name = wiring.device
        self._wiring = wiring
        # Whether the player has a frame. None while there is no player, or it has not answered.
        self._showing: bool | None = None
        self._reports: list[bytes] = []
        # Why a command for the inputs has failed, and when that may next be raised.
        self._input_failure: str | None = None
        self._retry_inputs_at = 0.0
        # The latest result of HEALTH, and when to ask for the next.
        self._health: dict[str, Any] = {}
        self._health_due = 0.0
        # The crash that `statistics` has last handed over, to be logged.
        self._logged_crash: dict[str, Any] | None = None

    @property
    @abstractmethod
    def descriptor(self) -> int:
        """The file descriptor of the open port."""

    @property
    def may_be_overloaded(self) -> bool:
        """Whether new light may have reset the board, which only this object would remember."""
        return False

    def expect_load(self, load: int) -> None:
        """Take the sum of the codes that are about to be shown."""

    def schedule(self, schedule: bytes) -> None:
        """Say how later pictures become frames. The present picture does not change."""
        self._ask(Opcode.SCHEDULE, 0, schedule)

    def show(self, picture: bytes, timeout_s: int) -> None:
        """Show a picture. It goes dark after `timeout_s` without a request, unless that is 0."""
        self._ask(Opcode.SHOW, timeout_s, picture)

    def post(self, picture: bytes, timeout_s: int) -> None:
        """Show a picture, but leave its reply to `settle` or the next request, if the port can."""
        self.show(picture, timeout_s)

    def settle(self) -> None:
        """Return once the player has the picture that was last posted."""

    def play(self, states: bytes) -> bytes:
        """Play a waveform between two frames."""
        translated = records.translate(states, self._wiring.speed_hz)
        self.settle()
        was_showing = self._showing
        reply = self._ask(Opcode.PLAY, len(translated.sampled), translated.records)
        if was_showing and not reply.showing:
            raise ResetError("port_reset", device=self.name)
        return translated.samples(reply.result)

    def poll_health(self, *, at_once: bool = False) -> None:
        """Ask for the board's figures, if they are due. `statistics` returns them."""
        if not self.is_brief and (at_once or self._clock.now() >= self._health_due):
            self._health_due = self._clock.now() + _HEALTH_EVERY_S
            is_logged = not at_once and self._logged_crash == self._health.get("last_crash")
            self._ask_later(Opcode.HEALTH, is_logged, b"", self._take_health)

    def statistics(self) -> dict[str, Any]:
        """Return the board's figures, which are at most ten seconds old."""
        self._logged_crash = self._health.get("last_crash")
        return {"pico": self._health} if self._health else {}

    def ask_for_report(self, command: int, number: int, data: bytes) -> None:
        """Send a command for the inputs. `take_reports` has its result, if there is one."""
        self._ask_later(command, number, data, self._take_report)

    def send_in_parts(self, command: int, data: bytes) -> None:
        """Send a command for the inputs whose data may be too long for one message."""
        starts = range(0, max(len(data), 1), _PART_BYTES)
        for number, start in enumerate(starts):
            if number and self._input_failure:
                return  # the board must not join the parts with one of them missing
            last = LAST_PART if start == starts[-1] else 0
            self.ask_for_report(command, number | last, data[start : start + _PART_BYTES])

    def load_inputs(self) -> None:
        """Send the code for inputs, if the board lacks it."""

    def take_reports(self) -> list[bytes]:
        """Return the inputs' reports that have come, without waiting for any.

        If a command for the inputs has failed, raise an error, so that all are sent again.
        """
        self._receive()
        if self._input_failure and self._clock.now() >= self._retry_inputs_at:
            reason, self._input_failure = self._input_failure, None
            self._retry_inputs_at = self._clock.now() + _RETRY_INPUTS_S
            raise PortError("board_failed", device=self.name, reason=reason)
        reports = list(filter(None, self._reports))
        self._reports.clear()
        return reports

    def _take_report(self, reply: Reply) -> None:
        if reply.failure is None:
            self._reports.append(reply.result)
        else:
            self._input_failure = reply.failure

    def _take_health(self, reply: Reply) -> None:
        # A program from before this command gives an empty result.
        with suppress(ValueError):
            self._health = self._health | json.loads(self._checked(reply).result)

    def _checked(self, reply: Reply) -> Reply:
        """Return a reply, or raise an error if the request has failed."""
        if reply.failure is not None:
            raise PortError("board_failed", device=self.name, reason=reply.failure)
        return reply

    @abstractmethod
    def _ask_later(
        self, command: int, number: int, data: bytes, on_reply: Callable[[Reply], object]
    ) -> None:
        """Send a request. Its reply, failed or not, is handed over now or during a later call."""

    @abstractmethod
    def _receive(self) -> None:
        """Add the reports that the board has sent unasked."""

    @abstractmethod
    def holder(self) -> str | None:
        """Ask the board of a closed port which owner is driving it, and change nothing."""

    @abstractmethod
    def quit(self) -> None:
        """Turn every output off, and release the board."""

    @abstractmethod
    def _ask(self, command: Opcode, number: int = 0, data: bytes = b"") -> Reply:
        """Send a command, and return its reply unless it has failed. Keep `_showing` up to date."""
