"""A Pico behind ser2net, whose player has the queue."""

from collections.abc import Callable
from typing import Any, cast

from ..board.queue import QUEUE
from ..messages import Opcode, Reply
from ..queued.port import QueuedPort
from .usb import SerialPort


class Ser2netPort(SerialPort, QueuedPort):
    """The port to ser2net. Requests take turns, because a damaged request must be sent again."""

    takes_turns = True

    def request(
        self, command: int, number: int, data: bytes, on_reply: Callable[[Reply], object] | None
    ) -> None:
        """Send a request, and hand over its answer."""
        sent = self.clock.now()
        reply = self._ask(cast("Opcode", command), number, data)
        if command == QUEUE:
            self.sync.hear(int.from_bytes(reply.result, "little"), sent, self.clock.now())
        if on_reply:
            on_reply(reply)

    def statistics(self) -> dict[str, Any]:
        """Return the board's figures, and its id, since many addresses can lead to one board."""
        return super().statistics() | {"board": self.board}
