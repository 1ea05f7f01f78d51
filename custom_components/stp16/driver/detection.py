"""Open and short detection, and counting the chips."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum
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

# By the sample at which the result starts. The datasheets leave this open.
_TIMINGS = {0: "A", 1: "B"}


class Problem(StrEnum):
    """Why a check has no result. Each value is the key of its error."""

    NO_ECHO = "no_echo"
    WRONG_MODEL = "wrong_model"
    UNSTEADY = "unsteady"


@dataclass(frozen=True)
class Check:
    """The outcome of a check. Open and short look alike."""

    tested: Sequence[int] = ()
    faulty: Sequence[int] = ()
    timing: str | None = None
    problem: Problem | None = None

    def __post_init__(self) -> None:
        """Take a problem's name too, as JSON gives it."""
        if self.problem:
            object.__setattr__(self, "problem", Problem(self.problem))


@dataclass(frozen=True)
class _Readings:
    """What chips do where the datasheets are silent. None where they gave no clear answer."""

    # What an output that is latched off reads.
    off_reads: int | None
    # Whether a chip whose latches are all zero measures at all.
    asleep_measures: bool | None


class _ReadOut(NamedTuple):
    """One bit for each output from each of a test's two runs. 1 is healthy."""

    first: bytes
    second: bytes
    timing: str


def check(wires: Wires, tested: Collection[int], safe: bytes, *, everything: bool = False) -> Check:
    """Test outputs until all are healthy or two tests in a row agree. End dark.

    The mode switches light what is latched for an instant, so `safe` is latched for them
    where the part allows it.
    With `everything`, all outputs are on for the test, as in the datasheets, and so flash.
    Without it, chips that do not measure in their sleep may leave nothing tested.
    """
    outputs = sorted(tested)
    bits = bytearray([everything]) * len(safe)
    for output in outputs:
        bits[output] = 1
    wires.play_with_oe(waveform.frame(safe))
    previous = None
    for _ in range(_ATTEMPTS):
        result = _judge(_read_out(wires, bytes(bits), safe), outputs)
        first_sleeps = wires.part.power_save and not any(bits[: wires.part.outputs])
        if result.problem is Problem.WRONG_MODEL and first_sleeps:
            # The first chip marks where the result starts. Asleep, it may only have shifted.
            return Check()
        if not result.problem and (not result.faulty or result == previous):
            return result
        previous = result
    return Check(outputs, problem=result.problem or Problem.UNSTEADY)


def _readings(wires: Wires, chips: int) -> _Readings:
    """Find out how chips that pass a check behave otherwise. Each OUT0 flashes. End dark."""
    dark = bytes(chips * wires.part.outputs)
    awake = b"\1".ljust(wires.part.outputs, b"\0") * chips
    wires.play_with_oe(waveform.frame(dark))

    off_reads = None
    if isinstance(read := _read_out(wires, awake, dark), _ReadOut):
        seen = {bit for bit, on in zip(read.first + read.second, awake * 2, strict=True) if not on}
        off_reads = seen.pop() if len(seen) == 1 else None

    read = _read_out(wires, dark, dark)
    if read in (Problem.NO_ECHO, Problem.UNSTEADY):
        return _Readings(off_reads, asleep_measures=None)
    return _Readings(off_reads, asleep_measures=read is not Problem.WRONG_MODEL)


def resume(wires: Wires) -> None:
    """Return to normal mode, if detection mode was entered."""
    if wires.detecting and wires.part.has_gain:
        # A board that restarted in mid-test has latched zeros before anyone could resume.
        _reset_gain(wires, bytes(MAX_CHIPS * wires.part.outputs))
    elif wires.detecting:
        wires.play_with_oe(waveform.RESUME_NORMAL)
        wires.detecting = False


def _judge(read: _ReadOut | Problem, tested: list[int]) -> Check:
    """Look at the tested outputs alone: nobody knows what the others read."""
    if isinstance(read, Problem):
        return Check(tested, problem=read)
    if any(read.first[output] != read.second[output] for output in tested):
        return Check(tested, problem=Problem.UNSTEADY)
    return Check(tested, [output for output in tested if not read.first[output]], read.timing)


def _read_out(wires: Wires, bits: bytes, safe: bytes) -> _ReadOut | Problem:
    run = _run_latched if wires.part.has_gain else _run
    return _twice(lambda sdi: run(wires, bits, safe, sdi), len(bits))


def _twice(run: Callable[[int], bytes], outputs: int) -> _ReadOut | Problem:
    """Run with SDI low and then high: the result is what comes out ahead of SDI."""
    low, high = run(0), run(1)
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
    """Return the states that measure what is latched, and read the result."""
    clocks = outputs + _EXTRA_SAMPLES
    return waveform.measure(sdi) + waveform.shift(bytes([sdi]) * clocks, sampled=range(clocks))


def _run(wires: Wires, bits: bytes, safe: bytes, sdi: int) -> bytes:
    """Test in ST's order, which latches the outputs in detection mode."""
    test = waveform.frame(bits) + _test(len(bits), sdi) + waveform.frame(safe)
    if wires.port.keeps_playing:
        # Its frames go on after every waveform, and none may run in detection mode.
        return wires.play(waveform.ENTER_DETECTION + test + waveform.RESUME_NORMAL)
    wires.play_with_oe(waveform.ENTER_DETECTION)
    wires.detecting = True
    samples = wires.play_with_oe(test)
    resume(wires)
    return samples


def _run_latched(wires: Wires, bits: bytes, safe: bytes, sdi: int) -> bytes:
    """Test in the order of a part with a gain, which must latch in normal mode only."""
    return _in_special_mode(wires, bits, _test(len(bits), sdi), safe)


def _in_special_mode(wires: Wires, before: bytes, states: bytes, after: bytes) -> bytes:
    """Play states in that mode, with one frame latched before it and another after."""
    parts = [waveform.frame(before), _ENTER_SPECIAL, states, _LEAVE_SPECIAL, waveform.frame(after)]
    if not wires.port.keeps_playing:
        # A transfer that fails is repeated, so none may hold both a latch and a switch.
        return b"".join(map(wires.play_with_oe, parts))
    wires.detecting = True
    samples = wires.play(b"".join(parts))
    wires.detecting = False
    return samples


def _reset_gain(wires: Wires, latched: bytes) -> None:
    """Write the gain of power-up, which is all ones. It cannot be read."""
    _in_special_mode(wires, latched, waveform.frame(b"\1" * len(latched)), latched)


def _answers_in_other_order(wires: Wires, outputs: int) -> bool:
    """Tell whether an LED answers the test of the other family: with a gain, or without. End dark.

    Chips with a gain that get ST's order stay dark, and take its ones as the gain of power-up.
    """
    dark, ones = bytes(outputs), b"\1" * outputs

    def run(sdi: int) -> bytes:
        if wires.part.has_gain:
            return _in_special_mode(wires, dark, waveform.frame(ones) + _test(outputs, sdi), dark)
        return _run_latched(wires, ones, dark, sdi)

    read = _twice(run, outputs)
    return isinstance(read, _ReadOut) and any(map(min, read.first, read.second))


def count_chips(wires: Wires) -> int | None:
    """Follow ones through an emptied chain and latch zeros. None if nothing comes back."""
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
