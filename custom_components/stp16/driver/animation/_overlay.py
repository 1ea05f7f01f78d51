"""Overlays: lights that lie over the others and never change them, as a motion light does."""

from collections.abc import Iterable, Sequence

from ._moves import Move

# An order whose key begins with this is for an overlay.
OVERLAY = "+"


def overlaid(
    lights: Sequence[float], overlay: Sequence[float], level: float | None = None
) -> list[float]:
    """Return the brighter of both for each output.

    Where outputs share a `level`, the overlay takes that, and sets its own only if it is 0.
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
