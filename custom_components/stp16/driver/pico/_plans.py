"""The Pico's planner: the frame of each mode of dimming."""

from __future__ import annotations

from abc import ABC, abstractmethod
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
import sys
from typing import Any

from .._digits import DIGIT_OF_BIT
from .._plan import Dimming, Plan
from ..parts import Part
from ..waveform import LE, OE
from . import _records as records

# Just over the 1,250 Hz at which IEEE 1789 puts fully modulated light at low risk.
_FRAME_NS = 790_000
# Where shifting would take more of the frame than this, the frame grows.
_MOST_DARK = 0.4
_PLANES = 12
# The PIO's fractional divider moves each edge by up to one cycle of the board's clock.
_JITTER_NS = 10
# That pattern repeats after so many cycles. In a frame of any other length it would wander,
# and the dimmest level would beat.
_DIVIDER_CYCLES = 256
_SHORTEST_STEP_NS = 150 + _JITTER_NS


@dataclass(frozen=True, kw_only=True)
class PicoPlan(Plan, ABC):
    """A mode whose frame the Pico repeats all the time."""

    speed_hz: int
    frame_cycles: int

    @property
    def can_be_uneven(self) -> bool:
        """Never, since the frame always runs."""
        return False

    @abstractmethod
    def encode(self, codes: Sequence[int], part: Part) -> bytes:
        """Return the records of the frame that shows these codes."""


@dataclass(frozen=True, kw_only=True)
class _Switched(PicoPlan):
    """OE stays low, and the same bits are latched over and over."""

    def encode(self, codes: Sequence[int], part: Part) -> bytes:  # noqa: ARG002
        latch = records.wait(LE, records.SHORTEST_WAIT)
        return records.shift(_lit(codes)) + latch + records.wait(0, self.frame_cycles)


@dataclass(frozen=True, kw_only=True)
class _Pulsed(PicoPlan):
    """Each plane is shifted in the dark, and lit by one pulse on OE."""

    step_cycles: int
    # What the frame has for its pulses and its closing wait.
    spare_cycles: int

    @property
    def peak(self) -> float:
        return self.steps * self.step_cycles / self.frame_cycles

    def _frame(self, planes: list[tuple[bytes, int]], part: Part) -> bytes:
        """Return a frame, given the digits of each plane and its weight in steps."""
        afterglow = round(records.cycles(part.afterglow_ns, self.speed_hz))
        shortest = _at_least(part.shortest_oe_ns + _JITTER_NS, self.speed_hz)
        frame, spare = b"", self.spare_cycles
        for digits, weight in planes:
            pulse = max(weight * self.step_cycles - afterglow, shortest)
            frame += records.plane(digits, pulse)
            spare -= pulse
        return frame + records.wait(OE, spare)


class _Shared(_Pulsed):
    """One plane, whose pulse is the level."""

    def encode(self, codes: Sequence[int], part: Part) -> bytes:
        return self._frame([(_lit(codes), max(codes))], part)


class _PerOutput(_Pulsed):
    """Planes with the weights 1, 2, 4 and so on. The last takes the steps that are left."""

    def encode(self, codes: Sequence[int], part: Part) -> bytes:
        last = self.steps.bit_length() - 1
        top = 1 << last
        rest = self.steps - (top - 1)
        masks = array("H", [code if code < top else top | code - rest for code in codes])
        if sys.byteorder == "big":  # pragma: no cover
            masks.byteswap()
        packed = masks.tobytes()
        weights = [1 << plane for plane in range(last)] + [rest]
        planes = [
            (packed[plane // 8 :: 2].translate(DIGIT_OF_BIT[plane % 8]), weight)
            for plane, weight in enumerate(weights)
        ]
        return self._frame(planes, part)


def plans(outputs: int, speed_hz: int) -> dict[Dimming, Plan]:
    """Return a plan for each mode, the best first."""
    for planes in range(_PLANES, 0, -1):
        per_output = _PerOutput(**_fit(outputs, speed_hz, planes, (1 << planes) - 1))
        if per_output.steps.bit_length() == planes:
            break
    shared = _Shared(**_fit(outputs, speed_hz, 1, (1 << _PLANES) - 1))
    return {
        Dimming.PER_OUTPUT: per_output,
        Dimming.SHARED: shared,
        Dimming.NONE: _Switched(steps=1, speed_hz=speed_hz, frame_cycles=shared.frame_cycles),
    }


def _fit(outputs: int, speed_hz: int, planes: int, most_steps: int) -> dict[str, Any]:
    """Return the fields of a plan with so many planes."""
    overhead = planes * records.plane_overhead(outputs, speed_hz)
    dark = overhead + records.SHORTEST_WAIT
    longest = max(records.cycles(_FRAME_NS, speed_hz), dark / _MOST_DARK)
    lit = int(longest // _DIVIDER_CYCLES) * _DIVIDER_CYCLES - dark
    step = max(lit // most_steps, _at_least(_SHORTEST_STEP_NS, speed_hz))
    steps = min(lit // step, most_steps)
    frame = ceil((dark + steps * step) / _DIVIDER_CYCLES) * _DIVIDER_CYCLES
    return {
        "steps": steps,
        "refresh_hz": records.cycles(1e9, speed_hz) / frame,
        "even": True,
        "speed_hz": speed_hz,
        "frame_cycles": frame,
        "step_cycles": step,
        "spare_cycles": frame - overhead,
    }


def _at_least(time_ns: float, speed_hz: int) -> int:
    """Return the shortest pulse that lasts this long."""
    return max(ceil(records.cycles(time_ns, speed_hz)), records.SHORTEST_PULSE)


def _lit(codes: Sequence[int]) -> bytes:
    return bytes(map(bool, codes)).translate(DIGIT_OF_BIT[0])
