"""A record of the running fades, so that a new worker can continue them.

Fades run in the worker process, and are lost when the worker crashes or is restarted. So Home
Assistant keeps its own copy of the worker's mixer, and gives the copy every confirmed order. The
copy drives no LEDs. It only knows when each fade began and when the fade will end.

A *long fade* lasts more than `LASTING_S` seconds, as a sunrise does. Long fades are also stored,
and continue after a restart of Home Assistant. The settings may have changed by then, so the
functions at the end of this module convert stored fades to the present lights and dimming mode.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from homeassistant.util import dt as dt_util

from ..driver.animation import Changes, Layout, Move
from ..driver.animation._light import LASTING_S, Light, Ramp, Turn
from ..driver.animation._mixer import Mixer
from ..driver.animation._orders import Orders, take_orders
from ..driver.animation._shared_mixer import LEVEL, SharedMixer
from ..driver.animation._targets import key_of, take_targets
from ..driver.clock import Clock
from ..driver.config import ChainConfig
from ..driver.dimming import Dimming
from ..model.fixtures import FixtureKind
from ..model.settings import Settings
from .batch import States

# A turn is one output's part in a sweep. This turn is for an output that is not being swept.
_FINISHED_TURN = Turn(Ramp(0, 0), None, since=-1, seconds=0)


class Fades(NamedTuple):
    """A snapshot of the long fades, for storage. All times in it are relative to `time`."""

    time: datetime
    dimming: Dimming
    outputs: int
    lights: Mapping[str, Light]
    # The first releases stored a fade for each output here, and had no `lights`.
    changes: Changes = ()


class RunningFades:
    """A copy of the worker's mixer, which gets the same orders but drives no LEDs."""

    def __init__(self, settings: Settings, states: States, stored: Fades | None) -> None:
        config = self._config = settings.config
        self._clock = Clock()
        self._mixer = (SharedMixer if config.dimming is Dimming.SHARED else Mixer)(config.outputs)
        self._mixer.tune(config.floor, 0)
        # If this is False, it is certain that no light is in a long fade.
        self._may_have_long_fade = stored is not None
        if stored:
            # On a host without a clock battery, the time after a boot can be too early.
            elapsed_s = max(0, (dt_util.utcnow() - stored.time).total_seconds())
            orders = list(_restored_lights(stored, settings, states).items())
            take_orders(self._mixer, orders, self._clock.now() - elapsed_s)

    def configure(self, config: ChainConfig) -> None:
        """Apply changed options."""
        self._mixer.tune(config.floor, 0)

    def take(self, orders: Orders) -> bool:
        """Apply orders that were sent to the worker. Return whether a long fade has changed."""
        now = self._clock.now()
        mixer = self._mixer
        # Finding the long fades needs a loop over all lights. Most commands can skip that loop.
        if not self._may_have_long_fade and not any(
            _starts_long_fade(order) for _, order in orders
        ):
            take_orders(mixer, orders, now)
            return False
        before = mixer.lasting(now)
        take_orders(mixer, orders, now)
        after = mixer.lasting(now)
        self._may_have_long_fade = bool(after)
        return after != before

    def orders(self) -> Orders:
        """Return the orders that give a worker the same lights and fades as this copy."""
        now = self._clock.now()
        return [(key, light.later(-now)) for key, light in self._mixer.everything().items()]

    def level_in_long_fade(self, key: str) -> float | None:
        """Return a light's present level during a long fade, or else None."""
        return self._mixer.level_in_long_fade(key, self._clock.now())

    def shows(self, key: str) -> bool:
        """Return whether a light is on, or is still fading out."""
        return self._clock.now() < self._mixer.by_key[key].shows_until

    def lasting(self) -> Fades | None:
        """Return the long fades, or None if there are none."""
        now, config = self._clock.now(), self._config
        lights = {key: light.later(-now) for key, light in self._mixer.lasting(now).items()}
        return Fades(dt_util.utcnow(), config.dimming, config.outputs, lights) if lights else None


def _starts_long_fade(order: object) -> bool:
    """Return whether an order has a fade or a sweep that may count as a long fade."""
    if not isinstance(order, Move):
        return False
    if (sweep := order.sweep) and sweep.duration_s + (sweep.fade_s or 0) > LASTING_S:
        return True
    return (
        max(order.level_s or 0, order.colour_s or 0, order.fill_s or 0, order.effect_s) > LASTING_S
    )


def _restored_lights(stored: Fades, settings: Settings, states: States) -> dict[str, Light]:
    """Return the stored lights that the chain still has, converted to its present dimming mode."""
    dimming = settings.config.dimming
    found = stored.lights or _from_output_fades(stored.changes, stored.dimming, settings)
    lights = {key: light for key, light in found.items() if key in settings.lights}
    if not lights or (dimming is Dimming.NONE and stored.dimming is not Dimming.NONE):
        return {}
    level = found.get(LEVEL)
    if dimming is Dimming.SHARED:
        level = level or _shared_level_from(lights, settings, states)
        return lights | {LEVEL: level} if level else {}
    if level:
        return {
            key: replace(light, level=[level.level[0]] * len(light.level))
            for key, light in lights.items()
            if light.shows_until > 0
        }
    return lights


def _shared_level_from(
    lights: Mapping[str, Light], settings: Settings, states: States
) -> Light | None:
    """Return a shared level that follows the stored fade with the lowest end level.

    Return None if that fade would make a lit light brighter than its state says, or turn it off.
    """
    fade = min(map(_fade_of, lights.values()), key=lambda ramp: ramp.end)
    lit = [settings.move(key, state).light for key, state in states.items() if state.on]
    if lit and (not fade.end or fade.light_at(0, 0) > min(lit)):
        return None
    return SharedMixer.level_on(fade)


def _fade_of(light: Light) -> Ramp:
    """Return a light's fade. If a sunrise began as a sweep, the fade is in the sweep's turns."""
    if not light.sweeps(0) or not light.is_in_long_turns():
        return light.level[0]
    first = min(light.sweep, key=lambda turn: turn.since)
    return Ramp(first.before.light_at(first.since, 0), light.aim, first.since, first.seconds)


def _from_output_fades(changes: Changes, dimming: Dimming, settings: Settings) -> dict[str, Light]:
    """Convert the fades that the first releases stored, which had one fade for each output.

    A light is left out unless all its outputs have a fade.
    """
    outputs = (SharedMixer if dimming is Dimming.SHARED else Mixer)(settings.config.outputs)
    take_targets(outputs, changes, 0)
    parts = outputs.everything()
    lights = {LEVEL: SharedMixer.level_on(parts[LEVEL].level[0])} if LEVEL in parts else {}
    for key, fixture in settings.lights.items():
        if all(key_of(output) in parts for output in fixture.outputs) and not fixture.strip:
            own = [parts[key_of(output)] for output in fixture.outputs]
            is_strip = fixture.kind is FixtureKind.STRIP
            lights[key] = _join_outputs(settings.layouts[key], own, is_strip=is_strip)
    return lights


def _join_outputs(layout: Layout, parts: list[Light], *, is_strip: bool) -> Light:
    """Combine the separate lights of single outputs into one light."""
    colour, fill = [part.colour[0] for part in parts], Ramp(1, 1)
    if is_strip:  # The fill of a strip was stored as the gain of each output.
        slowest = max(colour, key=lambda ramp: ramp.until)
        start = sum(ramp.at(slowest.since) for ramp in colour) / len(parts)
        end = sum(ramp.end for ramp in colour) / len(parts)
        colour, fill = [Ramp(1, 1)] * len(parts), slowest._replace(start=start, end=end)
    sweeps = any(part.sweep for part in parts)
    return Light(
        layout,
        level=[part.level[0] for part in parts],
        colour=colour,
        sweep=[part.sweep[0] if part.sweep else _FINISHED_TURN for part in parts if sweeps],
        fill=fill,
        effect=parts[0].effect,
    )
