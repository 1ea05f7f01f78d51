"""Recognises the reload with which Home Assistant adds an entity that the user has enabled.

The user did not ask for that reload, so it must not change the lights. Home Assistant does not
say why it reloads an entry. It only promises to wait for a while, and it waits longer when the
entities of other integrations are enabled. So the exact time of the reload is not predicted here.
A reload that comes before the shortest wait is over is taken to be the user's. The first reload
after that wait is taken to be Home Assistant's, however late it comes.
"""

from collections.abc import Mapping
from datetime import datetime
from enum import Enum, auto
from typing import Any

from homeassistant.config_entries import RELOAD_AFTER_UPDATE_DELAY
from homeassistant.core import CALLBACK_TYPE, Event, HassJob, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_call_later

# Our timer starts a moment after Home Assistant's, and must end before it.
_SHORTEST_WAIT_S = RELOAD_AFTER_UPDATE_DELAY - 1


class _State(Enum):
    """The stages of waiting for Home Assistant's reload."""

    NOT_EXPECTED = auto()
    # An entity has been enabled, but Home Assistant does not reload so soon.
    TOO_EARLY = auto()
    EXPECTED = auto()


class EntityReload:
    """A watcher that tells whether a reload of one entry is only meant to add an entity."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self._hass = hass
        self._entry_id = entry_id
        self._state = _State.NOT_EXPECTED
        self._cancel_timer: CALLBACK_TYPE = lambda: None
        self._unsubscribe = hass.bus.async_listen(
            er.EVENT_ENTITY_REGISTRY_UPDATED, self._on_enabled, self._is_our_entity_enabled
        )

    @callback
    def async_close(self) -> None:
        """Stop listening."""
        self._unsubscribe()
        self._cancel_timer()

    @callback
    def async_claim(self) -> bool:
        """Return whether the reload that begins now is the expected reload. If so, stop waiting."""
        if self._state is not _State.EXPECTED:
            return False
        self._state = _State.NOT_EXPECTED
        return True

    @callback
    def _is_our_entity_enabled(self, update: Mapping[str, Any]) -> bool:
        changes = update.get("changes", {})
        # An entity that is enabled together with its entry needs no further reload.
        if changes.get("disabled_by") in (None, er.RegistryEntryDisabler.CONFIG_ENTRY):
            return False
        entity = er.async_get(self._hass).async_get(update["entity_id"])
        return bool(entity and entity.config_entry_id == self._entry_id and not entity.disabled)

    @callback
    def _on_enabled(self, _event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        self._state = _State.TOO_EARLY
        self._cancel_timer()
        job = HassJob(self._on_shortest_wait_over, cancel_on_shutdown=True)
        self._cancel_timer = async_call_later(self._hass, _SHORTEST_WAIT_S, job)

    @callback
    def _on_shortest_wait_over(self, _now: datetime) -> None:
        self._state = _State.EXPECTED
