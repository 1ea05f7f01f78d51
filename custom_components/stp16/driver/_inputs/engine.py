"""Adds a Pico's inputs and motion lights to the engine.

The *engine* works out the pictures for one chain, and sends them to the hardware. It runs in a
worker process, beside Home Assistant. To the board, that worker is the *host*.

The board decides when its motion lights are lit, and sends a *report*. This engine then *draws* the
change: it starts the fade, and answers with a *receipt*. It sends a further receipt every 2 s. Home
Assistant gets each report afterwards, so a busy Home Assistant cannot delay the light.

The board can also *paint* lit steps into the engine's pictures by itself. It does so until the
engine's own fade has ended. When the engine is gone, the board paints on a *fallback picture* of
the other lights, which the engine keeps up to date.
"""

from collections.abc import Container
from dataclasses import replace
import json
from typing import Any, NamedTuple, cast

from .._pico.board.commands import FACTS, LEAVE, POLL, RECEIPT
from .._pico.board.motion import INSTANTLY, TOGGLE
from .._pico.port import PlayerPort
from ..animation import Animator, Move, _Input
from ..animation._overlay import OVERLAY, overlaid, within_limit
from ..clock import Clock
from ..config import ChainConfig
from ..dimming import Dimming
from ..engine import _FROZEN, Engine
from .board_settings import BoardSettings, encode
from .setup import InputSetup

# A fallback picture is sent this long after the last command. So a user who drags a slider causes
# only one such message.
_QUIET_S = 0.2
# A running engine reads the board's reports at least every 2 s. A longer gap means that this
# process was paused, and that the reports may be as old as the gap.
_PAUSED_S = 3


class Receipt(NamedTuple):
    """The engine's answer to the board's reports."""

    # The serial number of the latest report that the engine has drawn.
    serial: int = -1
    # Whether the engine's sweeps have ended, so that the board can stop painting.
    has_finished: bool = False
    # Whether the board can paint without exceeding the current limit.
    has_room: bool = False


class InputEngine(Engine):
    """The engine of a chain on a Pico. It is the host's partner of the board's `Standalone`.

    Until `set_up` is called, the board keeps the inputs and strips that an earlier host gave it.
    """

    def __init__(self, config: ChainConfig, clock: Clock) -> None:
        super().__init__(config, clock)
        # The board's reports, which the caller removes from this list. The engine adds the key
        # `time` to each report, with the time of its arrival.
        self.reports: list[dict[str, Any]] = []
        self._port = cast("PlayerPort", self.wires.port)
        self._setup: InputSetup | None = None
        # The latest move of each motion light, by the key of its overlay.
        self._overlays: dict[str, Move] = {}
        self._lit_levels: dict[str, int]
        self._forget_board()

    @property
    def descriptor(self) -> int | None:
        """The file descriptor of the connection. Call `step` as soon as it is readable."""
        return self._port.descriptor if self._is_sensing and not self.problem else None

    def set_up(self, setup: InputSetup) -> None:
        """Take the inputs and the motion lights. The next `step` sends them to the board."""
        self._setup, self._is_setup_due = setup, True
        self._lit_levels = {
            key: level for key, level in self._lit_levels.items() if key in setup.strips
        }
        if self._aim_overlays():
            self._note_command()

    def tell(self, key: str, facts: dict[str, Any], actions: list[Any], *, wait: bool) -> None:
        """Send facts and actions to a motion light. With `wait`, also draw what it then decides."""

        def send() -> None:
            nonlocal actions
            data = encode([key, facts, actions])
            # If the link fails, this function runs again. A second toggle would undo the first.
            actions = [action for action in actions if action[0] != TOGGLE]
            if self._is_setup_due:
                self._send_settings()
            self._port.send_in_parts(FACTS, data)
            if wait:
                self._await_board()
                self._take_reports()
                self._advance()

        self._guarded(send)

    def open(self, changes: _Input = ()) -> None:
        """Connect to the board, and show the first picture.

        That picture has no motion lights, because the engine does not know their states yet. The
        board paints them in the meantime.
        """
        self._animator.apply([(key, None) for key in self._overlays], self._clock.now())
        self._overlays = {}
        self._forget_board()
        super().open(changes)

    def step(self) -> float:
        """Send pictures, read reports and answer them. Return the seconds until the next call."""
        wait = super().step()
        if self.problem:
            return wait
        if self._is_sensing and self._receipt.serial != self._serial:
            return 0
        if self._fallback_due is None or self._animator.moving:
            return wait
        return min(wait, max(0, self._fallback_due - self._clock.now()))

    @property
    def _is_sensing(self) -> bool:
        return bool(self._setup and self._setup.inputs)

    def _forget_board(self) -> None:
        """Assume nothing about the board, as at the start of each connection."""
        self._is_setup_due = True
        self._fallback_due: float | None = None
        self._board = BoardSettings(self._port)
        self._receipt = Receipt()
        # What the board has reported: the latest serial number, and the level of each lit strip.
        self._serial = -1
        self._lit_levels = {}
        self._reports_read_at = self._sweeps_end = self._clock.now()

    def _note_command(self) -> None:
        self._aim_overlays()
        super()._note_command()
        if self._is_sensing:
            self._fallback_due = self._clock.now() + _QUIET_S

    def _show(self) -> None:
        """Send the next pictures.

        If painting on these pictures could exceed the current limit, first forbid the painting.
        """
        if self._commanded and self._receipt.has_room and not self._has_room():
            self._send_receipt(self._receipt._replace(has_room=False))
        super()._show()

    def _advance(self) -> None:
        now = self._clock.now()
        is_test_due = now >= self._due
        super()._advance()
        # Sending a fallback picture would delay a fade. So during a fade, it is sent only together
        # with the regular test of the connection, every 2 s.
        is_quiet = self._fallback_due is not None and now >= self._fallback_due
        is_due = self._is_setup_due or is_test_due or (is_quiet and not self._animator.moving)
        if is_due:
            self._send_settings()
        if not self._is_sensing:
            return
        # The pictures for all reports so far have been sent above, so confirm those reports. If no
        # report has come yet, ask for one.
        if self._serial >= 0 and (is_due or self._receipt.serial != self._serial):
            self._send_receipt(Receipt(self._serial, now >= self._sweeps_end, self._has_room()))
        elif is_due:
            self._port.ask_for_report(POLL, 0, b"")
        self._take_reports()

    def _send_receipt(self, receipt: Receipt) -> None:
        self._receipt = receipt
        self._port.ask_for_report(RECEIPT, 0, encode(receipt))

    def _await_board(self) -> None:
        """Return once the board has answered every request, since it answers them in order."""
        self._display.watch(at_once=True)

    def _take_reports(self) -> None:
        now, last_read = self._clock.now(), self._reports_read_at
        self._reports_read_at = now
        time = last_read if now - last_read > _PAUSED_S else now
        for report in map(json.loads, self._port.take_reports()):
            if report["serial"] > self._serial:
                known, self._serial = self._serial, report["serial"]
                events = [event for serial, *event in report["events"] if serial > known]
                self._draw_decisions(report.get("strips", {}), known, time)
                self.reports.append(report | {"events": events, "time": time})

    def _draw_decisions(self, reported: dict[str, Any], known_serial: int, time: float) -> None:
        """Start the sweeps that the board has reported after the known serial number."""
        strips = self._setup.strips if self._setup else {}
        for key in strips.keys() & reported.keys():
            (is_lit, level, *_), sweeps, _ = reported[key]
            style, old_level = strips[key].style, self._lit_levels.pop(key, None)
            if is_lit:
                self._lit_levels[key] = level
            # When the stairs light up, the board starts painting before the report arrives. The
            # engine's sweep gets the same start time, to stay level with the board. When the stairs
            # go dark, the board cannot paint that, so the engine's sweep starts now.
            starts = [
                (end, time - age_ms / 1000 if is_lit else self._clock.now())
                for serial, end, age_ms in sweeps
                if serial > known_serial
            ]
            if not starts and is_lit != (old_level is not None):
                starts = [(INSTANTLY, time)]
            overlay_key = _overlay_key(key)
            for end, start in starts:
                move = self._overlays[overlay_key] = self._aims()[overlay_key]
                self._animator.apply([(overlay_key, style.start_at(end, move))], start)
                self._sweeps_end = max(self._sweeps_end, start + style.sweep.duration_s)
            if starts or old_level != self._lit_levels.get(key):
                self._note_command()

    def _aims(self) -> dict[str, Move]:
        """Return the end state of each motion light, by the key of its overlay."""
        strips, config = self._setup.strips if self._setup else {}, self.config
        moves = {
            _overlay_key(key): strip.style.move(self._lit_levels.get(key))
            for key, strip in strips.items()
        }
        if not moves or config.limit is None:
            return moves
        return within_limit(moves, self._other_lights().targets(), config.dimming, config.limit)

    def _aim_overlays(self) -> bool:
        """Bring the overlays to their end states. Return whether any of them has changed."""
        old, aims = self._overlays, self._aims()
        changes = [(key, aims.get(key)) for key in old | aims if old.get(key) != aims.get(key)]
        if changes:
            self._animator.apply(changes, self._clock.now())
        self._overlays = aims
        return bool(changes)

    def _other_lights(self) -> Animator:
        return self._animator._without(self._overlays, self._clock.now())  # noqa: SLF001

    def _has_room(self) -> bool:
        """Tell whether the chain stays within its current limit if the board paints all steps.

        Fades and effects are counted at full light, so the answer stays true until a light is given
        a new move.
        """
        config = self.config
        if config.limit is None:
            return True
        present, targets = self._animator.at(self._clock.now()), self._animator.targets()
        highest = list(map(max, present, targets))
        for output in self._other_lights().moving:
            highest[output] = 1  # An effect or a flash can reach full light.
        reserved = self._board.reserved or [0.0] * config.outputs
        shared_level = max(*highest, *reserved) if config.dimming is Dimming.SHARED else None
        _, is_limited = self._plan.codes(overlaid(highest, reserved, shared_level), config.limit)
        return not is_limited

    def _send_settings(self, frozen: Container[str] = ()) -> None:
        self._is_setup_due, self._fallback_due = False, None
        if not self._setup:
            return
        self._board.send_setup(self._setup, self.config)
        if strips := self._setup.strips:
            lights = self._other_lights().resting(self._clock.now(), frozen)
            self._board.send_fallbacks(self.config, strips, dict(self._lit_levels), lights)

    def _park(self, *, hold: bool) -> None:
        """Prepare the board for the end of this engine. Its motion lights keep working."""
        if not self._setup or not self._setup.strips:
            super()._park(hold=hold)
            return
        if not hold:
            self._drop_lights(replace(self.config, power_on=(), hold=True))
        self._send_settings(_FROZEN)
        self._port.ask_for_report(POLL, LEAVE, b"")
        lights = self._other_lights().resting(self._clock.now(), _FROZEN)
        self._display.show(self._display.compose(self._plan.codes(lights, self.config.limit)[0]))
        self._await_board()


def _overlay_key(strip_key: str) -> str:
    """Return the key of a strip's overlay.

    Home Assistant runs the motion lights of strips that have no input on the board. A strip can
    change from one kind to the other, so the two kinds must have different keys.
    """
    return f"{OVERLAY}{strip_key} on the board"
