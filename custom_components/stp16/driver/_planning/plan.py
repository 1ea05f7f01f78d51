"""A mode of dimming on one wiring, and the codes that it gives to shares of light."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from ..parts import Part
from ..planes import Planes

STEADY_HZ = 100

# A drop to this share of the light is too small to mend.
_EVEN_PEAK = 0.99


class Dimming(StrEnum):
    """The modes, the best first."""

    PER_OUTPUT = "per_output"
    SHARED = "shared"
    NONE = "none"


@dataclass(frozen=True, kw_only=True)
class Plan:
    """One mode on one wiring. An output's code runs from 0, dark, to `steps`, fully on."""

    steps: int
    # 0 where nothing is ever refreshed.
    refresh_hz: float = 0
    hardware_pwm: bool = False
    planes: Planes | None = None
    # Where the port itself pulses OE: the states in one step.
    pulse_states: int = 0
    # Whether the frame runs as long as anything is lit, so that no output ever passes `peak`.
    even: bool = False

    @property
    def peak(self) -> float:
        """The light of a fully-on output while a neighbour is dimmed."""
        return self.planes.peak if self.planes else 1

    @property
    def can_be_uneven(self) -> bool:
        """Whether a full output drops when a neighbour is dimmed, unless the plan is `even`."""
        return self.peak < _EVEN_PEAK

    def for_part(self, part: Part) -> Plan:  # noqa: ARG002
        """Return the plan as it is with these chips, whose speed may limit the steps."""
        return self

    def is_steady(self, codes: Sequence[int]) -> bool:
        """Tell whether these codes are shown with no refreshing."""
        return not any(codes) if self.even else self.can_hold(codes)

    def can_hold(self, codes: Sequence[int]) -> bool:
        """Tell whether the hardware can keep these codes lit by itself."""
        lit = set(codes) - {0}
        return lit <= {self.steps} or (self.hardware_pwm and len(lit) == 1)

    def duty_per_step(self, codes: Sequence[int]) -> float:
        """Return the share of time that one step is lit, while these codes show."""
        return (1 if self.is_steady(codes) else self.peak) / self.steps

    def codes(self, lights: Sequence[float], limit: float | None = None) -> tuple[list[int], bool]:
        """Return the codes for shares of full light, and whether the limit lowered them.

        The limit is on the sum of the outputs' shares of time lit, and also on the number
        that are fully on, as those stay lit through a stall or a stop.
        """
        steps = self.steps
        codes = [(round(light * steps) or 1) if light else 0 for light in lights]
        if limit is None:
            return codes, False
        if max(sum(codes) * self.duty_per_step(codes), codes.count(steps)) <= limit + 1e-9:
            return codes, False
        allowed = limit * steps / self.peak
        if self.even and sum(codes) <= allowed + 1e-9:
            # Only the number is too high. A step less cannot be seen, and does not stay lit.
            return [min(code, steps - 1) for code in codes], False
        # Below 1, or fully-on outputs would stop the refreshing and so gain light.
        scale = min(allowed / sum(codes), (steps - 0.5) / steps)
        lowered = [int(code * scale) for code in codes]
        still_lit = [low or min(code, 1) for low, code in zip(lowered, codes, strict=True)]
        return (still_lit if sum(still_lit) <= allowed else lowered), True
