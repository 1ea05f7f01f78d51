"""The motion lights, as they lie over a chain's other lights."""

from collections.abc import Mapping

from ..driver.animation import Move
from ..model.estimates import output_shares
from ..model.fixtures import LightState
from ..model.settings import Settings


def within_limit(
    overlays: Mapping[str, Move], settings: Settings, states: Mapping[str, LightState]
) -> dict[str, Move]:
    """Return the moves, with only so many steps as fit the limit of a chain that cannot dim."""
    fitted = dict(overlays)
    if not overlays or not (limit := settings.output_limit):
        return fitted
    lit = {output for output, share in enumerate(output_shares(settings, states)) if share}
    for key, move in overlays.items():
        layout, count = move.layout, 0
        for step in map(set, layout.steps() if move.light else ()):
            if len(lit | step) > limit.outputs:
                break
            lit, count = lit | step, count + 1
        fitted[key] = move._replace(fill=count / len(layout.outputs))
    return fitted
