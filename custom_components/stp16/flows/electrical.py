"""The optional electrical settings, and the warnings that follow from them."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from homeassistant.core import HomeAssistant

from ..const import CONF_ELECTRICAL
from ..driver._planning.kinds import KINDS
from ..driver.config import ChainConfig
from ..model.settings import Settings
from .fields import Fields, choice, collapsed, number, with_defaults
from .notes import Notes, async_bullets


def load_sets_current(config: ChainConfig) -> bool:
    """Tell whether the form must ask for an output's current, because R-EXT does not set it."""
    return bool(config.switching_us or config.part.max_load_ma)


def knows_current(config: ChainConfig) -> bool:
    """Tell whether a chain can have estimates and a current limit."""
    return load_sets_current(config) or bool(config.part.current_ma_by_r_ext)


def electrical_section(values: Mapping[str, Any], config: ChainConfig) -> Fields:
    """Return the form's electrical section, with the fields that apply to this chain."""
    packages = config.part.kelvin_per_watt
    selectors = {
        "led_voltage": number(0.1, 100, "V", whole=False),
        "forward_voltage": number(0.1, 100, "V", whole=False),
        "logic_voltage": number(3, 5.5, "V", whole=False),
        "package": choice("package", packages),
        "ambient_temperature": number(-40, 125, "°C", whole=False),
    }
    if load_sets_current(config):
        # These fields estimate the heat of an output that regulates the load's current.
        del selectors["forward_voltage"], selectors["package"], selectors["ambient_temperature"]
    if config.part.needs_5_v:
        del selectors["logic_voltage"]
    # After a change of model, the stored package may no longer exist.
    values = {
        name: value for name, value in values.items() if name != "package" or value in packages
    }
    return collapsed(CONF_ELECTRICAL, with_defaults(values, selectors, clearable=selectors))


async def async_warnings(hass: HomeAssistant, settings: Settings) -> str:
    """Return the circuit's problems as a translated Markdown list, which may be empty."""
    if not (circuit := settings.circuit):
        return ""
    each = settings.config.part.outputs
    fullest = max(Counter(output // each for output in settings.connected).values())
    notes: Notes = {
        f"warning_{kind}": figures for kind, figures in circuit.warnings(fullest).items()
    }
    if (limit := settings.config.limit) and limit < 1:
        notes["warning_low_limit"] = {
            "limit": f"{limit * circuit.output_ma:.3g}",
            "current": f"{circuit.output_ma:.3g}",
        }
    if _is_too_fast_for_chain(config := settings.config):
        notes["warning_chain_clock"] = {
            "part": config.part.name,
            "limit": f"{config.part.max_chain_clock_hz / 1e6:g}",
            "speed": f"{config.wiring.speed_hz / 1e6:g}",
        }
    return await async_bullets(hass, notes)


def _is_too_fast_for_chain(config: ChainConfig) -> bool:
    """Tell whether the clock is too fast for one chip to pass its data to the next chip."""
    return (
        config.chips > 1
        and KINDS[config.wiring.port].speed_is_clk
        and config.wiring.speed_hz > config.part.max_chain_clock_hz
    )
