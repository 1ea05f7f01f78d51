"""The motion lights of one chain, as its strips are added, changed and removed."""

from collections.abc import Callable, Container, Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CALLBACK_TYPE, CoreState, Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..control.controller import Controller
from ..driver._inputs.client import InputClient
from ..driver._planning.kinds import KINDS
from ..driver.animation import Move
from ..driver.dimming import Dimming
from ..errors import escape_markdown
from ..health.repair_issues import Repair, async_clear_repairs, async_raise_repair
from ..model.motion import MotionState
from ..model.names import subentry_name
from ..model.settings import Settings
from .light import MotionLight


class MotionStrips:
    """The motion lights of all the strips that have sensors or wall switches."""

    _settings: Settings

    def __init__(  # noqa: PLR0913
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        controller: Controller,
        client: InputClient,
        stored: Mapping[str, MotionState],
        *,
        on_change: Callable[[], None],
        on_unsaved: Callable[[], None],
    ) -> None:
        """Take what was stored for each strip. Nothing runs before `async_configure`.

        `on_change` is called when something changes that an entity shows, and `on_unsaved` when
        something changes that is worth saving.
        """
        self.lights: dict[str, MotionLight] = {}
        self._hass = hass
        self._entry = entry
        self._controller = controller
        self._client = client
        self._stored = dict(stored)
        self._on_change = on_change
        self._on_unsaved = on_unsaved
        self._subscriptions: list[CALLBACK_TYPE] = []
        # After a failed update, a Pico W can run an earlier program, which reports no decisions.
        self._is_program_outdated = False
        # For each strip: what its entities last showed, and what was last worth saving.
        self._shown: dict[str, object] = {}
        self._saved: dict[str, MotionState] = {}
        self._strips_with_missing: list[str] | None = None

    @property
    def states(self) -> dict[str, MotionState]:
        """What to store."""
        return {key: light.state for key, light in self.lights.items()}

    @property
    def moves_on_board(self) -> dict[str, Move]:
        """The end state of each lit motion light that the board decides."""
        return {key: move for key, light in self.lights.items() if (move := light.move_on_board)}

    @callback
    def async_configure(self, settings: Settings) -> None:
        """Start, or follow a change of the strips."""
        self._settings = settings
        wanted = {strip.key: strip.motion for strip in settings.strips if strip.motion}
        for key in self.lights.keys() - wanted.keys():
            self.lights.pop(key).async_stop(remove=True)
            self._on_unsaved()
        has_pins = bool(KINDS[settings.config.wiring.port].input_pins)
        board_can_decide = has_pins and not self._is_program_outdated
        for key, config in wanted.items():
            if not (light := self.lights.get(key)):
                stored = self._stored.pop(key, MotionState())
                light = MotionLight(
                    self._hass, key, self._controller, self._client, stored, self._on_update
                )
            light.async_configure(settings, config, board_can_decide=board_can_decide)
            self.lights[key] = light
        # A light sensor is judged only now, when it is known which of its strips give light.
        for light in self.lights.values():
            light.async_refresh()
        if wanted and not self._subscriptions:
            bus = self._hass.bus
            self._subscriptions = [
                bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, self._on_registry),
                bus.async_listen(EVENT_HOMEASSISTANT_STARTED, self._report_missing),
            ]
        self._report_missing()

    @callback
    def async_stop(self) -> None:
        """Stop, and leave the LEDs as they are."""
        for light in self.lights.values():
            light.async_stop()
        while self._subscriptions:
            self._subscriptions.pop()()

    @callback
    def async_follow_lights(self, changed: Container[str]) -> None:
        """Take note that these light entities have changed."""
        for key, light in self.lights.items():
            strip = self._settings.lights[key]
            is_night_light = strip.night and strip.night.key in changed
            shares_brightness = light.is_lit and self._settings.config.dimming is Dimming.SHARED
            if key in changed or is_night_light or shares_brightness:
                light.async_refresh()

    @callback
    def async_take_report(self, report: Mapping[str, Any] | None) -> None:
        """Take the decisions in a report. None means that the board is out of reach."""
        if not self._subscriptions:
            return
        if report:
            is_outdated = "strips" not in report
            if is_outdated != self._is_program_outdated:
                self._is_program_outdated = is_outdated
                self.async_configure(self._settings)
        decisions = report.get("strips", {}) if report else {}
        for key, light in self.lights.items():
            light.async_take_report(decisions.get(key))
        for light in self.lights.values():
            light.async_answer_report()

    @callback
    def _on_registry(self, event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        """Find the entities again if one of them has been renamed, disabled or deleted."""
        entry = er.async_get(self._hass).async_get(event.data["entity_id"])
        names = {event.data["entity_id"], entry.id if entry else ""}
        for light in self.lights.values():
            entity_ids = light.sensors.entity_ids
            if not names.isdisjoint([*entity_ids, *entity_ids.values()]):
                self.async_configure(self._settings)
                return

    def _on_update(self, light: MotionLight) -> None:
        state = light.state
        shown = light.is_lit, light.brightness, state.settings
        if shown != self._shown.get(light.key):
            self._shown[light.key] = shown
            self._on_change()
        if not state.is_nearly(self._saved.get(light.key)):
            self._saved[light.key] = state
            self._on_unsaved()
        self._report_missing()

    @callback
    def _report_missing(self, _event: object = None) -> None:
        # While Home Assistant starts, an entity that is not in the registry may still appear.
        if self._hass.state is not CoreState.running:
            return
        keys = [key for key, light in self.lights.items() if light.sensors.has_missing]
        if keys == self._strips_with_missing:
            return
        self._strips_with_missing = keys
        if keys:
            names = (subentry_name(self._hass, self._entry, key) for key in keys)
            strips = "\n".join(f"- {escape_markdown(name)}" for name in names)
            async_raise_repair(self._hass, self._entry, Repair.MISSING_SENSOR, strips=strips)
        else:
            async_clear_repairs(self._hass, self._entry.entry_id, [Repair.MISSING_SENSOR])
