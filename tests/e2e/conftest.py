"""Fixtures that start a real Home Assistant and a browser."""

import os
from pathlib import Path
import shutil

from playwright.sync_api import sync_playwright
import pytest

from .browser import Browser
from .instance import Instance


@pytest.fixture
def home(tmp_path):
    """Return a Home Assistant with an empty configuration, not yet started."""
    instance = Instance(tmp_path / "config")
    yield instance
    instance.stop()


@pytest.fixture
def open_browser(home, tmp_path):
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))

        def open_browser(height):
            home.install()
            home.start()
            page = chromium.new_page(
                viewport={"width": 1200, "height": height}, service_workers="block"
            )
            return Browser(page, home, Path(os.environ.get("STP16_PICTURES", tmp_path)))

        yield open_browser
        chromium.close()
