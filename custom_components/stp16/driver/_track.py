"""The course of one output: where it is told to go, and where it is at any time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ._effects import EFFECTS, STRIP_EFFECTS
from .curves import light_of, lightness_of

FLASH_PERIOD_S = 1.0
# A longer fade is taken up again after a stop. A shorter one ends with it.
LASTING_S = 10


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


_DARK = Target()


class _Ramp(NamedTuple):
    """A value that moves evenly from one to another."""

    start: float
    end: float
    since: float = 0
    seconds: float = 0

    def left(self, now: float) -> float:
        return max(0, self.since + self.seconds - now) if self.seconds else 0

    def at(self, now: float) -> float:
        if left := self.left(now):
            return self.end + (self.start - self.end) * left / self.seconds
        return self.end

    def lasts(self, now: float) -> bool:
        return self.start != self.end and self.seconds > LASTING_S and self.left(now) > 0


@dataclass(slots=True)
class Track:
    """Lightness and gain each have a fade of their own, so either can change without the other."""

    # The least lightness of a lit output.
    floor: float
    effect_since: float = 0
    _target: Target = _DARK
    _level: _Ramp = _Ramp(0, 0)  # noqa: RUF009  # a tuple is immutable
    _gain: _Ramp = _Ramp(1, 1)  # noqa: RUF009
    # Whether the fade leads into the effect, as against running beneath it from the start.
    _blending: bool = False
    _flash: Target = _DARK
    _flash_since: float = 0
    # A target whose turn has not come.
    _waiting: Target | None = None
    _due: float = 0

    @property
    def final(self) -> tuple[float, float]:
        """The light and gain with every fade over and no effect."""
        return (self._waiting or self._target).light, self._gain.end

    @property
    def effect(self) -> str | None:
        """The running effect."""
        return self._target.effect

    def wait_s(self, now: float) -> float:
        """Return the time until its turn comes in a sweep."""
        return max(0, self._due - now) if self._waiting else 0

    def take(self, target: Target, now: float) -> None:
        """Set out for a target, from wherever the output is."""
        self._catch_up(now)
        if target.flashes:
            self._flash, self._flash_since = target, now
            return
        if not target.keep_level or target.light != self.final[0]:
            self._flash = _DARK
        self._take_gain(target, now)
        if target.delay_s > 0:
            due = now + target.delay_s
            # Where two sweeps to one brightness meet, the first to arrive counts.
            if self._waiting and target.light and self._waiting.light == target.light:
                due = min(due, self._due)
            self._waiting, self._due = target._replace(keep_level=False), due
        elif target.keep_level and self._waiting:
            self._waiting = self._waiting._replace(light=target.light, effect=target.effect)
            if target.light:
                self._take_level(target._replace(light=self._target.light), now)
        else:
            self._waiting = None
            self._take_level(target, now)

    def moves(self, now: float) -> bool:
        """Tell whether the light may yet change by itself."""
        flash_ends = self._flash_since + (self._flash.flashes - 0.5) * FLASH_PERIOD_S
        fades = self._level.left(now) or (self._level.end and self._gain.left(now))
        return bool(self._target.effect or self._waiting or fades or now < flash_ends)

    def at(self, now: float) -> tuple[float, float]:
        """Return the light and the gain."""
        self._catch_up(now)
        if self._flash.flashes:
            periods = (now - self._flash_since) / FLASH_PERIOD_S
            if periods < self._flash.flashes and periods % 1 < 0.5:
                return self._flash.light, self._flash.gain
        return self._light(now, self._effect_share(now)), self._gain.at(now)

    def lasts(self, now: float) -> bool:
        """Tell whether a fade is under way that outlasts a stop."""
        self._catch_up(now)
        if self._waiting and self._waiting.delay_s + self._waiting.fade_s > LASTING_S:
            return True
        return self._level.lasts(now) or (bool(self._level.end) and self._gain.lasts(now))

    def beneath(self, now: float) -> tuple[float, float]:
        """Return the light and the gain as they are without an effect or flash."""
        self._catch_up(now)
        return self._light(now), self._gain.at(now)

    def course(self, now: float) -> list[Target]:
        """Return the targets that put any track on this one's course, flashes aside."""
        self._catch_up(now)
        level, gain = self._level, self._gain
        still = self._target._replace(
            gain=gain.start if gain.left(now) else gain.end,
            fade_s=0,
            delay_s=0,
            origin=None,
            keep_level=False,
            keep_gain=False,
            joins=False,
        )
        course = [still]
        if level.left(now):
            origin = light_of(level.start)
            course = [
                still._replace(origin=origin, fade_s=level.seconds, delay_s=level.since - now)
            ]
        if gain.left(now):
            course.append(
                still._replace(
                    gain=gain.end, fade_s=gain.seconds, delay_s=gain.since - now, keep_level=True
                )
            )
        if self._waiting:
            course.append(
                self._waiting._replace(gain=gain.end, delay_s=self._due - now, keep_gain=True)
            )
        return course

    def _catch_up(self, now: float) -> None:
        if self._waiting and now >= self._due:
            target, self._waiting = self._waiting, None
            self._take_level(target, self._due)

    def _take_gain(self, target: Target, now: float) -> None:
        gain = self._gain
        # Darkness has no colour to fade from or to.
        if target.origin is not None or (target.light and not self._lightness(now)):
            self._gain = _Ramp(target.gain, target.gain)
        elif not target.light:
            return
        elif not target.keep_gain:
            since = now + min(target.delay_s, 0)
            self._gain = _Ramp(gain.at(now), target.gain, since, target.fade_s)
        elif target.gain != gain.end:
            self._gain = _Ramp(gain.at(now), target.gain, now, gain.left(now))

    def _take_level(self, target: Target, now: float) -> None:
        same_effect = target.effect == self._target.effect
        if target.keep_level and same_effect and target.light == self._target.light:
            self._target = target
            return
        left = self._level.left(now)
        carries_on = target.keep_level and left > 0
        blends = not same_effect or (self._blending and left > 0)
        if target.origin is not None:
            start, blends = lightness_of(target.origin), False
        elif blends and not carries_on:
            start = self._lightness(now, self._effect_share(now))
        else:
            start, blends = self._lightness(now), False
        end = lightness_of(target.light)
        if carries_on:
            self._level = _Ramp(start, end, now, left)
        else:
            seconds = target.fade_s if start or end else 0
            self._level = _Ramp(start, end, now + min(target.delay_s, 0), seconds)
        if not same_effect:
            self.effect_since = now
        self._target, self._blending = target, blends and start > 0

    def _effect_share(self, now: float) -> float:
        target = self._target
        if target.effect is None:
            return 1
        seconds = now - self.effect_since
        if target.effect in EFFECTS:
            return EFFECTS[target.effect](seconds, target.seed)
        return STRIP_EFFECTS[target.effect](seconds, target.place, target.length)

    def _light(self, now: float, effect_share: float = 1) -> float:
        lightness = self._lightness(now, effect_share)
        # The way there and back would not give a fully-on output exactly 1.
        return self._target.light if lightness == self._level.end else light_of(lightness)

    def _lightness(self, now: float, effect_share: float = 1) -> float:
        level = self._level
        end = level.end * effect_share
        if end and effect_share < 1:
            end = max(end, self.floor)
        start = level.start if self._blending else level.start * effect_share
        if not (left := level.left(now)) or not (start or end):
            return end
        start, end = max(start, self.floor), max(end, self.floor)
        return max(0, end + (start - end) * left / level.seconds)
