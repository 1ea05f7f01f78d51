"""The optional electrical settings, and the warnings that follow from them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from homeassistant.core import HomeAssistant

from ..const import CONF_ELECTRICAL
from ..driver.parts import OUTPUTS_PER_CHIP, Part
from ..model.settings import Settings
from .fields import Fields, choice, collapsed, number, with_defaults
from .notes import Notes, async_bullets


def electrical_section(values: Mapping[str, Any], parts: Iterable[Part]) -> Fields:
    """Return the section, with the packages that these parts come in."""
    packages = dict.fromkeys(package for part in parts for package in part.kelvin_per_watt)
    selectors = {
        "led_voltage": number(0.1, 100, "V", whole=False),
        "forward_voltage": number(0.1, 100, "V", whole=False),
        "logic_voltage": number(3, 5.5, "V", whole=False),
        "package": choice("package", packages),
        "ambient_temperature": number(-40, 125, "°C", whole=False),
    }
    # A reconfigure may have changed the part.
    values = {name: one for name, one in values.items() if name != "package" or one in packages}
    return collapsed(CONF_ELECTRICAL, with_defaults(values, selectors, clearable=selectors))


async def async_warnings(hass: HomeAssistant, settings: Settings) -> str:
    """Return what is wrong with the circuit as a translated Markdown list; empty if nothing."""
    if not (circuit := settings.circuit):
        return ""
    fullest = max(Counter(output // OUTPUTS_PER_CHIP for output in settings.connected).values())
    notes: Notes = {
        f"warning_{kind}": figures for kind, figures in circuit.warnings(fullest).items()
    }
    if (limit := settings.config.limit) and limit < 1:
        notes["warning_low_limit"] = {
            "limit": f"{limit * circuit.output_ma:.3g}",
            "current": f"{circuit.output_ma:.3g}",
        }
    return await async_bullets(hass, notes)
