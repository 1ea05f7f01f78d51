"""The options that are not covered with what they act on."""

import pytest

from tests.expected import cie

from .readings import estimate


async def test_a_check_interval_under_a_minute_is_refused_and_the_rest_is_kept(home, hass):
    await home.add()
    step = await home.options(check_interval=0.01, transition=7)
    assert (step["errors"], home.entry.options) == ({"check_interval": "bad_interval"}, {})
    await hass.config_entries.options.async_configure(step["flow_id"], {"check_interval": 1})
    assert home.entry.options["transition"] == 7


async def test_a_new_check_interval_applies_at_once(home):
    await home.add()
    await home.on(0)
    await home.act("simulate_fault", output=0, fault="open")
    await home.options(check_interval=1)
    await home.wait(61)
    assert home.faults()["on"] == [0]


async def test_a_limit_below_one_outputs_current_is_warned_of(home):
    await home.add()
    step = await home.options(current_limit=2)
    assert "below one output's current" in step["description_placeholders"]["warnings"]


async def test_a_new_state_at_stop_applies_to_the_running_worker(home):
    await home.add("mcp23s17")
    await home.on(0)
    await home.options(stop_state="off")
    home.board.running[0].close()  # as when Home Assistant dies
    assert home.leds.lit() == []
    await home.settle()


async def test_even_light_keeps_a_full_output_steady_while_its_neighbour_fades(home, hass):
    async def raw():
        return (await home.act("read_simulator"))["light"]

    await home.add(chips=8)
    await home.on(0)
    assert (await raw())[0] == 1
    form = await hass.config_entries.options.async_init(home.entry.entry_id)
    peak = int(form["description_placeholders"]["peak"]) / 100
    await home.options(even_light=True)
    assert await estimate(home) == pytest.approx(20 * peak + 5.5 + 7 * 0.17, abs=0.2)
    seen = [await raw()]
    for level in (255, 0):
        await home.on(1, brightness=level, transition=0.2)
        for _ in range(12):
            home.board.run(0.02)
            seen.append(await raw())
    assert [light[0] for light in seen] == pytest.approx([peak] * 25, rel=0.02)
    assert (max(light[1] for light in seen), seen[-1][1]) == (seen[0][0], 0)
    assert any(0 < light[1] < peak * cie(128) for light in seen)


@pytest.mark.parametrize("dimming", ["shared", "none"])
async def test_even_light_is_offered_only_where_light_can_be_uneven(home, hass, dimming):
    await home.add(dimming=dimming)
    form = await hass.config_entries.options.async_init(home.entry.entry_id)
    assert "even_light" not in form["data_schema"].schema
