"""One strip's motion light: runs its rules, and shows what they decide."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later
from homeassistant.util import dt as dt_util

from ..control.controller import Controller
from ..driver._pico.board.motion import LAST, TOGETHER, MotionRules
from ..driver.animation import Move, Sweep
from ..driver.animation._overlay import OVERLAY
from ..driver.clock import Clock
from ..driver.dimming import Dimming
from ..model.motion import MotionConfig, MotionState
from ..model.settings import Settings

# The most that a night light is taken to give. One that is always on must not hide the day.
_NIGHT_LIGHT_LUX = 100


class MotionLight:
    """It lies over the strip's own light, and never touches that."""

    config: MotionConfig
    _settings: Settings

    def __init__(
        self,
        hass: HomeAssistant,
        key: str,
        controller: Controller,
        stored: MotionState,
        on_change: Callable[[], None],
    ) -> None:
        """Take the key of the strip, and carry on with a wait that a restart has interrupted."""
        self.key = key
        self.rules = MotionRules()
        self._hass = hass
        self._controller = controller
        self._state = stored
        self._on_change = on_change
        self._clock = Clock()
        self._cancel_timer: CALLBACK_TYPE | None = None
        self.rules.wait_ms = round(1000 * stored.wait)
        if stored.until and (left_s := (stored.until - dt_util.utcnow()).total_seconds()) > 0:
            self.rules.resume(round(1000 * min(left_s, stored.wait)), stored.end, self.now)

    @property
    def now(self) -> int:
        """The time as the rules count it."""
        return round(1000 * self._clock.now())

    @property
    def state(self) -> MotionState:
        """What to show in the entities, and to store."""
        left_ms = self.rules.wait_left(self.now)
        until = None if left_ms is None else dt_util.utcnow() + timedelta(milliseconds=left_ms)
        return self._state._replace(until=until, end=self.rules.end)

    @property
    def sweep(self) -> Sweep:
        """The sweep from the first step. Outputs that cannot dim on their own switch in turn."""
        dims = self._settings.config.dimming is Dimming.PER_OUTPUT
        return Sweep(duration_s=self.rules.sweep_ms / 1000, fade_s=None if dims else 0)

    @property
    def together_s(self) -> float:
        """The fade in which all steps come on, or go out, together."""
        return min(self.sweep.duration_s, 1) if self.sweep.fade_s is None else 0

    def may_be_own(self, lux: float) -> bool:
        """Tell whether the strip's light or its night light may account for a reading."""
        shows, night = self._controller.shows, self._settings.lights[self.key].night
        is_glow = night and shows(night.key) and lux < self.config.dark_below + _NIGHT_LIGHT_LUX
        return bool(is_glow) or shows(self.key)

    def move(self, *, lit: bool) -> Move:
        """Return the move to the lit or the dark strip that leaves a running sweep alone."""
        settings = self._settings
        brightness = settings.shown(round(255 * self._state.brightness / 100))
        return Move(settings.layouts[self.key], settings.curve.light(brightness) if lit else 0)

    def whole(self, others: dict[str, Move]) -> Move:
        """Return the lit strip, with so many steps as fit the current limit beside other ones."""
        key = OVERLAY + self.key
        return self._controller.fitted(others | {key: self.move(lit=True)})[key]

    @callback
    def async_configure(self, settings: Settings, config: MotionConfig) -> None:
        """Take the chain's settings, and the strip's."""
        self._settings, self.config = settings, config
        self.rules.sweep_ms = round(1000 * settings.lights[self.key].sweep_s)
        self.rules.longest_ms = round(60_000 * config.longest_motion)
        self.async_set()

    @callback
    def async_set(self, **changes: Any) -> None:
        """Take a new value from the switch or a number. It applies at once."""
        state = self._state = self._state._replace(**changes)
        self.rules.enabled, self.rules.wait_ms = state.enabled, round(1000 * state.wait)
        self._controller.async_overlay(OVERLAY + self.key, self.move(lit=self.rules.lit))
        self.async_update()

    @callback
    def async_take_off(self) -> None:
        """Turn the switch off with no sweep, as the worker has dropped the light."""
        self.rules.enabled = False
        self.rules.update(self.now)
        self.async_set(enabled=False)

    @callback
    def async_take_over(self, wait_left: int, end: int) -> None:
        """Carry on with the wait of a board that has been alone, unless ours is longer."""
        if wait_left > (self.rules.wait_left(self.now) or 0):
            self.rules.resume(wait_left, self.rules.end if self.rules.lit else end, self.now)
            self.async_update()

    @callback
    def async_dismiss(self) -> None:
        """End the wait, unless a sensor still sees somebody."""
        self.rules.dismiss(self.now)
        self.async_update()

    @callback
    def async_update(self, _time: object = None) -> None:
        """Act on what the rules have been told."""
        self.async_stop()
        now = self.now
        for lit, end in self.rules.update(now):
            self._controller.async_overlay(OVERLAY + self.key, self._switch(end, lit=lit))
        if (due := self.rules.next_change()) is not None:
            job = HassJob(self.async_update, cancel_on_shutdown=True)
            self._cancel_timer = async_call_later(self._hass, (due - now) / 1000, job)
        self._on_change()

    @callback
    def async_stop(self) -> None:
        """Stop the timer, and leave the light as it is."""
        if self._cancel_timer:
            self._cancel_timer()
            self._cancel_timer = None

    def _switch(self, end: int, *, lit: bool) -> Move:
        move = self.move(lit=lit)._replace(switches=True)
        if end == TOGETHER:
            return move._replace(level_s=self.together_s)
        return move._replace(level_s=0, sweep=self.sweep._replace(from_last=end == LAST))
