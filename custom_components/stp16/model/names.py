"""The names that the user sees.

A name in the settings is only the first name of a device. The user can rename the device or its
entity later, and Home Assistant keeps such a name in its registries.
"""

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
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


def _device_name_by_user(hass: HomeAssistant, entry: ConfigEntry, key: str) -> str | None:
    for device in dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id):
        if (DOMAIN, key) in device.identifiers:
            return device.name_by_user
    return None
