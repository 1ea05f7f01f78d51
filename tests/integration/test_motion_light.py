"""The motion light as people see and switch it, whether Home Assistant or the board decides."""

from homeassistant.core import Context
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
import pytest

from tests.expected import cie

from .house import BOTTOM, LUX, STEPS, STRIP, TOP
from .stairway import (
    BRIGHTNESS,
    BUTTON,
    LIT_BY_MOTION,
    MOTION_LIGHT,
    NIGHT_BRIGHTNESS,
    ROCKER,
    SWITCH,
    WAIT,
)

NIGHT, PARTY, REMOTE = "input_boolean.night", "input_boolean.party", "event.remote"
UPPER = {4, 5}


async def build(stairs, dimming="none", *, chain=None, **strip):
    """Build stairs with a short sweep, and a wait of 10 s."""
    await stairs.build(chain={"dimming": dimming} | (chain or {}), sweep_duration=0.3, **strip)
    await stairs.number(WAIT, 10)


def at(brightness):
    return pytest.approx(dict.fromkeys(STEPS, cie(brightness)), rel=0.06)


async def shows(stairs, after=0.5):
    await stairs.after(after)
    return await stairs.light()


@pytest.mark.quick
async def test_the_light_is_on_while_the_stairs_are_lit_and_names_its_sensor(flight):
    await build(flight, "per_output")
    await flight.number(BRIGHTNESS, 40)
    assert flight.state(MOTION_LIGHT) == "off"
    await flight.set(TOP, "on")
    assert await shows(flight) == at(102)
    light = flight.get(MOTION_LIGHT)
    assert (light.state, light.attributes["brightness"]) == ("on", 102)
    assert light.context.id == flight.get(TOP).context.id
    assert er.async_get(flight.hass).async_get(MOTION_LIGHT).entity_category is None
    assert (light.name, flight.get(SWITCH).name) == ("Strip Motion light", "Strip Motion detection")
    await flight.set(TOP, "off")
    assert await flight.goes_dark_in(10)
    assert [flight.state(entity) for entity in (MOTION_LIGHT, LIT_BY_MOTION, STRIP)] == ["off"] * 3


async def test_turn_on_lights_for_one_wait_by_day_too_and_does_not_extend_it(flight):
    await build(flight, "per_output", light_sensor=LUX)
    await flight.set(LUX, "500")
    await flight.on(MOTION_LIGHT)
    assert flight.state(MOTION_LIGHT) == "on"
    assert await shows(flight, 5) == at(255)
    await flight.on(MOTION_LIGHT, brightness=100)
    assert flight.get(MOTION_LIGHT).attributes["brightness"] == 100
    assert await shows(flight) == at(100)
    assert await flight.goes_dark_in(4.3)
    await flight.set(LUX, "2")
    await flight.walk_past(BOTTOM)
    assert await shows(flight) == at(255)


async def test_a_person_darkens_the_stairs_at_once_and_motion_pauses(flight):
    await build(flight)
    await flight.set(BOTTOM, "on")
    assert await flight.after(1) == STEPS
    await flight.by_hand("turn_off", MOTION_LIGHT)
    assert (await flight.lit(), flight.state(MOTION_LIGHT)) == (set(), "off")
    assert flight.get(MOTION_LIGHT).context.user_id
    await flight.after(3)
    await flight.walk_past(TOP)
    assert not await flight.after(1)
    assert not await flight.after(3)  # The bottom sensor has not cleared.
    await flight.set(BOTTOM, "off")
    await flight.set(BOTTOM, "on")
    assert await flight.after(1) == STEPS


async def test_a_scene_of_an_automation_darkens_the_stairs_once_they_are_empty(flight):
    await build(flight)
    for domain in ("homeassistant", "scene"):
        await async_setup_component(flight.hass, domain, {})
    await flight.set(BOTTOM, "on")
    scene = {"entities": {MOTION_LIGHT: "off", STRIP: "off"}}
    await flight.hass.services.async_call("scene", "apply", scene, blocking=True, context=Context())
    assert (await flight.after(2), flight.state(MOTION_LIGHT)) == (STEPS, "on")
    await flight.set(BOTTOM, "off")
    assert (await flight.after(0.5), flight.state(MOTION_LIGHT)) == (set(), "off")
    await flight.walk_past(TOP)
    assert await flight.after(1) == STEPS


@pytest.mark.parametrize("entity", [STRIP, MOTION_LIGHT])
async def test_a_toggle_acts_on_what_can_be_seen(flight, entity):
    await build(flight)
    await flight.set(BOTTOM, "on")
    await flight.after(1)
    await flight.call("light.toggle", entity)
    assert not await flight.after(0.1)
    await flight.call("light.toggle", entity)
    assert (await flight.after(0.5), flight.state(entity)) == (STEPS, "on")
    await flight.on(STRIP)
    await flight.on(MOTION_LIGHT)
    await flight.call("light.toggle", STRIP)
    assert not await flight.after(0.1)
    assert (flight.state(STRIP), flight.state(MOTION_LIGHT)) == ("off", "off")


@pytest.mark.parametrize("both", [[STRIP, MOTION_LIGHT], [MOTION_LIGHT, STRIP]])
async def test_a_toggle_for_an_area_reaches_both_lights_and_acts_once(flight, both):
    await build(flight)
    for entity in both:
        await flight.on(entity)
        await flight.call("light.toggle", both)
        assert not await flight.after(0.1)
    await flight.call("light.toggle", both)
    assert await flight.after(0.1) == STEPS


async def test_only_a_person_overrules_keep_on_and_only_until_it_has_been_off(flight):
    await build(flight, keep_on=PARTY)
    await flight.set(PARTY, "on")
    await flight.off(MOTION_LIGHT)
    assert await flight.after(1) == STEPS
    await flight.by_hand("turn_off", MOTION_LIGHT)
    assert not await flight.after(7)
    for state in ("off", "on"):
        await flight.set(PARTY, state)
    assert await flight.after(0.5) == STEPS


async def test_wall_switches_toggle_by_day_and_without_motion_detection(flight):
    await build(flight, wall_switches=[ROCKER, BUTTON], light_sensor=LUX, longest_motion=1)
    await flight.set(LUX, "500")
    await flight.call("switch.turn_off", SWITCH)
    await flight.set(ROCKER, "on")
    assert (await flight.after(0.5), flight.state(MOTION_LIGHT)) == (STEPS, "on")
    assert flight.get(MOTION_LIGHT).context.id == flight.get(ROCKER).context.id
    await flight.fire(BUTTON)
    assert not await flight.after(0.1)
    await flight.set(ROCKER, "off")
    assert await flight.goes_dark_in(60)


async def test_a_wall_switch_darkens_the_strips_own_light_but_not_its_night_light(flight):
    await build(flight, "per_output", wall_switches=[ROCKER], night_light="ends")
    await flight.on("light.strip_night_light", brightness=60)
    await flight.on(STRIP)
    await flight.after(0.5)
    await flight.set(ROCKER, "on")
    assert await shows(flight, 0.1) == pytest.approx({0: cie(60), 3: cie(60)}, rel=0.06)
    assert (flight.state(STRIP), flight.state(MOTION_LIGHT)) == ("off", "off")
    await flight.on(STRIP)
    assert await shows(flight) == at(255)


async def test_a_wall_switch_that_returns_from_unavailable_has_not_moved(flight):
    await flight.build(chain={"dimming": "none"}, sweep_duration=0, wall_switches=[PARTY, REMOTE])
    await flight.set(REMOTE, "2020-01-01T00:00:00+00:00")
    for state in ("off", "unavailable", "on"):
        await flight.set(PARTY, state)
    assert not await flight.after(0.2)
    await flight.set(PARTY, "off")
    assert await flight.after(0.2) == STEPS


@pytest.mark.parametrize(
    "events",
    [
        ["initial_press", "repeat", "long_release"],
        ["press_start", "press_end"],
        ["long_press_start", "long_press_end"],
    ],
)
async def test_one_press_that_fires_several_events_toggles_once(stairs, freezer, events):
    await build(stairs, wall_switches=[REMOTE])
    for event_type in events:
        time = freezer.tick(0.3).isoformat() + "+00:00"
        await stairs.set(REMOTE, time, event_type=event_type, event_types=events)
        assert await stairs.after(0.1) == STEPS


async def test_a_light_from_a_wall_switch_outlasts_a_restart_but_not_the_longest_motion(flight):
    await build(flight, wall_switches=[ROCKER], longest_motion=1)
    await flight.set(ROCKER, "on")
    await flight.after(6)
    await flight.restart({ROCKER: "on"}, away_s=20)
    assert await flight.lit() == STEPS
    assert await flight.goes_dark_in(33)


@pytest.mark.parametrize(
    ("entity", "night", "day"),
    [(NIGHT, "on", "off"), ("sun.sun", "below_horizon", "above_horizon")],
)
async def test_at_night_motion_is_dim_and_a_wall_switch_is_not(flight, entity, night, day):
    await build(flight, "per_output", night=entity, wall_switches=[ROCKER])
    await flight.set(entity, day)
    await flight.restart({entity: night, ROCKER: "off"}, away_s=1)  # The sun sets meanwhile.
    await flight.after(0.3)
    await flight.walk_past(BOTTOM)
    assert (await shows(flight), flight.state(NIGHT_BRIGHTNESS)) == (at(26), "10.0")
    await flight.set(entity, "unavailable")
    await flight.number(NIGHT_BRIGHTNESS, 20)
    assert await shows(flight) == at(51)
    for position in ("on", "off"):
        await flight.set(ROCKER, position)
    assert await shows(flight) == at(255)


@pytest.mark.parametrize(
    ("entity", "bright", "dark"),
    [("sun.sun", "above_horizon", "below_horizon"), ("binary_sensor.daylight", "on", "off")],
)
async def test_the_sun_or_a_binary_sensor_tells_the_day(flight, entity, bright, dark):
    await build(flight, light_sensor=entity)
    await flight.set(entity, bright)
    await flight.walk_past(BOTTOM)
    assert not await flight.after(3)
    await flight.set(entity, dark)
    await flight.walk_past(BOTTOM)
    assert await flight.after(0.5) == STEPS


async def test_two_flights_that_share_a_light_sensor_do_not_blind_each_other(flight):
    await build(flight, chain={"outputs": "0-5"}, last_sensors=None, light_sensor=LUX)
    upper = {"name": "Upper", "outputs": "4-5", "first_sensors": [TOP], "light_sensor": LUX}
    await flight.fixture("strip", sweep_duration=0, **upper)
    await flight.set(LUX, "2")
    await flight.walk_past(BOTTOM)
    await flight.after(1)
    await flight.set(LUX, "25")
    await flight.walk_past(TOP)
    assert await flight.after(0.3) == STEPS | UPPER


async def test_a_reading_of_the_stairs_own_light_is_still_ignored_after_a_restart(flight):
    await build(flight, light_sensor=LUX)
    await flight.set(LUX, "2")
    await flight.walk_past(BOTTOM)
    await flight.after(1)
    await flight.set(LUX, "40")
    assert not await flight.after(15)
    await flight.restart({LUX: "unavailable"}, away_s=1)
    await flight.set(LUX, "40")
    await flight.after(0.3)
    await flight.walk_past(BOTTOM)
    assert await flight.after(0.5) == STEPS


@pytest.mark.parametrize("board_restarts", [False, True])
async def test_a_stuck_sensor_stays_ignored_after_a_restart(flight, board_restarts):
    await build(flight, longest_motion=1)
    await flight.set(BOTTOM, "on")
    assert await flight.goes_dark_in(70)
    if board_restarts and flight.leds:
        await flight.stop()
        flight.leds.port.brown_out()
    await flight.restart({BOTTOM: "on"}, away_s=2)
    assert [await flight.after(0.3) for _ in range(4)] == [set()] * 4
    await flight.set(BOTTOM, "off")
    await flight.set(BOTTOM, "on")
    assert await flight.after(0.5) == STEPS


async def test_keep_on_holds_while_its_integration_loads(flight, monkeypatch):
    await build(flight, keep_on=PARTY)
    await flight.set(PARTY, "on")
    await flight.after(6)
    start, seen = flight._start, []  # noqa: SLF001

    async def start_slowly(states):
        seen.extend([await flight.after(6) for _ in range(3)])
        await start(states)

    monkeypatch.setattr(flight, "_start", start_slowly)
    await flight.restart({PARTY: "unavailable"}, away_s=30)
    assert [*seen, await flight.after(4)] == [STEPS] * 4
    assert not await flight.after(12)


async def test_light_readings_do_not_change_the_map(flight):
    await build(flight, light_sensor=LUX)
    await flight.after(3)
    before = flight.get("image.bench_map")
    for reading in range(20):
        await flight.set(LUX, str(reading))
    await flight.after(3)
    assert flight.get("image.bench_map") == before


@pytest.mark.parametrize("between", [[], ["Middle"]])
async def test_the_form_refuses_strips_that_would_keep_each_other_lit(stairs, between):
    await stairs.build(chain={"outputs": "0-9"})
    sensor = LIT_BY_MOTION
    for name, outputs in zip([*between, "Upper"], ["4-5", "6-7"], strict=False):
        await stairs.fixture("strip", name=name, outputs=outputs, other_sensors=[sensor])
        sensor = f"binary_sensor.{name.lower()}_lit_by_motion"
    for field in ({"other_sensors": [sensor]}, {"keep_on": sensor}, {"wall_switches": [sensor]}):
        assert (await stairs.change(**field))["errors"] == {"motion": "sensor_loop"}


async def test_the_form_leaves_our_diagnostic_sensors_out(stairs):
    await stairs.build()
    form = await stairs.fixture("strip", until="strip")
    selector = form["data_schema"].schema["motion"].schema.schema["first_sensors"]
    hidden = set(selector.config["exclude_entities"])
    assert hidden >= {"binary_sensor.bench_output_9_fault", "binary_sensor.bench_chip_0_power_save"}
    assert LIT_BY_MOTION not in hidden


async def test_a_binary_light_sensor_that_turns_on_under_lit_stairs_is_believed_later(stairs):
    daylight = "binary_sensor.daylight"
    await build(stairs, light_sensor=daylight)
    await stairs.set(daylight, "off")
    await stairs.walk_past(BOTTOM)
    await stairs.after(1)
    await stairs.set(daylight, "on")
    seen = []
    for pause in (60, 600):
        await stairs.after(pause)
        await stairs.walk_past(BOTTOM)
        seen.append(await stairs.after(1))
    assert seen == [STEPS, set()]


async def test_a_strip_that_is_on_at_a_start_does_not_blind_another(flight):
    await build(flight, chain={"outputs": "0-5"}, last_sensors=None, light_sensor=LUX)
    await flight.fixture(
        "strip", name="Upper", outputs="4-5", first_sensors=[TOP], light_sensor=LUX
    )
    await flight.on("light.upper")
    await flight.set(LUX, "25")
    start = flight.start

    async def start_after_the_sensor():
        flight.hass.states.async_set(LUX, "26")
        return await start()

    flight.start = start_after_the_sensor
    await flight.restart(away_s=1)
    await flight.after(0.2)
    await flight.walk_past(BOTTOM)
    assert await flight.after(0.5) == STEPS | UPPER


async def test_under_shared_dimming_the_light_reports_the_brightness_that_it_has(flight):
    await build(flight, "shared")
    await flight.on(MOTION_LIGHT)
    await flight.on(9, brightness=60)
    assert flight.get(MOTION_LIGHT).attributes["brightness"] == 60
    await flight.off(9)
    assert flight.get(MOTION_LIGHT).attributes["brightness"] == 255


async def test_a_switch_that_is_also_the_night_entity_toggles_once(flight):
    await build(flight, wall_switches=[ROCKER], night=ROCKER)
    await flight.set(ROCKER, "on")
    assert await flight.after(0.3) == STEPS
