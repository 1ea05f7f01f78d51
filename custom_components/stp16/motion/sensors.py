"""Tells a motion light what its entities report."""

from datetime import timedelta
from math import nan

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.const import ATTR_DEVICE_CLASS, STATE_OFF, STATE_ON, Platform
from homeassistant.core import (
    CALLBACK_TYPE,
    Event,
    EventStateChangedData,
    HomeAssistant,
    State,
    callback,
)
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from .light import MotionLight

# The state of these is the time at which they last fired.
EVENT_DOMAINS = ("event", "input_button")
_OPENINGS = (
    BinarySensorDeviceClass.DOOR,
    BinarySensorDeviceClass.GARAGE_DOOR,
    BinarySensorDeviceClass.OPENING,
    BinarySensorDeviceClass.WINDOW,
)
# An older event has only been restored.
_FRESH = timedelta(seconds=5)
# How long a `keep_on` that has become unavailable still holds, as in a reload of its entry.
_GRACE_MS = 5000
_IS_ON = {STATE_ON: True, STATE_OFF: False}


def is_momentary(domain: str, device_class: str | None) -> bool:
    """Tell whether an entity counts only at the moment that it opens or fires."""
    return domain in EVENT_DOMAINS or device_class in _OPENINGS


class Sensors:
    """Knows each entity by its reference in the strip's settings, which outlasts a renaming."""

    def __init__(self, hass: HomeAssistant, light: MotionLight) -> None:
        self._hass = hass
        self._light = light
        # The entity id of each reference, or None if it is deleted or disabled.
        self.entity_ids: dict[str, str | None] = {}
        # The last reading, and the last state that each door or event had while it was available.
        self._known: dict[str, str] = {}
        self._unsubscribe: CALLBACK_TYPE = lambda: None

    @property
    def has_missing(self) -> bool:
        """Whether any of the entities is gone."""
        registry, states = er.async_get(self._hass), self._hass.states
        return not all(
            entity_id and (registry.async_get(entity_id) or states.get(entity_id))
            for entity_id in self.entity_ids.values()
        )

    @callback
    def async_follow(self) -> None:
        """Look the entities up afresh, and take their present states."""
        light, config = self._light, self._light.config
        for dropped in self.entity_ids.keys() - config.sensors.keys():
            light.rules.sense(dropped, 0, is_on=False, now=light.now)
        light.rules.keep_on &= bool(config.keep_on)
        light.rules.is_dark |= not config.light_sensor
        self.entity_ids = {reference: self._resolve(reference) for reference in config.entities}
        self._known = {key: one for key, one in self._known.items() if key in self.entity_ids}
        self.async_stop()
        self._unsubscribe = async_track_state_change_event(
            self._hass, list(filter(None, self.entity_ids.values())), self._on_state
        )
        for reference, entity_id in self.entity_ids.items():
            self._take(reference, self._hass.states.get(entity_id or ""))
        light.async_update()

    @callback
    def async_stop(self) -> None:
        """Stop listening."""
        self._unsubscribe()
        self._unsubscribe = lambda: None

    def _resolve(self, reference: str) -> str | None:
        registry = er.async_get(self._hass)
        entry = registry.async_get(reference)
        return None if entry and entry.disabled else er.async_resolve_entity_id(registry, reference)

    @callback
    def _on_state(self, event: Event[EventStateChangedData]) -> None:
        for reference, entity_id in self.entity_ids.items():
            if entity_id == event.data["entity_id"]:
                self._take(reference, event.data["new_state"])
        self._light.async_update()

    def _take(self, reference: str, state: State | None) -> None:
        light, config = self._light, self._light.config
        is_on = _IS_ON.get(state.state) if state else None
        if reference == config.light_sensor:
            # A reading that was passed over as the stairs' own light must not count later.
            lux = _lux(state)
            if (reading := f"{lux} of {config.dark_below}") != self._known.get(reference):
                self._known[reference], is_dark = reading, not lux >= config.dark_below
                light.rules.measure(light.now, is_dark=is_dark, is_strip_on=light.may_be_own(lux))
        elif reference == config.keep_on:
            if is_on is None and light.rules.keep_on:
                light.async_take_over(_GRACE_MS, light.rules.end)
            light.rules.keep_on = bool(is_on)
        elif state and is_momentary(state.domain, state.attributes.get(ATTR_DEVICE_CLASS)):
            light.rules.sense(reference, 0, is_on=False, now=light.now)
            if self._has_fired(reference, state):
                light.rules.trigger(config.sensors[reference], light.now)
        else:
            # Its own time tells a sensor that was stuck before a reload.
            age = dt_util.utcnow() - state.last_changed if state and is_on else timedelta()
            since = light.now - max(0, age // timedelta(milliseconds=1))
            light.rules.sense(reference, config.sensors[reference], is_on, since)

    def _has_fired(self, reference: str, state: State) -> bool:
        before, time = self._known.get(reference), dt_util.parse_datetime(state.state)
        # A door of a board has been seen to by that board, so its outage counts as a state.
        entry = er.async_get(self._hass).async_get(state.entity_id)
        is_input = entry and (entry.platform, entry.domain) == (DOMAIN, Platform.BINARY_SENSOR)
        if time or state.state in _IS_ON or is_input:
            self._known[reference] = state.state
        if time:
            return state.state != before and dt_util.utcnow() - dt_util.as_utc(time) < _FRESH
        return (before, state.state) == (STATE_OFF, STATE_ON)


def _lux(state: State | None) -> float:
    """Return a reading, or NaN, which is not bright."""
    try:
        return float(state.state) if state else nan
    except ValueError:
        return nan
