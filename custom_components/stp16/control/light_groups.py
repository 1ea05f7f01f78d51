"""Finds the members of light groups."""

from collections.abc import Iterable

from homeassistant.const import ATTR_ENTITY_ID, Platform
from homeassistant.core import HomeAssistant


def with_members(hass: HomeAssistant, entity_ids: Iterable[str]) -> set[str]:
    """Return the entities and the members of any light groups among them, also of nested groups."""
    waiting, seen = set(entity_ids), set()
    while waiting:
        seen.add(entity_id := waiting.pop())
        if (state := hass.states.get(entity_id)) and state.domain == Platform.LIGHT:
            waiting |= set(state.attributes.get(ATTR_ENTITY_ID) or ()) - seen
    return seen
