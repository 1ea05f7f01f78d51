"""Recognises the calls that change a brightness by a relative amount.

These are the light actions with `brightness_step` or `brightness_step_pct`. Home Assistant converts
the amount to an absolute brightness before it calls the entity, so the entity cannot see that the
change was relative. We need to know this in two cases. During a long fade, the change must start
from the brightness that is showing. With shared dimming, a change that turns a light on must not
dim the other lights.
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

_REMEMBERED_CALLS = 16
_TARGET = vol.Schema(cv.TARGET_SERVICE_FIELDS, extra=vol.REMOVE_EXTRA)


class RelativeBrightnessCalls:
    """The contexts of the recent calls that made a relative change to a chain's lights."""

    def __init__(self) -> None:
        self._contexts: deque[Context] = deque(maxlen=_REMEMBERED_CALLS)

    @callback
    def async_start(self, hass: HomeAssistant, entry_id: str) -> CALLBACK_TYPE:
        """Listen for calls to the lights of an entry. Return a function that stops listening."""

        @callback
        def on_call(event: Event) -> None:
            if _targets_entry(hass, _TARGET(event.data[ATTR_SERVICE_DATA]), entry_id):
                self._contexts.append(event.context)

        return hass.bus.async_listen(EVENT_CALL_SERVICE, on_call, _is_relative_call)

    def __contains__(self, context: Context | None) -> bool:
        """Return whether a context is from a relative change, made directly or through a group."""
        return context in self._contexts

    def forget(self, context: Context) -> None:
        """Forget a finished call, because an automation uses the same context for its next call."""
        while context in self._contexts:
            self._contexts.remove(context)


@callback
def _is_relative_call(call: Mapping[str, Any]) -> bool:
    data = call[ATTR_SERVICE_DATA]
    is_relative = ATTR_BRIGHTNESS_STEP in data or ATTR_BRIGHTNESS_STEP_PCT in data
    return is_relative and call[ATTR_DOMAIN] == Platform.LIGHT


def _targets_entry(hass: HomeAssistant, selection: dict[str, Any], entry_id: str) -> bool:
    """Return whether a target includes a light of an entry, directly or through light groups."""
    if selection.get(ATTR_ENTITY_ID) == ENTITY_MATCH_ALL:
        return True
    found = target.async_extract_referenced_entity_ids(hass, target.TargetSelection(selection))
    for entity_id in with_members(hass, found.referenced | found.indirectly_referenced):
        entity = er.async_get(hass).async_get(entity_id)
        if entity and entity.domain == Platform.LIGHT and entity.config_entry_id == entry_id:
            return True
    return False
