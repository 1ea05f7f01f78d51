"""A new user's way through the real frontend. STP16_PICTURES names a folder for the pictures."""

from playwright.sync_api import expect
import pytest

from tests.expected import cie

from .browser import INTEGRATION_PAGE
from .fake_host import install_fake_host
from .instance import until

STRIP = "Strip: a row, such as stairs or a gauge"

HARDWARE = """
leds = board.attach(ChainConfig(chips=3, wiring=wiring("mcp23s17", device="fe204000.spi:0")))
leds.chips.faulty = set(range(20, 48))
board.attach(ChainConfig(model="stp16cpc26", wiring=wiring("mcp23017")))
board.i2c[0x20].registers[0][0] = 0  # as a relay board has it
board.attach(ChainConfig(chips=2, wiring=wiring("pico")))
list_pico(wiring("pico").device)
board.header.holders[17] = "gpio-fan"
hass.services.register("fake_host", "unplug", lambda call: board.remove("dev/i2c-*"))
"""


def add_a_chain(browser, home):
    browser.start_flow()
    browser.picture("menu", "Try everything without hardware")
    browser.click("Simulator")
    browser.picture("simulator", "you need no hardware")
    browser.click("Next")
    browser.picture("simulator chain", "Connected outputs")
    browser.fill("Name", "Bench")
    browser.fill("Chips", 2)
    browser.fill("Connected outputs", "0-27")
    browser.click("Next")
    browser.picture("dimming", "Peak light")
    browser.click("Submit")
    browser.click("Skip and finish")
    home.entry_id = home.get("/api/config/config_entries/entry?domain=stp16")[0]["entry_id"]


def dim_a_light(browser, home):
    browser.go(INTEGRATION_PAGE + "?more-info-entity-id=light.bench_output_3")
    browser.page.get_by_role("slider", name="Brightness").click()
    until(lambda: home.state("light.bench_output_3") == "on")
    level = home.get("/api/states/light.bench_output_3")["attributes"]["brightness"]
    assert 100 < level < 155
    assert home.act("read_simulator")["light"][3] == pytest.approx(0.9 * cie(level), abs=0.002)
    browser.picture("light", "Effect")


def add_a_fixture(browser, home):
    for kind in (
        "Tunable white",
        "RGB and white",
        "RGB, cold and warm white",
        "Ganged outputs",
        STRIP,
        "RGB",
    ):
        browser.go(INTEGRATION_PAGE)
        browser.click("Add fixture")
        browser.picture("fixture", "Choose the kind of fixture")
        browser.click(kind)
        browser.picture(f"fixture {kind}", "replaces the separate lights")
    browser.fill("Green output", 0)
    browser.click("Submit")
    browser.picture("fixture error", "Output 0 is listed twice")
    browser.fill("Green output", 1)
    browser.click("Submit")
    until(lambda: home.states("light.lamp"))
    home.call("light.turn_on", entity_id="light.lamp", rgb_color=[255, 160, 40])


def add_a_strip(browser, home):
    browser.go(INTEGRATION_PAGE)
    browser.click("Add fixture")
    browser.click(STRIP)
    browser.fill("Name", "Stairs")
    browser.fill("Outputs", "25-16")
    browser.click("Submit")
    until(lambda: home.states("number.stairs_fill"))
    home.call("number.set_value", entity_id="number.stairs_fill", value=45)
    home.call("light.turn_on", entity_id="light.stairs")
    light = home.act("read_simulator")["light"]
    assert [bool(share) for share in light[16:26]] == [False] * 5 + [True] * 5
    assert light[21] < light[22] == light[25]


def repair_a_fault(browser, home):
    page = browser.page
    home.act("set_outputs", levels={4: 255, 5: 255, 8: 26, 9: 64, 10: 128, 11: 191})
    home.act("simulate_fault", output=5, fault="open")
    home.act("check_outputs")
    browser.go(INTEGRATION_PAGE + "?more-info-entity-id=image.bench_map")
    until(lambda: page.locator("more-info-image img").evaluate("image => image.naturalWidth"))

    def open_repair():
        browser.go("/config/repairs")
        page.get_by_role("listitem").filter(has_text="Bench has faulty LEDs").click()

    open_repair()
    browser.picture("repair", "Bench Output 5")
    assert home.repairs() == ["faulty_outputs"]
    browser.click("Mark as not connected")
    browser.picture("repair not connected", "will be removed")
    open_repair()
    home.act("simulate_fault", output=5, fault="none")
    browser.click("Test again")
    browser.see("The issue is repaired")
    assert home.repairs() == []
    assert home.state("binary_sensor.bench_output_5_fault") == "off"


def be_warned_in_the_options(browser, home):
    browser.go(INTEGRATION_PAGE)
    browser.page.get_by_role("button", name="Configure").first.click()
    browser.picture("options", "Default transition")
    browser.click("Electrical details")
    browser.fill("LED supply voltage", 12)
    browser.fill("Forward voltage of a string", 3)
    browser.picture("options electrical", "Ambient temperature")
    browser.click("Submit")
    browser.picture("warnings", "The chips would overheat")


def reconfigure(browser, home):
    browser.go(INTEGRATION_PAGE)
    browser.page.locator("ha-config-entry-row").get_by_role("button", name="Menu").first.click()
    browser.click("Reconfigure")
    browser.picture("reconfigure", "Try everything without hardware")
    browser.click("Simulator")
    browser.click("Next")
    browser.fill("Connected outputs", "1-27")
    browser.click("Next")
    browser.picture("reconfigure error", "Lamp")


def test_a_new_users_way(home, open_browser):
    browser = open_browser(1800)
    steps = (add_a_chain, dim_a_light, add_a_fixture, add_a_strip, repair_a_fault)
    for step in (*steps, be_warned_in_the_options, reconfigure):
        step(browser, home)
    assert home.complaints() == []


def test_the_hardware_forms_and_their_errors(home, open_browser):
    install_fake_host(home, HARDWARE)
    browser = open_browser(2400)
    browser.start_flow()
    browser.click("Raspberry Pi Pico")
    browser.picture("pico", "Board in FS mode")
    expect(browser.page.get_by_text("Unknown item")).to_have_count(0)
    browser.click("Next")
    browser.picture("pico tested", "Chips found")
    browser.click("Next")
    browser.picture("pico dimming", "Peak light")
    for port, outcome in {
        "GPIO lines": "Line 17 is in use by “gpio-fan”",
        "SPI expander (MCP23S17)": "LEDs were found on these outputs",
        "Direct SPI": "No data comes back through SDO",
        "I2C expander": "already set up as something else",
    }.items():
        browser.start_flow()
        browser.click(port)
        browser.picture(port, "Pins and OE")
        browser.click("Speed and OE devices")
        browser.picture(f"{port} advanced", "Bus speed")
        browser.click("Next")
        browser.picture(f"{port} tested", outcome)
    browser.click("This hardware drives the chain: test it")
    browser.picture("no detection", "probably not STP16DPPS05")
    browser.click("Continue without detection")
    browser.fill("Chips", 3)
    browser.click("Next")
    browser.picture("wrong count", "answer is 1, not 3")
    browser.fill("Chips", 1)
    browser.click("Next")
    browser.picture("slow dimming", "Peak light")
    home.call("fake_host.unplug")
    browser.start_flow()
    browser.click("I2C expander")
    browser.picture("no bus", "No I2C bus was found")
