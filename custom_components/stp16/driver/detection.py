"""Open and short detection, and counting the chips."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import islice
from typing import NamedTuple

from . import waveform
from .errors import PortError
from .parts import MAX_CHIPS, OUTPUTS_PER_CHIP, PARTS
from .waveform import _ENTER_SPECIAL, _LEAVE_SPECIAL
from .wires import Wires

_ATTEMPTS = 4
_EXTRA_SAMPLES = 4
_MEASURING_CLOCKS = 3
_FEWEST_OUTPUTS = min(part.outputs for part in PARTS.values())

# The name of each timing, by the sample at which the result starts. ST does not specify it.
_TIMINGS = {0: "A", 1: "B"}


class Problem(StrEnum):
    """The reason why a check has no result. Each value is the key of an error message."""

    NO_ECHO = "no_echo"
    WRONG_MODEL = "wrong_model"
    UNSTEADY = "unsteady"


@dataclass(frozen=True)
class Check:
    """The result of a check. The chips cannot tell an open LED from a shorted LED."""

    tested: Sequence[int] = ()
    faulty: Sequence[int] = ()
    timing: str | None = None
    problem: Problem | None = None

    def __post_init__(self) -> None:
        """Convert a problem that arrives from JSON as a string."""
        if self.problem:
            object.__setattr__(self, "problem", Problem(self.problem))


@dataclass(frozen=True)
class _Readings:
    """The behaviour that the datasheets do not specify. A field is None if it stayed unclear."""

    # The bit that detection returns for an output that is off.
    off_reads: int | None
    # Whether a chip whose latches are all zero measures at all.
    asleep_measures: bool | None


class _ReadOut(NamedTuple):
    """The bits from the two runs of one test. Each output has a bit, and 1 means healthy."""

    first: bytes
    second: bytes
    timing: str


def check(wires: Wires, tested: Collection[int], safe: bytes, *, everything: bool = False) -> Check:
    """Test outputs until all are healthy or two tests in a row agree. The chain ends dark.

    A mode switch lights the latched outputs for an instant. Where the chips allow it, the bits
    in `safe` are latched during each switch.

    With `everything`, all outputs are on during the test, as in the datasheets, so they flash.
    Without `everything`, nothing may be tested if the chips do not measure while they sleep.

    Chips with a current gain are left with their default gain.
    """
    outputs = sorted(tested)
    bits = bytearray([everything]) * len(safe)
    for output in outputs:
        bits[output] = 1
    wires.play_with_oe(waveform.frame(safe))
    previous = None
    for read in islice(_read_outs(wires, bytes(bits), safe), _ATTEMPTS):
        result = _judge(read, outputs)
        first_sleeps = wires.part.power_save and not any(bits[: wires.part.outputs])
        if result.problem is Problem.WRONG_MODEL and first_sleeps:
            # The first chip marks the result's start. A sleeping chip may only have shifted.
            return Check()
        if not result.problem and (not result.faulty or result == previous):
            return result
        previous = result
    return Check(outputs, problem=result.problem or Problem.UNSTEADY)


def _readings(wires: Wires, chips: int) -> _Readings:
    """Measure what the datasheets do not specify. Each OUT0 flashes, and the chain ends dark."""
    dark = bytes(chips * wires.part.outputs)
    awake = b"\1".ljust(wires.part.outputs, b"\0") * chips
    wires.play_with_oe(waveform.frame(dark))

    off_reads = None
    if isinstance(read := next(_read_outs(wires, awake, dark)), _ReadOut):
        seen = {bit for bit, on in zip(read.first + read.second, awake * 2, strict=True) if not on}
        off_reads = seen.pop() if len(seen) == 1 else None

    read = next(_read_outs(wires, dark, dark))
    if read in (Problem.NO_ECHO, Problem.UNSTEADY):
        return _Readings(off_reads, asleep_measures=None)
    return _Readings(off_reads, asleep_measures=read is not Problem.WRONG_MODEL)


def resume(wires: Wires) -> None:
    """Return to normal mode, if detection mode was entered."""
    if wires.detecting and wires.part.has_gain:
        # A board that restarts during a test latches zeros, which the chips take as their gain.
        _reset_gain(wires, bytes(MAX_CHIPS * wires.part.outputs))
    elif wires.detecting:
        wires.play_with_oe(waveform.RESUME_NORMAL)
        wires.detecting = False


def _judge(read: _ReadOut | Problem, tested: list[int]) -> Check:
    """Turn a read-out into a result. The bits of outputs that were not tested mean nothing."""
    if isinstance(read, Problem):
        return Check(tested, problem=read)
    if any(read.first[output] != read.second[output] for output in tested):
        return Check(tested, problem=Problem.UNSTEADY)
    return Check(tested, [output for output in tested if not read.first[output]], read.timing)


def _read_outs(wires: Wires, bits: bytes, safe: bytes) -> Iterator[_ReadOut | Problem]:
    """Yield one test's read-out after another, for as long as the caller asks."""
    while True:
        if wires.part.has_gain:
            yield from _test_twice_in_special_mode(wires, bits, safe)
        else:
            low, high = (_run(wires, bits, safe, sdi) for sdi in (0, 1))
            yield _compare_runs(low, high, len(bits))


def _test_twice_in_special_mode(wires: Wires, bits: bytes, safe: bytes) -> list[_ReadOut | Problem]:
    """Make a test and the test that confirms it, without leaving TI's special mode.

    These chips remember that they have overheated only until they return to normal mode
    (SLVS695C, page 23). A confirming test after that return would call them healthy.
    """
    outputs = len(bits)
    # The run with SDI high fills the chain with ones. A latch then writes the default gain.
    test = _test(outputs, sdi=0) + _test(outputs, sdi=1) + waveform.LATCH
    samples = _in_special_mode(wires, bits, test * 2, safe)
    size = outputs + _EXTRA_SAMPLES
    runs = [samples[start : start + size] for start in range(0, 4 * size, size)]
    return [_compare_runs(runs[0], runs[1], outputs), _compare_runs(runs[2], runs[3], outputs)]


def _compare_runs(low: bytes, high: bytes, outputs: int) -> _ReadOut | Problem:
    """Find the result in the samples of a run with SDI low and a run with SDI high.

    The result is what comes out of SDO before the two runs begin to differ.
    """
    if low == high:
        return Problem.NO_ECHO
    # From here to the end, SDO follows SDI in both runs.
    echo = max(low.rfind(1), high.rfind(0)) + 1
    start = echo - outputs
    if start == -_MEASURING_CLOCKS:
        return Problem.WRONG_MODEL
    if start not in _TIMINGS:
        return Problem.UNSTEADY
    return _ReadOut(low[start:echo][::-1], high[start:echo][::-1], _TIMINGS[start])


def _test(outputs: int, sdi: int) -> bytes:
    """Return the waveform that measures the latched outputs and reads the result."""
    clocks = outputs + _EXTRA_SAMPLES
    return waveform.measure(sdi) + waveform.shift(bytes([sdi]) * clocks, sampled=range(clocks))


def _run(wires: Wires, bits: bytes, safe: bytes, sdi: int) -> bytes:
    """Test in ST's order, which latches the outputs in detection mode."""
    test = waveform.frame(bits) + _test(len(bits), sdi) + waveform.frame(safe)
    if wires.port.keeps_playing:
        # This port plays frames between waveforms, and no frame may run in detection mode.
        return wires.play(waveform.ENTER_DETECTION + test + waveform.RESUME_NORMAL)
    wires.play_with_oe(waveform.ENTER_DETECTION)
    wires.detecting = True
    samples = wires.play_with_oe(test)
    resume(wires)
    return samples


def _in_special_mode(wires: Wires, before: bytes, states: bytes, after: bytes) -> bytes:
    """Latch `before`, play `states` in TI's special mode, and then latch `after`."""
    parts = [waveform.frame(before), _ENTER_SPECIAL, states, _LEAVE_SPECIAL, waveform.frame(after)]
    if not wires.port.keeps_playing:
        # A failed transfer is repeated, so no transfer may hold both a latch and a mode switch.
        return b"".join(map(wires.play_with_oe, parts))
    wires.detecting = True
    samples = wires.play(b"".join(parts))
    wires.detecting = False
    return samples


def _reset_gain(wires: Wires, latched: bytes) -> None:
    """Write the default current gain, which is all ones. The gain cannot be read back."""
    _in_special_mode(wires, latched, waveform.frame(b"\1" * len(latched)), latched)


def _answers_in_other_order(wires: Wires, outputs: int) -> bool:
    """Tell whether an LED passes the test that is meant for the other manufacturer's chips.

    In ST's test, TI's chips stay dark and take the latched ones as their default gain.
    The chain ends dark.
    """
    dark, ones = bytes(outputs), b"\1" * outputs

    def run(sdi: int) -> bytes:
        if wires.part.has_gain:
            return _in_special_mode(wires, dark, waveform.frame(ones) + _test(outputs, sdi), dark)
        return _in_special_mode(wires, ones, _test(outputs, sdi), dark)

    read = _compare_runs(run(0), run(1), outputs)
    return isinstance(read, _ReadOut) and any(map(min, read.first, read.second))


def count_chips(wires: Wires) -> int | None:
    """Count the clocks that a 1 needs to pass through the chain, and then latch zeros.

    Return the number of chips, or None if nothing comes back on SDO.
    """
    clocks = (MAX_CHIPS + 1) * OUTPUTS_PER_CHIP
    zeros = bytes(clocks)
    samples = wires.play_with_oe(
        waveform.shift(zeros)
        + waveform.shift(b"\1" * clocks, sampled=range(0, clocks, _FEWEST_OUTPUTS))
        + waveform.frame(zeros)
    )
    first = samples.find(1)
    if first <= 0 or not all(samples[first:]):
        return None
    outputs, part = first * _FEWEST_OUTPUTS, wires.part
    if outputs % part.outputs:
        raise PortError("wrong_width", outputs=outputs, part=part.name, each=part.outputs)
    return outputs // part.outputs
