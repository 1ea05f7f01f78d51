"""The two machines that can decide a strip's motion light: Home Assistant and the Pico.

Both run the rules of `board/motion.py`, and both take the same facts and actions.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later
from homeassistant.util import dt as dt_util

from ..control.controller import Controller
from ..driver._inputs.client import InputClient
from ..driver._inputs.setup import MotionStyle, StripSetup
from ..driver._pico.board.motion import HELD, MOTION_LEVEL, WAITING, MotionRules
from ..driver.animation import Move
from ..driver.animation._overlay import OVERLAY
from ..driver.errors import DriverError
from ..errors import translated
from ..model.motion import MotionState
from .sensors import Action


class Decision(NamedTuple):
    """What the rules have decided, as `MotionRules.decision` gives it."""

    is_lit: bool
    level: int
    cause: str | None
    ignored: Sequence[str] | None
    must_turn_strip_off: bool


class Decider(ABC):
    """A machine that runs the rules of one motion light, and has the result drawn."""

    # None while the decision is unknown.
    decision: Decision | None = None

    @abstractmethod
    def async_configure(self, setup: StripSetup) -> None:
        """Take new settings. They apply at once."""

    @abstractmethod
    def async_tell(self, facts: dict[str, Any], actions: Sequence[Action]) -> None:
        """Give the rules the present facts, and then any actions."""

    @abstractmethod
    async def async_command(self, facts: dict[str, Any], action: Action) -> None:
        """Give the rules an action, and return once `decision` is up to date."""

    @abstractmethod
    def async_remove(self) -> None:
        """Remove the motion light from the chain."""

    def async_stop(self) -> None:  # noqa: B027
        """Stop, and leave the LEDs as they are."""

    @abstractmethod
    def with_running_wait(self, state: MotionState) -> MotionState:
        """Return a state with the present wait, so that a restart does not darken the stairs."""


class HostDecider(Decider):
    """Runs the rules in Home Assistant, for a strip that has no input on its board."""

    _style: MotionStyle

    def __init__(
        self,
        hass: HomeAssistant,
        key: str,
        controller: Controller,
        now: Callable[[], int],
        on_decision: Callable[[], None],
    ) -> None:
        self._hass = hass
        self._key = OVERLAY + key
        self._controller = controller
        self._now = now
        self._on_decision = on_decision
        self._rules = MotionRules()
        self._drawn: Move | None = None
        self._cancel_timer: CALLBACK_TYPE | None = None

    @callback
    def async_resume(self, setup: StripSetup, stored: MotionState) -> None:
        """Continue with a wait that a restart has interrupted."""
        if stored.until and (left := stored.until - dt_util.utcnow()) > timedelta():
            longest_ms = setup.longest_ms if stored.is_held else setup.wait_ms
            ends = self._now() + min(left // timedelta(milliseconds=1), longest_ms)
            self._configure_rules(setup)
            self._rules.resume(HELD if stored.is_held else WAITING, ends, stored.end, stored.level)

    @callback
    def async_configure(self, setup: StripSetup) -> None:
        """Take new settings. They apply at once."""
        self._style = setup.style
        self._configure_rules(setup)
        self._update()

    @callback
    def async_tell(self, facts: dict[str, Any], actions: Sequence[Action]) -> None:
        """Give the rules the present facts, and then any actions."""
        now = self._now()
        self._rules.take_facts(facts, now)
        for action in actions:
            self._rules.act(action, now)
        self._update()

    async def async_command(self, facts: dict[str, Any], action: Action) -> None:
        """Give the rules an action."""
        self.async_tell(facts, [action])

    @callback
    def async_remove(self) -> None:
        """Remove the motion light from the chain."""
        self.async_stop()
        self._controller.async_overlay(self._key, None)

    @callback
    def async_stop(self) -> None:
        """Stop the timer."""
        if self._cancel_timer:
            self._cancel_timer()
            self._cancel_timer = None

    def with_running_wait(self, state: MotionState) -> MotionState:
        """Return a state with the present wait, so that a restart does not darken the stairs."""
        rules, now = self._rules, self._now()
        if (ends := rules.lit_until(now)) is None:
            return state._replace(until=None)
        until = dt_util.utcnow() + timedelta(milliseconds=ends - now)
        is_held = rules.state == HELD
        return state._replace(until=until, is_held=is_held, end=rules.end, level=rules.level)

    def _configure_rules(self, setup: StripSetup) -> None:
        self._rules.configure(
            self._now(),
            is_enabled=setup.enabled,
            wait_ms=setup.wait_ms,
            longest_ms=setup.longest_ms,
        )

    @callback
    def _update(self, _time: object = None) -> None:
        """Run the rules, draw what they decide, and set the timer for their next run."""
        self.async_stop()
        rules, now = self._rules, self._now()
        ends = rules.update(now)
        move = self._style.move(rules.level if rules.is_lit else None)
        for end in ends:
            self._controller.async_overlay(self._key, self._style.start_at(end, move))
        if not ends and move != self._drawn:
            self._controller.async_overlay(self._key, move)
        self._drawn = move
        if (due := rules.next_update()) is not None:
            job = HassJob(self._update, cancel_on_shutdown=True)
            self._cancel_timer = async_call_later(self._hass, (due - now) / 1000, job)
        self.decision = Decision(*rules.decision())
        self._on_decision()


class BoardDecider(Decider):
    """Stands for the Pico, which runs the rules of a strip that has inputs on it."""

    def __init__(self, key: str, client: InputClient) -> None:
        self._key = key
        self._client = client
        self._sent_facts: dict[str, Any] | None = None

    @callback
    def async_take_report(self, report: Sequence[Any] | None) -> None:
        """Take this strip's part of a report. None means that the board is out of reach."""
        decision, _sweeps, needs_facts = report or (None, (), True)
        self.decision = Decision(*decision) if decision else None
        if needs_facts:
            self._sent_facts = None

    @callback
    def async_configure(self, setup: StripSetup) -> None:
        """Send new settings to the board."""
        self._client.set_strip(self._key, setup)

    @callback
    def async_tell(self, facts: dict[str, Any], actions: Sequence[Action]) -> None:
        """Send the facts and actions, unless they tell the board nothing new."""
        if actions or facts != self._sent_facts:
            self._sent_facts = facts
            self._client.tell(self._key, facts, actions)

    async def async_command(self, facts: dict[str, Any], action: Action) -> None:
        """Send an action, and return once the board has reported its decision."""
        self._sent_facts = facts
        try:
            await self._client.command(self._key, facts, action)
        except DriverError as error:
            raise translated(error) from error

    @callback
    def async_remove(self) -> None:
        """Remove the motion light from the board."""
        self._client.set_strip(self._key, None)

    def with_running_wait(self, state: MotionState) -> MotionState:
        """Return a state with a whole wait while the stairs are lit. Only the board knows more."""
        if not self.decision:
            return state
        until = dt_util.utcnow() + timedelta(seconds=state.wait) if self.decision.is_lit else None
        return state._replace(until=until, is_held=False, level=MOTION_LEVEL)
