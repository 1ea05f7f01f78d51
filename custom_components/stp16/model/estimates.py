"""How much light the outputs give at their targets, for the estimates and the map."""

from collections.abc import Mapping, Sequence

from ..driver.config import ChainConfig
from ..driver.parts import OUTPUTS_PER_CHIP
from .fixtures import LightState
from .settings import Settings


def output_shares(settings: Settings, states: Mapping[str, LightState]) -> list[float]:
    """Return each output's target, as a share of full light."""
    shares = [0.0] * settings.config.outputs
    for key, state in states.items():
        if state.on:
            move = settings.move(key, state)
            for output, share in move.layout.spread(move.shares()):
                shares[output] = max(shares[output], share)
    return shares


def chip_loads(config: ChainConfig, shares: Sequence[float]) -> list[float]:
    """Return for each chip the sum of its outputs' shares of time lit."""
    codes, _ = config.plan.codes(shares, config.limit)
    duty = config.plan.duty_per_step(codes)
    return [
        duty * sum(codes[start : start + OUTPUTS_PER_CHIP])
        for start in range(0, len(codes), OUTPUTS_PER_CHIP)
    ]
