"""The player as a serial line has it: with a queue, a time-out and the inputs."""
# mypy: disable-error-code="attr-defined"

import struct
import time

import machine

from .commands import TICK_MS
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
        self.bare, self.player = player, Standalone(player)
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
        result = self.player.handle(command, number, data)
        self.advance()
        self.is_busy = False
        self.set_timer()
        return struct.pack("<I", self.heard) if command == QUEUE else result

    def await_frame(self) -> None:
        """Return once DMA has moved on to the newest frame."""
        self.is_busy = True
        self.bare.await_frame()

    def stop(self) -> None:
        """Turn every output off for good."""
        self.is_busy = True
        self.timer.deinit()
        self.player.stop()
        self.bare.darken()

    def advance(self) -> None:
        """Do what is due."""
        picture = self.queue.take()
        if picture is not None:
            self.player.handle(SHOW, 0, picture)
        if 0 < self.timeout_ms <= time.ticks_diff(time.ticks_ms(), self.heard):
            self.queue.pictures.clear()
            self.timeout_ms = 0
            self.player.darken()
        if self.player.is_sensing and (report := self.player.tick()):
            self.send(report)

    def set_timer(self) -> None:
        """Have `wake` called when more is due."""
        if self.player.is_sensing or self.queue.pictures or self.timeout_ms:
            wait_ms = self.queue.wait_ms(TICK_MS if self.player.is_sensing else 1000)
            self.timer.init(mode=self.timer.ONE_SHOT, period=max(1, wait_ms), callback=self.wake)

    def wake(self, _timer: object) -> None:
        """Advance, unless that would cut into a command, which then sets the timer itself."""
        if not self.is_busy:
            self.advance()
            self.set_timer()
