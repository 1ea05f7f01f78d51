"""The steps for a board on Wi-Fi whose key is stored: its network, its key, and forgetting it."""

from abc import ABC
from collections.abc import Mapping
from functools import partial
from typing import Any

from homeassistant.config_entries import ConfigEntryState, ConfigFlowResult
from homeassistant.const import CONF_HOST, CONF_NAME, CONF_PASSWORD
from homeassistant.helpers.selector import TextSelector
import voluptuous as vol

from ..const import CONF_KEY
from ..driver._pico.wifi.move import move
from ..driver.errors import DriverError
from ..runtime.boards import Board, async_forget, async_spare_boards, board_of
from .fields import FormError, as_entered, at_field, labelled
from .wifi import CONF_SSID, KEY_ERRORS, NETWORK_FIELDS, SECRET, WifiSteps, outcome_of


class UpkeepSteps(WifiSteps, ABC):
    """None of these needs a cable, or changes a light."""

    @property
    def _board(self) -> Board:
        """The board of the chain that this flow is for."""
        board = board_of(self.hass.config_entries.async_get_known_entry(self.context["entry_id"]))
        assert board  # noqa: S101
        return board

    async def async_step_wifi_same(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Keep the chain's board and network. A running chain needs no search for it."""
        board, entry = self._board, self._get_reconfigure_entry()
        is_running = entry.state is ConfigEntryState.LOADED and entry.runtime_data.available
        if user_input and user_input[CONF_HOST] == board.host and is_running:
            self._draft.wifi = board
            return await self.async_step_wifi_chain()
        return await self._async_ask_where("wifi_same", board, user_input)

    async def async_step_wifi_move(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for another network or password, and send that to the board."""
        if user_input is not None:
            self._draft.entered["wifi_move"] = user_input
            # The new address is stored also if the form is closed.
            moving = self.hass.async_create_task(self._async_move(user_input), eager_start=False)
            return await self._async_wait_for("move", outcome_of(moving))
        schema = vol.Schema(
            {
                vol.Required(CONF_SSID): TextSelector(),
                vol.Optional(CONF_PASSWORD): SECRET,
                vol.Optional(CONF_HOST): TextSelector(),
            }
        )
        return self._show("wifi_move", as_entered(schema, self._draft.entered.get("wifi_move")))

    async def async_step_wifi_moved(self, _user_input: object = None) -> ConfigFlowResult:
        """Say that the board is on its new network."""
        return self.async_abort(reason="moved")

    async def async_step_wifi_key(self, _user_input: object = None) -> ConfigFlowResult:
        """Show what a fresh installation would ask for."""
        board = self._board
        shown = {"board": board.name, "host": board.host, "key": board.key}
        return self.async_abort(reason="key", description_placeholders=shown)

    async def async_step_wifi_forget(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask which board without a chain to forget."""
        if user_input is not None:
            await async_forget(self.hass, user_input[CONF_NAME])
            return self.async_abort(reason="forgotten")
        names = {name: name for name in await async_spare_boards(self.hass)}
        return self._show("wifi_forget", vol.Schema({vol.Required(CONF_NAME): labelled(names)}))

    async def async_step_reauth(self, entry_data: Mapping[str, Any]) -> ConfigFlowResult:
        """Begin, since what answers for the chain's board, at this host, has another key."""
        self._draft.entered["reauth"] = {CONF_HOST: self._board.at(entry_data[CONF_HOST]).host}
        return await self.async_step_reauth_confirm()

    async def async_step_reauth_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the board's new key, or for its new address if that was another board."""
        board = self._board
        if user_input is not None:
            host, key = user_input[CONF_HOST].strip(), user_input.get(CONF_KEY, "").strip()
            board = board._replace(host=host, key=key or board.key)
            if not (refusal := await self._async_why_not(board)):
                await self._async_adopt(board)
                return self.async_abort(reason="reauth_successful")
            self._draft.refusal = refusal
        schema = vol.Schema(
            {vol.Required(CONF_HOST): TextSelector(), vol.Optional(CONF_KEY): SECRET}
        )
        entered = as_entered(schema, user_input or self._draft.entered["reauth"])
        return self._show("reauth_confirm", entered, board=board.name)

    async def _async_why_not(self, board: Board) -> FormError | None:
        try:
            found = await self._async_identify(board.host, board.key)
        except DriverError as error:
            return at_field(error, CONF_KEY if error.key in KEY_ERRORS else "base")
        if found.name != board.name:
            return FormError("other_board", CONF_HOST, found=found.name)
        return None

    async def _async_move(self, entered: dict[str, Any]) -> str:
        board, typed = self._board, entered.get(CONF_HOST, "").strip()
        entry = self._get_reconfigure_entry()

        def hosts() -> list[str]:
            # Discovery may see it on the new network first.
            return list(filter(None, (board.host, typed, entry.data.get(CONF_HOST))))

        network = entered[CONF_SSID], entered.get(CONF_PASSWORD, "")
        try:
            address = await self.hass.async_add_executor_job(
                partial(move, board.name, board.key, *network, hosts=hosts)
            )
        except DriverError as error:
            self._draft.refusal = at_field(error, NETWORK_FIELDS.get(error.key, "base"))
            return "wifi_move"
        await self._async_adopt(board.at(address))
        return "wifi_moved"
