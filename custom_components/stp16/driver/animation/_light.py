"""One animated light, immutable: `take` applies a move, and `at` evaluates it at any time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple

from ..curves import light_of, lightness_of
from ._effects import EFFECTS, STRIP_EFFECTS
from ._moves import Flash, Layout, Move, Sweep

FLASH_PERIOD_S = 1.0
# A longer fade is taken up again after a stop. A shorter one ends with it.
LASTING_S = 10


class Ramp(NamedTuple):
    """A value on its way from one to another."""

    start: float
    end: float
    since: float = 0
    seconds: float = 0

    @property
    def until(self) -> float:
        """When it arrives."""
        return self.since + self.seconds if self.seconds else -inf

    def progress(self, time: float) -> float:
        """Return the share of the way that it has gone."""
        _, _, since, seconds = self
        if not seconds or time >= since + seconds:
            return 1
        return (time - since) / seconds if time > since else 0

    def at(self, time: float) -> float:
        """Return the value, moving evenly."""
        if not self.seconds:
            return self.end
        return self.end + (self.start - self.end) * (1 - self.progress(time))

    def light_at(self, time: float, floor: float) -> float:
        """Return the value as a light, moving evenly in lightness."""
        return _between(self.start, self.end, self.progress(time), floor)

    def aimed(self, present: float, end: float, now: float, seconds: float | None) -> Ramp:
        """Return the ramp to a new end. Without `seconds`, it arrives when this one would."""
        if seconds is None and end == self.end:
            return self
        if seconds is None:
            seconds = max(0, self.until - now)
        return Ramp(present, end, now, seconds) if seconds and present != end else Ramp(end, end)


class Effect(NamedTuple):
    """A running effect."""

    name: str
    since: float


class Turn(NamedTuple):
    """An output's part in a sweep. It goes on as before, and then fades over to the light."""

    before: Ramp
    effect: Effect | None
    since: float
    seconds: float

    @property
    def until(self) -> float:
        """When it has arrived."""
        return self.since + self.seconds

    def progress(self, time: float) -> float:
        """Return the share of its fade that is over, once that has begun."""
        return 1 if time >= self.until else (time - self.since) / self.seconds


@dataclass(frozen=True, slots=True)
class Light:
    """Each property is animated on its own, so that a change of one leaves the others alone."""

    layout: Layout
    # These three have one entry for each output. The levels all have the same end.
    level: Sequence[Ramp]
    colour: Sequence[Ramp]
    sweep: Sequence[Turn] = ()
    fill: Ramp = Ramp(1, 1)  # noqa: RUF009  # a tuple is immutable
    effect: Effect | None = None
    # Left out of comparisons, since a flash is not stored.
    flash: Flash | None = field(default=None, compare=False)
    flash_since: float = field(default=0, compare=False)

    @classmethod
    def dark(cls, layout: Layout) -> Light:
        """Return a light that is off."""
        count = len(layout.outputs)
        return cls(layout, [Ramp(0, 0)] * count, [Ramp(1, 1)] * count)

    @property
    def aim(self) -> float:
        """The light that it is heading for."""
        return self.level[0].end

    @property
    def level_until(self) -> float:
        """When the fade of its level ends on every output."""
        return max([ramp.until for ramp in self.level] + [turn.until for turn in self.sweep])

    @property
    def moves_until(self) -> float:
        """When its light last changes by itself."""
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
        """When it has gone dark for good, flashes aside."""
        by_level = inf if self.aim else self.level_until
        return by_level if self.fill.end else min(by_level, self.fill.until)

    def sweeps(self, now: float) -> bool:
        """Tell whether a sweep is under way."""
        return any(now < turn.until for turn in self.sweep)

    def is_in_long_turns(self) -> bool:
        """Tell whether the turns are long enough to count as one fade, as in a sunrise."""
        starts = [turn.since for turn in self.sweep]
        return max(turn.seconds for turn in self.sweep) > max(max(starts) - min(starts), LASTING_S)

    def lasts(self, now: float) -> bool:
        """Tell whether a fade or sweep is under way that outlasts a stop."""
        ramps = (*self.level, self.fill, *self.colour) if self.aim else self.level
        if any(ramp.seconds > LASTING_S and now < ramp.until for ramp in ramps):
            return True
        if not self.sweeps(now):
            return False
        first = min(now, *(turn.since for turn in self.sweep))
        return max(turn.until for turn in self.sweep) - first > LASTING_S

    def level_in_long_fade(self, now: float, floor: float) -> float | None:
        """Return the brightest output's level, effects aside, if the level is in a long fade."""
        fades = any(ramp.seconds > LASTING_S and now < ramp.until for ramp in self.level)
        if not fades and not (self.sweeps(now) and self.is_in_long_turns()):
            return None
        return max(level for level, _ in self.with_effects(lambda _: None).at(now, floor))

    def at(self, time: float, floor: float) -> list[tuple[float, float]]:
        """Return each output's level, and its share of that by colour and fill."""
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
        """Return the light that starts a move from what this one shows now."""
        light = self if move.layout == self.layout else self._reshaped(move.layout)
        effect = light.effect
        if move.effect != (effect.name if effect else None):
            effect = Effect(move.effect, now) if move.effect else None
        level, sweep = light._aimed_level(move, effect, now, floor)  # noqa: SLF001
        colour, fill = light._aimed_mix(move, now, floor)  # noqa: SLF001
        flash, flash_since = light.flash, light.flash_since
        if move.flash:
            flash, flash_since = move.flash, now
        elif move.level_s is not None or move.light != light.aim:
            flash = None
        return type(self)(move.layout, level, colour, sweep, fill, effect, flash, flash_since)

    def arrived(self) -> Light:
        """Return the light with every fade and sweep finished."""
        return type(self)(
            self.layout,
            [Ramp(self.aim, self.aim)] * len(self.level),
            [Ramp(ramp.end, ramp.end) for ramp in self.colour],
            fill=Ramp(self.fill.end, self.fill.end),
            effect=self.effect,
        )

    def with_effects(self, change: Callable[[Effect], Effect | None]) -> Light:
        """Return the light without its flash, and with its effects changed or dropped."""
        sweep = [turn._replace(effect=turn.effect and change(turn.effect)) for turn in self.sweep]
        return replace(self, sweep=sweep, effect=self.effect and change(self.effect), flash=None)

    def later(self, seconds: float) -> Light:
        """Return the light with all its times shifted by `seconds`, and no flash."""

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
        """Return an output's level, with the effect and the sweep."""
        level = self.level[place].light_at(time, floor)
        if self.effect:
            level = _dimmed(level, self._share(self.effect, place, time, filled), floor)
        if not self.sweep or time >= (turn := self.sweep[place]).until:
            return level
        until_turn = min(time, turn.since)
        before = turn.before.light_at(until_turn, floor)
        if turn.effect:
            before = _dimmed(before, self._share(turn.effect, place, until_turn, filled), floor)
        return before if time < turn.since else _between(before, level, turn.progress(time), floor)

    def _share(self, effect: Effect, place: int, time: float, filled: list[float]) -> float:
        """Return the share of its lightness that an effect leaves an output."""
        seconds = max(0, time - effect.since)
        if effect.name in EFFECTS:
            return EFFECTS[effect.name](seconds, self.layout.seed)
        return STRIP_EFFECTS[effect.name](seconds, place, _span(filled))

    def _reshaped(self, layout: Layout) -> Light:
        """Return the light on other outputs. An added output copies the last of the old ones."""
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

    def _aimed_level(
        self, move: Move, effect: Effect | None, now: float, floor: float
    ) -> tuple[Sequence[Ramp], Sequence[Turn]]:
        """Return the levels and the sweep after a move."""
        still = Ramp(move.light, move.light)
        if move.sweep:
            return [still] * len(self.level), self._turns(move, move.sweep, now, floor)
        if self.sweeps(now):
            if move.switches:
                return self._takeover(move, move.level_s or 0, now, floor)
            if move.level_s is not None and self.is_in_long_turns():
                return [still] * len(self.level), self._hurried(move.level_s, now, floor)
        elif effect != self.effect and move.level_s is not None:
            return self._takeover(move, move.level_s, now, floor)
        elif effect != self.effect and now >= self.level_until:
            return self._takeover(move, move.effect_s, now, floor)
        level = [
            ramp.aimed(ramp.light_at(now, floor), move.light, now, move.level_s)
            for ramp in self.level
        ]
        return level, self.sweep if self.sweeps(now) else ()

    def _held(self, now: float, floor: float) -> list[Ramp]:
        """Return what each output shows, standing still."""
        filled = self.layout.shares(self.fill.at(now))
        levels = (self._level(place, now, floor, filled) for place in range(len(filled)))
        return [Ramp(level, level) for level in levels]

    def _takeover(
        self, move: Move, seconds: float, now: float, floor: float
    ) -> tuple[Sequence[Ramp], Sequence[Turn]]:
        """Return the levels and the sweep of a fade that starts at what each output shows."""
        held = self._held(now, floor)
        if move.effect and seconds and any(ramp.end for ramp in held):
            # All take their turns at once, and so blend into the effect.
            still = Ramp(move.light, move.light)
            return [still] * len(held), [Turn(ramp, None, now, seconds) for ramp in held]
        return [ramp.aimed(ramp.end, move.light, now, seconds) for ramp in held], ()

    def _hurried(self, seconds: float, now: float, floor: float) -> list[Turn]:
        """Return the same turns with another fade. Those that have begun start it now."""
        return [
            turn._replace(seconds=seconds) if now < turn.since else Turn(held, None, now, seconds)
            for turn, held in zip(self.sweep, self._held(now, floor), strict=True)
        ]

    def _turns(self, move: Move, sweep: Sweep, now: float, floor: float) -> list[Turn]:
        """Return each output's turn in a new sweep."""
        if not move.light and now >= self.shows_until:
            return []
        shown = _span(self.layout.shares(self.fill.at(now)))
        count = _span(self.layout.shares(move.fill)) if move.light else shown
        interval_s, fade_s = sweep.pace(count)
        turns = []
        for place, held in enumerate(self._held(now, floor)):
            order = min(place, count - 1)
            if sweep.from_last:
                order = count - 1 - order
            since = now + sweep.delay_s + order * interval_s
            turn = Turn(self.level[place], self.effect, since, fade_s)
            if place >= shown:  # a new fill may uncover it before its turn
                turn = turn._replace(before=Ramp(0, 0))
            elif self.sweep and now < self.sweep[place].until:
                turn = self._second_turn(self.sweep[place], turn, held, move.light, now)
            turns.append(turn)
        return turns

    def _second_turn(self, old: Turn, new: Turn, held: Ramp, light: float, now: float) -> Turn:
        """Return the turn of an output with which an earlier sweep has not finished."""
        # Two sweeps on, or two off, meet: whichever arrives first counts.
        old_counts = bool(light) == bool(self.aim) and old.until < new.until
        if now < old.since:
            return old if old_counts else new._replace(before=old.before, effect=old.effect)
        if old_counts:
            return old if light == self.aim else Turn(held, None, now, old.seconds)
        return new._replace(before=held, effect=None)

    def _aimed_mix(self, move: Move, now: float, floor: float) -> tuple[Sequence[Ramp], Ramp]:
        """Return the colour and the fill after a move. To and from off, they do not fade."""
        if not move.light:
            return self.colour, self.fill
        ends = move.colour or [1.0] * len(self.colour)
        if not any(ramp.light_at(now, floor) for ramp in self.level) and not self.sweeps(now):
            return [Ramp(end, end) for end in ends], Ramp(move.fill, move.fill)
        colour = [
            ramp.aimed(ramp.at(now), end, now, move.colour_s)
            for ramp, end in zip(self.colour, ends, strict=True)
        ]
        return colour, self.fill.aimed(self.fill.at(now), move.fill, now, move.fill_s)


def _span(filled: list[float]) -> int:
    """Return the number of filled outputs, over which effects and sweeps run."""
    return max(1, len(filled) - filled.count(0))


def _dimmed(light: float, share: float, floor: float) -> float:
    """Return a light at a share of its lightness."""
    if not light or share in (0, 1):
        return light * share
    return max(light_of(lightness_of(light) * share), floor)


def _between(start: float, end: float, progress: float, floor: float) -> float:
    """Return a light on its way, which is never lit below the floor."""
    if progress == 0 and start >= floor:
        return start
    if progress >= 1 or start == end:
        return end
    low, high = lightness_of(max(start, floor)), lightness_of(max(end, floor))
    return light_of(low + (high - low) * progress)
