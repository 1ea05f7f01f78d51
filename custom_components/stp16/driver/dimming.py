"""The planner: what each mode of dimming can do on a given wiring."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from ._kinds import KINDS
from .parts import OUTPUTS_PER_CHIP
from .planes import Planes, shortest_plane
from .wiring import Measured, OeSource, Pace, Wiring

STEADY_HZ = 100

# Steps and period in ns.
HARDWARE_PWM = {OeSource.PWM: (4000, 800_000), OeSource.PCA9685: (4096, 655_360)}

_GOOD_STEPS = 255
_LEAST_STEPS = 32
_LEAST_PEAK = 0.45
# A drop to this share of the light is noticed; one to the next is too small to mend.
_VISIBLE_PEAK = 0.94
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


@lru_cache(maxsize=16)
def plans(wiring: Wiring, chips: int, measured: Measured | None = None) -> dict[Dimming, Plan]:
    """Return a plan for each mode that the wiring can do, the best first."""
    return KINDS[wiring.port].plans(wiring, chips, measured or Measured())


def propose(wiring: Wiring, chips: int, measured: Measured | None = None) -> Dimming:
    """Return the best mode that does not flicker."""
    for mode, plan in plans(wiring, chips, measured).items():
        coarse = mode is Dimming.PER_OUTPUT and KINDS[wiring.port].coarse
        if plan.refresh_hz >= STEADY_HZ and not coarse:
            return mode
    return Dimming.NONE


def propose_even_light(wiring: Wiring, plan: Plan) -> bool:
    """Tell whether even light is worth its constant refreshing."""
    steady = KINDS[wiring.port].clocked and plan.refresh_hz >= STEADY_HZ
    return steady and plan.can_be_uneven and plan.peak < _VISIBLE_PEAK


def _streamed_plans(wiring: Wiring, chips: int, pace: Pace) -> dict[Dimming, Plan]:
    """Return the plans of a port to which this process sends every frame."""
    hardware = HARDWARE_PWM.get(wiring.oe_source)
    planes = _planes(pace, chips, cut=wiring.oe_source is OeSource.PIN and pace.single_clocks)
    found = {
        Dimming.PER_OUTPUT: Plan(
            steps=planes.steps,
            refresh_hz=1 / pace.duration_s(planes.states),
            hardware_pwm=bool(hardware),
            planes=planes,
        )
    }
    if hardware:
        steps, period_ns = hardware
        found[Dimming.SHARED] = Plan(steps=steps, refresh_hz=1e9 / period_ns, hardware_pwm=True)
    elif wiring.oe_source is OeSource.PIN:
        unit = max(1, round(pace.shortest_pulse_ns / pace.state_ns))
        steps = max(next(_budgets(pace)) // unit, _LEAST_STEPS // 2)
        found[Dimming.SHARED] = Plan(
            steps=steps, refresh_hz=1 / pace.duration_s(steps * unit), pulse_states=unit
        )
    return found | {Dimming.NONE: Plan(steps=1)}


def _budgets(pace: Pace) -> Iterator[int]:
    """Yield ever longer frames, in states, with the longest steady one among them."""
    steady = int(1e9 / STEADY_HZ / pace.state_ns / pace.slowdown)
    while pace.duration_s(steady) > 1 / STEADY_HZ:
        steady -= 1
    budget = round(pace.frame_ns / pace.state_ns)
    yield from range(budget, steady, budget)
    while True:
        yield steady
        steady += steady // 8 + 1


def _planes(pace: Pace, chips: int, *, cut: bool) -> Planes:
    """Return the shortest frame that dims well, or failing that the shortest that dims."""
    outputs = chips * OUTPUTS_PER_CHIP
    slot = shortest_plane(outputs)
    units = [1 << power for power in range(slot.bit_length())] if cut else [slot]
    budgets = _budgets(pace)
    while True:
        budget = next(budgets)
        # Without OE to darken it, a gap between transfers would stretch a plane.
        last_whole = not cut and budget >= pace.states_per_transfer
        settle = last_whole or pace.duration_s(budget + 1) > 1 / STEADY_HZ
        for unit in units:
            planes = Planes.fit(outputs, unit, budget, pace.slices, cut=cut)
            if (
                planes
                and planes.steps >= (_LEAST_STEPS if settle else _GOOD_STEPS)
                and planes.peak >= _LEAST_PEAK
            ):
                return planes
