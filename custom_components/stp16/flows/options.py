"""The options flow."""

from collections.abc import Iterable, Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntryState, ConfigFlowResult, OptionsFlow
from homeassistant.helpers.selector import (
    BooleanSelector,
    ObjectSelector,
    ObjectSelectorConfig,
    TextSelector,
)
import voluptuous as vol

from ..const import (
    CONF_CHECK_INTERVAL,
    CONF_CURRENT_LIMIT,
    CONF_CURVE,
    CONF_ELECTRICAL,
    CONF_EVEN_LIGHT,
    CONF_GAMMA,
    CONF_KEEP_EFFECT,
    CONF_MIN_LEVEL,
    CONF_OUTPUTS,
    CONF_PERCENT,
    CONF_START_STATE,
    CONF_STOP_STATE,
    CONF_TRANSITION,
    CONF_TRIM,
)
from ..driver.config import ChainConfig
from ..driver.curves import Shape
from ..driver.dimming import Dimming, Plan
from ..driver.errors import InputError
from ..driver.outputs import format_outputs, parse_outputs
from ..model.settings import DEFAULT_OPTIONS, Settings, StartState, StopState
from .electrical import async_warnings, electrical_section
from .fields import (
    Fields,
    FormError,
    choice,
    collapsed,
    errors_at,
    form_errors,
    number,
    with_defaults,
)

_ADVANCED = "advanced"
_MINUTES_IN_A_WEEK = 10_080


class Stp16OptionsFlow(OptionsFlow):
    """The flow for a chain's options. It offers only the options that the chain supports."""

    def __init__(self) -> None:
        self._entered: dict[str, Any] = {}

    @property
    def _options(self) -> dict[str, Any]:
        return {**DEFAULT_OPTIONS, **self.config_entry.options, **self._entered}

    @property
    def _plan(self) -> Plan:
        entry = self.config_entry
        running = entry.state is ConfigEntryState.LOADED
        config: ChainConfig = entry.runtime_data.config if running else Settings.of(entry).config
        return config.plan

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Show the options."""
        error = None
        if user_input is not None:
            try:
                self._read(user_input)
            except FormError as raised:
                error = raised
            else:
                return await self.async_step_warnings()
        figures = {
            "peak": f"{100 * self._plan.peak:.0f}",
            "refresh": f"{self._plan.refresh_hz:.0f}",
        }
        return self.async_show_form(
            step_id="init", data_schema=self._schema(), **form_errors(error, **figures)
        )

    async def async_step_warnings(self, _user_input: object = None) -> ConfigFlowResult:
        """Show the warnings about the circuit, if there are any."""
        settings = Settings.read(self.config_entry.data, self._options)
        if not (warnings := await async_warnings(self.hass, settings)):
            return await self.async_step_save()
        return self.async_show_menu(
            step_id="warnings",
            menu_options=["save", "init"],
            description_placeholders={"warnings": warnings},
        )

    async def async_step_save(self, _user_input: object = None) -> ConfigFlowResult:
        """Save the options."""
        return self.async_create_entry(data=self._options)

    def _read(self, user_input: dict[str, Any]) -> None:
        """Record the input, or raise FormError. Refused input is kept, to be shown again."""
        advanced = user_input.pop(_ADVANCED, {})
        self._entered |= user_input | advanced
        if 0 < user_input.get(CONF_CHECK_INTERVAL, 0) < 1:
            raise FormError("bad_interval", CONF_CHECK_INTERVAL)
        config = Settings.of(self.config_entry).config
        if config.dimming is Dimming.PER_OUTPUT:
            self._entered[CONF_TRIM] = _read_trim(user_input.get(CONF_TRIM, []), config.outputs)

    def _schema(self) -> vol.Schema:
        settings, options = Settings.of(self.config_entry), self._options
        config = settings.config
        main: Fields = {}
        advanced: Fields = {}
        if config.dimming is not Dimming.NONE:
            main[CONF_TRANSITION] = number(0, 300, "s", whole=False)
            main[CONF_CURVE] = choice(CONF_CURVE, Shape)
            advanced[CONF_GAMMA] = number(1, 4, whole=False)
            advanced[CONF_MIN_LEVEL] = number(0, 50, "%", whole=False)
        if self._plan.can_be_uneven:
            main[CONF_EVEN_LIGHT] = BooleanSelector()
        main[CONF_KEEP_EFFECT] = BooleanSelector()
        main[CONF_START_STATE] = choice(CONF_START_STATE, StartState)
        main[CONF_STOP_STATE] = choice(CONF_STOP_STATE, StopState)
        if config.can_detect:
            main[CONF_CHECK_INTERVAL] = number(0, _MINUTES_IN_A_WEEK, "min")
        electrical: Fields = {}
        if settings.circuit:
            main[CONF_CURRENT_LIMIT] = number(0, unit="mA", whole=False)
            electrical = electrical_section(options[CONF_ELECTRICAL], config)
        if config.dimming is Dimming.PER_OUTPUT:
            main[CONF_TRIM] = _trim_selector()
        return vol.Schema(
            with_defaults(options, main, clearable=[CONF_TRIM])
            | collapsed(_ADVANCED, with_defaults(options, advanced))
            | electrical
        )


def _trim_selector() -> ObjectSelector:
    """Return the field for the trim. Each row dims some outputs to a percentage."""
    return ObjectSelector(
        ObjectSelectorConfig(
            multiple=True,
            translation_key=CONF_TRIM,
            label_field=CONF_OUTPUTS,
            description_field=CONF_PERCENT,
            fields={
                CONF_OUTPUTS: {"selector": TextSelector(), "required": True},
                CONF_PERCENT: {"selector": number(1, 100, "%", whole=False), "required": True},
            },
        )
    )


def _read_trim(rows: Iterable[Mapping[str, Any]], count: int) -> list[dict[str, Any]]:
    """Return the trim's rows to store for a chain of `count` outputs, or raise FormError."""
    stored = []
    seen: set[int] = set()
    for row in [rows] if isinstance(rows, Mapping) else rows:
        with errors_at(CONF_TRIM):
            if not (outputs := parse_outputs(row[CONF_OUTPUTS], count)):
                raise InputError("bad_outputs", text=row[CONF_OUTPUTS])
        if twice := seen.intersection(outputs):
            raise FormError("output_twice", CONF_TRIM, output=min(twice))
        seen.update(outputs)
        stored.append(
            {CONF_OUTPUTS: format_outputs(outputs), CONF_PERCENT: float(row[CONF_PERCENT])}
        )
    return stored
