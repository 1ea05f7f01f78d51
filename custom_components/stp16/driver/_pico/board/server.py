"""The board's one loop: it shows what is due, answers the host, and tends the radio."""
# mypy: disable-error-code="attr-defined, import-not-found"

from binascii import unhexlify
import json
import struct
import time

import machine

from . import files, protocol, updates
from .listener import Listener, Peer
from .playback import Playback
from .radio import Radio

_TEND_MS = 500


class Server:
    """Nothing here runs in an interrupt or from a timer."""

    def __init__(self, playback: Playback, version: str) -> None:
        """Take the light, and what this program is. The radio is started by the first turn."""
        stored = json.loads(files.read(files.FOLDER + "network"))
        self.radio = Radio(stored)
        self._playback, self._version = playback, version
        self._name = stored["name"]
        self._listener = Listener(unhexlify(stored["key"]), _count_start())
        self._is_confirmed = self._is_restarting = False
        # Unlike the ticks, this never starts again.
        self._now, self._ticks = 0, time.ticks_ms()
        self._next_tend = 0

    def turn(self) -> None:
        """Wait for something to do, for half a second at most, and do it."""
        playback = self._playback
        ready = self._listener.wait(playback.queue.wait_ms(max(0, self._next_tend - self._now)))
        ticks = time.ticks_ms()
        self._now = now = self._now + time.ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        playback.play(now)
        if ready or now >= self._next_tend:
            for peer, request in self._listener.read(ready, now):
                self._serve(peer, request)
        if self._is_restarting:
            time.sleep_ms(200)  # for the answer to leave
            machine.reset()
        if now >= self._next_tend:
            self._next_tend = now + _TEND_MS
            playback.tend(now)
            self.radio.tend(now)

    def _serve(self, peer: Peer, request: bytes) -> None:
        self.radio.hear(self._now)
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
        if command == protocol.ATTACH:
            self._listener.attach(peer, bytes(data).decode(), take_over=number == 1)
        if peer is not self._listener.host:
            raise ValueError("unattached")
        self._playback.hear(self._now)
        if command < protocol.IDENTIFY:
            return self._playback.handle(command, number, data, self._now)
        if command == protocol.BEGIN:
            return updates.begin(self._version, bytes(data))
        self._manage(command, bytes(data))
        return b""

    def _manage(self, command: int, data: bytes) -> None:
        playback = self._playback
        if command == protocol.START:
            playback.start(data)
        elif command == protocol.KEEP:
            playback.keep(data)
            self._confirm()
        elif command == protocol.DARKEN:
            playback.darken()
            playback.forget()
            self._confirm()
        elif command == protocol.APPEND:
            updates.append(data)
        elif command == protocol.TRY:
            updates.try_next()
        elif command == protocol.RESTART:
            playback.save()
            self._is_restarting = True

    def _confirm(self) -> None:
        """Keep this program, since a host has reached it and has got the light it wanted."""
        if not self._is_confirmed:
            updates.confirm(self._version)
            self._is_confirmed = True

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
            "joins": radio.joins,
            "radio_restarts": radio.restarts,
            "refused_peers": self._listener.refused,
            "pictures": queue.shown,
            "late_pictures": queue.late,
            "skipped_pictures": queue.skipped,
            "failed_saves": self._playback.failed_saves,
        }


def _count_start() -> int:
    path = files.FOLDER + "starts"
    starts = int(files.read(path).decode() or 0) + 1
    try:  # noqa: SIM105
        files.write(path, str(starts).encode())
    except OSError:
        pass  # a full board still gives light
    return starts
