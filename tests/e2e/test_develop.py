"""What a newcomer sees after scripts/develop. STP16_PICTURES names a folder for the picture."""

from functools import partial
import os
from pathlib import Path
import shutil

from playwright.sync_api import expect, sync_playwright

from tests.paths import ROOT

from .browser import Browser
from .instance import until


def has_swept(home, first, last, *, is_lit):
    """Tell whether a sweep has ended. The last step must never be ahead of the first."""
    light = home.act("read_simulator")["light"]
    passed = [(light[output] > 0.5) == is_lit for output in (first, last)]
    assert passed != [False, True]
    return all(passed)


def test_the_first_page_shows_a_chain_to_play_with(home, tmp_path):
    home.start([ROOT / "scripts/develop"])
    home.entry_id = "bench"
    assert f"http://localhost:{home.port}" in home.log
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = chromium.new_page(viewport={"width": 1500, "height": 510}, service_workers="block")
        browser = Browser(page, home, Path(os.environ.get("STP16_PICTURES", tmp_path)))
        browser.go("/")
        page.get_by_role("button", name="Break output 1").click()
        browser.see("Open or shorted")
        until(lambda: page.locator("hui-image img").evaluate("image => image.naturalWidth"))
        page.wait_for_timeout(2000)  # for the map to be drawn again
        expect(page.locator("hui-error-card, hui-warning")).to_have_count(0)
        page.locator("hui-root").screenshot(path=browser.pictures / "dashboard.png")
        page.get_by_role("button", name="Repair output 1").click()
        until(lambda: home.state("binary_sensor.bench_output_1_fault") == "off")
        page.get_by_role("button", name="Sweep off").click()
        until(lambda: not any(home.act("read_simulator")["light"][16:]))
        for walk, first, last in (("Walk up", 16, 23), ("Walk down", 23, 16)):
            page.get_by_role("button", name=walk).click()
            for is_lit in (True, False):
                until(partial(has_swept, home, first, last, is_lit=is_lit))
        page.get_by_role("button", name="Sweep on").click()
        until(lambda: all(home.act("read_simulator")["light"][16:22]))
        chromium.close()
    assert home.complaints() == []
