"""The form that says what the test found, and proposes the chain from that."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MODEL, CONF_NAME
from homeassistant.helpers.selector import TextSelector

from ..const import CONF_CHIPS, CONF_OUTPUTS, CONF_R_EXT
from ..driver._planning.kinds import KINDS
from ..driver.config import ChainConfig
from ..driver.electrical import check_r_ext
from ..driver.errors import InputError
from ..driver.outputs import format_outputs, parse_outputs
from ..driver.parts import OUTPUTS_PER_CHIP
from ..driver.probe import _Findings
from .electrical import electrical_section
from .fields import Fields, errors_at, number, read_whole, with_defaults
from .notes import Notes

_NAME = "LED chain"
_R_EXT = 1000


def chain_fields(config: ChainConfig, found: _Findings | None, entry: ConfigEntry | None) -> Fields:
    """Return the fields. The numbers have no bounds, so that an error can name the right ones."""
    values = {
        CONF_NAME: entry.title if entry else _NAME,
        CONF_R_EXT: entry.data[CONF_R_EXT] if entry else _R_EXT,
        CONF_CHIPS: config.chips,
        CONF_OUTPUTS: _proposed_outputs(config, found, entry),
    }
    selectors = {
        CONF_NAME: TextSelector(),
        CONF_R_EXT: number(unit="Ω", whole=False),
        CONF_CHIPS: number(),
        CONF_OUTPUTS: TextSelector(),
    }
    has_tables = bool(config.part.current_ma_by_r_ext)
    if not has_tables:
        del selectors[CONF_R_EXT]
    fields = with_defaults(values, selectors, clearable=[CONF_OUTPUTS])
    return fields | electrical_section({}, [config.part]) if has_tables and not entry else fields


def read_chain(
    user_input: Mapping[str, Any],
    config: ChainConfig,
    found: _Findings | None,
    entry: ConfigEntry | None,
) -> dict[str, Any]:
    """Return the entry's data that the form gives, or refuse it."""
    present = entry.data if entry else {}
    r_ext = user_input.get(CONF_R_EXT, present.get(CONF_R_EXT, _R_EXT))
    # A chain that is built keeps its resistor, also one that a new chain is refused.
    if (config.model, r_ext) != (present.get(CONF_MODEL), present.get(CONF_R_EXT)):
        with errors_at(CONF_R_EXT):
            check_r_ext(config.part, r_ext)
    with errors_at(CONF_CHIPS):
        config = replace(config, chips=read_whole(user_input[CONF_CHIPS]))
        config.validate()
        if found and found.chips not in (None, config.chips):
            raise InputError("wrong_count", found=found.chips, chips=config.chips)
    with errors_at(CONF_OUTPUTS):
        outputs = parse_outputs(user_input.get(CONF_OUTPUTS, ""), config.outputs)
    return {CONF_CHIPS: config.chips, CONF_R_EXT: r_ext, CONF_OUTPUTS: format_outputs(outputs)}


def found_notes(config: ChainConfig, found: _Findings | None) -> Notes:
    """Return what the test found. `found` is None if the connection needed no test."""
    kind = KINDS[config.wiring.port]
    if not kind.bus:
        return {"note_simulated": {}}
    if not found:
        return {"note_not_tested": {}}
    notes: Notes = {}
    if found.chips:
        notes["note_counted"] = {"chips": found.chips}
    else:
        notes["note_not_counted"] = {}
    if found.healthy:
        notes["note_leds"] = {"outputs": format_outputs(found.healthy)}
    elif found.healthy is None:
        notes["note_not_checked"] = {}
    else:
        notes["note_no_leds"] = {}
    if measured := found.measured:
        if measured.overhead_ns:
            notes["note_transfer"] = {"microseconds": f"{measured.overhead_ns / 1000:.1f}"}
        if kind.clocked:
            speed_hz = config.wiring.speed_hz
            notes["note_speed"] = {
                "measured": _frequency(speed_hz / measured.stretch),
                "set": _frequency(speed_hz),
            }
    return notes


def _proposed_outputs(
    config: ChainConfig, found: _Findings | None, entry: ConfigEntry | None
) -> str:
    """Return the outputs as text, which is empty for all."""
    if entry:
        present = parse_outputs(entry.data[CONF_OUTPUTS], entry.data[CONF_CHIPS] * OUTPUTS_PER_CHIP)
        return format_outputs(output for output in present if output < config.outputs)
    if found and found.healthy and len(found.healthy) < config.outputs:
        return format_outputs(found.healthy)
    return ""


def _frequency(hz: float) -> str:
    return f"{hz / 1e6:.3g} MHz" if hz >= 999_500 else f"{hz / 1e3:.3g} kHz"
