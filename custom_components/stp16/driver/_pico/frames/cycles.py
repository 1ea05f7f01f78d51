"""What a chain's length, clock and part allow, in cycles of the PIO."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import ceil

from ..._planning.outputs import OutputTiming
from . import records

# The lowest brightness level is lit once in a frame. At 95 Hz, that is invisible from brightness 2.
FRAME_NS = 10_500_000

# The PIO's fractional divider moves each edge by up to one cycle of the board's clock.
_JITTER_NS = 10
# That pattern repeats after so many cycles. In a frame of any other length it would wander,
# and the dimmest level would beat.
_DIVIDER_CYCLES = 256
_SHORTEST_STEP_NS = 150 + _JITTER_NS


@dataclass(frozen=True)
class PioCycles:
    """The timing of one chain on a Pico. A `step` is the light of one brightness level."""

    outputs: int
    speed_hz: int
    shortest_oe_ns: float
    afterglow_ns: float
    shortest_gap_ns: float

    @classmethod
    def of(cls, timing: OutputTiming, speed_hz: int) -> PioCycles:
        """Return the timing of these outputs at a clock."""
        outputs, shortest_pulse_ns, afterglow_ns, shortest_gap_ns = timing
        return cls(outputs, speed_hz, shortest_pulse_ns, afterglow_ns, shortest_gap_ns)

    def cycles(self, time_ns: float) -> int:
        """Return the fewest cycles that last this long."""
        return ceil(records.cycles(time_ns, self.speed_hz))

    def hertz(self, cycles: float) -> float:
        """Return the rate of something that repeats after so many cycles."""
        return records.cycles(1e9, self.speed_hz) / cycles

    @cached_property
    def shift(self) -> int:
        """The time to shift one bit for each output."""
        return records.shift_cycles(self.outputs)

    @cached_property
    def afterglow(self) -> int:
        """The cycles by which each pulse on OE is shortened, because the LEDs go dark late.

        This is rounded up. Otherwise many short pulses would give more light than the few long
        pulses of the next brightness level.
        """
        return self.cycles(self.afterglow_ns)

    @cached_property
    def gap(self) -> int:
        """The least dark time between two pulses."""
        return self.cycles(self.shortest_gap_ns + _JITTER_NS) if self.shortest_gap_ns else 0

    def step(self, shortest_pulse: int) -> int:
        """Return the cycles of light in one brightness level, given a record's shortest pulse."""
        pulse = max(self.cycles(self.shortest_oe_ns + _JITTER_NS), shortest_pulse)
        return max(self.cycles(_SHORTEST_STEP_NS), pulse + self.afterglow)


def whole_frame(cycles: int) -> int:
    """Return the length to which a frame must be padded."""
    return ceil(cycles / _DIVIDER_CYCLES) * _DIVIDER_CYCLES
