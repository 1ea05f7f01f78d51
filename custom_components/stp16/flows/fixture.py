"""The flow that adds or changes a fixture."""

from functools import partialmethod
from itertools import chain, repeat
from typing import Any

from homeassistant.config_entries import SOURCE_RECONFIGURE, ConfigSubentryFlow, SubentryFlowResult
from homeassistant.const import CONF_NAME
from homeassistant.helpers.selector import TextSelector
import voluptuous as vol

from ..const import (
    CONF_GAINS,
    CONF_KIND,
    CONF_MAX_KELVIN,
    CONF_MIN_KELVIN,
    CONF_MOTION,
    CONF_NIGHT_LIGHT,
    CONF_OUTPUTS,
    CONF_OUTPUTS_PER_STEP,
    CONF_SWEEP_DURATION,
)
from ..driver.dimming import Dimming
from ..driver.errors import DriverError
from ..driver.outputs import check_output, format_runs, parse_outputs, parse_runs
from ..model.fixtures import (
    COLOURS,
    DEFAULT_KELVIN,
    DEFAULT_SWEEP_S,
    Fixture,
    FixtureKind,
    NightLight,
)
from ..model.names import subentry_name
from ..model.settings import Settings
from .fields import (
    Fields,
    FormError,
    as_entered,
    choice,
    collapsed,
    form_errors,
    number,
    read_name,
    read_whole,
    with_defaults,
)
from .motion import motion_section, read_motion

_BALANCE = "white_balance"
# This is Home Assistant's limit for any transition.
_LONGEST_SWEEP_S = 6553
_PROPOSED_OUTPUTS = {FixtureKind.GANGED: 2, FixtureKind.STRIP: 8}


class FixtureFlow(ConfigSubentryFlow):
    """The subentry flow that combines several outputs into one light."""

    async def async_step_user(self, _user_input: object = None) -> SubentryFlowResult:
        """Ask which kind of fixture to add."""
        return self.async_show_menu(
            step_id="user", menu_options=[kind.value for kind in FixtureKind]
        )

    async def async_step_reconfigure(self, _user_input: object = None) -> SubentryFlowResult:
        """Show the form for the kind of the existing fixture."""
        return await self._async_step_kind(
            FixtureKind(self._get_reconfigure_subentry().data[CONF_KIND])
        )

    async def _async_step_kind(
        self, kind: FixtureKind, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Show the form for one kind of fixture, and save the fixture if the input is valid."""
        entry = self._get_entry()
        settings = Settings.of(entry)
        if COLOURS[kind] and settings.config.dimming is not Dimming.PER_OUTPUT:
            return self.async_abort(reason="needs_per_output")
        subentry = self._get_reconfigure_subentry() if self.source == SOURCE_RECONFIGURE else None
        existing = Fixture.of_subentry(subentry) if subentry else None
        taken = {
            output: subentry_name(self.hass, entry, fixture.key)
            for fixture in settings.fixtures
            if fixture != existing
            for output in fixture.outputs
        }
        free = [output for output in settings.connected if output not in taken]
        values = _default_values(kind, existing, free)
        error = None
        if user_input is not None:
            try:
                name = read_name(user_input[CONF_NAME])
                data = _read(
                    kind, values | user_input | user_input.get(_BALANCE, {}), settings, taken
                )
                if CONF_MOTION in user_input:
                    key = existing.key if existing else None
                    data |= read_motion(self.hass, user_input[CONF_MOTION], key)
                elif subentry and CONF_MOTION in subentry.data:
                    data[CONF_MOTION] = subentry.data[CONF_MOTION]
            except (FormError, DriverError) as raised:
                error = raised
            else:
                if subentry:
                    return self.async_update_and_abort(entry, subentry, title=name, data=data)
                return self.async_create_entry(title=name, data=data)
        schema = _schema(kind, values, settings)
        if kind is FixtureKind.STRIP:
            opened = isinstance(error, FormError) and error.field == CONF_MOTION
            motion = existing.motion if existing else None
            schema = schema.extend(motion_section(self.hass, motion, opened=opened))
        schema = as_entered(schema, user_input)
        return self.async_show_form(step_id=kind.value, data_schema=schema, **form_errors(error))

    async_step_rgb = partialmethod(_async_step_kind, FixtureKind.RGB)
    async_step_rgbw = partialmethod(_async_step_kind, FixtureKind.RGBW)
    async_step_rgbww = partialmethod(_async_step_kind, FixtureKind.RGBWW)
    async_step_cct = partialmethod(_async_step_kind, FixtureKind.CCT)
    async_step_ganged = partialmethod(_async_step_kind, FixtureKind.GANGED)
    async_step_strip = partialmethod(_async_step_kind, FixtureKind.STRIP)


def _default_values(kind: FixtureKind, existing: Fixture | None, free: list[int]) -> dict[str, Any]:
    """Return the form's defaults: the existing fixture's values, or the first free outputs."""
    colours = COLOURS[kind]
    outputs = existing.outputs if existing else free[: len(colours) or _PROPOSED_OUTPUTS[kind]]
    name = "Strip" if kind is FixtureKind.STRIP else "Lamp"
    gains = existing.gains if existing else repeat(1.0)
    low, high = existing.kelvin_range if existing else DEFAULT_KELVIN
    return {
        CONF_NAME: existing.name if existing else name,
        CONF_OUTPUTS: format_runs(outputs),
        CONF_MIN_KELVIN: low,
        CONF_MAX_KELVIN: high,
        CONF_OUTPUTS_PER_STEP: existing.outputs_per_step if existing else 1,
        CONF_SWEEP_DURATION: existing.sweep_s if existing else DEFAULT_SWEEP_S,
        CONF_NIGHT_LIGHT: (existing.night_light if existing else NightLight.NONE).value,
        **dict(zip(colours, chain(outputs, repeat(0)), strict=False)),
        **{
            f"{colour}_gain": round(100 * gain, 4)
            for colour, gain in zip(colours, gains, strict=False)
        },
    }


def _schema(kind: FixtureKind, values: dict[str, Any], settings: Settings) -> vol.Schema:
    colours = COLOURS[kind]
    main: Fields = {CONF_NAME: TextSelector()}
    main |= dict.fromkeys(colours, number(0))
    if not colours:
        main[CONF_OUTPUTS] = TextSelector()
    if kind is FixtureKind.STRIP:
        main[CONF_OUTPUTS_PER_STEP] = number(1)
        main[CONF_SWEEP_DURATION] = number(0, _LONGEST_SWEEP_S, "s", whole=False)
    if kind is FixtureKind.STRIP and settings.config.dimming is Dimming.PER_OUTPUT:
        main[CONF_NIGHT_LIGHT] = choice(CONF_NIGHT_LIGHT, NightLight)
    if "warm" in colours:
        main |= dict.fromkeys((CONF_MIN_KELVIN, CONF_MAX_KELVIN), number(1000, 20_000, "K"))
    gains = {f"{colour}_gain": number(1, 100, "%", whole=False) for colour in colours}
    return vol.Schema(
        with_defaults(values, main) | collapsed(_BALANCE, with_defaults(values, gains))
    )


def _read(
    kind: FixtureKind, values: dict[str, Any], settings: Settings, taken: dict[int, str]
) -> dict[str, Any]:
    """Return the subentry's data for the form's values. Raise an error if a value is invalid.

    `taken` maps each output that another fixture uses to the name of that fixture.
    """
    colours, count = COLOURS[kind], settings.config.outputs
    data: dict[str, Any] = {CONF_KIND: kind.value}
    if colours:
        outputs = [check_output(read_whole(values[colour]), count) for colour in colours]
        data[CONF_GAINS] = [values[f"{colour}_gain"] / 100 for colour in colours]
    elif kind is FixtureKind.STRIP:
        outputs = list(chain.from_iterable(parse_runs(values[CONF_OUTPUTS], count)))
        data |= _read_strip(values, len(outputs))
    else:
        outputs = parse_outputs(values[CONF_OUTPUTS], count)
    if len(outputs) < 2:
        raise FormError("too_few", CONF_OUTPUTS)
    for place, output in enumerate(outputs):
        field = colours[place] if colours else CONF_OUTPUTS
        if output in outputs[:place]:
            raise FormError("output_twice", field, output=output)
        if output not in settings.light_by_output:
            raise FormError("not_connected", field, output=output)
        if output in taken:
            raise FormError("output_taken", field, output=output, fixture=taken[output])
    if "warm" in colours:
        data |= {name: int(values[name]) for name in (CONF_MIN_KELVIN, CONF_MAX_KELVIN)}
        if data[CONF_MIN_KELVIN] >= data[CONF_MAX_KELVIN]:
            raise FormError("bad_kelvin_range")
    return data | {CONF_OUTPUTS: outputs}


def _read_strip(values: dict[str, Any], outputs: int) -> dict[str, Any]:
    data = {name: values[name] for name in (CONF_SWEEP_DURATION, CONF_NIGHT_LIGHT)}
    if (width := read_whole(values[CONF_OUTPUTS_PER_STEP], CONF_OUTPUTS_PER_STEP)) > 1:
        if outputs % width or outputs < 2 * width:
            raise FormError("uneven_steps", CONF_OUTPUTS_PER_STEP, outputs=outputs, width=width)
        data[CONF_OUTPUTS_PER_STEP] = width
    return data
