"""The light of each output once all fades have ended, for the estimate sensors and the map."""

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
    """Return the intensity of each output for these states and motion lights, from 0 to 1."""
    config = settings.config
    lit = (settings.move(key, state) for key, state in states.items() if state.on)
    shares = brightest(lit, config.outputs)
    level = max(shares) if config.dimming is Dimming.SHARED else None
    return overlaid(shares, brightest(overlays, config.outputs), level)


def chip_loads(config: ChainConfig, shares: Sequence[float]) -> list[float]:
    """Return the load of each chip, which is the sum of the duty cycles of its outputs."""
    codes, _ = config.plan.codes(shares, config.limit)
    duty = config.plan.duty_per_step(codes)
    per_chip = config.part.outputs
    return [duty * sum(codes[start : start + per_chip]) for start in range(0, len(codes), per_chip)]
