"""The light of a Pico W: its player, and the picture that is saved for a power cut.

The file `picture` starts with the byte 1, the protocol version of the program that saved it, and
the time-out in seconds. Then come the player's settings, its schedule and the picture, each after
its length.
"""

import struct

from . import files, player, protocol
from .commands import FALLBACK, SETUP
from .health import BOARD_HEALTH
from .memory import HEAP, Compiling, copied
from .queued_player import QueuedPlayer
from .supply import Supply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .standalone import Standalone

_PICTURE, _INPUTS = files.FOLDER + "picture", files.FOLDER + "inputs"
_TIMED_OUT = files.FOLDER + "timed_out"
_HEADER = b"\1" + protocol.VERSION.encode()
# A picture is saved once it has stood still for a while, and not too often.
_REST_MS, _SAVE_EVERY_MS = 2000, 60_000


class Playback:
    """A player that survives a power cut. All times are milliseconds since the start."""

    def __init__(self) -> None:
        self.supply = Supply()
        self.failed_saves = 0
        # None until the saved picture or a host has given the player's settings.
        self.queued: QueuedPlayer | None = None
        self._now = self._changed = self._next_save = 0
        self._settings = b""
        # The host's latest picture.
        self._picture = bytearray()
        # What the host wants after a power cut, as KEEP gave it. None until the host has said so.
        self._kept: bytes | None = None
        self._is_unsaved = False

    @property
    def showing(self) -> bool:
        """Whether the player has a picture."""
        return self.queued is not None and self.queued.player.showing

    @property
    def is_sweeping(self) -> bool:
        """Whether a motion light is in a sweep, in which a pause would be visible."""
        return bool(self._standalone and self._standalone.is_sweeping)

    @property
    def is_motion_lit(self) -> bool:
        """Whether somebody may be on the stairs."""
        return bool(self._standalone and self._standalone.is_lit) or self.is_sweeping

    @property
    def is_saved(self) -> bool:
        """Whether the files are up to date, as far as the host has said what to keep."""
        return not self._is_unsaved or self._kept is None or not self._picture

    @property
    def _standalone(self) -> "Standalone | None":
        return self.queued.standalone if self.queued else None

    def restore(self) -> None:
        """Show the saved picture, and start the inputs. A failure must not keep the host out."""
        has_timed_out = files.exists(_TIMED_OUT)
        files.remove(_TIMED_OUT)
        if self.supply.started_dark:
            return
        path = _PICTURE
        try:
            self._restore_picture(is_shown=not has_timed_out)
            path = _INPUTS
            if self.queued and (setup := files.read(_INPUTS)):
                self._load_inputs(self.queued).configure(setup)
            if self.queued and has_timed_out:
                self.queued.time_out()
        except Exception as error:  # noqa: BLE001
            BOARD_HEALTH.note(error)
            if not isinstance(error, MemoryError):
                files.remove(path)  # the file is damaged

    def start(self, settings: bytes) -> QueuedPlayer:
        """Start the player, unless it runs. Other settings need a restart of the board."""
        if not self.queued:
            started = player.start(*eval(settings.decode()))  # noqa: S307  # from the host
            self.queued, self._settings = QueuedPlayer(started, self._before_show), settings
        elif settings != self._settings:
            raise ValueError("rewired")
        return self.queued

    def handle(self, command: int, number: int, data: memoryview) -> bytes:
        """Carry out a command of the player, the queue or the inputs."""
        if not (queued := self.queued):
            raise ValueError("unstarted")
        if command == SETUP and (data or queued.standalone):
            self._load_inputs(queued)
            self._is_unsaved = True
        schedule, timeout_s = queued.player.schedule, queued.timeout_s
        result = queued.handle(command, number, data)
        if command == FALLBACK or queued.timeout_s != timeout_s:
            self._is_unsaved = True
        if queued.player.schedule is not schedule:
            self._picture, self._kept = bytearray(), None
        return result

    def keep(self, picture: bytes) -> None:
        """Take the picture to show after a power cut. If it is empty, the last one is shown."""
        self._kept, self._is_unsaved = picture, True

    def advance(self, now: int) -> "bytes | None":
        """Show what is due, collect garbage and follow the inputs. Return any report to send."""
        self._now = now
        if self.queued:
            return self.queued.advance()
        HEAP.tend(is_in_a_hurry=lambda: False)
        return None

    def tend(self, now: int) -> None:
        """Write to the flash what is due."""
        self.supply.tend(now)
        is_moving = self.is_sweeping or (self.queued and self.queued.queue.length)
        is_due = now - self._changed >= _REST_MS and now >= self._next_save
        if is_due and not is_moving and self.save():
            self._next_save = now + _SAVE_EVERY_MS

    def save(self) -> bool:
        """Bring the files up to date. Return whether that needed a write, or has failed."""
        if self.is_saved or not (queued := self.queued):
            return False
        try:
            has_written = self._write_files(queued)
        except (OSError, MemoryError):  # fmt: skip
            self.failed_saves += 1
            return True
        self._is_unsaved = False
        return has_written

    def prepare_reset(self) -> None:
        """Save what the next start needs, before the board resets itself for want of a host."""
        self.save()
        self.supply.erase_count()
        if self.queued and self.queued.has_timed_out:
            # Lights that have gone dark must not come on for another time-out.
            files.write_if_possible(_TIMED_OUT, b"")

    def darken(self) -> None:
        """Turn every output off, the motion lights too, and stay dark after a power cut."""
        if queued := self.queued:
            queued.queue.clear()
            if queued.standalone:
                queued.standalone.configure(b"")
            (queued.standalone or queued.player).darken()
        self._kept = None
        files.remove(_PICTURE)
        files.remove(_INPUTS)

    def _write_files(self, queued: QueuedPlayer) -> bool:
        saved = _HEADER + struct.pack("<H", queued.timeout_s)
        for part in (self._settings, queued.player.schedule.data, self._kept or self._picture):
            saved += struct.pack("<H", len(part)) + part
        setup = queued.standalone.setup if queued.standalone else b""
        has_written = False
        for path, content in ((_PICTURE, saved), (_INPUTS, setup)):
            if content != files.read(path):
                files.write(path, content)
                has_written = True
        return has_written

    def _restore_picture(self, *, is_shown: bool) -> None:
        saved, start = files.read(_PICTURE), len(_HEADER) + 2
        if not saved.startswith(_HEADER):
            return
        (timeout_s,) = struct.unpack_from("<H", saved, start - 2)
        parts = []
        while start < len(saved):
            (length,) = struct.unpack_from("<H", saved, start)
            start += 2 + length
            parts.append(saved[start - length : start])
        if start != len(saved):
            raise ValueError("damaged")
        settings, schedule, picture = parts
        queued = self.start(settings)
        queued.handle(player.SCHEDULE, 0, memoryview(schedule))
        if is_shown:
            queued.handle(player.SHOW, timeout_s, memoryview(picture))

    def _before_show(self, picture: memoryview) -> None:
        self._before_light(picture)
        self._picture = copied(picture, self._picture)
        self._changed, self._is_unsaved = self._now, True

    def _before_light(self, picture: "bytes | bytearray | memoryview") -> None:
        if self.queued:
            self.supply.expect(picture, self.queued.player.schedule, self._now)

    def _load_inputs(self, queued: QueuedPlayer) -> "Standalone":
        """Load the code for inputs. That takes a while, so it is done only when it is needed."""
        if not queued.standalone:
            with Compiling():
                from .standalone import Standalone  # noqa: PLC0415

                queued.standalone = Standalone(queued.player, queued.picture, self._before_light)
        return queued.standalone
