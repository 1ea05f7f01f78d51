"""Sensors, switches and buttons on a Pico, with its own program running against stand-ins."""

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.exceptions import ServiceValidationError
import pytest

from custom_components.stp16.driver._pico import program

from .pico_inputs import BUTTON, PIN, PORTS, SENSOR, pulses, run


async def add(home, port="pico", dimming="none", **values):
    """Return the list of the input's changes from now on."""
    await home.add(port, dimming=dimming)
    await home.input(**{"pin": str(PIN)} | values)
    await run(home, 0.2)
    changes = []

    @callback
    def note(event):
        if event.data["entity_id"] in (SENSOR, BUTTON) and (state := event.data["new_state"]):
            changes.append(state.attributes.get("event_type") or state.state)

    home.hass.bus.async_listen(EVENT_STATE_CHANGED, note)
    return changes


@PORTS
@pytest.mark.parametrize(
    ("kind", "inverted", "at_rest", "other_level"),
    [
        ("motion", False, "off", 1),
        ("motion", True, "off", 0),
        ("switch", False, "off", 0),
        ("switch", True, "on", 0),
    ],
)
async def test_an_input_follows_its_pin(home, port, kind, inverted, at_rest, other_level):
    await add(home, port, kind=kind, inverted=inverted)
    assert home.state(SENSOR) == at_rest
    for level, is_at_rest in ((other_level, False), (None, True)):
        home.leds.port.set_input(PIN, level)
        await run(home, 0.1)
        assert (home.state(SENSOR) == at_rest) == is_at_rest
    assert (home.get(SENSOR).attributes.get("device_class") == "motion") == (kind == "motion")


@PORTS
@pytest.mark.parametrize(
    ("dimming", "light"), [("none", {"effect": "strobe"}), ("shared", {"transition": 5})]
)
async def test_a_pulse_of_50_ms_is_seen_and_one_of_2_ms_is_not(home, port, dimming, light):
    changes = await add(home, port, dimming)
    await home.on(1, **light)
    pulses(home, *(start + length for start in range(0, 400, 41) for length in (0, 2)))
    await run(home, 0.6)
    assert changes == []
    pulses(home, *(start + length for start in range(0, 600, 101) for length in (0, 50)))
    await home.act("check_outputs")
    await run(home, 0.8)
    assert changes == ["on", "off"] * 6


async def test_no_pulse_is_lost_while_the_board_stands_still(home):
    changes = await add(home, "pico_wifi")
    flash = home.leds.port.flash

    def slowly(data):
        flash.garble = lambda data: data
        pulses(home, 100, 150)
        home.board.clock.time += 0.4
        return data

    flash.garble = slowly
    await run(home, 3)
    assert changes == ["on", "off"]


@PORTS
@pytest.mark.parametrize(
    ("edges_ms", "expected"),
    [
        ((0, 3, 5, 9, 10, 24, 40, 150, 152, 160, 163, 170), ["single_press"]),
        ((0, 80, 300, 380), ["multi_press"]),
        ((0, 1200), ["long_press_start", "long_press_end"]),
        ((0, 80, 600, 680), ["single_press", "single_press"]),
    ],
)
async def test_a_button_tells_its_presses_apart(home, freezer, port, edges_ms, expected):
    changes = await add(home, port, kind="button")
    pulses(home, *edges_ms, idle=1)
    for _ in range(8):
        await run(home, 0.2)
        freezer.tick(0.2)
    assert changes == expected


async def test_a_button_that_is_hammered_gives_no_long_press(home, freezer):
    changes = await add(home, kind="button")
    pulses(home, *range(0, 6000, 100), idle=1)
    for _ in range(40):
        await run(home, 0.2)
        freezer.tick(0.2)
    assert ("multi_press" in changes, "long_press_start" in changes) == (True, False)


@PORTS
async def test_a_chattering_pin_floods_nothing(home, port):
    changes = await add(home, port)
    pulses(home, *range(0, 6000, 50))
    await run(home, 3)
    await home.on(1)
    assert home.leds.lit() == [1]
    await run(home, 4.5)
    assert (len(changes) <= 36, changes[-1]) == (True, "off")


@PORTS
@pytest.mark.parametrize("kind", ["motion", "button"])
async def test_nothing_old_fires_after_a_reconnection(home, port, kind):
    changes = await add(home, port, kind=kind)
    await home.on(1)
    await home.stop()
    pulses(home, 0, 100, idle=kind == "button")
    await run(home, 0.6)
    await home.start()
    await run(home, 0.3)
    assert set(changes) <= {"unavailable", "off", "unknown"}


@PORTS
async def test_adding_changing_and_removing_an_input_makes_no_light_blink(home, port):
    await home.add(port, dimming="none")
    await home.on(1)
    home.leds.clear()
    await home.input(pin="7")
    (key,) = home.entry.subentries
    await home.input(change=key, pin="8", kind="switch")
    home.leds.port.set_input(8, 0)
    await run(home, 0.2)
    assert home.state(SENSOR) == "on"
    await home.input(change=key, kind="button")
    assert (home.get(SENSOR), home.state(BUTTON)) == (None, "unknown")
    home.hass.config_entries.async_remove_subentry(home.entry, key)
    await run(home, 0.1)
    assert (home.get(BUTTON), home.leds.longest_dark_s < 0.001) == (None, True)


async def test_an_input_is_unavailable_with_its_board_and_returns_with_it(home):
    changes = await add(home)
    home.leds.port.unplug()
    await home.skip(3)
    home.leds.port.set_input(PIN, 1)
    home.leds.port.plug()
    await run(home, 4)
    assert changes == ["unavailable", "on"]


async def test_only_free_pins_are_offered(home, hass):
    await home.add("pico")
    manager, handler = hass.config_entries.subentries, (home.entry.entry_id, "input")
    form = await manager.async_init(handler, context={"source": "user"})
    free = [0, 1, *range(7, 23), 26, 27, 28]
    assert [one["value"] for one in form["data_schema"].schema["pin"].config["options"]] == list(
        map(str, free)
    )
    await home.input()
    refused = await manager.async_configure(form["flow_id"], {"pin": "0"})
    assert refused["errors"] == {"pin": "pin_taken"}
    for _ in free[1:]:
        await home.input()
    assert (await home.input())["reason"] == "no_free_pin"


@pytest.mark.parametrize(
    ("port", "values", "error"),
    [("pico", {"sdo": PIN}, "input_needs_pin"), ("gpio", {}, "input_needs_pico")],
)
async def test_a_change_of_the_wiring_keeps_off_the_inputs(home, port, values, error):
    await add(home)
    assert (await home.flow(port, reconfigure=True, **values))["errors"] == {"base": error}


async def test_a_port_with_no_spare_pins_offers_no_input(home):
    await home.add("gpio")
    with pytest.raises(ServiceValidationError, match="real hardware"):
        await home.act("simulate_input", pin=PIN, state="on")


async def test_the_simulators_inputs_light_a_strip(home):
    await home.add()
    await home.input(pin="7")
    await home.input(pin="8", kind="button", name="Bell")
    await home.fixture("strip", outputs="0-3", first_sensors=[SENSOR], sweep_duration=0)
    await home.act("simulate_input", pin=7, state=True)
    await home.act("simulate_input", pin=8, state="long_press")
    assert (home.state(SENSOR), set(await home.light())) == ("on", {0, 1, 2, 3})
    assert home.get("event.bell").attributes["event_type"] == "long_press_end"
    for pin, message in ((8, "only these states: press"), (9, "no input on GP9")):
        with pytest.raises(ServiceValidationError, match=message):
            await home.act("simulate_input", pin=pin, state="on")


async def test_an_input_on_a_pin_that_was_in_use_starts_with_no_state(home, writes):
    await home.add("pico", dimming="none")
    await home.input(pin="7")
    home.leds.port.set_input(7, 1)
    await run(home, 0.2)
    home.hass.config_entries.async_remove_subentry(home.entry, *home.entry.subentries)
    await run(home, 0.2)
    home.leds.port.set_input(7, 0)
    await home.input(pin="7", name="New")
    await run(home, 0.2)
    assert "on" not in [one.state for one in writes if one.entity_id == "binary_sensor.new"]


async def test_a_motion_lights_settings_can_be_changed_in_an_outage(home):
    await add(home)
    await home.fixture("strip", outputs="0-2", first_sensors=[SENSOR])
    home.leds.port.unplug()
    await home.skip(5)
    await home.call("switch.turn_off", "switch.strip_motion_light")
    assert (home.state("light.strip"), home.state("switch.strip_motion_light")) == (
        "unavailable",
        "off",
    )


async def test_a_pico_on_usb_is_lit_before_it_gets_the_code_for_inputs_and_gets_that_once(home):
    await add(home)
    await home.on(1)
    pico, code_bytes = home.leds.port, sum(map(len, program.for_inputs()))
    pico.is_watched, hear, heard_in_the_dark = True, pico.hear, []
    pico.hear = lambda data: (pico.pictures or heard_in_the_dark.append(data), hear(data))
    pico.brown_out()
    await run(home, 5)
    assert (home.leds.lit(), home.state(SENSOR)) == ([1], "off")
    assert sum(map(len, heard_in_the_dark)) < code_bytes
    pico.received_bytes = 0
    await home.reload()
    await run(home, 0.3)
    assert (home.state(SENSOR), pico.received_bytes < code_bytes / 2) == ("off", True)
