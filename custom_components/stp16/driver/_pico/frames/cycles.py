"""Converts the timing limits of a chain into cycles of the PIO.

The PIO is the small processor in a Pico that drives the pins. A *cycle* is one tick of its clock. A
*frame* is the waveform that the Pico repeats to keep the LEDs at their brightness. A *pulse* is a
time during which the pin OE is low, so that the LEDs are lit.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import ceil

from ..._planning.outputs import OutputTiming
from . import records

# The length of a frame. An output at the lowest brightness level is lit only once in a frame, which
# is 95 times a second. At Home Assistant's brightness 2 and above, the flicker is invisible.
FRAME_NS = 10_500_000

# The PIO's clock is the board's clock divided by a number that need not be whole. So a signal can
# change early or late by up to one tick of the board's clock.
_JITTER_NS = 10
# These timing errors repeat after this many cycles. The length of a frame must be a multiple of
# this number. Otherwise the errors would differ between frames, and the dimmest light would waver.
_DIVIDER_CYCLES = 256
# One brightness level adds at least this much time of light, even with the fastest chips.
_SHORTEST_LEVEL_NS = 150 + _JITTER_NS


@dataclass(frozen=True)
class PioCycles:
    """The timing limits of one chain on a Pico, with methods that express them in cycles."""

    # The number of outputs in the chain.
    outputs: int
    # The frequency of CLK while bits are shifted.
    speed_hz: int
    # The shortest pulse that still lights an output.
    shortest_oe_ns: float
    # How much longer the light lasts than the pulse. The value is negative if the light is shorter.
    afterglow_ns: float
    # The dark time that transistors need between two pulses. The value is 0 without transistors.
    shortest_gap_ns: float

    @classmethod
    def of(cls, timing: OutputTiming, speed_hz: int) -> PioCycles:
        """Return the timing of the given outputs when CLK runs at `speed_hz`."""
        outputs, shortest_pulse_ns, afterglow_ns, shortest_gap_ns = timing
        return cls(outputs, speed_hz, shortest_pulse_ns, afterglow_ns, shortest_gap_ns)

    def cycles(self, time_ns: float) -> int:
        """Convert a time to cycles, and round the result up."""
        return ceil(records.cycles(time_ns, self.speed_hz))

    def hertz(self, cycles: float) -> float:
        """Return the frequency of an event that repeats after the given number of cycles."""
        return records.cycles(1e9, self.speed_hz) / cycles

    @cached_property
    def shift(self) -> int:
        """The number of cycles needed to shift one bit for each output into the chain."""
        return records.shift_cycles(self.outputs)

    @cached_property
    def afterglow(self) -> int:
        """The number of cycles by which each pulse is shortened, because the LEDs go dark late.

        The number is rounded up. Otherwise many short pulses could give more light than the few
        long pulses of the next brightness level.
        """
        return self.cycles(self.afterglow_ns)

    @cached_property
    def gap(self) -> int:
        """The smallest number of cycles for which the LEDs must be dark between two pulses."""
        return self.cycles(self.shortest_gap_ns + _JITTER_NS) if self.shortest_gap_ns else 0

    def level_cycles(self, shortest_pulse: int) -> int:
        """Return the number of cycles of light that one brightness level adds to a frame.

        `shortest_pulse` is the length of the shortest pulse that the frame's records can make.
        """
        pulse = max(self.cycles(self.shortest_oe_ns + _JITTER_NS), shortest_pulse)
        return max(self.cycles(_SHORTEST_LEVEL_NS), pulse + self.afterglow)


def whole_frame(cycles: int) -> int:
    """Round the length of a frame up to a multiple of `_DIVIDER_CYCLES`."""
    return ceil(cycles / _DIVIDER_CYCLES) * _DIVIDER_CYCLES
