"""Joins the network and stays joined. The firmware's driver retries nothing by itself."""
# mypy: disable-error-code="attr-defined, import-not-found"

from binascii import hexlify, unhexlify
import time

import micropython
import network

_JOIN_MS, _RETRY_MS = 20_000, 2000
# A deaf radio still says that it is connected, so only silence tells. A host that is merely
# away looks the same, which is why the radio is restarted ever less often.
_FIRST_SILENCE_MS, _LONGEST_SILENCE_MS = 30_000, 120_000


class _NoCtrlC:
    """Ctrl-C within a call of the radio's driver would stop the network until a hard reset."""

    def __enter__(self) -> None:
        micropython.kbd_intr(-1)

    def __exit__(self, *_: object) -> None:
        micropython.kbd_intr(3)


class Radio:
    """All times are milliseconds since the start."""

    def __init__(self, stored: "dict[str, str]") -> None:
        """Take what the file `network` holds. The radio stays off."""
        self._stored = stored
        self.wlan = wlan = network.WLAN(network.WLAN.IF_STA)
        self._password = unhexlify(stored["password"])
        # A scan cannot tell WPA3 from WPA2, and a router's setting can change, so both are tried.
        if not self._password:
            self._securities = [wlan.SEC_OPEN]
        elif 8 <= len(self._password) <= 64:
            self._securities = [wlan.SEC_WPA_WPA2, wlan.SEC_WPA3]
        else:
            self._securities = [wlan.SEC_WPA3]
        # The attempt's number chooses the security. Then: the last join, and the last message.
        self._attempt = self._asked = self._heard = 0
        self._silence_ms = _FIRST_SILENCE_MS
        self._is_on = self._is_joined = False
        self.joins = self.restarts = 0

    def start(self) -> None:
        """Give the radio power, which takes a second."""
        network.hostname(self._stored["name"])
        network.country(self._stored["country"] or "XX")
        self.wlan.active(True)  # noqa: FBT003
        self.wlan.config(pm=self.wlan.PM_NONE)
        self._is_on = True

    def stop(self) -> None:
        """Cut the radio's power."""
        self._is_on = self._is_joined = False
        self.wlan.deinit()

    def join(self, attempt: int) -> None:
        """Ask to join. A first join can fail for no reason, so each security gets two in a row."""
        self.wlan.disconnect()
        time.sleep_ms(100)  # or the event of leaving could end the new attempt
        security = self._securities[attempt // 2 % len(self._securities)]
        self.wlan.connect(unhexlify(self._stored["ssid"]), self._password, security=security)

    def mac(self) -> str:
        """Return the address of a radio that has power."""
        return hexlify(self.wlan.config("mac"), ":").decode()

    def rssi(self) -> int:
        """Return the signal's strength, in dBm."""
        with _NoCtrlC():
            return int(self.wlan.status("rssi"))

    def hear(self, now: int) -> None:
        """Take note of a message from somebody who has the key."""
        self._heard, self._silence_ms = now, _FIRST_SILENCE_MS

    def tend(self, now: int) -> None:
        """Do what is due. No call takes long enough for the watchdog."""
        try:
            with _NoCtrlC():
                self._tend(now)
        except OSError:
            self._asked = now  # the silence will restart it

    def _tend(self, now: int) -> None:
        if now - self._heard > self._silence_ms:
            self._heard, self._silence_ms = now, min(2 * self._silence_ms, _LONGEST_SILENCE_MS)
            self.restarts += 1
            self._asked = now - _RETRY_MS
            self.stop()
        elif not self._is_on:
            if not self._asked or now - self._asked >= _RETRY_MS:
                self.start()
                self._asked = now
                self.join(self._attempt)
        elif self.wlan.isconnected():
            if not self._is_joined:
                self._is_joined, self._heard = True, now
                self._attempt -= self._attempt % 2  # the security that worked gets the next two
                self.joins += 1
        elif now - self._asked > (_RETRY_MS if self.wlan.status() < 0 else _JOIN_MS):
            if not self._is_joined:
                self._attempt += 1
            self._is_joined, self._asked = False, now
            self.join(self._attempt)
