"""Follows the entities of a strip's motion light, and turns their states into facts and actions."""

from collections.abc import Callable, Container, Sequence
from datetime import timedelta
from typing import Any

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.event import ATTR_EVENT_TYPE, ATTR_EVENT_TYPES
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import ATTR_DEVICE_CLASS, STATE_OFF, STATE_ON
from homeassistant.core import (
    CALLBACK_TYPE,
    CoreState,
    Event,
    EventStateChangedData,
    HassJob,
    HomeAssistant,
    State,
    callback,
)
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_call_later, async_track_state_change_event
from homeassistant.util import dt as dt_util

from ..driver._pico.board.motion import KEEP_ON, TOGGLE, TRIGGER
from ..model.motion import MotionConfig, MotionState
from .darkness import SUN_DOWN, SUN_UP

# An action for the rules, as `board/motion.py` describes it.
type Action = Sequence[Any]

# The state of these entities is the time at which they last fired.
EVENT_DOMAINS = ("event", "input_button")
_OPENINGS = (
    BinarySensorDeviceClass.DOOR,
    BinarySensorDeviceClass.GARAGE_DOOR,
    BinarySensorDeviceClass.OPENING,
    BinarySensorDeviceClass.WINDOW,
)
# An event that is older than this has only been restored.
_FRESH = timedelta(seconds=5)
# One press of a button can fire several events. If a button has an event for the start of a
# press, only that event counts. Otherwise, all events count except those that follow another.
_PRESS_STARTS = frozenset({"press_start", "initial_press"})
_FOLLOWING_EVENTS = frozenset(
    {"long_press_end", "long_release", "hold_release", "release", "repeat", "multi_press_ongoing"}
)
# A `keep_on` that is unavailable holds for this long after its integration has loaded.
_GRACE_S = 5
_IS_ON = {STATE_ON: True, STATE_OFF: False}
_IS_NIGHT = _IS_ON | {SUN_DOWN: True, SUN_UP: False}


def is_momentary(domain: str, device_class: str | None) -> bool:
    """Tell whether an entity counts only at the moment when it opens or fires."""
    return domain in EVENT_DOMAINS or device_class in _OPENINGS


class Sensors:
    """The entities of one motion light.

    Each entity is known by its *reference* in the strip's settings, which outlasts a renaming.
    """

    _config: MotionConfig
    _on_board: Container[str]

    def __init__(
        self, hass: HomeAssistant, stored: MotionState, on_change: Callable[[list[Action]], None]
    ) -> None:
        # The entity id of each reference, or None if the entity is deleted or disabled.
        self.entity_ids: dict[str, str | None] = {}
        # These two keep their last value while their entity is unavailable.
        self.is_night, self.is_kept_on = stored.is_night, stored.is_kept_on
        self._hass = hass
        self._on_change = on_change
        # The latest state of each entity.
        self._states: dict[str, State | None] = {}
        # The last state that each door or event had while it was available.
        self._last_available: dict[str, str] = {}
        self._unsubscribe: CALLBACK_TYPE | None = None
        self._cancel_grace: CALLBACK_TYPE | None = None

    @property
    def has_missing(self) -> bool:
        """Whether any of the entities is deleted or disabled."""
        registry, states = er.async_get(self._hass), self._hass.states
        return not all(
            entity_id and (registry.async_get(entity_id) or states.get(entity_id))
            for entity_id in self.entity_ids.values()
        )

    @property
    def light_sensor(self) -> State | None:
        """The state of the light sensor, if there is one."""
        return self._states.get(self._config.light_sensor or "")

    def facts(self) -> dict[str, tuple[int, bool | None]]:
        """Return the role and state of each sensor that counts for as long as it is on."""
        config = self._config
        facts = {
            reference: (role, self._sees_somebody(self._states[reference]))
            for reference, role in config.sensors.items()
            if reference not in self._on_board
        }
        if config.keep_on and config.keep_on not in self._on_board:
            facts[config.keep_on] = KEEP_ON, self.is_kept_on
        return facts

    @callback
    def async_follow(self, config: MotionConfig, on_board: Container[str]) -> None:
        """Find the entities and read their states. The board itself reads those `on_board`."""
        self.async_stop()
        self._config, self._on_board = config, on_board
        self.entity_ids = {reference: self._resolve(reference) for reference in config.entities}
        self._states = {}
        self._last_available = {
            reference: state
            for reference, state in self._last_available.items()
            if reference in self.entity_ids
        }
        self.is_night &= bool(config.night)
        self.is_kept_on &= config.keep_on is not None and config.keep_on not in on_board
        for reference, entity_id in self.entity_ids.items():
            self._take(reference, self._hass.states.get(entity_id or ""), None)
        entity_ids = filter(None, self.entity_ids.values())
        self._unsubscribe = async_track_state_change_event(self._hass, entity_ids, self._on_state)

    @callback
    def async_stop(self) -> None:
        """Stop listening."""
        if self._unsubscribe:
            self._unsubscribe()
            self._unsubscribe = None
        self._end_grace()

    def _resolve(self, reference: str) -> str | None:
        registry = er.async_get(self._hass)
        entry = registry.async_get(reference)
        return None if entry and entry.disabled else er.async_resolve_entity_id(registry, reference)

    @callback
    def _on_state(self, event: Event[EventStateChangedData]) -> None:
        data, actions = event.data, []
        for reference in self._states:
            if self.entity_ids[reference] == data["entity_id"]:
                actions += self._take(reference, data["new_state"], data["old_state"])
        self._on_change(actions)

    def _take(self, reference: str, state: State | None, old: State | None) -> list[Action]:
        """Take the new state of an entity, and return the actions that it causes."""
        config, text = self._config, state.state if state else ""
        self._states[reference] = state
        if reference == config.night:
            self.is_night = _IS_NIGHT.get(text, self.is_night)
        if reference in self._on_board:
            return []
        if reference == config.keep_on:
            self._take_keep_on(is_on=_IS_ON.get(text))
        if state and reference in config.wall_switches:
            positions = {old.state, text} if old else set()
            has_moved = positions == {STATE_ON, STATE_OFF}
            is_pressed = state.domain in EVENT_DOMAINS and self._has_fired(reference, state)
            return [(TOGGLE, reference)] if has_moved or is_pressed else []
        is_trigger = state and reference in config.sensors and _is_momentary(state)
        if state and is_trigger and self._has_fired(reference, state):
            return [(TRIGGER, reference, config.sensors[reference])]
        return []

    def _sees_somebody(self, state: State | None) -> bool | None:
        """Return whether a motion sensor is on, or None if it cannot tell."""
        if not state:
            return None
        if _is_momentary(state):
            return False
        # The rules cannot know that a sensor was stuck before it was chosen, but its state does.
        longest = timedelta(minutes=self._config.longest_motion)
        is_stuck = state.state == STATE_ON and dt_util.utcnow() - state.last_changed > longest
        return None if is_stuck else _IS_ON.get(state.state)

    def _has_fired(self, reference: str, state: State) -> bool:
        """Tell whether a door has just opened, or an event has just fired."""
        before, time = self._last_available.get(reference), dt_util.parse_datetime(state.state)
        if time or state.state in _IS_ON:
            self._last_available[reference] = state.state
        if not time:
            return (before, state.state) == (STATE_OFF, STATE_ON)
        is_new = state.state != before and dt_util.utcnow() - dt_util.as_utc(time) < _FRESH
        return is_new and _begins_a_press(state)

    def _take_keep_on(self, *, is_on: bool | None) -> None:
        if is_on is not None:
            self.is_kept_on = is_on
            self._end_grace()
        elif self.is_kept_on and not self._cancel_grace:
            self._start_grace()

    def _start_grace(self) -> None:
        was_loading = self._is_keep_on_loading()

        @callback
        def on_end(_time: object) -> None:
            self._cancel_grace = None
            if was_loading or self._is_keep_on_loading():
                self._start_grace()
            else:
                self.is_kept_on = False
                self._on_change([])

        job = HassJob(on_end, cancel_on_shutdown=True)
        self._cancel_grace = async_call_later(self._hass, _GRACE_S, job)

    def _end_grace(self) -> None:
        if self._cancel_grace:
            self._cancel_grace()
            self._cancel_grace = None

    def _is_keep_on_loading(self) -> bool:
        """Tell whether Home Assistant is starting, or is setting up the entry of `keep_on`."""
        if self._hass.state is not CoreState.running:
            return True
        entity = er.async_get(self._hass).async_get(self._config.keep_on or "")
        entry_id = entity.config_entry_id if entity else None
        entry = self._hass.config_entries.async_get_entry(entry_id or "")
        return entry is not None and entry.state is ConfigEntryState.SETUP_IN_PROGRESS


def _is_momentary(state: State) -> bool:
    return is_momentary(state.domain, state.attributes.get(ATTR_DEVICE_CLASS))


def _begins_a_press(state: State) -> bool:
    """Tell whether an event is the first one that its button fires for a press."""
    event_type = state.attributes.get(ATTR_EVENT_TYPE)
    if _PRESS_STARTS.isdisjoint(state.attributes.get(ATTR_EVENT_TYPES) or ()):
        return event_type not in _FOLLOWING_EVENTS
    return event_type in _PRESS_STARTS
