"""Foresees the reload with which Home Assistant adds a re-enabled entity.

Nobody asked for that reload, so it must not touch the lights. Home Assistant does not say why it
reloads an entry, but does so a fixed time after the last entity of any entry was enabled.
"""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from homeassistant.config_entries import RELOAD_AFTER_UPDATE_DELAY
from homeassistant.core import CALLBACK_TYPE, Event, HassJob, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_call_later


class EntityReload:
    """Knows when such a reload is due for one entry. It outlasts the user's own reloads."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self._hass = hass
        self._entry_id = entry_id
        self._pending = False
        self._cancel_countdown: CALLBACK_TYPE | None = None
        self._unsubscribe = hass.bus.async_listen(
            er.EVENT_ENTITY_REGISTRY_UPDATED, self._on_switch, _is_switched
        )

    @callback
    def async_close(self) -> None:
        """Stop listening."""
        self._unsubscribe()
        self._end_countdown()

    @callback
    def async_claim(self) -> bool:
        """Tell whether a reload that begins now is that one. An earlier one is the user's."""
        if self._cancel_countdown or not self._pending:
            return False
        self._pending = False
        return True

    @callback
    def _on_switch(self, event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        entity = er.async_get(self._hass).async_get(event.data["entity_id"])
        if not entity or entity.disabled:
            return
        if self._pending or entity.config_entry_id == self._entry_id:
            self._pending = True
            self._end_countdown()
            job = HassJob(self._end_countdown, cancel_on_shutdown=True)
            self._cancel_countdown = async_call_later(
                self._hass, RELOAD_AFTER_UPDATE_DELAY - 1, job
            )

    @callback
    def _end_countdown(self, _now: datetime | None = None) -> None:
        if self._cancel_countdown:
            self._cancel_countdown()
            self._cancel_countdown = None


@callback
def _is_switched(update: Mapping[str, Any]) -> bool:
    """Tell whether an entity was enabled or disabled, other than along with its entry."""
    changes = update.get("changes", {})
    by_entry = er.RegistryEntryDisabler.CONFIG_ENTRY
    return "disabled_by" in changes and changes["disabled_by"] is not by_entry
