"""Targets for single outputs, as moves of lights that have one output each, and back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ._light import Effect, Light, Ramp
from ._mixer import Key, Lights
from ._moves import Flash, Layout, Move, Sweep
from ._shared_mixer import LEVEL, SharedLights


class Target(NamedTuple):
    """What one output is told to do."""

    # The share of full light. Fades and effects move this, evenly in lightness.
    light: float = 0
    # The output's part in its fixture's colour. A fade of `light` alone keeps the hue.
    gain: float = 1
    fade_s: float = 0
    effect: str | None = None
    # Outputs with one seed are one light: they flicker as one candle, and keep one hue.
    seed: int = 0
    # If not 0, show this light so many times and leave the output's course as it is.
    flashes: int = 0
    # Whether a running fade of the light, or of the gain, carries on and ends when it was to.
    keep_level: bool = False
    keep_gain: bool = False
    # When the fade begins. Below 0, it is joined under way.
    delay_s: float = 0
    # The light that the fade begins at, if not the present one.
    origin: float | None = None
    # For the effects of a strip: the output's place among so many.
    place: int = 0
    length: int = 1
    # Where all outputs share one level: this one comes on at it, and leaves its fade alone.
    joins: bool = False


Changes = Sequence[tuple[int, Target]]

# In the course of a shared chain, these stand for the common level, in place of an output,
# and for the target of an output that is off but still follows that level down.
_LEVEL = -1
_FADING_OUT = Target(origin=1)


def take_targets(lights: Lights, changes: Changes, now: float) -> None:
    """Send outputs towards targets, in order."""
    numbers = [output for output, _ in changes]
    if _LEVEL in numbers:
        end = len(numbers) - numbers[::-1].index(_LEVEL)
        _take_shared_course(lights, changes[:end], now)
        changes = changes[end:]
    for together in _rounds(changes):
        _take_together(lights, together, now)
    for seed in {target.seed for _, target in changes if target.effect and target.length > 1}:
        _keep_in_step(lights, seed)


def course_of(lights: Mapping[Key, Light], now: float) -> Changes:
    """Return the targets that put outputs on the course of these lights, flashes aside."""
    outputs = sorted(key for key in lights if isinstance(key, int))
    course = [(output, one) for output in outputs for one in _course(lights[output], now)]
    if level := lights.get(LEVEL):
        course += [(_LEVEL, one) for one in _course(level, now)]
    return course


def _rounds(changes: Changes) -> Iterable[dict[int, Target]]:
    """Cut changes where an output comes up again."""
    together: dict[int, Target] = {}
    for output, target in changes:
        if output in together:
            yield together
            together = {}
        together[output] = target
    if together:
        yield together


def _take_together(lights: Lights, targets: dict[int, Target], now: float) -> None:
    moves: dict[Key, Move] = {}
    for output, target in targets.items():
        light = lights.by_key.get(output) or Light.dark(Layout((output,)))
        is_under_way = target.origin is not None or target.delay_s < 0
        if target.flashes:
            flash = Flash(target.flashes, target.light, [target.gain])
            lights.put(output, replace(light, flash=flash, flash_since=now))
        elif is_under_way and not isinstance(lights, SharedLights):
            lights.put(output, _under_way(light, output, target, now, lights.floor))
        else:
            moves[output] = _move(light, output, target, now)
    lights.take(moves, now)


def _take_shared_course(lights: Lights, course: Changes, now: float) -> None:
    """Take a course as it stands, without the rules by which lights move a shared level."""
    alone = Lights(lights.outputs)
    for together in _rounds([change for change in course if change[1] != _FADING_OUT]):
        _take_together(alone, together, now)
    level = alone.by_key.pop(_LEVEL)
    for output, light in alone.by_key.items():
        follows = (output, _FADING_OUT) in course and not level.aim and not light.aim
        lights.put(output, replace(light, level=level.level) if follows else light)
    lights.put(LEVEL, level)


def _move(light: Light, output: int, target: Target, now: float) -> Move:
    waits = target.delay_s > 0
    busy = now < light.level_until or target.light == light.aim
    keeps_level = target.keep_level and busy and not waits
    return Move(
        Layout((output,), target.seed, part=(target.place, target.length)),
        target.light,
        [target.gain],
        effect=target.effect,
        level_s=None if keeps_level else 0 if waits else target.fade_s,
        colour_s=None if target.keep_gain else target.fade_s,
        effect_s=target.fade_s,
        switches=not keeps_level,
        joins=target.joins or target.keep_level,
        sweep=Sweep(fade_s=target.fade_s, delay_s=target.delay_s) if waits else None,
    )


def _under_way(light: Light, output: int, target: Target, now: float, floor: float) -> Light:
    """Return a light in a fade that has begun already, or begins at a given light."""
    if target.origin is not None:
        origin = Ramp(target.origin, target.origin)
        colour = Ramp(target.gain, target.gain)
        light = replace(light, level=[origin], colour=[colour], sweep=(), effect=None)
    taken = light.take(_move(light, output, target, now), now, floor)
    since = now + min(target.delay_s, 0)
    if taken.level != light.level:
        taken = replace(taken, level=[taken.level[0]._replace(since=since)])
    if target.origin is None and not target.keep_gain:
        colour = Ramp(light.colour[0].at(now), target.gain, since, target.fade_s)
        taken = replace(taken, colour=[colour])
    return taken


def _keep_in_step(lights: Lights, seed: int) -> None:
    """Have an output that comes late to a strip's effect fall in with the others."""
    running = {
        key: (light, light.effect)
        for key, light in lights.by_key.items()
        if light.effect and light.layout.seed == seed
    }
    since = min((effect.since for _, effect in running.values()), default=0)
    for key, (light, effect) in running.items():
        lights.put(key, replace(light, effect=Effect(effect.name, since)))


def _course(light: Light, now: float) -> list[Target]:
    (level,), (gain,) = light.level, light.colour
    place, length = light.layout.part or (0, 1)
    still = Target(
        light.aim,
        gain.start if now < gain.until else gain.end,
        effect=light.effect.name if light.effect else None,
        seed=light.layout.seed,
        place=place,
        length=length,
    )
    course = [still]
    if light.sweeps(now):
        (turn,) = light.sweep
        if now < turn.since:
            level, effect = turn.before, turn.effect.name if turn.effect else None
            waiting = still._replace(fade_s=turn.seconds, delay_s=turn.since - now, keep_gain=True)
            course = [still._replace(light=level.end, effect=effect), waiting]
        else:
            level = Ramp(turn.before.light_at(turn.since, 0), light.aim, turn.since, turn.seconds)
    if now < level.until:
        course[0] = course[0]._replace(
            origin=level.start, fade_s=level.seconds, delay_s=level.since - now
        )
    if now < gain.until:
        course.append(
            still._replace(
                gain=gain.end, fade_s=gain.seconds, delay_s=gain.since - now, keep_level=True
            )
        )
    return course
