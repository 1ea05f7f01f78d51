"""Commands as a household gives them."""

import asyncio

from homeassistant.helpers import area_registry as ar, device_registry as dr
import pytest

from tests.expected import cie
from tests.fakes.worker import leap

STAIRS, NIGHT = "light.stairs", "light.stairs_night_light"


@pytest.mark.parametrize("target", ["area_id", "device_id"])
async def test_commands_to_an_area_or_device_skip_the_dim_night_light(home, hass, target):
    await home.add(outputs="0-3")
    await home.fixture("strip", name="Stairs", outputs="0-3", night_light="ends")
    devices, hall = dr.async_get(hass), ar.async_get(hass).async_create("Hall")
    (device,) = (
        one
        for one in dr.async_entries_for_config_entry(devices, home.entry.entry_id)
        if one.name == "Stairs"
    )
    devices.async_update_device(device.id, area_id=hall.id)
    await home.on(NIGHT)
    data = {target: hall.id if target == "area_id" else device.id, "brightness": 255}
    await hass.services.async_call("light", "turn_on", data, blocking=True)
    assert await home.light() == dict.fromkeys(range(4), 1)
    await home.off(STAIRS)
    assert await home.light() == pytest.approx({0: cie(26), 3: cie(26)}, abs=1e-3)


@pytest.mark.parametrize("dimming", ["per_output", "shared"])
@pytest.mark.parametrize(
    ("start", "end", "step", "expected"),
    [
        (0, 255, {"brightness_step_pct": -10}, 0),
        (0, 255, {"brightness_step_pct": 10}, 51),
        (0, 255, {"brightness_step": 0}, 26),
        (255, 0, {"brightness_step": -30}, 200),
        (255, 0, {"brightness_step": 0}, 230),
    ],
)
async def test_a_step_in_a_long_fade_counts_from_what_shows_and_ends_it(
    home, dimming, start, end, step, expected
):
    await home.add(dimming=dimming)
    await home.on(0, brightness=start)
    await home.on(0, brightness=end, transition=1800)
    leap(home.board, 180)
    assert (home.get(0).attributes["brightness"] or 0) == end
    await home.on(0, **step)
    for _ in range(2):
        assert (home.get(0).attributes["brightness"] or 0) == expected
        assert (await home.light()).get(0, 0) == pytest.approx(cie(expected), abs=1e-3)
        leap(home.board, 900)


async def test_steps_in_a_short_fade_or_at_once_add_up(home):
    await home.add()
    await home.on(0, brightness=200, transition=5)
    await home.on(0, brightness_step=-20)
    await home.on(1, brightness=255, transition=1800)
    leap(home.board, 180)
    await asyncio.gather(*(home.on(1, brightness_step=10) for _ in range(2)))
    assert await home.light() == pytest.approx({0: cie(180), 1: cie(46)}, abs=1e-3)
