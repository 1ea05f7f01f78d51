"""Starting, stopping, remembering and recovering."""

import asyncio
import json
import logging
from pathlib import Path

from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_FINAL_WRITE, EVENT_HOMEASSISTANT_STOP
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from tests.expected import cie
from tests.fakes.board import PORTS

FORMAT_1 = json.loads((Path(__file__).parent / "stored/version_1.json").read_text())


@pytest.mark.quick
async def test_state_and_brightness_survive_a_reload_also_while_off(home):
    await home.add()
    await home.on(1, brightness=64)
    await home.on(2, brightness=128)
    await home.off(2)
    await home.reload()
    assert await home.light() == pytest.approx({1: cie(64)}, abs=1e-3)
    await home.on(2)
    assert await home.light() == pytest.approx({1: cie(64), 2: cie(128)}, abs=1e-3)


async def test_a_change_is_saved_soon_without_a_clean_stop(home, hass_storage):
    await home.add()
    await home.on(1, brightness=64)
    await home.wait(6)
    assert (
        hass_storage[f"stp16.{home.entry.entry_id}"]["data"]["lights"]["output_1"]["brightness"]
        == 64
    )


async def test_the_first_light_after_a_power_cut_is_the_restored_one(home):
    await home.add("mcp23s17", model="stp16cpc26")
    await home.on(7)
    await home.stop()
    home.leds.port.brown_out()
    home.leds.chips.power_cycle()
    home.leds.clear()
    await home.start()
    await home.skip(1)
    assert home.leds.ever_lit() == [7]


@pytest.mark.parametrize(("option", "lit"), [("restore", [1]), ("off", []), ("on", [0, 1, 2])])
async def test_the_state_at_start_applies_to_a_start_and_not_to_a_change_of_options(
    home, option, lit
):
    await home.add(outputs="0-2")
    await home.on(1)
    await home.options(start_state=option)
    assert list(await home.light()) == [1]
    await home.reload()
    assert list(await home.light()) == lit


@pytest.mark.parametrize(("option", "lit"), [("hold", [1]), ("off", [])])
async def test_the_state_at_stop(home, hass, hass_storage, option, lit):
    await home.add("mcp23s17", options={"stop_state": option})
    await home.act("set_outputs", levels={1: 255, 2: 100})
    for event in (EVENT_HOMEASSISTANT_STOP, EVENT_HOMEASSISTANT_FINAL_WRITE):
        hass.bus.async_fire(event)
        await home.settle()
    assert home.leds.lit() == lit
    assert not home.board.held()
    assert hass_storage[f"stp16.{home.entry.entry_id}"]["data"]["lights"]["output_2"]["on"]


@pytest.mark.parametrize("how", ["remove", "disable"])
async def test_a_chain_that_is_gone_leaves_no_light_and_no_repair(home, hass, hass_storage, how):
    await home.add("mcp23s17")
    await home.on(1)
    home.leds.chips.faulty = {5}
    await home.act("check_outputs")
    if how == "remove":
        await hass.config_entries.async_remove(home.entry.entry_id)
    else:
        await hass.config_entries.async_set_disabled_by(
            home.entry.entry_id, ConfigEntryDisabler.USER
        )
    assert (home.leds.lit(), home.repairs()) == ([], {})
    assert (f"stp16.{home.entry.entry_id}" in hass_storage) == (how == "disable")


async def test_renaming_does_not_touch_the_lights(home, hass):
    await home.add("mcp23s17")
    transfers = home.board.transfers
    hass.config_entries.async_update_entry(home.entry, title="Porch")
    await home.settle()
    assert (
        dr.async_entries_for_config_entry(dr.async_get(hass), home.entry.entry_id)[0].name
        == "Porch"
    )
    assert home.board.transfers == transfers


async def test_a_change_made_during_a_reload_is_not_missed(home, hass):
    await home.add()
    for turns in range(1, 40, 3):
        hass.config_entries.async_update_entry(home.entry, data=home.entry.data | {"outputs": "0"})
        for _ in range(turns):
            await asyncio.sleep(0)
        hass.config_entries.async_update_entry(
            home.entry, data=home.entry.data | {"outputs": "0-1"}
        )
        await home.settle()
        assert len(hass.states.async_all("light")) == 2


async def test_missing_hardware_is_retried_and_never_simulated(home):
    await home.add("mcp23s17", start=False)
    home.board.remove("dev/spidev*")
    assert not await home.start()
    assert home.entry.state is ConfigEntryState.SETUP_RETRY
    assert "Enable the bus" in home.entry.reason
    assert not home.board.held()
    home.board.number(0)
    await home.wait(60)
    await home.hass.async_block_till_done(wait_background_tasks=True)
    await home.on(3)
    assert home.leds.lit() == [3]


@pytest.mark.parametrize("port", ["gpio", "spi", "pcf8574"])
async def test_50_reloads_in_mid_fade_leave_nothing_behind(home, port):
    await home.add(port, "pin", dimming="shared", outputs="0")
    for _ in range(50):
        await home.call("light.toggle", 0, transition=5)
        await home.stop()
        assert not home.board.held()
        assert await home.start()
    assert not home.leds.chips.violations


@pytest.mark.parametrize("port", PORTS)
async def test_a_lasting_bus_error_costs_one_log_line_and_nothing_else(home, port, caplog):
    await home.add(port, dimming="none")
    await home.on(1)
    caplog.clear()
    home.board.fail()
    advice = "Check its cable" if port == "pico" else "Check the"
    with pytest.raises(HomeAssistantError, match=advice):
        await home.on(2)
    await home.skip(60)
    assert {state.state for state in home.hass.states.async_all()} == {"unavailable"}
    ours = [record for record in caplog.records if "stp16" in record.name]
    assert sum(record.levelno >= logging.WARNING for record in ours) == 1
    home.board.fail(0)
    await home.skip(3)
    assert (home.leds.lit(), home.state(1), home.state(2)) == ([1], "on", "off")
    await home.on(2)
    assert home.leds.lit() == [1, 2]


async def test_failed_commands_at_once_fall_back_to_what_the_hardware_had(home):
    await home.add("mcp23s17")
    await home.on(1)
    home.board.fail()
    results = await asyncio.gather(home.on(1, brightness=5), home.off(1), return_exceptions=True)
    assert all(isinstance(result, HomeAssistantError) for result in results)
    home.board.fail(0)
    await home.skip(3)
    assert (home.get(1).attributes["brightness"], home.leds.lit()) == (255, [1])


@pytest.mark.asyncio_debug
async def test_a_killed_worker_is_replaced_with_its_lights_and_simulated_faults(home, hass):
    await home.add()
    await home.act("set_outputs", levels={1: 64, 2: 255})
    await home.act("simulate_fault", output=2, fault="open")
    seen = []
    hass.bus.async_listen("state_changed", lambda event: seen.append(event.data["new_state"]))
    home.board.running[0].kill()
    await home.settle()
    await home.settle()
    assert sorted(state.state for state in seen if state.entity_id == "light.bench_output_1") == [
        "on",
        "unavailable",
    ]
    assert await home.light() == pytest.approx({1: cie(64)}, abs=1e-3)


async def _start_from(home, hass_storage, entry, store):
    home.entry = MockConfigEntry(**entry)
    home.entry.add_to_hass(home.hass)
    hass_storage[store["key"]] = store
    return await home.start()


@pytest.mark.quick
async def test_format_version_1_opens_whole(home, hass_storage):
    assert await _start_from(home, hass_storage, FORMAT_1["entry"], FORMAT_1["store"])
    assert await home.light() == pytest.approx(
        {0: 64 / 255, 8: 128 / 255, 9: 0.5 * 0.2 * 128 / 255, 12: 200 / 255, 14: 1, 15: 1}, abs=1e-3
    )
    assert home.faults()["on"] == [5]
    assert home.get("light.strip").attributes["color_temp_kelvin"] == 3000
    await home.on(1)
    assert home.get(1).attributes["brightness"] == 30
    await home.stop()
    assert hass_storage[FORMAT_1["store"]["key"]]["data"].keys() >= FORMAT_1["store"]["data"].keys()


@pytest.mark.parametrize(
    "data",
    [
        None,
        [1],
        {"lights": 7, "faulty": "all", "last_check": "soon", "simulated_faults": [[1], 2]},
        {
            "lights": {
                "output_0": None,
                "output_1": {"on": True},
                "output_2": {"on": "yes", "brightness": 9},
            }
        },
        {
            "lights": {
                "output_0": {"on": True, "brightness": 999},
                "gone": {"on": True, "brightness": 9},
            }
        },
        {
            "lights": {"lamp": {"on": True, "brightness": 9, "colour": [-1, 0, 0]}},
            "faulty": [-1, 99],
        },
        {"simulated_faults": [[-1, "open"], [99, "open"]]},
        {"last_check": "9999-12-31T23:59:59-12:00", "measured": {"x": [0, 0]}},
        {
            "fades": {
                "time": "2026-12-18T12:00:00",
                "dimming": "per_output",
                "outputs": 32,
                "changes": [[99, {}]],
            }
        },
    ],
)
async def test_damaged_state_falls_back_to_off(home, hass_storage, data):
    assert await _start_from(
        home, hass_storage, FORMAT_1["entry"], FORMAT_1["store"] | {"data": data}
    )
    assert await home.light() == {}
    assert {state.state for state in home.hass.states.async_all("light")} == {"off"}
    assert list(home.faults()) == ["unknown"]


@pytest.mark.quick
@pytest.mark.parametrize("newer", ["entry", "store"])
async def test_what_a_newer_version_stored_is_refused_and_kept(home, hass_storage, newer):
    stored = FORMAT_1 | {newer: FORMAT_1[newer] | {"version": 2}}
    assert not await _start_from(home, hass_storage, stored["entry"], stored["store"])
    assert home.entry.state in (ConfigEntryState.MIGRATION_ERROR, ConfigEntryState.SETUP_ERROR)
    assert (home.entry.version, home.entry.data) == (
        stored["entry"]["version"],
        stored["entry"]["data"],
    )
    assert hass_storage[stored["store"]["key"]] == stored["store"]


async def test_noise_in_the_timing_of_the_bus_does_not_change_the_light_at_a_restart(home):
    home.board.header.write_s = 12e-6
    await home.add("gpio")
    await home.act("set_outputs", levels={0: 255, 1: 100})
    seen = []
    for write_s in (11e-6, 13e-6):
        home.board.header.write_s = write_s
        await home.reload()
        home.leds.clear()
        home.board.run(0.2)
        seen.append(home.leds.light()[:2])
    assert seen[0] == pytest.approx(seen[1], rel=0.01)
