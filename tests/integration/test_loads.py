"""Compatible parts and transistor stages, from the forms to the sensors."""

from homeassistant.helpers import device_registry as dr
import pytest

from tests.fakes.pico import PICO

from .forms import attach, default, text
from .readings import lights, words


def asked(form):
    fields = {str(name): field for name, field in form["data_schema"].schema.items()}
    section = fields.pop("electrical", None)
    names = {*fields, *(map(str, section.schema.schema) if section else ())}
    return names - {"name", "chips", "outputs"}


HEAT = {"forward_voltage", "package", "ambient_temperature"}
VOLTS = {"led_voltage", "logic_voltage"}


@pytest.mark.parametrize(
    ("model", "stage", "fields", "note"),
    [
        ("tlc5917", "none", {"r_ext", *VOLTS, *HEAT}, None),
        ("tlc5916", "none", {"r_ext", *VOLTS, *HEAT}, "but not shorted LEDs"),
        ("74hc595", "none", {"load_current", *VOLTS}, None),
        ("tpic6b595", "none", {"load_current", "led_voltage"}, "needs a level shifter"),
        ("generic", "none", set(), None),
        ("generic", "transistor", {"switching_time", "load_current", *VOLTS}, "no fault sensors"),
        (
            "stp16dpps05",
            "transistor",
            {"r_ext", "switching_time", "load_current", *VOLTS},
            "no fault sensors",
        ),
    ],
)
async def test_the_form_asks_only_what_the_chain_has(home, model, stage, fields, note):
    form = await home.flow("simulator", model=model, stage=stage, until="found")
    assert asked(form) == fields
    _, *notes = form["description_placeholders"]["notes"].splitlines()
    assert [note in one for one in notes] == [True] * bool(note)
    await home.flow("simulator", name="Bench", model=model, stage=stage)
    await home.on(7)
    assert await home.light() == {7: 1}


async def test_three_chips_of_eight_give_24_lights_and_sensors_for_each_chip(home, hass):
    attach(home, "pico", model="tlc5917", chips=3)
    home.leds.chips.faulty = {23}
    volts = {"led_voltage": 5, "forward_voltage": 3, "package": "pdip16"}
    await home.flow("pico", device=PICO, name="Bench", model="tlc5917", outputs=None, **volts)
    assert (lights(hass), home.faults()["on"]) == (list(range(24)), [23])
    await home.act("set_outputs", levels=dict.fromkeys(range(8, 16), 255))
    heat = [
        float(home.state(f"sensor.bench_chip_{n}_estimated_junction_temperature")) for n in range(3)
    ]
    assert heat == pytest.approx([26.2, 26.2 + 51.8 * 8 * 0.01875 * 2 * 0.922, 26.2], abs=0.1)
    assert "7 off Chip 1 8 100%" in " ".join(await words(home))
    (device,) = dr.async_entries_for_config_entry(dr.async_get(hass), home.entry.entry_id)
    assert (device.manufacturer, device.model[-7:]) == ("Texas Instruments", "TLC5917")
    assert not home.leds.chips.violations


async def test_a_model_of_the_wrong_width_is_refused(home):
    attach(home, "gpio", model="tlc5917", chips=3)
    refused = await home.flow("gpio")
    assert list(refused["errors"]) == ["model"]
    assert "24 outputs, but each STP16DPPS05 has 16" in await text(home, refused)


async def test_a_slow_part_lowers_the_proposed_clock_and_refuses_a_typed_one(home):
    attach(home, "pico", model="74hc595", chips=5)
    chain = {"device": PICO, "model": "74hc595"}
    refused = await home.flow("pico", **chain, speed_hz=6_000_000)
    assert refused["errors"] == {"advanced": "too_fast"}
    assert "74HC595 is rated for a clock of up to 5000000 Hz" in await text(home, refused)
    form = await home.flow("pico", **chain, until="found")
    assert "The clock is set to 5 MHz" in form["description_placeholders"]["notes"]
    await home.flow("pico", **chain)
    assert (home.entry.data["chips"], home.entry.data["wiring"]["speed_hz"]) == (5, 5_000_000)


@pytest.mark.parametrize(("r_ext", "steps"), [(1000, "33663"), (300, "20111")])
async def test_a_high_current_needs_longer_pulses(home, r_ext, steps):
    attach(home, "pico", model="tlc5917", chips=3)
    form = await home.flow("pico", device=PICO, model="tlc5917", r_ext=r_ext, until="dimming")
    assert form["description_placeholders"]["per_output"].split()[0] == steps


@pytest.mark.parametrize(
    ("values", "field", "message"),
    [
        ({"stage": "transistor", "switching_time": 0}, "switching_time", "0.1 to 100 µs"),
        ({"stage": "transistor", "switching_time": 101}, "switching_time", "0.1 to 100 µs"),
        ({"stage": "transistor", "load_current": 0}, "load_current", "more than 0 mA"),
        ({"model": "74hc595", "load_current": 20}, "load_current", "rated for 6 mA, not 20"),
        ({"model": "tpic6b595", "load_current": 151}, "load_current", "rated for 150 mA"),
        ({"model": "tlc5917", "r_ext": 150}, "r_ext", "157 to 6250"),
    ],
)
async def test_a_bad_load_is_explained_at_its_field(home, values, field, message):
    step = await home.flow("simulator", **values)
    assert list(step["errors"]) == [field]
    assert message in await text(home, step)


async def test_the_estimates_and_the_limit_use_the_loads_current(home, hass):
    await home.flow("simulator", name="Bench", stage="transistor", load_current=400, led_voltage=24)
    assert (home.entry.data["switching_time"], home.faults()) == (2, {})
    assert home.state("binary_sensor.bench_link") == "on"
    assert not [one for one in hass.states.async_entity_ids() if "temperature" in one]
    await home.act("set_outputs", levels=dict.fromkeys(range(4), 255))
    assert float(home.state("sensor.bench_estimated_current")) == pytest.approx(1605.5)
    assert float(home.state("sensor.bench_estimated_power")) == pytest.approx(38.42, abs=0.01)
    await home.options(current_limit=800)
    light = (await home.act("read_simulator"))["light"]
    assert sum(light) == pytest.approx(2, abs=0.05)
    assert sum(light) <= 2


async def test_a_stage_can_be_added_and_taken_away(home):
    await home.add(options={"current_limit": 500})
    await home.on(3)
    stored = dict(home.entry.data)
    await home.flow("simulator", reconfigure=True, stage="transistor", switching_time=5)
    await home.settle()
    assert (home.faults(), await home.light()) == ({}, {3: 1})
    form = await home.flow("simulator", reconfigure=True, until="found")
    assert (default(form, "switching_time"), default(form, "load_current")) == (5, 300)
    await home.flow("simulator", reconfigure=True, stage="none")
    await home.settle()
    assert (home.entry.data, await home.light()) == (stored, {3: 1})
    assert sum(map(len, home.faults().values())) == 16


async def test_narrower_chips_keep_the_lights_that_remain(home, hass):
    await home.add(chips=2, outputs="1-3, 20")
    await home.on(3)
    await home.flow("simulator", reconfigure=True, model="tlc5917")
    await home.settle()
    assert (lights(hass), await home.light()) == ([1, 2, 3], {3: 1})


async def test_a_reconfiguration_keeps_the_dimming_of_a_tlc_at_high_current(home):
    await home.add("mcp23017", model="tlc5917", r_ext=300, chips=2, dimming="per_output")
    form = await home.flow("i2c_expander", reconfigure=True, until="dimming")
    assert default(form, "dimming") == "per_output"


@pytest.mark.parametrize(
    ("before", "after", "load"), [("none", "transistor", 300), ("transistor", "none", 6)]
)
async def test_the_proposed_load_follows_a_change_of_the_stage(home, before, after, load):
    await home.flow("simulator", name="Bench", model="74hc595", stage=before)
    form = await home.flow("simulator", reconfigure=True, stage=after, until="found")
    assert default(form, "load_current") == load
