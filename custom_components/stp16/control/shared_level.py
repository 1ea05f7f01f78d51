"""Every rule for which brightness wins, on a chain whose lit outputs share one."""

from collections.abc import Mapping
from typing import NamedTuple

from homeassistant.core import Context

from ..model.fixtures import LightState


def with_one_level(states: Mapping[str, LightState]) -> dict[str, LightState]:
    """Return states that nobody has just asked for, as at a start, with one level.

    The lowest wins, so that no light gets brighter by itself.
    """
    lowest = min((state.brightness for state in states.values() if state.on), default=0)
    return {
        key: state._replace(brightness=lowest) if state.on else state
        for key, state in states.items()
    }


class Vote(NamedTuple):
    """One light's wish in a call. Votes compare field by field, and the greatest wins."""

    named: bool
    was_lit: bool
    brightness: int


class SharedLevel:
    """The level through one batch. Within a call the best vote wins, and a later call overrules.

    A call reaches each of its lights apart. It is known by its context, and ends where a
    light comes up again.
    """

    def __init__(self, states: Mapping[str, LightState]) -> None:
        self.lit = {key for key, state in states.items() if state.on}
        # 0 while nothing has been lit.
        self.brightness = max((states[key].brightness for key in self.lit), default=0)
        self._context: Context | None = None
        self._keys: set[str] = set()
        self._before_call = 0
        self._best: Vote | None = None

    def found_by(self, key: str, context: Context | None) -> int:
        """Return the level that a call finds. All lights of one step must find the same."""
        return self._before_call if self._continues_call(key, context) else self.brightness

    def take(self, key: str, context: Context, vote: Vote | None, *, stepped: bool) -> bool:
        """Take the vote of a light that is to be on, or None for off. Tell whether it leads."""
        if not self._continues_call(key, context):
            self._context, self._keys, self._best = context, set(), None
            self._before_call = self.brightness if self.lit else 0
        self._keys.add(key)
        if vote is None:
            self.lit.discard(key)
            return False
        self.lit.add(key)
        if self._only_joins(vote, stepped=stepped):
            return False
        if self._best and vote < self._best:
            return False
        self._best, self.brightness = vote, vote.brightness
        return True

    def _only_joins(self, vote: Vote, *, stepped: bool) -> bool:
        """Tell whether a light takes the level of those that are on, in place of setting it."""
        if not self._before_call:
            return False
        if not vote.named:
            return True
        # A step up from off counts from 0, and must not darken the others.
        return stepped and not vote.was_lit and vote.brightness <= self._before_call

    def _continues_call(self, key: str, context: Context | None) -> bool:
        return bool(self._keys) and context == self._context and key not in self._keys
