"""The chips' digital logic, from the truth tables. Bit n of a number is the chain's output n."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

from ..parts import OUTPUTS_PER_CHIP
from ..waveform import CLK, LE, OE, SAMPLE, SDI, runs

# The levels of OE and LE at the five rising clocks of a mode switch. Bit 0 is the last clock.
_SWITCH_OE = 0b10111
_ENTRY_LE = 0b00010
_RESUME_LE = 0b00000

_MEASURING_NS, _MEASURING_WITH_GAIN_NS = 1000, 2000
_MEASURING_CLOCKS = 2
_WHOLE_CHIP = (1 << OUTPUTS_PER_CHIP) - 1


class Build(NamedTuple):
    """The properties of a simulated chain that no waveform can change."""

    outputs: int
    has_modes: bool
    # When the result is loaded, after two clocks with OE low. With "A" it is loaded at the next
    # clock, and with "B" at the first clock after OE has risen.
    timing: str
    # The outputs that read 0 in detection although they are on.
    failing: int
    # The bit that detection returns for an output that is off.
    off_reads: int = 0
    # If false, a chip whose latches are all zero loads no result and only shifts.
    asleep_measures: bool = True
    # TI's modes: either switch may be repeated, and in detection LE writes the current gain.
    has_gain: bool = False
    latches_on_edge: bool = False
    # Set only for TI's chips, which remember an overheating.
    overheated: bool = False


@dataclass(slots=True, unsafe_hash=True)
class State:
    """The registers of a simulated chain, and the recent history of its pins."""

    shift: int
    latch: int
    pins: int = OE
    oe_history: int = 0
    le_history: int = 0
    detecting: bool = False
    result: int | None = None
    load_pending: bool = False
    low_ns: float = 0
    low_clocks: int = 0
    # The host cannot know about a simulated fault, so the fault's effects are not violations.
    may_enable: bool = False
    may_resume: bool = False
    # The outputs of the chips that slept through the measurement.
    slept: int = 0
    # The chips' configuration latches, which power up as all ones.
    gain: int = -1
    # TI's chips report an overheating until they next return to normal mode.
    has_overheated: bool = False


@dataclass(slots=True)
class Outcome:
    """The effects of one waveform: the new state, the light, the samples and the violations."""

    state: State
    elapsed_ns: float = 0
    # The time for which OE was low, for each value of the latches.
    exposure_ns: dict[int, float] = field(default_factory=dict)
    # Every output that was latched on at some time.
    ever_latched: int = 0
    samples: bytearray = field(default_factory=bytearray)
    violations: Counter[str] = field(default_factory=Counter)


@lru_cache(maxsize=32)
def run(build: Build, before: State, states: bytes, state_ns: float) -> Outcome:
    """Return the effects of a waveform. They are cached, so do not modify `before` or them."""
    state = replace(before)
    outcome = Outcome(state, elapsed_ns=len(states) * state_ns)
    exposure = outcome.exposure_ns
    state.has_overheated |= build.overheated
    for pins, count in runs(states):
        changed = pins ^ state.pins
        if changed & pins & CLK:
            if changed & (SDI | LE | OE):
                outcome.violations["change_with_clock"] += 1
            _rising_clock(build, state, outcome.violations)
        state.pins = pins & ~SAMPLE
        if pins & LE and (changed & LE or not build.latches_on_edge):
            _latch(build, state, outcome.violations)
        if changed & OE:
            _oe_changed(build, state, outcome.violations)
        outcome.ever_latched |= state.latch
        if not pins & OE:
            exposure[state.latch] = exposure.get(state.latch, 0) + count * state_ns
            if state.detecting:
                state.low_ns += count * state_ns
        if pins & SAMPLE:
            outcome.samples += bytes([state.shift >> build.outputs - 1]) * count
    return outcome


def _latch(build: Build, state: State, violations: Counter[str]) -> None:
    is_switching = state.oe_history & 0b111 == _SWITCH_OE >> 2 or _is_fourth_clock(state)
    if build.has_gain and is_switching:
        return
    if build.has_gain and state.detecting:
        state.gain = state.shift
        if state.gain.bit_count() < build.outputs:
            violations["gain_changed"] += 1
    else:
        state.latch, state.may_enable = state.shift, True


def _is_fourth_clock(state: State) -> bool:
    """Tell whether the latest four clocks began an entry."""
    history = state.oe_history & 0b1111, state.le_history & 0b1111
    return history == (_SWITCH_OE >> 1, _ENTRY_LE >> 1)


def _oe_changed(build: Build, state: State, violations: Counter[str]) -> None:
    if build.has_gain:
        # Nothing may be latched before a resume, so the pulse of one clock cannot wait for that.
        is_early = bool(state.pins & OE) and state.oe_history & 0b11 != _SWITCH_OE >> 3
    else:
        is_early = not state.pins & OE
    if is_early and not state.may_enable:
        violations["early_enable"] += 1
    if state.low_clocks >= _MEASURING_CLOCKS and build.timing == "B":
        _measure(build, state)
    state.low_ns = state.low_clocks = 0


def _measure(build: Build, state: State) -> None:
    """Measure the outputs. If OE was not low for long enough, the result is all zeros.

    ST's chips measure only once each time that they enter detection mode.
    """
    least_ns = _MEASURING_WITH_GAIN_NS if build.has_gain else _MEASURING_NS
    if (state.result is None or build.has_gain) and state.low_ns >= least_ns:
        state.result = 0 if state.has_overheated else state.latch & ~build.failing
        if build.off_reads:
            state.result |= ~state.latch & (1 << build.outputs) - 1
        if not build.asleep_measures:
            chips = (_WHOLE_CHIP << first for first in range(0, build.outputs, OUTPUTS_PER_CHIP))
            state.slept = sum(chip for chip in chips if not state.latch & chip)
    state.load_pending = True


def _rising_clock(build: Build, state: State, violations: Counter[str]) -> None:
    pins = state.pins
    if state.detecting and not pins & OE:
        state.low_clocks += 1
        if state.low_clocks > _MEASURING_CLOCKS and build.timing == "A":
            _measure(build, state)
    state.shift = (state.shift << 1 | pins & SDI) & (1 << build.outputs) - 1
    if state.load_pending:
        state.shift = (state.shift & state.slept) | ((state.result or 0) & ~state.slept)
        state.load_pending = False

    oe = state.oe_history = (state.oe_history << 1 | bool(pins & OE)) & 0b11111
    le = state.le_history = (state.le_history << 1 | bool(pins & LE)) & 0b11111
    if pins & LE and not _is_fourth_clock(state):
        violations["clock_with_le"] += 1
    if build.has_modes and oe == _SWITCH_OE and le in (_ENTRY_LE, _RESUME_LE):
        entry = le == _ENTRY_LE
        if entry and state.detecting and not build.has_gain:
            violations["repeated_entry"] += 1
        elif not (entry or state.detecting or state.may_resume or build.has_gain):
            violations["repeated_resume"] += 1
        state.detecting, state.may_resume = entry, False
        state.result, state.slept = None, 0
        if not entry:
            state.has_overheated = build.overheated
