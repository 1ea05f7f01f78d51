"""Home Assistant's real frontend, in Chromium."""

import json
import re

from playwright.sync_api import TimeoutError as BrowserTimeoutError, expect

from .instance import until

INTEGRATION_PAGE = "/config/integrations/integration/stp16"
TIMEOUT_MS = 60_000

# An untranslated key, or a placeholder that was not filled in.
RAW = re.compile(r"\b[a-z0-9]+(?:_[a-z0-9]+)+\b|\{\w+\}|component\.stp16|Translation error")
NAMES_OF_THINGS = {"core_freq", "core_freq_min", "i2c_arm"}


def type_into(field, text):
    """Fill a field until it holds the text. A list that is still closing can take the focus."""

    def holds_the_text():
        field.fill(text)
        return field.input_value() == text

    until(holds_the_text)


class Browser:
    """A page that is logged in to a Home Assistant. It saves screenshots in `pictures`."""

    def __init__(self, page, home, pictures):
        self.page, self.home, self.pictures = page, home, pictures
        # The address of a page that has been opened, until something has been found on it.
        self._loading = None
        tokens = home.tokens | {"hassUrl": home.url, "clientId": f"{home.url}/", "expires": 1e15}
        page.add_init_script(f"localStorage.hassTokens = {json.dumps(json.dumps(tokens))}")
        # Without a graphics card, animations take much processor time.
        page.emulate_media(reduced_motion="reduce")
        page.set_default_timeout(TIMEOUT_MS)
        expect.set_options(timeout=TIMEOUT_MS)

    def go(self, path):
        self._loading = self.home.url + path
        self.page.goto(self._loading)

    def see(self, text):
        expect(self._loaded(self.page.get_by_text(text).filter(visible=True).first)).to_be_visible()

    def click(self, text):
        self._loaded(self.page.get_by_text(text, exact=True).filter(visible=True).last).click()

    def _loaded(self, locator):
        """Wait for the first thing on a new page. On a busy machine, a page can fail to load."""
        address, self._loading = self._loading, None
        if address:
            try:
                locator.wait_for()
            except BrowserTimeoutError:
                self.page.goto(address)
        return locator

    def fill(self, label, value):
        role = "textbox" if isinstance(value, str) else "spinbutton"
        type_into(self.page.get_by_role(role, name=re.compile(f"^{label}")).last, str(value))

    def start_flow(self):
        self.go("/config/integrations/dashboard/add?domain=stp16")
        self.click("OK")
        self.see("How is the chain connected?")

    def picture(self, name, awaited):
        """Wait for a dialog, check that all of its text is translated, and save a screenshot."""
        self.see(awaited)
        dialog = self.page.locator("dialog[open]").last
        self.page.wait_for_timeout(400)  # for its animation
        dialog.screenshot(path=self.pictures / f"{name}.png")
        words = self.page.locator(
            "dialog-data-entry-flow, ha-more-info-dialog, dialog-repairs-issue"
        ).last.aria_snapshot()
        assert awaited in words
        assert not set(RAW.findall(words)) - NAMES_OF_THINGS
