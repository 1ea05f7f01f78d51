"""Building blocks of the forms."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from math import isfinite
from typing import Any

from homeassistant.data_entry_flow import section
from homeassistant.helpers.selector import (
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
)
import voluptuous as vol

from ..driver.errors import DriverError

type Fields = dict[Any, Any]

MAX_NAME = 100


class FormError(Exception):
    """An error in the user's input. The form is shown again, with the translated message."""

    def __init__(self, key: str, field: str = "base", /, **details: object) -> None:
        super().__init__(key)
        self.key = key
        self.field = field
        self.details = {name: str(value) for name, value in details.items()}


class _FiniteNumberSelector(NumberSelector):
    """A number selector that also refuses `nan`, which would pass every range check."""

    def __call__(self, data: Any) -> float:
        if not isfinite(value := super().__call__(data)):
            raise vol.Invalid("expected a number")  # noqa: TRY003
        return value


def at_field(error: FormError | DriverError, field: str) -> FormError:
    """Return a copy of an error that is shown at the given field."""
    return FormError(error.key, field, **error.details)


@contextmanager
def errors_at(field: str) -> Iterator[None]:
    """Show any error that the block raises at the given field."""
    try:
        yield
    except (FormError, DriverError) as error:
        raise at_field(error, field) from error


def form_errors(error: FormError | DriverError | None, **placeholders: str) -> dict[str, Any]:
    """Return the arguments for `async_show_form`: the error, if any, and all placeholders."""
    if error is None:
        return {"description_placeholders": placeholders}
    field = error.field if isinstance(error, FormError) else "base"
    return {"errors": {field: error.key}, "description_placeholders": placeholders | error.details}


def read_name(text: str) -> str:
    """Return a name without surrounding spaces. Raise FormError if it is empty or too long."""
    if not 0 < len(name := text.strip()) <= MAX_NAME:
        raise FormError("bad_name", "name", longest=MAX_NAME)
    return name


def read_whole(value: float, field: str = "base") -> int:
    """Return a number as an integer. Raise FormError if it is not a whole number."""
    if not float(value).is_integer():
        raise FormError("not_whole", field, number=value)
    return int(value)


def number(
    low: float | None = None,
    high: float | None = None,
    unit: str | None = None,
    *,
    whole: bool = True,
) -> NumberSelector:
    """Return a selector for a number."""
    config = NumberSelectorConfig(mode=NumberSelectorMode.BOX, step=1 if whole else "any")
    if low is not None:
        config["min"] = low
    if high is not None:
        config["max"] = high
    if unit:
        config["unit_of_measurement"] = unit
    return _FiniteNumberSelector(config)


def choice(translation_key: str, values: Iterable[str]) -> SelectSelector:
    """Return a drop-down list whose labels are translated."""
    options = [str(value) for value in values]
    return SelectSelector(
        SelectSelectorConfig(
            options=options, translation_key=translation_key, mode=SelectSelectorMode.DROPDOWN
        )
    )


def labelled(labels: Mapping[str, str]) -> SelectSelector:
    """Return a drop-down list whose labels need no translation."""
    options = [SelectOptionDict(value=value, label=label) for value, label in labels.items()]
    return SelectSelector(SelectSelectorConfig(options=options, mode=SelectSelectorMode.DROPDOWN))


def with_defaults(
    values: Mapping[str, Any], selectors: Fields, clearable: Iterable[str] = ()
) -> Fields:
    """Return fields that are filled in with `values`.

    The user may empty the fields named in `clearable`. Such a field is then missing from the input.
    """
    return {
        (
            vol.Optional(name, description={"suggested_value": values.get(name)})
            if name in clearable
            else vol.Required(name, default=values[name])
        ): selector
        for name, selector in selectors.items()
    }


def collapsed(name: str, fields: Fields, *, opened: bool = False) -> Fields:
    """Return a collapsed section, or nothing if it has no fields. Open it to show an error.

    The section has no default, because the frontend would use that instead of the fields' defaults.
    """
    if not fields:
        return {}
    return {vol.Optional(name): section(vol.Schema(fields), {"collapsed": not opened})}


def as_entered(schema: vol.Schema, entered: Mapping[str, Any] | None) -> vol.Schema:
    """Return a form with the values that the user entered. Emptied fields stay empty."""
    if entered is None:
        return schema
    fields: Fields = {}
    for marker, selector in schema.schema.items():
        value = entered.get(str(marker))
        if isinstance(selector, section):
            fields[marker] = section(as_entered(selector.schema, value), selector.options)
        else:
            filled = copy(marker)
            filled.description = {"suggested_value": value}
            fields[filled] = selector
    return vol.Schema(fields)
