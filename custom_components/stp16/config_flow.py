"""The flow that adds or reconfigures a chain: its start, and its steps after the test."""

import logging
from typing import Any

from homeassistant.config_entries import (
    ConfigEntry,
    ConfigEntryState,
    ConfigFlowResult,
    ConfigSubentryFlow,
)
from homeassistant.core import callback
import voluptuous as vol

from .const import (
    CONF_CHIPS,
    CONF_DIMMING,
    CONF_EVEN_LIGHT,
    CONF_KEEP_EFFECT,
    DOMAIN,
    SUBENTRY_FIXTURE,
    SUBENTRY_INPUT,
)
from .driver._planning.kinds import KINDS
from .driver.dimming import propose_even_light
from .driver.errors import DriverError
from .driver.ports._hosts import cautions
from .flows.dimming import available, even_light_notes, table_rows
from .flows.discovery import DiscoverySteps
from .flows.electrical import async_warnings
from .flows.fields import FormError, as_entered, at_field, choice, form_errors, with_defaults
from .flows.fixture import FixtureFlow
from .flows.found import chain_fields, found_notes
from .flows.hardware import async_refuse_used, wiring_of
from .flows.input import InputFlow
from .flows.notes import async_bullets, async_sentences
from .flows.options import Stp16OptionsFlow
from .flows.wifi_discovery import WifiDiscoverySteps
from .flows.wifi_prepare import PreparationSteps
from .flows.wifi_upkeep import UpkeepSteps
from .model.inputs import spare_pins

_LOGGER = logging.getLogger(__name__)


class Stp16ConfigFlow(
    DiscoverySteps, PreparationSteps, UpkeepSteps, WifiDiscoverySteps, domain=DOMAIN
):
    """Saves nothing until its last step."""

    VERSION = 1

    @staticmethod
    @callback
    def async_get_options_flow(_entry: ConfigEntry) -> Stp16OptionsFlow:
        """Return the options flow."""
        return Stp16OptionsFlow()

    @classmethod
    @callback
    def async_get_supported_subentry_types(
        cls, entry: ConfigEntry
    ) -> dict[str, type[ConfigSubentryFlow]]:
        """Return the flow for fixtures, and on a port with spare pins that for inputs."""
        flows: dict[str, type[ConfigSubentryFlow]] = {SUBENTRY_FIXTURE: FixtureFlow}
        # An ignored discovery is an entry with no data.
        if entry.data and spare_pins(wiring_of(entry)):
            flows[SUBENTRY_INPUT] = InputFlow
        return flows

    async def async_step_user(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask for the kind of port."""
        step_id = "reconfigure" if self._draft.entry else "user"
        return self.async_show_menu(step_id=step_id, menu_options=[port.value for port in KINDS])

    async_step_reconfigure = async_step_user

    async def async_step_found(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Say what was found, and ask for the rest."""
        config, error = self._draft.config, None
        if user_input is not None:
            self._draft.entered["found"] = user_input
            try:
                self._draft.take_chain(user_input)
            except FormError as raised:
                error = raised
            else:
                can_count = KINDS[config.wiring.port].bus and config.reads_back
                if (
                    can_count
                    and not self._draft.found
                    and self._draft.data[CONF_CHIPS] != config.chips
                ):
                    return await self.async_step_test()
                return await self.async_step_warnings()
        notes = found_notes(config, self._draft.found)
        for caution in await self.hass.async_add_executor_job(cautions, config.wiring):
            notes[caution.key] = caution.details
        schema = vol.Schema(chain_fields(config, self._draft.found, self._draft.entry))
        return self.async_show_form(
            step_id="found",
            data_schema=as_entered(schema, self._draft.entered.get("found")),
            last_step=False,
            **form_errors(error, notes=await async_bullets(self.hass, notes)),
        )

    async def async_step_warnings(self, _user_input: object = None) -> ConfigFlowResult:
        """Show what is wrong with the circuit, if anything."""
        if not (warnings := await async_warnings(self.hass, self._draft.settings)):
            return await self.async_step_dimming()
        return self.async_show_menu(
            step_id="warnings",
            menu_options=["dimming", "back"],
            description_placeholders={"warnings": warnings},
        )

    async def async_step_back(self, _user_input: object = None) -> ConfigFlowResult:
        """Show the chain's form again, as it was filled in."""
        return await self.async_step_found()

    async def async_step_dimming(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show what each mode can do on this wiring, and save."""
        error = None
        if user_input is not None:
            try:
                self._draft.take_dimming(user_input)
                # Another flow may have taken the hardware meanwhile.
                await async_refuse_used(self.hass, self._draft.config.wiring, self._others)
            except FormError as raised:
                error = at_field(raised, CONF_DIMMING if raised.field == CONF_DIMMING else "base")
            else:
                await self._async_leave_wifi(self._draft.config.wiring)
                return self._save()
        settings = self._draft.settings
        config = settings.config
        even_light = await async_sentences(self.hass, even_light_notes(config, self._draft.present))
        selectors = {CONF_DIMMING: choice(CONF_DIMMING, available(config))}
        return self.async_show_form(
            step_id="dimming",
            data_schema=vol.Schema(with_defaults(self._draft.data, selectors)),
            last_step=True,
            **form_errors(
                error,
                current=f"{settings.circuit.output_ma:.1f} mA" if settings.circuit else "?",
                even_light="".join(even_light),
                **table_rows(config),
            ),
        )

    async def async_on_create_entry(self, result: ConfigFlowResult) -> ConfigFlowResult:
        """End with a check of all outputs, so that their fault sensors are known."""
        entry = result["result"]
        if entry.state is ConfigEntryState.LOADED and self._draft.config.can_detect:
            try:
                await entry.runtime_data.health.async_check()
            except DriverError as error:
                _LOGGER.debug("No first check of %s: %s", entry.title, error)
        return result

    def _save(self) -> ConfigFlowResult:
        # A board's id is only for its discovery, as a chain can move to another board.
        self.context["unique_id"] = None
        for flow in self._async_in_progress(
            match_context={"unique_id": self._draft.config.wiring.device}
        ):
            self.hass.config_entries.flow.async_abort(flow["flow_id"])
        if entry := self._draft.entry:
            # A chain that is loaded follows its entry by itself.
            is_loaded = bool(entry.update_listeners)
            update = (
                self.async_update_and_abort if is_loaded else self.async_update_reload_and_abort
            )
            return update(
                entry,
                title=self._draft.name,
                data=self._draft.data,
                reason="reconfigure_successful",
            )
        config = self._draft.settings.config
        options = self._draft.options | {
            CONF_KEEP_EFFECT: True,
            CONF_EVEN_LIGHT: propose_even_light(config.wiring, config.plan),
        }
        return self.async_create_entry(
            title=self._draft.name, data=self._draft.data, options=options
        )
