"""When the worker is replaced and when not, and what the lights do meanwhile."""

import asyncio
from datetime import timedelta

from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_FINAL_WRITE, EVENT_HOMEASSISTANT_STOP
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    async_fire_time_changed_exact,
)

from custom_components.stp16.runtime.lifecycle import async_lend_hardware
from tests.expected import cie
from tests.fakes.worker import leap, real_workers, until


def about(light):
    return pytest.approx(light, abs=1e-3)


def age_fades(home, hass_storage, seconds):
    fades = hass_storage[f"stp16.{home.entry.entry_id}"]["data"]["fades"]
    fades["time"] = (dt_util.parse_datetime(fades["time"]) - timedelta(seconds=seconds)).isoformat()


async def re_enable(home, entity_id):
    registry = er.async_get(home.hass)
    for disabled_by in (er.RegistryEntryDisabler.USER, None):
        registry.async_update_entity(entity_id, disabled_by=disabled_by)
        await home.settle()
    await home.wait(31)
    assert home.state(entity_id) != "unavailable"


async def rename(home):
    home.hass.config_entries.async_update_entry(home.entry, title="Porch")
    await home.settle()


async def drop_an_output(home):
    data = home.entry.data | {"outputs": "0-14"}
    home.hass.config_entries.async_update_entry(home.entry, data=data)
    await home.settle()


async def lend(home):
    async with async_lend_hardware(home.hass, home.entry):
        assert home.state(0) == "unavailable"


async def kill(home):
    restarts = (client := home.entry.runtime_data.client).restarts
    (home.board.running if home.board else real_workers())[0].kill()
    await until(lambda: client.restarts > restarts and not client.problem)


LIVE = {
    "option": lambda home: home.options(transition=3, start_state="off", current_limit=900),
    "fixture": lambda home: home.fixture("ganged", outputs="8-9"),
    "name": rename,
    "outputs": drop_an_output,
    "entity": lambda home: re_enable(home, "sensor.bench_estimated_current"),
}
RESTARTING = {"reload": lambda home: home.reload(), "kill": kill, "wiring test": lend}


@pytest.mark.asyncio_debug
@pytest.mark.parametrize("dimming", ["per_output", "shared"])
async def test_a_sunrise_carries_on_in_a_real_worker(real, hass_storage, dimming):
    await real.add(dimming=dimming)
    await real.on(0, brightness=255, transition=1800)
    await real.stop()
    age_fades(real, hass_storage, 180)
    await real.start()
    for name, action in (RESTARTING | LIVE).items():
        before = real_workers()
        await action(real)
        assert cie(25) < (await real.light())[0] < cie(40), name
        assert (real_workers() == before) == (name in LIVE), name


@pytest.mark.parametrize("dimming", ["per_output", "shared"])
@pytest.mark.parametrize("action", LIVE | RESTARTING)
@pytest.mark.parametrize(("start", "end"), [(0, 255), (255, 0)])
async def test_a_long_fade_keeps_to_its_course(home, dimming, action, start, end):
    await home.add(dimming=dimming)
    await home.on(0, brightness=start)
    await home.on(0, brightness=end, transition=1800)
    leap(home.board, 180)
    await (LIVE | RESTARTING)[action](home)
    for seconds, progress in ((0, 0.1), (720, 0.5)):
        leap(home.board, seconds + 1)
        expected = cie(start + (end - start) * progress)
        assert await home.light() == pytest.approx({0: expected}, abs=0.004)
    leap(home.board, 901)
    assert await home.light() == ({0: 1} if end else {})


@pytest.mark.parametrize(
    ("seconds", "start_state", "away_s", "level"),
    [
        (1800, "restore", 900, 128),
        (1800, "restore", 5000, 255),
        (1800, "restore", -5000, 0),
        (1800, "on", 900, 255),
        (9, "restore", None, 255),
    ],
)
async def test_a_long_fade_outlasts_a_restart(
    home, hass, hass_storage, seconds, start_state, away_s, level
):
    await home.add("mcp23s17", outputs="0")
    await home.options(start_state=start_state)
    await home.on(0, brightness=255, transition=seconds)
    for event in (EVENT_HOMEASSISTANT_STOP, EVENT_HOMEASSISTANT_FINAL_WRITE):
        hass.bus.async_fire(event)
        await home.settle()
    if away_s:
        assert home.leds.lit() == []
        age_fades(home, hass_storage, away_s)
    await home.reload()
    home.leds.clear()
    home.board.run(0.01)
    assert home.leds.light()[0] == pytest.approx(cie(level), abs=0.015)


async def test_a_new_curve_bends_a_running_fade_without_a_jump(home):
    await home.add()
    await home.on(0, brightness=128, transition=1000)
    leap(home.board, 500)
    await home.options(curve="linear")
    assert await home.light() == about({0: cie(64)})
    leap(home.board, 501)
    assert await home.light() == about({0: 128 / 255})


@pytest.mark.parametrize("action", LIVE)
async def test_other_lights_never_blink_for_a_change_of_settings(home, writes, action):
    await home.add("mcp23s17")
    await home.act("set_outputs", levels={0: 200, 1: 255})
    worker = home.board.running
    home.leds.clear()
    writes.clear()
    await LIVE[action](home)
    home.board.run(0.01)
    assert (home.board.running, home.leds.ever_lit()) == (worker, [0, 1])
    assert home.leds.light()[0] == pytest.approx(0.955 * cie(200), abs=0.02)
    if action != "entity":  # for which Home Assistant itself removes and adds them all
        assert "unavailable" not in {state.state for state in writes}


async def test_entities_come_and_go_with_the_options(home):
    await home.add()
    await home.options(current_limit=99, electrical={"led_voltage": 5})
    names = ("binary_sensor.bench_current_limiting", "sensor.bench_estimated_power")
    assert all(map(home.get, names))
    await home.options(current_limit=0, electrical={})
    assert not any(map(home.get, names))


async def test_a_lower_limit_turns_off_what_no_longer_fits(home):
    await home.add(dimming="none")
    await home.act("set_outputs", levels={"0-2": 255})
    await home.options(current_limit=45)
    assert (await home.light(), home.state(2)) == ({0: 1, 1: 1}, "off")


@pytest.mark.asyncio_debug
async def test_a_command_under_way_survives_a_change_of_fixtures(real, hass):
    await real.add()
    await real.fixture("ganged", outputs="8-9")
    for turns in range(1, 4):
        calls = asyncio.gather(real.on("light.lamp"), real.on(0, brightness=turns))
        for _ in range(turns):
            await asyncio.sleep(0)
        hass.config_entries.async_remove_subentry(real.entry, next(iter(real.entry.subentries)))
        await calls
        assert await real.light() == about({0: cie(turns)})
        await real.fixture("ganged", outputs="8-9")


@pytest.mark.parametrize("turns", [0, 1, 3, 10, 100])
async def test_the_chain_comes_back_wherever_a_wiring_test_is_cancelled(real, hass, turns):
    await real.add()
    await real.on(0)

    async def test_wiring():
        async with async_lend_hardware(hass, real.entry):
            await asyncio.sleep(0.01)

    task = asyncio.create_task(test_wiring())
    for _ in range(turns):
        await asyncio.sleep(0.002)
    for _ in range(2):
        task.cancel()
        await asyncio.sleep(0)
    await asyncio.wait([task])
    await real.settle()
    assert (await real.light(), real.state(0), len(real_workers())) == ({0: 1}, "on", 1)


async def test_a_chain_whose_hardware_goes_during_a_wiring_test_retries(home, hass):
    await home.add("mcp23s17", options={"start_state": "off"})
    await home.on(0)
    async with async_lend_hardware(hass, home.entry):
        home.board.fail()
    await home.settle()
    assert home.entry.state is ConfigEntryState.SETUP_RETRY
    home.board.fail(0)
    await home.reload()
    assert (home.leds.lit(), home.state(0)) == ([0], "on")


@pytest.mark.parametrize("reachable_at", ["disable", "remove"])
async def test_a_chain_that_is_retrying_is_left_dark_and_without_repairs(home, hass, reachable_at):
    await home.add("mcp23s17")
    await home.on(1)
    home.leds.chips.faulty = {5}
    await home.act("check_outputs")
    await home.stop()
    home.board.fail()
    assert not await home.start()
    assert (home.leds.lit(), list(home.repairs())) == ([1], ["faulty_outputs"])
    if reachable_at == "disable":
        home.board.fail(0)
    await hass.config_entries.async_set_disabled_by(home.entry.entry_id, ConfigEntryDisabler.USER)
    await home.settle()
    assert (home.leds.lit(), home.repairs()) == ([] if reachable_at == "disable" else [1], {})
    home.board.fail(0)
    await hass.config_entries.async_remove(home.entry.entry_id)
    assert (home.leds.lit(), home.repairs()) == ([], {})


async def test_enabling_an_entity_is_no_start(real):
    await real.add(outputs="0-2", options={"start_state": "on"})
    await real.act("set_outputs", levels={0: 0, 1: 0, 2: 50})
    await re_enable(real, "light.bench_output_0")
    assert await real.light() == about({2: cie(50)})
    await real.reload()
    assert list(await real.light()) == [0, 1, 2]


async def test_a_users_reload_just_after_enabling_an_entity_is_a_start(home, hass):
    await home.add(outputs="0-2", options={"start_state": "off"})
    await home.on(1)
    for disabled_by in (er.RegistryEntryDisabler.USER, None):
        er.async_get(hass).async_update_entity("light.bench_output_0", disabled_by=disabled_by)
        await home.settle()
    await home.reload()
    assert await home.light() == {}
    await home.on(2)
    await home.wait(31)  # for Home Assistant's own reload, which is none
    assert await home.light() == {2: 1}
    await home.reload()
    assert await home.light() == {}


async def enable(home, entity_id):
    for disabled_by in (er.RegistryEntryDisabler.USER, None):
        er.async_get(home.hass).async_update_entity(entity_id, disabled_by=disabled_by)
        await home.settle()


@pytest.mark.parametrize("other", ["a helper", "another entry's entity", "our own entity"])
async def test_the_lights_stay_on_when_a_second_entity_is_enabled(home, hass, freezer, other):
    """Some of these postpone Home Assistant's reload, and some do not."""
    await home.add("mcp23s17", outputs="0-2", options={"start_state": "off"})
    registry, entry = er.async_get(hass), MockConfigEntry(domain="demo")
    entry.add_to_hass(hass)
    second = {
        "a helper": registry.async_get_or_create("input_boolean", "input_boolean", "guests"),
        "another entry's entity": registry.async_get_or_create(
            "sensor", "demo", "rain", config_entry=entry
        ),
        "our own entity": registry.async_get("light.bench_output_2"),
    }[other]
    await home.on(1)
    worker = home.board.running
    await enable(home, "light.bench_output_0")
    for second_count in range(1, 45):
        freezer.tick(1)
        await home.wait(0)
        if second_count == 10:
            await enable(home, second.entity_id)
    assert (home.state(0), home.state(1), home.leds.lit()) == ("off", "on", [1])
    assert home.board.running == worker
    await home.reload()
    assert home.leds.lit() == []


async def test_an_unload_in_place_of_the_expected_reload_stops_the_chain(home, freezer):
    await home.add("mcp23s17")
    await enable(home, "light.bench_output_0")
    freezer.tick(29.2)
    async_fire_time_changed_exact(home.hass)
    await home.stop()
    await home.settle()
    assert not home.board.held()


async def test_an_unload_soon_after_enabling_an_entity_still_stops_the_chain(home, hass):
    await home.add()
    for disabled_by in (er.RegistryEntryDisabler.USER, None):
        er.async_get(hass).async_update_entity("light.bench_output_0", disabled_by=disabled_by)
    await home.stop()
    await home.settle()
    assert not home.board.held()


async def test_a_disabled_light_is_not_switched_on_at_start(home, hass):
    await home.add(outputs="0-2")
    await home.options(start_state="on")
    er.async_get(hass).async_update_entity(
        "light.bench_output_1", disabled_by=er.RegistryEntryDisabler.USER
    )
    await home.reload()
    assert list(await home.light()) == [0, 2]


@pytest.mark.parametrize("trouble", ["bus", "worker"])
async def test_a_chain_disabled_just_after_trouble_goes_dark(home, hass, trouble):
    await home.add("mcp23s17")
    await home.on(1)
    if trouble == "bus":
        home.board.fail()
        with pytest.raises(HomeAssistantError):
            await home.on(2)
        home.board.fail(0)
    else:
        for _ in range(2):  # the second is replaced after a second
            home.board.running[0].kill()
            await home.settle()
            await home.settle()
        assert home.state(1) == "unavailable"
    await hass.config_entries.async_set_disabled_by(home.entry.entry_id, ConfigEntryDisabler.USER)
    await home.settle()
    assert home.leds.lit() == []


async def test_a_call_never_fails_and_yet_takes_effect_when_an_option_changes(home, hass):
    await home.add("mcp23s17")
    home.board.fail()
    call = asyncio.ensure_future(home.on(0))
    await asyncio.sleep(0)
    hass.config_entries.async_update_entry(home.entry, options={"check_interval": 5})
    await asyncio.wait([call])
    home.board.fail(0)
    await home.skip(3)
    assert (home.state(0), home.leds.lit()) == (("off", []) if call.exception() else ("on", [0]))
