"""The main loop of a Pico W: it shows what is due, answers the host, and keeps the radio joined."""

from binascii import hexlify, unhexlify
import json
import struct
import time

import machine

from . import files, protocol, resets, updates
from .health import BOARD_HEALTH
from .listener import Listener, Peer
from .playback import Playback
from .player import HEALTH, WATCHDOG
from .radio import Radio
from .station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .firmware import Ticks

# How often the flash and the radio are attended to.
_TEND_MS = 500
# The radio waits for the end of a sweep, but no longer than this.
_LONGEST_DELAY_MS = 5000
# The loader falls back to the last good program after 120 s.
_TRIAL_MS = 110_000
# Time for the answer to RESTART to leave.
_PARTING_MS = 200


class Server:
    """The loop's state. Nothing here runs in an interrupt or from a timer."""

    def __init__(self, playback: Playback, version: str, started: "Ticks") -> None:
        """Take the light, this program's name, and the ticks at its start. The radio stays off."""
        resets.record_watchdog_reset(WATCHDOG, version)
        self._crash, self._last_resort = resets.read_crash(), resets.LastResort()
        stored = json.loads(files.read(files.NETWORK))
        self.radio = Radio(stored["name"], stored["country"])
        self._station = Station(self.radio, stored, self._last_resort)
        self._playback, self._version = playback, version
        self._name, self._key = stored["name"], protocol.Signer(unhexlify(stored["key"]))
        self._listener = Listener(self._key, _count_start())
        self._is_on_trial = updates.good() != version
        # Whether a host has got the light that it wanted, and whether it has rehearsed an update.
        self._has_served = self._has_rehearsed = False
        self._is_restarting = False
        # The milliseconds since the start. Unlike the ticks, they never start again from 0.
        self._now, self._ticks = 0, started
        self._next_tend = self._radio_tended = 0

    def turn(self) -> None:
        """Wait for something to do, for half a second at most, and do it."""
        playback, listener = self._playback, self._listener
        wait_ms = max(0, self._next_tend - self._now)
        is_ready = listener.wait(playback.queued.wait_ms(wait_ms) if playback.queued else wait_ms)
        ticks = time.ticks_ms()
        self._now = now = self._now + time.ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        if report := playback.advance(now):
            listener.report(struct.pack(protocol.ANSWER, protocol.REPORT, ticks) + report)
        if is_ready or now >= self._next_tend:
            # Each peer gets one request in a turn, so that no picture waits for long.
            for peer in listener.peers[:]:
                request = listener.read(peer, now) if peer in listener.peers else None
                if request is not None:
                    self._serve(peer, request)
            listener.accept(now)
        if self._is_restarting:
            playback.supply.erase_count()
            time.sleep_ms(_PARTING_MS)
            machine.reset()
        if now >= self._next_tend:
            self._next_tend = now + _TEND_MS
            self._tend(now)

    def recover(self, error: MemoryError) -> None:
        """Carry on after a failed allocation. The light stays as it is.

        A message or a picture may be lost, so all connections are closed. The host connects again,
        and sends everything anew.
        """
        while self._listener.peers:
            self._listener.drop(self._listener.peers[-1])
        BOARD_HEALTH.note(error)
        self._last_resort.fail("The board reset itself: it kept running out of memory.", self._now)
        self._reset_if_due()

    def _tend(self, now: int) -> None:
        playback = self._playback
        playback.tend(now)
        # To start the radio takes a second, in which a sweep would stand still.
        if not playback.is_sweeping or now - self._radio_tended > _LONGEST_DELAY_MS:
            self._radio_tended = now
            self._reset_if_due()
            self._station.tend(now)
        if self._is_on_trial and now >= _TRIAL_MS:
            self._end_trial()

    def _reset_if_due(self) -> None:
        last_resort, playback = self._last_resort, self._playback
        if not last_resort.is_due(self._now) or playback.is_motion_lit:
            return
        if last_resort.count_reset():
            try:
                playback.prepare_reset()
                resets.record_crash(last_resort.reason, self._version)
            finally:
                machine.reset()  # also if there was no memory for those

    def _serve(self, peer: Peer, request: memoryview) -> None:
        self._station.hear(self._now)
        flags = command = 0
        try:
            command, number = struct.unpack_from(protocol.REQUEST, request)
            data = request[protocol.REQUEST_BYTES :]
            result = self._obey(peer, command & ~protocol.UNANSWERED, number, data)
        except Exception as error:  # noqa: BLE001  # the host is told, and the light stays
            is_for_player = command & ~protocol.UNANSWERED < protocol.IDENTIFY
            if isinstance(error, MemoryError) or (is_for_player and peer is self._listener.host):
                BOARD_HEALTH.note(error)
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
        if self._playback.queued:
            self._playback.queued.hear()
        if command == HEALTH:
            return self._health(is_crash_logged=number == 1)
        if command < protocol.IDENTIFY:
            return self._playback.handle(command, number, data)
        if command == protocol.BEGIN:
            return updates.begin(self._version, bytes(data))
        if command == protocol.CONFIRM:
            del peer.unconfirmed[:number]
        else:
            self._manage(command, number, bytes(data))
        return b""

    def _manage(self, command: int, number: int, data: bytes) -> None:
        playback = self._playback
        if command == protocol.START:
            playback.start(data)
        elif command == protocol.KEEP:
            playback.keep(data)
            self._has_served = True
            self._last_resort.hear_host()
        elif command == protocol.DARKEN:
            playback.darken()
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
        """Commit the update once it has served a host, passed a test update and saved its light."""
        if self._has_served and self._has_rehearsed:
            self._playback.save()
            if self._playback.is_saved:
                updates.confirm(self._version)
                self._is_on_trial = False

    def _health(self, *, is_crash_logged: bool) -> bytes:
        if is_crash_logged:
            resets.mark_as_logged(self._crash)
        figures = BOARD_HEALTH.figures()
        figures["last_crash"] = self._crash
        return json.dumps(figures).encode()

    def _identity(self) -> "dict[str, object]":
        radio, host = self.radio, self._listener.host
        queue = self._playback.queued.queue if self._playback.queued else None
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
            "pictures": queue.shown if queue else 0,
            "late_pictures": queue.late if queue else 0,
            "skipped_pictures": queue.skipped if queue else 0,
            "failed_saves": self._playback.failed_saves,
            "started_dark": self._playback.supply.started_dark,
            "wants_rehearsal": self._is_on_trial and not self._has_rehearsed,
            "move": self._station.outcome_of_move(),
        }


def _count_start() -> int:
    path = files.FOLDER + "starts"
    starts = int(files.read(path).decode() or 0) + 1
    files.write_if_possible(path, str(starts).encode())
    return starts
