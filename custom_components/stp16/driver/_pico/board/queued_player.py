"""A player with a queue, for ser2net. This is MicroPython.

The host uploads it after the player and the queue, without the imports of those two.
"""
# mypy: disable-error-code="attr-defined"

import struct
import time

import machine

from .player import SCHEDULE, SHOW, Player
from .queue import QUEUE, Queue


class QueuedPlayer:
    """Stands in for the player. The program waits for its input, so a timer shows the pictures."""

    def __init__(self, player: Player) -> None:
        """Take a player that has just been started."""
        self.player, self.queue, self.timer = player, Queue(), machine.Timer()
        self.await_frame = player.await_frame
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
        if command == QUEUE:
            self.timeout_ms = 1000 * number
            self.queue.add(data)
        elif command == SCHEDULE:
            self.queue.pictures.clear()
        result = self.player.handle(command, number, data)
        self.advance()
        self.is_busy = False
        return struct.pack("<I", self.heard) if command == QUEUE else result

    def darken(self, _timer: object = None) -> None:
        """End the frames, and turn every output off."""
        self.queue.pictures.clear()
        self.timeout_ms = 0
        self.player.darken()

    def advance(self) -> None:
        """Do what is due, and set the timer for what comes next."""
        picture = self.queue.take()
        if picture is not None:
            self.player.handle(SHOW, 0, picture)
        if 0 < self.timeout_ms <= time.ticks_diff(time.ticks_ms(), self.heard):
            self.darken()
        if self.queue.pictures or self.timeout_ms:
            self.wake_in(self.queue.wait_ms(1000))

    def wake_in(self, wait_ms: int) -> None:
        """Set the timer."""
        self.timer.init(mode=self.timer.ONE_SHOT, period=max(1, wait_ms), callback=self.wake)

    def wake(self, _timer: object) -> None:
        """Advance, unless that would cut into a command."""
        if self.is_busy:
            self.wake_in(1)
        else:
            self.advance()
