"""The flow's use of the hardware: whose it is, and the test of the wiring."""

import asyncio
from collections.abc import Iterable
from contextlib import nullcontext

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..const import CONF_WIRING
from ..driver._kinds import KINDS
from ..driver.config import ChainConfig
from ..driver.errors import DriverError
from ..driver.ports._hosts import common_hardware
from ..driver.probe import _Findings, _refuse_foreign, _survey
from ..driver.wiring import Wiring
from ..runtime.lifecycle import async_lend_hardware
from .fields import FormError
from .wiring import PINS


async def async_shared(hass: HomeAssistant, wiring: Wiring, entry: ConfigEntry) -> set[str]:
    """Return the hardware that both a wiring and a chain use."""
    other = Wiring(**entry.data[CONF_WIRING])
    return await hass.async_add_executor_job(common_hardware, wiring, other)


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
) -> _Findings | DriverError:
    """Test a wiring. The chain that is reconfigured lends what it shares for so long."""
    lent = entry and await async_shared(hass, config.wiring, entry)
    async with async_lend_hardware(hass, entry) if entry and lent else nullcontext():
        job = hass.async_add_executor_job(_test, config, overwrite)
        try:
            return await asyncio.shield(job)
        finally:
            # A thread cannot be cancelled, and has the hardware until it ends.
            await asyncio.wait([job])


def _test(config: ChainConfig, overwrite: bool) -> _Findings | DriverError:  # noqa: FBT001
    """Return an error too, since a flow that was closed meanwhile would never catch it."""
    try:
        if not overwrite:
            _refuse_foreign(config)
        return _survey(config)
    except DriverError as error:
        return error
