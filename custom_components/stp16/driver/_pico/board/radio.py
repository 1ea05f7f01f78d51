"""The radio of a Pico W. Its driver never retries by itself, and reports no time-out."""

from binascii import hexlify, unhexlify
import time

import machine
import micropython
import network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    # The name and the password, both in hex, and the security.
    Network = tuple[str, str, int]

_NO_ADDRESS, JOINED = 2, 3
# With the wrong security, a join never ends. A DHCP server may take longer.
_JOIN_MS, _ADDRESS_MS = 12_000, 25_000
# Some routers report a failure just before nearly every success.
_FAILURE_MS = 2500
# A request takes about a millisecond, or at least 500 if the radio does not answer.
_HUNG_MS = 400
_LONGEST_GRACE_S = 20


class NoCtrlC:
    """A context that ignores Ctrl-C, which inside the radio's driver would stop the network."""

    def __enter__(self) -> None:
        """Ignore Ctrl-C."""
        micropython.kbd_intr(-1)

    def __exit__(self, *_: object) -> None:
        """Obey Ctrl-C again."""
        micropython.kbd_intr(3)


class WatchdogGrace:
    """A context in which a slow call of the radio's driver does not trigger the watchdog.

    To stop a hung radio takes ten seconds, in which only a hard interrupt can run.
    """

    def __init__(self) -> None:
        """Get the watchdog that the loader has started."""
        self._watchdog, self._timer = machine.WDT(timeout=8000), machine.Timer(-1)
        self._left_s = 0

    def __enter__(self) -> None:
        """Feed the watchdog each second, for a limited time."""
        self._left_s = _LONGEST_GRACE_S
        self._timer.init(period=1000, callback=self._feed, hard=True)

    def __exit__(self, *_: object) -> None:
        """Leave the feeding to the loader again."""
        self._timer.deinit()

    def _feed(self, _timer: object) -> None:
        # A hard interrupt must not allocate memory.
        if self._left_s:
            self._left_s -= 1
            self._watchdog.feed()


class Radio:
    """The radio's interface. If the radio hangs, each request of its driver blocks for a second."""

    def __init__(self, name: str, country: str) -> None:
        """Take the board's name and country. The radio stays off."""
        self._name, self._country = name, country
        self.wlan = network.WLAN(network.WLAN.IF_STA)

    def start(self) -> None:
        """Give the radio power, which takes a second."""
        network.hostname(self._name)
        network.country(self._country or "XX")
        self.wlan.active(True)  # noqa: FBT003
        self.wlan.config(pm=self.wlan.PM_NONE)

    def stop(self) -> None:
        """Cut the radio's power. Leave the network first, or the board would lose its address."""
        if self.wlan.isconnected():
            self.wlan.disconnect()
            time.sleep_ms(100)
        self.wlan.deinit()

    def ways_to_join(self, ssid: str, password: str) -> "list[Network]":
        """Return a network with each security that it may have. A scan cannot tell them apart."""
        wlan = self.wlan
        if not password:
            securities = [wlan.SEC_OPEN]
        elif 8 <= len(password) // 2 <= 64:
            securities = [wlan.SEC_WPA_WPA2, wlan.SEC_WPA3]
        else:
            securities = [wlan.SEC_WPA3]
        return [(ssid, password, security) for security in securities]

    def try_to_join(self, way: "Network") -> "Generator[None, None, int]":
        """Try to join, and leave again on a failure. Each `yield` is a pause. Return the status."""
        for _ in range(2):  # a first join can fail for no reason
            self.join(way)
            status = yield from self._outcome()
            if status == JOINED:
                break
            self.wlan.disconnect()
            yield  # or the event of leaving could end the next attempt
            if status >= 0:
                break
        return status

    def join(self, way: "Network") -> None:
        """Ask to join. That takes eleven requests, so first check that the radio answers at all."""
        asked = time.ticks_ms()
        self.wlan.status("rssi")
        if time.ticks_diff(time.ticks_ms(), asked) > _HUNG_MS:
            raise OSError("the radio hangs")  # noqa: TRY003
        ssid, password, security = way
        # The stubs do not know that the firmware takes bytes, and a security.
        self.wlan.connect(unhexlify(ssid), unhexlify(password), security=security)  # type: ignore[arg-type, call-arg]

    def mac(self) -> str:
        """Return the MAC address. The radio must have power."""
        return hexlify(self.wlan.config("mac"), ":").decode()

    def rssi(self) -> int:
        """Return the signal's strength, in dBm."""
        with NoCtrlC():
            return int(self.wlan.status("rssi"))

    def _outcome(self) -> "Generator[None, None, int]":
        asked = hopeful = time.ticks_ms()
        while True:
            yield
            status, now = int(self.wlan.status()), time.ticks_ms()
            if status >= 0:
                hopeful = now
            has_failed = time.ticks_diff(now, hopeful) > _FAILURE_MS
            most_ms = _ADDRESS_MS if status == _NO_ADDRESS else _JOIN_MS
            if status == JOINED or has_failed or time.ticks_diff(now, asked) > most_ms:
                return status
