"""The motion lights of one chain, as its strips come and go."""

from collections.abc import Callable, Mapping

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CALLBACK_TYPE, CoreState, Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..control.controller import Controller
from ..driver.animation._overlay import OVERLAY
from ..errors import escape_markdown
from ..health.repair_issues import Repair, async_clear_repairs, async_raise_repair
from ..model.motion import MotionState
from ..model.settings import Settings
from .light import MotionLight
from .sensors import Sensors


class MotionStrips:
    """Gives each strip that has sensors its motion light."""

    _settings: Settings

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        controller: Controller,
        stored: Mapping[str, MotionState],
        on_change: Callable[[], None],
    ) -> None:
        """Take what was stored of each strip. Nothing runs before `async_configure`."""
        self.lights: dict[str, MotionLight] = {}
        self.sensors: dict[str, Sensors] = {}
        self._hass = hass
        self._entry = entry
        self._controller = controller
        self._stored = dict(stored)
        self._on_change = on_change
        self._subscriptions: list[CALLBACK_TYPE] = []
        self._missing: list[str] | None = None

    @property
    def states(self) -> dict[str, MotionState]:
        """What to store."""
        return {key: light.state for key, light in self.lights.items()}

    @callback
    def async_configure(self, settings: Settings) -> None:
        """Start, or follow a change of the strips."""
        self._settings = settings
        wanted = {strip.key: strip.motion for strip in settings.strips if strip.motion}
        for key in self.lights.keys() - wanted.keys():
            self.lights.pop(key).async_stop()
            self.sensors.pop(key).async_stop()
            self._controller.async_overlay(OVERLAY + key, None)
        for key, config in wanted.items():
            if not (light := self.lights.get(key)):
                stored = self._stored.pop(key, MotionState())
                light = MotionLight(self._hass, key, self._controller, stored, self._on_light)
            light.async_configure(settings, config)
            self.lights[key] = light
            self.sensors.setdefault(key, Sensors(self._hass, light)).async_follow()
        if wanted and not self._subscriptions:
            self._subscriptions = [
                self._hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, self._on_registry),
                self._hass.bus.async_listen(EVENT_HOMEASSISTANT_STARTED, self._on_light),
            ]
        self._report_missing()

    @callback
    def async_stop(self) -> None:
        """Stop, and leave the lights as they are."""
        for key, light in self.lights.items():
            light.async_stop()
            self.sensors[key].async_stop()
        while self._subscriptions:
            self._subscriptions.pop()()

    @callback
    def _on_registry(self, event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        entry = er.async_get(self._hass).async_get(event.data["entity_id"])
        for sensors in self.sensors.values():
            followed = {*sensors.entity_ids, *sensors.entity_ids.values()}
            if event.data["entity_id"] in followed or (entry and entry.id in followed):
                sensors.async_follow()

    @callback
    def _on_light(self, _event: object = None) -> None:
        self._report_missing()
        self._on_change()

    def _report_missing(self) -> None:
        # Until then, an entity that is not in the registry may have yet to be set up.
        if self._hass.state is not CoreState.running:
            return
        names = [
            f"- {escape_markdown(str(strip.name))}"
            for strip in self._settings.strips
            if strip.key in self.sensors and self.sensors[strip.key].has_missing
        ]
        if names == self._missing:
            return
        self._missing = names
        if names:
            strips = "\n".join(names)
            async_raise_repair(self._hass, self._entry, Repair.MISSING_SENSOR, strips=strips)
        else:
            async_clear_repairs(self._hass, self._entry.entry_id, [Repair.MISSING_SENSOR])
