"""A component that puts fake hardware under a real Home Assistant."""

import sysconfig
import textwrap

from tests.paths import ROOT

SOURCE = """
import sys
from pathlib import Path
from unittest.mock import patch

# The fakes need the tests' own packages.
sys.path += {paths!r}
from tests.fakes.board import Board, wiring
from tests.fakes.pico_w import PICO_W, attach_blank
sys.path.pop()
from custom_components.stp16.driver.config import ChainConfig
from homeassistant.components import usb

def list_pico(link):
    # As Home Assistant's own scan lists a Pico: under its link by serial number.
    pico = usb.USBDevice(
        device=link,
        resolved_device="/dev/ttyACM0",
        vid="2E8A",
        pid="0005",
        serial_number="e6614103e7452d2f",
        manufacturer="MicroPython",
        description="Board in FS mode",
    )
    patch("homeassistant.components.usb.scan_serial_ports", lambda: [pico]).start()

def setup(hass, config):
    board = Board(Path(hass.config.path("host")), lambda *change: patch(*change).start())
{hardware}
    return True
"""


def install_fake_host(home, hardware):
    """Have Home Assistant run `hardware` as it starts: source that attaches things to `board`."""
    paths = [str(ROOT), sysconfig.get_path("purelib")]
    (component := home.config / "custom_components/fake_host").mkdir(parents=True)
    (component / "__init__.py").write_text(
        SOURCE.format(paths=paths, hardware=textwrap.indent(hardware, "    "))
    )
    (component / "manifest.json").write_text(
        '{"domain": "fake_host", "name": "Fake host", "version": "1.0.0"}'
    )
    (home.config / "configuration.yaml").write_text("fake_host:\n")
