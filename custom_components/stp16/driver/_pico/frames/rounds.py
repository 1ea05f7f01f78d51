"""The frame of per-output dimming: up to 16 rounds, each of which shows the planes in turn.

A *unit* is the shortest flash, which is one brightness level. A code is a number of units in every
round, plus a remainder. The units of a round are shown by binary planes. The heavy planes are lit
twice, half a round apart. The remainder has binary planes of its own, whose single units take turns
in a slot at the end of the rounds:

    round 0   light planes  heavy planes  light planes  heavy planes  remainder's plane 3
    round 1   light planes  heavy planes  light planes  heavy planes  remainder's plane 2
    round 2   light planes  heavy planes  light planes  heavy planes  remainder's plane 3 ...

If a pulse lasts longer than a shift, the next plane is shifted during that pulse. A shorter pulse
is a `flash` record, unless the outputs need a longer dark gap than that record leaves.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from ...waveform import OE
from . import records
from .cycles import FRAME_NS, PioCycles, whole_frame
from .schedules import Piece

# Half a round then repeats at just over 3 kHz, where IEEE 1789 expects no effect at all.
_MOST_ROUNDS = 16
_MOST_UNITS = 4095
# The light of brightness 32. The refresh rate is that of this light and all above it.
_DIM_LIGHT = 0.0148
# Lighting a plane twice costs peak light. As many planes are lit twice as still leave a good peak.
# Planes below the dim light are lit twice only if the loss is small. If no plane can be lit twice,
# the round is made longer until it has the least peak.
_GOOD_PEAK, _SMALL_LOSS, _LEAST_PEAK = 0.73, 0.015, 0.62


class _Pulse(NamedTuple):
    plane: int
    # With OE low.
    cycles: int


@dataclass(frozen=True)
class Rounds:
    """One layout of a frame. The remainder's planes come first in a picture."""

    timing: PioCycles
    # The cycles of light in a unit, and the units in a round.
    step: int
    units: int
    # The least weight of a plane that is lit twice.
    twice_from: int

    @cached_property
    def count(self) -> int:
        """The rounds in a frame."""
        fitting = self.timing.cycles(FRAME_NS) // self.length
        return min(max(fitting, 1), _MOST_ROUNDS)

    @property
    def steps(self) -> int:
        """The code of full light."""
        return (self.units + 1) * self.count - 1

    @property
    def peak(self) -> float:
        """The share of the time for which a full output is lit."""
        return self.steps * self.step / self._frame_cycles

    @property
    def refresh_hz(self) -> float:
        """How often an output is lit, from the dim light up."""
        return self.timing.hertz(self._frame_cycles / self.count / (2 if self.is_fast else 1))

    @property
    def planes(self) -> int:
        """The planes in a picture."""
        return self._first_plane + self.units.bit_length()

    def masks(self, codes: Sequence[int]) -> list[int]:
        """Return for each code the planes that light it, as bits."""
        count, first = self.count, self._first_plane
        whole, rest = _masks(self.units), _masks(count - 1)
        return [whole[code // count] << first | rest[code % count] for code in codes]

    def frame(self) -> Iterator[Piece]:
        """Yield the frame. It begins and ends dark, so two pictures never mix."""
        turns = sorted(
            ((turn + 0.5) / weight, plane)
            for plane, weight in enumerate(_weights(self.count - 1))
            for turn in range(weight)
        )
        for _, plane in turns:
            pulses = [*self._pulses(self._first_plane), self._pulse(plane, self.step)]
            yield from self._records(pulses)
            yield records.wait(OE, self.length - self._duration(pulses))
        pulses = self._pulses(self._first_plane)
        yield from self._records(pulses)
        used = len(turns) * self.length + self._duration(pulses)
        yield records.wait(OE, self._frame_cycles - used)

    @property
    def _first_plane(self) -> int:
        return (self.count - 1).bit_length()

    @property
    def is_fast(self) -> bool:
        """Whether the dim light is lit twice in a round."""
        return self.twice_from <= _DIM_LIGHT * self.units

    @property
    def _long_pulse(self) -> int:
        """The shortest pulse in which the next plane can be shifted."""
        return self.timing.shift + records.SHORTEST_WAIT

    @property
    def _frame_cycles(self) -> int:
        return whole_frame(self.count * self.length)

    @cached_property
    def length(self) -> int:
        """The cycles of a round.

        An odd number makes each pulse meet every phase of the PIO's fractional divider, whose
        errors would otherwise add up to several brightness levels.
        """
        pulses = [*self._pulses(), self._pulse(0, self.step)]
        return (self._duration(pulses) + records.SHORTEST_WAIT) | 1

    def filled(self, length: int) -> Rounds:
        """Return the layout with as many units as fit in a round of this length, or with one."""
        fitting = bisect(
            range(1, _MOST_UNITS + 1), length, key=lambda units: replace(self, units=units).length
        )
        return replace(self, units=max(fitting, 1))

    def longer(self) -> Rounds:
        """Return the layout with a little more light in a round."""
        light = (self.units + self.units // 64 + 1) * self.step
        step = self.step + (self.units == _MOST_UNITS)
        return replace(self, step=step, units=min(light // step, _MOST_UNITS))

    def _pulse(self, plane: int, light: int) -> _Pulse:
        return _Pulse(plane, light - self.timing.afterglow)

    def _pulses(self, first_plane: int = 0) -> list[_Pulse]:
        """Return the pulses of a round, without its slot."""
        long = self._long_pulse + self.timing.afterglow
        once, early, late = [], [], []
        for plane, weight in enumerate(_weights(self.units), first_plane):
            light = weight * self.step
            if weight < self.twice_from:
                once.append(self._pulse(plane, light))
            else:
                # Halves that are a little too short to shift in are better made unequal.
                longest = min(light * 2 // 3, light - self.step)
                part = long if light // 2 < long <= longest else light // 2
                early.append(self._pulse(plane, part))
                late.append(self._pulse(plane, light - part))
        return [*once[1::2], *early, *once[::2], *late]

    def _lit_waits(self, pulses: list[_Pulse]) -> list[int | None]:
        """Return how long each pulse lasts before the next shift, or None if it is too short."""
        shift = self.timing.shift
        is_long = [pulse.cycles >= self._long_pulse for pulse in pulses]
        lead = 0 if self.timing.gap else records.FLASH_LEAD
        in_its_light = [shift if long else shift - lead for long in is_long[1:]]
        return [
            pulse.cycles - shifting if long else None
            for pulse, long, shifting in zip(pulses, is_long, [*in_its_light, 0], strict=True)
        ]

    def _gaps(self, pulses: list[_Pulse]) -> list[int]:
        """Return the least time that each pulse's latch must take. A dark shift counts too."""
        gap, shift = self.timing.gap, self.timing.shift
        follows_long = [False, *(pulse.cycles >= self._long_pulse for pulse in pulses[:-1])]
        return [gap if long else gap - shift for long in follows_long]

    def _duration(self, pulses: list[_Pulse]) -> int:
        speed_hz, total = self.timing.speed_hz, len(pulses) * self.timing.shift
        flash = records.flash_cycles(speed_hz)
        for pulse, wait, gap in zip(
            pulses, self._lit_waits(pulses), self._gaps(pulses), strict=True
        ):
            if wait or self.timing.gap:
                latch = records.latch_cycles(speed_hz, gap)
                total += latch + (wait or pulse.cycles + records.SHORTEST_WAIT)
            else:
                total += flash + pulse.cycles
        return total

    def _records(self, pulses: list[_Pulse]) -> Iterator[Piece]:
        outputs, speed_hz = self.timing.outputs, self.timing.speed_hz
        words, dark = records.words(outputs), records.wait(OE, records.SHORTEST_WAIT)
        for pulse, wait, gap in zip(
            pulses, self._lit_waits(pulses), self._gaps(pulses), strict=True
        ):
            plane = range(pulse.plane * words, (pulse.plane + 1) * words)
            if wait or self.timing.gap:
                light = records.wait(0, wait) if wait else records.wait(0, pulse.cycles) + dark
                yield from (records.shift(outputs), plane, records.latch(speed_hz, gap) + light)
            else:
                yield from (records.flash(outputs, pulse.cycles), plane)


def best_rounds(timing: PioCycles) -> Rounds:
    """Return the layout with the highest refresh rate that leaves enough light."""
    step = timing.step(records.SHORTEST_WAIT if timing.gap else records.SHORTEST_PULSE)
    length = timing.cycles(FRAME_NS) // _MOST_ROUNDS
    layouts = [Rounds(timing, step, 0, 1 << power).filled(length) for power in range(1, 13)]
    fast_peak = max((layout.peak for layout in layouts if layout.is_fast), default=0)
    for layout in layouts:
        if layout.peak >= max(_GOOD_PEAK, fast_peak - _SMALL_LOSS):
            return layout
    layout = layouts[-1]
    # With a slow stage, more brightness levels would need a frame so long that it flickers.
    least_steps = min(_MOST_UNITS, timing.cycles(FRAME_NS) // step // 3)
    while layout.peak < _LEAST_PEAK or layout.steps < least_steps:
        layout = layout.longer()
    return layout


def _weights(total: int) -> list[int]:
    """Return 1, 2, 4 and so on, with a last weight that makes up the total."""
    binary = [1 << plane for plane in range(total.bit_length() - 1)]
    return [*binary, total - sum(binary)] if total else []


@lru_cache(maxsize=4)
def _masks(total: int) -> list[int]:
    """Return for each number up to the total which of its weights add up to it."""
    top_bit = 1 << max(total.bit_length() - 1, 0)
    last_weight = total - (top_bit - 1)
    return [
        *range(top_bit),
        *(top_bit | (units - last_weight) for units in range(top_bit, total + 1)),
    ]
