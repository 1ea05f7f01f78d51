"""Tells which commands come from a step of the brightness.

Home Assistant only tells a light where its step ends. But a step counts from another brightness
in a long fade, and on a shared chain one from off must not darken the other lights.
"""

from collections import deque
from collections.abc import Mapping
from typing import Any

from homeassistant.components.light import ATTR_BRIGHTNESS_STEP, ATTR_BRIGHTNESS_STEP_PCT
from homeassistant.const import (
    ATTR_DOMAIN,
    ATTR_ENTITY_ID,
    ATTR_SERVICE_DATA,
    ENTITY_MATCH_ALL,
    EVENT_CALL_SERVICE,
    Platform,
)
from homeassistant.core import CALLBACK_TYPE, Context, Event, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv, entity_registry as er, target
import voluptuous as vol

from .light_groups import with_members

_REMEMBERED_STEPS = 16
_TARGET = vol.Schema(cv.TARGET_SERVICE_FIELDS, extra=vol.REMOVE_EXTRA)


class StepWatch:
    """Notes the contexts of the calls that step one of a chain's lights."""

    def __init__(self) -> None:
        self._contexts: deque[Context] = deque(maxlen=_REMEMBERED_STEPS)

    @callback
    def async_start(self, hass: HomeAssistant, entry_id: str) -> CALLBACK_TYPE:
        """Start to listen for a chain's entry, and return the way to stop."""

        @callback
        def note(event: Event) -> None:
            if _reaches(hass, _TARGET(event.data[ATTR_SERVICE_DATA]), entry_id):
                self._contexts.append(event.context)

        return hass.bus.async_listen(EVENT_CALL_SERVICE, note, _is_step)

    def __contains__(self, context: Context | None) -> bool:
        """Tell whether a command belongs to a step, also one passed on by a group."""
        return context in self._contexts

    def forget(self, context: Context) -> None:
        """End a step, as an automation's next call has the same context."""
        while context in self._contexts:
            self._contexts.remove(context)


@callback
def _is_step(call: Mapping[str, Any]) -> bool:
    data = call[ATTR_SERVICE_DATA]
    steps = ATTR_BRIGHTNESS_STEP in data or ATTR_BRIGHTNESS_STEP_PCT in data
    return steps and call[ATTR_DOMAIN] == Platform.LIGHT


def _reaches(hass: HomeAssistant, selection: dict[str, Any], entry_id: str) -> bool:
    """Tell whether a target has an entity of an entry, itself or in groups of lights."""
    if selection.get(ATTR_ENTITY_ID) == ENTITY_MATCH_ALL:
        return True
    found = target.async_extract_referenced_entity_ids(hass, target.TargetSelection(selection))
    for entity_id in with_members(hass, found.referenced | found.indirectly_referenced):
        entity = er.async_get(hass).async_get(entity_id)
        if entity and entity.domain == Platform.LIGHT and entity.config_entry_id == entry_id:
            return True
    return False
