"""The chain form, which shows what the test found and proposes settings that match."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MODEL, CONF_NAME
from homeassistant.helpers.selector import TextSelector

from ..const import (
    CONF_CHIPS,
    CONF_LOAD_CURRENT,
    CONF_OUTPUTS,
    CONF_R_EXT,
    CONF_STAGE,
    CONF_SWITCHING_TIME,
)
from ..driver._planning.kinds import KINDS
from ..driver.config import ChainConfig
from ..driver.electrical import _check_load, check_r_ext
from ..driver.errors import InputError
from ..driver.outputs import format_outputs, parse_outputs
from ..driver.probe import _Findings
from ..model.settings import Settings, Stage
from .electrical import electrical_section, knows_current, load_sets_current
from .fields import Fields, FormError, errors_at, number, read_whole, with_defaults
from .notes import Notes

# The values that are proposed for a new chain.
_NAME = "LED chain"
_R_EXT = 1000
# The proposed load current: a piece of LED tape behind a transistor, or a single LED.
_STAGED_MA, _DIRECT_MA = 300, 20


def chain_fields(config: ChainConfig, found: _Findings | None, entry: ConfigEntry | None) -> Fields:
    """Return the form's fields.

    The number fields have no limits. `read_chain` checks them, so that an error can name the limits
    that apply to this chain.
    """
    part, present = config.part, entry.data if entry else {}
    load_ma = _STAGED_MA if config.switching_us else min(_DIRECT_MA, part.max_load_ma or 0)
    if bool(config.switching_us) == (CONF_SWITCHING_TIME in present):
        load_ma = present.get(CONF_LOAD_CURRENT, load_ma)
    values = {
        CONF_NAME: entry.title if entry else _NAME,
        CONF_R_EXT: present.get(CONF_R_EXT, _R_EXT),
        CONF_SWITCHING_TIME: config.switching_us,
        CONF_LOAD_CURRENT: load_ma,
        CONF_CHIPS: config.chips,
        CONF_OUTPUTS: _proposed_outputs(config, found, entry),
    }
    selectors = {
        CONF_NAME: TextSelector(),
        CONF_R_EXT: number(unit="Ω", whole=False),
        CONF_SWITCHING_TIME: number(unit="µs", whole=False),
        CONF_LOAD_CURRENT: number(unit="mA", whole=False),
        CONF_CHIPS: number(),
        CONF_OUTPUTS: TextSelector(),
    }
    if not part.current_ma_by_r_ext:
        del selectors[CONF_R_EXT]
    if not config.switching_us:
        del selectors[CONF_SWITCHING_TIME]
    if not load_sets_current(config):
        del selectors[CONF_LOAD_CURRENT]
    fields = with_defaults(values, selectors, clearable=[CONF_OUTPUTS])
    if knows_current(config) and not entry:
        fields |= electrical_section({}, config)
    return fields


def read_chain(
    user_input: Mapping[str, Any],
    config: ChainConfig,
    found: _Findings | None,
    entry: ConfigEntry | None,
) -> dict[str, Any]:
    """Return the entry's data from the form's input, or raise FormError."""
    present = entry.data if entry else {}
    r_ext = user_input.get(CONF_R_EXT, present.get(CONF_R_EXT, _R_EXT))
    # Do not check an unchanged resistor. An existing chain may have one that is now refused.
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
    data = {CONF_CHIPS: config.chips, CONF_R_EXT: r_ext, CONF_OUTPUTS: format_outputs(outputs)}
    return data | _read_load(user_input, config) if load_sets_current(config) else data


def _read_load(user_input: Mapping[str, Any], config: ChainConfig) -> dict[str, Any]:
    """Return the entry's data for a load that sets its own current, and for its transistor."""
    if (load_ma := user_input[CONF_LOAD_CURRENT]) <= 0:
        raise FormError("no_load", CONF_LOAD_CURRENT)
    if not config.switching_us:
        with errors_at(CONF_LOAD_CURRENT):
            _check_load(config.part, load_ma)
        return {CONF_LOAD_CURRENT: load_ma}
    switching_us = user_input[CONF_SWITCHING_TIME]
    with errors_at(CONF_SWITCHING_TIME):
        replace(config, switching_us=switching_us).validate()
    return {
        CONF_STAGE: Stage.TRANSISTOR.value,
        CONF_SWITCHING_TIME: switching_us,
        CONF_LOAD_CURRENT: load_ma,
    }


def found_notes(config: ChainConfig, found: _Findings | None) -> Notes:
    """Return notes on what the test found, and on what the user should know about the chips."""
    part, notes = config.part, _test_notes(config, found)
    if config.switching_us:
        notes.pop("note_not_checked", None)
        notes["note_stage"] = {}
    elif config.can_detect and part.healthy_below_v is None:
        notes["note_no_shorts"] = {"part": part.name}
    if part.needs_5_v:
        notes["note_level_shifter"] = {"part": part.name}
    if KINDS[config.wiring.port].speed_is_clk and config.wiring.speed_hz == part.max_clock_hz:
        notes["note_rated_clock"] = {"part": part.name, "speed": _frequency(part.max_clock_hz)}
    return notes


def _test_notes(config: ChainConfig, found: _Findings | None) -> Notes:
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
    """Return the connected outputs to propose, as text. An empty text means all outputs."""
    if entry:
        present = parse_outputs(entry.data[CONF_OUTPUTS], Settings.of(entry).config.outputs)
        return format_outputs(output for output in present if output < config.outputs)
    if found and found.healthy and len(found.healthy) < config.outputs:
        return format_outputs(found.healthy)
    return ""


def _frequency(hz: float) -> str:
    return f"{hz / 1e6:.3g} MHz" if hz >= 999_500 else f"{hz / 1e3:.3g} kHz"
