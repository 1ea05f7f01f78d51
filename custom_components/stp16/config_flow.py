"""The flow that adds or reconfigures a chain: port, wiring, a test, then dimming."""

from contextlib import AsyncExitStack, suppress
from dataclasses import asdict
from functools import partialmethod
from typing import Any

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlow,
    ConfigFlowResult,
    ConfigSubentryFlow,
)
from homeassistant.const import CONF_MODEL, CONF_NAME
from homeassistant.core import callback
from homeassistant.helpers.selector import TextSelector
import voluptuous as vol

from .const import (
    CONF_CHIPS,
    CONF_CURRENT_LIMIT,
    CONF_DIMMING,
    CONF_ELECTRICAL,
    CONF_OUTPUTS,
    CONF_R_EXT,
    CONF_WIRING,
    DOMAIN,
    SUBENTRY_FIXTURE,
)
from .driver.config import ChainConfig
from .driver.dimming import STEADY_HZ, Dimming, plans, propose
from .driver.electrical import check_r_ext
from .driver.errors import DriverError
from .driver.outputs import format_outputs, parse_outputs
from .driver.parts import PARTS
from .driver.probe import probe
from .driver.wiring import PORT_BUS, PortKind, Wiring
from .flows.electrical import async_warnings, check_package, electrical_section
from .flows.fields import (
    FormError,
    choice,
    form_errors,
    number,
    read_name,
    read_whole,
    with_defaults,
)
from .flows.fixture import FixtureFlow
from .flows.options import Stp16OptionsFlow
from .flows.wiring import WiringForm
from .settings import Settings

_PROPOSED = {
    CONF_NAME: "LED chain",
    CONF_MODEL: "stp16dpps05",
    CONF_CHIPS: 1,
    CONF_R_EXT: 1000,
    CONF_OUTPUTS: "",
}


class Stp16ConfigFlow(ConfigFlow, domain=DOMAIN):
    """Saves nothing until its last step."""

    VERSION = 1

    _port: PortKind
    _form: WiringForm
    _entered: dict[str, Any] | None = None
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
    def _present(self) -> ChainConfig | None:
        return Settings.of(self._entry).config if self._entry else None

    @property
    def _settings(self) -> Settings:
        subentries = self._entry.subentries.values() if self._entry else ()
        return Settings.read(self._data, self._options, subentries)

    async def async_step_user(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask for the kind of port."""
        step_id = "reconfigure" if self._entry else "user"
        return self.async_show_menu(step_id=step_id, menu_options=[kind.value for kind in PortKind])

    async_step_reconfigure = async_step_user

    async def _async_step_port(
        self, port: PortKind, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        error = None
        if user_input is None:
            present = self._present
            self._port = port
            self._form = await self.hass.async_add_executor_job(
                WiringForm, port, present.wiring if present else None
            )
            try:
                self._form.require(PORT_BUS.get(port))
            except (FormError, DriverError) as missing:
                return self.async_abort(
                    reason=missing.key, description_placeholders=missing.details
                )
        else:
            self._entered = user_input
            try:
                self._read(user_input)
                self._check_others()
                await self._async_test()
            except (FormError, DriverError) as raised:
                error = raised
            else:
                return await self.async_step_warnings()
        return self.async_show_form(
            step_id=port.value, data_schema=self._schema(), last_step=False, **form_errors(error)
        )

    async_step_simulator = partialmethod(_async_step_port, PortKind.SIMULATOR)
    async_step_gpio = partialmethod(_async_step_port, PortKind.GPIO)
    async_step_spi = partialmethod(_async_step_port, PortKind.SPI)
    async_step_spi_expander = partialmethod(_async_step_port, PortKind.SPI_EXPANDER)
    async_step_i2c_expander = partialmethod(_async_step_port, PortKind.I2C_EXPANDER)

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
        """Show the port's form again, as it was filled in."""
        return await self._async_step_port(self._port)

    async def async_step_dimming(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show what each mode can do on this wiring, and save."""
        errors, details = {}, {}
        if user_input is not None:
            self._data |= user_input
            try:
                self._check_others()
                self._check_colour_fixtures()
            except FormError as error:
                errors, details = {error.field: error.key}, error.details
            else:
                return self._save()
        settings = self._settings
        available = plans(settings.config.wiring, settings.config.chips)
        rows = {
            mode.value: f"{plan.steps} | {plan.refresh_hz:.0f} Hz | {100 * plan.peak:.0f} %"
            if (plan := available.get(mode))
            else "\N{EN DASH} | \N{EN DASH} | \N{EN DASH}"
            for mode in (Dimming.PER_OUTPUT, Dimming.SHARED)
        }
        current = f"{settings.circuit.output_ma:.1f} mA" if settings.circuit else "?"
        return self.async_show_form(
            step_id="dimming",
            data_schema=vol.Schema(
                with_defaults(self._data, {CONF_DIMMING: choice(CONF_DIMMING, available)})
            ),
            errors=errors,
            description_placeholders=rows | details | {"current": current},
            last_step=True,
        )

    async def async_on_create_entry(self, result: ConfigFlowResult) -> ConfigFlowResult:
        """End with a check of all outputs, where the chain can do one."""
        if (entry := result["result"]).state is ConfigEntryState.LOADED:
            with suppress(DriverError):
                await entry.runtime_data.health.async_check()
        return result

    def _schema(self) -> vol.Schema:
        entry = self._entry
        values = {**entry.data, CONF_NAME: entry.title} if entry else _PROPOSED
        # The numbers have no bounds here, so that the error can name the right ones.
        selectors = {
            CONF_NAME: TextSelector(),
            CONF_MODEL: choice(CONF_MODEL, PARTS),
            CONF_CHIPS: number(),
            CONF_R_EXT: number(unit="Ω", whole=False),
            CONF_OUTPUTS: TextSelector(),
        }
        fields = with_defaults(values, selectors, clearable=[CONF_OUTPUTS]) | self._form.fields()
        schema = vol.Schema(fields if entry else fields | electrical_section({}))
        emptied = {CONF_OUTPUTS: "", "sdo": None}
        return self.add_suggested_values_to_schema(
            schema, self._entered and emptied | self._entered
        )

    def _read(self, user_input: dict[str, Any]) -> None:
        """Take the port's form, or refuse it."""
        self._name = read_name(user_input[CONF_NAME])
        wiring, chips = self._form.read(user_input), read_whole(user_input[CONF_CHIPS])
        config = ChainConfig(model=user_input[CONF_MODEL], chips=chips, wiring=wiring)
        config.validate()
        check_r_ext(config.part, user_input[CONF_R_EXT])
        check_package(config.part, electrical := user_input.get(CONF_ELECTRICAL, {}))
        self._options = dict(self._entry.options) if self._entry else {CONF_ELECTRICAL: electrical}
        if self._options.get(CONF_CURRENT_LIMIT) and not config.part.current_ma_by_r_ext:
            raise FormError("limit_needs_part")
        self._data = {
            CONF_MODEL: config.model,
            CONF_CHIPS: config.chips,
            CONF_R_EXT: user_input[CONF_R_EXT],
            CONF_OUTPUTS: format_outputs(
                parse_outputs(user_input.get(CONF_OUTPUTS, ""), config.outputs)
            ),
            CONF_DIMMING: self._proposed_dimming(wiring, config.chips).value,
            CONF_WIRING: asdict(wiring),
        }

    def _proposed_dimming(self, wiring: Wiring, chips: int) -> Dimming:
        """Keep the user's mode, unless the new hardware lacks it or would flicker in it."""
        if (old := self._present) and (plan := plans(wiring, chips).get(old.dimming)):
            same = (old.wiring, old.chips) == (wiring, chips)
            if same or not 0 < plan.refresh_hz < STEADY_HZ:
                return old.dimming
        return propose(wiring, chips)

    def _check_others(self) -> None:
        """Refuse hardware that another chain uses, and the loss of a fixture's output."""
        settings = self._settings
        for other in self._async_current_entries(include_ignore=False):
            shared = settings.config.wiring.claims & Wiring(**other.data[CONF_WIRING]).claims
            if shared and other is not self._entry:
                raise FormError("in_use", hardware=min(shared), chain=other.title)
        for fixture in settings.fixtures:
            if lost := set(fixture.outputs).difference(settings.connected):
                raise FormError("fixture_needs_output", fixture=fixture.name, output=min(lost))

    def _check_colour_fixtures(self) -> None:
        settings = self._settings
        for fixture in settings.fixtures:
            if fixture.gains and settings.config.dimming is not Dimming.PER_OUTPUT:
                raise FormError("fixture_needs_per_output", fixture=fixture.name)

    async def _async_test(self) -> None:
        """Probe new hardware. A running chain lets go of its own for as long as that takes."""
        new, old, entry = self._settings.config, self._present, self._entry
        if old and (old.wiring, old.chips, old.model) == (new.wiring, new.chips, new.model):
            return
        async with AsyncExitStack() as stack:
            if entry and old and old.wiring.claims & new.wiring.claims:
                await stack.enter_async_context(entry.setup_lock)
                if entry.state is ConfigEntryState.LOADED:
                    await stack.enter_async_context(entry.runtime_data.async_paused())
            await self.hass.async_add_executor_job(probe, new)

    def _save(self) -> ConfigFlowResult:
        if not (entry := self._entry):
            return self.async_create_entry(title=self._name, data=self._data, options=self._options)
        # A chain that is running reloads itself.
        update = (
            self.async_update_and_abort
            if entry.update_listeners
            else self.async_update_reload_and_abort
        )
        return update(entry, title=self._name, data=self._data)
