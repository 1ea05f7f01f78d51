"""The optional electrical settings, and the warnings that follow from them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations

from ..const import CONF_ELECTRICAL, DOMAIN
from ..driver.parts import OUTPUTS_PER_CHIP, PARTS, Part
from ..settings import Settings
from .fields import Fields, FormError, choice, collapsed, number, with_defaults


def electrical_section(values: Mapping[str, Any], parts: Iterable[Part] = PARTS.values()) -> Fields:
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


def check_package(part: Part, values: Mapping[str, Any]) -> None:
    """Refuse a package that the part does not come in."""
    if part.kelvin_per_watt and values.get("package") not in (None, *part.kelvin_per_watt):
        raise FormError("bad_package", part=part.name)


async def async_warnings(hass: HomeAssistant, settings: Settings) -> str:
    """Return what is wrong with the circuit as a translated Markdown list; empty if nothing."""
    if not settings.circuit:
        return ""
    fullest = max(Counter(output // OUTPUTS_PER_CHIP for output in settings.connected).values())
    texts = await async_get_translations(hass, hass.config.language, "exceptions", [DOMAIN])
    return "\n".join(
        "- " + texts[f"component.{DOMAIN}.exceptions.warning_{kind}.message"].format_map(figures)
        for kind, figures in settings.circuit.warnings(fullest).items()
    )
