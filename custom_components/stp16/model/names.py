"""The names that the user sees.

A name in the settings is only the first name of a device. The user can rename the device or its
entity later, and Home Assistant keeps such a name in its registries.
"""

from collections.abc import Callable, Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import Platform
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, entity_registry as er

from ..const import DOMAIN

# The main entity of a fixture or an input is on one of these platforms.
_MAIN_PLATFORMS = (Platform.LIGHT, Platform.BINARY_SENSOR, Platform.EVENT)


def chain_name(hass: HomeAssistant, entry: ConfigEntry) -> str:
    """Return the name of a chain."""
    return _device_name_by_user(hass, entry, entry.entry_id) or entry.title


def subentry_name(hass: HomeAssistant, entry: ConfigEntry, key: str) -> str:
    """Return the name of a fixture or an input. The chain does not have to be running."""
    registry = er.async_get(hass)
    for platform in _MAIN_PLATFORMS:
        entity_id = registry.async_get_entity_id(platform, DOMAIN, f"{entry.entry_id}_{key}")
        if entity_id and (name := registry.entities[entity_id].name):
            return name
    # A running chain can still have a fixture that has just been removed from its entry.
    subentry = entry.subentries.get(key)
    return _device_name_by_user(hass, entry, key) or (subentry.title if subentry else entry.title)


@callback
def async_track_renames(
    hass: HomeAssistant, entry: ConfigEntry, on_rename: Callable[[], None]
) -> CALLBACK_TYPE:
    """Call `on_rename` when a device or an entity of a chain gets a new name.

    Return a function that stops the tracking.
    """

    @callback
    def is_our_device_renamed(update: Mapping[str, Any]) -> bool:
        if update.get("changes", {}).keys().isdisjoint({"name", "name_by_user"}):
            return False
        devices = dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)
        return any(device.id == update["device_id"] for device in devices)

    @callback
    def is_our_entity_renamed(update: Mapping[str, Any]) -> bool:
        if "name" not in update.get("changes", {}):
            return False
        entity = er.async_get(hass).async_get(update["entity_id"])
        return entity is not None and entity.config_entry_id == entry.entry_id

    @callback
    def on_event(_event: object) -> None:
        on_rename()

    stop_devices = hass.bus.async_listen(
        dr.EVENT_DEVICE_REGISTRY_UPDATED, on_event, is_our_device_renamed
    )
    stop_entities = hass.bus.async_listen(
        er.EVENT_ENTITY_REGISTRY_UPDATED, on_event, is_our_entity_renamed
    )

    def stop() -> None:
        stop_devices()
        stop_entities()

    return stop


def _device_name_by_user(hass: HomeAssistant, entry: ConfigEntry, key: str) -> str | None:
    for device in dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id):
        if (DOMAIN, key) in device.identifiers:
            return device.name_by_user
    return None
