"""Checks, their sensors, the event and the repairs."""

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.core import CoreState, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er, issue_registry as ir
from homeassistant.setup import async_setup_component
import pytest

from custom_components.stp16.driver.config import ChainConfig
from tests.fakes.board import wiring

from .home import walk

HOUR = 3601


@pytest.fixture
def events(hass):
    seen = []

    @callback
    def note(event):
        old, new = event.data["old_state"], event.data["new_state"]
        if (
            event.data["entity_id"] == "event.bench_fault"
            and old
            and new
            and "unavailable" not in (old.state, new.state)
        ):
            seen.append(
                tuple(new.attributes[name] for name in ("event_type", "output", "entity_id"))
            )

    hass.bus.async_listen("state_changed", note)
    return seen


@pytest.mark.quick
@pytest.mark.asyncio_debug
async def test_a_lit_output_that_fails_is_reported_unasked_and_mending_it_clears_all(home, events):
    await home.add("mcp23s17")
    await home.act("set_outputs", levels={3: 100, 4: 255})
    home.leds.clear()
    home.leds.chips.faulty = {3, 9}
    before = home.state("sensor.bench_last_check")
    for _ in range(2):
        await home.wait(HOUR)
        assert (home.faults()["on"], home.faults()["off"]) == ([3], [4])
        assert home.state("sensor.bench_faulty_outputs") == "1"
        assert events == [("detected", 3, "light.bench_output_3")]
        assert (
            "Bench Output 3" in home.repairs()["faulty_outputs"].translation_placeholders["lights"]
        )
    home.leds.chips.faulty = set()
    await home.wait(HOUR)
    assert (home.faults()["off"], events[1:], home.repairs()) == (
        [3, 4],
        [("cleared", 3, "light.bench_output_3")],
        {},
    )
    assert home.leds.ever_lit() == [3, 4]
    assert before <= home.state("sensor.bench_last_check") != "unknown"


async def test_the_schedule_can_be_turned_off_but_not_the_check_at_start(home):
    await home.add(options={"check_interval": 0})
    await home.on(3)
    await home.act("simulate_fault", output=3, fault="open")
    await home.wait(24 * HOUR)
    assert list(home.faults()) == ["unknown"]
    await home.reload()
    assert home.faults()["on"] == [3]


async def test_results_survive_a_restart_without_firing_again(home, events):
    await home.add()
    await home.fixture("rgb")
    await home.act("simulate_fault", output=1, fault="open")
    await home.call("button.press", "button.bench_check_outputs")
    faults = home.faults()
    await home.reload()
    assert (home.faults(), list(home.repairs())) == (faults, ["faulty_outputs"])
    await home.act("check_outputs")
    assert events == [("detected", 1, "light.lamp")]


async def test_a_broken_link_is_neither_healthy_nor_faulty(home, events):
    await home.add()
    await home.act("simulate_fault", output=1, fault="open")
    await home.act("check_outputs")
    await home.act("simulate_fault", fault="disconnected")
    await home.skip(11)
    assert (home.state("binary_sensor.bench_link"), list(home.repairs())) == (
        "off",
        ["faulty_outputs", "broken_link"],
    )
    assert list(home.faults()) == ["unknown"]
    assert (
        home.state("sensor.bench_faulty_outputs")
        == home.state("binary_sensor.bench_chip_0_power_save")
        == "unknown"
    )
    response = await home.act("check_outputs")
    assert (response["untested"], response["problem"]) == (list(range(16)), "no_echo")
    with pytest.raises(HomeAssistantError, match="No data comes back"):
        await home.call("button.press", "button.bench_check_outputs")
    await home.on(2)
    await home.act("simulate_fault", fault="none")
    await home.skip(11)
    assert (home.state("binary_sensor.bench_link"), await home.light()) == ("on", {2: 1})
    assert home.faults() == {"on": [1], "off": [0, *range(2, 16)]}
    await home.act("check_outputs")
    assert (list(home.repairs()), len(events)) == (["faulty_outputs"], 1)


async def test_chips_that_stop_answering_detection_give_no_result_and_one_log_line(home, caplog):
    await home.add("mcp23s17")
    await home.act("check_outputs")
    home.leds.chips.part = home.leds.chips.part.__class__(name="Plain")
    for _ in range(2):
        assert (await home.act("check_outputs"))["untested"] == list(range(16))
    assert list(home.faults()) == ["unknown"]
    assert caplog.text.count("probably not STP16DPPS05") == 1


async def test_all_failing_at_once_points_to_the_supply(home, events):
    await home.add()
    await home.act("simulate_fault", fault="overheat")
    await home.act("check_outputs")
    await home.on(0)
    await home.reload()
    assert (list(home.repairs()), list(home.faults()), events) == (["led_supply"], ["unknown"], [])
    await home.act("simulate_fault", fault="none")
    await home.wait(HOUR)
    assert (home.repairs(), home.faults()["off"]) == ({}, [0])


async def test_a_dead_supply_is_suspected_once_enough_lights_have_failed(home):
    await home.add()
    await home.act("simulate_fault", fault="overheat")
    for lit, repair in (("0-2", "faulty_outputs"), ("0-5", "led_supply")):
        await home.act("set_outputs", levels={lit: 255})
        await home.wait(HOUR)
        assert list(home.repairs()) == [repair]


async def test_one_led_on_ganged_outputs_is_not_put_down_to_the_supply(home):
    await home.add()
    await home.fixture("ganged", outputs="0-3")
    await home.on("light.lamp")
    await home.act("simulate_fault", output="0-3", fault="open")
    await home.wait(HOUR)
    assert (list(home.repairs()), home.faults()["on"]) == (["faulty_outputs"], [0, 1, 2, 3])


async def test_results_do_not_carry_over_to_other_hardware(home):
    await home.add()
    await home.act("simulate_fault", output=5, fault="open")
    await home.act("check_outputs")
    home.board.attach(ChainConfig(wiring=wiring("gpio")))
    await home.flow("gpio", reconfigure=True)
    assert (list(home.faults()), home.repairs()) == (["unknown"], {})


async def test_a_check_while_home_assistant_starts_gives_its_own_result(home, hass):
    hass.set_state(CoreState.starting)
    await home.add()
    await home.act("simulate_fault", output=3, fault="open")
    assert (await home.act("check_outputs"))["faulty"] == [3]


async def test_ignoring_one_fault_does_not_hide_the_next(home, hass):
    await home.add()
    await home.act("simulate_fault", output=3, fault="open")
    await home.act("check_outputs")
    ir.async_ignore_issue(hass, "stp16", home.repairs()["faulty_outputs"].issue_id, ignore=True)
    for output, ignored in ((3, True), (9, False)):
        await home.act("simulate_fault", output=output, fault="open")
        await home.act("check_outputs")
        assert bool(home.repairs()["faulty_outputs"].dismissed_version) == ignored


async def test_the_button_says_why_the_bus_failed(home):
    await home.add("mcp23s17")
    home.board.fail()
    with pytest.raises(HomeAssistantError, match="Nothing answers"):
        await home.call("button.press", "button.bench_check_outputs")


async def test_a_lights_name_stays_text_in_a_repair(home, hass):
    await home.add()
    er.async_get(hass).async_update_entity("light.bench_output_1", name="![x](http://a.b) <b>")
    await home.act("simulate_fault", output=1, fault="open")
    await home.act("check_outputs")
    lights = home.repairs()["faulty_outputs"].translation_placeholders["lights"]
    assert r"\!\[x\](http\://a\.b) \<b\>" in lights


@pytest.fixture
async def fix(home, hass):
    """Return a way to open the repair of a chain whose outputs 1 and 2 are open."""
    await async_setup_component(hass, "repairs", {})
    await home.add("mcp23s17", outputs="1-3")
    home.leds.chips.faulty = {1, 2}
    await home.act("check_outputs")
    manager = repairs_flow_manager(hass)

    async def fix(choice, meanwhile=None, **values):
        step = await manager.async_init(
            "stp16", context={"issue_id": home.repairs()["faulty_outputs"].issue_id}
        )
        if meanwhile:
            await meanwhile()
        return await walk(manager, step, choice, **values) if choice else step

    return fix


async def test_the_repair_tests_the_faulty_outputs_again(home, fix):
    assert (await fix("test_again"))["reason"] == "still_faulty"
    home.leds.chips.faulty = set()
    assert (await fix("test_again"))["type"] == "create_entry"
    assert (home.repairs(), home.faults(), home.leds.lit()) == ({}, {"off": [1, 2, 3]}, [])


async def test_the_repair_marks_outputs_as_not_connected(home, fix):
    assert (await fix("not_connected", outputs=["1"]))["reason"] == "still_faulty"
    assert home.faults() == {"on": [2], "off": [3]}
    assert (await fix("not_connected"))["type"] == "create_entry"
    assert (home.repairs(), home.get(2), home.faults()) == ({}, None, {"off": [3]})
    home.leds.chips.faulty = {3}
    await home.act("check_outputs")
    assert (await fix(None))["menu_options"] == ["test_again"]


async def test_the_repair_leaves_one_output_connected(home, fix):
    home.leds.chips.faulty = {1, 2, 3}
    await home.on(3)
    await home.act("check_outputs", include_off=False)
    assert (await fix("not_connected"))["errors"] == {"base": "none_left"}


async def test_the_repair_only_offers_to_remove_outputs_that_no_fixture_needs(home, fix):
    await home.fixture("ganged", outputs="2-3")
    late = await fix(None)
    assert (await fix("not_connected"))["reason"] == "still_faulty"
    assert (home.get(1), home.faults()) == (None, {"on": [2], "off": [3]})
    assert (await fix(None))["menu_options"] == ["test_again"]
    step = await walk(repairs_flow_manager(home.hass), late, "not_connected")
    assert step["menu_options"] == ["test_again"]


async def test_the_repair_does_not_break_a_fixture_that_was_added_meanwhile(home, fix):
    form = await fix("not_connected", until="not_connected")
    await home.fixture("ganged", outputs="2-3")
    step = await walk(repairs_flow_manager(home.hass), form)
    assert step["errors"] == {"base": "fixture_needs_output"}


@pytest.mark.parametrize("choice", ["test_again", "not_connected"])
async def test_the_repair_of_an_unloaded_chain_says_so(home, fix, choice):
    assert (await fix(choice, home.stop))["reason"] == "unavailable"
    assert (await fix(choice))["reason"] == "unavailable"


async def test_the_repair_says_when_its_test_fails(home, fix):
    home.board.fail()
    assert (await fix("test_again"))["reason"] == "unavailable"
    home.board.fail(0)
    await home.skip(3)
    home.leds.sdo_wired = False
    for _ in range(2):  # the second time, the link is known to be broken
        assert (await fix("test_again"))["reason"] == "no_result"


@pytest.mark.parametrize(
    ("kind", "slowdown", "stall_s"), [("slow_bus", 2.5, 0), ("late_frames", 1, 0.003)]
)
async def test_bad_timing_raises_a_repair_that_clears_itself(home, kind, slowdown, stall_s):
    await home.add("mcp23s17")
    home.board.slowdown = slowdown
    # A report with no new frames does not count.
    for frames, expected in ((600, []), (0, []), (0, []), (50, []), (50, [kind])):
        await home.on(0, brightness=9 if frames else 0)
        for frame in range(frames):
            home.board.running[0].step()
            home.board.clock.sleep(stall_s * (frame % 5 == 0))
        await home.off(0)
        await home.wait(6)
        assert list(home.repairs()) == expected
    ir.async_ignore_issue(home.hass, "stp16", home.repairs()[kind].issue_id, ignore=True)
    await home.reload()
    await home.wait(6)
    assert home.repairs()[kind].dismissed_version
    home.board.slowdown = 1
    await home.on(0, brightness=9)
    home.board.run(2)
    await home.wait(6)
    assert home.repairs() == {}


async def test_a_check_that_quietly_gives_no_result_does_not_count_as_one(home, freezer, caplog):
    await home.add("mcp23s17", chips=2)
    home.leds.chips.asleep_measures = False
    await home.on(20)
    await home.act("check_outputs")
    before = (home.state("sensor.bench_last_check"), home.faults())
    home.leds.chips.faulty = {20}
    freezer.tick(60)
    response = await home.act("check_outputs", include_off=False)
    assert (response["untested"], response["problem"]) == (list(range(32)), None)
    assert (home.state("sensor.bench_last_check"), home.faults()) == before
    assert "Bench:" not in caplog.text
