"""The current limit of a chain that cannot dim, and so keeps to it by refusing requests."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from homeassistant.exceptions import ServiceValidationError

from ..errors import refusal
from ..model.fixtures import LightState
from ..model.settings import OutputLimit, Settings


class Wish(NamedTuple):
    """The states that one request asks for."""

    states: dict[str, LightState]
    # A flash must fit too, but leaves nothing lit.
    passing: bool


def over_limit(
    settings: Settings, limit: OutputLimit, before: Mapping[str, LightState], wishes: Sequence[Wish]
) -> dict[int, ServiceValidationError]:
    """Return the wishes to refuse, by their places in order of arrival.

    Only the end state counts, so those that draw no more are granted first.
    """
    lit = {key: settings.lit_outputs(key, state) for key, state in before.items()}
    last_granted = dict.fromkeys(before, -1)

    def growth(number: int) -> dict[str, int]:
        """Return how many more outputs a wish lights, of each light that no later one has set."""
        return {
            key: settings.lit_outputs(key, state) - lit[key]
            for key, state in wishes[number].states.items()
            if number > last_granted[key]
        }

    def turn(number: int) -> tuple[bool, bool]:
        return wishes[number].passing, sum(growth(number).values()) > 0

    total, refused = sum(lit.values()), {}
    for number in sorted(range(len(wishes)), key=turn):
        more = growth(number)
        wanted = total + sum(more.values())
        if wanted > limit.outputs:
            current = f"{wanted * limit.output_ma:.0f}"
            refused[number] = refusal("over_limit", current=current, limit=f"{limit.ma:.0f}")
        elif not wishes[number].passing:
            total = wanted
            for key, count in more.items():
                lit[key] += count
                last_granted[key] = number
    return refused
