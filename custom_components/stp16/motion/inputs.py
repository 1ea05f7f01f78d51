"""The board's inputs, and keeping the board's own motion lights in step with ours."""

import asyncio
from collections.abc import Callable
from typing import Any

from homeassistant.const import STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..driver._pico.board.commands import DOUBLE_PRESS, LONG_PRESS, OFF, ON, PRESS, READY
from ..driver._pico.inputs.client import InputClient
from ..driver._pico.inputs.setup import InputSetup, StripSetup
from ..driver._planning.kinds import KINDS
from ..driver.animation._overlay import OVERLAY
from ..model.settings import Settings
from .light import MotionLight
from .sensors import is_momentary
from .strips import MotionStrips

PRESSES = {PRESS: "press", DOUBLE_PRESS: "double_press", LONG_PRESS: "long_press"}
# The board cannot see our sensors, so it is told this often that the wait has not begun.
_SYNC_EVERY_S = 2


class Inputs:
    """An input reaches a motion light through its entity, as any other sensor does."""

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
        self._serial: int | None = None
        self._timer: asyncio.Handle | None = None
        self._is_running = False
        client.on_report = self._on_report

    @callback
    def async_configure(self, settings: Settings) -> None:
        """Start, or follow a change of the inputs."""
        self._settings = settings
        self._is_running = bool(KINDS[settings.config.wiring.port].input_pins)
        pins = [one.pin for one in settings.inputs]
        self.is_on = {pin: is_on for pin, is_on in self.is_on.items() if pin in pins}
        if not self._is_running:  # they are simulated
            self.is_on = dict.fromkeys(pins, False) | self.is_on
        self._tell_board()

    @callback
    def async_stop(self, *, keep_working: bool) -> None:
        """Leave the board to work its motion lights alone, or have it drop them."""
        self._tell_board()
        if self._is_running and not keep_working:
            self._client.set_up(InputSetup([], {}))
        self._is_running = False
        if self._timer:
            self._timer.cancel()

    @callback
    def async_lose(self) -> None:
        """Forget the states, as the board is out of reach."""
        if self._is_running:
            self.is_on, self._serial = {}, None

    @callback
    def async_follow(self) -> None:
        """Tell the board of a change, once all that follows from it has been done."""
        if self._is_running and self._settings.inputs:
            self._tell_board_in(0)

    @callback
    def async_take(self, pin: int, event: int) -> None:
        """Pass an event on to its input's entity."""
        if event in (OFF, ON):
            self.is_on[pin] = event == ON
        elif event != READY:
            self.presses[pin] = event
        for one in self._settings.inputs:
            if one.pin == pin:
                self._notify(one.key)
        self.presses.pop(pin, None)

    def _on_report(self, report: dict[str, Any]) -> None:
        for key, (wait_left, end) in report.get("waits", {}).items():
            light = self._strips.lights.get(key.removeprefix(OVERLAY))
            # The board is told of our `keep_on` as a wait, which must not come back as one.
            if wait_left and light and not light.rules.keep_on:
                light.async_take_over(wait_left, end)
        for pin, event in report["events"]:
            self.async_take(pin, event)
        for pin, is_on in report["on"]:
            if is_on != self.is_on.get(pin):
                self.async_take(pin, ON if is_on else OFF)
        self._serial = report["serial"]
        self.async_follow()

    def _tell_board_in(self, seconds: float) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self._hass.loop.call_later(seconds, self._tell_board)

    def _tell_board(self) -> None:
        if not self._is_running:
            return
        inputs = [(one.pin, one.kind.value, one.inverted) for one in self._settings.inputs]
        strips: dict[str, StripSetup] = {}
        states = {}
        for key, light in self._strips.lights.items():
            if setup := self._setup_of(light, strips):
                rules, wait_left = light.rules, light.rules.wait_left(light.now)
                if rules.keep_on and setup.keep_on is None:
                    wait_left = rules.wait_ms
                strips[OVERLAY + key] = setup
                states[OVERLAY + key] = rules.is_dark, wait_left, rules.end
        self._client.set_up(InputSetup(inputs, strips))
        if self._serial is not None and all(map(self._can_hear, self._strips.lights.values())):
            self._client.sync(self._serial, states)
        if any(wait_left for _, wait_left, _ in states.values()):
            self._tell_board_in(_SYNC_EVERY_S)

    def _on_board(self, light: MotionLight) -> dict[str, tuple[er.RegistryEntry, int]]:
        """Return the entity and pin of each of a motion light's references that is an input."""
        registry = er.async_get(self._hass)
        pins = {one.key: one.pin for one in self._settings.inputs}
        return {
            reference: (entity, pins[entity.config_subentry_id])
            for reference in light.config.entities
            if (entity := registry.async_get(reference))
            and not entity.disabled
            and entity.config_subentry_id in pins
        }

    def _can_hear(self, light: MotionLight) -> bool:
        """Tell whether its inputs' entities are there. Until then the board must go on alone."""
        entities = (entity for entity, _ in self._on_board(light).values())
        states = (self._hass.states.get(entity.entity_id) for entity in entities)
        return all(state and state.state != STATE_UNAVAILABLE for state in states)

    def _setup_of(self, light: MotionLight, earlier: dict[str, StripSetup]) -> StripSetup | None:
        """Return what the board needs of a motion light, unless it has none of its inputs."""
        config, rules = light.config, light.rules
        sensors, keep_on = [], None
        for reference, (entity, pin) in self._on_board(light).items():
            if reference == config.keep_on:
                keep_on = pin
            else:
                # At a start, it has no state yet.
                momentary = is_momentary(entity.domain, entity.device_class)
                sensors.append((pin, config.sensors[reference], momentary))
        if not sensors and keep_on is None:
            return None
        return StripSetup(
            light.whole({key: one.move for key, one in earlier.items() if one.enabled}),
            light.sweep,
            light.together_s,
            sensors,
            keep_on,
            rules.enabled,
            rules.wait_ms,
            rules.longest_ms,
        )
