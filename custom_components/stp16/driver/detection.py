"""Open and short detection, and counting the chips."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from . import waveform
from .parts import MAX_CHIPS, OUTPUTS_PER_CHIP
from .wires import Wires

_ATTEMPTS = 4
_EXTRA_SAMPLES = 4
_MEASURING_CLOCKS = 3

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

    The mode switches light what is latched for an instant, so `safe` is latched for them.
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
        if result.problem is Problem.WRONG_MODEL and not any(bits[:OUTPUTS_PER_CHIP]):
            # The first chip marks where the result starts. Asleep, it may only have shifted.
            return Check()
        if not result.problem and (not result.faulty or result == previous):
            return result
        previous = result
    return Check(outputs, problem=result.problem or Problem.UNSTEADY)


def _readings(wires: Wires, chips: int) -> _Readings:
    """Find out how chips that pass a check behave otherwise. Each OUT0 flashes. End dark."""
    dark = bytes(chips * OUTPUTS_PER_CHIP)
    awake = b"\1".ljust(OUTPUTS_PER_CHIP, b"\0") * chips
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
    if wires.detecting:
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
    """Run twice, SDI low and then high: the result is what comes out ahead of SDI."""
    low, high = (_run(wires, bits, safe, sdi) for sdi in (0, 1))
    if low == high:
        return Problem.NO_ECHO
    # From here to the end, SDO follows SDI in both runs.
    echo = max(low.rfind(1), high.rfind(0)) + 1
    start = echo - len(bits)
    if start == -_MEASURING_CLOCKS:
        return Problem.WRONG_MODEL
    if start not in _TIMINGS:
        return Problem.UNSTEADY
    return _ReadOut(low[start:echo][::-1], high[start:echo][::-1], _TIMINGS[start])


def _run(wires: Wires, bits: bytes, safe: bytes, sdi: int) -> bytes:
    clocks = len(bits) + _EXTRA_SAMPLES
    test = (
        waveform.frame(bits)
        + waveform.measure(sdi)
        + waveform.shift(bytes([sdi]) * clocks, sampled=range(clocks))
        + waveform.frame(safe)
    )
    if wires.port.keeps_playing:
        # Its frames go on after every waveform, and none may run in detection mode.
        return wires.play(waveform.ENTER_DETECTION + test + waveform.RESUME_NORMAL)
    wires.play_with_oe(waveform.ENTER_DETECTION)
    wires.detecting = True
    samples = wires.play_with_oe(test)
    resume(wires)
    return samples


def count_chips(wires: Wires) -> int | None:
    """Follow ones through an emptied chain and latch zeros. None if nothing comes back."""
    clocks = (MAX_CHIPS + 1) * OUTPUTS_PER_CHIP
    zeros = bytes(clocks)
    samples = wires.play_with_oe(
        waveform.shift(zeros)
        + waveform.shift(b"\1" * clocks, sampled=range(0, clocks, OUTPUTS_PER_CHIP))
        + waveform.frame(zeros)
    )
    chips = samples.find(1)
    return chips if chips > 0 and all(samples[chips:]) else None
