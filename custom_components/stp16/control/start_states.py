"""The lights' states when a chain starts or its settings change."""

from collections.abc import Container, Mapping

from ..driver._planning.switch_limit import left_off
from ..driver.dimming import Dimming
from ..model.fixtures import LightState
from ..model.settings import Settings, StartState
from .shared_level import with_one_level


def at_start(
    settings: Settings, stored: Mapping[str, LightState], disabled: Container[str]
) -> dict[str, LightState]:
    """Return the states with all lights on or off, as the start option says.

    A light whose entity is disabled stays off.
    """
    on = settings.start_state is StartState.ON
    return {
        key: stored.get(key, light.first_state)._replace(on=on and key not in disabled, effect=None)
        for key, light in settings.lights.items()
    }


def clamp_to_settings(
    settings: Settings, states: Mapping[str, LightState]
) -> dict[str, LightState]:
    """Return a state for every light, as close to the given state as the settings allow."""
    dimming, limit = settings.config.dimming, settings.output_limit
    result = {}
    for key, light in settings.lights.items():
        state = light.with_valid_colour(states.get(key, light.first_state))
        if not state.on or state.effect not in light.effects(dimming):
            state = state._replace(effect=None)
        result[key] = state
    if limit:
        lit = {key: settings.lit_outputs(key, state) for key, state in result.items()}
        result |= {key: result[key].off() for key in left_off(lit, limit.outputs)}
    return with_one_level(result) if dimming is Dimming.SHARED else result
