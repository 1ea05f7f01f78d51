"""The start of the flow for a board that USB has found: a new chain's, or a replacement."""

from abc import ABC
from dataclasses import replace
from typing import Any

from homeassistant.config_entries import SOURCE_USB, ConfigEntry, ConfigEntryState, ConfigFlowResult
from homeassistant.const import CONF_NAME
from homeassistant.helpers.service_info.usb import UsbServiceInfo
import voluptuous as vol

from ..driver._pico.serial.address import could_be_same_board, unambiguous
from ..driver.wiring import PortKind, Wiring
from ..errors import escape_markdown
from ..runtime.boards import board_of
from ..runtime.lifecycle import async_get_lifecycle
from .connection import ConnectionSteps
from .fields import labelled, with_defaults
from .hardware import wiring_of
from .wiring import WiringForm

_CHAIN = "chain"


class DiscoverySteps(ConnectionSteps, ABC):
    """The board may do another job, so nothing is sent to it before the connection's test."""

    # Whether the user has chosen between moving a chain and adding one, or to leave Wi-Fi.
    _has_chosen = False

    @property
    def _picos(self) -> list[ConfigEntry]:
        return [entry for entry in self._others if wiring_of(entry).port is PortKind.PICO]

    @property
    def _stranded(self) -> dict[str, str]:
        """The names of the Pico chains that are unavailable, by their entries' ids."""
        return {entry.entry_id: entry.title for entry in self._picos if _is_unavailable(entry)}

    async def async_step_usb(self, discovery_info: UsbServiceInfo) -> ConfigFlowResult:
        """Offer a board with MicroPython, unless it is a chain's."""
        device = await self.hass.async_add_executor_job(unambiguous, discovery_info.device)
        await self._async_propose(Wiring.proposed(PortKind.PICO), device)
        for entry in self._picos:
            known = wiring_of(entry).device
            if await self.hass.async_add_executor_job(could_be_same_board, known, device):
                async_get_lifecycle(self.hass, entry).async_retry_now()
                return self.async_abort(reason="already_configured")
        await self.async_set_unique_id(self._form.wiring.device)
        self._abort_if_unique_id_configured()
        board = discovery_info.serial_number or discovery_info.device
        self.context["title_placeholders"] = {CONF_NAME: f"MicroPython {board}"}
        return await self.async_step_discovered()

    async def async_step_pico(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Look again as a discovery is opened, since a chain may have lost its board meanwhile."""
        if user_input is None and self.source == SOURCE_USB and not self._has_chosen:
            return await self.async_step_discovered()
        entry = self._draft.entry
        if user_input is None and entry and board_of(entry) and not self._has_chosen:
            return await self.async_step_leave_wifi()
        return await self._async_step_port(PortKind.PICO, user_input)

    async def async_step_leave_wifi(self, user_input: object = None) -> ConfigFlowResult:
        """Say that a move to USB removes the board's program for Wi-Fi."""
        if user_input is None:
            return self.async_show_form(
                step_id="leave_wifi", data_schema=vol.Schema({}), last_step=False
            )
        self._has_chosen = True
        return await self.async_step_pico()

    async def async_step_discovered(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask whether the board replaces that of a chain, if any has lost its own."""
        if not (stranded := self._stranded):
            return await self.async_step_connection()
        chains = "\n".join(f"- {escape_markdown(name)}" for name in stranded.values())
        return self.async_show_menu(
            step_id="discovered",
            menu_options=["move", "add"],
            description_placeholders={"chains": chains},
        )

    async def async_step_add(self, _user_input: object = None) -> ConfigFlowResult:
        """Go on to a new chain."""
        self._has_chosen = True
        return await self.async_step_connection()

    async def async_step_move(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask which chain moves, if several could, and then reconfigure it onto the board."""
        if not (stranded := self._stranded):
            return await self.async_step_connection()
        first = next(iter(stranded))
        chosen = user_input[_CHAIN] if user_input else None
        if not user_input and len(stranded) == 1:
            chosen = first
        if chosen not in stranded:
            fields = with_defaults({_CHAIN: first}, {_CHAIN: labelled(stranded)})
            return self.async_show_form(
                step_id="move", data_schema=vol.Schema(fields), last_step=False
            )
        self._has_chosen = True
        entry = self._draft.entry = self.hass.config_entries.async_get_known_entry(chosen)
        await self._async_propose(wiring_of(entry), self._form.wiring.device)
        return await self.async_step_connection()

    async def _async_propose(self, wiring: Wiring, device: str) -> None:
        self._form = await self.hass.async_add_executor_job(
            WiringForm, PortKind.PICO, replace(wiring, device=device)
        )


def _is_unavailable(entry: ConfigEntry) -> bool:
    if entry.state is ConfigEntryState.LOADED:
        return not entry.runtime_data.available
    return entry.state is ConfigEntryState.SETUP_RETRY
