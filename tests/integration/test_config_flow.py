import errno

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.translation import async_get_translations
import pytest

from custom_components.stp16.driver.config import ChainConfig
from tests.fakes.board import PORTS, wiring

from .home import proposed, walk


def answers(port):
    """Return the menu entry and the fields that choose a port or expander."""
    kind = wiring(port).port.value
    return {"menu": kind} | ({"expander": port} if kind == "i2c_expander" else {})


def attach(home, port, oe=None, **settings):
    home.leds = home.board.attach(ChainConfig(wiring=wiring(port, oe), **settings))


async def text(home, step):
    """Return the error or abort of a step, as the user reads it."""
    texts = await async_get_translations(home.hass, "en", "config", ["stp16"])
    key = (
        f"abort.{step['reason']}"
        if step["type"] == "abort"
        else f"error.{next(iter(step['errors'].values()))}"
    )
    return texts[f"component.stp16.config.{key}"].format_map(step["description_placeholders"])


async def test_the_proposed_values_give_one_dimmable_chip_fully_checked(home):
    await home.flow("simulator")
    data = home.entry.data
    assert (data["model"], data["chips"], data["dimming"]) == ("stp16dpps05", 1, "per_output")
    assert home.faults() == {"off": list(range(16))}


async def test_the_figures_of_each_mode_and_the_current_are_shown(home, hass):
    flows = hass.config_entries.flow
    step = await flows.async_init("stp16", context={"source": "user"})
    for answer in ({"next_step_id": "simulator"}, {"r_ext": 667}):
        step = await flows.async_configure(step["flow_id"], answer)
    assert step["description_placeholders"] == {
        "current": "30.0 mA",
        "per_output": "3901 | 297 Hz | 96 %",
        "shared": "4094 | 296 Hz | 100 %",
    }


@pytest.mark.parametrize("port", PORTS)
@pytest.mark.parametrize("oe", [None, "pin", "pwm", "pca9685", "ground"])
async def test_every_wiring_is_set_up_from_its_proposed_pins(home, port, oe):
    attach(home, port, oe, chips=2)
    await home.flow(**answers(port), name="Bench", chips=2, **({"oe_source": oe} if oe else {}))
    await home.on(17)
    assert (home.leds.lit(), home.leds.chips.violations) == ([17], {})


@pytest.mark.parametrize(("port", "unwired"), [("gpio", None), ("spi", False)])
async def test_sdo_can_be_left_unwired(home, port, unwired):
    attach(home, port)
    home.leds.sdo_wired = False
    await home.flow(port, name="Bench", sdo=unwired)
    assert (home.state(0), home.get("binary_sensor.bench_link")) == ("off", None)


async def test_the_bus_speed_is_a_setting(home):
    attach(home, "mcp23s17")
    home.leds.port.top_speed_hz = 1_000_000
    await home.flow("spi_expander", name="Bench", advanced={"speed_hz": 1_000_000})
    await home.on(0, brightness=128)
    assert (home.leds.ever_lit(), home.leds.chips.violations) == (list(range(16)), {})


async def test_direct_spi_proposes_a_pin_for_oe_where_there_is_no_pwm(home):
    home.board.remove("sys/class/pwm/*")
    attach(home, "spi", "pin")
    assert "dtoverlay=pwm" in await text(home, await home.flow("spi", oe_source="pwm"))
    await home.flow("spi")
    assert home.entry.data["wiring"]["oe_source"] == "pin"


@pytest.mark.parametrize(
    ("port", "values", "message"),
    [
        ("simulator", {"name": " "}, "Enter a name"),
        ("simulator", {"chips": 0}, "1 to 64 chips, not 0"),
        ("simulator", {"chips": 65}, "1 to 64 chips, not 65"),
        ("simulator", {"chips": 1.5}, "1.5 is not a whole number"),
        ("simulator", {"r_ext": 100}, "497 to 6930 Ω on the STP16DPPS05, not 100"),
        ("simulator", {"outputs": "0-999999999"}, "no output 999999999"),
        ("simulator", {"outputs": "first"}, "Cannot read “first”"),
        (
            "simulator",
            {"model": "stap16dps05", "electrical": {"package": "so24"}},
            "does not come in that package",
        ),
        ("gpio", {"chips": 3}, "1 chips answer, not 3"),
        ("gpio", {"le": 17}, "Pin 17 is given for both SDI and LE"),
        ("gpio", {"le": 8}, "Line 8 is held by “spi0 CS0”"),
        ("gpio", {"le": 99}, "has no pin 99"),
        ("gpio", {"sdo": 5}, "No data comes back"),
        ("gpio", {"oe_source": "pca9685"}, "Nothing answers at address 0x40"),
        ("gpio", {"oe_source": "pca9685", "pwm_channel": 16}, "PCA9685 has no pin 16"),
        ("gpio", {"oe_source": "pwm"}, "pwmchip0 is read-only"),
        ("mcp23s17", {"advanced": {"speed_hz": 2e7}}, "100000 to 10000000 Hz"),
        ("mcp23s17", {"address": "4"}, "Nothing answers at address 0x4 on spidev1.0"),
        ("mcp23017", {"sdo": 7}, "Pin 7 of the MCP23017 is output-only"),
        ("mcp23017", {"sdo": 8}, "on one port"),
        ("mcp23017", {"address": "21"}, "Nothing answers at address 0x21 on i2c-1"),
        ("mcp23017", {"address": "0x50"}, "It answers at 0x20-0x27"),
        ("mcp23017", {"address": "first"}, "“first” is not an address"),
        ("pcf8574", {"sdo": 8}, "has no pin 8"),
    ],
)
async def test_an_error_names_its_cause_keeps_the_input_and_can_be_mended(
    home, hass, port, values, message
):
    if port != "simulator":
        attach(home, port)
    home.board.header.holders[8], home.board.pwm.error = "spi0 CS0", errno.EROFS
    step = await home.flow(**answers(port), **values)
    del home.board.header.holders[8]
    assert message in await text(home, step)
    assert all(
        proposed(step)[name] == value
        for name, value in values.items()
        if not isinstance(value, dict)
    )
    assert not hass.config_entries.async_entries()
    sdo = {"sdo": wiring(port).sdo} if port != "simulator" else {}
    mended = dict.fromkeys(values) | sdo
    assert (await walk(hass.config_entries.flow, step, **mended))["type"] == "create_entry"


async def test_a_part_that_does_not_answer_detection_is_a_probable_wrong_model(home):
    attach(home, "gpio", model="stp16cpc26")
    assert "probably not STP16DPPS05" in await text(home, await home.flow("gpio"))


@pytest.mark.parametrize(
    ("menu", "nodes", "advice"),
    [
        ("gpio", "gpiochip*", "/dev/gpiochip0"),
        ("spi", "spidev*", "dtparam=spi=on"),
        ("spi_expander", "spidev*", "dtparam=spi=on"),
        ("i2c_expander", "i2c-*", "dtparam=i2c_arm=on"),
        ("gpio", "none", "No permission to use gpiochip0"),
    ],
)
async def test_with_no_device_the_flow_says_how_to_get_one(home, menu, nodes, advice):
    home.board.remove(f"dev/{nodes}")
    home.board.denied = nodes == "none"
    assert advice in await text(home, await home.flow(menu))


@pytest.mark.parametrize(
    ("first", "oe", "second", "values"),
    [
        ("gpio", None, "gpio", {"sdi": 5, "clk": 6}),
        ("mcp23s17", None, "spi", {"device": "fe215080.spi:0"}),
        ("mcp23017", None, "pca9555", {}),
        ("gpio", "pwm", "spi", {}),
        ("gpio", "pca9685", "spi", {"oe_source": "pca9685"}),
    ],
)
async def test_hardware_of_another_chain_is_refused_untouched(home, first, oe, second, values):
    await home.add(first, oe)
    transfers = home.board.transfers
    assert "The chain Bench already uses" in await text(
        home, await home.flow(**answers(second), **values)
    )
    assert home.board.transfers == transfers


async def test_warnings_can_be_heeded_or_overruled(home, hass):
    flows = hass.config_entries.flow
    step = await home.flow(
        "simulator", chips=2, electrical={"led_voltage": 5, "forward_voltage": 2}
    )
    assert "left with 3 V" in step["description_placeholders"]["warnings"]
    step = await walk(flows, step, "back", electrical={"logic_voltage": 5})
    assert "5 V logic" in step["description_placeholders"]["warnings"]
    entry = (await walk(flows, step, "dimming"))["result"]
    assert (entry.data["chips"], entry.options["electrical"]) == (2, {"logic_voltage": 5})


async def test_options_warn_too_and_electrical_details_can_be_emptied(home, hass):
    await home.add()
    step = await home.options(electrical={"led_voltage": 24, "forward_voltage": 23.9})
    assert step["description_placeholders"]["warnings"].count("- **") == 2
    await walk(hass.config_entries.options, step, "save")
    assert home.get("sensor.bench_estimated_power")
    await home.options(electrical={})
    assert not home.get("sensor.bench_estimated_power")


async def test_options_offer_only_what_the_chain_can_do(home, hass):
    await home.add(model="generic", dimming="none")
    step = await hass.config_entries.options.async_init(home.entry.entry_id)
    assert list(step["data_schema"].schema) == ["start_state", "stop_state"]
    assert (await walk(hass.config_entries.options, step))["type"] == "create_entry"


async def test_a_change_of_length_or_outputs_keeps_the_remaining_entities(home, hass):
    await home.add(chips=2)
    registry = er.async_get(hass)
    await home.on(3)
    kept = registry.async_update_entity(
        "light.bench_output_3", new_entity_id="light.desk", name="Desk"
    )
    await home.flow("simulator", reconfigure=True, chips=1, outputs="3 \N{EN DASH} 4;")
    assert {name for name in registry.entities if "output_" in name or "chip_" in name} == {
        "light.bench_output_4",
        "binary_sensor.bench_output_3_fault",
        "binary_sensor.bench_output_4_fault",
        "binary_sensor.bench_chip_0_power_save",
    }
    await home.flow("simulator", reconfigure=True, chips=40, outputs=None)
    now = registry.async_get("light.desk")
    assert (now.id, now.name, await home.light()) == (kept.id, "Desk", {3: 1})
    assert len(hass.states.async_all("light")) == 640


async def test_a_mode_that_would_now_flicker_is_not_proposed_again(home):
    await home.add()
    attach(home, "mcp23017")
    await home.flow("i2c_expander", reconfigure=True)
    assert home.entry.data["dimming"] == "shared"


async def test_the_kind_of_port_changes_while_the_chain_runs(home):
    await home.add("gpio")
    await home.on(3)
    old = home.leds
    attach(home, "mcp23s17")
    assert (await home.flow("spi_expander", reconfigure=True))["reason"] == "reconfigure_successful"
    assert (old.lit(), home.leds.lit(), home.state(3)) == ([], [3], "on")


@pytest.mark.parametrize("values", [{"chips": 2}, {"sdo": 5}, {"advanced": {"speed_hz": 50_000}}])
async def test_a_failed_or_abandoned_reconfigure_leaves_the_old_chain_working(home, hass, values):
    await home.add("gpio")
    await home.on(3)
    data, flows = dict(home.entry.data), hass.config_entries.flow
    step = await home.entry.start_reconfigure_flow(hass)
    step = await flows.async_configure(step["flow_id"], {"next_step_id": "gpio"})
    step = await flows.async_configure(step["flow_id"], proposed(step) | values)
    assert step["errors"] or step["step_id"] == "dimming"
    flows.async_abort(step["flow_id"])
    await home.on(4)
    assert (home.entry.data, home.leds.lit(), home.leds.chips.violations) == (data, [3, 4], {})


async def test_a_chain_whose_hardware_went_during_the_test_retries_and_can_be_mended(home):
    await home.add("mcp23017")
    home.board.i2c[0x21] = home.board.i2c.pop(0x20)
    assert (await home.flow("i2c_expander", reconfigure=True, chips=2))["errors"] == {
        "base": "no_answer"
    }
    assert home.entry.state is ConfigEntryState.SETUP_RETRY
    await home.flow("i2c_expander", reconfigure=True, address="0x21")
    await home.on(3)
    assert home.leds.lit() == [3]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"outputs": "0-1"}, "Lamp uses output 2"),
        ({"dimming": "none"}, "Lamp needs per-output dimming"),
    ],
)
async def test_reconfigure_does_not_break_a_fixture(home, values, message):
    await home.add()
    await home.fixture("rgb")
    assert message in await text(home, await home.flow("simulator", reconfigure=True, **values))


async def test_a_part_without_tables_does_not_drop_the_current_limit_unsaid(home):
    await home.add(options={"current_limit": 100})
    step = await home.flow("simulator", reconfigure=True, model="generic")
    assert "Set the limit to 0" in await text(home, step)


async def test_the_options_do_not_propose_a_package_of_the_part_before(home, hass):
    await home.add(options={"electrical": {"package": "so24", "led_voltage": 5}})
    await home.flow("simulator", reconfigure=True, model="stap16dps05")
    form = await hass.config_entries.options.async_init(home.entry.entry_id)
    section = form["data_schema"].schema["electrical"]
    assert proposed({"data_schema": section.schema}) == {"led_voltage": 5}
