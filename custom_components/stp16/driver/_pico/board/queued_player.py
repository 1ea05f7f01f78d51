"""The player as a serial line has it: with a queue, a time-out and the inputs."""
# mypy: disable-error-code="attr-defined"

import struct
import time

import machine

from .commands import LOAD, TICK_MS, join
from .player import SCHEDULE, SHOW, Player
from .queue import QUEUE, Queue
from .standalone import Standalone

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class QueuedPlayer:
    """Stands in for the player. The program waits for its input, so a timer does what is due."""

    def __init__(self, player: Player, send: "Callable[[bytes], None]") -> None:
        self.send = send
        self.player = player
        # Set once the inputs' code has come. It then stands in for the player.
        self.standalone: Standalone | None = None
        self.parts: list[bytes] = []
        self.queue, self.timer = Queue(), machine.Timer()
        self.timeout_ms = self.heard = 0
        # The timer's callback can come between any two statements.
        self.is_busy = False

    @property
    def showing(self) -> bool:
        """Whether a frame is being repeated."""
        return self.player.showing

    def handle(self, command: int, number: int, data: memoryview) -> bytes:
        """Carry out a command. QUEUE's number is as SHOW's, and its result is the clock."""
        self.is_busy, self.heard = True, time.ticks_ms()
        if command in (QUEUE, SHOW):
            self.timeout_ms = 1000 * number
        if command == QUEUE:
            self.queue.add(data)
        elif command == SCHEDULE:
            self.queue.pictures.clear()
        if command == LOAD:
            result = self.load(number, data)
        else:
            result = (self.standalone or self.player).handle(command, number, data)
        self.advance()
        self.is_busy = False
        self.set_timer()
        return struct.pack("<I", self.heard) if command == QUEUE else result

    def load(self, number: int, data: memoryview) -> bytes:
        """Take a part of the inputs' code. It is half the program, so light comes first."""
        if source := join(self.parts, number, data):
            exec(source, globals())  # noqa: S102  # from the host
        if not self.standalone and "Standalone" in globals():
            schedule = self.player.schedule
            picture = bytes(schedule.picture) if self.player.frame is schedule.newer else b""
            self.standalone = Standalone(self.player, picture)
        return b"\1" if self.standalone and not data else b""

    def await_frame(self) -> None:
        """Return once DMA has moved on to the newest frame."""
        self.is_busy = True
        self.player.await_frame()

    def stop(self) -> None:
        """Turn every output off for good."""
        self.is_busy = True
        self.timer.deinit()
        if self.standalone:
            self.standalone.stop()
        self.player.darken()

    def advance(self) -> None:
        """Do what is due."""
        picture = self.queue.take()
        if picture is not None:
            (self.standalone or self.player).handle(SHOW, 0, picture)
        if 0 < self.timeout_ms <= time.ticks_diff(time.ticks_ms(), self.heard):
            self.queue.pictures.clear()
            self.heard = time.ticks_ms()
            (self.standalone or self.player).darken()
        if self.standalone and self.standalone.is_sensing and (report := self.standalone.tick()):
            self.send(report)

    def set_timer(self) -> None:
        """Have `wake` called when more is due."""
        is_sensing = self.standalone and self.standalone.is_sensing
        if is_sensing or self.queue.pictures or self.timeout_ms:
            wait_ms = self.queue.wait_ms(TICK_MS if is_sensing else 1000)
            self.timer.init(mode=self.timer.ONE_SHOT, period=max(1, wait_ms), callback=self.wake)

    def wake(self, _timer: object) -> None:
        """Advance, unless that would cut into a command, which then sets the timer itself."""
        if not self.is_busy:
            self.advance()
            self.set_timer()
