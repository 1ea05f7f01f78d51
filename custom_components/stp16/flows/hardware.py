"""The flow's use of the hardware: whose it is, and the test of the wiring."""

import asyncio
from collections.abc import Iterable
from contextlib import nullcontext
from functools import partial

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..const import CONF_WIRING
from ..driver._kinds import KINDS
from ..driver.config import ChainConfig
from ..driver.errors import DriverError, InputError
from ..driver.ports._hosts import common_hardware
from ..driver.probe import _Findings, _questions, _survey
from ..driver.wiring import PortKind, Wiring
from ..runtime.lifecycle import async_lend_hardware
from .fields import FormError
from .wiring import PINS

# What a test found, why it failed, or what must be asked before it.
type Outcome = _Findings | DriverError | list[InputError]


def wiring_of(entry: ConfigEntry) -> Wiring:
    """Return a chain's stored wiring."""
    return Wiring(**entry.data[CONF_WIRING])


async def async_shared(hass: HomeAssistant, wiring: Wiring, entry: ConfigEntry) -> set[str]:
    """Return the hardware that both a wiring and a chain use."""
    return await hass.async_add_executor_job(common_hardware, wiring, wiring_of(entry))


async def async_refuse_used(
    hass: HomeAssistant, wiring: Wiring, others: Iterable[ConfigEntry]
) -> None:
    """Refuse hardware that another chain uses."""
    kind = KINDS[wiring.port]
    for other in others:
        if shared := await async_shared(hass, wiring, other):
            field = PINS
            if kind.bus != "gpio" and shared & kind.claims(wiring):
                field = "address" if kind.bus == "i2c" else "device"
            raise FormError("in_use", field, hardware=min(shared), chain=other.title)


async def async_survey(
    hass: HomeAssistant, config: ChainConfig, entry: ConfigEntry | None, *, overwrite: bool
) -> Outcome:
    """Test a wiring. The chain that is reconfigured lends what it may share for so long."""
    lent = entry and await _async_may_share(hass, config.wiring, entry)
    async with async_lend_hardware(hass, entry) if entry and lent else nullcontext():
        present = wiring_of(entry) if entry else None
        job = hass.async_add_executor_job(partial(_test, config, present, overwrite=overwrite))
        try:
            return await asyncio.shield(job)
        finally:
            # A thread cannot be cancelled, and has the hardware until it ends.
            await asyncio.wait([job])


async def _async_may_share(hass: HomeAssistant, wiring: Wiring, entry: ConfigEntry) -> bool:
    # Only a Pico itself could tell whether two names are both its own.
    if wiring.port is wiring_of(entry).port is PortKind.PICO:
        return True
    return bool(await async_shared(hass, wiring, entry))


def _test(config: ChainConfig, present: Wiring | None, *, overwrite: bool) -> Outcome:
    """Return an error too, since a flow that was closed meanwhile would never catch it."""
    try:
        if not overwrite and (questions := _questions(config, present)):
            return questions
        return _survey(config)
    except DriverError as error:
        return error
