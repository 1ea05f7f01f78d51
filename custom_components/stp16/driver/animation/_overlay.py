"""Overlays: lights that lie above the other lights and never change them. A motion light is one."""

from collections.abc import Iterable, Mapping, Sequence

from .._planning.plan import Dimming
from .._planning.switch_limit import most_lit
from ._moves import Move

# An order whose key begins with this is for an overlay.
OVERLAY = "+"


def overlaid(
    lights: Sequence[float], overlay: Sequence[float], level: float | None = None
) -> list[float]:
    """Return for each output the brighter of its light and its overlay.

    Under shared dimming, `level` is the brightness of the other lights. The overlay takes that
    brightness, and uses its own only if `level` is 0.
    """
    if level is None or not any(overlay):
        return list(map(max, lights, overlay))
    level = level or max(overlay)
    return [level if light or over else 0 for light, over in zip(lights, overlay, strict=True)]


def brightest(moves: Iterable[Move], outputs: int) -> list[float]:
    """Return each output's share of full light at the end of these moves."""
    shares = [0.0] * outputs
    for move in moves:
        for output, share in move.layout.spread(move.shares()):
            shares[output] = max(shares[output], share)
    return shares


def within_limit(
    overlays: Mapping[str, Move], lights: Sequence[float], dimming: Dimming, limit: float | None
) -> dict[str, Move]:
    """Return the overlays with only as many steps as the current limit leaves beside the lights.

    This changes something only on a chain that cannot dim. Earlier overlays get their steps first.
    """
    limited = dict(overlays)
    if dimming is not Dimming.NONE or limit is None:
        return limited
    lit = {output for output, light in enumerate(lights) if light}
    for key, move in overlays.items():
        layout, count = move.layout, 0
        for step in map(set, layout.steps() if move.light else ()):
            if len(lit | step) > most_lit(limit):
                break
            lit, count = lit | step, count + 1
        limited[key] = move._replace(fill=count / len(layout.outputs))
    return limited
