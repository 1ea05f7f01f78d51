"""Playback: the player, its queue, and the picture that is saved for a power cut.

The file `picture` is the byte 1, the protocol version of the program that saved it, and the
time-out in seconds. Then come the player's settings, its schedule and the picture, each led by
its length.
"""

import struct

from . import files, player, protocol
from .commands import FALLBACK, SETUP
from .queue import QUEUE, Queue
from .supply import Supply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .standalone import Standalone

_PATH, _INPUTS = files.FOLDER + "picture", files.FOLDER + "inputs"
_HEADER = b"\1" + protocol.VERSION.encode()
_REST_MS, _SAVE_EVERY_MS = 2000, 60_000


class Playback:
    """All times are milliseconds since the start."""

    def __init__(self) -> None:
        self.queue, self.supply = Queue(), Supply()
        self.failed_saves = 0
        self._player: player.Player | None = None
        # Set once there are inputs. It then stands in for the player.
        self.standalone: Standalone | None = None
        self._now = 0
        self._settings = self._schedule = self._picture = b""
        # What the host wants after a power cut, as KEEP gave it. None until it has said.
        self._kept: bytes | None = None
        self._timeout_s = self._heard = self._changed = 0
        self._next_save = 0
        self._is_unsaved = False

    @property
    def showing(self) -> bool:
        """Whether the player has a picture."""
        return self._player is not None and self._player.showing

    @property
    def is_sweeping(self) -> bool:
        """Whether a motion light is on its way, which a stall would show in."""
        return self.standalone is not None and self.standalone.is_sweeping

    @property
    def is_saved(self) -> bool:
        """Whether the file is up to date, as far as the host has said what to keep."""
        return not self._is_unsaved or self._kept is None or not self._picture

    def restore(self) -> None:
        """Show the saved picture. One that cannot be shown must not keep the host out."""
        saved, start = files.read(_PATH), len(_HEADER) + 2
        if self.supply.started_dark or not saved.startswith(_HEADER):
            return
        try:
            (self._timeout_s,) = struct.unpack_from("<H", saved, start - 2)
            parts = []
            while start < len(saved):
                (length,) = struct.unpack_from("<H", saved, start)
                start += 2 + length
                parts.append(saved[start - length : start])
            settings, schedule, picture = parts
            if start == len(saved):
                self.start(settings)
                self.handle(player.SCHEDULE, 0, memoryview(schedule), 0)
                self.handle(player.SHOW, 0, memoryview(picture), 0)
        except Exception:  # noqa: BLE001
            files.remove(_PATH)
        try:
            if self._player and (setup := files.read(_INPUTS)):
                self._wrap(self._player).configure(setup)
        except Exception:  # noqa: BLE001
            files.remove(_INPUTS)

    def start(self, settings: bytes) -> None:
        """Have a player with these settings. It can be started only once."""
        if not self._player:
            self._player = player.start(*eval(settings.decode()))  # noqa: S307  # from the host
            self._settings = settings
        elif settings != self._settings:
            raise ValueError("rewired")

    def handle(self, command: int, number: int, data: memoryview, now: int) -> bytes:
        """Carry out a command of the queue or the player."""
        if not self._player:
            raise ValueError("unstarted")
        if command == QUEUE:
            self._is_unsaved |= number != self._timeout_s
            self._timeout_s = number
            self.queue.add(data)
            self.play(now)
            return b""
        if command == player.SHOW:
            picture = bytes(data)
            self.supply.expect(picture, now)
        elif command == SETUP and (data or self.standalone):
            self._wrap(self._player)
            self._is_unsaved = True
        elif command == FALLBACK:
            self._is_unsaved = True
        self._now = now
        result = (self.standalone or self._player).handle(command, number, data)
        if command == player.SCHEDULE and bytes(data) != self._schedule:
            self._schedule, self._picture, self._kept = bytes(data), b"", None
            self.queue.pictures.clear()
        elif command == player.SHOW:
            self._picture, self._changed, self._is_unsaved = picture, now, True
        return result

    def keep(self, picture: bytes) -> None:
        """Take what to show after a power cut."""
        self._kept, self._is_unsaved = picture, True

    def hear(self, now: int) -> None:
        """Take note of a message from the host."""
        self._heard = now

    def play(self, now: int) -> None:
        """Show the picture that is due, if any."""
        picture = self.queue.take()
        if picture is not None:
            self.handle(player.SHOW, 0, picture, now)

    def sense(self, now: int) -> "bytes | None":
        """Follow the inputs, if there are any. Return a report, if one is to be sent."""
        self._now = now
        return self.standalone.tick() if self.standalone else None

    def tend(self, now: int) -> None:
        """Save the picture, or go dark for want of a host, when either is due."""
        self.supply.tend(now)
        at_rest = not self.queue.pictures and now - self._changed >= _REST_MS
        if at_rest and not self.is_sweeping and now >= self._next_save and self.save():
            self._next_save = now + _SAVE_EVERY_MS
        if self.showing and 0 < 1000 * self._timeout_s < now - self._heard:
            self.queue.pictures.clear()
            (self.standalone or self).darken()

    def save(self) -> bool:
        """Bring the file up to date. Return whether that took a write."""
        if self.is_saved:
            return False
        saved = _HEADER + struct.pack("<H", self._timeout_s)
        for part in (self._settings, self._schedule, self._kept or self._picture):
            saved += struct.pack("<H", len(part)) + part
        self._is_unsaved = False
        setup = self.standalone.setup if self.standalone else b""
        changed = [
            one for one in ((_PATH, saved), (_INPUTS, setup)) if one[1] != files.read(one[0])
        ]
        try:
            for path, content in changed:
                files.write(path, content)
        except OSError:
            self.failed_saves += 1
            self._is_unsaved = True
        return bool(changed)

    def darken(self) -> None:
        """Turn every output off."""
        self.queue.pictures.clear()
        if self.standalone:
            self.standalone.configure(b"")
            self.standalone.darken()
        elif self._player:
            self._player.darken()

    def forget(self) -> None:
        """Stay dark after a power cut."""
        self._kept = None
        files.remove(_PATH)
        files.remove(_INPUTS)

    def _wrap(self, bare: player.Player) -> "Standalone":
        """Load the code for inputs. That takes a while, so light comes first."""
        if not self.standalone:
            from .standalone import Standalone  # noqa: PLC0415

            self.standalone = Standalone(
                bare, self._picture, lambda picture: self.supply.expect(picture, self._now)
            )
        return self.standalone
