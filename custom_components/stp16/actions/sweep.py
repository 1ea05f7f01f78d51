"""The action that runs a change along strips."""

from math import isnan
from typing import Any

from homeassistant.components.light import ATTR_BRIGHTNESS, VALID_BRIGHTNESS, VALID_TRANSITION
from homeassistant.core import HassJob, HomeAssistant, ServiceCall, callback
from homeassistant.helpers import config_validation as cv, entity_platform, service, target
import voluptuous as vol

from ..const import DOMAIN
from ..control.command import Command
from ..errors import refusal
from ..light import Stp16Light
from ..model.fixtures import FixtureKind, Sweep

FIELDS: dict[Any, Any] = {
    vol.Optional("from", default="first"): vol.In(("first", "last")),
    vol.Optional(ATTR_BRIGHTNESS): VALID_BRIGHTNESS,
    vol.Optional("duration", default=2): VALID_TRANSITION,
}


@callback
def async_setup_sweep(hass: HomeAssistant) -> None:
    """Register the action."""
    hass.services.async_register(
        DOMAIN, "sweep", _async_call, cv.make_entity_service_schema(FIELDS)
    )


async def _async_call(call: ServiceCall) -> None:
    """Sweep the strips of an area or label, but refuse another light that is named itself."""
    if isnan(call.data["duration"]):
        raise refusal("bad_duration")
    strips = {
        entity_id: entity
        for platform in entity_platform.async_get_platforms(call.hass, DOMAIN)
        for entity_id, entity in platform.entities.items()
        if isinstance(entity, Stp16Light) and entity.fixture.kind is FixtureKind.STRIP
    }
    if call.data.get("entity_id") != "all":
        selection = target.TargetSelection(call.data)
        found = target.async_extract_referenced_entity_ids(call.hass, selection)
        if others := found.referenced - strips.keys():
            raise refusal("not_a_strip", light=min(others))
        if strips.keys().isdisjoint(found.referenced | found.indirectly_referenced):
            raise refusal("no_strip")
    await service.entity_service_call(call.hass, strips, HassJob(_async_sweep), call)


async def _async_sweep(light: Stp16Light, call: ServiceCall) -> None:
    brightness = call.data.get(ATTR_BRIGHTNESS)
    sweep = Sweep(from_last=call.data["from"] == "last", duration_s=call.data["duration"])
    command = Command(on=brightness != 0, brightness=brightness or None, sweep=sweep)
    await light.chain.lights.async_request({light.fixture.key: command}, call.context)
