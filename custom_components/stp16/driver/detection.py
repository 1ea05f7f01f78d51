"""Open and short detection, and counting the chips."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum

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


def check(wires: Wires, tested: Collection[int], safe: bytes, *, everything: bool = False) -> Check:
    """Test outputs until all are healthy or two tests in a row agree. End dark.

    The mode switches light what is latched for an instant, so `safe` is latched for them.
    With `everything`, all outputs are on for the test, as in the datasheets, and so flash.
    """
    bits = bytes(everything or output in tested for output in range(len(safe)))
    wires.play_with_oe(waveform.frame(safe))
    previous = None
    for _ in range(_ATTEMPTS):
        result = _test(wires, sorted(tested), bits, safe)
        if not result.problem and (not result.faulty or result == previous):
            return result
        previous = result
    return Check(result.tested, problem=result.problem or Problem.UNSTEADY)


def resume(wires: Wires) -> None:
    """Return to normal mode, if detection mode was entered."""
    if wires.detecting:
        wires.play_with_oe(waveform.RESUME_NORMAL)
        wires.detecting = False


def _test(wires: Wires, tested: list[int], bits: bytes, safe: bytes) -> Check:
    """Run twice, SDI low and then high: the result is what comes out ahead of SDI."""
    count = len(safe)
    low, high = (_run(wires, bits, safe, sdi) for sdi in (0, 1))
    if low == high:
        return Check(tested, problem=Problem.NO_ECHO)
    first = next(index for index in range(len(low)) if low[index] != high[index])
    start = first - count
    if start == -_MEASURING_CLOCKS:
        return Check(tested, problem=Problem.WRONG_MODEL)
    healthy = low[start:first][::-1]
    if (
        start not in _TIMINGS
        or any(low[first:])
        or not all(high[first:])
        # An output that was off reads 0.
        or any(map(int.__gt__, healthy, bits))
    ):
        return Check(tested, problem=Problem.UNSTEADY)
    return Check(tested, [output for output in tested if not healthy[output]], _TIMINGS[start])


def _run(wires: Wires, bits: bytes, safe: bytes, sdi: int) -> bytes:
    clocks = len(bits) + _EXTRA_SAMPLES
    wires.play_with_oe(waveform.ENTER_DETECTION)
    wires.detecting = True
    samples = wires.play_with_oe(
        waveform.frame(bits)
        + waveform.measure(sdi)
        + waveform.shift(bytes([sdi]) * clocks, sampled=range(clocks))
        + waveform.frame(safe)
    )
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
