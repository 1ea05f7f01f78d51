"""The Pico's planner: the schedule and the pictures of each mode of dimming."""

from __future__ import annotations

from abc import ABC, abstractmethod
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
import sys

from ..._planning.digits import DIGIT_OF_BIT
from ..._planning.outputs import OutputTiming
from ..._planning.plan import Dimming, Plan
from ...parts import Part
from ...waveform import LE, OE
from . import records, schedules
from .cycles import PioCycles, whole_frame
from .rounds import Rounds, best_rounds

_SWITCHED_FRAME_NS = 790_000
# With the shift of 8 chips and that of the watch between two pulses, they are 350 us apart.
_PERIOD_NS = 315_000
# The periods of a shared frame, in the order in which they get the levels that are left over.
_TURNS = [int(f"{period:05b}"[::-1], 2) for period in range(32)]


@dataclass(frozen=True, kw_only=True)
class PicoPlan(Plan, ABC):
    """A mode whose frame the Pico repeats all the time."""

    timing: PioCycles

    @classmethod
    @abstractmethod
    def fit(cls, timing: PioCycles) -> PicoPlan:
        """Return the plan for a chain."""

    @abstractmethod
    def encode(self, codes: Sequence[int]) -> bytes:
        """Return the picture that shows these codes."""

    @cached_property
    def schedule(self) -> bytes:
        """How a picture becomes a frame. By default, the picture is the frame."""
        words = len(self.encode([0] * self.timing.outputs)) // 4
        return schedules.schedule([range(words)], words)

    @property
    def plane_bytes(self) -> slice:
        """Where a picture has its planes. By default, there is one, after the first record."""
        return slice(4, 4 + 4 * records.words(self.timing.outputs))

    def masks(self, codes: Sequence[int]) -> list[int]:
        """Return for each code the planes that light it. A greater code has a greater mask."""
        return [min(code, 1) for code in codes]

    @property
    def can_be_uneven(self) -> bool:
        """Never, since the frame always runs."""
        return False

    def for_part(self, part: Part) -> Plan:
        """Return the plan for these chips. One brightness level is their shortest flash."""
        timing = PioCycles.of(OutputTiming.of(self.timing.outputs, part), self.timing.speed_hz)
        return _cached_plan(type(self), timing)

    def _shift_lit(self, codes: Sequence[int]) -> bytes:
        digits = bytes(map(bool, codes)).translate(DIGIT_OF_BIT[0])
        return records.shift(len(codes)) + records.bits(digits)


class _Switched(PicoPlan):
    """The plan without dimming. OE stays low, and the same bits are latched again and again."""

    @classmethod
    def fit(cls, timing: PioCycles) -> PicoPlan:
        return cls(steps=1, timing=timing)

    def encode(self, codes: Sequence[int]) -> bytes:
        latch = records.wait(LE, records.SHORTEST_WAIT)
        rest = records.wait(0, self.timing.cycles(_SWITCHED_FRAME_NS))
        return self._shift_lit(codes) + latch + rest


@dataclass(frozen=True, kw_only=True)
class _Shared(PicoPlan):
    """The plan of shared dimming. One plane is latched in the dark, and lit by 32 pulses."""

    step: int
    period: int
    frame_cycles: int

    @classmethod
    def fit(cls, timing: PioCycles) -> PicoPlan:
        step = timing.step(records.SHORTEST_WAIT)
        units = timing.cycles(_PERIOD_NS) // step
        longest_pulse = units * step - min(timing.afterglow, 0)
        # Odd, as a round of per-output dimming is.
        period = (longest_pulse + records.SHORTEST_WAIT) | 1
        frame = whole_frame(len(_TURNS) * period + cls._latching(timing))
        return cls(
            steps=len(_TURNS) * units,
            # The pulses are furthest apart where the frame begins.
            refresh_hz=timing.hertz(frame - (len(_TURNS) - 1) * period),
            even=True,
            timing=timing,
            step=step,
            period=period,
            frame_cycles=frame,
        )

    @property
    def peak(self) -> float:
        return self.steps * self.step / self.frame_cycles

    def encode(self, codes: Sequence[int]) -> bytes:
        timing = self.timing
        units, left_over = divmod(max(codes), len(_TURNS))
        padding = self.frame_cycles - len(_TURNS) * self.period - self._latching(timing)
        frame = self._shift_lit(codes) + records.latch(timing.speed_hz)
        frame += records.wait(OE, records.SHORTEST_WAIT + padding)
        for turn in _TURNS:
            steps = units + (turn < left_over)
            pulse = steps * self.step - timing.afterglow if steps else records.SHORTEST_WAIT
            frame += records.wait(0 if steps else OE, pulse) + records.wait(OE, self.period - pulse)
        return frame

    @staticmethod
    def _latching(timing: PioCycles) -> int:
        """Return the least time from the last period of a frame to the first of the next."""
        return timing.shift + records.latch_cycles(timing.speed_hz) + records.SHORTEST_WAIT


@dataclass(frozen=True, kw_only=True)
class _PerOutput(PicoPlan):
    """The plan of per-output dimming. A picture holds nothing but the planes."""

    rounds: Rounds

    @classmethod
    def fit(cls, timing: PioCycles) -> PicoPlan:
        rounds = best_rounds(timing)
        return cls(
            steps=rounds.steps,
            refresh_hz=rounds.refresh_hz,
            even=True,
            timing=timing,
            rounds=rounds,
        )

    @cached_property
    def peak(self) -> float:
        return self.rounds.peak

    @cached_property
    def schedule(self) -> bytes:
        words = self.rounds.planes * records.words(self.timing.outputs)
        return schedules.schedule(self.rounds.frame(), words)

    @property
    def plane_bytes(self) -> slice:
        return slice(0, 4 * self.rounds.planes * records.words(self.timing.outputs))

    def masks(self, codes: Sequence[int]) -> list[int]:
        return self.rounds.masks(codes)

    def encode(self, codes: Sequence[int]) -> bytes:
        masks = array("H", self.masks(codes))
        if sys.byteorder == "big":  # pragma: no cover
            masks.byteswap()
        packed = masks.tobytes()
        return b"".join(
            records.bits(packed[plane // 8 :: 2].translate(DIGIT_OF_BIT[plane % 8]))
            for plane in range(self.rounds.planes)
        )


def plans(outputs: OutputTiming, speed_hz: int) -> dict[Dimming, Plan]:
    """Return a plan for each mode, the best first."""
    timing = PioCycles.of(outputs, speed_hz)
    modes = {Dimming.PER_OUTPUT: _PerOutput, Dimming.SHARED: _Shared, Dimming.NONE: _Switched}
    return {mode: _cached_plan(kind, timing) for mode, kind in modes.items()}


@lru_cache(maxsize=16)
def _cached_plan(kind: type[PicoPlan], timing: PioCycles) -> PicoPlan:
    return kind.fit(timing)
