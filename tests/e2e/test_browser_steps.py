"""Living with stairs in the real frontend: a failed step, and automations that need no YAML."""

import re
import time

from playwright.sync_api import expect
import yaml

from .browser import INTEGRATION_PAGE
from .instance import ROOT, until

BUTTON_PIN = 9


def build_stairs(home):
    home.add_chain(chips=4)
    strip = {"name": "Stairs", "outputs": "0-55", "outputs_per_step": 4}
    home.flow("subentries/flow", {"handler": [home.entry_id, "fixture"]}, "strip", **strip)
    button = {"name": "Bell", "pin": str(BUTTON_PIN), "kind": "button"}
    home.flow("subentries/flow", {"handler": [home.entry_id, "input"]}, **button)
    # A new installation has these lines, with which the editor can save automations.
    (home.config / "configuration.yaml").write_text("automation: !include automations.yaml\n")


def add(browser, kind, search, *choices):
    """Add a trigger or an action in the automation editor."""
    browser.page.get_by_role("button", name=f"Add {kind}").click()
    dialog = browser.page.locator("add-automation-element-dialog")
    dialog.get_by_role("textbox").fill(search)
    for choice in choices:
        dialog.get_by_role("button", name=re.compile(f"^{choice}")).first.click()


def save(browser, home, name):
    browser.page.get_by_role("button", name="Save").last.click()
    browser.fill("Name", name)
    browser.page.locator("ha-dialog-automation-save").get_by_role("button", name="Save").click()
    until(lambda: home.states(f"automation.{name.lower().replace(' ', '_')}"))
    screenshot(browser, name)


def screenshot(browser, name):
    browser.page.wait_for_timeout(400)  # for the animations
    browser.page.screenshot(path=browser.pictures / f"{name}.png")


def automate_a_message(browser, home):
    browser.go("/config/automation/edit/new")
    add(browser, "trigger", "Device", "Device Triggers when")
    browser.click("Select a device")
    browser.click("Stairs")
    browser.page.locator("ha-device-trigger-picker").click()
    browser.page.get_by_text("Fault started detecting problem").click()
    add(browser, "action", "Send a persistent notification", ".*Send a persistent notification")
    browser.page.locator("ha-automation-sidebar").get_by_role("textbox").first.fill("A step failed")
    save(browser, home, "Tell me when a step fails")


def break_a_step(browser, home):
    home.act("simulate_fault", output="20-23", fault="open")
    home.act("check_outputs")
    notices = until(lambda: home.ask("persistent_notification/get"))
    assert [notice["message"] for notice in notices] == ["A step failed"]
    browser.go("/config/repairs")
    browser.page.get_by_role("listitem").filter(has_text="Bench has faulty LEDs").click()
    browser.picture("repair of a step", "Stairs, step 6 (outputs 20-23)")
    expect(browser.page.get_by_text("Mark as not connected")).to_have_count(0)
    devices = {device["name"]: device["id"] for device in home.ask("config/device_registry/list")}
    browser.go(f"/config/devices/device/{devices['Stairs']}")
    browser.see("Problem")
    screenshot(browser, "device with a problem")
    assert home.get("/api/states/binary_sensor.stairs_fault")["attributes"]["steps"] == [6]


def automate_the_button(browser, home):
    browser.go(INTEGRATION_PAGE)
    browser.see(f"GP{BUTTON_PIN}")
    browser.go("/config/automation/edit/new")
    add(browser, "trigger", "Bell", "Bell Bench", "Button pressed")
    add(browser, "action", "Stairs", "Stairs Light", "Toggle light")
    save(browser, home, "Toggle on a button press")
    for state in ("on", "off"):
        home.act("simulate_input", pin=BUTTON_PIN, state="press")
        until(lambda state=state: home.state("light.stairs") == state)


def hold_the_button_to_dim(home):
    cookbook = (ROOT / "docs/cookbook.md").read_text()
    (recipe,) = re.findall(r"alias: Hold a button to dim.*?(?=```)", cookbook, re.DOTALL)
    home.post("/api/config/automation/config/dim", yaml.safe_load(recipe))
    until(lambda: home.states("automation.hold_a_button_to_dim"))

    def brightness():
        return home.get("/api/states/light.stairs")["attributes"]["brightness"]

    home.call("light.turn_on", entity_id="light.stairs", brightness=255)
    home.act("simulate_input", pin=BUTTON_PIN, state="long_press_start")
    until(lambda: brightness() < 220)  # The first step leads to 230.
    home.act("simulate_input", pin=BUTTON_PIN, state="long_press_end")
    time.sleep(0.5)
    released_at = brightness()
    time.sleep(0.7)
    assert brightness() == released_at > 0
    home.call("light.turn_off", entity_id="light.stairs")


def read_the_action_editor(browser):
    browser.go("/config/automation/edit/new")
    add(browser, "action", "Sweep", "STP16 LED driver: Sweep")
    browser.see("The last step")
    add(browser, "action", "Set outputs", "STP16 LED driver: Set outputs")
    browser.see("8-15: 0")
    screenshot(browser, "action editor")


def test_living_with_stairs(home, open_browser):
    browser = open_browser(1000)
    build_stairs(home)
    automate_a_message(browser, home)
    break_a_step(browser, home)
    automate_the_button(browser, home)
    hold_the_button_to_dim(home)
    read_the_action_editor(browser)
    assert home.complaints() == []
