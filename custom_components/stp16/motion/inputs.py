"""The states of a Pico's inputs, as the board reports them to their entities."""

from collections.abc import Callable
from typing import Any

from homeassistant.core import HomeAssistant, callback

from ..driver._inputs.client import InputClient
from ..driver._inputs.setup import InputSetup
from ..driver._pico.board.commands import OFF, ON, READY
from ..driver._planning.kinds import KINDS
from ..model.settings import Settings
from .light import now_ms
from .strips import MotionStrips

# If Home Assistant was too busy to read a report for this long, the report's events are dropped.
# A press that acts many seconds later would surprise whoever made it.
_STALE_MS = 2000


class Inputs:
    """The inputs of one chain. On the simulator, an action sets them instead of a board."""

    _settings: Settings

    def __init__(
        self,
        hass: HomeAssistant,
        client: InputClient,
        strips: MotionStrips,
        notify: Callable[[str], None],
    ) -> None:
        # By pin: the state of each input that is known, and the press that is being reported.
        self.is_on: dict[int, bool] = {}
        self.presses: dict[int, int] = {}
        self._hass = hass
        self._client = client
        self._strips = strips
        self._notify = notify
        self._has_board = False
        # The latest report, until its states and decisions have been taken.
        self._pending_report: dict[str, Any] | None = None
        client.on_report = self._on_report

    @callback
    def async_configure(self, settings: Settings) -> None:
        """Start, or follow a change of the inputs."""
        self._settings, inputs = settings, settings.inputs
        self._has_board = bool(KINDS[settings.config.wiring.port].input_pins)
        pins = [entry.pin for entry in inputs]
        self.is_on = {pin: is_on for pin, is_on in self.is_on.items() if pin in pins}
        if self._has_board:
            self._client.set_inputs([(item.pin, item.kind.value, item.inverted) for item in inputs])
        else:
            self.is_on = dict.fromkeys(pins, False) | self.is_on

    @callback
    def async_stop(self, *, keep_working: bool) -> None:
        """Leave the board to run its motion lights alone, or have it forget them."""
        self._pending_report = None
        if self._has_board and not keep_working:
            self._client.set_up(InputSetup([], {}))

    @callback
    def async_lose(self) -> None:
        """Forget all that the board has reported, because it is out of reach."""
        if self._has_board:
            self.is_on, self._pending_report = {}, None
            self._strips.async_take_report(None)

    @callback
    def async_take(self, pin: int, event: int) -> None:
        """Pass an event on to the entity of its input."""
        if event in (OFF, ON):
            self.is_on[pin] = event == ON
        elif event != READY:
            self.presses[pin] = event
        for board_input in self._settings.inputs:
            if board_input.pin == pin:
                self._notify(board_input.key)
        self.presses.pop(pin, None)

    def _on_report(self, report: dict[str, Any]) -> None:
        self._pending_report = report
        if now_ms() - 1000 * report["time"] > _STALE_MS:
            # More stale reports may follow in this turn of the loop. Only the last one counts.
            self._hass.loop.call_soon(self._take_states)
            return
        for pin, event in report["events"]:
            self.async_take(pin, event)
        self._take_states()

    def _take_states(self) -> None:
        report, self._pending_report = self._pending_report, None
        if not report:
            return
        for pin, is_on in report["on"]:
            if is_on != self.is_on.get(pin):
                self.async_take(pin, ON if is_on else OFF)
        self._strips.async_take_report(report)
