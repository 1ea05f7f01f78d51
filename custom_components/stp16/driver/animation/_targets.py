"""Support for `Target`, the interface of the first releases.

A `Target` is a command for one output, whereas a `Move` is a command for a whole light. Programs
that use the driver may still send targets, and old storage files contain them. This module gives
each such output its own light, and converts each target into a move for that light. New code should
use `Move`.

Outputs that belong together have the same `seed`. They are treated as the channels of one colour,
or as the parts of one strip.

The module also converts in the other direction. A *trajectory* is a list of targets that lets
another mixer continue an output's running fades.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ._effects import STRIP_EFFECTS
from ._light import Effect, Light, Ramp
from ._mixer import Mixer
from ._moves import Flash, Layout, Move, Sweep
from ._shared_mixer import LEVEL, SharedMixer


class Target(NamedTuple):
    """A command for one output. A `Move` does the same for a whole light."""

    # The intensity to end at, from 0 to 1. It fades evenly in lightness, as the eye sees it.
    light: float = 0
    # The output's factor in its fixture's colour. A fade of `light` alone keeps the hue.
    gain: float = 1
    fade_s: float = 0
    effect: str | None = None
    # Outputs with the same seed form one light. They flicker together and keep their hue.
    seed: int = 0
    # If this is not 0, flash this many times at `light`, and do not change the output's fade.
    flashes: int = 0
    # Whether a running fade of `light`, or of `gain`, still ends at its original time.
    keep_level: bool = False
    keep_gain: bool = False
    # The wait before the fade begins. A negative value means that the fade has already begun.
    delay_s: float = 0
    # The intensity at which the fade begins. None means the present intensity.
    origin: float | None = None
    # For strip effects: the output's index in the strip, and the strip's length.
    place: int = 0
    length: int = 1
    # Only for shared dimming: the output comes on at the present shared level, and does not change
    # that level or its fade.
    joins: bool = False


Changes = Sequence[tuple[int, Target]]

# Trajectories for shared dimming use two special values. This output number stands for the shared
# level.
_LEVEL = -1
# This target marks an output that is off, but stays lit while the shared level fades out.
_FADING_OUT = Target(origin=1)


class _OutputLayout(Layout):
    """The layout of a light that has a single output."""

    # The output's index in its strip, and the strip's length.
    position = (0, 1)


class _Output(Light):
    """A light with a single output, which may be one part of a strip or one channel of a colour."""

    layout: _OutputLayout

    def _effect_factor(self, effect: Effect, place: int, time: float, filled: list[float]) -> float:
        if effect.name in STRIP_EFFECTS:
            return STRIP_EFFECTS[effect.name](max(0, time - effect.since), *self.layout.position)
        return super()._effect_factor(effect, place, time, filled)


class TargetMixer(Mixer):
    """A mixer that treats outputs with the same seed as the channels of one colour."""

    def _channels(self, light: Light, time: float) -> list[tuple[float, float]]:
        if not isinstance(light, _Output):
            return super()._channels(light, time)
        channels = [light, *_with_seed(self, light.layout.seed).values()]
        return [pair for channel in channels for pair in channel.at(time, self.floor)]


class SharedTargetMixer(TargetMixer, SharedMixer):
    """A `TargetMixer` for shared dimming."""


def key_of(output: int) -> str:
    """Return the key of an output's light."""
    return f"#{output}"


def take_targets(mixer: Mixer, changes: Changes, now: float) -> None:
    """Apply targets to their outputs, in sequence."""
    numbers = [output for output, _ in changes]
    if _LEVEL in numbers:
        end = len(numbers) - numbers[::-1].index(_LEVEL)
        _take_shared_trajectory(mixer, changes[:end], now)
        changes = changes[end:]
    for together in _batches(changes):
        _take_together(mixer, together, now)
    for seed in {target.seed for _, target in changes if target.effect and target.length > 1}:
        _synchronise_effect(mixer, seed)


def trajectories(mixer: Mixer, now: float, *, lasting_only: bool) -> Changes:
    """Return the targets that let another mixer continue from here. Flashes are left out."""
    seeds = {light.layout.seed for light in mixer.lasting(now).values()}
    lights = {output: mixer.by_key.get(key_of(output)) for output in range(mixer.outputs)}
    lights[_LEVEL] = mixer.everything().get(LEVEL)
    changes = []
    for output, light in lights.items():
        if light and (not lasting_only or light.layout.seed in seeds):
            changes += [(output, target) for target in _trajectory(light, now)]
        elif not lasting_only and output != _LEVEL:
            changes.append((output, Target()))
    return changes


def _with_seed(mixer: Mixer, seed: int) -> dict[str, Light]:
    """Return the single-output lights that have this seed, by key."""
    lights = mixer.by_key.items()
    return {
        key: light
        for key, light in lights
        if isinstance(light, _Output) and light.layout.seed == seed
    }


def _batches(changes: Changes) -> Iterable[dict[int, Target]]:
    """Split changes into groups in which no output appears twice."""
    together: dict[int, Target] = {}
    for output, target in changes:
        if output in together:
            yield together
            together = {}
        together[output] = target
    if together:
        yield together


def _take_together(mixer: Mixer, targets: dict[int, Target], now: float) -> None:
    """Apply targets for different outputs as one group of moves."""
    moves = {}
    for output, target in targets.items():
        key = key_of(output)
        light = mixer.by_key.get(key) or _Output.dark(_OutputLayout((output,)))
        is_under_way = target.origin is not None or target.delay_s < 0
        if target.flashes:
            flash = Flash(target.flashes, target.light, [target.gain])
            light = replace(light, flash=flash, flash_since=now)
        elif is_under_way and not isinstance(mixer, SharedMixer):
            light = _under_way(light, output, target, now, mixer.floor)
        else:
            moves[key] = _move(light, output, target, now)
        mixer.put(key, light)
    mixer.take(moves, now)


def _take_shared_trajectory(mixer: Mixer, changes: Changes, now: float) -> None:
    """Restore the outputs and the shared level directly, bypassing the rules of `SharedMixer`."""
    alone = Mixer(mixer.outputs)
    for together in _batches([change for change in changes if change[1] != _FADING_OUT]):
        _take_together(alone, together, now)
    level = alone.by_key.pop(key_of(_LEVEL))
    for key, light in alone.by_key.items():
        fades_out = (*light.layout.outputs, _FADING_OUT) in changes
        follows = fades_out and not level.aim and not light.aim
        mixer.put(key, replace(light, level=level.level) if follows else light)
    mixer.put(LEVEL, level)


def _move(light: Light, output: int, target: Target, now: float) -> Move:
    """Convert a target into a move for its output's light."""
    layout = _OutputLayout((output,), target.seed)
    layout.position = target.place, target.length
    level_s: float | None = target.fade_s
    sweep = None
    if target.delay_s > 0:
        level_s, sweep = 0, Sweep(fade_s=target.fade_s, delay_s=target.delay_s)
    elif target.keep_level and (now < light.level_until or target.light == light.aim):
        level_s = None
    return Move(
        layout,
        target.light,
        [target.gain],
        effect=target.effect,
        level_s=level_s,
        colour_s=None if target.keep_gain else target.fade_s,
        effect_s=target.fade_s,
        switches=level_s is not None,
        joins=target.joins or target.keep_level,
        sweep=sweep,
    )


def _under_way(light: Light, output: int, target: Target, now: float, floor: float) -> Light:
    """Return the light for a target whose fade has already begun, or that has an `origin`."""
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


def _synchronise_effect(mixer: Mixer, seed: int) -> None:
    """Make a strip's effect run in time on all outputs, by giving all the earliest start time."""
    lights = _with_seed(mixer, seed)
    since = min((light.effect.since for light in lights.values() if light.effect), default=0)
    for key, light in lights.items():
        if light.effect:
            mixer.put(key, replace(light, effect=Effect(light.effect.name, since)))


def _trajectory(light: Light, now: float) -> list[Target]:
    """Return the targets that recreate one output's light, with its running fades."""
    (level,), (gain,) = light.level, light.colour
    place, length = getattr(light.layout, "position", (0, 1))
    still = Target(
        light.aim,
        gain.start if now < gain.until else gain.end,
        effect=light.effect.name if light.effect else None,
        seed=light.layout.seed,
        place=place,
        length=length,
    )
    targets = [still]
    if light.sweeps(now):
        (turn,) = light.sweep
        if now < turn.since:
            level, effect = turn.before, turn.effect.name if turn.effect else None
            waiting = still._replace(fade_s=turn.seconds, delay_s=turn.since - now, keep_gain=True)
            targets = [still._replace(light=level.end, effect=effect), waiting]
        else:
            level = Ramp(turn.before.light_at(turn.since, 0), light.aim, turn.since, turn.seconds)
    if now < level.until:
        targets[0] = targets[0]._replace(
            origin=level.start, fade_s=level.seconds, delay_s=level.since - now
        )
    if now < gain.until:
        targets.append(
            still._replace(
                gain=gain.end, fade_s=gain.seconds, delay_s=gain.since - now, keep_level=True
            )
        )
    return targets
