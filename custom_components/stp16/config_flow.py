"""The config flow, which adds or reconfigures a chain.

This module has the ways into the flow: the menu of ports, a Pico that was discovered on USB, and
a Pico W on Wi-Fi. They lead to the connection form, and `flows/chain.py` continues from there.
The work with a Pico W is in `flows/wifi.py`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from homeassistant.config_entries import (
    SOURCE_USB,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlowResult,
    ConfigSubentryFlow,
)
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_NAME, CONF_PASSWORD
from homeassistant.core import callback
from homeassistant.helpers.selector import (
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    SerialPortSelector,
    TextSelector,
    TextSelectorConfig,
    TextSelectorType,
)
from homeassistant.helpers.service_info.dhcp import DhcpServiceInfo
from homeassistant.helpers.service_info.usb import UsbServiceInfo
import voluptuous as vol

from .const import CONF_KEY, DOMAIN, SUBENTRY_FIXTURE, SUBENTRY_INPUT
from .driver._pico.serial.address import could_be_same_board, unambiguous
from .driver._planning.kinds import KINDS
from .driver.errors import DriverError
from .driver.ports._hosts import proposed_wiring
from .driver.wiring import PortKind, Wiring
from .errors import escape_markdown
from .flows import wifi
from .flows.chain import ChainFlow, FlowStep
from .flows.fields import (
    Fields,
    FormError,
    as_entered,
    at_field,
    form_errors,
    labelled,
    with_defaults,
)
from .flows.fixture import FixtureFlow
from .flows.hardware import wiring_of
from .flows.input import InputFlow
from .flows.options import Stp16OptionsFlow
from .flows.wiring import WiringForm
from .runtime.boards import (
    Board,
    async_boards,
    async_chain_on,
    async_forget,
    async_spare_boards,
    board_of,
)
from .runtime.lifecycle import async_get_lifecycle

_CHAIN = "chain"
_SSID = "ssid"
_SECRET = TextSelector(TextSelectorConfig(type=TextSelectorType.PASSWORD))

# The field at which each error is shown. Other errors are shown at the top of the form.
_KEY_ERRORS = {"bad_key": CONF_KEY, "wrong_key": CONF_KEY}
_NETWORK_ERRORS = {
    "bad_password": CONF_PASSWORD,
    "bad_ssid": _SSID,
    "no_network": _SSID,
    "wrong_password": CONF_PASSWORD,
}


class Stp16ConfigFlow(ChainFlow, domain=DOMAIN):
    """The flow that adds or reconfigures a chain. The chain is saved only after the last form."""

    VERSION = 1

    # Whether the user has answered the question that can come before a Pico's connection form.
    # The question is either "move a chain or add one?" or "really leave Wi-Fi?".
    _has_confirmed_pico = False

    @staticmethod
    @callback
    def async_get_options_flow(_entry: ConfigEntry) -> Stp16OptionsFlow:
        """Return the options flow."""
        return Stp16OptionsFlow()

    @classmethod
    @callback
    def async_get_supported_subentry_types(
        cls, _entry: ConfigEntry
    ) -> dict[str, type[ConfigSubentryFlow]]:
        """Return the flows for fixtures and inputs.

        Home Assistant caches the answer until it restarts, so it must not depend on the port.
        """
        return {SUBENTRY_FIXTURE: FixtureFlow, SUBENTRY_INPUT: InputFlow}

    # The menu of ports.

    async def async_step_user(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask for the kind of port."""
        step_id = "reconfigure" if self._draft.entry else "user"
        return self.async_show_menu(step_id=step_id, menu_options=[port.value for port in KINDS])

    async_step_reconfigure = async_step_user

    async def async_step_pico(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask for the connection of a Pico on a serial port, after any question about the board."""
        if user_input is None and not self._has_confirmed_pico:
            if self.source == SOURCE_USB:
                # The user opens the discovery. A chain may have lost its board since it was made.
                return await self.async_step_discovered()
            if (entry := self._draft.entry) and board_of(entry):
                return await self.async_step_leave_wifi()
        return await self._async_step_port(PortKind.PICO, user_input)

    async def async_step_leave_wifi(self, user_input: object = None) -> ConfigFlowResult:
        """Tell the user that a move to USB removes the board's Wi-Fi program."""
        if user_input is None:
            return self.async_show_form(
                step_id="leave_wifi", data_schema=vol.Schema({}), last_step=False
            )
        self._has_confirmed_pico = True
        return await self.async_step_pico()

    # A Pico that was discovered on USB. The board may have another purpose, so nothing is sent
    # to it until the user submits the connection form.

    @property
    def _pico_chains(self) -> list[ConfigEntry]:
        return [entry for entry in self._others if wiring_of(entry).port is PortKind.PICO]

    @property
    def _unavailable_pico_chains(self) -> dict[str, str]:
        """The names of the Pico chains that have lost their board, by entry id."""
        entries = filter(_is_unavailable, self._pico_chains)
        return {entry.entry_id: entry.title for entry in entries}

    async def async_step_usb(self, discovery_info: UsbServiceInfo) -> ConfigFlowResult:
        """Offer a board that runs MicroPython, unless the board belongs to a chain."""
        device = await self.hass.async_add_executor_job(unambiguous, discovery_info.device)
        await self._async_propose(Wiring.proposed(PortKind.PICO), device)
        for entry in self._pico_chains:
            known = wiring_of(entry).device
            if await self.hass.async_add_executor_job(could_be_same_board, known, device):
                async_get_lifecycle(self.hass, entry).async_retry_now()
                return self.async_abort(reason="already_configured")
        board = discovery_info.serial_number or discovery_info.device
        await self._async_name_discovery(self._form.wiring.device, f"MicroPython {board}")
        return await self.async_step_discovered()

    async def async_step_discovered(self, _user_input: object = None) -> ConfigFlowResult:
        """If a chain has lost its board, ask whether the discovered board replaces it."""
        if not (unavailable := self._unavailable_pico_chains):
            return await self.async_step_connection()
        chains = "\n".join(f"- {escape_markdown(name)}" for name in unavailable.values())
        return self.async_show_menu(
            step_id="discovered",
            menu_options=["move", "add"],
            description_placeholders={"chains": chains},
        )

    async def async_step_add(self, _user_input: object = None) -> ConfigFlowResult:
        """Use the discovered board for a new chain."""
        self._has_confirmed_pico = True
        return await self.async_step_connection()

    async def async_step_move(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Move a chain to the discovered board. Ask which chain, if several have lost theirs."""
        if not (unavailable := self._unavailable_pico_chains):
            return await self.async_step_connection()
        first = next(iter(unavailable))
        chosen = user_input[_CHAIN] if user_input else None
        if not user_input and len(unavailable) == 1:
            chosen = first
        if chosen not in unavailable:
            fields = with_defaults({_CHAIN: first}, {_CHAIN: labelled(unavailable)})
            return self.async_show_form(
                step_id="move", data_schema=vol.Schema(fields), last_step=False
            )
        self._has_confirmed_pico = True
        entry = self._draft.entry = self.hass.config_entries.async_get_known_entry(chosen)
        await self._async_propose(wiring_of(entry), self._form.wiring.device)
        return await self.async_step_connection()

    # A Pico W on Wi-Fi: finding the board. No LED is driven until the board has proved its key.

    async def async_step_pico_wifi(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask how to reach the board."""
        choices = ["wifi_usb", "wifi_host"]
        if (entry := self._draft.entry) and board_of(entry):
            choices = ["wifi_same", "wifi_move", "wifi_key", *choices]
        if await async_spare_boards(self.hass):
            choices = ["wifi_waiting", *choices, "wifi_forget"]
        return self.async_show_menu(step_id="pico_wifi", menu_options=choices)

    async def async_step_dhcp(self, discovery_info: DhcpServiceInfo) -> ConfigFlowResult:
        """Follow a known board to its new address, and offer a board that has no chain."""
        name = wifi.discovered_name(discovery_info)
        if not (board := (await async_boards(self.hass)).get(name)):
            await self._async_name_discovery(name, name)
            self._draft.entered["wifi_host"] = {CONF_HOST: discovery_info.ip}
            return await self.async_step_wifi_host()
        await wifi.async_update_address(self.hass, board, discovery_info.ip)
        return await self.async_step_integration_discovery({CONF_NAME: board.name})

    async def async_step_integration_discovery(
        self, discovery_info: dict[str, Any]
    ) -> ConfigFlowResult:
        """Offer a board whose key is stored, unless the board belongs to a chain."""
        name = discovery_info[CONF_NAME]
        if async_chain_on(self.hass, name):
            return self.async_abort(reason="already_configured")
        if not (board := (await async_spare_boards(self.hass)).get(name)):
            return self.async_abort(reason="forgotten")
        await self._async_name_discovery(name, name)
        self._draft.wifi = board
        return await self.async_step_wifi_carry()

    async def async_step_wifi_waiting(self, _user_input: object = None) -> ConfigFlowResult:
        """Continue with the newest board that has no chain. A restart may have ended its flow."""
        if not (waiting := await async_spare_boards(self.hass)):
            return await self.async_step_pico_wifi()
        self._draft.wifi = list(waiting.values())[-1]
        return await self.async_step_wifi_carry()

    async def async_step_wifi_host(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the address and the key of a board that was prepared on another computer."""
        if user_input is not None:
            self._draft.entered["wifi_host"] = user_input
            host, key = user_input[CONF_HOST].strip(), user_input[CONF_KEY].strip()
            job = self._async_find(self.async_step_wifi_host, host, key, fields=_KEY_ERRORS)
            return await self._async_start_job("find", job)
        fields = {vol.Required(CONF_HOST): TextSelector(), vol.Required(CONF_KEY): _SECRET}
        return self._show_wifi_form("wifi_host", fields)

    async def async_step_wifi_carry(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Wait until the user has carried a prepared board to its LEDs."""
        assert self._draft.wifi  # noqa: S101
        # Discovery may have stored a newer address.
        board = (await async_boards(self.hass)).get(self._draft.wifi.name, self._draft.wifi)
        return await self._async_ask_for_host("wifi_carry", board, user_input)

    async def async_step_wifi_same(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Keep the chain's board and network. If the chain is running, skip the search."""
        board, entry = self._board, self._get_reconfigure_entry()
        is_running = entry.state is ConfigEntryState.LOADED and entry.runtime_data.available
        if user_input and user_input[CONF_HOST] == board.host and is_running:
            self._draft.wifi = board
            return await self.async_step_wifi_chain()
        return await self._async_ask_for_host("wifi_same", board, user_input)

    async def _async_ask_for_host(
        self, step_id: str, board: Board, user_input: dict[str, Any] | None
    ) -> ConfigFlowResult:
        """Ask where a known board is. Unless the user types a new host, search by name as well."""
        if user_input is not None:
            self._draft.entered[step_id] = user_input
            host = user_input[CONF_HOST].strip()
            name = board.name if host in (board.host, "") else ""
            this_form = getattr(self, f"async_step_{step_id}")
            job = self._async_find(this_form, host, board.key, name, fields={})
            return await self._async_start_job("find", job)
        fields = {vol.Required(CONF_HOST, default=board.host): TextSelector()}
        return self._show_wifi_form(step_id, fields, board=board.name)

    async def _async_find(
        self, form: FlowStep, host: str, key: str, name: str = "", *, fields: Mapping[str, str]
    ) -> FlowStep:
        """Find a board. On an error, return to `form`, and show the error as `fields` says."""
        try:
            board = self._draft.wifi = await wifi.async_find(self.hass, host, key, name)
            wifi.raise_if_owned_elsewhere(self.hass, board.name, self._draft.entry)
        except (DriverError, FormError) as error:
            self._draft.error = at_field(error, fields.get(error.key, "base"))
            return form
        return self.async_step_wifi_chain

    async def async_step_wifi_chain(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the connection of a board on Wi-Fi. A chain that had a Pico keeps its pins."""
        assert self._draft.wifi  # noqa: S101
        if user_input is not None:
            return await self._async_step_port(PortKind.PICO_WIFI, user_input)
        wiring = Wiring.proposed(PortKind.PICO_WIFI)
        if (present := self._draft.present) and present.wiring.port in (PortKind.PICO, wiring.port):
            wiring = replace(present.wiring, port=wiring.port)
        await self._async_propose(wiring, self._draft.wifi.name)
        return await self.async_step_connection()

    # A Pico W on Wi-Fi: preparing the board over USB.

    async def async_step_wifi_usb(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the board's USB port."""
        draft = self._draft
        if user_input is not None:
            draft.usb_device, draft.replace_main = user_input[CONF_DEVICE].strip(), False
            draft.entered["wifi_usb"] = {CONF_DEVICE: draft.usb_device or None}
            return await self._async_start_job("inspect", self._async_inspect(), must_finish=True)
        if "wifi_usb" not in draft.entered:
            usual = await self.hass.async_add_executor_job(proposed_wiring, PortKind.PICO)
            present = wiring_of(draft.entry) if draft.entry else usual
            device = (present if present.port is PortKind.PICO else usual).device
            draft.entered["wifi_usb"] = {CONF_DEVICE: device or None}
        return self._show_wifi_form("wifi_usb", {vol.Required(CONF_DEVICE): SerialPortSelector()})

    async def _async_inspect(self) -> FlowStep:
        hass, draft = self.hass, self._draft
        try:
            draft.usb_chain = await wifi.async_chain_on_usb(
                hass, draft.usb_device, draft.entry, self._others
            )
            inspection = await wifi.async_inspect(hass, draft.usb_device, draft.usb_chain)
            wifi.raise_if_owned_elsewhere(hass, inspection.name, draft.entry)
        except (DriverError, FormError) as error:
            draft.error = at_field(error, CONF_DEVICE)
            return self.async_step_wifi_usb
        draft.networks = [network.ssid for network in inspection.networks]
        if inspection.foreign_main:
            return self.async_step_wifi_main
        return self.async_step_wifi_network

    async def async_step_wifi_main(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask before replacing another program on the board."""
        return self.async_show_menu(step_id="wifi_main", menu_options=["wifi_usb", "wifi_replace"])

    async def async_step_wifi_replace(self, _user_input: object = None) -> ConfigFlowResult:
        """Continue, now that the user has agreed to replace the other program."""
        self._draft.replace_main = True
        return await self.async_step_wifi_network()

    async def async_step_wifi_network(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the network that the board is to join."""
        if user_input is not None:
            self._draft.entered["wifi_network"] = user_input
            # Do not strip these. A network's name and password may begin or end with a space.
            job = self._async_prepare(user_input[_SSID], user_input.get(CONF_PASSWORD, ""))
            return await self._async_start_job("prepare", job, must_finish=True)
        networks = SelectSelector(
            SelectSelectorConfig(
                options=self._draft.networks, custom_value=True, mode=SelectSelectorMode.DROPDOWN
            )
        )
        fields = {vol.Required(_SSID): networks, vol.Optional(CONF_PASSWORD): _SECRET}
        return self._show_wifi_form("wifi_network", fields)

    async def _async_prepare(self, ssid: str, password: str) -> FlowStep:
        hass, draft = self.hass, self._draft
        if draft.usb_chain:
            # The chain's worker would stop the new Wi-Fi program through the USB port.
            await wifi.async_stop_chain(hass, draft.usb_chain)
        try:
            draft.wifi = await wifi.async_prepare(
                hass, draft.usb_device, ssid, password, replace_main=draft.replace_main
            )
        except DriverError as error:
            draft.error = at_field(error, _NETWORK_ERRORS.get(error.key, "base"))
            if draft.usb_chain:
                wifi.async_resume_chain(hass, draft.usb_chain)
            return self.async_step_wifi_network
        del draft.entered["wifi_network"]
        return self.async_step_wifi_carry

    # A Pico W on Wi-Fi: its network and its key. These forms need no cable and change no light.

    @property
    def _board(self) -> Board:
        """The Wi-Fi board of the chain that this flow reconfigures or reauthenticates."""
        board = board_of(self.hass.config_entries.async_get_known_entry(self.context["entry_id"]))
        assert board  # noqa: S101
        return board

    async def async_step_wifi_move(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for another network or password, and send it to the board."""
        if user_input is not None:
            self._draft.entered["wifi_move"] = user_input
            job = self._async_move(user_input)
            return await self._async_start_job("move", job, must_finish=True)
        fields = {
            vol.Required(_SSID): TextSelector(),
            vol.Optional(CONF_PASSWORD): _SECRET,
            vol.Optional(CONF_HOST): TextSelector(),
        }
        return self._show_wifi_form("wifi_move", fields)

    async def _async_move(self, entered: dict[str, Any]) -> FlowStep:
        ssid, password = entered[_SSID], entered.get(CONF_PASSWORD, "")
        host = entered.get(CONF_HOST, "").strip()
        try:
            await wifi.async_move(self.hass, self._get_reconfigure_entry(), ssid, password, host)
        except DriverError as error:
            self._draft.error = at_field(error, _NETWORK_ERRORS.get(error.key, "base"))
            return self.async_step_wifi_move
        return self.async_step_wifi_moved

    async def async_step_wifi_moved(self, _user_input: object = None) -> ConfigFlowResult:
        """Tell the user that the board is on its new network."""
        return self.async_abort(reason="moved")

    async def async_step_wifi_key(self, _user_input: object = None) -> ConfigFlowResult:
        """Show the board's address and key, which a new installation would ask for."""
        board = self._board
        shown = {"board": board.name, "host": board.host, "key": board.key}
        return self.async_abort(reason="key", description_placeholders=shown)

    async def async_step_wifi_forget(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask which board to forget. Only boards that have no chain are offered."""
        if user_input is not None:
            await async_forget(self.hass, user_input[CONF_NAME])
            return self.async_abort(reason="forgotten")
        names = {name: name for name in await async_spare_boards(self.hass)}
        return self._show_wifi_form("wifi_forget", {vol.Required(CONF_NAME): labelled(names)})

    async def async_step_reauth(self, entry_data: Mapping[str, Any]) -> ConfigFlowResult:
        """Start reauthentication, because the board at the chain's host has a different key."""
        host = self._board.at(entry_data[CONF_HOST]).host
        self._draft.entered["reauth_confirm"] = {CONF_HOST: host}
        return await self.async_step_reauth_confirm()

    async def async_step_reauth_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the board's new key, or for its new address if another board has answered."""
        board = self._board
        if user_input is not None:
            self._draft.entered["reauth_confirm"] = user_input
            host, key = user_input[CONF_HOST].strip(), user_input.get(CONF_KEY, "").strip()
            board = board._replace(host=host, key=key or board.key)
            try:
                await wifi.async_verify_and_store(self.hass, board)
            except DriverError as error:
                self._draft.error = at_field(error, _KEY_ERRORS.get(error.key, "base"))
            except FormError as error:
                self._draft.error = error
            else:
                return self.async_abort(reason="reauth_successful")
        fields = {vol.Required(CONF_HOST): TextSelector(), vol.Optional(CONF_KEY): _SECRET}
        return self._show_wifi_form("reauth_confirm", fields, board=board.name)

    # Helpers for the forms above.

    async def _async_propose(self, wiring: Wiring, device: str) -> None:
        """Fill the connection form with a wiring that uses the given board."""
        self._form = await self.hass.async_add_executor_job(
            WiringForm, wiring.port, replace(wiring, device=device)
        )

    async def _async_name_discovery(self, unique_id: str, title: str) -> None:
        """Give a discovery its id and title. Abort if it is already offered, or is ignored."""
        await self.async_set_unique_id(unique_id)
        self._abort_if_unique_id_configured()
        self.context["title_placeholders"] = {CONF_NAME: title}

    def _show_wifi_form(
        self, step_id: str, fields: Fields, **placeholders: str
    ) -> ConfigFlowResult:
        """Show a form, with the values that the user last entered and with any error."""
        return self.async_show_form(
            step_id=step_id,
            data_schema=as_entered(vol.Schema(fields), self._draft.entered.get(step_id)),
            last_step=False,
            **form_errors(self._draft.error, **placeholders),
        )


def _is_unavailable(entry: ConfigEntry) -> bool:
    if entry.state is ConfigEntryState.LOADED:
        return not entry.runtime_data.available
    return entry.state is ConfigEntryState.SETUP_RETRY
