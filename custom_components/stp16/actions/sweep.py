"""The action that runs a change along strips."""

from math import isnan
from typing import Any

from homeassistant.components.light import (
    ATTR_BRIGHTNESS,
    ATTR_TRANSITION,
    VALID_BRIGHTNESS,
    VALID_TRANSITION,
)
from homeassistant.const import ATTR_ENTITY_ID, ENTITY_MATCH_ALL, STATE_UNAVAILABLE, Platform
from homeassistant.core import HassJob, HomeAssistant, ServiceCall, callback
from homeassistant.helpers import (
    config_validation as cv,
    entity_platform,
    entity_registry as er,
    service,
    target,
)
import voluptuous as vol

from ..const import CONF_KIND, DOMAIN
from ..control.command import Command, SweepOrder, read_transition
from ..control.light_groups import with_members
from ..errors import refusal
from ..light import Stp16Light
from ..model.fixtures import FixtureKind

FIELDS: dict[Any, Any] = {
    vol.Optional("from", default="first"): vol.In(("first", "last")),
    vol.Optional(ATTR_BRIGHTNESS): VALID_BRIGHTNESS,
    vol.Optional("duration"): VALID_TRANSITION,
    vol.Optional(ATTR_TRANSITION): VALID_TRANSITION,
}


@callback
def async_setup_sweep(hass: HomeAssistant) -> None:
    """Register the action."""
    hass.services.async_register(
        DOMAIN, "sweep", _async_call, cv.make_entity_service_schema(FIELDS)
    )


async def _async_call(call: ServiceCall) -> None:
    """Sweep the strips that are running. Those of a chain that is not are passed over."""
    hass = call.hass
    if isnan(call.data.get("duration", 0)):
        raise refusal("bad_duration")
    read_transition(call.data.get(ATTR_TRANSITION))
    running = {
        entity_id: entity
        for platform in entity_platform.async_get_platforms(hass, DOMAIN)
        for entity_id, entity in platform.entities.items()
        if _is_strip(hass, entity_id)
    }
    if call.data.get(ATTR_ENTITY_ID) != ENTITY_MATCH_ALL:
        fields = {name: call.data[name] for name in map(str, FIELDS) if name in call.data}
        data = fields | {ATTR_ENTITY_ID: _strips(call)}
        call = ServiceCall(hass, DOMAIN, call.service, data, call.context)
    await service.entity_service_call(hass, running, HassJob(_async_sweep), call)


def _strips(call: ServiceCall) -> list[str]:
    """Return the strips of a target's areas and groups, but refuse a light that it names itself."""
    hass = call.hass
    found = target.async_extract_referenced_entity_ids(hass, target.TargetSelection(call.data))
    for entity_id in sorted(found.referenced):
        # A group that is unavailable does not tell its members.
        if hass.states.is_state(entity_id, STATE_UNAVAILABLE):
            continue
        if not any(_is_strip(hass, one) for one in with_members(hass, [entity_id])):
            raise refusal("not_a_strip", light=entity_id)
    reached = with_members(hass, found.referenced | found.indirectly_referenced)
    if not (strips := sorted(one for one in reached if _is_strip(hass, one))):
        raise refusal("no_strip")
    return strips


def _is_strip(hass: HomeAssistant, entity_id: str) -> bool:
    """Ask the registry, which also knows the strips of a chain that waits for its hardware."""
    entity = er.async_get(hass).async_get(entity_id)
    if not entity or (entity.platform, entity.domain) != (DOMAIN, Platform.LIGHT):
        return False
    entry = hass.config_entries.async_get_entry(entity.config_entry_id or "")
    if not entry or not (fixture := entry.subentries.get(entity.config_subentry_id or "")):
        return False
    is_its_light = entity.unique_id.endswith(fixture.subentry_id)
    return is_its_light and fixture.data[CONF_KIND] == FixtureKind.STRIP


async def _async_sweep(light: Stp16Light, call: ServiceCall) -> None:
    brightness = call.data.get(ATTR_BRIGHTNESS)
    command = Command(
        on=brightness != 0,
        brightness=brightness or None,
        fade_s=call.data.get(ATTR_TRANSITION),
        sweep=SweepOrder(call.data["from"] == "last", call.data.get("duration")),
    )
    await light.chain.controller.async_request({light.fixture.key: command}, call.context)
