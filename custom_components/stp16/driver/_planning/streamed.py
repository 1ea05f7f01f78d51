"""Plans the dimming for streamed ports, where the worker itself sends every frame.

These are all ports except the Pico. A longer frame has more brightness levels but a lower refresh
rate. The planner tries longer and longer frames until one has enough levels. The length that a
frame may have, counted in pin states, is its *budget*.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil

from ..planes import Planes, shortest_plane
from .outputs import OutputTiming
from .pace import Pace
from .plan import STEADY_HZ, Dimming, Plan
from .wiring_fields import OeSource, WiringFields

# For each hardware PWM: the number of brightness levels, and the period in ns.
HARDWARE_PWM = {OeSource.PWM: (4000, 800_000), OeSource.PCA9685: (4096, 655_360)}

# The number of brightness levels to aim for, and the smallest number to accept.
_GOOD_LEVELS = 255
_FEWEST_LEVELS = 32
# A fully-on output must be lit for at least this fraction of a frame.
_LEAST_PEAK = 0.45
# A code can have up to this many pulses more than the next higher code. The afterglows of these
# pulses must add up to less than one brightness level, unless OE shortens each pulse.
_MOST_AFTERGLOWS = 10


def streamed_plans(wiring: WiringFields, timing: OutputTiming, pace: Pace) -> dict[Dimming, Plan]:
    """Return a plan for each dimming mode that the wiring supports, the best mode first."""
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
        steps = max(next(_budgets(pace)) // unit, _FEWEST_LEVELS // 2)
        found[Dimming.SHARED] = Plan(
            steps=steps, refresh_hz=1 / pace.duration_s(steps * unit), pulse_states=unit
        )
    return found | {Dimming.NONE: Plan(steps=1)}


def _budgets(pace: Pace) -> Iterator[int]:
    """Yield longer and longer budgets, including the longest that does not flicker."""
    steady = int(1e9 / STEADY_HZ / pace.state_ns / pace.slowdown)
    while pace.duration_s(steady) > 1 / STEADY_HZ:
        steady -= 1
    budget = round(pace.frame_ns / pace.state_ns)
    yield from range(budget, steady, budget)
    while True:
        yield steady
        steady += steady // 8 + 1


def _planes(pace: Pace, timing: OutputTiming, *, cut: bool) -> Planes:
    """Return the shortest frame that has a good number of brightness levels.

    If such a frame would flicker, accept fewer levels. `cut` says whether OE can end a plane early.
    """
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
        # If OE cannot darken a plane at once, the pause between two transfers would make that plane
        # too long. So try to fit the frame into one transfer.
        fills_transfer = (afterglow or not cut) and budget >= pace.states_per_transfer
        accept_fewer = fills_transfer or pace.duration_s(budget + 1) > 1 / STEADY_HZ
        for unit in units:
            planes = Planes.fit(timing.outputs, unit, budget, pace.slices, cut=cut)
            if planes and afterglow:
                planes = _with_afterglow(planes, afterglow, budget, pace.slices)
            if (
                planes
                and planes.steps >= (_FEWEST_LEVELS if accept_fewer else _GOOD_LEVELS)
                and planes.peak >= _LEAST_PEAK
            ):
                return planes


def _with_afterglow(planes: Planes, afterglow: int, budget: int, slices: int) -> Planes | None:
    """Return a frame that stays within the budget when the dark gaps for afterglow are added."""
    room = budget
    while candidate := Planes.fit(planes.outputs, planes.unit, room, slices, cut=True):
        candidate = replace(candidate, afterglow=afterglow)
        if candidate.states <= budget:
            return candidate
        room -= candidate.states - budget
    return None
