"""The devices of a chain and its fixtures."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import area_registry as ar, device_registry as dr

from ..const import DOMAIN
from ..driver.wiring import PortKind
from ..model.settings import Settings


@callback
def async_register_devices(hass: HomeAssistant, entry: ConfigEntry, settings: Settings) -> None:
    """Add the devices, or bring their names up to date. A fixture starts in its chain's area."""
    registry, config = dr.async_get(hass), settings.config
    simulated = " (simulated)" if config.wiring.port is PortKind.SIMULATOR else ""
    chain = registry.async_get_or_create(
        config_entry_id=entry.entry_id,
        identifiers={(DOMAIN, entry.entry_id)},
        manufacturer=None if config.model == "generic" else "STMicroelectronics",
        model=f"{config.chips} \N{MULTIPLICATION SIGN} {config.part.name}{simulated}",
        name=entry.title,
    )
    area = ar.async_get(hass).async_get_area(chain.area_id) if chain.area_id else None
    for fixture in settings.fixtures:
        registry.async_get_or_create(
            config_entry_id=entry.entry_id,
            config_subentry_id=fixture.key,
            identifiers={(DOMAIN, fixture.key)},
            name=fixture.name,
            suggested_area=area.name if area else None,
            via_device_id=chain.id,
        )
