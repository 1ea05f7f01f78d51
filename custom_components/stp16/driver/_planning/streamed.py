"""The planner of the ports to which this process sends every frame."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil

from ..planes import Planes, shortest_plane
from .outputs import OutputTiming
from .pace import Pace
from .plan import STEADY_HZ, Dimming, Plan
from .wiring_fields import OeSource, WiringFields

# Steps and period in ns.
HARDWARE_PWM = {OeSource.PWM: (4000, 800_000), OeSource.PCA9685: (4096, 655_360)}

_GOOD_STEPS = 255
_LEAST_STEPS = 32
_LEAST_PEAK = 0.45
# The most pulses by which one code exceeds the next. Unless OE cuts them short, their afterglows
# together must stay within a step.
_MOST_AFTERGLOWS = 10


def streamed_plans(wiring: WiringFields, timing: OutputTiming, pace: Pace) -> dict[Dimming, Plan]:
    """Return a plan for each mode that the wiring can do, the best first."""
    hardware = HARDWARE_PWM.get(wiring.oe_source)
    planes = _planes(pace, timing, cut=wiring.oe_source is OeSource.PIN and pace.single_clocks)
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


def _planes(pace: Pace, timing: OutputTiming, *, cut: bool) -> Planes:
    """Return the shortest frame that dims well, or failing that the shortest that dims."""
    slot = shortest_plane(timing.outputs)
    gap = timing.shortest_gap_ns / pace.state_ns
    if cut:
        afterglow = ceil(gap) if gap * _MOST_AFTERGLOWS > 1 else 0
        least = ceil(timing.shortest_pulse_ns / pace.state_ns) + afterglow
        units = [least << power for power in range(slot.bit_length())]
    else:
        afterglow = 0
        units = [slot * max(1, ceil(gap * _MOST_AFTERGLOWS / slot))]
    budgets = _budgets(pace)
    while True:
        budget = next(budgets)
        # A gap between transfers would stretch a plane that OE does not darken at once.
        last_whole = (afterglow or not cut) and budget >= pace.states_per_transfer
        settle = last_whole or pace.duration_s(budget + 1) > 1 / STEADY_HZ
        for unit in units:
            planes = Planes.fit(timing.outputs, unit, budget, pace.slices, cut=cut)
            if planes and afterglow:
                planes = _with_afterglow(planes, afterglow, budget, pace.slices)
            if (
                planes
                and planes.steps >= (_LEAST_STEPS if settle else _GOOD_STEPS)
                and planes.peak >= _LEAST_PEAK
            ):
                return planes


def _with_afterglow(planes: Planes, afterglow: int, budget: int, slices: int) -> Planes | None:
    """Return the layout whose frame keeps to the budget with its dark gaps too."""
    room = budget
    while fitted := Planes.fit(planes.outputs, planes.unit, room, slices, cut=True):
        fitted = replace(fitted, afterglow=afterglow)
        if fitted.states <= budget:
            return fitted
        room -= fitted.states - budget
    return None
