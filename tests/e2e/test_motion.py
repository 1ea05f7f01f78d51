"""A whole walk in the newest Home Assistant, and the forms in its frontend."""

import os
from pathlib import Path
import shutil
import time

from playwright.sync_api import sync_playwright

from .browser import INTEGRATION_PAGE, Browser
from .instance import until
from .stairs import BOTTOM, STEPS, TOP, lit, report, watch_sweep_from_top

WAIT = 5


def test_a_walk_down_the_stairs(home, tmp_path):
    home.install()
    home.start()
    home.add_chain()
    for sensor in (BOTTOM, TOP):
        report(home, sensor, "off")
    strip = {"name": "Stairs", "outputs": "0-3", "first_sensors": [BOTTOM], "last_sensors": [TOP]}
    home.flow("subentries/flow", {"handler": [home.entry_id, "fixture"]}, "strip", **strip)
    until(lambda: home.states("number.stairs_motion_wait"))
    home.call("number.set_value", entity_id="number.stairs_motion_wait", value=WAIT)

    report(home, TOP, "on")
    watch_sweep_from_top(lambda: lit(home, STEPS))
    report(home, BOTTOM, "on")
    report(home, TOP, "off")
    time.sleep(WAIT + 1)
    assert (lit(home, STEPS), home.state("binary_sensor.stairs_lit_by_motion")) == (STEPS, "on")
    report(home, BOTTOM, "off")
    watch_sweep_from_top(lambda: STEPS - lit(home, STEPS))
    assert home.state("light.stairs") == "off"

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = chromium.new_page(viewport={"width": 900, "height": 1700}, service_workers="block")
        browser = Browser(page, home, Path(os.environ.get("STP16_PICTURES", tmp_path)))
        browser.go(INTEGRATION_PAGE)
        browser.click("Add fixture")
        browser.click("Strip: a row, such as stairs or a gauge")
        browser.click("Motion light")
        browser.picture("motion", "Sensors at the last step")
        browser.go(INTEGRATION_PAGE)
        browser.click("Add input")
        browser.picture("input", "Inverted")
        browser.click("Submit")
        until(lambda: home.states("binary_sensor.motion"))
        chromium.close()
    assert home.complaints() == []
