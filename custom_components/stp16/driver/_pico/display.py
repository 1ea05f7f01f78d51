"""Puts codes on the LEDs of a Pico, which is sent only the changes."""

from collections.abc import Sequence
from typing import Any, cast

from .. import waveform
from ..config import ChainConfig
from ..dimming import Dimming
from ..display import Display, Picture
from ..wires import Wires
from .frames.planner import PicoPlan
from .port import PlayerPort

# If the lights must not outlast the host, the player goes dark after this long without a request.
# That leaves time to replace a worker or to connect again.
_HOST_TIMEOUT_S = 30


class PicoDisplay(Display):
    """The display of a Pico. Its `frame` stays None, because the board does the refreshing."""

    def __init__(self, config: ChainConfig, wires: Wires) -> None:
        super().__init__(config, wires)
        self._port = cast("PlayerPort", wires.port)
        self._sent: tuple[list[int], int] | None = None

    def begin(self, codes: Sequence[int]) -> None:
        """Show the first frame, in place of any that a former worker left running."""
        self._port.schedule(cast("PicoPlan", self._plan).schedule)
        self.show(self.compose(codes))

    def compose(self, codes: Sequence[int], *, moving: bool = False) -> Picture:  # noqa: ARG002
        """Return codes as a picture."""
        return Picture(codes, b"", 0, None)

    def show(self, picture: Picture) -> None:
        """Send a picture, unless the player has it."""
        codes = list(picture.codes)
        timeout_s = self._timeout_s
        if (codes, timeout_s) == self._sent:
            self._port.settle()
            return
        self._port.expect_load(sum(codes))
        # In a fade, the next picture is worked out while the line carries this one.
        send = self._port.post if picture.passing else self._port.show
        send(self._encode(codes), timeout_s)
        self.codes, self._sent = codes, (codes, timeout_s)

    def hold(self, codes: Sequence[int]) -> None:
        """Leave the codes playing. With nothing lit, end the player."""
        if any(codes):
            self.show(self.compose(codes))
        else:
            self._port.quit()

    def watch(self, *, at_once: bool = False) -> bool:  # noqa: ARG002
        """Poll the player, and read back the link. Each frame repairs the chips' latches."""
        self._judge_link(self._wires.play(self._watching_shift()))
        self._port.poll_health()
        return True

    def statistics(self) -> dict[str, Any]:
        """Return the figures of the board and its link."""
        return self._port.statistics()

    @property
    def _timeout_s(self) -> int:
        return 0 if self._config.hold else _HOST_TIMEOUT_S

    def _encode(self, codes: Sequence[int]) -> bytes:
        return cast("PicoPlan", self._plan).encode(codes)

    def _watching_shift(self) -> bytes:
        states = self._marked_shift(bytes(self._config.outputs))
        return waveform.enabled(states) if self._config.dimming is Dimming.NONE else states
