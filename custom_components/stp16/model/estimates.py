"""How much light the outputs give at their targets, for the estimates and the map."""

from collections.abc import Iterable, Mapping, Sequence

from ..driver.animation import Move
from ..driver.animation._overlay import brightest, overlaid
from ..driver.config import ChainConfig
from ..driver.dimming import Dimming
from .fixtures import LightState
from .settings import Settings


def output_shares(
    settings: Settings, states: Mapping[str, LightState], overlays: Iterable[Move] = ()
) -> list[float]:
    """Return each output's target, as a share of full light."""
    config = settings.config
    lit = (settings.move(key, state) for key, state in states.items() if state.on)
    shares = brightest(lit, config.outputs)
    level = max(shares) if config.dimming is Dimming.SHARED else None
    return overlaid(shares, brightest(overlays, config.outputs), level)


def chip_loads(config: ChainConfig, shares: Sequence[float]) -> list[float]:
    """Return for each chip the sum of its outputs' shares of time lit."""
    codes, _ = config.plan.codes(shares, config.limit)
    duty = config.plan.duty_per_step(codes)
    each = config.part.outputs
    return [duty * sum(codes[start : start + each]) for start in range(0, len(codes), each)]
