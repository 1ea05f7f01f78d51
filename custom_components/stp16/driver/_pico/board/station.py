"""Keeps the board on one of its two networks.

The *usual* network is the one over which a host was last heard. The *spare* network is one that a
host has sent, or else the previous usual network. A *way* is a network with one kind of security.
"""

import json

from . import files
from .radio import JOINED, NoCtrlC, Radio, WatchdogGrace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import Any

    from .radio import Network
    from .resets import LastResort

# A deaf radio still says that it is connected, so it can only be recognised by silence. An absent
# host causes the same silence, so the time between restarts of the radio grows.
_FIRST_SILENCE_MS, _LONGEST_SILENCE_MS = 30_000, 120_000
# After this many silences in a row, the host may have moved to the spare network.
_SILENCES = 5
_BETWEEN_STARTS_MS = 5000
# Each start holds up the motion lights, so a radio that no reset has repaired is rarely tried.
_BETWEEN_HOPELESS_STARTS_MS = 120_000


class Station:
    """The procedure of joining and staying joined. Each `yield` waits for the next `tend`.

    All times are milliseconds since the start.
    """

    def __init__(self, radio: Radio, stored: "dict[str, Any]", last_resort: "LastResort") -> None:
        """Take a radio that is off, and what the file `network` holds."""
        self._radio, self._stored, self._last_resort = radio, stored, last_resort
        first = radio.ways_to_join(stored["ssid"], stored["password"])[0]
        self._usual = (first[0], first[1], stored.get("security", first[2]))
        # The way that is joined or being tried. A message can arrive before `tend` sees the join.
        self._present = self._usual
        self._to_try: list[Network] = []
        # The ways to join a network that a host has sent, and how their first tries have ended.
        self._sent: list[Network] = []
        self._statuses: list[int] = []
        self._now = self._heard = self._silences = 0
        self._silence_ms = _FIRST_SILENCE_MS
        self.joins = self.restarts = 0
        self._steps: Iterator[None] | None = None
        self._grace = WatchdogGrace()

    def tend(self, now: int) -> None:
        """Run the procedure up to its next pause."""
        self._now = now
        # An exception, such as a MemoryError, ends a generator. The next call then starts anew.
        steps, self._steps = self._steps or self._run(), None
        with NoCtrlC(), self._grace:
            next(steps)
        self._steps = steps

    def hear(self, now: int) -> None:
        """Take note of a message from somebody who has the key."""
        self._heard, self._silence_ms, self._silences = now, _FIRST_SILENCE_MS, 0
        joined, usual = self._present, self._usual
        if joined == usual:
            return
        self._usual, stored = joined, self._stored
        stored["ssid"], stored["password"], stored["security"] = joined
        if joined[:2] != usual[:2]:
            stored["spare"] = usual[:2]
        # If this fails, the file still has both networks.
        files.write_if_possible(files.NETWORK, json.dumps(stored).encode())

    def move(self, ssid: str, password: str) -> None:
        """Store a network as the spare, and try it now."""
        stored = self._stored.copy()
        stored["spare"] = ssid, password
        files.write(files.NETWORK, json.dumps(stored).encode())
        self._stored, self._statuses = stored, []
        self._sent = self._radio.ways_to_join(ssid, password)
        self._to_try = self._sent[:]

    def outcome_of_move(self) -> "dict[str, object] | None":
        """Return whether the network that a host has sent was joined, once it has been tried."""
        if not self._statuses:
            return None
        return {"is_joined": self._present in self._sent, "statuses": self._statuses}

    def _run(self) -> "Iterator[None]":
        while True:
            started, pause_ms = self._now, _BETWEEN_STARTS_MS
            try:
                self._radio.start()
                yield
                yield from self._stay_joined()
            except OSError:
                # The driver does not report a failed start. It refuses the request to join.
                self._last_resort.fail(
                    "The board reset itself: its radio did not start.", self._now
                )
                if self._last_resort.has_given_up:
                    pause_ms = _BETWEEN_HOPELESS_STARTS_MS
                yield
            self._radio.stop()
            self.restarts += 1
            yield
            while self._now - started < pause_ms:
                yield

    def _stay_joined(self) -> "Iterator[None]":
        """Join, and join again when necessary, until nobody has been heard for too long."""
        wlan = self._radio.wlan
        while not self._is_silent():
            if not (yield from self._join_the_next()):
                continue
            while wlan.isconnected() and not self._to_try and not self._is_silent():
                yield
            if self._to_try:
                yield  # for the answer to leave
            wlan.disconnect()
            yield
        self._heard, self._silence_ms = self._now, min(2 * self._silence_ms, _LONGEST_SILENCE_MS)
        self._silences += 1
        if not self._silences % _SILENCES:
            self._to_try = self._spare()

    def _join_the_next(self) -> "Generator[None, None, bool]":
        ways = self._to_try = self._to_try or self._round()
        way = self._present = ways.pop(0)
        status = yield from self._radio.try_to_join(way)
        if way in self._sent and len(self._statuses) < len(self._sent):
            self._statuses.append(status)
        if status != JOINED:
            return False
        ways.clear()  # a move that has arrived meanwhile has a list of its own
        self._heard = self._now
        self.joins += 1
        if way != self._usual:
            self._silence_ms = _LONGEST_SILENCE_MS  # the host has a new address to find
        return True

    def _round(self) -> "list[Network]":
        """Return every way to join. The usual way is tried again before each of the others."""
        usual, ways = self._usual, []
        for way in self._spare() + self._radio.ways_to_join(usual[0], usual[1]):
            if way != usual:
                ways += [usual, way]
        return ways or [usual]

    def _spare(self) -> "list[Network]":
        spare = self._stored.get("spare")
        return self._radio.ways_to_join(*spare) if spare else []

    def _is_silent(self) -> bool:
        return self._now - self._heard > self._silence_ms
