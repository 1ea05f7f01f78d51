"""What the planners need to know about the outputs: their number and their switching speed."""

from __future__ import annotations

from math import ceil
from typing import NamedTuple

from ..parts import Part


class OutputTiming(NamedTuple):
    """The number of outputs, and how quickly their light follows a pulse on OE.

    The timing depends on the part, on its current, and on any transistor stage.
    """

    outputs: int
    # The shortest pulse on OE that still lights an output.
    shortest_pulse_ns: float
    # How much longer the light lasts than the pulse on OE.
    afterglow_ns: float
    # The shortest dark time that is needed between two pulses. It is 0 without a transistor stage.
    shortest_gap_ns: float = 0

    @classmethod
    def of(
        cls, outputs: int, part: Part, *, high_current: bool = False, switching_ns: float = 0
    ) -> OutputTiming:
        """Return the timing for a number of outputs of the given part.

        `switching_ns` is the slowest that a transistor stage may be. A quicker stage is safe: it
        takes more light from many short pulses than from the one long pulse of the next brightness
        level, so a higher level is still brighter.
        """
        pulse_ns = part.high_current_oe_ns if high_current else 0
        pulse_ns = max(pulse_ns, part.shortest_oe_ns)
        if not switching_ns:
            return cls(outputs, pulse_ns, part.afterglow_ns)
        # A stage turns on in less than half the time that it takes to turn off.
        followed_ns = switching_ns / 2 + max(-part.afterglow_ns, 0)
        afterglow_ns = max(switching_ns, part.afterglow_ns)
        return cls(outputs, max(pulse_ns, followed_ns), afterglow_ns, afterglow_ns)

    def followed(self, lit: float, period: int, tick_ns: float) -> float:
        """Return the PWM pulse length nearest to `lit` that the outputs can follow.

        `lit`, `period` and the result are in ticks of the PWM's clock.
        """
        if not 0 < lit < period:
            return lit
        longest = period - ceil(self.shortest_gap_ns / tick_ns)
        return max(min(lit, longest), ceil(self.shortest_pulse_ns / tick_ns))
