"""The base of the ports whose player has a queue: ser2net and Wi-Fi."""

from abc import abstractmethod
from collections.abc import Callable

from ...clock import Clock
from ...config import ChainConfig
from ...wiring import Wiring
from ..frames import records
from ..messages import Opcode, Reply
from ..port import PlayerPort
from .clock_sync import ClockSync


class QueuedPort(PlayerPort):
    """A port to a player with a queue. A subclass carries requests, and updates `sync`."""

    # Whether the program is in flash, so that it keeps running when dark and saves pictures.
    has_memory = False
    # Whether the link is stop-and-wait: one message for each round trip.
    takes_turns = False

    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        super().__init__(wiring, clock)
        self.clock = clock
        self.sync = ClockSync()

    @property
    def awaits_answer(self) -> bool:
        """Whether any request has yet to be answered."""
        return False

    @property
    def is_congested(self) -> bool:
        """Whether more data would only wait, and hold up the next command."""
        return False

    @abstractmethod
    def request(
        self, command: int, number: int, data: bytes, on_reply: Callable[[Reply], object] | None
    ) -> None:
        """Send a request. This or `collect` hands over its answer, if one is wanted."""

    def collect(self, seconds: float) -> None:
        """Hand over the answers that have come, and wait at most this long for the first."""

    def play_later(self, states: bytes, on_samples: Callable[[bytes], object]) -> None:
        """Have a waveform played between two frames, without waiting for it."""
        translated = records.translate(states, self._wiring.speed_hz)
        self.request(
            Opcode.PLAY,
            len(translated.sampled),
            translated.records,
            lambda reply: on_samples(translated.samples(reply.result)),
        )

    def configure(self, config: ChainConfig) -> None:
        """Take the settings that can change while a chain runs."""

    def keep(self, picture: bytes) -> None:
        """Set the picture for after a power cut. If it is empty, the board shows its last one."""
