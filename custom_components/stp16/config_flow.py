"""The flow that adds or reconfigures a chain: connection, test, what was found, dimming."""

import asyncio
from dataclasses import asdict, replace
from functools import partialmethod
import logging
from typing import Any

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    SOURCE_USB,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlow,
    ConfigFlowResult,
    ConfigSubentryFlow,
)
from homeassistant.const import CONF_DEVICE, CONF_MODEL, CONF_NAME
from homeassistant.core import callback
from homeassistant.helpers.service_info.usb import UsbServiceInfo
import voluptuous as vol

from .const import (
    CONF_CHIPS,
    CONF_CURRENT_LIMIT,
    CONF_DETECTION,
    CONF_DIMMING,
    CONF_ELECTRICAL,
    CONF_EVEN_LIGHT,
    CONF_KEEP_EFFECT,
    CONF_MEASURED,
    CONF_OUTPUTS,
    CONF_WIRING,
    DOMAIN,
    SUBENTRY_FIXTURE,
)
from .driver._kinds import KINDS
from .driver.config import ChainConfig
from .driver.dimming import Dimming, propose_even_light
from .driver.errors import DriverError
from .driver.parts import PARTS
from .driver.ports._hosts import cautions
from .driver.probe import _Findings
from .driver.wiring import PortKind, Wiring
from .flows.dimming import available, even_light_notes, proposed_dimming, table_rows
from .flows.electrical import async_warnings
from .flows.fields import (
    FormError,
    as_entered,
    at_field,
    choice,
    form_errors,
    read_name,
    with_defaults,
)
from .flows.fixture import FixtureFlow
from .flows.found import chain_fields, found_notes, read_chain
from .flows.hardware import async_refuse_used, async_survey
from .flows.notes import async_bullets, async_sentences
from .flows.options import Stp16OptionsFlow
from .flows.wiring import SERIAL, WiringForm
from .settings import Settings

_LOGGER = logging.getLogger(__name__)


class Stp16ConfigFlow(ConfigFlow, domain=DOMAIN):
    """Saves nothing until its last step."""

    VERSION = 1

    _form: WiringForm
    # What was typed into the connection's form and the chain's, to show again.
    _connection: dict[str, Any] | None = None
    _chain: dict[str, Any] | None = None
    # Why the connection's form is shown again.
    _refusal: FormError | None = None

    # The hardware, as far as it is known by now.
    _config: ChainConfig
    # Whether the test may write to an expander that is set up as something else.
    _overwrite = False
    _test: asyncio.Task[_Findings | DriverError] | None = None
    _outcome: _Findings | DriverError
    # None until the connection has been tested.
    _found: _Findings | None = None
    # What the user is asked about, if the test ended in a question.
    _doubt: DriverError

    _name: str
    _data: dict[str, Any]
    _options: dict[str, Any]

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
        """Return the flow for fixtures."""
        return {SUBENTRY_FIXTURE: FixtureFlow}

    @property
    def _entry(self) -> ConfigEntry | None:
        return self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None

    @property
    def _others(self) -> list[ConfigEntry]:
        entries = self._async_current_entries(include_ignore=False)
        return [entry for entry in entries if entry is not self._entry]

    @property
    def _present(self) -> ChainConfig | None:
        if not (entry := self._entry):
            return None
        config = Settings.of(entry).config
        if entry.state is ConfigEntryState.LOADED and (
            measured := entry.runtime_data.config.measured
        ):
            return replace(config, measured=measured)
        return config

    @property
    def _settings(self) -> Settings:
        subentries = self._entry.subentries.values() if self._entry else ()
        return Settings.read(self._data, self._options, subentries)

    async def async_step_user(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask for the kind of port."""
        step_id = "reconfigure" if self._entry else "user"
        return self.async_show_menu(step_id=step_id, menu_options=[port.value for port in KINDS])

    async_step_reconfigure = async_step_user

    async def async_step_usb(self, discovery_info: UsbServiceInfo) -> ConfigFlowResult:
        """Offer a board with MicroPython. It may do another job, so nothing is sent to it."""
        found = replace(Wiring.proposed(PortKind.PICO), device=discovery_info.device)
        self._form = await self.hass.async_add_executor_job(WiringForm, PortKind.PICO, found)
        await self.async_set_unique_id(self._form.wiring.device)
        self._abort_if_unique_id_configured()
        try:
            await async_refuse_used(self.hass, self._form.wiring, self._others)
        except FormError:
            return self.async_abort(reason="already_configured")
        board = discovery_info.serial_number or discovery_info.device
        self.context["title_placeholders"] = {CONF_NAME: f"MicroPython {board}"}
        return await self.async_step_connection()

    async def _async_step_port(
        self, port: PortKind, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the connection, and test it if that can tell anything new."""
        if user_input is None and self.cur_step and self.cur_step["step_id"] == port:
            # The frontend asks for the step again, as it does to open a discovery.
            return await self.async_step_connection()
        if user_input is None:
            present = self._present
            self._form = await self.hass.async_add_executor_job(
                WiringForm, port, present.wiring if present else None
            )
            if missing := self._form.missing(KINDS[port].bus):
                return self.async_abort(
                    reason=missing.key, description_placeholders=missing.details
                )
            return await self.async_step_connection()
        self._connection, self._refusal, self._found = user_input, None, None
        try:
            wiring = await self.hass.async_add_executor_job(self._form.read, user_input)
            self._take_connection(wiring, user_input[CONF_MODEL])
            await async_refuse_used(self.hass, wiring, self._others)
        except FormError as error:
            self._refusal = error
            return await self.async_step_connection()
        if KINDS[port].bus and not self._is_known_to_work():
            return await self.async_step_test()
        return await self.async_step_found()

    async_step_pico = partialmethod(_async_step_port, PortKind.PICO)
    async_step_simulator = partialmethod(_async_step_port, PortKind.SIMULATOR)
    async_step_gpio = partialmethod(_async_step_port, PortKind.GPIO)
    async_step_spi = partialmethod(_async_step_port, PortKind.SPI)
    async_step_spi_expander = partialmethod(_async_step_port, PortKind.SPI_EXPANDER)
    async_step_i2c_expander = partialmethod(_async_step_port, PortKind.I2C_EXPANDER)

    async def async_step_connection(self, _user_input: object = None) -> ConfigFlowResult:
        """Show the connection's form, as it was filled in."""
        form, refusal = self._form, self._refusal
        placeholders = {"wiring": form.summary()} if KINDS[form.wiring.port].bus else {}
        model = {CONF_MODEL: (self._present or ChainConfig()).model}
        fields = (
            form.connection()
            | with_defaults(model, {CONF_MODEL: choice(CONF_MODEL, PARTS)})
            | form.sections(opened=refusal.field if refusal else None)
        )
        return self.async_show_form(
            step_id=form.wiring.port.value,
            data_schema=as_entered(vol.Schema(fields), self._connection),
            last_step=False,
            **form_errors(refusal, **placeholders),
        )

    async def async_step_test(self, _user_input: object = None) -> ConfigFlowResult:
        """Test the wiring."""
        if not self._test:
            survey = async_survey(self.hass, self._config, self._entry, overwrite=self._overwrite)
            self._test = self.hass.async_create_task(survey, eager_start=False)
        if self._test.done():
            self._outcome, self._test = self._test.result(), None
            return self.async_show_progress_done(next_step_id="tested")
        return self.async_show_progress(
            step_id="test", progress_action="test", progress_task=self._test
        )

    async def async_step_tested(self, _user_input: object = None) -> ConfigFlowResult:
        """Go on from the test's outcome."""
        outcome = self._outcome
        _LOGGER.debug("Test of %s: %r", self._config.wiring, outcome)
        if isinstance(outcome, DriverError):
            if outcome.key == "foreign_expander":
                self._doubt = outcome
                return await self.async_step_foreign()
            self._refusal = self._form.place(outcome)
            return await self.async_step_connection()
        self._found = outcome
        chips = outcome.chips or self._config.chips
        self._config = replace(self._config, chips=chips, measured=outcome.measured)
        if self._chain and outcome.chips:
            self._chain = self._chain | {CONF_CHIPS: outcome.chips}
        if outcome.problem:
            self._doubt = DriverError(outcome.problem, part=self._config.part.name)
            return await self.async_step_no_detection()
        return await self.async_step_found()

    async def async_step_foreign(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask before writing to an expander that may be someone else's."""
        return await self._async_ask("foreign", ["connection", "overwrite"])

    async def async_step_overwrite(self, _user_input: object = None) -> ConfigFlowResult:
        """Test that expander after all."""
        self._overwrite = True
        return await self.async_step_test()

    async def async_step_no_detection(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask what to do about chips that pass data, but fail error detection."""
        return await self._async_ask("no_detection", ["connection", "test", "without_detection"])

    async def async_step_without_detection(self, _user_input: object = None) -> ConfigFlowResult:
        """Go on with a chain that never checks its outputs."""
        self._config = replace(self._config, detection=False)
        return await self.async_step_found()

    async def async_step_found(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Say what was found, and ask for the rest."""
        config, error = self._config, None
        if user_input is not None:
            self._chain = user_input
            try:
                self._read_chain(user_input)
            except FormError as raised:
                error = raised
            else:
                can_count = KINDS[config.wiring.port].bus and config.reads_back
                if can_count and not self._found and self._data[CONF_CHIPS] != config.chips:
                    return await self.async_step_test()
                return await self.async_step_warnings()
        notes = found_notes(config, self._found)
        for caution in await self.hass.async_add_executor_job(cautions, config.wiring):
            notes[caution.key] = caution.details
        schema = vol.Schema(chain_fields(config, self._found, self._entry))
        return self.async_show_form(
            step_id="found",
            data_schema=as_entered(schema, self._chain),
            last_step=False,
            **form_errors(error, notes=await async_bullets(self.hass, notes)),
        )

    async def async_step_warnings(self, _user_input: object = None) -> ConfigFlowResult:
        """Show what is wrong with the circuit, if anything."""
        if not (warnings := await async_warnings(self.hass, self._settings)):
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
            self._data |= user_input
            try:
                # Another flow may have taken the hardware, or added a fixture, meanwhile.
                await async_refuse_used(self.hass, self._config.wiring, self._others)
                self._check_fixtures_outputs()
                self._check_colour_fixtures()
            except FormError as raised:
                error = at_field(raised, CONF_DIMMING if raised.field == CONF_DIMMING else "base")
            else:
                return self._save()
        settings = self._settings
        config = settings.config
        even_light = await async_sentences(self.hass, even_light_notes(config, self._present))
        selectors = {CONF_DIMMING: choice(CONF_DIMMING, available(config))}
        return self.async_show_form(
            step_id="dimming",
            data_schema=vol.Schema(with_defaults(self._data, selectors)),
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
        if entry.state is ConfigEntryState.LOADED and self._config.can_detect:
            try:
                await entry.runtime_data.health.async_check()
            except DriverError as error:
                _LOGGER.debug("No first check of %s: %s", entry.title, error)
        return result

    async def _async_ask(self, step_id: str, choices: list[str]) -> ConfigFlowResult:
        (problem,) = await async_sentences(self.hass, {self._doubt.key: self._doubt.details})
        return self.async_show_menu(
            step_id=step_id, menu_options=choices, description_placeholders={"problem": problem}
        )

    def _take_connection(self, wiring: Wiring, model: str) -> None:
        present = self._present
        old = present.wiring if present else Wiring()
        self._overwrite = _expander(wiring) == _expander(old)
        self._config = ChainConfig(
            model=model,
            chips=present.chips if present else 1,
            wiring=wiring,
            measured=present.measured if present and wiring == old else None,
        )
        has_limit = self._entry and self._entry.options.get(CONF_CURRENT_LIMIT)
        if has_limit and not self._config.part.current_ma_by_r_ext:
            raise FormError("limit_needs_part", CONF_MODEL)

    def _is_known_to_work(self) -> bool:
        """Tell whether a running chain has this connection. A test would only make it blink."""
        entry, present, config = self._entry, self._present, self._config
        if not entry or not present or entry.state is not ConfigEntryState.LOADED:
            return False
        same = (present.wiring, present.model) == (config.wiring, config.model)
        # The link also counts as broken once a chip has been added or removed.
        return same and present.detection and entry.runtime_data.client.status.link is not False

    def _read_chain(self, user_input: dict[str, Any]) -> None:
        self._name = read_name(user_input[CONF_NAME])
        data = read_chain(user_input, self._config, self._found, self._entry)
        config = replace(self._config, chips=data[CONF_CHIPS])
        self._data = data | {
            CONF_MODEL: config.model,
            CONF_DIMMING: proposed_dimming(config, self._present).value,
            CONF_WIRING: asdict(config.wiring),
        }
        if KINDS[config.wiring.port].bus == SERIAL:
            # Home Assistant looks here, to show who uses a serial port.
            self._data[CONF_DEVICE] = config.wiring.device
        if config.measured:
            self._data[CONF_MEASURED] = config.measured._asdict()
        if not config.detection:
            self._data[CONF_DETECTION] = False
        if self._entry:
            self._options = dict(self._entry.options)
        else:
            self._options = {CONF_ELECTRICAL: user_input.get(CONF_ELECTRICAL, {})}
        self._check_fixtures_outputs()

    def _check_fixtures_outputs(self) -> None:
        settings = self._settings
        for fixture in settings.fixtures:
            if lost := set(fixture.outputs).difference(settings.connected):
                raise FormError(
                    "fixture_needs_output", CONF_OUTPUTS, fixture=fixture.name, output=min(lost)
                )

    def _check_colour_fixtures(self) -> None:
        settings = self._settings
        for fixture in settings.fixtures:
            if fixture.is_colour and settings.config.dimming is not Dimming.PER_OUTPUT:
                raise FormError("fixture_needs_per_output", CONF_DIMMING, fixture=fixture.name)

    def _save(self) -> ConfigFlowResult:
        # A board's id is only for its discovery, as a chain can move to another board.
        self.context["unique_id"] = None
        discovery = {"source": SOURCE_USB, "unique_id": self._config.wiring.device}
        for flow in self._async_in_progress(match_context=discovery):
            self.hass.config_entries.flow.async_abort(flow["flow_id"])
        if entry := self._entry:
            # A chain that is loaded follows its entry by itself.
            if entry.update_listeners:
                return self.async_update_and_abort(entry, title=self._name, data=self._data)
            return self.async_update_reload_and_abort(entry, title=self._name, data=self._data)
        config = self._settings.config
        options = self._options | {
            CONF_KEEP_EFFECT: True,
            CONF_EVEN_LIGHT: propose_even_light(config.wiring, config.plan),
        }
        return self.async_create_entry(title=self._name, data=self._data, options=options)


def _expander(wiring: Wiring) -> tuple[object, ...]:
    """Return what tells one expander from another."""
    return wiring.port, wiring.device, wiring.address
