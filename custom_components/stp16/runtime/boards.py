"""The Wi-Fi boards that were set up here. They are remembered whether or not a chain has them."""

from collections.abc import Mapping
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
from .retry import async_retry_now

_LOGGER = logging.getLogger(__name__)

_VERSION = 1
_STORE = f"{DOMAIN}.boards"
_PENDING_OFF = "left_lit"  # as released
_BOARDS = vol.Schema(
    [
        {vol.Required(field): str for field in (CONF_NAME, CONF_MAC, CONF_HOST, CONF_KEY)}
        | {vol.Optional(_PENDING_OFF): bool}
    ]
)


class Board(NamedTuple):
    """A board, and the way to it."""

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
        """What a chain's entry holds of it. The name is its wiring's device."""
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
    return next((one for one in entries if (board := board_of(one)) and board.name == name), None)


@callback
def async_offer(hass: HomeAssistant, name: str) -> None:
    """Have a remembered board discovered, unless it is a chain's."""
    flows = hass.config_entries.flow
    # It may have been seen before its key was known, as in its trial join.
    for flow in flows.async_progress_by_handler(DOMAIN, match_context={"unique_id": name}):
        if flow.get("step_id") == "wifi_host":
            flows.async_abort(flow["flow_id"])
    context: Any = {"source": SOURCE_INTEGRATION_DISCOVERY}
    discovery_flow.async_create_flow(hass, DOMAIN, context, {CONF_NAME: name})


async def async_remembered(hass: HomeAssistant) -> Mapping[str, Board]:
    """Return the boards by their names."""
    return (await _async_store(hass)).boards


async def async_remember(hass: HomeAssistant, board: Board) -> None:
    """Store a board that has proved its key, and tell its chain of a new key or address."""
    stored = await _async_store(hass)
    stored.boards.pop(board.name, None)  # the latest comes last
    stored.boards[board.name] = board
    if entry := async_chain_on(hass, board.name):
        hass.config_entries.async_update_entry(entry, data=entry.data | board.entry_data)
        async_retry_now(hass, entry)
    await stored.async_save()


async def async_forget(hass: HomeAssistant, name: str) -> None:
    """Drop a board that is no longer on Wi-Fi."""
    stored = await _async_store(hass)
    stored.boards.pop(name, None)
    await stored.async_save()


async def async_pending_off(hass: HomeAssistant) -> list[Board]:
    """Return the boards that were out of reach when their chains ended."""
    stored = await _async_store(hass)
    return [board for name, board in stored.boards.items() if name in stored.pending_off]


async def async_set_pending_off(hass: HomeAssistant, name: str, *, is_pending: bool) -> None:
    """Store whether a board has yet to be darkened."""
    stored = await _async_store(hass)
    if is_pending:
        stored.pending_off.add(name)
    else:
        stored.pending_off.discard(name)
    await stored.async_save()


class _BoardStore(NamedTuple):
    store: Store[Any]
    boards: dict[str, Board]
    pending_off: set[str]

    async def async_save(self) -> None:
        await self.store.async_save(
            [
                one._asdict() | {_PENDING_OFF: one.name in self.pending_off}
                for one in self.boards.values()
            ]
        )


_BOARD_STORE: HassKey[_BoardStore] = HassKey(_STORE)


@singleton(_BOARD_STORE, async_=True)
async def _async_store(hass: HomeAssistant) -> _BoardStore:
    store = Store[Any](hass, _VERSION, _STORE, private=True, atomic_writes=True)
    try:
        boards = _BOARDS(await store.async_load() or [])
    except KeyError, TypeError, vol.Invalid:
        _LOGGER.warning("The file %s is damaged, and is ignored", _STORE)
        boards = []
    return _BoardStore(
        store,
        boards={one[CONF_NAME]: Board(*(one[field] for field in Board._fields)) for one in boards},
        pending_off={one[CONF_NAME] for one in boards if one.get(_PENDING_OFF)},
    )
