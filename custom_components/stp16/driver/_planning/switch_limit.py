"""The current limit of a chain that cannot dim, and so keeps to it by leaving lights off.

A light is known here by its key and the number of outputs that it lights.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Wish(NamedTuple):
    """What one request asks for."""

    lit: dict[str, int]
    # A flash must fit too, but leaves nothing lit.
    is_flash: bool


def most_lit(limit: float) -> int:
    """Return how many outputs may be lit."""
    return int(limit + 1e-9)


def left_off(lit: Mapping[str, int], most: int) -> list[str]:
    """Return the lights that no longer fit, at a start or under a lowered limit."""
    off = []
    for key, count in lit.items():
        if count > most:
            off.append(key)
        else:
            most -= count
    return off


def refused(before: Mapping[str, int], wishes: Sequence[Wish], most: int) -> dict[int, int]:
    """Return the wishes to refuse, by their order of arrival, each with the total it would light.

    Only the end state counts, so those that draw no more are granted first.
    """
    lit = dict(before)
    last_granted = dict.fromkeys(before, -1)

    def growth(number: int) -> dict[str, int]:
        """Return how many more outputs a wish lights, of each light that no later one has set."""
        return {
            key: count - lit[key]
            for key, count in wishes[number].lit.items()
            if number > last_granted[key]
        }

    flashes = [number for number, wish in enumerate(wishes) if wish.is_flash]
    lasting = [number for number, wish in enumerate(wishes) if not wish.is_flash]
    saving = [number for number in lasting if sum(growth(number).values()) <= 0]
    drawing = [number for number in lasting if sum(growth(number).values()) > 0]

    total, totals = sum(lit.values()), {}
    for number in saving + drawing + flashes:
        more = growth(number)
        wanted = total + sum(more.values())
        if wanted > most:
            totals[number] = wanted
        elif not wishes[number].is_flash:
            total = wanted
            for key, count in more.items():
                lit[key] += count
                last_granted[key] = number
    return totals


def without_extras(lights: Sequence[float], targets: Sequence[float]) -> list[float]:
    """Return what to show while flashes, or a sweep's stragglers, would pass the limit together."""
    return list(map(min, lights, targets))
