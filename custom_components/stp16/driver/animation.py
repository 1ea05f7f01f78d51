"""Fades, effects and flashes: the light of every output as a function of time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from ._effects import EFFECTS, LONGEST_PERIOD_S, ON_OFF_EFFECTS, ON_OFF_STRIP_EFFECTS, STRIP_EFFECTS
from ._track import FLASH_PERIOD_S, LASTING_S, Target, Track
from .curves import lightness_of

__all__ = [
    "EFFECTS",
    "FLASH_PERIOD_S",
    "LASTING_S",
    "LONGEST_PERIOD_S",
    "ON_OFF_EFFECTS",
    "ON_OFF_STRIP_EFFECTS",
    "STRIP_EFFECTS",
    "Animator",
    "Changes",
    "SharedAnimator",
    "Target",
]

Changes = Sequence[tuple[int, Target]]

# In the course of a shared chain, these stand for the common level, in place of an output,
# and for the target of an output that is off but still follows that level down.
_LEVEL = -1
_FADING_OUT = Target(origin=1)


class Animator:
    """Moves every output on a course of its own."""

    def __init__(self, outputs: int, least_light: float = 0) -> None:
        """Start with every output dark."""
        self._tracks = [Track(lightness_of(least_light)) for _ in range(outputs)]
        self._lights = [0.0] * outputs
        self._moving: set[int] = set()
        self._step = 0.0
        self._seeds = [0] * outputs
        self._outputs_by_seed = defaultdict(set, {0: set(range(outputs))})

    @property
    def moving(self) -> set[int]:
        """The outputs whose light may differ from what `lights` last gave."""
        return self._moving

    def tune(self, *, least_light: float, step: float) -> None:
        """Take the least light of a lit output, and the light of the hardware's smallest step."""
        self._step = step
        for track in self._tracks:
            track.floor = lightness_of(least_light)
        self._moving.update(range(len(self._tracks)))

    def apply(self, changes: Changes, now: float) -> None:
        """Send outputs towards new targets, from wherever they are now."""
        for output, target in changes:
            self._tracks[output].take(target, now)
            self._moving.add(output)
            if target.seed != self._seeds[output]:
                self._outputs_by_seed[self._seeds[output]].discard(output)
                self._outputs_by_seed[target.seed].add(output)
                self._seeds[output] = target.seed
        for seed in {target.seed for _, target in changes if target.effect and target.length > 1}:
            self._keep_in_step(seed)

    def lights(self, now: float) -> list[float]:
        """Return each output's share of full light."""

        def present(track: Track) -> tuple[float, float]:
            return track.at(now)

        for output in self._moving:
            self._lights[output] = self._mix(output, present)
        self._moving = {output for output in self._moving if self._tracks[output].moves(now)}
        return self._lights

    def targets(self) -> list[float]:
        """Return the lights as they would be with every fade over and no effect."""
        return self._mix_all(lambda track: track.final)

    def resting(self, now: float) -> list[float]:
        """Return the lights to leave standing at a stop: the targets, but for lasting fades."""
        beneath = self._mix_all(lambda track: track.beneath(now))
        lasting = self._lasting(now)
        return [
            beneath[output] if output in lasting else light
            for output, light in enumerate(self._mix_all(lambda track: track.final))
        ]

    def course(self, now: float, *, lasting_only: bool = False) -> Changes:
        """Return the changes with which another animator carries on from here."""
        outputs = sorted(self._lasting(now)) if lasting_only else range(len(self._tracks))
        return [(output, one) for output in outputs for one in self._tracks[output].course(now)]

    def _lasting(self, now: float) -> set[int]:
        """Return the outputs of the lights that are in a lasting fade or sweep."""
        tracks = zip(self._seeds, self._tracks, strict=True)
        seeds = {seed for seed, track in tracks if track.lasts(now)}
        return {output for output, seed in enumerate(self._seeds) if seed in seeds}

    def _keep_in_step(self, seed: int) -> None:
        """Have an output that comes late to a strip's effect fall in with the others."""
        tracks = [self._tracks[output] for output in self._outputs_by_seed[seed]]
        running = [track for track in tracks if track.effect]
        since = min((track.effect_since for track in running), default=0)
        for track in running:
            track.effect_since = since

    def _mix_all(self, read: Callable[[Track], tuple[float, float]]) -> list[float]:
        return [self._mix(output, read) for output in range(len(self._tracks))]

    def _mix(self, output: int, read: Callable[[Track], tuple[float, float]]) -> float:
        """Return an output's light, such that a dim colour keeps its hue.

        Whatever is lit gets at least one step from the planner. So the whole colour is raised
        until its strongest output has one, and those that would round to none are dropped.
        """
        light, gain = read(self._tracks[output])
        if gain == 1 or not 0 < light * gain < self._step:
            return light * gain
        siblings = (read(self._tracks[one]) for one in self._outputs_by_seed[self._seeds[output]])
        strongest = max(its_gain for its_light, its_gain in siblings if its_light)
        raised = max(light, self._step / strongest) * gain
        return raised if raised >= self._step / 2 else 0


class SharedAnimator(Animator):
    """Outputs only switch, and one common level fades.

    So the first output on fades in and the last ones off fade out.
    """

    def __init__(self, outputs: int, least_light: float = 0) -> None:
        """Start with every output dark."""
        super().__init__(outputs, least_light)
        self._level = Track(lightness_of(least_light))
        self._fading_out: set[int] = set()
        self._level_moves = False

    @property
    def moving(self) -> set[int]:
        """The outputs whose light may differ from what `lights` last gave."""
        if not self._level_moves:
            return self._moving
        return self._moving | self._fading_out | self._switched_on()

    def tune(self, *, least_light: float, step: float) -> None:
        """Take the least light of a lit output, and the light of the hardware's smallest step."""
        super().tune(least_light=least_light, step=step)
        self._level.floor = lightness_of(least_light)

    def apply(self, changes: Changes, now: float) -> None:
        """Switch outputs, and send the level towards that of the last one switched on."""
        if ends := [index + 1 for index, (output, _) in enumerate(changes) if output == _LEVEL]:
            self._take_course(changes[: ends[-1]], now)
            changes = changes[ends[-1] :]
        lit = _lit(self.lights(now))
        super().apply([(output, target._replace(fade_s=0)) for output, target in changes], now)
        commands = [(output, target) for output, target in changes if not target.flashes]
        if ons := [target for _, target in commands if target.light]:
            self._raise_level(ons, now)
        offs = [(output, target) for output, target in commands if not target.light]
        if offs and not self._switched_on():
            self._drop_level(offs, lit, now)

    def lights(self, now: float) -> list[float]:
        """Return each output's share of full light."""
        level, _ = self._level.at(now)
        self._level_moves = self._level.moves(now)
        switched = super().lights(now)
        if not (level or self._level_moves):
            level = max(switched)  # with nothing on, a flash brings its own level
        fading_out = self._fading_out if self._level_moves else ()
        return [level if on or output in fading_out else 0 for output, on in enumerate(switched)]

    def targets(self) -> list[float]:
        """Return the lights as they would be with every fade over and no effect."""
        return [on and self._level.final[0] for on in super().targets()]

    def resting(self, now: float) -> list[float]:
        """Return the lights to leave standing at a stop: the targets, but for lasting fades."""
        if not self._anything_lasts(now):
            return self.targets()
        level, _ = self._level.beneath(now)
        lit = _lit(self._mix_all(lambda track: track.beneath(now))) | self._fading_out
        return [level if output in lit else 0 for output in range(len(self._tracks))]

    def course(self, now: float, *, lasting_only: bool = False) -> Changes:
        """Return the changes with which another animator carries on from here."""
        if lasting_only and not self._anything_lasts(now):
            return []
        return [
            *super().course(now),
            *((output, _FADING_OUT) for output in sorted(self._fading_out)),
            *((_LEVEL, target) for target in self._level.course(now)),
        ]

    def _anything_lasts(self, now: float) -> bool:
        return any(track.lasts(now) for track in (self._level, *self._tracks))

    def _take_course(self, course: Changes, now: float) -> None:
        self._fading_out = {output for output, target in course if target == _FADING_OUT}
        self._level_moves = True
        for output, target in course:
            if output == _LEVEL:
                self._level.take(target, now)
            elif target != _FADING_OUT:
                super().apply([(output, target)], now)

    def _raise_level(self, ons: list[Target], now: float) -> None:
        """Follow the last target that sets the level. If none does, a running fade carries on."""
        setting = [target for target in ons if not (target.keep_level or target.joins)]
        last = (setting or ons)[-1]
        self._level.take(Target(last.light, fade_s=last.fade_s, keep_level=not setting), now)
        self._fading_out, self._level_moves = set(), True

    def _drop_level(self, offs: Changes, lit: set[int], now: float) -> None:
        """Let the last lit outputs fade out, or hold the level until a sweep has reached them."""
        fades = [
            target.fade_s for output, target in offs if output in lit and not target.keep_level
        ]
        if not fades and not self._level.final[0]:
            return  # it is on its way down already, and these were dark
        wait_s = max(track.wait_s(now) for track in self._tracks)
        fade_s = fades[-1] if fades and not wait_s else 0
        self._level.take(Target(fade_s=fade_s, delay_s=wait_s), now)
        self._fading_out, self._level_moves = lit if fade_s else set(), True

    def _switched_on(self) -> set[int]:
        return _lit(super().targets())


def _lit(lights: Iterable[float]) -> set[int]:
    return {output for output, light in enumerate(lights) if light}
