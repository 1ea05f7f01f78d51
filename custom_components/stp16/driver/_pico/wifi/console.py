"""The board's raw REPL, with the functions of `board/installer.py` loaded."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
import json
import re
from typing import Any

from ..._planning.sockets import network_address
from ...clock import Clock
from ...errors import InputError, PortError
from .. import messages
from ..program import BOARD, for_the_repl
from ..serial import repl
from ..serial.link import Link, connect, has_micropythons_ids

_OLDEST = (1, 28)
_ATTEMPTS, _ATTEMPT_S = 8, 1
_ANSWER_S = 20
_CTRL_B, _CTRL_D = b"\x02", b"\x04"

_IDENTIFY = "import sys;i=sys.implementation;print(i.name,sys.platform,*i.version[:3])"
_IDENTITY = re.compile(rb"(micropython) ([ -~]{1,40}?) (\d+) (\d+) (\d+)")
_OUTCOME = re.compile(rb"OK(?P<output>[^\x04]*)\x04(?P<error>[^\x04]*)\x04>")
_REBOOTING = re.compile(rb"soft reboot")
# The radio's driver prints warnings, so a result has a line and a mark of its own.
_RESULT = re.compile(r"^=(.*)", re.MULTILINE)
_NO_SPACE = re.compile(r"OSError.*(ENOSPC|\b28\b)")
# If the radio does not start, its driver reports nothing, but refuses to scan or join.
_NO_RADIO = re.compile(r"OSError.*EPERM")


class Console:
    """A session at the raw REPL. It echoes nothing, so passwords stay secret."""

    def __init__(self, link: Link) -> None:
        self._link = link

    def call(self, expression: str, seconds: float = _ANSWER_S) -> Any:
        """Return the value of an expression, as far as JSON can carry it."""
        output = self._run(f"import json;print('\\n='+json.dumps({expression}))", seconds)
        if found := _RESULT.search(output):
            with suppress(ValueError):
                return json.loads(found[1])
        raise PortError("board_failed", device=self._link.device, reason="a damaged answer")

    def reach_prompt(self) -> None:
        """Stop whatever runs, a player too."""
        link = self._link
        for serial in range(_ATTEMPTS):
            link.write(messages.request(serial, messages.Opcode.QUIT).line + repl.INTERRUPT)
            if link.expect(repl.PROMPT, _ATTEMPT_S):
                return
        if has_micropythons_ids(link.device):
            raise PortError("program_running", device=link.device)
        raise PortError("not_micropython", device=link.device)

    def load(self, oldest: tuple[int, ...]) -> None:
        """Check that this is a Pico, clear it of what ran before, and send the installer."""
        link = self._link
        link.write(_IDENTIFY.encode() + _CTRL_D)
        outcome = link.expect(_OUTCOME, _ANSWER_S)
        identity = _IDENTITY.search(outcome["output"]) if outcome else None
        if error := repl.objection(identity, link.device, oldest):
            raise error
        repl.soft_reset(link)
        try:
            self._run("import network;network.WLAN")
        except PortError as error:
            if error.key != "board_failed":
                raise
            raise PortError("no_radio", device=link.device) from error
        for name in ("files.py", "radio.py", "installer.py"):
            self._run(for_the_repl(BOARD / name).decode())

    def leave(self) -> None:
        """Make the board run its main.py, which may be ours or the user's."""
        with suppress(PortError):
            self._link.write(repl.INTERRUPT + _CTRL_B + _CTRL_D)
            self._link.expect(_REBOOTING, _ATTEMPT_S)

    def _run(self, source: str, seconds: float = _ANSWER_S) -> str:
        link = self._link
        link.write(source.encode() + _CTRL_D)
        if not (outcome := link.expect(_OUTCOME, seconds)):
            raise link.silence()
        if error := outcome["error"].decode("ascii", "replace").strip():
            reason = error.splitlines()[-1]
            if _NO_SPACE.match(reason):
                raise PortError("storage_full", device=link.device)
            if _NO_RADIO.match(reason):
                raise PortError("no_radio", device=link.device)
            raise PortError("board_failed", device=link.device, reason=reason)
        return outcome["output"].decode("ascii", "replace")


def restart_program(device: str) -> None:
    """Make a board that was left at the REPL run its main.py. A running player ignores this."""
    with suppress(PortError), closing(connect(device, Clock())) as link:
        Console(link).leave()


@contextmanager
def console(device: str, *, any_version: bool = False) -> Iterator[Console]:
    """Stop the program of the Pico W at a serial port for a while."""
    if network_address(device):
        raise InputError("not_on_usb", device=device)
    with closing(connect(device, Clock())) as link:
        board = Console(link)
        board.reach_prompt()
        try:
            board.load(() if any_version else _OLDEST)
            yield board
        finally:
            board.leave()
