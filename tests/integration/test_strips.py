"""Strips: their order, sweeps, fill and effects."""

import asyncio
from itertools import pairwise

from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
import pytest

from tests.expected import cie
from tests.fakes.worker import leap

from .readings import about, film, order
from .strips import FILL, MODES, STRIP, add, sweep


@pytest.mark.quick
@pytest.mark.parametrize("dimming", MODES)
@pytest.mark.parametrize(
    ("outputs", "start", "expected"),
    [("15-8", "first", list(range(15, 7, -1))), ("3, 1, 2", "last", [2, 1, 3])],
)
async def test_a_sweep_goes_in_order_and_ends_at_its_brightness(
    home, dimming, outputs, start, expected
):
    await add(home, outputs, dimming=dimming)
    await sweep(home, start, brightness=128, duration=1)
    frames = await film(home, 1.1, 0.05)
    level = 1 if dimming == "none" else cie(128)
    assert (order(frames), frames[-1]) == (expected, about(dict.fromkeys(expected, level)))
    assert frames[16] != frames[-1]
    under_way = max(sum(0 < light < 0.99 * level for light in one.values()) for one in frames)
    assert under_way == (2 if dimming == "per_output" else 0)
    await sweep(home, start, brightness=0, duration=1)
    frames = [await home.light(), *await film(home, 1.1, 0.05)]
    assert order([dict.fromkeys(expected), *frames], lit=False) == expected
    assert max(light for one in frames for light in one.values()) == pytest.approx(level, abs=0.01)
    assert home.state(STRIP) == "off"
    await sweep(home, duration=0)
    assert await home.light() == about(dict.fromkeys(expected, level))


@pytest.mark.parametrize("brightness", [0, 100, 255])
async def test_a_second_sweep_takes_over_with_no_jump(home, brightness):
    await add(home)
    await sweep(home, brightness=255, duration=2)
    frames = await film(home, 0.7, 0.02)
    await sweep(home, "last", brightness=brightness, duration=2)
    frames += await film(home, 2.1, 0.02)
    for output in range(8):
        steps = [after.get(output, 0) - one.get(output, 0) for one, after in pairwise(frames)]
        assert max(map(abs, steps)) < 0.16
    assert frames[-1] == about(dict.fromkeys(range(8), cie(brightness)) if brightness else {})
    if brightness == 255:  # they meet, so neither person walks into the dark
        assert len(frames[65]) == 8


@pytest.mark.parametrize("dimming", MODES)
async def test_a_sweep_carries_on_through_other_changes(home, dimming):
    await add(home, dimming=dimming)
    await sweep(home, duration=1000)
    leap(home.board, 501)
    before = await home.light()
    assert 2 < len(before) < 6
    await home.on(STRIP)
    await home.options(check_interval=5)
    await home.reload()
    assert await home.light() == pytest.approx(before, abs=0.02)
    leap(home.board, 501)
    assert await home.light() == dict.fromkeys(range(8), 1)


@pytest.mark.parametrize(
    ("chain", "last"),
    [
        ({"options": {"curve": "linear"}}, 0.5),
        ({}, cie(128)),
        ({"dimming": "shared"}, 1),
        ({"dimming": "none"}, 1),
    ],
)
async def test_a_fill_of_45_percent_lights_four_and_a_half_of_ten(home, chain, last):
    await add(home, "0-9", **chain)
    assert float(home.state(FILL)) == 100
    await home.call("number.set_value", FILL, value=45)
    assert (await home.light(), home.state(STRIP)) == ({}, "off")
    await home.on(STRIP)
    for _ in range(2):
        assert await home.light() == pytest.approx(dict.fromkeys(range(4), 1) | {4: last}, abs=3e-3)
        assert float(home.state(FILL)) == 45
        await home.reload()
    for fill, lit in ((0, 0), (1, 1), (100, 10)):
        await home.call("number.set_value", FILL, value=fill)
        assert list(await home.light()) == list(range(lit))


async def test_the_fill_leaves_the_fade_and_effect_alone_and_counts_towards_the_limit(home):
    await add(home, "0-9")
    await home.on(STRIP, brightness=255, transition=1000, effect="breathe")
    await home.call("number.set_value", FILL, value=20)
    leap(home.board, 500)
    assert await home.light() == pytest.approx(dict.fromkeys((0, 1), cie(128)), abs=0.01)
    await home.flow("simulator", reconfigure=True, dimming="none")
    await home.options(current_limit=60)
    with pytest.raises(ServiceValidationError, match="80 mA"):
        await home.call("number.set_value", FILL, value=40)
    assert (float(home.state(FILL)), list(await home.light())) == (20, [0, 1])


@pytest.mark.parametrize("dimming", MODES)
async def test_a_chase_runs_along_the_strip_and_writes_no_state(home, writes, dimming):
    await add(home, "3-0", dimming=dimming)
    offered = home.get(STRIP).attributes["effect_list"]
    smooth = ["off", "breathe", "blink", "strobe", "candle", "chase", "wave", "twinkle"]
    assert offered == (smooth if dimming == "per_output" else ["off", "blink", "strobe", "chase"])
    await home.on(STRIP, effect="chase")
    home.board.run(0.25)
    await home.wait(2)
    writes.clear()
    assert list(map(list, await film(home, 2.5, 0.5))) == [[2], [1], [0], [3], [2]]
    assert not writes


@pytest.mark.parametrize("effect", ["wave", "twinkle"])
async def test_an_effect_moves_each_output_on_its_own(home, effect):
    await add(home)
    await home.on(STRIP, effect=effect, brightness=200)
    await home.reload()
    leap(home.board, 1)
    frames = await film(home, 2)
    assert all(len(one) == 8 and len(set(one.values())) > 3 for one in frames)
    assert all(len({one[output] for one in frames}) > 10 for output in range(8))
    assert max(max(one.values()) for one in frames) < cie(200) + 1e-3


async def test_a_strip_keeps_its_order_and_its_outputs_sensors(home):
    await add(home, "5-3, 9")
    assert (home.get(4), home.faults()["unknown"]) == (None, list(range(16)))
    await home.fixture(change=next(iter(home.entry.subentries)), name="Stairs")
    await sweep(home, duration=1)
    assert order(await film(home, 1)) == [5, 4, 3, 9]


async def test_set_outputs_takes_a_strip_only_as_a_whole(home):
    await add(home, "0-3")
    await home.act("set_outputs", levels={"0-5": 255})
    for levels in ({1: 0}, {"0-15": 0, 2: 9}):
        with pytest.raises(ServiceValidationError, match="part of the strip Strip"):
            await home.act("set_outputs", levels=levels)
    assert list(await home.light()) == list(range(6))


async def test_a_sweep_needs_a_strip(home, hass):
    await add(home)
    await home.fixture("ganged", outputs="8-9")
    hass.states.async_set("light.foreign", "on")
    for light in ("light.lamp", "light.bench_output_15", "light.foreign"):
        with pytest.raises(ServiceValidationError, match=f"{light} is not a strip"):
            await home.call("stp16.sweep", [STRIP, light])
    with pytest.raises(ServiceValidationError, match="number of seconds"):
        await sweep(home, duration="nan")
    with pytest.raises(ServiceValidationError) as raised:
        await home.call("number.set_value", FILL, value="nan")
    assert raised.value.translation_key == "bad_fill"
    devices = dr.async_entries_for_config_entry(dr.async_get(hass), home.entry.entry_id)
    ids = {device.name: device.id for device in devices}
    with pytest.raises(ServiceValidationError, match="does not include a strip"):
        await hass.services.async_call("stp16", "sweep", {"device_id": ids["Lamp"]}, blocking=True)
    assert await home.light() == {}
    data = {"device_id": list(ids.values()), "duration": 0}
    await hass.services.async_call("stp16", "sweep", data, blocking=True)
    assert list(await home.light()) == list(range(8))


@pytest.mark.parametrize("dimming", ["per_output", "none", "shared"])
async def test_a_second_bare_sweep_lights_its_first_step(home, dimming):
    await add(home, "0-7", dimming=dimming)
    await sweep(home, duration=8)
    leap(home.board, 0.5)
    await sweep(home, "last", duration=8)
    leap(home.board, 2.5)
    assert {7, 6} <= set(await home.light())


async def test_shared_a_sweep_off_keeps_its_level_when_the_last_light_goes(home):
    await add(home, "0-7", dimming="shared")
    await home.on(STRIP, brightness=255)
    await home.on(10, brightness=30)
    await sweep(home, brightness=0, duration=8)
    leap(home.board, 2)
    await home.off(10)
    leap(home.board, 0.1)
    assert max((await home.light()).values(), default=0) < 2 * cie(30)


async def test_shared_a_sweep_off_is_not_relit_by_a_fade_out(home):
    await add(home, "0-7", dimming="shared")
    await home.on([STRIP, "light.bench_output_12"], brightness=255)
    await sweep(home, brightness=0, duration=8)
    leap(home.board, 0.5)
    await home.off(12, transition=2)
    leap(home.board, 1.9)
    before = (await home.light()).get(7, 0)
    leap(home.board, 0.2)
    assert (await home.light()).get(7, 0) <= before + 0.05


async def test_shared_a_sunrise_after_an_empty_gauge_starts_dark(home):
    await add(home, "0-7", dimming="shared")
    await home.on(STRIP, brightness=255)
    await home.call("number.set_value", FILL, value=0)
    await home.off(STRIP)
    await home.on(10, brightness=255, transition=1800)
    leap(home.board, 180)
    assert (await home.light())[10] < 0.05


async def test_shared_editing_a_lit_fixture_leaves_the_sunrise_alone(home):
    await add(home, "0-7", dimming="shared")
    await home.on([STRIP, "light.bench_output_12"], brightness=255, transition=1800)
    leap(home.board, 180)
    await home.fixture(change=next(iter(home.entry.subentries)), outputs="7-0")
    assert (await home.light())[12] < 0.05


@pytest.mark.parametrize("how", ["longer", "sweep"])
async def test_a_chase_has_one_spot(home, how):
    await add(home, "0-7", dimming="none")
    await home.on(STRIP, effect="chase")
    if how == "longer":
        leap(home.board, 1)
        await home.fixture(change=next(iter(home.entry.subentries)), outputs="0-15")
    else:
        await sweep(home, brightness=0, duration=2)
        leap(home.board, 1)
        await home.on(STRIP, effect="chase")
    counts = set()
    for _ in range(20):
        leap(home.board, 0.09)
        counts.add(len(await home.light()))
    assert len(counts) == 1, counts


async def test_a_30_s_sweep_outlasts_a_reload(home):
    await add(home, "0-15")
    await sweep(home, duration=30)
    leap(home.board, 1)
    before = await home.light()
    await home.reload()
    assert await home.light() == pytest.approx(before, abs=0.05)


async def test_the_limit_holds_when_one_request_is_refused(home):
    await add(home, "0-7", dimming="none", options={"current_limit": 45})
    await home.call("number.set_value", FILL, value=10)
    await home.on(STRIP)
    await asyncio.gather(
        home.act("set_outputs", levels={"0-7": 0, "8-15": 255}),
        home.call("number.set_value", FILL, value=100),
        return_exceptions=True,
    )
    assert (home.state(STRIP), float(home.state(FILL)), await home.light()) == ("on", 10, {0: 1})
