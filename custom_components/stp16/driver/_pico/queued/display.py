"""Puts codes on the LEDs of a Pico with a queue, which gets a fade up to a second ahead."""

from collections.abc import Sequence

from ...config import ChainConfig
from ...display import Future, Picture
from ...wires import Wires
from ..board.queue import QUEUE
from ..display import PicoDisplay
from ..messages import Reply
from .port import QueuedPort
from .sender import Sender, at_once

# The longest time to spend on pictures in one go. While a command awaits its answer, this is also
# how often more pictures are sent.
_FEED_S = 0.02


class QueuedDisplay(PicoDisplay):
    """The display of a Pico with a queue. In a fade, only a command waits for its answer."""

    _port: QueuedPort

    def __init__(self, config: ChainConfig, wires: Wires) -> None:
        super().__init__(config, wires)
        self._future: Future | None = None
        # Set while the board's queue follows the future.
        self._sender: Sender | None = None
        self._is_moving = False
        # The picture that the board has for a power cut, and the settings that it was made from.
        self._kept: bytes | None = None
        self._kept_for: ChainConfig | None = None

    def configure(self, config: ChainConfig) -> None:
        """Take new settings, for the next `show`."""
        super().configure(config)
        self._port.configure(config)

    def expect(self, future: Future) -> None:
        """Have the next `show` replace what is queued."""
        self._future, self._sender = future, None

    def compose(self, codes: Sequence[int], *, moving: bool = False) -> Picture:
        """Return codes as a picture."""
        self._is_moving = moving
        return super().compose(codes)

    def show(self, picture: Picture) -> None:
        """Send a picture and those that follow it, unless the board has them already."""
        codes = list(picture.codes)
        self._port.expect_load(sum(codes))
        if not self._is_moving:
            # This also ends each fade, so its last picture does not depend on the board's clock.
            self._sender = None
            if (codes, self._timeout_s) != self._sent:
                self._replace(at_once(self._encode(codes)))
                self._sent = codes, self._timeout_s
        elif self._sender:
            self._port.collect(0)
            self._feed()
        elif future := self._future:
            self._sent = None
            self._sender = Sender(
                self._port, lambda time: self._encode(future.codes(time)), future.moves
            )
            self._replace(self._sender.start(self._encode(codes), self._port.clock.now()))
        self.codes = codes
        self._keep()

    def hold(self, codes: Sequence[int]) -> None:
        """Leave the codes playing. With nothing lit, end a player that has nothing to keep."""
        if any(codes) or self._port.has_memory:
            self.show(self.compose(codes))
        else:
            self.darken()

    def darken(self) -> None:
        """Turn every output off, also after a power cut."""
        self._port.quit()

    def watch(self, *, at_once: bool = False) -> bool:
        """Poll the player, and read back the link."""
        if at_once or not self._sender:
            return super().watch(at_once=at_once)
        self._port.play_later(self._watching_shift(), self._judge_link)
        self._port.poll_health()
        return True

    def _replace(self, data: bytes) -> None:
        """Return once the board shows the first of these pictures."""
        replies: list[Reply] = []
        self._port.request(QUEUE, self._timeout_s, data, replies.append)
        while not replies:
            self._feed()
            self._port.collect(_FEED_S)

    def _feed(self) -> None:
        """Send what the queue lacks. A host that cannot keep up must still take commands."""
        port, sender, end = self._port, self._sender, self._port.clock.now() + _FEED_S
        while sender and port.clock.now() < end and not port.is_congested:
            if not (data := sender.more(port.clock.now())):
                return
            # One answer at a time is enough to follow the board's clock.
            on_reply = None if port.awaits_answer else lambda _: None
            port.request(QUEUE, self._timeout_s, data, on_reply)

    def _keep(self) -> None:
        config, picture = self._config, b""
        if config is self._kept_for:
            return
        if config.power_on is not None:
            lights = config.power_on or [0.0] * config.outputs
            picture = self._encode(self._plan.codes(lights, config.limit)[0])
        if picture != self._kept:
            self._port.keep(picture)
        self._kept, self._kept_for = picture, config
