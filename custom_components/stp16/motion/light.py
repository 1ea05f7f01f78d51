"""The motion light of one strip: joins its settings, its sensors and the machine that decides."""

from collections.abc import Callable, Sequence
from typing import Any

from homeassistant.core import Context, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..control.command import Command
from ..control.controller import Controller
from ..driver._inputs.client import InputClient
from ..driver._inputs.setup import MotionStyle, StripSetup
from ..driver._pico.board.motion import (
    CHOSEN_LEVEL,
    MOTION_LEVEL,
    STRIP_IS_OFF,
    TURN_ON,
    WALL_LEVEL,
)
from ..driver._pico.board.strip import name_of_pin
from ..driver.animation import Move, Sweep
from ..driver.animation._overlay import brightest
from ..driver.clock import Clock
from ..driver.dimming import Dimming
from ..model.motion import MotionConfig, MotionState
from ..model.settings import Settings
from .darkness import Darkness
from .deciders import BoardDecider, Decider, Decision, HostDecider
from .sensors import Action, Sensors, is_momentary

# A night light is assumed to add at most this much to a reading, so that it cannot hide the day.
_NIGHT_LIGHT_LUX = 100
_LONGEST_JOINT_FADE_S = 1


def now_ms() -> int:
    """Return the time of the clock that the worker also uses."""
    return round(1000 * Clock().now())


class MotionLight:
    """The motion light of one strip. It is a layer of its own, above the strip's light entity."""

    config: MotionConfig
    _settings: Settings

    def __init__(  # noqa: PLR0913, PLR0917
        self,
        hass: HomeAssistant,
        key: str,
        controller: Controller,
        client: InputClient,
        stored: MotionState,
        on_update: Callable[[MotionLight], None],
    ) -> None:
        """Take the key of the strip. Nothing runs before `async_configure`."""
        self.key = key
        self.sensors = Sensors(hass, stored, self._on_sensors)
        # The context of whatever last changed the light.
        self.context = Context()
        self._hass = hass
        self._controller = controller
        self._client = client
        self._state = stored
        self._on_update = on_update
        self._darkness = Darkness(
            hass, stored.own_reading, now_ms, self._other_lights_explain, self._tell
        )
        # None before the start and after the stop.
        self._decider: Decider | None = None
        self._setup: StripSetup | None = None
        self._decision: Decision | None = None
        # The pin of each entity that is an input of the board, by its reference.
        self._pins: dict[str, int] = {}
        self._command_context: Context | None = None

    @property
    def is_lit(self) -> bool | None:
        """Whether the motion light is lit. It is None until a board has reported that."""
        return self._decision.is_lit if self._decision else None

    @property
    def brightness(self) -> int:
        """The brightness from 1 to 255 that the light has, or would have if it came on."""
        if self.is_lit and self._settings.config.dimming is Dimming.SHARED:
            for state in self._controller.confirmed.values():
                if state.on:
                    return state.brightness
        return self._brightness_at(self._decision.level if self._decision else MOTION_LEVEL)

    @property
    def move_on_board(self) -> Move | None:
        """The end state of the light if the board decides it. The controller has the others."""
        if not (self._pins and self._setup and self._decision and self._decision.is_lit):
            return None
        return self._setup.style.move(self._decision.level)

    @property
    def state(self) -> MotionState:
        """What the settings' entities show, and what is stored."""
        state = self._state._replace(
            is_night=self.sensors.is_night,
            is_kept_on=self.sensors.is_kept_on,
            own_reading=self._darkness.own_reading,
        )
        return self._decider.with_running_wait(state) if self._decider else state

    @callback
    def async_configure(
        self, settings: Settings, config: MotionConfig, *, board_can_decide: bool
    ) -> None:
        """Start, or take new settings. Call `async_refresh` once every strip has its settings."""
        self._settings, self.config = settings, config
        self._pins = self._find_pins() if board_can_decide else {}
        self.sensors.async_follow(config, self._pins)
        self._darkness.entity_id = self.sensors.entity_ids.get(config.light_sensor or "")
        if self._decider and isinstance(self._decider, BoardDecider) != bool(self._pins):
            self._state = self.state
            self._decider.async_remove()
            self._decider = None
        if not self._decider:
            self._decider, self._setup = self._make_decider(), None
        self._configure_decider()

    @callback
    def async_refresh(self) -> None:
        """Bring the decider's settings and facts up to date."""
        self._on_sensors([])

    @callback
    def async_set(self, **changes: Any) -> None:
        """Take a new value from the switch or from a number. It applies at once."""
        self._state = self._state._replace(**changes)
        self.async_refresh()

    async def async_turn_on(self, brightness: int | None, context: Context | None) -> None:
        """Light the stairs for one wait, or only change the brightness if they are lit."""
        self._command_context = context
        if brightness:
            self.async_set(chosen_brightness=brightness)
        await self.async_command((TURN_ON, bool(brightness)), context)

    async def async_command(self, action: Action, context: Context | None) -> None:
        """Give the rules an action of a call, and return once the state is up to date."""
        if not self._decider:
            return
        self._command_context = context
        try:
            await self._decider.async_command(self._facts(), action)
        finally:
            self._command_context = None

    @callback
    def async_tell(self, action: Action) -> None:
        """Give the rules an action, without waiting for their decision."""
        self._tell([action])

    @callback
    def async_take_report(self, report: Sequence[Any] | None) -> None:
        """Take this strip's part of a report. None means that the board is out of reach.

        Call `async_answer_report` once every strip has its part.
        """
        if isinstance(self._decider, BoardDecider):
            self._state = self.state
            self._decider.async_take_report(report)
            self._on_decision()

    @callback
    def async_answer_report(self) -> None:
        """Give the board the facts. If it has restarted under lit stairs, light them again."""
        if isinstance(self._decider, BoardDecider) and self._decision:
            state, has_restarted = self._state, self._decision.ignored is None
            was_lit = state.enabled and state.until is not None and state.until > dt_util.utcnow()
            self._tell([(TURN_ON, False)] if has_restarted and was_lit else [])

    @callback
    def async_disable(self) -> None:
        """Turn the switch off and start again dark, because the worker has dropped all lights."""
        self._state = self._state._replace(enabled=False, until=None)
        if isinstance(self._decider, HostDecider):
            self._decider.async_stop()
            self._decider, self._setup = self._make_decider(), None
        self.async_refresh()

    @callback
    def async_stop(self, *, remove: bool = False) -> None:
        """Stop. Unless the motion light is removed, the LEDs stay as they are."""
        self._state, decider, self._decider = self.state, self._decider, None
        self.sensors.async_stop()
        self._darkness.async_stop()
        if decider and remove:
            decider.async_remove()
        elif decider:
            decider.async_stop()

    def _make_decider(self) -> Decider:
        if self._pins:
            return BoardDecider(self.key, self._client)
        decider = HostDecider(self._hass, self.key, self._controller, now_ms, self._on_decision)
        decider.async_resume(self._make_setup(), self._state)
        return decider

    def _configure_decider(self) -> None:
        if self._decider and (setup := self._make_setup()) != self._setup:
            self._setup, self.context = setup, self._command_context or Context()
            self._decider.async_configure(setup)

    def _on_sensors(self, actions: Sequence[Action]) -> None:
        if self._decider:
            self._configure_decider()
            self._tell(actions)

    def _tell(self, actions: Sequence[Action] = ()) -> None:
        # A reading cannot be judged before it is known whether the stairs are lit.
        if self._decider and self._decider.decision:
            self._decider.async_tell(self._facts(), actions)
        self._on_update(self)

    def _facts(self) -> dict[str, Any]:
        self._darkness.async_judge(self.sensors.light_sensor, self.config.dark_below)
        return {
            "is_dark": self._darkness.is_dark,
            "is_strip_on": self._controller.requested(self.key, None).on,
            "sensors": self.sensors.facts(),
            "ignored": self._state.ignored,
        }

    def _on_decision(self) -> None:
        """Follow a decision, which may be the same as before."""
        old, new = self._decision, self._decider.decision if self._decider else None
        self._decision = new
        was_lit, is_lit = bool(old and old.is_lit), bool(new and new.is_lit)
        cause = self._reference_of(new.cause) if old and new and is_lit != was_lit else None
        if new != old:
            state = self._hass.states.get(self.sensors.entity_ids.get(cause or "") or "")
            self.context = state.context if state else self._command_context or Context()
        if new and new.ignored is not None:
            self._state = self._state._replace(ignored=tuple(new.ignored))
        if is_lit and not was_lit:
            self._darkness.async_note_lit(by_motion=cause in self.config.sensors)
        elif was_lit and not is_lit:
            self._darkness.async_note_unlit(self._settings.lights[self.key].sweep_s)
        self._on_update(self)
        if new and new.must_turn_strip_off:
            self._turn_strip_off()

    def _turn_strip_off(self) -> None:
        """Turn the strip's own light off for a wall switch, and tell the rules that it is off."""
        off = {self.key: Command(on=False, fade_s=0)}
        done = self._controller.async_request(off, Context(parent_id=self.context.id))
        # If the command fails, the board does not get the action either, and so asks again.
        done.add_done_callback(lambda future: future.exception())
        self._controller.async_flush()
        self._tell([(STRIP_IS_OFF,)])

    def _reference_of(self, name: str | None) -> str | None:
        """Return the reference of the entity that the rules know by this name."""
        references = {name_of_pin(pin): reference for reference, pin in self._pins.items()}
        return references.get(name or "", name)

    def _find_pins(self) -> dict[str, int]:
        registry = er.async_get(self._hass)
        pins = {board_input.key: board_input.pin for board_input in self._settings.inputs}
        return {
            reference: pins[entity.config_subentry_id]
            for reference in self.config.controls
            if (entity := registry.async_get(reference))
            and not entity.disabled
            and entity.config_subentry_id in pins
        }

    def _make_setup(self) -> StripSetup:
        config, state, pins = self.config, self._state, self._pins
        registry = er.async_get(self._hass)
        return StripSetup(
            self._make_style(),
            enabled=state.enabled,
            wait_ms=round(1000 * state.wait),
            longest_ms=round(60_000 * config.longest_motion),
            sensors=[
                (pins[reference], role, is_momentary(entity.domain, entity.device_class))
                for reference, role in config.sensors.items()
                if reference in pins and (entity := registry.async_get(reference))
            ],
            keep_on=pins.get(config.keep_on or ""),
            wall_switches=[pins[switch] for switch in config.wall_switches if switch in pins],
            night_light=self._night_light_shares() if pins else (),
        )

    def _make_style(self) -> MotionStyle:
        settings = self._settings
        levels = (MOTION_LEVEL, WALL_LEVEL, CHOSEN_LEVEL)
        lights = [settings.curve.light(self._brightness_at(level)) for level in levels]
        layout, sweep_s = settings.layouts[self.key], settings.lights[self.key].sweep_s
        if settings.config.dimming is not Dimming.PER_OUTPUT:
            # The steps cannot fade one by one, so they switch.
            return MotionStyle(layout, lights, Sweep(duration_s=sweep_s, fade_s=0), 0)
        together_s = min(sweep_s, _LONGEST_JOINT_FADE_S)
        return MotionStyle(layout, lights, Sweep(duration_s=sweep_s), together_s)

    def _brightness_at(self, level: int) -> int:
        state = self._state
        if level == CHOSEN_LEVEL:
            return self._settings.shown(state.chosen_brightness)
        is_dimmed = level == MOTION_LEVEL and self.sensors.is_night
        percent = state.night_brightness if is_dimmed else state.brightness
        return self._settings.shown(round(255 * percent / 100))

    def _night_light_shares(self) -> list[float]:
        """Return the share of full light that the night light gives each step."""
        settings = self._settings
        if not (night := settings.lights[self.key].night):
            return []
        move = settings.move(night.key, self._controller.confirmed[night.key])
        shares = brightest([move], settings.config.outputs)
        return [shares[output] for output in settings.layouts[self.key].outputs]

    def _other_lights_explain(self, lux: float) -> bool:
        """Tell whether the strip's own light or its night light can have caused a reading."""
        shows, night = self._controller.shows, self._settings.lights[self.key].night
        is_glow = night and shows(night.key) and lux < self.config.dark_below + _NIGHT_LIGHT_LUX
        return bool(is_glow) or shows(self.key)
