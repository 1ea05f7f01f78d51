"""Cutting short the wait of a chain that could not be set up."""

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.core import HomeAssistant, callback


@callback
def async_retry_now(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Set a chain up if it is waiting for its next try, which could be ten minutes away."""
    # One that waits for another host would take the board from it.
    stands_by = entry.error_reason_translation_key == "board_taken"
    if entry.state is ConfigEntryState.SETUP_RETRY and not stands_by:
        hass.config_entries.async_schedule_reload(entry.entry_id)
