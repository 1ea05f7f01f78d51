"""The devices of a chain, its fixtures and its inputs."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import area_registry as ar, device_registry as dr

from ..const import DOMAIN
from ..driver.wiring import PortKind
from ..model.settings import Settings
from .boards import board_of


@callback
def async_register_devices(hass: HomeAssistant, entry: ConfigEntry, settings: Settings) -> None:
    """Add or update the devices. A new fixture or input starts in the chain's area."""
    registry, config = dr.async_get(hass), settings.config
    simulated = " (simulated)" if config.wiring.port is PortKind.SIMULATOR else ""
    board = board_of(entry)
    chain = registry.async_get_or_create(
        config_entry_id=entry.entry_id,
        identifiers={(DOMAIN, entry.entry_id)},
        connections={(dr.CONNECTION_NETWORK_MAC, board.mac)} if board else set(),
        manufacturer=config.part.manufacturer,
        model=f"{config.chips} \N{MULTIPLICATION SIGN} {config.part.name}{simulated}",
        name=entry.title,
    )
    # If the chain has moved to another board, remove the MAC address of the old board.
    if old := chain.connections - {(dr.CONNECTION_NETWORK_MAC, board.mac if board else "")}:
        registry.async_update_device(chain.id, new_connections=chain.connections - old)
    area = ar.async_get(hass).async_get_area(chain.area_id) if chain.area_id else None
    # The list of a chain's inputs shows the model under each name, so the model is the pin.
    pins = {board_input.key: f"GP{board_input.pin}" for board_input in settings.inputs}
    for key, subentry in entry.subentries.items():
        registry.async_get_or_create(
            config_entry_id=entry.entry_id,
            config_subentry_id=key,
            identifiers={(DOMAIN, key)},
            model=pins.get(key),
            name=subentry.title,
            suggested_area=area.name if area else None,
            via_device_id=chain.id,
        )
