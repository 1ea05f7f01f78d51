"""Helpers that add a strip and send commands to it."""

from homeassistant.setup import async_setup_component

STRIP, FILL = "light.strip", "number.strip_fill"
MODES = ["per_output", "shared", "none"]
SWITCHING, NIGHT = "select.strip_switching", "light.strip_night_light"


async def add(home, outputs="7-0", **chain):
    await home.add(**chain)
    assert (await home.fixture("strip", outputs=outputs))["type"] == "create_entry"


async def sweep(home, start="first", **data):
    await home.call("stp16.sweep", STRIP, **{"from": start}, **data)


async def fill(home, value):
    await home.call("number.set_value", FILL, value=value)


async def switching(home, option):
    await home.call("select.select_option", SWITCHING, option=option)


async def scene(home, entities, **data):
    for domain in ("homeassistant", "scene"):
        await async_setup_component(home.hass, domain, {})
    data = {"entities": dict(entities), **data}
    await home.hass.services.async_call("scene", "apply", data, blocking=True)


async def group(hass, *members):
    light = {"platform": "group", "name": "Row", "entities": list(members)}
    await async_setup_component(hass, "light", {"light": light})
