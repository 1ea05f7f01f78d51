"""The forms for a Pico W, and that for trim, in the real frontend."""

from playwright.sync_api import expect

from .browser import INTEGRATION_PAGE, type_into
from .fake_host import install_fake_host
from .instance import until

HARDWARE = """
leds = attach_blank(board, ChainConfig(chips=2, wiring=wiring("pico_wifi")))
leds.port.flash.put("main.py", b"print('mine')")
board.air.neighbours = [(b"<b>Next door</b>", -70, True)]
list_pico(PICO_W)
"""


def prepare(browser):
    page = browser.page
    browser.click("Prepare a board that is plugged into this host")
    browser.picture("wifi usb", "Board in FS mode")
    browser.click("Next")
    browser.picture("wifi main", "Choose another board")
    browser.click("Replace it")
    browser.picture("wifi network", "stored only on the board")
    page.locator("ha-selector-select").last.click()
    browser.see("<b>Next door</b>")
    browser.click("Home")
    # A password of fewer than eight characters would be tried only with WPA3.
    for password, outcome in (("wrong horse", "did not accept"), ("correct horse", "is prepared")):
        type_into(page.locator("input[type=password]").last, password)
        browser.click("Next")
        browser.picture(f"wifi {outcome}", outcome)


def trim(browser, home):
    browser.go(INTEGRATION_PAGE)
    browser.page.get_by_role("button", name="Configure").first.click()
    browser.click("Add")
    browser.fill("Outputs", "3-4")
    browser.fill("Light", 40)
    browser.picture("trim row", "Default transition")
    browser.page.get_by_role("button", name="Add", exact=True).last.click()
    expect(browser.page.locator("dialog[open]")).to_have_count(1)  # the row's has closed
    browser.see("3-4")
    browser.click("Submit")
    browser.click("Finish")
    home.entry_id = home.get("/api/config/config_entries/entry?domain=stp16")[0]["entry_id"]
    diagnostics = home.get(f"/api/diagnostics/config_entry/{home.entry_id}")["data"]
    assert diagnostics["configuration"]["options"]["trim"] == [{"outputs": "3-4", "percent": 40}]


def look_after(browser):
    def reconfigure(*choices):
        browser.go(INTEGRATION_PAGE)
        row = browser.page.locator("ha-config-entry-row")
        row.get_by_role("button", name="Menu").first.click()
        for choice in ("Reconfigure", *choices):
            browser.click(choice)

    on_wifi = "Raspberry Pi Pico W on Wi-Fi"
    reconfigure("Raspberry Pi Pico")
    browser.picture("wifi leave", "will lose its Wi-Fi program")
    reconfigure(on_wifi, "Show this board's key")
    browser.picture("wifi key", "a new installation")
    reconfigure(on_wifi, "Keep this board, and change its address or wiring")
    browser.picture("wifi same", "is already stored")
    reconfigure(on_wifi, "Give this board another network or password")
    browser.fill("Network", "Attic")
    browser.picture("wifi move", "for example on another VLAN")


def test_a_board_is_prepared_and_its_outputs_trimmed(home, open_browser):
    install_fake_host(home, HARDWARE)
    browser = open_browser(1800)
    browser.start_flow()
    browser.click("Raspberry Pi Pico W on Wi-Fi")
    browser.click("Enter the host and key of a prepared board")
    browser.picture("wifi host", "32 hexadecimal digits")
    browser.start_flow()
    browser.click("Raspberry Pi Pico W on Wi-Fi")
    browser.picture("wifi", "must then be prepared once")
    prepare(browser)
    browser.click("Next")
    browser.picture("wifi chain", "wiring is tested over Wi-Fi")
    browser.click("Next")
    browser.picture("wifi tested", "Chips found")
    browser.click("Next")
    browser.picture("wifi dimming", "Peak light")
    browser.click("Submit")
    until(lambda: len(home.states("light.")) == 32)
    trim(browser, home)
    look_after(browser)
