"""The board's one loop: it shows what is due, answers the host, and tends the radio."""
# mypy: disable-error-code="attr-defined, import-not-found"

from binascii import hexlify, unhexlify
import json
import struct
import time

import machine

from . import files, protocol, updates
from .commands import TICK_MS
from .listener import Listener, Peer
from .playback import Playback
from .radio import Radio
from .station import Station

_TEND_MS, _LONGEST_DELAY_MS = 500, 5000
# The loader falls back after 120 s.
_TRIAL_MS = 110_000


class Server:
    """Nothing here runs in an interrupt or from a timer."""

    def __init__(self, playback: Playback, version: str, started: int) -> None:
        """Take the light, what this program is, and the ticks at its start. The radio stays off."""
        stored = json.loads(files.read(files.NETWORK))
        self.radio = Radio(stored["name"], stored["country"])
        self._station = Station(self.radio, stored)
        self._playback, self._version = playback, version
        self._name, self._key = stored["name"], protocol.Signer(unhexlify(stored["key"]))
        self._listener = Listener(self._key, _count_start())
        self._is_on_trial = updates.good() != version
        # Whether a host has got the light that it wanted, and has rehearsed an update.
        self._has_served = self._has_rehearsed = False
        self._is_restarting = False
        # Unlike the ticks, this never starts again.
        self._now, self._ticks = 0, started
        self._next_tend = self._radio_tended = 0

    def turn(self) -> None:
        """Wait for something to do, for half a second at most, and do it."""
        playback = self._playback
        wait_ms = max(0, self._next_tend - self._now)
        if playback.standalone and playback.standalone.is_sensing:
            wait_ms = min(wait_ms, TICK_MS)
        ready = self._listener.wait(playback.queue.wait_ms(wait_ms))
        ticks = time.ticks_ms()
        self._now = now = self._now + time.ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        playback.play(now)
        if (report := playback.sense(now)) and self._listener.host:
            header = struct.pack(protocol.ANSWER, protocol.REPORT, ticks)
            self._listener.answer(self._listener.host, header + report)
        if ready or now >= self._next_tend:
            for peer, request in self._listener.read(ready, now):
                self._serve(peer, request)
        if self._is_restarting:
            playback.supply.erase_count()
            time.sleep_ms(200)  # for the answer to leave
            machine.reset()
        if now >= self._next_tend:
            self._next_tend = now + _TEND_MS
            playback.tend(now)
            # A start of the radio takes a second, in which a sweep would stand still.
            if not playback.is_sweeping or now - self._radio_tended > _LONGEST_DELAY_MS:
                self._radio_tended = now
                self._station.tend(now)
            if self._is_on_trial and now >= _TRIAL_MS:
                self._end_trial()

    def _serve(self, peer: Peer, request: bytes) -> None:
        self._station.hear(self._now)
        flags = command = 0
        try:
            command, number = struct.unpack_from(protocol.REQUEST, request)
            data = memoryview(request)[protocol.REQUEST_BYTES :]
            result = self._obey(peer, command & ~protocol.UNANSWERED, number, data)
        except Exception as error:  # noqa: BLE001  # the host is told, and the light stays
            flags, result = protocol.FAILED, repr(error).encode()[:200]
        if self._playback.showing:
            flags |= protocol.SHOWING
        if not command & protocol.UNANSWERED:
            self._listener.answer(
                peer, struct.pack(protocol.ANSWER, flags, time.ticks_ms()) + result
            )
        elif flags & protocol.FAILED:
            self._listener.drop(peer)

    def _obey(self, peer: Peer, command: int, number: int, data: memoryview) -> bytes:
        if command == protocol.IDENTIFY:
            return json.dumps(self._identity()).encode()
        if command == protocol.NETWORK:
            self._move(bytes(data))
            return b""
        if command == protocol.ATTACH:
            self._listener.attach(peer, bytes(data).decode(), take_over=number == 1)
        if peer is not self._listener.host:
            raise ValueError("unattached")
        self._playback.hear(self._now)
        if command < protocol.IDENTIFY:
            return self._playback.handle(command, number, data, self._now)
        if command == protocol.BEGIN:
            return updates.begin(self._version, bytes(data))
        self._manage(command, number, bytes(data))
        return b""

    def _manage(self, command: int, number: int, data: bytes) -> None:
        playback = self._playback
        if command == protocol.START:
            playback.start(data)
        elif command == protocol.KEEP:
            playback.keep(data)
            self._has_served = True
        elif command == protocol.DARKEN:
            playback.darken()
            playback.forget()
            playback.supply.acknowledge()
            self._has_served = True
        elif command == protocol.APPEND:
            updates.append(data)
        elif command == protocol.TRY:
            updates.try_next(is_counted=number != 1)
            self._has_rehearsed |= updates.undo_rehearsal()
        elif command == protocol.RESTART:
            playback.save()
            self._is_restarting = True

    def _move(self, data: bytes) -> None:
        if len(data) != protocol.NONCE_BYTES + struct.calcsize(protocol.NETWORK_FORMAT):
            raise ValueError("damaged")
        plain = self._key.crypt(data[: protocol.NONCE_BYTES], data[protocol.NONCE_BYTES :])
        ssid_bytes, ssid, password_bytes, password = struct.unpack(protocol.NETWORK_FORMAT, plain)
        self._station.move(
            hexlify(ssid[:ssid_bytes]).decode(), hexlify(password[:password_bytes]).decode()
        )

    def _end_trial(self) -> None:
        """Keep this program, if it has done all that it takes to never need a cable."""
        if self._has_served and self._has_rehearsed:
            self._playback.save()
            if self._playback.is_saved:
                updates.confirm(self._version)
                self._is_on_trial = False

    def _identity(self) -> "dict[str, object]":
        radio, queue, host = self.radio, self._playback.queue, self._listener.host
        return {
            "name": self._name,
            "mac": radio.mac(),
            "program": self._version,
            "dialect": protocol.VERSION,
            "tries": updates.tries(),
            "uptime_s": self._now // 1000,
            "holder": host.owner if host else None,
            "rssi": radio.rssi(),
            "joins": self._station.joins,
            "radio_restarts": self._station.restarts,
            "refused_peers": self._listener.refused,
            "pictures": queue.shown,
            "late_pictures": queue.late,
            "skipped_pictures": queue.skipped,
            "failed_saves": self._playback.failed_saves,
            "started_dark": self._playback.supply.started_dark,
            "wants_rehearsal": self._is_on_trial and not self._has_rehearsed,
            "move": self._station.outcome_of_move(),
        }


def _count_start() -> int:
    path = files.FOLDER + "starts"
    starts = int(files.read(path).decode() or 0) + 1
    try:  # noqa: SIM105
        files.write(path, str(starts).encode())
    except OSError:
        pass  # a full board still gives light
    return starts
