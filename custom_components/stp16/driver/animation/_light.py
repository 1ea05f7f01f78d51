"""One animated light.

A `Light` is an immutable value that describes what its outputs show at every time from now on.
`at(time)` calculates the outputs and changes nothing, so a caller may ask about the future.
`take(move)` returns a new light, which starts from what the old light shows and then follows the
move.

An output's intensity is a fraction of its full light output, from 0 to 1. It is the product of
three properties, which fade independently of each other:

- The level is the light's overall intensity. An effect can dim it.
- The colour is a factor for each output, such as the red, green and blue of an RGB light.
- The fill is the fraction of a strip that is lit, as in a bar graph.

Each fade is a `Ramp`. A *sweep* is a change that runs along a strip, so that the outputs change one
after the other. Each output has its `Turn` in the sweep. The output continues as before until its
`Turn` starts, and then fades to the light's new level. A flash briefly hides all of this.

Throughout this module, `floor` is the lowest intensity that a lit output may have, and `place` is
the index of an output within the light. The level fades evenly in lightness, which is the
brightness as the eye sees it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple

from ..curves import light_of, lightness_of
from ._effects import EFFECTS, STRIP_EFFECTS
from ._moves import Flash, Layout, Move, Sweep

FLASH_PERIOD_S = 1.0
# A fade that is longer than this is a long fade, which continues after a restart. A shorter fade
# jumps to its end when the chain stops.
LASTING_S = 10


class Ramp(NamedTuple):
    """A fade of one value from `start` to `end`. With 0 `seconds`, it is a constant value."""

    start: float
    end: float
    # The time at which the fade starts.
    since: float = 0
    seconds: float = 0

    @property
    def until(self) -> float:
        """The time at which the fade ends."""
        return self.since + self.seconds if self.seconds else -inf

    def progress(self, time: float) -> float:
        """Return how much of the fade is done, from 0 to 1."""
        _, _, since, seconds = self
        if not seconds or time >= since + seconds:
            return 1
        return (time - since) / seconds if time > since else 0

    def at(self, time: float) -> float:
        """Return the value at a time, for a linear fade."""
        if not self.seconds:
            return self.end
        return self.end + (self.start - self.end) * (1 - self.progress(time))

    def light_at(self, time: float, floor: float) -> float:
        """Return the value at a time, for an intensity that fades evenly in lightness."""
        return _between(self.start, self.end, self.progress(time), floor)

    def redirected(self, present: float, end: float, now: float, seconds: float | None) -> Ramp:
        """Return a fade from `present` to a new end.

        If `seconds` is None, the new fade ends at the same time as this fade.
        """
        if seconds is None and end == self.end:
            return self
        if seconds is None:
            seconds = max(0, self.until - now)
        return Ramp(present, end, now, seconds) if seconds and present != end else Ramp(end, end)


class Effect(NamedTuple):
    """A running effect, and the time at which it began."""

    name: str
    since: float


class Turn(NamedTuple):
    """One output's part in a sweep.

    Until the time `since`, the output keeps its old fade (`before`) and its old `effect`. Then it
    cross-fades to the light's level, which takes `seconds`.
    """

    before: Ramp
    effect: Effect | None
    since: float
    seconds: float

    @property
    def until(self) -> float:
        """The time at which the cross-fade ends."""
        return self.since + self.seconds

    def progress(self, time: float) -> float:
        """Return how much of the cross-fade is done, from 0 to 1. It must have started."""
        return 1 if time >= self.until else (time - self.since) / self.seconds


@dataclass(frozen=True, slots=True)
class Light:
    """The animation of one light: its level, colour, fill, sweep, effect and flash."""

    layout: Layout
    # `level`, `colour` and `sweep` have one item for each output, but `sweep` is empty if there is
    # no sweep. All ramps in `level` have the same end.
    level: Sequence[Ramp]
    colour: Sequence[Ramp]
    sweep: Sequence[Turn] = ()
    fill: Ramp = Ramp(1, 1)  # noqa: RUF009  # a tuple is immutable
    effect: Effect | None = None
    # Comparisons ignore the flash, because a flash is never stored.
    flash: Flash | None = field(default=None, compare=False)
    flash_since: float = field(default=0, compare=False)

    @classmethod
    def dark(cls, layout: Layout) -> Light:
        """Return a light that is off."""
        count = len(layout.outputs)
        return cls(layout, [Ramp(0, 0)] * count, [Ramp(1, 1)] * count)

    @property
    def aim(self) -> float:
        """The level that the light has when its fade is over. It is 0 if the light is off."""
        return self.level[0].end

    @property
    def level_until(self) -> float:
        """The time at which the level has finished fading on every output."""
        return max([ramp.until for ramp in self.level] + [turn.until for turn in self.sweep])

    @property
    def moves_until(self) -> float:
        """The time after which the outputs no longer change. Infinite while an effect runs."""
        if self.effect:
            return inf
        ends = [self.level_until]
        if self.aim:
            ends += [ramp.until for ramp in (self.fill, *self.colour)]
        if self.flash:
            ends.append(self.flash_since + (self.flash.times - 0.5) * FLASH_PERIOD_S)
        return max(ends)

    @property
    def shows_until(self) -> float:
        """The time after which the light is dark, apart from flashes. Infinite if it stays on."""
        by_level = inf if self.aim else self.level_until
        return by_level if self.fill.end else min(by_level, self.fill.until)

    def sweeps(self, now: float) -> bool:
        """Return whether a sweep is running."""
        return any(now < turn.until for turn in self.sweep)

    def is_in_long_turns(self) -> bool:
        """Return whether the turns are so long that they look like one fade, as in a sunrise.

        For that, each output must have a long fade, and the last output must start before the first
        output has finished.
        """
        starts = [turn.since for turn in self.sweep]
        return max(turn.seconds for turn in self.sweep) > max(max(starts) - min(starts), LASTING_S)

    def lasts(self, now: float) -> bool:
        """Return whether a long fade or a long sweep is running, which a restart must continue."""
        ramps = (*self.level, self.fill, *self.colour) if self.aim else self.level
        if any(ramp.seconds > LASTING_S and now < ramp.until for ramp in ramps):
            return True
        if not self.sweeps(now):
            return False
        first = min(now, *(turn.since for turn in self.sweep))
        return max(turn.until for turn in self.sweep) - first > LASTING_S

    def level_in_long_fade(self, now: float, floor: float) -> float | None:
        """Return the brightest output's level during a long fade, or else None. Ignore effects."""
        fades = any(ramp.seconds > LASTING_S and now < ramp.until for ramp in self.level)
        if not fades and not (self.sweeps(now) and self.is_in_long_turns()):
            return None
        return max(level for level, _ in self.with_effects(lambda _: None).at(now, floor))

    def at(self, time: float, floor: float) -> list[tuple[float, float]]:
        """Return two values for each output: its level, and the factor from its colour and fill."""
        if flash := self.flash:
            periods = (time - self.flash_since) / FLASH_PERIOD_S
            if periods < flash.times and periods % 1 < 0.5:
                return [(flash.light, share) for share in flash.shares]
        pairs = []
        filled = self.layout.shares(self.fill.at(time))
        for place, part in enumerate(filled):
            level = self._level(place, time, floor, filled)
            pairs.append((level, self.colour[place].at(time) * part))
        return pairs

    def take(self, move: Move, now: float, floor: float) -> Light:
        """Return a new light that starts from what this light shows now, and follows a move."""
        light = self if move.layout == self.layout else self._with_layout(move.layout)
        effect = light.effect
        if move.effect != (effect.name if effect else None):
            effect = Effect(move.effect, now) if move.effect else None
        level, sweep = light._level_after(move, effect, now, floor)  # noqa: SLF001
        colour, fill = light._colour_and_fill_after(move, now, floor)  # noqa: SLF001
        flash, flash_since = light.flash, light.flash_since
        if move.flash:
            flash, flash_since = move.flash, now
        elif move.level_s is not None or move.light != light.aim:
            flash = None
        return type(self)(move.layout, level, colour, sweep, fill, effect, flash, flash_since)

    def arrived(self) -> Light:
        """Return a copy in which every fade and sweep has finished."""
        return type(self)(
            self.layout,
            [Ramp(self.aim, self.aim)] * len(self.level),
            [Ramp(ramp.end, ramp.end) for ramp in self.colour],
            fill=Ramp(self.fill.end, self.fill.end),
            effect=self.effect,
        )

    def with_effects(self, change: Callable[[Effect], Effect | None]) -> Light:
        """Return a copy without the flash, with each effect replaced or removed by `change`."""
        sweep = [turn._replace(effect=turn.effect and change(turn.effect)) for turn in self.sweep]
        return replace(self, sweep=sweep, effect=self.effect and change(self.effect), flash=None)

    def later(self, seconds: float) -> Light:
        """Return a copy without the flash, in which everything happens `seconds` later."""

        def moved(ramp: Ramp) -> Ramp:
            return ramp._replace(since=ramp.since + seconds) if ramp.seconds else ramp

        light = self.with_effects(lambda effect: Effect(effect.name, effect.since + seconds))
        return replace(
            light,
            level=list(map(moved, self.level)),
            colour=list(map(moved, self.colour)),
            fill=moved(self.fill),
            sweep=[
                turn._replace(before=moved(turn.before), since=turn.since + seconds)
                for turn in light.sweep
            ],
        )

    def _level(self, place: int, time: float, floor: float, filled: list[float]) -> float:
        """Return an output's level, after applying the effect and the sweep."""
        level = self.level[place].light_at(time, floor)
        if self.effect:
            level = _dimmed(level, self._effect_factor(self.effect, place, time, filled), floor)
        if not self.sweep or time >= (turn := self.sweep[place]).until:
            return level
        until_turn = min(time, turn.since)
        before = turn.before.light_at(until_turn, floor)
        if turn.effect:
            before = _dimmed(
                before, self._effect_factor(turn.effect, place, until_turn, filled), floor
            )
        return before if time < turn.since else _between(before, level, turn.progress(time), floor)

    def _effect_factor(self, effect: Effect, place: int, time: float, filled: list[float]) -> float:
        """Return the factor by which an effect multiplies an output's lightness."""
        seconds = max(0, time - effect.since)
        if effect.name in EFFECTS:
            return EFFECTS[effect.name](seconds, self.layout.seed)
        return STRIP_EFFECTS[effect.name](seconds, place, _count_filled(filled))

    def _with_layout(self, layout: Layout) -> Light:
        """Return a copy with a new layout. An added output copies the last of the old outputs."""
        places = {output: place for place, output in enumerate(self.layout.outputs)}
        old = [places.get(output, -1) for output in layout.outputs]
        return replace(
            self,
            layout=layout,
            level=[self.level[place] for place in old],
            colour=[self.colour[place] for place in old],
            sweep=[self.sweep[place] for place in old if self.sweep],
            flash=self.flash if len(old) == len(places) else None,
        )

    def _level_after(
        self, move: Move, effect: Effect | None, now: float, floor: float
    ) -> tuple[Sequence[Ramp], Sequence[Turn]]:
        """Return the new `level` and `sweep` for a move. `effect` is the effect after the move."""
        still = Ramp(move.light, move.light)
        if move.sweep:
            return [still] * len(self.level), self._new_turns(move, move.sweep, now, floor)
        if self.sweeps(now):
            if move.switches:
                return self._fade_from_present(move, move.level_s or 0, now, floor)
            if move.level_s is not None and self.is_in_long_turns():
                return [still] * len(self.level), self._retimed_turns(move.level_s, now, floor)
        # A change of effect cross-fades from what the outputs show, so that they do not jump.
        elif effect != self.effect and move.level_s is not None:
            return self._fade_from_present(move, move.level_s, now, floor)
        elif effect != self.effect and now >= self.level_until:
            return self._fade_from_present(move, move.effect_s, now, floor)
        level = [
            ramp.redirected(ramp.light_at(now, floor), move.light, now, move.level_s)
            for ramp in self.level
        ]
        return level, self.sweep if self.sweeps(now) else ()

    def _present_levels(self, now: float, floor: float) -> list[Ramp]:
        """Return the level that each output shows now, as a constant ramp."""
        filled = self.layout.shares(self.fill.at(now))
        levels = (self._level(place, now, floor, filled) for place in range(len(filled)))
        return [Ramp(level, level) for level in levels]

    def _fade_from_present(
        self, move: Move, seconds: float, now: float, floor: float
    ) -> tuple[Sequence[Ramp], Sequence[Turn]]:
        """Return the `level` and `sweep` for a fade that starts from what each output shows."""
        held = self._present_levels(now, floor)
        if move.effect and seconds and any(ramp.end for ramp in held):
            # Cross-fade into the effect, with a sweep in which all turns start at once.
            still = Ramp(move.light, move.light)
            return [still] * len(held), [Turn(ramp, None, now, seconds) for ramp in held]
        return [ramp.redirected(ramp.end, move.light, now, seconds) for ramp in held], ()

    def _retimed_turns(self, seconds: float, now: float, floor: float) -> list[Turn]:
        """Return the sweep's turns with a new fade time. Turns that have begun restart now."""
        return [
            turn._replace(seconds=seconds) if now < turn.since else Turn(held, None, now, seconds)
            for turn, held in zip(self.sweep, self._present_levels(now, floor), strict=True)
        ]

    def _new_turns(self, move: Move, sweep: Sweep, now: float, floor: float) -> list[Turn]:
        """Return each output's turn in a new sweep."""
        if not move.light and now >= self.shows_until:
            return []
        shown = _count_filled(self.layout.shares(self.fill.at(now)))
        count = _count_filled(self.layout.shares(move.fill)) if move.light else shown
        interval_s, fade_s = sweep.pace(count)
        turns = []
        for place, held in enumerate(self._present_levels(now, floor)):
            order = min(place, count - 1)
            if sweep.from_last:
                order = count - 1 - order
            since = now + sweep.delay_s + order * interval_s
            turn = Turn(self.level[place], self.effect, since, fade_s)
            # If the output is in the unlit part of the strip, keep it dark until its turn starts.
            if place >= shown:
                turn = turn._replace(before=Ramp(0, 0))
            elif self.sweep and now < self.sweep[place].until:
                turn = self._merged_turn(self.sweep[place], turn, held, move.light, now)
            turns.append(turn)
        return turns

    def _merged_turn(self, old: Turn, new: Turn, held: Ramp, light: float, now: float) -> Turn:
        """Return the turn for an output that has not yet finished its turn in an earlier sweep."""
        # If both sweeps turn the light on, or both turn it off, the turn that ends first wins.
        old_wins = bool(light) == bool(self.aim) and old.until < new.until
        if now < old.since:
            return old if old_wins else new._replace(before=old.before, effect=old.effect)
        if old_wins:
            return old if light == self.aim else Turn(held, None, now, old.seconds)
        return new._replace(before=held, effect=None)

    def _colour_and_fill_after(
        self, move: Move, now: float, floor: float
    ) -> tuple[Sequence[Ramp], Ramp]:
        """Return the new `colour` and `fill` for a move.

        When the light turns on or off, only the level fades. The colour and the fill do not.
        """
        if not move.light:
            return self.colour, self.fill
        ends = move.colour or [1.0] * len(self.colour)
        if not any(ramp.light_at(now, floor) for ramp in self.level) and not self.sweeps(now):
            return [Ramp(end, end) for end in ends], Ramp(move.fill, move.fill)
        colour = [
            ramp.redirected(ramp.at(now), end, now, move.colour_s)
            for ramp, end in zip(self.colour, ends, strict=True)
        ]
        return colour, self.fill.redirected(self.fill.at(now), move.fill, now, move.fill_s)


def _count_filled(filled: list[float]) -> int:
    """Return the number of filled outputs. Effects and sweeps run over these outputs only."""
    return max(1, len(filled) - filled.count(0))


def _dimmed(light: float, share: float, floor: float) -> float:
    """Return an intensity after its lightness has been multiplied by `share`."""
    if not light or share in (0, 1):
        return light * share
    return max(light_of(lightness_of(light) * share), floor)


def _between(start: float, end: float, progress: float, floor: float) -> float:
    """Return the intensity at some point of a fade. During the fade it is at least `floor`."""
    if progress == 0 and start >= floor:
        return start
    if progress >= 1 or start == end:
        return end
    low, high = lightness_of(max(start, floor)), lightness_of(max(end, floor))
    return light_of(low + (high - low) * progress)
