"""The planner, which works out what each dimming mode can do on a given wiring."""

from functools import lru_cache

from ._planning.kinds import KINDS
from ._planning.outputs import OutputTiming
from ._planning.plan import STEADY_HZ, Dimming, Plan
from ._planning.streamed import HARDWARE_PWM
from .parts import _DEFAULT_MODEL, OUTPUTS_PER_CHIP, PARTS
from .wiring import Measured, Wiring

__all__ = ["HARDWARE_PWM", "STEADY_HZ", "Dimming", "Plan", "plans", "propose", "propose_even_light"]

# The user notices if a fully-on output drops below this fraction of its light.
_VISIBLE_PEAK = 0.94


@lru_cache(maxsize=16)
def plans(wiring: Wiring, chips: int, measured: Measured | None = None) -> dict[Dimming, Plan]:
    """Return a plan for each mode that the wiring supports, the best mode first.

    The plans are for chips of the default model.
    """
    timing = OutputTiming.of(chips * OUTPUTS_PER_CHIP, PARTS[_DEFAULT_MODEL])
    return _plans(wiring, timing, measured)


@lru_cache(maxsize=16)
def _plans(wiring: Wiring, timing: OutputTiming, measured: Measured | None) -> dict[Dimming, Plan]:
    return KINDS[wiring.port].plans(wiring, timing, measured or Measured())


def propose(wiring: Wiring, chips: int, measured: Measured | None = None) -> Dimming:
    """Return the best dimming mode that does not flicker."""
    return _best_mode(wiring, plans(wiring, chips, measured))


def _best_mode(wiring: Wiring, available: dict[Dimming, Plan]) -> Dimming:
    for mode, plan in available.items():
        coarse = mode is Dimming.PER_OUTPUT and KINDS[wiring.port].coarse
        if plan.refresh_hz >= STEADY_HZ and not coarse:
            return mode
    return Dimming.NONE


def propose_even_light(wiring: Wiring, plan: Plan) -> bool:
    """Return whether to propose even light, which has the cost of constant refreshing."""
    steady = KINDS[wiring.port].clocked and plan.refresh_hz >= STEADY_HZ
    return steady and plan.can_be_uneven and plan.peak < _VISIBLE_PEAK
