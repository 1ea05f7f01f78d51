"""Turns off the Wi-Fi boards that were out of reach when their chains were disabled or removed.

Such a board lights its saved picture when it next has power, and no entity could turn that off.
"""

from dataclasses import replace
from datetime import datetime, timedelta
import logging

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.event import async_track_time_interval

from ..driver.config import ChainConfig
from ..driver.errors import DriverError
from ..driver.probe import darken
from ..driver.wiring import PortKind, Wiring
from .boards import Board, async_chain_on, async_pending_off, async_set_pending_off
from .ownership import is_taken

_LOGGER = logging.getLogger(__name__)

_TRY_EVERY = timedelta(minutes=1)


@callback
def async_keep_darkening(hass: HomeAssistant) -> None:
    """Try to turn those boards off once a minute, for as long as Home Assistant runs."""

    async def try_them(_now: datetime) -> None:
        await async_darken_pending(hass)

    async_track_time_interval(hass, try_them, _TRY_EVERY, cancel_on_shutdown=True)


async def async_darken_pending(hass: HomeAssistant) -> None:
    """Try each of those boards once. Leave a board alone if a chain drives it again."""
    for board in await async_pending_off(hass):
        entry = async_chain_on(hass, board.name)
        is_driven = entry and not entry.disabled_by
        if is_driven or await hass.async_add_executor_job(_darken, board):
            await async_set_pending_off(hass, board.name, is_pending=False)


def _darken(board: Board) -> bool:
    """Return whether the board is dark now, or belongs to another host."""
    wiring = replace(Wiring.proposed(PortKind.PICO_WIFI), device=board.name)
    try:
        darken(ChainConfig(wiring=wiring, host=board.host, key=board.key))
    except DriverError as error:
        _LOGGER.debug("%s was not darkened: %s", board.name, error)
        return is_taken(error)
    return True
