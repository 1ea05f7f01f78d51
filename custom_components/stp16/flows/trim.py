"""The option that scales the light of some outputs."""

from collections.abc import Iterable, Mapping
from typing import Any

from homeassistant.helpers.selector import ObjectSelector, ObjectSelectorConfig, TextSelector

from ..const import CONF_OUTPUTS, CONF_PERCENT, CONF_TRIM
from ..driver.errors import InputError
from ..driver.outputs import format_outputs, parse_outputs
from .fields import FormError, errors_at, number


def trim_selector() -> ObjectSelector:
    """Return the list of rows."""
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


def read_trim(rows: Iterable[Mapping[str, Any]], count: int) -> list[dict[str, Any]]:
    """Return the rows as they are stored, for a chain of so many outputs, or refuse them."""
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
