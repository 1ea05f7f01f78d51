"""The start of the flow for a board on Wi-Fi that was seen or is remembered."""

from abc import ABC
from functools import partial
import logging
from typing import Any

from homeassistant.config_entries import ConfigFlowResult
from homeassistant.const import CONF_HOST, CONF_NAME
from homeassistant.helpers.device_registry import format_mac
from homeassistant.helpers.service_info.dhcp import DhcpServiceInfo

from ..driver._pico.wifi.finder import identify
from ..driver._pico.wifi.prepare import board_name
from ..driver.errors import DriverError
from ..runtime.boards import Board, async_chain_on, async_remember, async_remembered, board_of
from ..runtime.pending_off import async_darken_pending
from .wifi import FIND_S, WifiSteps

_LOGGER = logging.getLogger(__name__)


class WifiDiscoverySteps(WifiSteps, ABC):
    """Anybody can ask for an address under a board's name, so only its key counts."""

    async def async_step_dhcp(self, discovery_info: DhcpServiceInfo) -> ConfigFlowResult:
        """Follow a known board to its new address, and offer one that has no chain."""
        boards, mac = await async_remembered(self.hass), format_mac(discovery_info.macaddress)
        known = [*filter(None, map(board_of, self._others)), *boards.values()]
        if not (board := next((one for one in known if one.mac == mac), None)):
            await self._async_announce(board_name(mac))
            self._draft.entered["wifi_host"] = {CONF_HOST: discovery_info.ip}
            return await self.async_step_wifi_host()
        if await self._async_proves(board, discovery_info.ip):
            await async_remember(self.hass, board.at(discovery_info.ip))
            await async_darken_pending(self.hass)
        return await self.async_step_integration_discovery({CONF_NAME: board.name})

    async def async_step_integration_discovery(
        self, discovery_info: dict[str, Any]
    ) -> ConfigFlowResult:
        """Offer a remembered board, unless a chain has it."""
        name = discovery_info[CONF_NAME]
        if async_chain_on(self.hass, name):
            return self.async_abort(reason="already_configured")
        await self._async_announce(name)
        self._draft.wifi = (await async_remembered(self.hass))[name]
        return await self.async_step_wifi_carry()

    async def _async_announce(self, name: str) -> None:
        await self.async_set_unique_id(name)
        self._abort_if_unique_id_configured()
        self.context["title_placeholders"] = {CONF_NAME: name}

    async def _async_proves(self, board: Board, host: str) -> bool:
        try:
            await self.hass.async_add_executor_job(
                partial(identify, host, board.key, wait_s=FIND_S)
            )
        except DriverError as error:
            _LOGGER.debug("%s was not found at %s: %s", board.name, host, error)
            return False
        return True
