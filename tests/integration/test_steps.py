"""The product speaks of steps, and uses the names that the user sees."""

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest

from tests.expected import cie
from tests.fakes.worker import leap

from .readings import film, words
from .strips import MODES

STAIRS, FAULT = "light.stairs", "binary_sensor.stairs_fault"
STEP_2 = {4, 5, 6, 7}


async def add_stairs(home, strip=None, **chain):
    await home.add(**chain)
    strip = {"outputs": "0-11", "outputs_per_step": 4} | (strip or {})
    assert (await home.fixture("strip", name="Stairs", **strip))["type"] == "create_entry"


async def check_with(home, fault, outputs):
    await home.act("simulate_fault", output=outputs, fault=fault)
    await home.act("check_outputs")


def repair_lines(home):
    return home.repairs()["faulty_outputs"].translation_placeholders["lights"].splitlines()


def fault(home):
    return home.state(FAULT), home.get(FAULT).attributes["steps"]


async def identify(home, step):
    await home.call("stp16.identify_step", STAIRS, step=step)


def rename_device(hass, entity_id, name):
    device_id = er.async_get(hass).async_get(entity_id).device_id
    dr.async_get(hass).async_update_device(device_id, name_by_user=name)


@pytest.mark.quick
async def test_a_failed_step_is_one_line_of_the_repair_and_a_problem_of_its_strip(home, hass):
    await add_stairs(home, {"outputs": "0-55"}, chips=4)
    assert fault(home) == ("unknown", [])
    await check_with(home, "open", "20-23")
    assert repair_lines(home) == ["- Stairs, step 6 (outputs 20-23)"]
    assert fault(home) == ("on", [6])
    assert home.get(FAULT).attributes["device_class"] == "problem"
    registry = er.async_get(hass)
    assert registry.async_get(FAULT).device_id == registry.async_get(STAIRS).device_id
    assert home.faults()["on"] == [20, 21, 22, 23]
    await check_with(home, "short", "1, 60")
    assert repair_lines(home) == [
        "- Stairs, step 1 (output 1)",
        "- Stairs, step 6 (outputs 20-23)",
        "- Bench Output 60 (output 60)",
    ]
    assert fault(home) == ("on", [1, 6])
    await check_with(home, "none", "0-55")
    assert fault(home) == ("off", [])


async def test_the_failed_steps_follow_a_change_of_the_strip(home):
    await add_stairs(home)
    await check_with(home, "open", "0-3")
    await home.fixture(change=next(iter(home.entry.subentries)), outputs="11-0")
    assert (fault(home), repair_lines(home)) == (("on", [3]), ["- Stairs, step 3 (outputs 0-3)"])


async def test_a_lamp_has_a_fault_sensor_without_steps(home):
    await home.add()
    await home.fixture("rgb", red=0, green=1, blue=2)
    await check_with(home, "open", "1-2")
    sensor = home.get("binary_sensor.lamp_fault")
    assert (sensor.state, "steps" in sensor.attributes) == ("on", False)
    assert repair_lines(home) == ["- Lamp (outputs 1-2)"]


async def test_a_chain_that_cannot_check_gives_its_fixtures_no_fault_sensor(home):
    await add_stairs(home, model="stp16cpc26")
    assert (home.state(STAIRS), home.get(FAULT)) == ("off", None)


async def test_the_map_shows_the_step_of_each_output(home):
    await add_stairs(home, {"outputs": "3-0", "outputs_per_step": 2})
    text = " ".join(await words(home))
    assert "A 0 off step 2 A 1 off step 2 A 2 off step 1 A 3 off step 1 4 off 5 off" in text


@pytest.mark.parametrize("renamed", ["device", "entity", "fixture"])
async def test_a_new_name_is_used_everywhere(home, hass, freezer, renamed):
    await add_stairs(home)
    await check_with(home, "open", "4-7")
    freezer.tick(2)
    await home.wait(2)
    drawn = home.state("image.bench_map")
    if renamed == "device":
        rename_device(hass, STAIRS, "Cellar")
    elif renamed == "entity":
        er.async_get(hass).async_update_entity(STAIRS, name="Cellar")
    else:
        (subentry,) = home.entry.subentries.values()
        hass.config_entries.async_update_subentry(home.entry, subentry, title="Cellar")
    freezer.tick(2)
    await home.wait(2)
    assert home.state("image.bench_map") != drawn
    assert (await words(home))[-1] == "A: Cellar (0-11)"
    assert repair_lines(home) == ["- Cellar, step 2 (outputs 4-7)"]
    with pytest.raises(ServiceValidationError, match="part of the strip Cellar"):
        await home.act("set_outputs", levels={0: 255})
    with pytest.raises(ServiceValidationError, match="Cellar has no step 9"):
        await identify(home, 9)
    form = await home.fixture("ganged", outputs="11-12")
    assert form["description_placeholders"]["fixture"] == "Cellar"
    form = await home.flow("simulator", reconfigure=True, outputs="1-15")
    assert form["description_placeholders"]["fixture"] == "Cellar"


async def test_a_renamed_chain_and_input_are_called_by_their_new_names(home, hass):
    await home.add()
    await home.input(pin="7")
    await check_with(home, "open", "4")
    rename_device(hass, "image.bench_map", "Hall")
    rename_device(hass, "binary_sensor.motion", "Landing")
    assert (await words(home))[0] == "Hall"
    assert home.repairs()["faulty_outputs"].translation_placeholders["name"] == "Hall"
    assert repair_lines(home) == ["- Hall Output 4 (output 4)"]
    with pytest.raises(ServiceValidationError, match="The input Landing"):
        await home.act("simulate_input", pin=7, state="press")


@pytest.mark.quick(dimming="per_output", lit_by="motion")
@pytest.mark.parametrize("dimming", MODES)
@pytest.mark.parametrize("lit_by", ["nothing", "its light", "motion", "another light"])
async def test_only_the_identified_step_blinks_and_no_state_changes(
    home, hass, writes, dimming, lit_by
):
    hass.states.async_set("binary_sensor.hall", "off")
    strip = {"first_sensors": ["binary_sensor.hall"], "sweep_duration": 0}
    await add_stairs(home, strip, dimming=dimming)
    if lit_by == "motion":
        hass.states.async_set("binary_sensor.hall", "on")
    elif lit_by != "nothing":
        await home.on(STAIRS if lit_by == "its light" else 15, brightness=128)
    await home.skip(1)
    before = await home.light()
    assert bool(before) == (lit_by != "nothing")
    writes.clear()
    await identify(home, 2)
    frames = await film(home, 5, step=0.25)
    lit = "".join("#" if frame.keys() >= STEP_2 else "." for frame in frames)
    assert lit.count(".#") == 4, lit
    level = max(before.values()) if 4 in before or (before and dimming == "shared") else 1
    for frame in frames:
        step = dict.fromkeys(STEP_2, level) if 4 in frame else {}
        others = {output: light for output, light in before.items() if output not in STEP_2}
        assert frame == pytest.approx(others | step, rel=0.12)
    await home.skip(1)
    assert await home.light() == before
    assert [state for state in writes if state.domain == "light"] == []


async def test_a_step_blinks_through_a_night_light_and_a_fade_carries_on(home):
    await add_stairs(home, {"night_light": "all"})
    await home.on("light.stairs_night_light")
    await home.on(STAIRS, brightness=255, transition=20)
    await identify(home, 2)
    assert any(frame.keys() == set(range(12)) - STEP_2 for frame in await film(home, 1))
    leap(home.board, 9)
    assert await home.light() == pytest.approx(dict.fromkeys(range(12), cie(128)), abs=0.01)


@pytest.mark.parametrize("port", ["pico", "pico_wifi"])
async def test_a_step_blinks_on_a_pico(home, port):
    await add_stairs(home, port=port, dimming="none")
    await identify(home, 2)
    seen = []
    for _ in range(24):
        home.board.run(0.25)
        home.leds.pass_time()
        home.leds.clear()
        home.board.run(0.02)
        home.leds.pass_time()
        if seen[-1:] != [lit := set(home.leds.ever_lit())]:
            seen.append(lit)
    assert seen == [STEP_2, set()] * 5


@pytest.mark.parametrize("dimming", ["per_output", "shared"])
async def test_a_blinking_step_is_dimmed_to_the_current_limit(home, dimming):
    await add_stairs(home, dimming=dimming, options={"current_limit": 45})
    await home.on(15)
    await identify(home, 2)
    frames = await film(home, 1)
    assert any(frame.keys() >= STEP_2 for frame in frames)
    assert max(sum(frame.values()) for frame in frames) < 2.5  # An output draws 20 mA.


async def test_a_chain_that_cannot_dim_keeps_to_its_limit_while_a_step_blinks(home):
    await add_stairs(home, dimming="none", options={"current_limit": 85})
    await identify(home, 2)
    assert (await home.light()).keys() == STEP_2
    await home.on(15)
    assert all(frame.keys() == {15} for frame in await film(home, 1))
    with pytest.raises(ServiceValidationError, match="the limit is 85 mA"):
        await identify(home, 2)


@pytest.mark.parametrize("step", [0, 4, -1, 1.5, "nan", "inf"])
async def test_a_step_that_does_not_exist_is_refused(home, step):
    await add_stairs(home)
    with pytest.raises(ServiceValidationError, match=f"no step {step}. Choose a step from 1 to 3"):
        await identify(home, step)
    assert await home.light() == {}


async def test_identifying_needs_a_strip_and_working_hardware(home):
    await add_stairs(home, port="mcp23s17")
    with pytest.raises(ServiceValidationError, match="is not a strip"):
        await home.call("stp16.identify_step", 15, step=1)
    home.board.fail()
    with pytest.raises(HomeAssistantError, match="Nothing answers"):
        await identify(home, 1)
    home.board.fail(0)
