"""The current limit for a chain that cannot dim.

Such a chain stays within the limit by leaving some lights off. In this module, a light is only its
key and the number of outputs that it lights.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Wish(NamedTuple):
    """One request to switch lights on or off, or to flash them."""

    # For each light in the request, the number of outputs that would be lit.
    lit: dict[str, int]
    # A flash must also stay within the limit, but it leaves nothing lit afterwards.
    is_flash: bool


def most_lit(limit: float) -> int:
    """Return how many outputs may be lit."""
    return int(limit + 1e-9)


def left_off(lit: Mapping[str, int], most: int) -> list[str]:
    """Return the lights that must stay off, when the chain starts or the limit is lowered."""
    off = []
    for key, count in lit.items():
        if count > most:
            off.append(key)
        else:
            most -= count
    return off


def refused(before: Mapping[str, int], wishes: Sequence[Wish], most: int) -> dict[int, int]:
    """Return the requests that would exceed the limit.

    The result maps a request's index to the total number of outputs that would have been lit. Only
    the end state matters, so requests that need no extra current are granted first.
    """
    lit = dict(before)
    last_granted = dict.fromkeys(before, -1)

    def growth(number: int) -> dict[str, int]:
        """Return how many more outputs a request lights, for each of its lights.

        A light is left out if a later request for that light has already been granted.
        """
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
    """Return the intensities with no output brighter than its target.

    Use this when flashes, or outputs that a sweep has not yet turned off, would exceed the limit.
    """
    return list(map(min, lights, targets))
