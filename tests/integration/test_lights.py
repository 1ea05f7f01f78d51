"""Commands that come together: their order, the shared level, the limit and their contexts."""

import asyncio
from collections import Counter

from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import area_registry as ar, device_registry as dr
from homeassistant.setup import async_setup_component
import pytest

from tests.expected import cie


def about(light):
    return pytest.approx(light, abs=5e-4)


def name(output):
    return f"light.bench_output_{output}"


def reported(home):
    """Return the brightness of each light that is on."""
    return {
        int(state.entity_id.rpartition("_")[2]): state.attributes.get("brightness")
        for state in home.hass.states.async_all("light")
        if state.state == "on"
    }


async def assert_agree(home, levels):
    assert await home.light() == about({output: cie(level) for output, level in levels.items()})
    assert reported(home) == levels


async def apply_scene(home, levels):
    await async_setup_component(home.hass, "homeassistant", {})
    await async_setup_component(home.hass, "scene", {})
    entities = {
        name(output): {"state": "on", "brightness": level} if level else "off"
        for output, level in levels.items()
    }
    await home.hass.services.async_call("scene", "apply", {"entities": entities}, blocking=True)


async def overlapping(calls, turns):
    """Start calls so many turns of the loop apart, without waiting for any."""
    tasks = []
    for call in calls:
        tasks.append(asyncio.ensure_future(call))
        for _ in range(turns):
            await asyncio.sleep(0)
    return tasks


@pytest.mark.parametrize("levels", [(50, 250), (250, 50)])
async def test_the_later_of_two_shared_levels_wins_even_if_a_caller_is_cancelled(real, levels):
    await real.add(dimming="shared")
    for turns in (0, 1, 3):
        for cancelled in (None, 0, 1):
            await real.act("set_outputs", levels={"0-2": 100})
            first = real.on([name(0), name(1)], brightness=levels[0])
            tasks = await overlapping(
                [first, real.on([name(0), name(3)], brightness=levels[1])], turns
            )
            for _ in range(2):
                await asyncio.sleep(0)
            if cancelled is not None:
                tasks[cancelled].cancel()
            await asyncio.wait(tasks)
            await assert_agree(real, dict.fromkeys(range(4), levels[1]))
            await real.off(3)


@pytest.mark.parametrize("dimming", ["shared", "per_output"])
async def test_overlapping_steps_add_up(real, dimming):
    await real.add(dimming=dimming)
    for turns in (0, 1, 3):
        await real.on(0, brightness=100)
        steps = [real.on(0, brightness_step=10) for _ in range(5)]
        await asyncio.gather(*await overlapping(steps, turns))
        await assert_agree(real, {0: 150})


async def test_overlapping_steps_of_a_shared_level_add_up_from_any_light(real):
    await real.add(dimming="shared")
    await real.act("set_outputs", levels={"0-4": 100})
    await asyncio.gather(*(real.on(output, brightness_step=10) for output in range(5)))
    await assert_agree(real, dict.fromkeys(range(5), 150))


async def test_overlapping_toggles_each_count(real):
    await real.add()
    await asyncio.gather(*await overlapping([real.call("light.toggle", 0) for _ in range(4)], 1))
    await assert_agree(real, {})


@pytest.mark.parametrize(("step", "lit", "level"), [(10, 16, 224), (-10, 3, 173)])
async def test_the_lights_that_were_lit_decide_a_step_of_the_area(home, hass, step, lit, level):
    await home.add(dimming="shared")
    area = ar.async_get(hass).async_create("Hall")
    (device,) = dr.async_entries_for_config_entry(dr.async_get(hass), home.entry.entry_id)
    dr.async_get(hass).async_update_device(device.id, area_id=area.id)
    await home.act("set_outputs", levels={"0-2": 200})
    await hass.services.async_call(
        "light", "turn_on", {"area_id": area.id, "brightness_step_pct": step}, blocking=True
    )
    await assert_agree(home, dict.fromkeys(range(lit), level))


@pytest.mark.parametrize("entity", [name(5), "light.pair"])
async def test_a_step_up_from_off_never_darkens_the_others(home, hass, entity):
    group = {"platform": "group", "name": "Pair", "entities": [name(5), name(6)]}
    await async_setup_component(hass, "light", {"light": group})
    await home.add(dimming="shared")
    await home.on(0, brightness=200)
    automation = Context()
    for data, level in (({"brightness_step_pct": 10}, 200), ({"brightness": 20}, 20)):
        await home.off("light.pair")
        await hass.services.async_call(
            "light", "turn_on", {"entity_id": entity, **data}, blocking=True, context=automation
        )
        light = await home.light()
        assert (light[0], light[5]) == about((cie(level), cie(level)))


async def test_a_scene_of_mixed_levels_writes_each_light_at_most_once(home, writes):
    await home.add(dimming="shared", chips=16)
    writes.clear()
    await apply_scene(home, {output: output % 200 + 1 for output in range(256)})
    counts = Counter(state.entity_id for state in writes if state.domain == "light")
    assert (len(counts), set(counts.values())) == (256, {1})
    await assert_agree(home, dict.fromkeys(range(256), 200))


async def test_in_a_scene_the_brightest_of_the_lights_that_were_lit_wins(home):
    await home.add(dimming="shared")
    await home.act("set_outputs", levels={"0-2": 9})
    await apply_scene(home, {0: 80, 1: 30, 2: 0, 3: 250})
    await assert_agree(home, {0: 80, 1: 80, 3: 80})


@pytest.mark.parametrize("scene", [{0: 0, 1: 255}, {1: 255, 0: 0}])
async def test_the_limit_is_judged_on_the_end_state(home, scene):
    await home.add(dimming="none", options={"current_limit": 25})
    await home.on(0)
    await apply_scene(home, scene)
    assert (await home.light(), list(reported(home))) == ({1: 1}, [1])


async def test_only_the_callers_that_do_not_fit_are_refused(home):
    await home.add(dimming="none", options={"current_limit": 45})
    await home.act("set_outputs", levels={"0-1": 255})
    results = await asyncio.gather(
        home.on(2), home.on(3), home.off(0), home.on(1), return_exceptions=True
    )
    assert [isinstance(one, ServiceValidationError) for one in results] == [0, 1, 0, 0]
    assert (await home.light(), list(reported(home))) == ({1: 1, 2: 1}, [1, 2])


async def test_each_light_is_written_with_its_callers_context(real, hass, writes):
    await real.add(dimming="shared")
    await real.on(0, brightness=9)
    writes.clear()
    first, second = Context(), Context()
    data = {"config_entry_id": real.entry.entry_id, "levels": {2: 77}}
    await asyncio.gather(
        hass.services.async_call(
            "light", "turn_on", {"entity_id": name(1)}, blocking=True, context=first
        ),
        hass.services.async_call("stp16", "set_outputs", data, blocking=True, context=second),
    )
    assert sorted((one.entity_id, one.context.id) for one in writes if one.domain == "light") == [
        (name(0), second.id),
        (name(1), first.id),
        (name(2), second.id),
    ]


@pytest.mark.quick
@pytest.mark.asyncio_debug
async def test_a_state_is_written_only_once_the_hardware_has_it(real, writes):
    await real.add()
    writes.clear()
    calls = [real.on(0, brightness=level) for level in (10, 20, 30)]
    await asyncio.gather(*await overlapping(calls, 2))
    assert [one.attributes["brightness"] for one in writes if one.domain == "light"] == [10, 20, 30]


@pytest.mark.parametrize("dimming", ["per_output", "shared", "none"])
async def test_a_command_that_changes_nothing_writes_nothing(home, hass_storage, writes, dimming):
    await home.add(dimming=dimming)
    await home.on(0, brightness=255, transition=900)
    await home.on(1)
    for _ in range(3):
        await home.wait(6)
    writes.clear()
    hass_storage.clear()
    await home.on(0)
    await home.off(2)
    if dimming != "shared":  # there, it would replace the fade
        await home.on(1, brightness=255, transition=45)
    await home.on(3, flash="short")
    await home.act("set_outputs", levels={"4-9": 0})
    await home.wait(6)
    assert ([one for one in writes if one.domain != "binary_sensor"], hass_storage) == ([], {})


async def test_shared_a_step_of_another_light_does_not_mark_later_calls(home, hass):
    await home.add(dimming="shared")
    await home.on(0, brightness=200)
    context = Context()  # one run of an automation
    for data in (
        {"entity_id": "light.kitchen", "brightness_step_pct": 10},
        {"entity_id": "light.bench_output_1", "brightness": 20},
    ):
        await hass.services.async_call("light", "turn_on", data, blocking=True, context=context)
    assert home.get(1).attributes["brightness"] == 20
