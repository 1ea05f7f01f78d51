"""STP16 LED driver: chains of ST's 16-output constant-current LED drivers."""

from contextlib import suppress

from homeassistant.const import EVENT_HOMEASSISTANT_STOP, Platform
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.exceptions import (
    ConfigEntryError,
    ConfigEntryNotReady,
    UnsupportedStorageVersionError,
)
from homeassistant.helpers import config_validation as cv, device_registry as dr
from homeassistant.helpers.start import async_at_started
from homeassistant.helpers.typing import ConfigType
from homeassistant.util.hass_dict import HassKey

from .const import DOMAIN
from .coordinator import Chain, Stp16ConfigEntry
from .driver.errors import DriverError
from .driver.probe import darken
from .driver.wiring import PortKind
from .errors import translated
from .issues import async_clear_issues
from .services import async_setup_services
from .settings import Settings
from .storage import Storage

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)

PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.EVENT,
    Platform.IMAGE,
    Platform.LIGHT,
    Platform.SENSOR,
]

# The entries being reloaded for a change of settings, which is neither a stop nor a start.
_CARRYING_ON: HassKey[set[str]] = HassKey(DOMAIN)


async def async_setup(hass: HomeAssistant, _config: ConfigType) -> bool:
    """Register the actions."""
    hass.data[_CARRYING_ON] = set()
    async_setup_services(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: Stp16ConfigEntry) -> bool:
    """Start a chain, showing its stored states from the first frame."""
    storage = Storage(hass, entry.entry_id)
    try:
        await storage.async_load()
    except UnsupportedStorageVersionError as error:
        raise ConfigEntryError(translation_domain=DOMAIN, translation_key="newer_state") from error
    chain = Chain(hass, entry, storage, carry_on=entry.entry_id in hass.data[_CARRYING_ON])
    try:
        await chain.client.start()
    except DriverError as error:
        raise translated(error, ConfigEntryNotReady) from error
    hass.data[_CARRYING_ON].discard(entry.entry_id)
    entry.runtime_data = chain

    async def stop(_event: Event) -> None:
        await chain.async_stop()

    @callback
    def started(_hass: HomeAssistant) -> None:
        chain.health.async_start()

    entry.async_on_unload(chain.client.stop)  # for a set-up that fails from here on
    entry.async_on_unload(hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, stop))
    _register_device(hass, chain)
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    entry.async_on_unload(async_at_started(hass, started))
    entry.async_on_unload(entry.add_update_listener(_async_follow_entry))
    # Nobody was listening for a change made during this set-up.
    await _async_follow_entry(hass, entry)
    return True


async def async_unload_entry(hass: HomeAssistant, entry: Stp16ConfigEntry) -> bool:
    """Stop a chain."""
    chain = entry.runtime_data
    unloaded = await hass.config_entries.async_unload_platforms(entry, PLATFORMS)
    old, new = chain.config, Settings.of(entry).config
    hold = None
    if entry.disabled_by or (old.wiring, old.chips) != (new.wiring, new.chips):
        hold = False  # nothing could turn these lights off later
    elif entry.entry_id in hass.data[_CARRYING_ON]:
        hold = True
    await chain.async_stop(hold=hold)
    if entry.disabled_by:
        async_clear_issues(hass, entry.entry_id)
    return unloaded


async def async_remove_entry(hass: HomeAssistant, entry: Stp16ConfigEntry) -> None:
    """Leave nothing lit and nothing stored."""
    async_clear_issues(hass, entry.entry_id)
    await Storage(hass, entry.entry_id).async_remove()
    if not entry.disabled_by:
        with suppress(DriverError):
            await hass.async_add_executor_job(darken, Settings.of(entry).config)


async def _async_follow_entry(hass: HomeAssistant, entry: Stp16ConfigEntry) -> None:
    chain = entry.runtime_data
    if Settings.of(entry) == chain.settings:
        _register_device(hass, chain)  # a new name needs no reload
    elif entry.entry_id not in hass.data[_CARRYING_ON]:
        hass.data[_CARRYING_ON].add(entry.entry_id)
        hass.config_entries.async_schedule_reload(entry.entry_id)


def _register_device(hass: HomeAssistant, chain: Chain) -> None:
    config = chain.config
    simulated = " (simulated)" if config.wiring.port is PortKind.SIMULATOR else ""
    device = dr.async_get(hass).async_get_or_create(
        config_entry_id=chain.entry.entry_id,
        identifiers={(DOMAIN, chain.entry.entry_id)},
        manufacturer=None if config.model == "generic" else "STMicroelectronics",
        model=f"{config.chips} \N{MULTIPLICATION SIGN} {config.part.name}{simulated}",
        name=chain.entry.title,
    )
    chain.device_id = device.id
