"""The work that the config flow does with a Pico W: find it, prepare it, move it or release it.

These functions show no forms and keep no state. Most raise DriverError or FormError on failure.
"""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
import logging
import re

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import CONF_HOST
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.device_registry import format_mac
from homeassistant.helpers.service_info.dhcp import DhcpServiceInfo

from ..const import DOMAIN
from ..driver._pico.wifi.console import restart_program
from ..driver._pico.wifi.finder import Identity, identify
from ..driver._pico.wifi.move import move
from ..driver._pico.wifi.prepare import Inspection, board_name, inspect, prepare, undo
from ..driver._planning.sockets import network_address
from ..driver.errors import DriverError
from ..driver.wiring import PortKind, Wiring
from ..runtime.boards import (
    Board,
    async_boards,
    async_chain_on,
    async_forget,
    async_keep_spare,
    async_remember,
    async_set_pending_off,
    board_of,
)
from ..runtime.lifecycle import Reason, async_get_lifecycle, async_lend_hardware
from ..runtime.pending_off import async_darken_pending
from .fields import FormError
from .hardware import async_refuse_used, async_shared

_LOGGER = logging.getLogger(__name__)

# How long to wait for an answer. A board is slow just after it starts or restarts its radio.
_FIND_S = 20


# Over the network.


async def async_find(hass: HomeAssistant, host: str, key: str, name: str = "") -> Board:
    """Find the board that has this key, at a host or by its name. Store and return the board."""
    found = await _async_identify(hass, host, key, name)
    board = Board(found.name, found.mac, host or found.host, key).at(found.host)
    await _async_store(hass, board)
    return board


async def async_verify_and_store(hass: HomeAssistant, board: Board) -> None:
    """Store a new host or key for a known board, if that same board answers to them."""
    found = await _async_identify(hass, board.host, board.key)
    if found.name != board.name:
        raise FormError("other_board", CONF_HOST, found=found.name)
    await _async_store(hass, board)


def discovered_name(discovery: DhcpServiceInfo) -> str:
    """Return the name of a board that DHCP discovery has seen."""
    # Prefer the host name. Behind a repeater, the MAC address may be the repeater's.
    name = discovery.hostname.partition(".")[0].lower()
    if re.fullmatch("stp16-[0-9a-f]{6}", name):
        return name
    return board_name(format_mac(discovery.macaddress))


async def async_update_address(hass: HomeAssistant, board: Board, address: str) -> None:
    """Store the address at which discovery has seen a board, if the board really is there.

    Any device can ask for an address under a board's name, so the device must prove the key.
    """
    try:
        await _async_identify(hass, address, board.key)
    except DriverError as error:
        _LOGGER.debug("%s was not found at %s: %s", board.name, address, error)
        return
    await _async_store(hass, board.at(address))
    await async_darken_pending(hass)


async def async_move(
    hass: HomeAssistant, entry: ConfigEntry, ssid: str, password: str, new_host: str
) -> None:
    """Move a chain's board to another network, and store its new address.

    `new_host` is where the user expects the board to appear. It may be empty.
    """
    board = board_of(entry)
    assert board  # noqa: S101

    def hosts() -> list[str]:
        # Read the entry each time, because discovery may store the new address during the move.
        return list(filter(None, (board.host, new_host, entry.data.get(CONF_HOST))))

    address = await hass.async_add_executor_job(
        partial(move, board.name, board.key, ssid, password, hosts=hosts)
    )
    await _async_store(hass, board.at(address))


def raise_if_owned_elsewhere(hass: HomeAssistant, name: str, entry: ConfigEntry | None) -> None:
    """Raise an error if a board belongs to any chain other than `entry`."""
    if (owner := async_chain_on(hass, name)) and owner is not entry:
        raise FormError("in_use", hardware=name, chain=owner.title)


async def _async_identify(hass: HomeAssistant, host: str, key: str, name: str = "") -> Identity:
    return await hass.async_add_executor_job(
        partial(identify, host, key, name=name, wait_s=_FIND_S)
    )


async def _async_store(hass: HomeAssistant, board: Board) -> None:
    """Store a board that has proved its key, and let its chain reconnect at once."""
    await async_remember(hass, board)
    if entry := async_chain_on(hass, board.name):
        async_get_lifecycle(hass, entry).async_retry_now()


# Over USB.


async def async_chain_on_usb(
    hass: HomeAssistant, device: str, entry: ConfigEntry | None, others: Iterable[ConfigEntry]
) -> ConfigEntry | None:
    """Return `entry` if its chain uses this USB port. Raise an error if another chain does."""
    wiring = replace(Wiring.proposed(PortKind.PICO), device=device)
    wiring.validate()
    await async_refuse_used(hass, wiring, others)
    return entry if entry and await async_shared(hass, wiring, entry) else None


async def async_inspect(hass: HomeAssistant, device: str, chain: ConfigEntry | None) -> Inspection:
    """Ask a board for its name, its files and the networks that it can see.

    `chain` is the chain that uses the USB port, if any. It is paused during the inspection.
    """
    async with async_lend_hardware(hass, chain) if chain else nullcontext():
        return await hass.async_add_executor_job(
            partial(inspect, device, country=hass.config.country or "")
        )


async def async_prepare(
    hass: HomeAssistant, device: str, ssid: str, password: str, *, replace_main: bool
) -> Board:
    """Install the Wi-Fi program on a board and let it join a network. Store and return it."""
    country = hass.config.country or ""
    prepared = await hass.async_add_executor_job(
        partial(prepare, device, ssid, password, country=country, replace_main=replace_main)
    )
    board = Board(prepared.name, prepared.mac, prepared.host, prepared.key)
    await _async_store(hass, board)
    return board


async def async_stop_chain(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Turn a chain's LEDs off and unload the chain, until `async_resume_chain` is called."""
    if entry.state is not ConfigEntryState.NOT_LOADED:
        await async_get_lifecycle(hass, entry).async_stop(Reason.REWIRED)
        await hass.config_entries.async_unload(entry.entry_id)


@callback
def async_resume_chain(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Load a stopped chain again, unless the user has disabled or removed it."""
    is_stopped = entry.state is ConfigEntryState.NOT_LOADED and not entry.disabled_by
    if is_stopped and hass.config_entries.async_get_entry(entry.entry_id):
        hass.config_entries.async_schedule_reload(entry.entry_id)


async def async_restart_tested_boards(hass: HomeAssistant, tested: Iterable[Wiring]) -> None:
    """Restart the program on each board that was tested over USB and that no chain uses there.

    A test stops the board's program, which may be the Wi-Fi program of a known board.
    """
    if not await async_boards(hass):
        return
    entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    for wiring in tested:
        if wiring.port is not PortKind.PICO or network_address(wiring.device):
            continue
        if not any([await async_shared(hass, wiring, entry) for entry in entries]):
            await hass.async_add_executor_job(restart_program, wiring.device)


async def async_release_old_board(
    hass: HomeAssistant, entry: ConfigEntry, new_wiring: Wiring, others: Iterable[ConfigEntry]
) -> None:
    """Deal with the Wi-Fi board that a chain leaves when it gets a new wiring.

    The board's key is kept, and the board must not light its LEDs by itself. If the chain moves
    to a board on USB, the Wi-Fi program is removed from that board, and its key is forgotten.
    The board on USB may be the old board or a different one.
    """
    if not (board := board_of(entry)) or board.name == new_wiring.device:
        return
    now_on_usb = None
    if new_wiring.port is PortKind.PICO:
        now_on_usb = await _async_remove_program(hass, new_wiring.device, others)
    await async_keep_spare(hass, board_of(entry) or board)
    # A running chain turns its LEDs off when it stops. A chain that failed to start cannot.
    if entry.state is ConfigEntryState.SETUP_RETRY:
        await async_set_pending_off(hass, board.name, is_pending=True)
    if now_on_usb:
        await async_forget(hass, now_on_usb)


async def _async_remove_program(
    hass: HomeAssistant, device: str, others: Iterable[ConfigEntry]
) -> str | None:
    """Remove the Wi-Fi program from a board, unless another chain uses the board.

    Return the board's name if the program was removed.
    """
    in_use = [board.name for board in map(board_of, others) if board]
    try:
        return await hass.async_add_executor_job(undo, device, in_use)
    except DriverError as error:
        if error.key != "no_radio":
            _LOGGER.warning("%s keeps its program for Wi-Fi: %s", device, error)
        return None
