"""What releases stored: a third of the way through fades of 30 minutes, or during a walk."""

import asyncio
from datetime import timedelta
import json
from pathlib import Path

import attr
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.stp16.model.settings import Settings
from custom_components.stp16.runtime.boards import async_pending_off
from tests.expected import cie
from tests.fakes.pico_w import KEY
from tests.fakes.worker import leap

pytestmark = pytest.mark.quick

FILLED = range(4, 8)
WAIT_LEFT_S = 10


async def open_stored(home, hass_storage, name):
    path = Path(__file__).parent / f"stored/{name}.json"
    stored = json.loads(await home.hass.async_add_executor_job(path.read_text))
    memory, now = stored["store"]["data"], dt_util.utcnow()
    if "fades" in memory:
        # No time has passed for fades from the future.
        memory["fades"]["time"] = (now + timedelta(hours=1)).isoformat()
    for motion in memory.get("motion", {}).values():
        motion["until"] = motion["until"] and (now + timedelta(seconds=WAIT_LEFT_S)).isoformat()
    for store in filter(None, (stored["store"], stored.get("boards"))):
        hass_storage[store["key"]] = store
    home.entry = MockConfigEntry(**stored["entry"])
    home.entry.add_to_hass(home.hass)
    for entity in stored.get("entities", ()):
        register(home, **entity)
    home.leds = home.board.attach(Settings.of(home.entry).config)
    assert await home.start()
    return stored


def register(home, **entity):
    """Restore an entity of the registry with its id, by which a strip refers to its sensors."""
    registry = er.async_get(home.hass)
    domain, name = entity["entity_id"].split(".")
    created = registry.async_get_or_create(
        domain,
        "stp16",
        entity["unique_id"],
        config_entry=home.entry,
        config_subentry_id=entity["config_subentry_id"],
        suggested_object_id=name,
    )
    registry.entities[created.entity_id] = attr.evolve(created, id=entity["id"])


async def let_all_run(home, seconds):
    """Let the board, the worker and Home Assistant work together."""
    for _ in range(round(seconds / 0.02)):
        home.board.run(0.02)
        home.leds.pass_time()
        for _ in range(6):
            await asyncio.sleep(0)


def light_after(home, seconds):
    leap(home.board, seconds)
    home.leds.clear()
    home.board.run(0.2)
    peak = Settings.of(home.entry).config.plan.peak
    lit = {output: share / peak for output, share in enumerate(home.leds.light()) if share}
    return pytest.approx(lit, rel=0.03)


async def test_a_pico_with_strips_and_long_fades_opens_whole(home, hass_storage):
    await open_stored(home, hass_storage, "version_1_pico_per_output")
    assert (home.state("light.stairs"), float(home.state("number.stairs_fill"))) == ("on", 50)
    sweep = {8: cie(255 * 5 / 6), 9: cie(255 / 3)}
    colour = {12: cie(200) * 2 / 3, 14: cie(200) / 3}
    assert light_after(home, 0) == dict.fromkeys(FILLED, cie(85)) | sweep | colour | {15: cie(64)}
    sweep = {8: 1, 9: 1, 10: cie(255 * 2 / 3), 11: cie(255 / 6)}
    colour = {12: cie(200) / 3, 14: cie(200) * 2 / 3}
    expected = dict.fromkeys(FILLED, cie(170)) | sweep | colour | {15: cie(64)}
    assert light_after(home, 600) == expected
    assert light_after(home, 601) == dict.fromkeys(range(4, 12), 1) | {14: cie(200), 15: cie(64)}


@pytest.mark.parametrize("name", ["version_1_pico_shared", "a3195e7_pico_shared"])
async def test_a_shared_pico_in_a_long_fade_opens_whole(home, hass_storage, name):
    await open_stored(home, hass_storage, name)
    assert light_after(home, 0) == dict.fromkeys(FILLED, cie(85))
    assert light_after(home, 600) == dict.fromkeys(FILLED, cie(170))
    assert light_after(home, 601) == dict.fromkeys(FILLED, 1)


@pytest.mark.parametrize("saved_again", [False, True])
async def test_fades_of_whole_lights_open_whole(home, hass_storage, saved_again):
    await open_stored(home, hass_storage, "a3195e7_wifi_per_output")
    if saved_again:
        await home.reload()
    assert home.get(15).attributes["effect"] == "candle"
    await home.off(15)
    night = {0: cie(64) / 2}
    sweep = {8: cie(255 * 5 / 6), 9: cie(255 / 3)}
    colour = {12: cie(200) * 2 / 3, 14: cie(200) / 3}
    assert light_after(home, 0) == night | dict.fromkeys(FILLED, cie(85)) | sweep | colour
    leap(home.board, 1201)
    await home.skip(10)
    assert light_after(home, 0) == night | dict.fromkeys(range(4, 12), 1) | {14: cie(200)}


async def test_the_stored_boards_open_whole(home, hass_storage):
    await open_stored(home, hass_storage, "a3195e7_wifi_per_output")
    (offer,) = home.hass.config_entries.flow.async_progress()
    assert offer["context"]["unique_id"] == "stp16-001ed6"
    (board,) = await async_pending_off(home.hass)
    assert board == ("stp16-001ed6", "28:cd:c1:00:1e:d6", "192.0.2.51", KEY)


async def test_inputs_and_motion_lights_open_whole(home, hass_storage):
    home.hass.states.async_set("binary_sensor.hall", "off")
    home.hass.states.async_set("sensor.lux", "3")
    stored = await open_stored(home, hass_storage, "5a051ae_wifi_motion")
    await let_all_run(home, 1)
    registered = er.async_entries_for_config_entry(er.async_get(home.hass), home.entry.entry_id)
    assert {entity.entity_id for entity in registered if entity.config_subentry_id} >= {
        entity["entity_id"] for entity in stored["entities"]
    }
    states = {entity["entity_id"]: home.state(entity["entity_id"]) for entity in stored["entities"]}
    assert "unavailable" not in states.values()
    expected = {
        "binary_sensor.top": "off",
        "binary_sensor.stairs_lit_by_motion": "on",
        "number.stairs_motion_brightness": "60.0",
        "number.stairs_motion_wait": "45.0",
        "switch.stairs_motion_light": "on",
        "switch.shelf_motion_light": "off",
    }
    assert {entity_id: states[entity_id] for entity_id in expected} == expected
    lit_stairs = dict.fromkeys(range(4), cie(0.6 * 255)) | {9: 1}
    assert light_after(home, 0) == lit_stairs

    await home.skip(45)  # The board starts the stored wait again.
    await let_all_run(home, 2)
    assert light_after(home, 0) == {9: 1}
    home.leds.port.set_input(8, 0)  # the inverted sensor at the top
    await let_all_run(home, 1)
    assert (home.state("binary_sensor.top"), light_after(home, 0)) == ("on", lit_stairs)
