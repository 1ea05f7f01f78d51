import asyncio
from copy import deepcopy
from dataclasses import asdict, replace
import errno
from itertools import product
import threading

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import entity_registry as er
import pytest

from custom_components.stp16.driver import probe
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.errors import PortError
from custom_components.stp16.driver.ports._hosts import proposed_wiring
from custom_components.stp16.driver.wiring import PortKind
from tests.fakes.board import STREAMED_PORTS, wiring

from .forms import answers, attach, default, field, text
from .home import filled, proposed, submit, walk
from .readings import lights


def labels(form, name):
    return [option["label"] for option in field(form, name)[1].config["options"]]


@pytest.mark.quick
@pytest.mark.asyncio_debug
async def test_the_proposed_values_give_one_dimmable_chip_fully_checked(home):
    await home.flow("simulator")
    data = home.entry.data
    assert (data["model"], data["chips"], data["dimming"]) == ("stp16dpps05", 1, "per_output")
    assert home.faults() == {"off": list(range(16))}


async def test_the_menu_leads_with_what_is_recommended(home, hass):
    menu = await hass.config_entries.flow.async_init("stp16", context={"source": "user"})
    assert menu["menu_options"] == [
        "pico",
        "pico_wifi",
        "spi_expander",
        "spi",
        "gpio",
        "i2c_expander",
        "simulator",
    ]


async def test_the_figures_of_each_mode_and_the_current_are_shown(home):
    figures = (await home.flow("simulator", r_ext=667, until="dimming"))["description_placeholders"]
    assert "*Even light* is off" in figures.pop("even_light")
    assert figures == {
        "current": "30.0 mA",
        "per_output": "3901 | 297 Hz | 96 %",
        "shared": "4094 | 296 Hz | 100 %",
    }


@pytest.mark.parametrize(
    ("menu", "values", "even"),
    [
        ("simulator", {"chips": 1}, False),
        ("simulator", {"chips": 8}, True),
        ("simulator", {"chips": 8, "dimming": "shared"}, False),
        ("gpio", {}, False),
    ],
)
async def test_a_new_chain_keeps_effects_and_has_even_light_where_that_is_worth_it(
    home, menu, values, even
):
    attach(home, "gpio", chips=4)
    await home.flow(menu, **values)
    assert (home.entry.options["keep_effect"], home.entry.options["even_light"]) == (True, even)


async def test_the_cost_of_even_light_is_said_and_a_stored_chain_stays_without(home):
    step = await home.flow("simulator", chips=8, until="dimming")
    assert "gives only 49 %" in step["description_placeholders"]["even_light"]
    await home.add(chips=8)
    step = await home.flow("simulator", reconfigure=True, until="dimming")
    assert "*Even light* is off" in step["description_placeholders"]["even_light"]
    await walk(home.hass.config_entries.flow, step)
    assert home.entry.options == {}


async def test_the_connection_is_a_short_form_and_the_test_a_progress_step(home, hass):
    attach(home, "mcp23017")
    form = await home.flow("i2c_expander", until="i2c_expander")
    fields = form["data_schema"].schema
    assert list(fields) == ["device", "expander", "address", "model", "stage", "pins", "advanced"]
    assert fields["pins"].options == fields["advanced"].options == {"collapsed": True}
    assert {"0x20 (32)", "0x27 (39)", "0x39 (57)"} < set(labels(form, "address"))
    step = await hass.config_entries.flow.async_configure(form["flow_id"], proposed(form))
    assert (step["type"], step["progress_action"]) == ("progress", "test")
    await hass.async_block_till_done()


@pytest.mark.parametrize(
    ("menu", "pi", "line"),
    [
        ("pico", "pi4", "SDI GP2, CLK GP3, LE GP4, OE GP5, SDO GP6"),
        ("gpio", "pi4", "SDI GPIO17, CLK GPIO27, LE GPIO22, OE GPIO23, SDO GPIO24"),
        ("spi", "pi4", "SDI MOSI, CLK SCLK, LE CS, OE PWM0, SDO MISO"),
        ("spi", "pi5", "SDI MOSI, CLK SCLK, LE CS, OE PWM2, SDO MISO"),
        ("spi_expander", "pi3", "SDI 0, CLK 1, LE 2, OE 3, SDO 4"),
    ],
)
async def test_the_proposed_wiring_is_stated_in_a_line(home, menu, pi, line):
    home.board.boot(pi)
    form = await home.flow(menu, until=menu)
    assert form["description_placeholders"]["wiring"].replace("→", "").split() == line.split()


@pytest.mark.parametrize("menu", ["gpio", "spi"])
async def test_pwm_is_on_gpio18_of_a_pi_5(home, menu):
    home.board.boot("pi5")
    wired = proposed_wiring(PortKind(menu), oe_source="pwm")
    leds = home.board.attach(ChainConfig(wiring=wired))
    await home.flow(menu, name="Bench", oe_source="pwm")
    await home.on(3)
    assert (home.entry.data["wiring"]["pwm_channel"], leds.lit()) == (2, [3])


@pytest.mark.parametrize("timing", "AB")
@pytest.mark.parametrize(("off_reads", "asleep_measures"), [(0, True), (1, True), (0, False)])
async def test_the_chips_and_their_leds_are_found(home, hass, timing, off_reads, asleep_measures):
    chips = home.board.attach(ChainConfig(chips=3, wiring=wiring("gpio")), timing).chips
    wired = [0, 1, 2, 17, 47]
    chips.faulty = set(range(48)) - set(wired)
    chips.off_reads, chips.asleep_measures = off_reads, asleep_measures
    step = await home.flow("gpio", until="found")
    notes = step["description_placeholders"]["notes"]
    assert "**3**" in notes
    assert "**0-2, 17, 47**" in notes
    await walk(hass.config_entries.flow, step)
    assert (lights(hass), home.faults(), home.repairs()) == (wired, {"off": wired}, {})
    assert not chips.violations


@pytest.mark.parametrize(
    ("port", "note"), [("gpio", "No LED was found"), ("spi", "cannot detect which outputs")]
)
async def test_all_outputs_are_proposed_if_no_led_answers(home, hass, port, note):
    attach(home, port, chips=2)
    home.leds.chips.faulty = set(range(32))
    step = await home.flow(port, until="found")
    assert note in step["description_placeholders"]["notes"]
    await walk(hass.config_entries.flow, step)
    assert lights(hass) == list(range(32))


async def test_a_slow_bus_is_measured_and_planned_for(home, hass):
    attach(home, "mcp23s17")
    home.board.slowdown = 2.5
    step = await home.flow(**answers("mcp23s17"), until="found")
    assert "set to 10 MHz, and was measured at 4 MHz" in step["description_placeholders"]["notes"]
    step = await walk(hass.config_entries.flow, step, until="dimming")
    assert "| 121 Hz |" in step["description_placeholders"]["per_output"]
    entry = (await walk(hass.config_entries.flow, step))["result"]
    assert entry.data["measured"]["stretch"] == pytest.approx(2.5)


@pytest.mark.parametrize(("spi", "warned"), [("fe204000.spi:0", False), ("fe215080.spi:0", True)])
async def test_spi1_is_warned_of(home, spi, warned):
    home.board.attach(ChainConfig(wiring=wiring("mcp23s17", device=spi)))
    step = await home.flow("spi_expander", until="found", **({"device": spi} if warned else {}))
    assert ("spidev1.0 has no DMA" in step["description_placeholders"]["notes"]) is warned


@pytest.mark.quick
@pytest.mark.parametrize(
    ("port", "oe"),
    [("pico", None), *product(STREAMED_PORTS, [None, "pin", "pwm", "pca9685", "ground"])],
)
async def test_every_wiring_is_set_up_from_its_proposed_pins(home, port, oe):
    attach(home, port, oe, chips=2)
    await home.flow(**answers(port), name="Bench", **({"oe_source": oe} if oe else {}))
    await home.on(17)
    assert (home.leds.lit(), home.leds.chips.violations) == ([17], {})


@pytest.mark.parametrize(("port", "unwired"), [("gpio", None), ("spi", False)])
async def test_sdo_can_be_left_unwired(home, port, unwired):
    attach(home, port, chips=2)
    home.leds.sdo_wired = False
    await home.flow(port, name="Bench", sdo=unwired, chips=2)
    assert (home.state(31), home.get("binary_sensor.bench_link")) == ("off", None)


async def test_the_bus_speed_is_a_setting(home):
    attach(home, "mcp23s17")
    home.leds.port.top_speed_hz = 1_000_000
    await home.flow(**answers("mcp23s17"), name="Bench", speed_hz=1_000_000)
    await home.on(0, brightness=128)
    assert (home.leds.ever_lit(), home.leds.chips.violations) == (list(range(16)), {})


async def test_direct_spi_proposes_a_pin_for_oe_where_there_is_no_pwm(home):
    home.board.remove("sys/class/pwm/*")
    attach(home, "spi", "pin")
    assert "dtoverlay=pwm" in await text(home, await home.flow("spi", oe_source="pwm"))
    await home.flow("spi")
    assert home.entry.data["wiring"]["oe_source"] == "pin"


async def test_a_field_that_is_not_used_never_blocks(home):
    attach(home, "gpio", "ground", model="generic")
    unused = {"oe": -1.5, "pwm_channel": 99.5, "pca9685_address": "0x70", "pwm_device": None}
    step = await home.flow("gpio", model="generic", oe_source="ground", r_ext=0, **unused)
    assert step["type"] == "create_entry"


@pytest.mark.parametrize(
    ("port", "values", "where", "message"),
    [
        ("simulator", {"name": " "}, "name", "Enter a name"),
        ("simulator", {"chips": 0}, "chips", "1 to 64 chips, not 0"),
        ("simulator", {"chips": 65}, "chips", "1 to 64 chips, not 65"),
        ("simulator", {"chips": 1.5}, "chips", "1.5 is not a whole number"),
        ("simulator", {"r_ext": 100}, "r_ext", "497 to 6930 Ω on the STP16DPPS05, not 100"),
        ("simulator", {"model": "stap16dps05", "r_ext": 195}, "r_ext", "200 to 4270 Ω"),
        ("simulator", {"outputs": "0-999999999"}, "outputs", "no output 999999999"),
        ("simulator", {"outputs": "first"}, "outputs", "Cannot read “first”"),
        ("gpio", {"chips": 3}, "chips", "answer is 1, not 3"),
        ("gpio", {"le": 17}, "pins", "Pin 17 is given for both SDI and LE"),
        ("gpio", {"le": 8}, "pins", "Line 8 is in use by “spi0 CS0”"),
        ("gpio", {"le": 99}, "pins", "has no pin 99"),
        ("gpio", {"le": -1}, "pins", "-1 is not a valid pin"),
        ("gpio", {"le": 1.5}, "pins", "1.5 is not a whole number"),
        ("gpio", {"sdo": 5}, "pins", "No data comes back"),
        ("gpio", {"oe_source": "pca9685"}, "advanced", "Nothing answers at address 0x40"),
        ("gpio", {"oe_source": "pca9685", "pwm_channel": 16}, "pins", "PCA9685 has no pin 16"),
        ("gpio", {"oe_source": "pca9685", "pca9685_address": "0x70"}, "advanced", "All Call"),
        ("gpio", {"oe_source": "pwm"}, "pins", "pwmchip0 is read-only"),
        ("spi", {"oe_source": "ground", "speed_hz": 25e6}, "advanced", "100000 to 20000000 Hz"),
        ("mcp23s17", {"speed_hz": 2e7}, "advanced", "100000 to 10000000 Hz"),
        ("mcp23s17", {"address": "4"}, "address", "Nothing answers at address 0x4 on spidev1.0"),
        ("mcp23017", {"sdo": 7}, "pins", "Pin 7 of the MCP23017 is output-only"),
        ("mcp23017", {"sdo": 8}, "pins", "on one port"),
        ("mcp23017", {"address": "0x21"}, "address", "Nothing answers at address 0x21 on i2c-1"),
        ("mcp23017", {"address": "0x39"}, "address", "addresses are 0x20-0x27"),
        ("pcf8574", {"sdo": 8}, "pins", "has no pin 8"),
        ("pico", {"device": "/dev/ttyACM7"}, "device", "No board was found at /dev/ttyACM7"),
        ("pico", {"device": "esphome-hass://a/b"}, "device", "or socket://host:port"),
        ("pico", {"device": "socket://attic"}, "device", "or socket://host:port"),
        ("pico", {"device": " "}, "device", "or socket://host:port"),
        ("pico", {"oe": 9}, "pins", "cannot use these pins together"),
        ("pico", {"speed_hz": 2e7}, "advanced", "1000000 to 15000000 Hz"),
    ],
)
async def test_an_error_is_at_its_field_keeps_the_input_and_can_be_mended(
    home, hass, port, values, where, message
):
    if port != "simulator":
        attach(home, port)
    home.board.header.holders[8], home.board.pwm.error = "spi0 CS0", errno.EROFS
    step = await home.flow(**answers(port), **values)
    del home.board.header.holders[8]
    home.board.pwm.error = None
    assert list(step["errors"]) == [where]
    assert message in await text(home, step)
    for name in values.keys() - {"model"}:
        assert field(step, name)[0].description["suggested_value"] == values[name]
    if where in ("pins", "advanced"):
        assert step["data_schema"].schema[where].options == {"collapsed": False}
    assert not hass.config_entries.async_entries()
    mended = dict.fromkeys(values) | ({"sdo": wiring(port).sdo} if "sdo" in values else {})
    assert (await walk(hass.config_entries.flow, step, **mended))["type"] == "create_entry"


async def test_a_failed_detection_can_be_mended_retried_or_done_without(home, hass):
    flows = hass.config_entries.flow
    attach(home, "gpio", model="stp16cpc26", chips=2)
    step = await home.flow("gpio")
    for choice in ("test", "connection"):
        assert "probably not STP16DPPS05" in step["description_placeholders"]["problem"]
        step = await walk(flows, step, choice)
    home.entry = (await walk(flows, step, "without_detection", name="Bench"))["result"]
    await home.on(17)
    assert (home.leds.lit(), home.faults(), home.state("binary_sensor.bench_link")) == (
        [17],
        {},
        "on",
    )
    assert not home.get("button.bench_check_outputs")

    home.leds.chips.part = ChainConfig().part
    await home.flow("gpio", reconfigure=True)
    assert home.get("button.bench_check_outputs")


async def test_a_failed_detection_puts_someone_elses_pca9685_channel_back(home):
    home.board.attach(ChainConfig(wiring=wiring("gpio", "pca9685", pwm_channel=5)))
    registers = home.board.i2c[0x40].registers
    registers[0], registers[6:10] = 0x21, bytes([0, 0, 0, 1])
    step = await home.flow("gpio", oe_source="pca9685")
    assert (step["step_id"], bytes(registers[6:10])) == ("no_detection", bytes([0, 0, 0, 1]))


async def test_an_error_of_oes_own_device_is_not_put_on_the_ports(home):
    attach(home, "gpio", "pwm")
    home.board.pwm.error = errno.EACCES
    assert (await home.flow("gpio", oe_source="pwm"))["errors"] == {"advanced": "no_permission"}


async def test_someone_elses_expander_is_asked_about_and_put_back(home, hass):
    flows = hass.config_entries.flow
    attach(home, "mcp23017")
    relays = home.board.i2c[0x20]
    relays.registers[0][0] = 0
    before = deepcopy(relays.registers)
    step = await home.flow("i2c_expander")
    assert "already set up as something else" in step["description_placeholders"]["problem"]
    assert relays.registers == before

    home.leds.sdo_wired = False
    step = await walk(flows, step, "overwrite")
    assert (step["errors"], relays.registers) == ({"pins": "no_echo"}, before)

    home.leds.sdo_wired = True
    step = await walk(flows, step)
    assert step["step_id"] == "foreign"
    assert (await walk(flows, step, "overwrite"))["type"] == "create_entry"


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


async def test_hardware_that_another_flow_took_meanwhile_is_refused(home, hass):
    attach(home, "gpio")
    step = await home.flow("gpio", until="dimming")
    await home.flow("gpio")
    assert (await walk(hass.config_entries.flow, step))["errors"] == {"base": "in_use"}


async def test_a_chain_that_fails_its_first_check_is_added_all_the_same(home, monkeypatch):
    attach(home, "gpio")

    async def check(*_, **__):
        raise PortError("unsteady")

    monkeypatch.setattr("custom_components.stp16.driver.client.Client.check", check)
    await home.flow("gpio", name="Bench")
    assert (home.state(0), list(home.faults())) == ("off", ["unknown"])


async def test_warnings_can_be_heeded_or_overruled(home, hass):
    flows = hass.config_entries.flow
    step = await home.flow(
        "simulator", chips=2, electrical={"led_voltage": 5, "forward_voltage": 2}
    )
    assert "has 3 V across it" in step["description_placeholders"]["warnings"]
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
    assert list(step["data_schema"].schema) == ["keep_effect", "start_state", "stop_state"]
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


@pytest.mark.asyncio_debug
async def test_the_kind_of_port_changes_while_the_chain_runs(home):
    await home.add("gpio")
    await home.on(3)
    old = home.leds
    attach(home, "mcp23s17")
    assert (await home.flow(**answers("mcp23s17"), reconfigure=True))[
        "reason"
    ] == "reconfigure_successful"
    assert (old.lit(), home.leds.lit(), home.state(3)) == ([], [3], "on")


async def test_a_new_name_needs_no_test_and_darkens_nothing(home):
    await home.add("gpio")
    await home.on(3)
    home.leds.clear()
    await home.flow("gpio", reconfigure=True, name="Stairs")
    await home.skip(1)
    assert (home.entry.title, home.leds.ever_lit(), home.leds.longest_dark_s) == ("Stairs", [3], 0)


@pytest.mark.parametrize(("noticed", "values"), [(True, {}), (False, {"chips": 1})])
async def test_reconfigure_counts_again_and_keeps_the_outputs(home, hass, noticed, values):
    await home.add("gpio", chips=2, outputs="2-3, 20")
    home.board.detach()
    attach(home, "gpio")
    if noticed:
        await home.skip(12)
    else:
        values = values | {"outputs": "2-3"}
    await home.flow("gpio", reconfigure=True, **values)
    assert (home.entry.data["chips"], lights(hass)) == (1, [2, 3])


async def test_what_a_new_chain_is_refused_a_stored_one_keeps(home):
    pins = {"speed_hz": 30_000_000, "pca9685_address": 0x70}
    await home.add("spi", "pca9685", pins=pins, model="stap16dps05", r_ext=195)
    warning = await home.flow("spi", reconfigure=True, outputs="0-3", sdo=False)
    assert warning["step_id"] == "warnings"  # This R-EXT can exceed the chip's maximum.
    await walk(home.hass.config_entries.flow, warning, "dimming")
    await home.on(3)
    data = home.entry.data
    assert (data["r_ext"], data["outputs"], home.leds.lit()) == (195, "0-3", [3])
    assert pins.items() < data["wiring"].items()
    assert (await home.flow("spi", reconfigure=True, r_ext=196))["errors"] == {"r_ext": "bad_r_ext"}


@pytest.mark.parametrize(
    ("oe", "stored", "change"),
    [
        ("pwm", {"speed_hz": 25_000_000}, {"oe_source": "ground"}),
        ("pca9685", {"pca9685_address": 0x70}, {"speed_hz": 1_000_000}),
        ("pwm", {"pca9685_address": 0}, {}),
    ],
)
async def test_each_stored_value_is_kept_while_another_changes(home, oe, stored, change):
    await home.add("spi", oe, pins=stored)
    await home.flow("spi", reconfigure=True, name="Stairs", **change)
    assert home.entry.title == "Stairs"
    assert (stored | change).items() < home.entry.data["wiring"].items()


async def test_an_emptied_pwm_channel_means_gpio18(home):
    home.board.boot("pi5")
    right = proposed_wiring(PortKind.SPI)
    await home.add(wiring=asdict(replace(right, pwm_channel=0)), start=False)
    home.board.attach(ChainConfig(wiring=right))
    await home.flow("spi", reconfigure=True, pwm_channel=None)
    assert home.entry.data["wiring"]["pwm_channel"] == 2


async def test_reconfigure_shows_what_the_worker_has_measured(home):
    home.board.header.write_s = 35e-6
    await home.add("gpio", chips=2)
    step = await home.flow("gpio", reconfigure=True, until="dimming")
    assert "| 51 Hz |" in step["description_placeholders"]["per_output"]


async def test_a_recount_replaces_the_number_that_was_typed(home, hass):
    await home.add("gpio")
    home.board.detach()
    attach(home, "gpio", chips=3)
    step = await home.flow("gpio", reconfigure=True, until="found")
    step = await submit(hass.config_entries.flow, step, filled(step, {"chips": 2, "name": "Hall"}))
    assert proposed(step).items() >= {"chips": 3, "name": "Hall"}.items()


@pytest.mark.parametrize("still_there", [True, False])
async def test_reconfigure_offers_an_unlisted_bus_only_while_it_is_there(home, still_there):
    tree = home.board.boot("pi4")
    hdmi = next(iter(tree.hdmi.values()))
    await home.add("mcp23017", pins={"device": hdmi if still_there else "gone"}, start=False)
    form = await home.flow("i2c_expander", reconfigure=True, until="i2c_expander")
    assert default(form, "device") == (hdmi if still_there else tree.i2c)
    assert len(labels(form, "device")) == 1 + still_there


@pytest.mark.parametrize("values", [{"chips": 2}, {"sdo": 5}, {"speed_hz": 50_000}])
async def test_a_failed_or_abandoned_reconfigure_leaves_the_old_chain_working(home, hass, values):
    await home.add("gpio")
    await home.on(3)
    data = dict(home.entry.data)
    step = await home.flow("gpio", reconfigure=True, until="dimming", **values)
    assert bool(step["errors"]) == ("speed_hz" not in values)
    hass.config_entries.flow.async_abort(step["flow_id"])
    await home.on(4)
    assert (home.entry.data, home.leds.lit(), home.leds.chips.violations) == (data, [3, 4], {})


@pytest.mark.parametrize("values", [{"speed_hz": 50_000}, {"sdo": 5}])
async def test_a_flow_closed_during_the_test_gives_the_chain_back_once_that_has_ended(
    home, hass, monkeypatch, caplog, values
):
    await home.add("gpio")
    await home.on(3)
    testing, go_on, count_chips = threading.Event(), threading.Event(), probe.detection.count_chips

    def slowly(wires):
        testing.set()
        assert go_on.wait(30)
        return count_chips(wires)

    monkeypatch.setattr(probe.detection, "count_chips", slowly)
    flows = hass.config_entries.flow
    form = await home.flow("gpio", reconfigure=True, until="gpio")
    await flows.async_configure(form["flow_id"], filled(form, values))
    assert await hass.async_add_executor_job(testing.wait, 30)
    flows.async_abort(form["flow_id"])
    for _ in range(50):
        await asyncio.sleep(0)
    running_meanwhile = home.board.running
    go_on.set()
    await home.settle()
    await home.on(4)
    assert (running_meanwhile, home.leds.lit(), home.leds.chips.violations) == ([], [3, 4], {})
    assert "ERROR" not in caplog.text


async def test_a_dialog_that_is_reloaded_during_the_test_shows_its_progress_and_tests_once(
    home, hass, monkeypatch
):
    counts, go_on, count_chips = [], threading.Event(), probe.detection.count_chips

    def slowly(wires):
        counts.append(wires)
        assert go_on.wait(30)
        return count_chips(wires)

    monkeypatch.setattr(probe.detection, "count_chips", slowly)
    attach(home, "mcp23017")
    flows = hass.config_entries.flow
    form = await home.flow("i2c_expander", until="i2c_expander")
    await flows.async_configure(form["flow_id"], proposed(form))
    reloaded = await flows.async_configure(form["flow_id"])
    go_on.set()
    assert (reloaded["type"], reloaded["progress_action"]) == ("progress", "test")
    await hass.async_block_till_done()
    # Another tab may still submit the connection form, which must not reach the next form.
    step = await flows.async_configure(form["flow_id"], proposed(form))
    assert (step["step_id"], step["errors"], len(counts)) == ("found", None, 1)


async def test_a_chain_whose_hardware_went_during_the_test_retries_and_can_be_mended(home):
    await home.add("mcp23017")
    home.board.i2c[0x21] = home.board.i2c.pop(0x20)
    step = await home.flow("i2c_expander", reconfigure=True, chips=2)
    assert step["errors"] == {"address": "no_answer"}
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
