"""A Pico W: on the fake board's USB to be prepared, and on its air to be driven."""

from dataclasses import replace
import json
import math
from unittest.mock import patch

from custom_components.stp16.driver._pico.wifi import bundle

from .air import PASSWORD, SSID
from .flash import Flash
from .micropython_w import MicroPythonW
from .pico import Pico, PicoLeds
from .radio import Radio

PICO_W = "/dev/serial/by-id/usb-MicroPython_Board_in_FS_mode_e661640843457f2b-if00"
# Those of the first board. The key is that of `attach_prepared`.
NAME, MAC, KEY = "stp16-001ed5", "28:cd:c1:00:1e:d5", "000102030405060708090a0b0c0d0e0f"


class PicoW(Pico):
    """`unplug` cuts its power, wherever that comes from, and `plug` gives it back."""

    def __init__(self, board, leds, wired, number):
        super().__init__(board, leds, replace(wired, device=PICO_W + "b" * number))
        self.version, self.machine = (1, 28, 0), "Raspberry Pi Pico W with RP2040"
        self.device, self._number = PICO_W + "b" * number, 10 + number
        self.flash = Flash()
        self.radio = Radio(board.air, bytes([*bytes.fromhex("28cdc1001e"), 0xD5 + number]))
        self.has_radio = self.on_usb = True
        self.clock_rate = 1
        # What the loader has caught.
        self.crashes = []
        self.boots = 0

    @property
    def is_on(self):
        return self._system is not None

    @property
    def listener(self):
        return self._system and self._system.listener

    @property
    def due(self):
        return self._system.due if self._system else math.inf

    def plug(self, number=None):
        self.boots += 1
        with patch("tests.fakes.pico.MicroPython", MicroPythonW):
            super().plug(self._number)

    def unplug(self):
        for one in self._system.sockets if self._system else ():
            one.is_open = one.said_so = False
            one.outgoing.flying.clear()
        self.radio.lose_power()
        self.kept_registers = {}
        super().unplug()

    def carry(self, *, to_usb=False):
        """Move the board from the host to a charger, or back."""
        self.unplug()
        self.on_usb = to_usb
        self.plug()

    def enumerate(self):
        if self.on_usb:
            super().enumerate()

    def hear(self, data):
        super().hear(data)
        self._meet_fate()

    def run_if_due(self):
        system = self._system
        if not system or not (system.due <= self.clock.now() or system.is_ready()):
            return False
        self.say(system.exchange(b""))
        self._meet_fate()
        return True

    def _meet_fate(self):
        if fate := (system := self._system).fate:
            self.unplug()
            if fate == "reset":
                self.kept_registers = system.surviving_registers
                self.plug()


def attach_blank(board, config, timing="A"):
    """Return the LEDs of a new board on USB. Their `port` is the board."""
    leds = PicoLeds(board.clock, config.part, config.chips, timing)
    pico = leds.port = PicoW(board, leds, config.wiring, len(board.air.picos))
    board.usb.picos.append(pico)
    pico.plug()
    return leds


def attach_prepared(board, config, timing="A"):
    """Return the LEDs of a board on a charger that has joined. It has the config's key, or KEY."""
    leds = attach_blank(board, config, timing)
    pico, program = leds.port, bundle.bundle()
    network = {
        "format": 1,
        "name": config.wiring.device,
        "country": "",
        "key": config.key or KEY,
        "ssid": SSID.encode().hex(),
        "password": PASSWORD.encode().hex(),
    }
    pico.flash.put("main.py", bundle.LOADER.read_bytes())
    pico.flash.put("stp16_wifi/network", json.dumps(network).encode())
    pico.flash.put("stp16_wifi/good", program.version.encode())
    for path, source in program.files.items():
        pico.flash.put(f"stp16_wifi/{program.version}/{path}", source)
    pico.carry()
    board.clock.sleep(3)
    return leds
