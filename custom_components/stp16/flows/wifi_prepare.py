"""The steps that prepare a board for Wi-Fi, over USB."""

from abc import ABC
import asyncio
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
import logging
from typing import Any

from homeassistant.config_entries import (
    SOURCE_INTEGRATION_DISCOVERY,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlowResult,
)
from homeassistant.const import CONF_DEVICE, CONF_PASSWORD
from homeassistant.core import callback
from homeassistant.helpers.selector import (
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    SerialPortSelector,
)
import voluptuous as vol

from ..driver._pico.wifi.console import restart_program
from ..driver._pico.wifi.prepare import Inspection, inspect, prepare, undo
from ..driver._planning.sockets import network_address
from ..driver.errors import DriverError
from ..driver.ports._hosts import proposed_wiring
from ..driver.wiring import PortKind, Wiring
from ..runtime.boards import (
    Board,
    async_boards,
    async_forget,
    async_keep_spare,
    async_offer,
    async_set_pending_off,
    board_of,
)
from ..runtime.lifecycle import Reason, async_get_lifecycle, async_lend_hardware
from .fields import FormError, as_entered, at_field
from .hardware import async_refuse_used, async_shared, wiring_of
from .wifi import CONF_SSID, NETWORK_FIELDS, SECRET, WifiSteps, outcome_of

_LOGGER = logging.getLogger(__name__)


class PreparationSteps(WifiSteps, ABC):
    """A preparation that has begun is finished and remembered, also if its form is closed."""

    _device: str | None = None
    _inspection: Inspection
    _replace_main = False
    # What is being done over USB.
    _on_usb: asyncio.Task[str] | None = None
    # The chain that has the board's USB port.
    _usb_chain: ConfigEntry | None = None

    async def async_step_wifi_usb(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the board's USB port."""
        if user_input is not None:
            self._device, self._replace_main = user_input[CONF_DEVICE].strip(), False
            self._on_usb = self.hass.async_create_task(self._async_inspect(), eager_start=False)
            return await self._async_wait_for("inspect", outcome_of(self._on_usb))
        if self._device is None:
            usual = await self.hass.async_add_executor_job(proposed_wiring, PortKind.PICO)
            present = wiring_of(self._draft.entry) if self._draft.entry else usual
            self._device = (present if present.port is PortKind.PICO else usual).device
        schema = vol.Schema({vol.Required(CONF_DEVICE): SerialPortSelector()})
        return self._show("wifi_usb", as_entered(schema, {CONF_DEVICE: self._device or None}))

    async def async_step_wifi_main(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask before replacing somebody's program."""
        return self.async_show_menu(step_id="wifi_main", menu_options=["wifi_usb", "wifi_replace"])

    async def async_step_wifi_replace(self, _user_input: object = None) -> ConfigFlowResult:
        """Go on all the same."""
        self._replace_main = True
        return await self.async_step_wifi_network()

    async def async_step_wifi_network(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the network. Its name and password may begin or end with a space."""
        if user_input is not None:
            self._draft.entered["wifi_network"] = user_input
            preparing = self._async_prepare(
                user_input[CONF_SSID], user_input.get(CONF_PASSWORD, "")
            )
            self._on_usb = self.hass.async_create_task(preparing, eager_start=False)
            return await self._async_wait_for("prepare", outcome_of(self._on_usb))
        seen = [network.ssid for network in self._inspection.networks]
        networks = SelectSelector(
            SelectSelectorConfig(options=seen, custom_value=True, mode=SelectSelectorMode.DROPDOWN)
        )
        schema = vol.Schema(
            {vol.Required(CONF_SSID): networks, vol.Optional(CONF_PASSWORD): SECRET}
        )
        return self._show(
            "wifi_network", as_entered(schema, self._draft.entered.get("wifi_network"))
        )

    @callback
    def async_remove(self) -> None:
        """Leave no chain stopped and no board forgotten, however the flow has ended."""
        if self._on_usb or self._draft.wifi or self._tested:
            self.hass.async_create_task(self._async_tidy_up(), eager_start=False)

    async def _async_tidy_up(self) -> None:
        for task in filter(None, (self._on_usb, self._test)):
            await asyncio.wait([task])
        await self._async_restart_tested_boards()
        if self._usb_chain:
            # The board is still this chain's, by either way, so it is offered to no other.
            self._resume_usb_chain()
        elif self._draft.wifi and self.source != SOURCE_INTEGRATION_DISCOVERY:
            async_offer(self.hass, self._draft.wifi.name)

    async def _async_restart_tested_boards(self) -> None:
        """Start the program that a test over USB has stopped, as it may be ours for Wi-Fi."""
        entries = self._async_current_entries(include_ignore=False)
        if not await async_boards(self.hass):
            return
        for wiring in self._tested:
            if wiring.port is not PortKind.PICO or network_address(wiring.device):
                continue
            if not any([await async_shared(self.hass, wiring, one) for one in entries]):
                await self.hass.async_add_executor_job(restart_program, wiring.device)

    def _resume_usb_chain(self) -> None:
        entries, entry = self.hass.config_entries, self._usb_chain
        is_stopped = entry and entry.state is ConfigEntryState.NOT_LOADED and not entry.disabled_by
        if entry and is_stopped and entries.async_get_entry(entry.entry_id):
            entries.async_schedule_reload(entry.entry_id)

    async def _async_leave_wifi(self, wiring: Wiring) -> None:
        """See that the chain's former board is not lost, and will not light by itself."""
        entry = self._draft.entry
        if not entry or not (board := board_of(entry)) or board.name == wiring.device:
            return
        # It need not be the board that the chain had.
        undone = await self._async_undo(wiring.device) if wiring.port is PortKind.PICO else None
        await async_keep_spare(self.hass, board_of(entry) or board)
        if entry.state is ConfigEntryState.SETUP_RETRY:  # a running chain darkens it as it stops
            await async_set_pending_off(self.hass, board.name, is_pending=True)
        if undone:
            await async_forget(self.hass, undone)

    async def _async_undo(self, device: str) -> str | None:
        """Remove the program for Wi-Fi from a board that no other chain has. Return its name."""
        in_use = [board.name for board in map(board_of, self._others) if board]
        try:
            return await self.hass.async_add_executor_job(undo, device, in_use)
        except DriverError as error:
            if error.key != "no_radio":
                _LOGGER.warning("%s keeps its program for Wi-Fi: %s", device, error)
            return None

    async def _async_inspect(self) -> str:
        hass, entry = self.hass, self._draft.entry
        on_usb = replace(Wiring.proposed(PortKind.PICO), device=self._device or "")
        try:
            on_usb.validate()
            await async_refuse_used(hass, on_usb, self._others)
            lender = entry if entry and await async_shared(hass, on_usb, entry) else None
            self._usb_chain = lender
            async with async_lend_hardware(hass, lender) if lender else nullcontext():
                self._inspection = await hass.async_add_executor_job(
                    partial(inspect, on_usb.device, country=hass.config.country or "")
                )
            self._refuse_anothers(self._inspection.name)
        except (DriverError, FormError) as error:
            self._draft.refusal = at_field(error, CONF_DEVICE)
            return "wifi_usb"
        return "wifi_main" if self._inspection.foreign_main else "wifi_network"

    async def _async_prepare(self, ssid: str, password: str) -> str:
        country = self.hass.config.country or ""
        job = partial(prepare, country=country, replace_main=self._replace_main)
        if (entry := self._usb_chain) and entry.state is not ConfigEntryState.NOT_LOADED:
            # Its worker would stop the board's program for Wi-Fi.
            await async_get_lifecycle(self.hass, entry).async_stop(Reason.REWIRED)
            await self.hass.config_entries.async_unload(entry.entry_id)
        try:
            prepared = await self.hass.async_add_executor_job(
                job, self._device or "", ssid, password
            )
        except DriverError as error:
            self._draft.refusal = at_field(error, NETWORK_FIELDS.get(error.key, "base"))
            self._resume_usb_chain()
            return "wifi_network"
        del self._draft.entered["wifi_network"]
        self._draft.wifi = Board(prepared.name, prepared.mac, prepared.host, prepared.key)
        await self._async_adopt(self._draft.wifi)
        return "wifi_carry"
