"""The steps that find a board on Wi-Fi, and go on to the connection's form."""

from abc import ABC
import asyncio
from collections.abc import Coroutine
from dataclasses import replace
from functools import partial
from typing import Any

from homeassistant.config_entries import ConfigFlowResult
from homeassistant.const import CONF_HOST, CONF_PASSWORD
from homeassistant.helpers.selector import TextSelector, TextSelectorConfig, TextSelectorType
import voluptuous as vol

from ..const import CONF_KEY
from ..driver._pico.wifi.finder import Identity, identify
from ..driver.errors import DriverError
from ..driver.wiring import PortKind, Wiring
from ..runtime.boards import (
    Board,
    async_boards,
    async_chain_on,
    async_remember,
    async_spare_boards,
    board_of,
)
from ..runtime.lifecycle import async_get_lifecycle
from .connection import WIFI_CHAIN, ConnectionSteps
from .fields import FormError, as_entered, at_field, form_errors
from .wiring import WiringForm

CONF_SSID = "ssid"
SECRET = TextSelector(TextSelectorConfig(type=TextSelectorType.PASSWORD))

# A board that has just been plugged in, or is restarting its radio, takes a while to answer.
_FIND_S = 20

KEY_ERRORS = ("bad_key", "wrong_key")
NETWORK_FIELDS = {
    "bad_password": CONF_PASSWORD,
    "bad_ssid": CONF_SSID,
    "no_network": CONF_SSID,
    "wrong_password": CONF_PASSWORD,
}


async def outcome_of(task: asyncio.Task[str]) -> str:
    """Wait for a task, which goes on if the flow is closed."""
    return await asyncio.shield(task)


class WifiSteps(ConnectionSteps, ABC):
    """Nothing is driven until the board has proved its key."""

    _job: asyncio.Task[str]
    _action: str

    async def async_step_pico_wifi(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask how to get at the board."""
        choices = ["wifi_usb", "wifi_host"]
        if (entry := self._draft.entry) and board_of(entry):
            choices = ["wifi_same", "wifi_move", "wifi_key", *choices]
        if await async_spare_boards(self.hass):
            choices = ["wifi_waiting", *choices, "wifi_forget"]
        return self.async_show_menu(step_id="pico_wifi", menu_options=choices)

    async def async_step_wifi_waiting(self, _user_input: object = None) -> ConfigFlowResult:
        """Go on with the latest board that has no chain, which a restart may have hidden."""
        if not (waiting := await async_spare_boards(self.hass)):
            return await self.async_step_pico_wifi()
        self._draft.wifi = list(waiting.values())[-1]
        return await self.async_step_wifi_carry()

    async def async_step_wifi_host(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a board that was prepared elsewhere."""
        if user_input is not None:
            self._draft.entered["wifi_host"] = user_input
            host, key = user_input[CONF_HOST].strip(), user_input[CONF_KEY].strip()
            return await self._async_wait_for("find", self._async_find("wifi_host", host, key))
        schema = vol.Schema(
            {vol.Required(CONF_HOST): TextSelector(), vol.Required(CONF_KEY): SECRET}
        )
        return self._show("wifi_host", as_entered(schema, self._draft.entered.get("wifi_host")))

    async def async_step_wifi_carry(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Wait until a prepared board is at its LEDs."""
        assert self._draft.wifi  # noqa: S101
        # Discovery may have seen it under a newer address.
        board = (await async_boards(self.hass)).get(self._draft.wifi.name, self._draft.wifi)
        return await self._async_ask_where("wifi_carry", board, user_input)

    async def async_step_wifi_chain(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the model and the pins, as on USB."""
        assert self._draft.wifi  # noqa: S101
        if user_input is not None:
            return await self._async_step_port(PortKind.PICO_WIFI, user_input)
        usual = Wiring.proposed(PortKind.PICO_WIFI)
        if (present := self._draft.present) and present.wiring.port in (PortKind.PICO, usual.port):
            usual = replace(present.wiring, port=usual.port)
        self._form = await self.hass.async_add_executor_job(
            WiringForm, usual.port, replace(usual, device=self._draft.wifi.name)
        )
        return await self.async_step_connection()

    async def async_step_wifi_wait(self, _user_input: object = None) -> ConfigFlowResult:
        """Show what the board is doing, and then go to the step that this leads to."""
        if self._job.done():
            return self.async_show_progress_done(next_step_id=self._job.result())
        return self.async_show_progress(
            step_id="wifi_wait", progress_action=self._action, progress_task=self._job
        )

    async def _async_ask_where(
        self, step_id: str, board: Board, user_input: dict[str, Any] | None
    ) -> ConfigFlowResult:
        """Look for a known board: at a host that the user types, or else also by its name."""
        if user_input is not None:
            self._draft.entered[step_id] = user_input
            host = user_input[CONF_HOST].strip()
            name = board.name if host in (board.host, "") else ""
            finding = self._async_find(step_id, host, board.key, name)
            return await self._async_wait_for("find", finding)
        schema = vol.Schema({vol.Required(CONF_HOST, default=board.host): TextSelector()})
        entered = as_entered(schema, self._draft.entered.get(step_id))
        return self._show(step_id, entered, board=board.name)

    async def _async_adopt(self, board: Board) -> None:
        """Store a board that has proved its key. Its chain need not wait for its next try."""
        await async_remember(self.hass, board)
        if entry := async_chain_on(self.hass, board.name):
            async_get_lifecycle(self.hass, entry).async_retry_now()

    async def _async_wait_for(self, action: str, job: Coroutine[Any, Any, str]) -> ConfigFlowResult:
        """Run a job, which gives the next step."""
        self._draft.refusal, self._action = None, action
        self._job = self.hass.async_create_task(job, eager_start=False)
        return await self.async_step_wifi_wait()

    async def _async_identify(self, host: str, key: str, name: str = "") -> Identity:
        return await self.hass.async_add_executor_job(
            partial(identify, host, key, name=name, wait_s=_FIND_S)
        )

    async def _async_find(self, back: str, host: str, key: str, name: str = "") -> str:
        try:
            found = await self._async_identify(host, key, name)
            self._draft.wifi = Board(found.name, found.mac, host or found.host, key).at(found.host)
            await self._async_adopt(self._draft.wifi)
            self._refuse_anothers(found.name)
        except (DriverError, FormError) as error:
            is_key = back == "wifi_host" and error.key in KEY_ERRORS
            self._draft.refusal = at_field(error, CONF_KEY if is_key else "base")
            return back
        return WIFI_CHAIN

    def _refuse_anothers(self, name: str) -> None:
        if (entry := async_chain_on(self.hass, name)) and entry is not self._draft.entry:
            raise FormError("in_use", hardware=name, chain=entry.title)

    def _show(self, step_id: str, schema: vol.Schema, **placeholders: str) -> ConfigFlowResult:
        return self.async_show_form(
            step_id=step_id,
            data_schema=schema,
            last_step=False,
            **form_errors(self._draft.refusal, **placeholders),
        )
