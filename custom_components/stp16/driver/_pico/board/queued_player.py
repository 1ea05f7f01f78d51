"""The player with its queue, its time-out and the inputs. USB and Wi-Fi both use it."""

import time

from .commands import FALLBACK, SETUP, TICK_MS
from .memory import HEAP, QUEUE_MEMORY
from .player import SCHEDULE, SHOW, Player
from .queue import QUEUE, Queue

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .standalone import Standalone


class QueuedPlayer:
    """The player as a host sees it. Its owner calls `advance` again within `wait_ms`.

    A sensor must light its first step within 50 ms. That leaves time for one garbage collection,
    but for no other slow work. So the inputs are read directly after each collection. An input is
    *coming on* while its pin is active, but has not been active for long enough to count. During
    that time, no collection starts, and the queued pictures of a fade wait.
    """

    def __init__(
        self, player: Player, before_show: "Callable[[memoryview], None] | None" = None
    ) -> None:
        """Take a player, and a function that sees each of the host's pictures first."""
        self.player, self.queue = player, Queue(QUEUE_MEMORY)
        # Set once the code for inputs is loaded. It then gets the commands instead of the player.
        self.standalone: Standalone | None = None
        # The lights go dark after so long without a message from the host, unless this is 0.
        self.timeout_s = 0
        self.has_timed_out = False
        self._before_show = before_show
        # Each use of a method as an argument would allocate memory, so the method is stored once.
        self._is_in_a_hurry = self._is_input_coming_on
        self._heard = self._ticked = time.ticks_ms()

    @property
    def picture(self) -> bytes:
        """The picture that the player shows, or nothing."""
        schedule = self.player.schedule
        return bytes(schedule.picture) if self.player.frame is schedule.newer else b""

    def hear(self) -> None:
        """Take note of a message from the host."""
        self._heard, self.has_timed_out = time.ticks_ms(), False

    def handle(self, command: int, number: int, data: memoryview) -> bytes:
        """Carry out a command. The number of QUEUE and of SHOW is the time-out."""
        if command == QUEUE:
            self.timeout_s = number
            if self.queue.add(data):
                # The host's next receipt may allow or end painting because of this picture.
                self._show_what_is_due()
            return b""
        if command == SHOW:
            self.timeout_s = number
            self._show(data)
            return b""
        if command == SCHEDULE:
            self.queue.clear()
        elif command in (SETUP, FALLBACK):
            HEAP.check_soon()  # Several of these come in a row, and each has kilobytes of JSON.
        return (self.standalone or self.player).handle(command, number, data)

    def advance(self) -> "bytes | None":
        """Do what is due. Return a report of the inputs, if one is to be sent."""
        if self.queue.length and not self._is_input_coming_on():
            self._show_what_is_due()
        HEAP.tend(self._is_in_a_hurry)
        self._ticked = now = time.ticks_ms()
        report = None
        if self.standalone and self.standalone.is_sensing:
            report = self.standalone.tick()
        if 0 < 1000 * self.timeout_s <= time.ticks_diff(now, self._heard):
            self.time_out()
        return report

    def wait_ms(self, longest: int) -> int:
        """Return the time until `advance` is due, or `longest` if that is less."""
        if self._is_input_coming_on():
            return 1
        if self.standalone and self.standalone.is_sensing:
            # After a slow request, the inputs are read at once.
            passed_ms = time.ticks_diff(time.ticks_ms(), self._ticked)
            longest = min(longest, TICK_MS, max(0, TICK_MS - passed_ms))
        return self.queue.wait_ms(longest)

    def time_out(self) -> None:
        """Turn every output off because the host is silent. The motion lights go on working."""
        self._heard, self.has_timed_out = time.ticks_ms(), True
        self.queue.clear()
        (self.standalone or self.player).darken()

    def stop(self) -> None:
        """Turn every output off, and release the hardware of the inputs."""
        self.queue.clear()
        if self.standalone:
            self.standalone.stop()
        self.player.darken()

    def _is_input_coming_on(self) -> bool:
        return self.standalone is not None and self.standalone.inputs.is_any_coming_on

    def _show_what_is_due(self) -> None:
        picture = self.queue.take()
        if picture is not None:
            self._show(picture)

    def _show(self, picture: memoryview) -> None:
        if self._before_show:
            self._before_show(picture)
        (self.standalone or self.player).handle(SHOW, 0, picture)
