"""The stand-in for `network`. Like the real driver, it never joins again by itself."""

import math
from types import SimpleNamespace

_START_S, _STOP_S, _JOIN_S = 0.8, 0.1, 1
_STUMBLE_S = 0.3
# The driver waits so long for each request to a hung radio, and reports nothing.
_TIMEOUT_S, _REQUESTS_TO_JOIN = 1, 11
# To say farewell to its network, as measured on the firmware.
_REQUESTS_TO_STOP = 8
# The driver keeps the state machine of each failed start, until the board is reset.
_STATE_MACHINES = 4
_DOWN, _JOINING, _NO_ADDRESS, _UP, _NO_NETWORK, _WRONG_PASSWORD = 0, 1, 2, 3, -2, -3


class Radio:
    SEC_OPEN, SEC_WPA_WPA2, SEC_WPA3, PM_NONE = 0, 0x400006, 0x1000004, 0x10

    def __init__(self, air, mac):
        self._air, self.mac = air, mac
        self.address = next(air.addresses)
        self.hostname, self.country = "PicoW", "XX"
        # So many joins fail for no reason.
        self.bad_joins = self.starts = 0
        # False for a board that has the firmware for a radio, but no radio.
        self.is_present = True
        # So many starts fail, as after a dip in the supply.
        self.bad_starts = 0
        self._request = (b"", b"", 0)
        self.lose_power()

    def module(self, sleep):
        def interface(_number):
            return self

        self._sleep, interface.IF_STA = sleep, 0
        return SimpleNamespace(
            WLAN=interface,
            hostname=lambda name: setattr(self, "hostname", name),
            country=lambda code: setattr(self, "country", code),
        )

    @property
    def _network(self):
        return self._air.others.get(self._request[0])

    @property
    def present_address(self):
        return self._network.address if self._network else self.address

    def hears(self, address):
        is_cut_off = self.deaf or self.hung or (self._network or self._air).isolates
        return self.isconnected() and not is_cut_off and address == self.present_address

    def lose_power(self):
        self._is_wedged, self._leaked = False, 0
        self._turn_off()

    def deinit(self):
        if self.hears(self.address):  # the lease is given back
            self.address = next(self._air.addresses)
        if self.isconnected():
            self._ask(_REQUESTS_TO_STOP)
        if self._is_on:
            self._wait_in_the_driver(_STOP_S)
        self._turn_off()

    def _wait_in_the_driver(self, seconds):
        """As on real firmware, Ctrl-C in such a wait stops the network until a hard reset."""
        try:
            self._sleep(seconds)
        except KeyboardInterrupt:
            self._is_wedged = True
            raise

    def _ask(self, requests=1):
        if self.hung:
            self._wait_in_the_driver(requests * _TIMEOUT_S)

    def _refuse_if_off(self):
        if not self._is_on:
            raise OSError(1, "EPERM")

    def _turn_off(self):
        # A deaf or hung radio stays so until it loses power.
        self._is_on = self.deaf = self.hung = False
        self.saves_power = True
        self.disconnect()

    def active(self, on):
        assert on
        self._start()

    def _start(self):
        """Try a start. Like the real driver, say nothing if it fails."""
        self._wait_in_the_driver(_START_S)
        self.saves_power, self.starts = True, self.starts + 1
        if self.bad_starts:
            self.bad_starts, self._leaked = self.bad_starts - 1, self._leaked + 1
        else:
            self._is_on = self.is_present and self._leaked < _STATE_MACHINES

    def config(self, name=None, *, pm=None):
        if name:
            assert (name, self._is_on) == ("mac", self.is_present)
            return self.mac
        if not self._is_on:
            self._start()
        self.saves_power = pm != self.PM_NONE
        return None

    def scan(self):
        self._refuse_if_off()
        air = self._air
        heard = [*air.neighbours, *[(air.ssid, air.rssi, air.password)] * air.up]
        return [(ssid, bytes(6), 6, rssi, 5 * bool(lock), 1) for ssid, rssi, lock in heard]

    def connect(self, ssid, key, *, security):
        self._refuse_if_off()
        self._ask(_REQUESTS_TO_JOIN)
        if len(key) > (128 if security == self.SEC_WPA3 else 64):
            raise OSError(22, "EINVAL")
        self._request, self._status = (ssid, key, security), _JOINING
        self._due = self._air.clock.now() + (math.inf if self.hung else _JOIN_S)

    def disconnect(self):
        self._ask()
        if not self.hung:  # the driver waits to be told
            self._status, self._due = _DOWN, math.inf

    def isconnected(self):
        return self.status() == _UP

    def ifconfig(self):
        return (self.present_address, "255.255.255.0", "192.0.2.1", "192.0.2.1")

    def status(self, name=None):
        if name:
            assert name == "rssi"
            self._ask()
            return self._air.rssi
        if self.hung:
            return self._status
        if self._air.clock.now() >= self._due:
            self._status = _NO_NETWORK if self.bad_joins else self._outcome()
            self._due, self.bad_joins = math.inf, max(0, self.bad_joins - 1)
        elif self._status == _UP and self._outcome() != _UP:
            self._status = _JOINING
        elif self._air.stumbles and self._air.clock.now() >= self._due - _STUMBLE_S:
            return _WRONG_PASSWORD
        return self._status

    def _outcome(self):
        air, (ssid, key, security) = self._air, self._request
        password = (self._network or air).password
        is_there = self._network or (air.up and ssid == air.ssid)
        if not is_there or bool(security) != bool(password):
            return _NO_NETWORK
        if password and security != (self.SEC_WPA3 if air.wpa3_only else self.SEC_WPA_WPA2):
            return _JOINING
        if key != password:
            return _WRONG_PASSWORD
        return _UP if air.gives_addresses and not self._is_wedged else _NO_ADDRESS
