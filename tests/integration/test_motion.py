"""A strip's motion light, through whole stories."""

import asyncio
from random import Random

from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
import pytest

from tests.expected import cie

from .house import BOTTOM, LUX, STEPS, STRIP, TOP, level
from .stairway import BRIGHTNESS, LIT_BY_MOTION, SWITCH, WAIT

DOOR, WALL = "binary_sensor.door", "switch.wall"
UP, DOWN = [{0}, {0, 1}, {0, 1, 2}, STEPS], [{3}, {3, 2}, {3, 2, 1}, STEPS]
MODES = pytest.mark.parametrize("dimming", ["per_output", "shared", "none"])


@pytest.mark.quick
@MODES
@pytest.mark.parametrize(("near", "far", "order"), [(BOTTOM, TOP, UP), (TOP, BOTTOM, DOWN)])
async def test_a_walk_lights_the_way_and_goes_out_behind(stairs, dimming, near, far, order):
    await stairs.build(chain={"dimming": dimming})
    before = stairs.get(STRIP)
    await stairs.walk_past(near)
    assert (await stairs.order(), stairs.state(LIT_BY_MOTION)) == (order, "on")
    await stairs.set(far, "on")
    assert await stairs.after(100) == STEPS
    await stairs.set(far, "off")
    assert await stairs.after(58) == STEPS
    going = [one for one in await stairs.order(4.5) if one != STEPS]
    assert going == [STEPS - lit for lit in order]
    assert (stairs.state(LIT_BY_MOTION), stairs.get(STRIP)) == ("off", before)


async def test_two_people_from_opposite_ends_meet(stairs):
    await stairs.build()
    stairs.hass.states.async_set(BOTTOM, "on")
    await stairs.set(TOP, "on")
    assert await stairs.order() == [{0, 3}, STEPS]


async def test_somebody_who_arrives_as_it_goes_dark_gets_light_from_their_end(stairs):
    await stairs.build()
    await stairs.walk_past(BOTTOM)
    await stairs.after(60)
    assert await stairs.after(1.3) == {2, 3}
    await stairs.walk_past(BOTTOM)
    assert 0 in await stairs.after(0.1)
    assert (await stairs.after(3), await stairs.goes_dark_in(56)) == (STEPS, True)


@pytest.mark.parametrize("sensors", [[BOTTOM], [BOTTOM, TOP, DOOR]])
async def test_any_number_of_other_sensors_fade_all_steps_in_together(stairs, sensors):
    await stairs.build(first_sensors=None, last_sensors=None, other_sensors=sensors)
    await stairs.walk_past(sensors[-1])
    await stairs.after(0.5)
    assert len(set((await stairs.light()).values())) == 1
    assert 0 < (await stairs.light())[0] < 0.5
    assert await stairs.goes_dark_in(59)


async def test_a_door_counts_only_as_it_opens(stairs):
    await stairs.build(other_sensors=[DOOR])
    for state in ("on", "unavailable", "on", "off"):
        await stairs.set(DOOR, state, device_class="door")
        assert not await stairs.after(1)
    await stairs.set(DOOR, "on", device_class="door")
    assert await stairs.goes_dark_in(60)


@pytest.mark.parametrize("entity", ["event.remote", "input_button.walk"])
async def test_an_event_counts_only_as_it_fires(stairs, entity):
    await stairs.build(other_sensors=[entity])
    await stairs.set(entity, "2020-01-01T00:00:00+00:00")
    assert not await stairs.after(1)
    await stairs.fire(entity)
    fired = stairs.state(entity)
    assert await stairs.goes_dark_in(60)
    await stairs.set(entity, "unavailable")
    await stairs.set(entity, fired)
    assert not await stairs.after(1)


async def test_an_unavailable_sensor_is_clear_and_its_return_is_no_motion(stairs):
    await stairs.build()
    for state in ("on", "unavailable", "on"):
        await stairs.set(BOTTOM, state)
    assert await stairs.after(100) == STEPS
    await stairs.set(BOTTOM, "unavailable")
    assert await stairs.goes_dark_in(60)
    await stairs.set(BOTTOM, "on")
    assert not await stairs.after(3)
    for state in ("off", "unavailable", "on"):
        await stairs.set(BOTTOM, state)
    assert await stairs.after(3) == STEPS


async def test_a_stuck_sensor_is_ignored_until_it_clears(stairs):
    await stairs.build(longest_motion=5)
    await stairs.set(BOTTOM, "on")
    assert await stairs.goes_dark_in(360)
    await stairs.walk_past(TOP)
    await stairs.after(30)
    await stairs.set(BOTTOM, "off")
    assert await stairs.goes_dark_in(30)
    await stairs.set(BOTTOM, "on")
    assert await stairs.after(3) == STEPS


@pytest.mark.parametrize("clears", [False, True])
async def test_darkness_that_is_reported_late_still_counts(stairs, clears):
    await stairs.build(light_sensor=LUX, dark_below=10)
    await stairs.set(LUX, "50")
    await stairs.set(TOP, "on")
    assert not await stairs.after(0.02 if clears else 100)
    await stairs.set(TOP, "off" if clears else "on")
    await stairs.set(LUX, "3")
    assert await stairs.order() == DOWN


async def test_the_stairs_own_light_neither_ends_nor_prevents_their_light(stairs):
    await stairs.build(light_sensor=LUX, dark_below=10)
    await stairs.set(LUX, "3")
    await stairs.walk_past(BOTTOM)
    await stairs.after(0.3)
    await stairs.set(LUX, "80")
    assert await stairs.goes_dark_in(60)
    await stairs.options(transition=1)
    await stairs.walk_past(BOTTOM)
    assert await stairs.goes_dark_in(60)
    await stairs.after(5)
    await stairs.set(LUX, "90")
    await stairs.walk_past(BOTTOM)
    assert not await stairs.after(3)


@pytest.mark.parametrize("reading", ["unavailable", "unknown", "nan"])
async def test_with_no_reading_they_light(stairs, reading):
    await stairs.build(light_sensor=LUX)
    await stairs.set(LUX, "500")
    await stairs.set(LUX, reading)
    await stairs.walk_past(BOTTOM)
    assert await stairs.after(3) == STEPS


async def test_keep_on_holds_the_light_by_day_too(stairs):
    await stairs.build(keep_on=WALL, light_sensor=LUX)
    await stairs.set(LUX, "500")
    await stairs.set(WALL, "on")
    await stairs.call("light.turn_off", STRIP)
    assert await stairs.after(7200) == STEPS
    await stairs.set(WALL, "off")
    assert not await stairs.after(2)


async def test_turning_a_strip_off_that_is_off_ends_the_wait_of_empty_stairs(stairs):
    await stairs.build()
    await stairs.set(BOTTOM, "on")
    await stairs.off(STRIP)
    await stairs.set(BOTTOM, "off")
    await stairs.on(STRIP)
    await stairs.off(STRIP)
    assert await stairs.after(5) == STEPS
    await stairs.off("all")
    assert (await stairs.after(3), stairs.state(SWITCH)) == (set(), "on")


async def test_each_step_shows_the_brightest_of_three_layers(stairs):
    await stairs.build(night_light="ends")
    await stairs.number(BRIGHTNESS, 40)
    await stairs.on("light.strip_night_light", brightness=200)
    await stairs.walk_past(BOTTOM)
    await stairs.on(STRIP, brightness=50)
    await stairs.after(3)
    ends = {0: cie(200), 3: cie(200)}
    assert await stairs.light() == pytest.approx({1: cie(102), 2: cie(102)} | ends, abs=1e-3)
    await stairs.number(BRIGHTNESS, 100)
    assert await stairs.light() == level(255)
    await stairs.after(65)
    assert await stairs.light() == pytest.approx({1: cie(50), 2: cie(50)} | ends, abs=1e-3)


async def test_a_doorbells_snapshot_neither_keeps_nor_darkens_the_stairs(stairs):
    await stairs.build()
    hass = stairs.hass
    for domain in ("homeassistant", "scene"):
        await async_setup_component(hass, domain, {})
    await stairs.walk_past(BOTTOM)
    snapshot = {"scene_id": "before", "snapshot_entities": [STRIP]}
    await hass.services.async_call("scene", "create", snapshot, blocking=True)
    await stairs.on(STRIP, effect="blink")
    await stairs.after(5)
    await stairs.call("scene.turn_on", "scene.before")
    assert await stairs.goes_dark_in(55)
    await stairs.call("scene.turn_on", "scene.before")
    assert not await stairs.after(3)


async def test_the_switch_and_the_numbers_apply_at_once_and_are_restored(stairs):
    await stairs.build()
    await stairs.walk_past(BOTTOM)
    await stairs.number(WAIT, 10)
    assert await stairs.goes_dark_in(10)
    await stairs.set(BOTTOM, "on")
    await stairs.number(BRIGHTNESS, 20)
    await stairs.call("switch.turn_off", SWITCH)
    assert not await stairs.after(3)
    await stairs.restart({BOTTOM: "on"})
    assert [stairs.state(one) for one in (SWITCH, BRIGHTNESS, WAIT)] == ["off", "20.0", "10.0"]
    assert not await stairs.after(3)
    await stairs.call("switch.turn_on", SWITCH)
    await stairs.after(3)
    assert await stairs.light() == level(51)
    with pytest.raises(ServiceValidationError, match="must be a number"):
        await stairs.number(WAIT, "nan")


@pytest.mark.parametrize("power_cut", [False, True])
@pytest.mark.parametrize("away_s", [20, 3600])
async def test_a_restart_carries_the_wait_on_and_leaves_nothing_lit(stairs, power_cut, away_s):
    await stairs.build()
    await stairs.walk_past(BOTTOM)
    await stairs.after(10)
    await stairs.restart(away_s=away_s, power_cut=power_cut)
    assert await stairs.light() == (level(255) if away_s < 50 else {})
    assert not await stairs.after(33)


async def test_a_new_worker_shows_the_motion_light(stairs):
    await stairs.build()
    await stairs.walk_past(BOTTOM)
    stairs.board.running[0].kill()
    await stairs.breathe()
    await stairs.after(1)
    assert await stairs.goes_dark_in(59)


async def test_under_shared_it_takes_the_level_of_another_light_and_never_dips(stairs):
    await stairs.build(chain={"dimming": "shared"})
    await stairs.on(9, brightness=100)
    await stairs.set(BOTTOM, "on")
    await stairs.after(3)
    dim = pytest.approx(dict.fromkeys((*STEPS, 9), cie(100)), abs=1e-3)
    assert (await stairs.light(), stairs.get(9).attributes["brightness"]) == (dim, 100)
    await stairs.off(9, transition=2)
    await stairs.after(1.5)
    assert await stairs.light() == level(255)
    await stairs.after(1)
    await stairs.on(9, transition=2)
    assert await stairs.light() == dim


async def test_under_shared_it_leaves_a_sunset_alone(stairs):
    await stairs.build(chain={"dimming": "shared"})
    await stairs.on(9)
    await stairs.off(9, transition=1800)
    await stairs.walk_past(BOTTOM)
    assert await stairs.after(30) == {*STEPS, 9}
    await stairs.after(870)
    assert await stairs.light() == pytest.approx({9: cie(127.5)}, abs=2e-3)


async def test_without_dimming_it_takes_only_what_the_limit_leaves(stairs):
    await stairs.build(chain={"dimming": "none", "options": {"current_limit": 60}})
    await stairs.set(BOTTOM, "on")
    assert await stairs.after(3) == {0, 1, 2}
    await stairs.on(9)
    assert set(await stairs.light()) == {0, 1, 9}
    await stairs.off(9)
    assert set(await stairs.light()) == {0, 1, 2}


async def test_it_counts_in_the_limit_the_estimate_and_the_map(stairs):
    await stairs.build(chain={"options": {"current_limit": 40}})
    await stairs.set(BOTTOM, "on")
    await stairs.after(3)
    assert sum((await stairs.act("read_simulator"))["light"]) == pytest.approx(2, abs=0.01)
    assert float(stairs.state("sensor.bench_estimated_current")) == pytest.approx(45.5, abs=0.2)
    picture = await stairs.hass.data["image"].get_entity("image.bench_map").async_image()
    assert picture.count(b">100%<") == 4


async def test_a_renamed_sensor_is_followed_and_a_deleted_one_raises_a_repair(stairs):
    await stairs.build()
    registry = er.async_get(stairs.hass)
    old = registry.async_get_or_create("binary_sensor", "radar", "1").entity_id
    await stairs.change(first_sensors=[old], keep_on=None)
    registry.async_update_entity(old, new_entity_id=(new := "binary_sensor.hall"))
    await stairs.walk_past(new)
    assert (await stairs.goes_dark_in(60), stairs.repairs()) == (True, {})
    await stairs.set(new, "on")
    registry.async_remove(new)
    await stairs.breathe()
    assert stairs.repairs()["missing_sensor"].translation_placeholders["strips"] == "- Strip"
    assert await stairs.goes_dark_in(60)
    await stairs.change()
    await stairs.walk_past(TOP)
    assert (await stairs.after(3), stairs.repairs()) == (STEPS, {})


async def test_a_strip_with_no_sensor_has_no_motion_light(stairs):
    await stairs.build()
    await stairs.set(BOTTOM, "on")
    await stairs.after(3)
    (key,) = stairs.entry.subentries
    manager = stairs.hass.config_entries.subentries
    context = {"source": "reconfigure", "subentry_id": key}
    form = await manager.async_init((stairs.entry.entry_id, "fixture"), context=context)
    await manager.async_configure(form["flow_id"], {"name": "Strip", "outputs": "0-3"})
    assert await stairs.after(1) == STEPS
    await stairs.change(motion={})
    assert not await stairs.after(0.1)
    assert not any(map(stairs.get, (SWITCH, BRIGHTNESS, WAIT, LIT_BY_MOTION)))


@pytest.mark.parametrize(
    ("motion", "error"),
    [
        ({"first_sensors": [TOP], "keep_on": TOP}, "sensor_twice"),
        ({"light_sensor": LUX}, "no_motion_sensor"),
        ({"first_sensors": [TOP], "keep_on": LIT_BY_MOTION}, "own_sensor"),
        ({"other_sensors": [LIT_BY_MOTION]}, "own_sensor"),
    ],
)
async def test_the_form_refuses(stairs, motion, error):
    await stairs.build()
    assert (await stairs.change(motion=motion))["errors"] == {"motion": error}


@pytest.mark.parametrize("sweep_duration", [2, 12])
async def test_a_step_that_only_motion_lights_is_checked_all_the_same(stairs, sweep_duration):
    await stairs.build(sweep_duration=sweep_duration)
    await stairs.act("check_outputs")
    await stairs.act("simulate_fault", output=3, fault="open")
    await stairs.after(3700)
    assert "on" not in stairs.faults()
    await stairs.walk_past(BOTTOM)
    for _ in range(25):
        assert 9 not in await stairs.after(1)
    assert stairs.faults()["on"] == [3]


async def test_in_48_hours_of_walks_each_one_finds_what_has_become_of_a_step(stairs):
    await stairs.build()
    await stairs.act("check_outputs")
    for walk in range(12):
        is_open = walk % 3 == 1
        await stairs.act("simulate_fault", output=3, fault="open" if is_open else "none")
        assert not await stairs.after(4 * 3600)
        await stairs.walk_past(TOP if walk % 2 else BOTTOM)
        assert 9 not in await stairs.after(10)
        assert stairs.faults().get("on", []) == [3] * is_open


@pytest.mark.parametrize(("port", "checks"), [("mcp23s17", 2), ("mcp23017", 1)])
async def test_where_a_check_shows_it_catches_up_once(stairs, port, checks):
    await stairs.build(chain={"port": port, "dimming": "none", "options": {"check_interval": 1}})
    stairs.light = lambda: asyncio.sleep(0, stairs.leds.lit())
    await stairs.after(61)
    times = {stairs.state("sensor.bench_last_check")}
    for light in (9, STRIP):
        await stairs.on(light)
        await stairs.after(8)
        times.add(stairs.state("sensor.bench_last_check"))
    assert len(times) - 1 == checks


@pytest.mark.parametrize(("seed", "dimming"), list(enumerate(["per_output", "shared", "none"])))
async def test_whatever_happens_walkers_get_light_and_only_a_persons_stays(  # noqa: C901
    stairs, seed, dimming
):
    random = Random(seed)
    await stairs.build(chain={"dimming": dimming}, light_sensor=LUX, longest_motion=1440)
    states = {BOTTOM: "off", TOP: "off", LUX: "1"}
    # The sensors that went on from off, and what a person has switched on.
    working, person = set(), set()

    async def sensor():
        name, state = random.choice([BOTTOM, TOP]), random.choice(["on", "off", "unavailable"])
        if state != "on":
            working.discard(name)
        elif states[name] == "off":
            working.add(name)
        states[name] = state
        await stairs.set(name, state)

    async def lux():
        states[LUX] = random.choice(["1", "2", "90", "unavailable"])
        await stairs.set(LUX, states[LUX])

    async def scene():
        for domain in ("homeassistant", "scene"):
            await async_setup_component(stairs.hass, domain, {})
        wanted = {name: random.choice(["on", "off"]) for name in (STRIP, "light.bench_output_9")}
        await stairs.hass.services.async_call("scene", "apply", {"entities": wanted}, blocking=True)
        person.clear()
        person.update(
            *(lit for name, lit in zip(wanted, (STEPS, {9}), strict=True) if wanted[name] == "on")
        )

    async def command():
        is_on = random.random() < 0.4
        await (stairs.on if is_on else stairs.off)(STRIP, transition=random.choice([0, 1]))
        (person.update if is_on else person.difference_update)(STEPS)

    async def restart():
        await stairs.restart(states, away_s=random.choice([5, 500]))

    async def quiet():
        working.clear()
        for name in (BOTTOM, TOP):
            states[name] = "off"
            await stairs.set(name, "off")
        assert await stairs.after(64) == person

    walks = 0
    for action in random.choices(
        [sensor, lux, scene, command, restart, quiet], [9, 3, 2, 3, 1, 2], k=70
    ):
        await action()
        lit = await stairs.after(random.choice([3, 3, 70]))
        assert lit >= person
        if working and states[LUX] != "90":
            walks += 1
            assert lit >= STEPS
    await quiet()
    assert walks > 5


async def test_a_sensor_that_reports_its_lux_only_after_motion_learns_of_the_day(stairs):
    await stairs.build(light_sensor=LUX)
    await stairs.set(LUX, "3")
    lit = []
    for lux in ("500", "480", "510"):
        await stairs.walk_past(BOTTOM)
        await stairs.after(0.02)
        await stairs.set(LUX, lux)
        lit.append(bool(await stairs.after(3)))
        await stairs.after(600)
    assert lit[1:] == [False, False]


async def test_a_reading_that_changes_nothing_is_not_written_to_disk(stairs, hass_storage):
    await stairs.build(light_sensor=LUX)
    await stairs.after(20)
    key = f"stp16.{stairs.entry.entry_id}"
    del hass_storage[key]
    await stairs.set(LUX, "501")
    await stairs.after(20)
    assert key not in hass_storage


async def test_a_light_sensor_that_is_chosen_again_counts_at_once(stairs):
    await stairs.build(light_sensor=LUX)
    await stairs.set(LUX, "500")
    await stairs.change(light_sensor=None)
    await stairs.change(light_sensor=LUX)
    await stairs.walk_past(BOTTOM)
    assert not await stairs.after(3)


async def test_the_night_light_does_not_prevent_the_motion_light(stairs):
    await stairs.build(light_sensor=LUX, night_light="ends")
    await stairs.set(LUX, "3")
    await stairs.on("light.strip_night_light", brightness=128)
    await stairs.set(LUX, "15")
    await stairs.walk_past(BOTTOM)
    assert await stairs.after(3) == STEPS


async def test_a_strip_that_is_fading_out_does_not_prevent_the_motion_light(stairs):
    await stairs.build(light_sensor=LUX)
    await stairs.set(LUX, "3")
    await stairs.on(STRIP)
    await stairs.off(STRIP, transition=3)
    await stairs.after(1)
    await stairs.set(LUX, "40")
    await stairs.after(3)
    await stairs.walk_past(BOTTOM)
    assert await stairs.after(3) == STEPS


async def test_a_stuck_sensor_stays_ignored_through_a_reload(stairs):
    await stairs.build(longest_motion=5)
    await stairs.set(BOTTOM, "on")
    assert await stairs.goes_dark_in(360)
    await stairs.reload()
    assert not await stairs.after(3)


async def test_a_night_light_that_is_always_on_does_not_hide_the_day(stairs):
    await stairs.build(light_sensor=LUX, night_light="ends")
    await stairs.on("light.strip_night_light")
    await stairs.set(LUX, "300")
    await stairs.walk_past(BOTTOM)
    assert await stairs.after(3) == {0, 3}


async def test_a_quick_light_sensor_that_sees_the_first_step_prevents_nothing(stairs):
    await stairs.build(light_sensor=LUX)
    await stairs.set(LUX, "3")
    await stairs.walk_past(BOTTOM)
    await stairs.set(LUX, "80")
    await stairs.after(30)
    await stairs.walk_past(TOP)
    assert await stairs.goes_dark_in(60)
    await stairs.set(LUX, "3")
    await stairs.after(10)
    await stairs.walk_past(BOTTOM)
    assert await stairs.after(3) == STEPS


async def test_keep_on_holds_through_a_brief_loss_of_its_entity(stairs):
    await stairs.build(keep_on=WALL)
    await stairs.set(WALL, "on")
    await stairs.after(3)
    await stairs.set(WALL, "unavailable")
    assert await stairs.after(4) == STEPS
    assert not await stairs.after(4)
