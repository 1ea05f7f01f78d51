"""The blueprints, through whole stories. Home Assistant really stops and starts in them."""

import asyncio
from pathlib import Path
import shutil

from homeassistant.components import persistent_notification
from homeassistant.core import callback
from homeassistant.helpers.restore_state import RestoreStateData
import pytest

from tests.expected import cie

from .house import BOTTOM, LUX, STEPS, STRIP, SWEEP, TANK, TOP, WAIT, House, level

BLUEPRINTS = Path(__file__).parents[2] / "blueprints"
DARKNESS = [{"condition": "numeric_state", "entity_id": LUX, "below": 10}]


@pytest.fixture
async def house(board, tmp_path, freezer, hass_storage, monkeypatch, caplog):
    monkeypatch.setattr("custom_components.stp16.control.running_fades.Clock", lambda: board.clock)
    shutil.copytree(BLUEPRINTS, tmp_path / "config/blueprints")
    house = House(board, tmp_path / "config", freezer, hass_storage)
    yield house
    await house.close()
    complaints = [
        record.getMessage()
        for record in caplog.get_records("call")
        if record.levelname in ("WARNING", "ERROR")
        and record.name.startswith(("homeassistant.components.automation", "homeassistant.helpers"))
        and not house.leds  # only a chain on the board can be made to fail
    ]
    assert complaints == []


@pytest.mark.quick(dimming="per_output")
@pytest.mark.parametrize("dimming", ["per_output", "shared", "none"])
@pytest.mark.parametrize(("near", "far", "step"), [(BOTTOM, TOP, 0), (TOP, BOTTOM, 3)])
async def test_the_light_runs_ahead_of_a_walker_and_goes_out_behind(
    house, near, far, step, dimming
):
    await house.stairs(dimming=dimming)
    await house.set(near, "on")
    assert await house.after(0.3) == {step}
    assert await house.after(5) == STEPS
    await house.set(far, "on")
    await house.set(near, "off")
    assert await house.after(5) == STEPS
    await house.set(far, "off")
    assert await house.after(WAIT - 1) == STEPS
    still_lit = await house.after(2.2)
    assert step not in still_lit
    assert 3 - step in still_lit
    assert await house.after(SWEEP) == set()


@pytest.mark.parametrize(("inputs", "expected"), [({"brightness": 128}, 128), ({}, 40)])
async def test_the_brightness_is_the_given_one_or_the_last(house, inputs, expected):
    await house.stairs(inputs)
    await house.by_hand("turn_on", brightness=40)
    await house.by_hand("turn_off")
    await house.walk_past(BOTTOM)
    await house.after(SWEEP)
    assert await house.light() == level(expected)


async def test_two_walkers_from_opposite_ends_both_get_light(house):
    await house.stairs()
    await house.set(BOTTOM, "on")
    await house.after(0.1)
    await house.set(TOP, "on")
    assert await house.after(0.2) == {0, 3}
    await house.set(BOTTOM, "off")
    await house.after(10)
    await house.set(TOP, "off")
    assert await house.goes_dark_in(WAIT)


async def test_the_far_sensor_does_not_disturb_lit_stairs(house):
    await house.stairs({"brightness": 128})
    await house.walk_past(BOTTOM)
    await house.after(WAIT - 5)
    await house.walk_past(TOP)
    for _ in range(10):
        await house.after(0.2)
        assert await house.light() == level(128)
    assert await house.goes_dark_in(WAIT - 2)


@pytest.mark.parametrize("sensor", [BOTTOM, TOP])
async def test_it_stays_on_for_somebody_who_lingers(house, sensor):
    await house.stairs()
    await house.walk_past(BOTTOM)
    await house.set(sensor, "on")
    assert await house.after(700) == STEPS
    await house.set(sensor, "off")
    assert await house.goes_dark_in(WAIT)


async def test_somebody_who_arrives_as_it_goes_dark_gets_light(house):
    await house.stairs({"brightness": 128})
    await house.walk_past(BOTTOM)
    await house.after(WAIT)
    assert 0 not in await house.after(1.2)
    await house.walk_past(TOP)
    assert 3 in await house.after(0.3)
    await house.after(SWEEP)
    assert await house.light() == level(128)
    await house.after(WAIT - SWEEP - 0.3)
    assert await house.after(0.01) == STEPS
    still_lit = await house.after(1.2)
    assert (0 in still_lit, 3 in still_lit) == (True, False)


async def test_somebody_who_arrives_while_it_is_told_to_go_dark_gets_light(house):
    await house.stairs()
    await house.walk_past(BOTTOM)
    await house.after(WAIT - 1)
    house.hass.bus.async_listen_once(
        "call_service", callback(lambda _: house.hass.states.async_set(TOP, "on"))
    )
    assert await house.after(1 + 2 * SWEEP) == STEPS
    await house.set(TOP, "off")
    assert await house.goes_dark_in(WAIT)


@pytest.mark.parametrize("lost", ["unavailable", "unknown"])
async def test_a_sensor_that_is_lost_while_on_counts_as_clear(house, lost):
    await house.stairs()
    await house.set(BOTTOM, "on")
    await house.after(10)
    await house.set(BOTTOM, lost)
    assert await house.goes_dark_in(WAIT)
    await house.walk_past(TOP)
    assert await house.goes_dark_in(WAIT)


async def test_a_sensor_that_comes_and_goes_neither_lights_nor_holds_the_stairs(house):
    await house.stairs()
    await house.walk_past(BOTTOM)
    seen = []
    for state in ("unavailable", "off") * 3:
        await house.set(TOP, state)
        seen.append(await house.after(9))
    assert seen == [STEPS] * 3 + [set()] * 3


async def test_a_sensor_that_returns_seeing_somebody_lights_the_stairs(house):
    await house.stairs()
    await house.set(TOP, "unavailable")
    await house.set(TOP, "on")
    assert await house.after(0.3) == {3}


async def test_the_condition_decides_only_whether_the_stairs_come_on(house):
    await house.stairs({"condition": DARKNESS})
    await house.set(LUX, "200")
    await house.walk_past(BOTTOM)
    assert await house.after(SWEEP) == set()
    await house.set(LUX, "2")
    await house.walk_past(BOTTOM)
    await house.set(LUX, "50")  # their own light
    await house.after(20)
    await house.walk_past(TOP)
    assert await house.after(WAIT) == STEPS
    assert await house.after(1.2) != STEPS
    await house.walk_past(BOTTOM)  # the light sensor has yet to notice
    assert await house.goes_dark_in(WAIT)
    await house.after(WAIT)
    await house.walk_past(BOTTOM)
    assert await house.after(SWEEP) == set()


@pytest.mark.parametrize("just_after_a_walk", [False, True])
async def test_a_strip_that_a_person_switched_on_is_left_alone(house, just_after_a_walk):
    await house.stairs({"brightness": 128})
    if just_after_a_walk:
        await house.walk_past(BOTTOM)
        await house.after(WAIT + SWEEP)
    await house.on(STRIP, brightness=40)  # as a wall switch does, with no user
    await house.walk_past(BOTTOM)
    await house.walk_past(TOP)
    await house.reload_automations(wait=WAIT + 1)
    await house.after(3 * WAIT)
    assert await house.light() == level(40)
    await house.off(STRIP)
    await house.walk_past(TOP)
    assert await house.goes_dark_in(WAIT + 1)


async def test_a_person_who_changes_the_lit_strip_keeps_it(house):
    await house.stairs({"brightness": 128})
    await house.walk_past(BOTTOM)
    await house.after(10)
    await house.by_hand("turn_on", brightness=255)
    await house.walk_past(TOP)
    await house.reload_automations()
    await house.after(3 * WAIT)
    assert await house.light() == level(255)


async def test_a_person_who_switches_off_and_on_keeps_it(house):
    await house.stairs()
    await house.set(BOTTOM, "on")
    await house.after(10)
    await house.off(STRIP)
    assert await house.after(SWEEP) == set()
    await house.on(STRIP)
    await house.set(BOTTOM, "off")
    assert await house.after(3 * WAIT) == STEPS


async def test_another_automation_may_set_the_brightness(house):
    await house.stairs({"brightness": 128})
    await house.walk_past(BOTTOM)
    await house.after(5)
    await house.on(STRIP, brightness=40)
    await house.walk_past(TOP)
    await house.after(10)
    assert await house.light() == level(40)
    await house.on(STRIP, brightness=50)
    assert await house.goes_dark_in(WAIT - 10)


async def test_a_person_who_dims_another_light_of_a_shared_chain_does_not_get_the_stairs(house):
    await house.stairs({"brightness": 128}, dimming="shared")
    await house.walk_past(BOTTOM)
    await house.after(10)
    await house.by_hand("turn_on", "light.bench_output_9", brightness=40)
    assert await house.after(1) == STEPS | {9}
    assert await house.after(WAIT) == {9}


@pytest.mark.parametrize("sensor", ["on", "off"])
@pytest.mark.parametrize("edits", [[], [WAIT + 1], [WAIT + 1, WAIT + 2]])
async def test_reloading_the_automation_does_not_leave_the_stairs_on(house, edits, sensor):
    await house.stairs()
    await house.set(BOTTOM, "on")
    await house.set(BOTTOM, sensor)
    await house.reload_automations()
    for wait in edits:
        assert await house.after(10) == STEPS
        await house.reload_automations(wait=wait)
    if sensor == "on":
        assert await house.after(3 * WAIT) == STEPS
        await house.set(BOTTOM, "off")
    assert await house.goes_dark_in(WAIT + len(edits))


@pytest.mark.parametrize(
    ("dimming", "away_s"), [("per_output", 10), ("per_output", 3600), ("shared", 10), ("none", 10)]
)
@pytest.mark.parametrize("sensor", ["on", "off"])
async def test_a_restart_does_not_leave_the_stairs_on(house, sensor, away_s, dimming):
    await house.stairs(dimming=dimming)
    await house.set(BOTTOM, "on")
    await house.set(BOTTOM, sensor)
    await house.after(10)
    await house.restart({BOTTOM: "unavailable"}, away_s=away_s)
    assert await house.after(WAIT + SWEEP) == set()


async def test_a_quick_restart_fades_the_stairs_out(house):
    await house.stairs()
    await house.walk_past(BOTTOM)
    await house.after(10)
    await house.restart(away_s=10)
    assert await house.after(1) == STEPS
    assert max((await house.light()).values()) < 0.5


async def test_somebody_on_the_stairs_after_a_restart_has_light(house):
    await house.stairs({"brightness": 128})
    await house.set(TOP, "on")
    await house.after(10)
    await house.restart({TOP: "on"})
    assert await house.after(0.3) == {3}
    await house.after(3 * WAIT)
    assert await house.light() == level(128)
    await house.set(TOP, "off")
    assert await house.goes_dark_in(WAIT)


async def test_a_strip_that_a_person_switched_on_stays_on_over_restarts(house):
    await house.stairs()
    await house.by_hand("turn_on", brightness=40)
    for _ in range(2):
        await house.after(400)
        await house.restart()
        await house.walk_past(BOTTOM)
        await house.reload_automations()
        await house.after(3 * WAIT)
        assert await house.light() == level(40)


@pytest.mark.parametrize("chain_is_late", [False, True])
async def test_a_power_cut_does_not_leave_the_stairs_on(house, chain_is_late):
    await house.stairs()
    await house.walk_past(BOTTOM)
    await house.after(10)
    await house.restart(power_cut=True, chain_is_late=chain_is_late)
    if chain_is_late:
        assert await house.hass.config_entries.async_setup(house.entry.entry_id)
    assert await house.goes_dark_in(WAIT)


async def test_stairs_that_a_crash_left_on_work_again_once_switched_off(house):
    await house.stairs()
    await house.walk_past(BOTTOM)
    await RestoreStateData.async_save_persistent_states(house.hass)  # as every 15 minutes
    await house.after(10)
    await house.restart(power_cut=True)
    assert await house.after(3 * WAIT) == STEPS  # the limit that the cookbook states
    await house.by_hand("turn_off")
    await house.walk_past(TOP)
    assert await house.goes_dark_in(WAIT)


async def test_disabling_the_automation_leaves_the_strip_as_it_is(house):
    await house.stairs()
    await house.walk_past(BOTTOM)
    await house.call("automation.turn_off", "all")
    assert await house.after(3 * WAIT) == STEPS


async def test_after_a_long_stop_even_a_person_s_strip_goes_out(house):
    await house.stairs()
    await house.by_hand("turn_on")
    await house.restart(away_s=301)
    assert await house.goes_dark_in(WAIT)


async def test_reloading_the_chain_does_not_leave_the_stairs_on(house):
    await house.stairs()
    await house.walk_past(BOTTOM)
    await house.after(10)
    await house.hass.config_entries.async_reload(house.entry.entry_id)
    assert await house.goes_dark_in(WAIT - 10)


async def test_stairs_that_could_not_be_darkened_go_out_when_the_chain_is_back(house):
    await house.stairs(port="mcp23s17", dimming="none")
    house.light = lambda: asyncio.sleep(0, house.leds.lit())
    await house.walk_past(BOTTOM)
    assert await house.after(WAIT - 1) == STEPS
    house.board.fail()
    await house.after(2 * WAIT)
    assert house.state(STRIP) == "unavailable"
    house.board.fail(0)
    assert await house.after(WAIT + SWEEP) == set()
    assert house.state(STRIP) == "off"


def filled(outputs):
    """Return the light of a gauge that is lit for so many outputs."""
    whole = int(outputs)
    half = {whole: cie(127.5)} if outputs > whole else {}
    return pytest.approx(dict.fromkeys(range(whole), 1) | half, abs=3e-3)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("inputs", "readings"),
    [
        ({}, {"62.5": 2.5, "100.4": 4, "-0.3": 0, "1e9": 4, "1e-9": 0}),
        ({"minimum": -20, "maximum": 20}, {"0": 2, "-10": 1, "-21": 0, "21": 4}),
        ({"minimum": 2.0, "maximum": 0.4}, {"1.6": 1, "0.3": 4, "2.1": 0}),
    ],
)
async def test_the_gauge_shows_a_value_within_its_ends(house, inputs, readings):
    await house.gauge(**inputs)
    for reading, outputs in readings.items():
        await house.set(TANK, reading)
        assert await house.light() == filled(outputs)


async def test_the_gauge_skips_what_is_not_a_number(house):
    await house.gauge()
    await house.set(TANK, "50")
    for reading in ("unavailable", "unknown", "nan", "inf", "-inf", "", "full"):
        await house.set(TANK, reading)
        assert await house.light() == filled(2)
    await house.set(TANK, "25")
    assert await house.light() == filled(1)


async def test_a_gauge_with_no_range_says_so(house):
    await house.gauge(minimum=5, maximum=5)
    notices = {}
    persistent_notification.async_register_callback(house.hass, lambda _, new: notices.update(new))
    for reading in ("4", "5"):
        await house.set(TANK, reading)
    (notice,) = notices.values()
    assert "*Empty at* and *Full at* are the same" in notice["message"]
    assert await house.light() == filled(4)


async def test_the_gauge_catches_up_without_a_new_reading(house):
    await house.gauge()
    await house.restart({TANK: "25"})
    assert await house.light() == filled(1)
    await house.reload_automations(maximum=50)
    assert await house.light() == filled(2)
    await house.stop()
    await house.set(TANK, "37.5")
    await house.start()
    assert await house.light() == filled(3)


async def test_the_far_sensor_leaves_a_slow_change_of_brightness_alone(house):
    await house.stairs({"brightness": 20})
    await house.walk_past(BOTTOM)
    await house.after(3)
    await house.on(STRIP, brightness=255, transition=45)
    await house.after(2)
    await house.walk_past(TOP)
    await house.after(3)
    assert cie(20) < max((await house.light()).values()) < cie(60)
