"""STP16 LED driver: chains of ST's 16-output constant-current LED drivers."""

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import (
    ConfigEntryError,
    ConfigEntryNotReady,
    UnsupportedStorageVersionError,
)
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.start import async_at_started
from homeassistant.helpers.typing import ConfigType
from homeassistant.loader import async_get_integration

from .const import DOMAIN
from .driver.errors import DriverError
from .errors import translated
from .runtime.boards import (
    async_hand_over,
    async_keep_spare,
    async_offer,
    async_spare_boards,
    board_of,
)
from .runtime.chain import Stp16ConfigEntry
from .runtime.lifecycle import Reason, async_get_lifecycle
from .runtime.pending_off import async_keep_darkening
from .services import async_setup_services

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)

PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.EVENT,
    Platform.IMAGE,
    Platform.LIGHT,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SENSOR,
    Platform.SWITCH,
]


async def async_setup(hass: HomeAssistant, _config: ConfigType) -> bool:
    """Register the actions, and handle the Wi-Fi boards that have no running chain."""
    async_setup_services(hass)
    async_keep_darkening(hass)
    for name in await async_spare_boards(hass):
        async_offer(hass, name)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: Stp16ConfigEntry) -> bool:
    """Start a chain, showing its stored states from the first frame."""
    lifecycle = async_get_lifecycle(hass, entry)
    if board := board_of(entry):
        await async_hand_over(hass, board)
    try:
        chain = entry.runtime_data = await lifecycle.async_start()
    except UnsupportedStorageVersionError as error:
        raise ConfigEntryError(translation_domain=DOMAIN, translation_key="newer_state") from error
    except DriverError as error:
        raise translated(error, ConfigEntryNotReady) from error
    try:
        # The entry may have changed during an await, and the update listener is not yet registered.
        lifecycle.async_follow_entry()
        await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
        await _async_prepare_scenes(hass)
    except BaseException:
        await lifecycle.async_stop(Reason.STOP)
        raise

    @callback
    def started(_hass: HomeAssistant) -> None:
        chain.health.async_start()

    lifecycle.async_follow_entry()
    entry.async_on_unload(entry.add_update_listener(_async_on_update))
    entry.async_on_unload(async_at_started(hass, started))
    return True


async def async_unload_entry(hass: HomeAssistant, entry: Stp16ConfigEntry) -> bool:
    """Remove a chain's entities and stop it."""
    unloaded = await hass.config_entries.async_unload_platforms(entry, PLATFORMS)
    await async_get_lifecycle(hass, entry).async_unload()
    return unloaded


async def async_remove_entry(hass: HomeAssistant, entry: Stp16ConfigEntry) -> None:
    """Turn off the LEDs and delete the stored state. Offer a Wi-Fi board as discovered again."""
    if board := board_of(entry):
        await async_keep_spare(hass, board)
    await async_get_lifecycle(hass, entry).async_remove()
    if board:
        async_offer(hass, board.name)


async def _async_prepare_scenes(hass: HomeAssistant) -> None:
    """Import the platforms that scenes use, before the first scene needs them.

    Otherwise an import would delay a part of the first scene, and a strip's light and its fill
    would not change together.
    """
    for domain in (Platform.LIGHT, Platform.NUMBER, Platform.SELECT):
        await (await async_get_integration(hass, domain)).async_get_platform("reproduce_state")


async def _async_on_update(hass: HomeAssistant, entry: Stp16ConfigEntry) -> None:
    if entry.state is not ConfigEntryState.UNLOAD_IN_PROGRESS:
        async_get_lifecycle(hass, entry).async_follow_entry()
