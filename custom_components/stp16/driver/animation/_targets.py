"""The adapter for `Target`, the first releases' interface: each output becomes a light."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ._effects import STRIP_EFFECTS
from ._light import Effect, Light, Ramp
from ._mixer import Mixer
from ._moves import Flash, Layout, Move, Sweep
from ._shared_mixer import LEVEL, SharedMixer


class Target(NamedTuple):
    """What one output is told to do. A `Move` does the same for a whole light."""

    # The share of full light. Fades and effects move this, evenly in lightness.
    light: float = 0
    # The output's part in its fixture's colour. A fade of `light` alone keeps the hue.
    gain: float = 1
    fade_s: float = 0
    effect: str | None = None
    # Outputs with one seed are one light: they flicker as one candle, and keep one hue.
    seed: int = 0
    # If not 0, show this light so many times and leave the output's fade as it is.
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

# In a shared chain's trajectory: the output number of the common level, and the target of an
# output that is off but still follows that level down.
_LEVEL = -1
_FADING_OUT = Target(origin=1)


class _OutputLayout(Layout):
    """One output, with its index and length in its strip."""

    position = (0, 1)


class _Output(Light):
    """The light of one output, which may stand for a part of a strip or of a colour."""

    layout: _OutputLayout

    def _share(self, effect: Effect, place: int, time: float, filled: list[float]) -> float:
        if effect.name in STRIP_EFFECTS:
            return STRIP_EFFECTS[effect.name](max(0, time - effect.since), *self.layout.position)
        return super()._share(effect, place, time, filled)


class TargetMixer(Mixer):
    """Takes the outputs that have one seed for the channels of one colour."""

    def _channels(self, light: Light, time: float) -> list[tuple[float, float]]:
        if not isinstance(light, _Output):
            return super()._channels(light, time)
        channels = [light, *_with_seed(self, light.layout.seed).values()]
        return [pair for channel in channels for pair in channel.at(time, self.floor)]


class SharedTargetMixer(TargetMixer, SharedMixer):
    """The same, with one level."""


def key_of(output: int) -> str:
    """Return the key of an output's light."""
    return f"#{output}"


def take_targets(mixer: Mixer, changes: Changes, now: float) -> None:
    """Send outputs towards targets, in order."""
    numbers = [output for output, _ in changes]
    if _LEVEL in numbers:
        end = len(numbers) - numbers[::-1].index(_LEVEL)
        _take_shared_trajectory(mixer, changes[:end], now)
        changes = changes[end:]
    for together in _batches(changes):
        _take_together(mixer, together, now)
    for seed in {target.seed for _, target in changes if target.effect and target.length > 1}:
        _keep_in_step(mixer, seed)


def trajectories(mixer: Mixer, now: float, *, lasting_only: bool) -> Changes:
    """Return the targets with which another mixer carries on from here, flashes aside."""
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
    lights = mixer.by_key.items()
    return {key: one for key, one in lights if isinstance(one, _Output) and one.layout.seed == seed}


def _batches(changes: Changes) -> Iterable[dict[int, Target]]:
    """Cut changes where an output comes up again."""
    together: dict[int, Target] = {}
    for output, target in changes:
        if output in together:
            yield together
            together = {}
        together[output] = target
    if together:
        yield together


def _take_together(mixer: Mixer, targets: dict[int, Target], now: float) -> None:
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
    """Restore outputs and level directly, without the rules by which moves set a shared level."""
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


def _keep_in_step(mixer: Mixer, seed: int) -> None:
    """Give the outputs of a strip the start time of the one whose effect began first."""
    lights = _with_seed(mixer, seed)
    since = min((light.effect.since for light in lights.values() if light.effect), default=0)
    for key, light in lights.items():
        if light.effect:
            mixer.put(key, replace(light, effect=Effect(light.effect.name, since)))


def _trajectory(light: Light, now: float) -> list[Target]:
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
