"""What releases stored, a third of the way through fades of 30 minutes."""

from datetime import timedelta
import json
from pathlib import Path

from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.stp16.model.settings import Settings
from custom_components.stp16.runtime.boards import async_pending_off
from tests.expected import cie
from tests.fakes.pico_w import KEY
from tests.fakes.worker import leap

FILLED = range(4, 8)


async def open_stored(home, hass_storage, name):
    path = Path(__file__).parent / f"stored/{name}.json"
    stored = json.loads(await home.hass.async_add_executor_job(path.read_text))
    # No time has passed for fades from the future.
    stored["store"]["data"]["fades"]["time"] = (dt_util.utcnow() + timedelta(hours=1)).isoformat()
    for store in filter(None, (stored["store"], stored.get("boards"))):
        hass_storage[store["key"]] = store
    home.entry = MockConfigEntry(**stored["entry"])
    home.entry.add_to_hass(home.hass)
    home.leds = home.board.attach(Settings.of(home.entry).config)
    assert await home.start()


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
