"""The actions whose target is a strip: `sweep` and `identify_step`."""

from collections.abc import Awaitable, Callable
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
from ..driver.animation import Flash, Layout, Move
from ..driver.animation._blinks import BLINK
from ..driver.errors import DriverError
from ..errors import refusal, translated
from ..light import Stp16Light
from ..model.fixtures import FixtureKind
from ..runtime.chain import Chain

# The fields of each action, besides its target.
FIELDS: dict[str, dict[Any, Any]] = {
    "sweep": {
        vol.Optional("from", default="first"): vol.In(("first", "last")),
        vol.Optional(ATTR_BRIGHTNESS): VALID_BRIGHTNESS,
        vol.Optional("duration"): VALID_TRANSITION,
        vol.Optional(ATTR_TRANSITION): VALID_TRANSITION,
    },
    "identify_step": {vol.Required("step"): vol.Coerce(float)},
}

# The number of blinks for `identify_step`. Each blink takes one second.
_BLINKS = 5


@callback
def async_setup_strip_actions(hass: HomeAssistant) -> None:
    """Register the actions."""
    handlers = {"sweep": _async_sweep, "identify_step": _async_identify}
    for name, handler in handlers.items():
        schema = cv.make_entity_service_schema(FIELDS[name])
        hass.services.async_register(DOMAIN, name, handler, schema)


async def _async_sweep(call: ServiceCall) -> None:
    if isnan(call.data.get("duration", 0)):
        raise refusal("bad_duration")
    read_transition(call.data.get(ATTR_TRANSITION))
    await _async_for_each_strip(_async_sweep_strip, call)


async def _async_sweep_strip(light: Stp16Light, call: ServiceCall) -> None:
    brightness = call.data.get(ATTR_BRIGHTNESS)
    command = Command(
        on=brightness != 0,
        brightness=brightness or None,
        fade_s=call.data.get(ATTR_TRANSITION),
        sweep=SweepOrder(call.data["from"] == "last", call.data.get("duration")),
    )
    await light.chain.controller.async_request({light.fixture.key: command}, call.context)


async def _async_identify(call: ServiceCall) -> None:
    await _async_for_each_strip(_async_identify_step, call)


async def _async_identify_step(light: Stp16Light, call: ServiceCall) -> None:
    """Blink one step. The blink is drawn over all lights on that step, and changes no state."""
    chain, strip, step = light.chain, light.fixture, call.data["step"]
    if step not in range(1, len(strip.steps) + 1):
        name, last = chain.name_of(strip.key), len(strip.steps)
        raise refusal("no_such_step", fixture=name, step=f"{step:g}", last=last)
    blink = _blink(chain, strip.steps[int(step) - 1])
    try:
        await chain.client.set([(BLINK + strip.key, blink)])
    except DriverError as error:
        raise translated(error) from error


def _blink(chain: Chain, outputs: tuple[int, ...]) -> Move:
    """Return the move that blinks a step. Refuse if the blink would exceed the current limit.

    On a chain that can dim, the worker stays within the current limit by itself.
    """
    settings, shares = chain.settings, chain.shares
    lit_count = len({output for output, share in enumerate(shares) if share}.union(outputs))
    if (limit := settings.output_limit) and lit_count > limit.outputs:
        current_ma = lit_count * limit.output_ma
        raise refusal("over_limit", current=f"{current_ma:.0f}", limit=f"{limit.ma:.0f}")
    # A lit step blinks at its own brightness, and a dark step as brightly as its trim allows.
    light = shares[outputs[0]] or min(settings.trim.get(output, 1) for output in outputs)
    return Move(Layout(outputs), flash=Flash(_BLINKS, light, [1] * len(outputs)))


async def _async_for_each_strip(
    handler: Callable[[Stp16Light, ServiceCall], Awaitable[None]], call: ServiceCall
) -> None:
    """Run a handler for each strip in a call's target. A strip that is unavailable is skipped."""
    hass = call.hass
    running = {
        entity_id: entity
        for platform in entity_platform.async_get_platforms(hass, DOMAIN)
        for entity_id, entity in platform.entities.items()
        if _is_strip(hass, entity_id)
    }
    if call.data.get(ATTR_ENTITY_ID) != ENTITY_MATCH_ALL:
        names = map(str, FIELDS[call.service])
        data = {name: call.data[name] for name in names if name in call.data}
        data[ATTR_ENTITY_ID] = _strips_in_target(call)
        call = ServiceCall(hass, DOMAIN, call.service, data, call.context)
    await service.entity_service_call(hass, running, HassJob(handler), call)


def _strips_in_target(call: ServiceCall) -> list[str]:
    """Return the strips in a call's target, which may include areas and light groups.

    Other lights in an area or a group are skipped. But the call is refused if the target directly
    names a light that is not a strip, or a group that has no strip.
    """
    hass = call.hass
    found = target.async_extract_referenced_entity_ids(hass, target.TargetSelection(call.data))
    for entity_id in sorted(found.referenced):
        # A group that is unavailable does not list its members.
        if hass.states.is_state(entity_id, STATE_UNAVAILABLE):
            continue
        if not any(_is_strip(hass, member) for member in with_members(hass, [entity_id])):
            raise refusal("not_a_strip", light=entity_id)
    reached = with_members(hass, found.referenced | found.indirectly_referenced)
    if not (strips := sorted(entity_id for entity_id in reached if _is_strip(hass, entity_id))):
        raise refusal("no_strip")
    return strips


def _is_strip(hass: HomeAssistant, entity_id: str) -> bool:
    """Return whether an entity is the main light of a strip.

    This function uses the entity registry, so it also works while a chain waits for its hardware.
    """
    entity = er.async_get(hass).async_get(entity_id)
    if not entity or (entity.platform, entity.domain) != (DOMAIN, Platform.LIGHT):
        return False
    entry = hass.config_entries.async_get_entry(entity.config_entry_id or "")
    if not entry or not (fixture := entry.subentries.get(entity.config_subentry_id or "")):
        return False
    is_its_light = entity.unique_id.endswith(fixture.subentry_id)
    return is_its_light and fixture.data[CONF_KIND] == FixtureKind.STRIP
