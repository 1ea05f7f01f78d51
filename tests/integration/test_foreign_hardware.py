"""Set-up takes no line, address or chip that is someone else's."""

from dataclasses import asdict

from homeassistant.helpers.translation import async_get_translations
import pytest

from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.ports._hosts import proposed_wiring
from custom_components.stp16.driver.wiring import PortKind
from tests.fakes import chips
from tests.fakes.board import wiring
from tests.fakes.trees import TREES

from .forms import answers, attach, text
from .home import walk

every_pi = pytest.mark.parametrize("pi", TREES)


def solder(home, port, **chosen):
    wired = proposed_wiring(PortKind(port), **chosen)
    home.leds = home.board.attach(ChainConfig(wiring=wired))
    return wired


@every_pi
@pytest.mark.parametrize(
    ("port", "values", "message"),
    [
        ("gpio", {"sdi": 29}, "position 29 on the header, enter 5"),
        ("gpio", {"sdo": 35}, "position 35 on the header, enter 19"),
        ("gpio", {"clk": 34}, "has no pin 34"),
        ("spi", {"oe_source": "pin", "oe": 37}, "position 37 on the header, enter 26"),
        ("gpio", {"sdi": 18, "oe_source": "pwm"}, "GPIO18 is a pin of PWM"),
        ("gpio", {"le": 12, "oe_source": "pwm", "pwm_channel": 0}, "GPIO12 is a pin of PWM0"),
        ("gpio", {"clk": 3, "oe_source": "pca9685"}, "GPIO3 is a pin of I2C1"),
        ("spi", {"oe_source": "pin", "oe": 10}, "GPIO10 is a pin of SPI0"),
    ],
)
async def test_a_line_that_cannot_be_meant_is_refused_untouched(home, pi, port, values, message):
    home.board.boot(pi)
    step = await home.flow(port, **values)
    assert list(step["errors"]) == ["pins"]
    assert message in await text(home, step)
    assert home.board.transfers == 0


async def test_another_hosts_lines_are_all_usable(home):
    home.board.header.label = "gpio-rockchip"
    solder(home, "gpio", sdi=35, clk=10)
    await home.flow("gpio", name="Bench", sdi=35, clk=10)
    await home.on(3)
    assert home.leds.lit() == [3]


@every_pi
async def test_a_pin_of_another_bus_is_asked_about(home, hass, pi):
    home.board.boot(pi)
    solder(home, "gpio", sdi=10, clk=2)
    step = await home.flow("gpio", sdi=10, clk=2)
    problem = step["description_placeholders"]["problem"]
    assert "GPIO10 is normally a pin of SPI0" in problem
    assert "GPIO2 is normally a pin of I2C1" in problem
    assert home.board.transfers == 0
    home.entry = (await walk(hass.config_entries.flow, step, "overwrite", name="Bench"))["result"]
    await home.on(3)
    assert home.leds.lit() == [3]


@pytest.mark.parametrize("enabled", [True, False])
async def test_a_bus_counts_while_it_is_enabled_even_without_a_node(home, enabled):
    home.board.boot("pi5", buses=False)
    if enabled:
        home.board.enable("1f00030000.serial", "amba")
    solder(home, "gpio", sdi=14, clk=10)
    step = await home.flow("gpio", until="found", sdi=14, clk=10)
    assert step["step_id"] == ("foreign" if enabled else "found")


async def test_a_stored_chain_keeps_its_lines_and_is_refused_only_new_ones(home):
    pins = {"sdi": 35, "clk": 10, "le": 18}
    await home.add("gpio", "pwm", pins=pins)
    step = await home.flow("gpio", reconfigure=True, speed_hz=50_000)
    await home.on(3)
    assert (step["reason"], home.leds.lit()) == ("reconfigure_successful", [3])
    assert (await home.flow("gpio", reconfigure=True, sdi=36))["errors"] == {"pins": "header_place"}


@pytest.mark.parametrize(
    ("port", "oe", "address", "where"),
    [
        ("mcp23017", "pin", 0x20, "address"),
        ("pcf8574", "pin", 0x20, "address"),
        ("gpio", "pca9685", 0x40, "advanced"),
    ],
)
async def test_an_address_that_the_kernel_owns_is_refused_untouched(home, port, oe, address, where):
    attach(home, port, oe)
    home.board.kernel_owned.add(address)
    step = await home.flow(**answers(port), oe_source=oe)
    assert list(step["errors"]) == [where]
    assert f"A kernel driver owns address {address:#x} on i2c-1" in await text(home, step)
    assert home.board.transfers == 0


async def test_a_stored_chain_runs_at_an_address_that_the_kernel_owns(home):
    home.board.kernel_owned.add(0x20)
    await home.add("mcp23017", dimming="none")
    await home.on(3)
    assert home.leds.lit() == [3]


async def test_the_forms_defaults_leave_a_pcf8574s_relays_alone(home):
    attach(home, "pcf8574")
    step = await home.flow("i2c_expander")
    assert (step["step_id"], home.board.i2c[0x20].seen) == ("foreign", set())


async def test_the_form_warns_of_a_pcf8574_that_cannot_be_recognised(home, hass):
    attach(home, "pcf8574")
    relays = home.board.i2c[0x20]
    relays.bits["sdo"] = 0  # all pins are high, as a fresh PCA9555's are
    texts = await async_get_translations(hass, "en", "config", ["stp16"])
    form = texts["component.stp16.config.step.i2c_expander.description"]
    assert "switch its relays without asking you first" in form
    step = await home.flow("i2c_expander", expander="pca9555")
    assert (step["step_id"], relays.written) == ("foreign", 0xFF)


@pytest.mark.parametrize("pointer", [None, 0], ids=["TCA9555", "PCA9555"])
async def test_either_makers_pca9555_is_set_up_without_a_question(home, pointer):
    attach(home, "pca9555")
    home.board.i2c[0x20].pointer = pointer
    await home.flow("i2c_expander", expander="pca9555", name="Bench")
    await home.on(3)
    assert home.leds.lit() == [3]


async def test_a_stored_chain_on_too_fast_a_bus_runs_and_its_form_warns(home):
    await home.add("pcf8574", dimming="none", pins={"speed_hz": 1_000_000})
    await home.on(3)
    assert home.leds.lit() == [3]
    step = await home.flow("i2c_expander", reconfigure=True, until="found")
    assert "PCF8574 is rated for 100 kHz" in step["description_placeholders"]["notes"]


@pytest.mark.parametrize(("kind", "address"), [(chips.Memory, 0x68), (chips.Multiplexer, 0x71)])
async def test_a_chip_that_is_no_pca9685_is_asked_about_unchanged(home, kind, address):
    attach(home, "spi", "ground")
    chip = home.board.i2c[address] = kind()
    step = await home.flow("spi", oe_source="pca9685", pca9685_address=f"{address:#x}")
    assert "does not seem to be a PCA9685" in step["description_placeholders"]["problem"]
    assert chip.registers == kind().registers


async def test_a_pca9685_with_other_call_addresses_is_asked_about_once(home, hass):
    attach(home, "spi", "pca9685")
    home.board.i2c[0x40].registers[5] = 0xD0
    step = await home.flow("spi", oe_source="pca9685")
    home.entry = (await walk(hass.config_entries.flow, step, "overwrite"))["result"]
    step = await home.flow("spi", reconfigure=True, speed_hz=1_000_000)
    assert step["reason"] == "reconfigure_successful"


async def test_a_chains_own_expander_is_no_leave_to_write_to_a_new_chip(home):
    await home.add(wiring=asdict(wiring("mcp23017")), dimming="none", start=False)
    attach(home, "mcp23017")
    home.board.i2c[0x40] = chips.Memory()
    step = await home.flow("i2c_expander", reconfigure=True, oe_source="pca9685")
    assert (step["step_id"], home.board.i2c[0x40].registers) == (
        "foreign",
        chips.Memory().registers,
    )
