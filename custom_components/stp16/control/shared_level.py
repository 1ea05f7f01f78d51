"""The rules that choose the brightness when all lit outputs must share one level.

With shared dimming, a chain has only one brightness. But one action call can ask for a different
brightness for each light, as a scene does. So each light that the call turns on casts a `Vote`, and
the best vote sets the level. A later call overrules an earlier call.

A light that is turned on without a brightness *joins* the lights that are already on: the light
takes their level, and does not change it.
"""

from collections.abc import Mapping
from typing import NamedTuple

from homeassistant.core import Context

from ..model.fixtures import LightState


def with_one_level(states: Mapping[str, LightState]) -> dict[str, LightState]:
    """Give all lit lights the same brightness, when no command decides it, as at a start.

    The lowest brightness wins, so that no light becomes brighter by itself.
    """
    lowest = min((state.brightness for state in states.values() if state.on), default=0)
    return {
        key: state._replace(brightness=lowest) if state.on else state
        for key, state in states.items()
    }


class Vote(NamedTuple):
    """The brightness that a call wants for one light.

    Votes are compared field by field, and the greatest wins. So a brightness given in the call
    beats a remembered brightness. Next, a lit light beats a dark light. Last, the brighter vote
    wins.
    """

    sets_brightness: bool
    was_lit: bool
    brightness: int


class SharedLevel:
    """The shared brightness level, as it changes during one batch.

    Home Assistant passes a call to each of its lights separately. Commands count as one call while
    they have the same context. An automation uses one context for several calls, so a second
    command for the same light also starts a new call.
    """

    def __init__(self, states: Mapping[str, LightState]) -> None:
        self.lit = {key for key, state in states.items() if state.on}
        # This is 0 until a light has been on.
        self.brightness = max((states[key].brightness for key in self.lit), default=0)
        # The call that is being handled, and the lights that it has reached so far.
        self._call_context: Context | None = None
        self._call_keys: set[str] = set()
        # This is 0 if no light was on before the call.
        self._brightness_before_call = 0
        self._best_vote: Vote | None = None

    def brightness_for(self, key: str, context: Context | None) -> int:
        """Return the level from which a call starts.

        All lights of one call get the same answer. Otherwise a relative change would be applied
        once for each light.
        """
        return (
            self._brightness_before_call if self._continues_call(key, context) else self.brightness
        )

    def take(self, key: str, context: Context, vote: Vote | None, *, is_relative: bool) -> bool:
        """Count a light's vote, and return whether the vote has set the level.

        `vote` is None if the light is being turned off.
        """
        if not self._continues_call(key, context):
            self._call_context, self._call_keys, self._best_vote = context, set(), None
            self._brightness_before_call = self.brightness if self.lit else 0
        self._call_keys.add(key)
        if vote is None:
            self.lit.discard(key)
            return False
        self.lit.add(key)
        if self._only_joins(vote, is_relative=is_relative):
            return False
        if self._best_vote and vote < self._best_vote:
            return False
        self._best_vote, self.brightness = vote, vote.brightness
        return True

    def _only_joins(self, vote: Vote, *, is_relative: bool) -> bool:
        """Return whether a light takes the level of the lit lights, instead of setting it."""
        if not self._brightness_before_call:
            return False
        if not vote.sets_brightness:
            return True
        # For a light that is off, a relative change starts from 0. The low result must not dim the
        # other lights.
        return is_relative and not vote.was_lit and vote.brightness <= self._brightness_before_call

    def _continues_call(self, key: str, context: Context | None) -> bool:
        return (
            bool(self._call_keys) and context == self._call_context and key not in self._call_keys
        )
