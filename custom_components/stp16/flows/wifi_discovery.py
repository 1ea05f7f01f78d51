"""The start of the flow for a board on Wi-Fi that was seen or is remembered."""

from abc import ABC
import logging
import re
from typing import Any

from homeassistant.config_entries import ConfigFlowResult
from homeassistant.const import CONF_HOST, CONF_NAME
from homeassistant.helpers.device_registry import format_mac
from homeassistant.helpers.service_info.dhcp import DhcpServiceInfo

from ..driver._pico.wifi.prepare import board_name
from ..driver.errors import DriverError
from ..runtime.boards import Board, async_boards, async_chain_on, async_spare_boards
from ..runtime.pending_off import async_darken_pending
from .wifi import WifiSteps

_LOGGER = logging.getLogger(__name__)


class WifiDiscoverySteps(WifiSteps, ABC):
    """Anybody can ask for an address under a board's name, so only its key counts."""

    async def async_step_dhcp(self, discovery_info: DhcpServiceInfo) -> ConfigFlowResult:
        """Follow a known board to its new address, and offer one that has no chain."""
        # Behind a repeater the address may be the repeater's, so the name comes first.
        name = discovery_info.hostname.partition(".")[0].lower()
        if not re.fullmatch("stp16-[0-9a-f]{6}", name):
            name = board_name(format_mac(discovery_info.macaddress))
        if not (board := (await async_boards(self.hass)).get(name)):
            await self._async_announce(name)
            self._draft.entered["wifi_host"] = {CONF_HOST: discovery_info.ip}
            return await self.async_step_wifi_host()
        if await self._async_proves(board, discovery_info.ip):
            await self._async_adopt(board.at(discovery_info.ip))
            await async_darken_pending(self.hass)
        return await self.async_step_integration_discovery({CONF_NAME: board.name})

    async def async_step_integration_discovery(
        self, discovery_info: dict[str, Any]
    ) -> ConfigFlowResult:
        """Offer a remembered board, unless a chain has it."""
        name = discovery_info[CONF_NAME]
        if async_chain_on(self.hass, name):
            return self.async_abort(reason="already_configured")
        if not (board := (await async_spare_boards(self.hass)).get(name)):
            return self.async_abort(reason="forgotten")
        await self._async_announce(name)
        self._draft.wifi = board
        return await self.async_step_wifi_carry()

    async def _async_announce(self, name: str) -> None:
        await self.async_set_unique_id(name)
        self._abort_if_unique_id_configured()
        self.context["title_placeholders"] = {CONF_NAME: name}

    async def _async_proves(self, board: Board, host: str) -> bool:
        try:
            await self._async_identify(host, board.key)
        except DriverError as error:
            _LOGGER.debug("%s was not found at %s: %s", board.name, host, error)
            return False
        return True
