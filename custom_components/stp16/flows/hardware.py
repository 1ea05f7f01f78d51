"""How the config flow uses hardware: it checks that no other chain has it, and tests the wiring."""

import asyncio
from collections.abc import Iterable
from contextlib import nullcontext
from functools import partial

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.core import HomeAssistant

from ..const import CONF_BOARD, CONF_WIRING
from ..driver._planning.kinds import KINDS
from ..driver._planning.sockets import network_address
from ..driver.config import ChainConfig
from ..driver.errors import DriverError, InputError
from ..driver.ports._hosts import common_hardware
from ..driver.probe import _Findings, _holder, _questions, _survey
from ..driver.wiring import PortKind, Wiring
from ..model.settings import Settings
from ..runtime.lifecycle import async_lend_hardware
from ..runtime.ownership import is_taken
from .fields import FormError
from .wiring import PINS

# The result of a test: its findings, its error, or the questions to ask before it can run.
type Outcome = _Findings | DriverError | list[InputError]


def wiring_of(entry: ConfigEntry) -> Wiring:
    """Return a chain's stored wiring."""
    return Wiring(**entry.data[CONF_WIRING])


async def async_shared(hass: HomeAssistant, wiring: Wiring, entry: ConfigEntry) -> set[str]:
    """Return the hardware that is used both by a wiring and by an existing chain."""
    return await hass.async_add_executor_job(common_hardware, wiring, wiring_of(entry))


async def async_refuse_used(
    hass: HomeAssistant, wiring: Wiring, others: Iterable[ConfigEntry]
) -> None:
    """Raise FormError if another chain uses any of a wiring's hardware."""
    kind = KINDS[wiring.port]
    for other in others:
        if shared := await async_shared(hass, wiring, other):
            field = PINS
            if kind.bus != "gpio" and shared & kind.claims(wiring):
                field = "address" if kind.bus == "i2c" else "device"
            raise FormError("in_use", field, hardware=min(shared), chain=other.title)


async def async_board_in_use(
    hass: HomeAssistant,
    config: ChainConfig,
    outcome: _Findings | DriverError,
    others: Iterable[ConfigEntry],
) -> FormError | None:
    """Return an error if the test has shown that the board belongs to another chain."""
    device, chains = config.wiring.device, []
    if isinstance(outcome, _Findings):
        chains = [entry for entry in others if _is_idle_on(entry, outcome.board, device)]
    elif is_taken(outcome):
        holder = await hass.async_add_executor_job(_holder, config)
        chains = [entry for entry in others if Settings.of(entry).config.owner == holder]
    return FormError("in_use", "device", hardware=device, chain=chains[0].title) if chains else None


async def async_survey(
    hass: HomeAssistant, config: ChainConfig, entry: ConfigEntry | None, *, overwrite: bool
) -> Outcome:
    """Test a wiring. Pause the chain of `entry` meanwhile, if it may use the same hardware."""
    lent = entry and await _async_may_share(hass, config.wiring, entry)
    async with async_lend_hardware(hass, entry) if entry and lent else nullcontext():
        present = wiring_of(entry) if entry else None
        job = hass.async_add_executor_job(partial(_test, config, present, overwrite=overwrite))
        try:
            return await asyncio.shield(job)
        finally:
            # A thread cannot be cancelled, and it uses the hardware until it ends.
            await asyncio.wait([job])


def _is_idle_on(entry: ConfigEntry, board: str | None, device: str) -> bool:
    """Return whether a board that has no owner belongs to a chain that is not running.

    Two boards can have the same id, so a matching id is not enough. If the chain is running, it
    must be on the other board. The same is true if both devices are local paths, because those
    paths are already known to differ.
    """
    if not board or entry.data.get(CONF_BOARD) != board:
        return False
    if entry.state is ConfigEntryState.LOADED and entry.runtime_data.available:
        return False
    return bool(network_address(device) or network_address(wiring_of(entry).device))


async def _async_may_share(hass: HomeAssistant, wiring: Wiring, entry: ConfigEntry) -> bool:
    # Two device names may lead to the same Pico, and only the board itself could tell.
    if wiring.port is wiring_of(entry).port is PortKind.PICO:
        return True
    return bool(await async_shared(hass, wiring, entry))


def _test(config: ChainConfig, present: Wiring | None, *, overwrite: bool) -> Outcome:
    """Run the test. Return any error, because a flow that has been closed would not catch it."""
    try:
        if not overwrite and (questions := _questions(config, present)):
            return questions
        return _survey(config)
    except DriverError as error:
        return error
