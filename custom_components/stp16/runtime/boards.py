"""The Wi-Fi boards that were set up here.

A board's host and key are in one place: in its chain's entry, or in a store while it is a spare.
"""

import logging
from typing import Any, NamedTuple

from homeassistant.config_entries import SOURCE_INTEGRATION_DISCOVERY, ConfigEntry
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_MAC, CONF_NAME
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import discovery_flow
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.storage import Store
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.network import is_ip_address
import voluptuous as vol

from ..const import CONF_KEY, CONF_WIRING, DOMAIN

_LOGGER = logging.getLogger(__name__)

_VERSION = 1
_STORE = f"{DOMAIN}.boards"
_PENDING_OFF = "left_lit"  # as released
# After this time, the entry that has taken over a spare board has been saved.
_HAND_OVER_S = 5
_NAME_ONLY = {vol.Required(CONF_NAME): str, vol.Optional(_PENDING_OFF): bool}
_SPARE = _NAME_ONLY | {vol.Required(field): str for field in (CONF_MAC, CONF_HOST, CONF_KEY)}
_ROWS = vol.Schema([vol.Any(_SPARE, _NAME_ONLY)])


class Board(NamedTuple):
    """A board on Wi-Fi, with its address and key."""

    name: str
    mac: str
    host: str
    key: str

    def __repr__(self) -> str:
        """Keep the key out of logs."""
        return f"Board({self.name} at {self.host})"

    def at(self, address: str) -> Board:
        """Return the board at a new address. A host name that the user gave is kept."""
        return self._replace(host=address) if is_ip_address(self.host) else self

    @property
    def entry_data(self) -> dict[str, str]:
        """The board's part of a chain's entry. The name is stored as the wiring's device."""
        return {CONF_MAC: self.mac, CONF_HOST: self.host, CONF_KEY: self.key}


def board_of(entry: ConfigEntry) -> Board | None:
    """Return the board of a chain on Wi-Fi."""
    if CONF_KEY not in (data := entry.data):
        return None
    return Board(data[CONF_WIRING][CONF_DEVICE], data[CONF_MAC], data[CONF_HOST], data[CONF_KEY])


@callback
def async_chain_on(hass: HomeAssistant, name: str) -> ConfigEntry | None:
    """Return the entry of the chain that has a board."""
    entries = hass.config_entries.async_entries(DOMAIN)
    return next(
        (entry for entry in entries if (board := board_of(entry)) and board.name == name), None
    )


@callback
def async_offer(hass: HomeAssistant, name: str) -> None:
    """Start a discovery flow for a remembered board, unless a chain has the board."""
    # The board may have been discovered before its key was known, such as during its preparation.
    _end_discovery(hass, name, "wifi_host")
    context: Any = {"source": SOURCE_INTEGRATION_DISCOVERY}
    discovery_flow.async_create_flow(hass, DOMAIN, context, {CONF_NAME: name})


async def async_spare_boards(hass: HomeAssistant) -> dict[str, Board]:
    """Return the boards that have no chain by their names, the latest last."""
    spares = (await _async_store(hass)).spares
    return {name: board for name, board in spares.items() if not async_chain_on(hass, name)}


async def async_boards(hass: HomeAssistant) -> dict[str, Board]:
    """Return all boards by their names."""
    spares = await async_spare_boards(hass)
    in_use = filter(None, map(board_of, hass.config_entries.async_entries(DOMAIN)))
    return spares | {board.name: board for board in in_use}


async def async_remember(hass: HomeAssistant, board: Board) -> None:
    """Store the key and address of a board that has proved the key at that address."""
    if entry := async_chain_on(hass, board.name):
        hass.config_entries.async_update_entry(entry, data=entry.data | board.entry_data)
    else:
        await async_keep_spare(hass, board)


async def async_keep_spare(hass: HomeAssistant, board: Board) -> None:
    """Store a board that has no chain, or is about to lose it."""
    stored = await _async_store(hass)
    stored.spares.pop(board.name, None)
    stored.spares[board.name] = board
    await stored.async_save()


async def async_hand_over(hass: HomeAssistant, board: Board) -> None:
    """Drop a spare board that a chain's entry now holds."""
    stored = await _async_store(hass)
    if stored.spares.pop(board.name, None):
        stored.store.async_delay_save(stored.rows, _HAND_OVER_S)


async def async_forget(hass: HomeAssistant, name: str) -> None:
    """Drop a spare board and its key."""
    (await _async_store(hass)).spares.pop(name, None)
    await async_set_pending_off(hass, name, is_pending=False)
    _end_discovery(hass, name, "wifi_carry")


async def async_pending_off(hass: HomeAssistant) -> list[Board]:
    """Return the boards that were out of reach when their chains ended."""
    pending = (await _async_store(hass)).pending_off
    return [board for name, board in (await async_boards(hass)).items() if name in pending]


async def async_set_pending_off(hass: HomeAssistant, name: str, *, is_pending: bool) -> None:
    """Store whether a board has yet to be darkened."""
    stored = await _async_store(hass)
    if is_pending and name in await async_boards(hass):
        stored.pending_off.add(name)
    else:
        stored.pending_off.discard(name)
    await stored.async_save()


def _end_discovery(hass: HomeAssistant, name: str, step_id: str) -> None:
    flows = hass.config_entries.flow
    for flow in flows.async_progress_by_handler(DOMAIN, match_context={"unique_id": name}):
        if flow.get("step_id") == step_id:
            flows.async_abort(flow["flow_id"])


class _BoardStore(NamedTuple):
    store: Store[Any]
    spares: dict[str, Board]
    pending_off: set[str]

    def rows(self) -> list[dict[str, Any]]:
        rows = [{CONF_NAME: name} for name in sorted(self.pending_off - self.spares.keys())]
        rows += [board._asdict() for board in self.spares.values()]
        return [row | {_PENDING_OFF: row[CONF_NAME] in self.pending_off} for row in rows]

    async def async_save(self) -> None:
        await self.store.async_save(self.rows())


_BOARD_STORE: HassKey[_BoardStore] = HassKey(_STORE)


@singleton(_BOARD_STORE, async_=True)
async def _async_store(hass: HomeAssistant) -> _BoardStore:
    store = Store[Any](hass, _VERSION, _STORE, private=True, atomic_writes=True)
    try:
        rows = _ROWS(await store.async_load() or [])
    except KeyError, TypeError, vol.Invalid:
        _LOGGER.warning("The file %s is damaged, and is ignored", _STORE)
        rows = []
    spares = [Board(*(row[field] for field in Board._fields)) for row in rows if CONF_KEY in row]
    pending_off = {row[CONF_NAME] for row in rows if row.get(_PENDING_OFF)}
    return _BoardStore(store, {board.name: board for board in spares}, pending_off)
