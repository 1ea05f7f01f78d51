"""Plans how a Pico shows the light in each mode of dimming.

A *code* is the brightness level of one output. A *plane* is a pattern with one bit for each output.
A *picture* is the data that the host sends to give every output its code. A *frame* is the list of
records (see `records.py`) that the Pico repeats to show a picture. A *schedule* is the template
with which the Pico builds a frame from a picture (see `schedules.py`).
"""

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

# Without dimming, the Pico waits this long before it shifts and latches the same bits again.
_SWITCHED_FRAME_NS = 790_000
# With shared dimming, a frame has 32 periods of this length, and each period has one pulse. Between
# two frames, the Pico shifts the plane, and sometimes also a pattern that tests the wiring. With
# both shifts on a chain of 8 chips, two pulses are 350 us apart.
_PERIOD_NS = 315_000
# A code is divided evenly among the 32 periods. If n brightness levels are left over, each period
# with a rank below n gets one more level. The ranks spread these periods evenly over the frame.
_PERIOD_RANKS = [int(f"{period:05b}"[::-1], 2) for period in range(32)]


@dataclass(frozen=True, kw_only=True)
class PicoPlan(Plan, ABC):
    """The plan for one mode of dimming on a Pico. The Pico repeats the frame all the time."""

    # The timing limits of the chain.
    timing: PioCycles

    @classmethod
    @abstractmethod
    def fit(cls, timing: PioCycles) -> PicoPlan:
        """Return the plan for a chain with the given timing limits."""

    @abstractmethod
    def encode(self, codes: Sequence[int]) -> bytes:
        """Return the picture that shows these codes."""

    @cached_property
    def schedule(self) -> bytes:
        """The schedule for this mode. By default, the picture is already a complete frame."""
        words = len(self.encode([0] * self.timing.outputs)) // 4
        return schedules.schedule([range(words)], words)

    @property
    def plane_bytes(self) -> slice:
        """The position of the planes in a picture.

        By default, a picture has one plane, which follows the first word of the picture.
        """
        return slice(4, 4 + 4 * records.words(self.timing.outputs))

    def masks(self, codes: Sequence[int]) -> list[int]:
        """Return one bit mask for each code. A greater code has a greater mask.

        Bit n of the mask is 1 if an output with this code must be lit in plane n.
        """
        return [min(code, 1) for code in codes]

    @property
    def can_be_uneven(self) -> bool:
        """Always False, because the frame runs even when no output is dimmed."""
        return False

    def for_part(self, part: Part) -> Plan:
        """Return the plan for these chips. Their shortest pulse limits the brightness levels."""
        timing = PioCycles.of(OutputTiming.of(self.timing.outputs, part), self.timing.speed_hz)
        return _cached_plan(type(self), timing)

    def _shift_lit(self, codes: Sequence[int]) -> bytes:
        """Return the record that shifts a 1 to each output whose code is not 0."""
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
    """The plan for shared dimming, in which all lit outputs have the same brightness.

    Each frame latches one plane while the LEDs are dark, and then lights the plane with 32 pulses.
    """

    # The number of cycles of light that one brightness level adds to a frame.
    level_cycles: int
    # The number of cycles from the start of one pulse to the start of the next pulse.
    period: int
    # The length of the frame.
    frame_cycles: int

    @classmethod
    def fit(cls, timing: PioCycles) -> PicoPlan:
        level_cycles = timing.level_cycles(records.SHORTEST_WAIT)
        units = timing.cycles(_PERIOD_NS) // level_cycles
        longest_pulse = units * level_cycles - min(timing.afterglow, 0)
        # The period is odd so that timing errors cancel out. `Rounds.round_cycles` explains why.
        period = (longest_pulse + records.SHORTEST_WAIT) | 1
        frame = whole_frame(len(_PERIOD_RANKS) * period + cls._reload_cycles(timing))
        return cls(
            steps=len(_PERIOD_RANKS) * units,
            # The longest time between two pulses is between one frame and the next frame.
            refresh_hz=timing.hertz(frame - (len(_PERIOD_RANKS) - 1) * period),
            even=True,
            timing=timing,
            level_cycles=level_cycles,
            period=period,
            frame_cycles=frame,
        )

    @property
    def peak(self) -> float:
        return self.steps * self.level_cycles / self.frame_cycles

    def encode(self, codes: Sequence[int]) -> bytes:
        timing = self.timing
        units, left_over = divmod(max(codes), len(_PERIOD_RANKS))
        padding = self.frame_cycles - len(_PERIOD_RANKS) * self.period - self._reload_cycles(timing)
        frame = self._shift_lit(codes) + records.latch(timing.speed_hz)
        frame += records.wait(OE, records.SHORTEST_WAIT + padding)
        for rank in _PERIOD_RANKS:
            levels = units + (rank < left_over)
            pulse = (
                levels * self.level_cycles - timing.afterglow if levels else records.SHORTEST_WAIT
            )
            frame += records.wait(0 if levels else OE, pulse) + records.wait(
                OE, self.period - pulse
            )
        return frame

    @staticmethod
    def _reload_cycles(timing: PioCycles) -> int:
        """Return the cycles needed to shift and latch the plane at the start of a frame."""
        return timing.shift + records.latch_cycles(timing.speed_hz) + records.SHORTEST_WAIT


@dataclass(frozen=True, kw_only=True)
class _PerOutput(PicoPlan):
    """The plan for dimming each output separately. A picture contains only the planes."""

    # The layout of the frame.
    rounds: Rounds

    @classmethod
    def fit(cls, timing: PioCycles) -> PicoPlan:
        rounds = best_rounds(timing)
        return cls(
            steps=rounds.top_code,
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
    """Return a plan for each mode of dimming. The best mode comes first."""
    timing = PioCycles.of(outputs, speed_hz)
    modes = {Dimming.PER_OUTPUT: _PerOutput, Dimming.SHARED: _Shared, Dimming.NONE: _Switched}
    return {mode: _cached_plan(kind, timing) for mode, kind in modes.items()}


@lru_cache(maxsize=16)
def _cached_plan(kind: type[PicoPlan], timing: PioCycles) -> PicoPlan:
    return kind.fit(timing)
