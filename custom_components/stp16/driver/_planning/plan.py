"""The dimming modes, and the plan that says what one mode can do on one wiring.

A plan converts intensities into *codes*. An intensity is a fraction of the full light output, from
0 to 1. A code is a brightness level, as a whole number that the hardware can show.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from ..parts import Part
from ..planes import Planes

# Light that is refreshed at least this often does not visibly flicker.
STEADY_HZ = 100

# If a fully-on output keeps this fraction of its light, the drop is too small to correct.
_EVEN_PEAK = 0.99


class Dimming(StrEnum):
    """The dimming modes, from the best to the simplest."""

    PER_OUTPUT = "per_output"
    SHARED = "shared"
    NONE = "none"


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The brightness levels and the refresh rate of one dimming mode on one wiring."""

    # The number of brightness levels. Codes run from 0, which is dark, to this, which is fully on.
    steps: int
    # The refresh rate. It is 0 if the mode needs no refreshing.
    refresh_hz: float = 0
    # Whether a hardware PWM drives OE.
    hardware_pwm: bool = False
    # The layout of a frame, if the mode uses bit planes.
    planes: Planes | None = None
    # If the port itself pulses OE: the number of states that one brightness level adds to a pulse.
    pulse_states: int = 0
    # Whether "even light" is on. Frames are then sent as long as any output is lit, so a fully-on
    # output always gives `peak`, and never more.
    even: bool = False

    @property
    def peak(self) -> float:
        """The intensity of a fully-on output while another output is dimmed."""
        return self.planes.peak if self.planes else 1

    @property
    def can_be_uneven(self) -> bool:
        """Whether, without even light, a fully-on output gets dimmer when another is dimmed."""
        return self.peak < _EVEN_PEAK

    def for_part(self, part: Part) -> Plan:  # noqa: ARG002
        """Return the plan for these chips. Slow chips may allow fewer brightness levels."""
        return self

    def is_steady(self, codes: Sequence[int]) -> bool:
        """Return whether these codes are shown without refreshing."""
        return not any(codes) if self.even else self.can_hold(codes)

    def can_hold(self, codes: Sequence[int]) -> bool:
        """Return whether the hardware can keep showing these codes without the worker."""
        lit = set(codes) - {0}
        return lit <= {self.steps} or (self.hardware_pwm and len(lit) == 1)

    def duty_per_step(self, codes: Sequence[int]) -> float:
        """Return the fraction of time lit that one brightness level gives, with these codes."""
        return (1 if self.is_steady(codes) else self.peak) / self.steps

    def codes(self, lights: Sequence[float], limit: float | None = None) -> tuple[list[int], bool]:
        """Return the codes for some intensities, and whether the current limit has lowered them.

        `limit` is a number of fully-on outputs. It limits the sum of the fractions of time for
        which the outputs are lit. It also limits how many outputs are fully on, because those stay
        lit all the time if the worker stalls or stops.
        """
        steps = self.steps
        codes = [(round(light * steps) or 1) if light else 0 for light in lights]
        if limit is None:
            return codes, False
        if max(sum(codes) * self.duty_per_step(codes), codes.count(steps)) <= limit + 1e-9:
            return codes, False
        allowed = limit * steps / self.peak
        if self.even and sum(codes) <= allowed + 1e-9:
            # The sum is within the limit, but too many outputs are fully on. One brightness level
            # less looks the same, and such an output goes dark if the worker stalls.
            return [min(code, steps - 1) for code in codes], False
        # Keep the scale below 1. Otherwise all outputs could stay fully on, which ends the
        # refreshing and makes them brighter.
        scale = min(allowed / sum(codes), (steps - 0.5) / steps)
        lowered = [int(code * scale) for code in codes]
        still_lit = [low or min(code, 1) for low, code in zip(lowered, codes, strict=True)]
        return (still_lit if sum(still_lit) <= allowed else lowered), True
