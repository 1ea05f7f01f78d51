"""Fades, effects and flashes: the light of every output as a function of time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import cos, floor, sin, tau
from typing import NamedTuple

from .curves import light_of, lightness_of

FLASH_PERIOD_S = 1.0
# That of the slowest effect.
LONGEST_PERIOD_S = 4


class Target(NamedTuple):
    """What one output is told to do."""

    # The share of full light. Fades and effects move this, evenly in lightness.
    light: float = 0
    # The output's part in its fixture's colour. A fade of `light` alone keeps the hue.
    gain: float = 1
    fade_s: float = 0
    effect: str | None = None
    # Outputs with one seed flicker as one candle.
    seed: int = 0
    # If not 0, show this light so many times and leave the output's course as it is.
    flashes: int = 0


Changes = Sequence[tuple[int, Target]]


def _noise(position: float) -> float:
    """Wander smoothly between 0 and 1."""
    whole = floor(position)
    before, after = (sin(point * 12.9898) * 43758.5453 % 1 for point in (whole, whole + 1))
    return before + (after - before) * (1 - cos((position - whole) * tau / 2)) / 2


def _candle(seconds: float, seed: int) -> float:
    draught = 0.3 * _noise(seconds * 2.3 + seed * 101) + 0.15 * _noise(seconds * 9.1 + seed * 37)
    return 1 - draught * min(seconds, 1)


# Each gives a share of the target's lightness, starting at 1, from the seconds since it began.
EFFECTS: dict[str, Callable[[float, int], float]] = {
    "breathe": lambda seconds, _: 0.55 + 0.45 * cos(seconds * tau / LONGEST_PERIOD_S),
    "blink": lambda seconds, _: seconds % 1 < 0.5,
    "strobe": lambda seconds, _: seconds % 0.125 < 0.04,
    "candle": _candle,
}
ON_OFF_EFFECTS = ("blink", "strobe")


@dataclass(slots=True)
class _Track:
    """The course of one output."""

    floor: float
    target: Target = Target()  # noqa: RUF009  # a tuple is immutable
    lightness: float = 0
    origin: tuple[float, float] = (0, 1)
    since: float = 0
    effect_since: float = 0
    flash: Target = Target()  # noqa: RUF009
    flash_since: float = 0

    def take(self, target: Target, now: float) -> None:
        if target.flashes:
            self.flash, self.flash_since = target, now
            return
        lightness, gain = self._at(now)
        # Darkness has no colour to fade from or to.
        self.origin = (lightness, gain if lightness else target.gain)
        if target.effect != self.target.effect:
            self.effect_since = now
        if not target.light:
            target = target._replace(gain=gain, fade_s=target.fade_s if lightness else 0)
        self.target = target
        self.lightness, self.since, self.flash = lightness_of(target.light), now, Target()

    def moves(self, now: float) -> bool:
        return (
            self.target.effect is not None
            or now < self.since + self.target.fade_s
            or now < self.flash_since + (self.flash.flashes - 0.5) * FLASH_PERIOD_S
        )

    def light(self, now: float) -> float:
        lightness, gain = self._at(now)
        return (self.target.light if lightness == self.lightness else light_of(lightness)) * gain

    def _at(self, now: float) -> tuple[float, float]:
        target = self.target
        if self.flash.flashes:
            periods = (now - self.flash_since) / FLASH_PERIOD_S
            if periods < self.flash.flashes and periods % 1 < 0.5:
                return lightness_of(self.flash.light), self.flash.gain
        end = self.lightness
        if target.effect and (
            end := end * EFFECTS[target.effect](now - self.effect_since, target.seed)
        ):
            end = max(end, self.floor)
        start, gain = self.origin
        if now >= self.since + target.fade_s or not (start or end):
            return end, target.gain
        progress = (now - self.since) / target.fade_s
        start, end = max(start, self.floor), max(end, self.floor)
        return start + (end - start) * progress, gain + (target.gain - gain) * progress


class Animator:
    """Moves every output on a course of its own."""

    def __init__(self, outputs: int, least_light: float = 0) -> None:
        """Start with every output dark."""
        self._tracks = [_Track(lightness_of(least_light)) for _ in range(outputs)]
        self._lights = [0.0] * outputs
        self._moving: set[int] = set()
        self._step = 0.0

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

    def lights(self, now: float) -> list[float]:
        """Return each output's share of full light."""
        for output in self._moving:
            self._lights[output] = self._tracks[output].light(now)
        self._moving = {output for output in self._moving if self._tracks[output].moves(now)}
        return self._lights

    def targets(self) -> list[float]:
        """Return the lights as they would be with every fade over and no effect."""
        return [track.target.light * track.target.gain for track in self._tracks]


class SharedAnimator(Animator):
    """Outputs only switch, and one common level fades.

    So the first output on fades in and the last ones off fade out.
    """

    def __init__(self, outputs: int, least_light: float = 0) -> None:
        """Start with every output dark."""
        super().__init__(outputs, least_light)
        self._level = _Track(lightness_of(least_light))
        self._fading_out: set[int] = set()
        self._level_moves = False

    @property
    def moving(self) -> set[int]:
        """The outputs whose light may differ from what `lights` last gave."""
        if not self._level_moves:
            return self._moving
        return self._moving | self._fading_out | self._lit(super().targets())

    def apply(self, changes: Changes, now: float) -> None:
        """Switch outputs, and send the level towards that of the last one switched on."""
        lit_before = self._lit(self.lights(now))
        on_before = lit_before | self._lit(super().targets())
        super().apply([(output, target._replace(fade_s=0)) for output, target in changes], now)
        stays_lit = any(super().targets())
        levels = [
            target
            for output, target in changes
            if not target.flashes and (target.light if stays_lit else output in on_before)
        ]
        if not levels:
            return
        last = levels[-1]
        self._fading_out = set() if stays_lit else lit_before
        if last.light != self._level.target.light or not last.fade_s:
            self._level.take(Target(last.light, fade_s=last.fade_s), now)
        self._level_moves = True

    def lights(self, now: float) -> list[float]:
        """Return each output's share of full light."""
        self._level_moves = self._level.moves(now)
        switched = super().lights(now)
        # With nothing on, a flash brings its own level.
        level = self._level.light(now) if self._level_moves or self._level.lightness else None
        return [
            (max(switched) if level is None else level)
            if light or (self._level_moves and output in self._fading_out)
            else 0
            for output, light in enumerate(switched)
        ]

    def targets(self) -> list[float]:
        """Return the lights as they would be with every fade over and no effect."""
        return [light and self._level.target.light for light in super().targets()]

    @staticmethod
    def _lit(lights: Iterable[float]) -> set[int]:
        return {output for output, light in enumerate(lights) if light}
