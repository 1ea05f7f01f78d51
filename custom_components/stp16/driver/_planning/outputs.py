"""A chain's outputs as the planners see them: how many, and how quickly their light follows OE."""

from __future__ import annotations

from math import ceil
from typing import NamedTuple

from ..parts import Part


class OutputTiming(NamedTuple):
    """What the part, its current and any transistor stage make of a pulse on OE."""

    outputs: int
    shortest_pulse_ns: float
    # How much longer than its pulse the light lasts.
    afterglow_ns: float
    # The least dark time between two pulses. Only a transistor stage has one.
    shortest_gap_ns: float = 0

    @classmethod
    def of(
        cls, outputs: int, part: Part, *, high_current: bool = False, switching_ns: float = 0
    ) -> OutputTiming:
        """Return the timing of so many outputs.

        A stage is planned for at its slowest. If it is quicker, many short pulses lose more light
        than the one long pulse of the next step, so the steps stay in order.
        """
        pulse_ns = part.high_current_oe_ns if high_current else 0
        pulse_ns = max(pulse_ns, part.shortest_oe_ns)
        if not switching_ns:
            return cls(outputs, pulse_ns, part.afterglow_ns)
        # A stage turns on in under half the time that it takes to turn off.
        followed_ns = switching_ns / 2 + max(-part.afterglow_ns, 0)
        afterglow_ns = max(switching_ns, part.afterglow_ns)
        return cls(outputs, max(pulse_ns, followed_ns), afterglow_ns, afterglow_ns)

    def followed(self, lit: float, period: int, tick_ns: float) -> float:
        """Return the nearest pulse of a PWM that the light can follow. All are in ticks."""
        if not 0 < lit < period:
            return lit
        longest = period - ceil(self.shortest_gap_ns / tick_ns)
        return max(min(lit, longest), ceil(self.shortest_pulse_ns / tick_ns))
