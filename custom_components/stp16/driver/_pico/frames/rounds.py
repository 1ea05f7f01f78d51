"""Plans the pulses with which a Raspberry Pi Pico dims each output of a chain of LED drivers.

The driver chips can only switch an output on or off. The Pico first *shifts* one bit for each
output into the chips. Then the Pico *latches* the bits, which means that the chips start to use
them. Every output whose bit is 1 is lit while the chips' shared pin OE (output enable) is low. To
dim the outputs separately, the Pico shows many patterns of bits, each for a different time.

These terms are used here:

- A *cycle* is one tick of the PIO, the small processor in the Pico that drives the pins. All times
  are in cycles.
- A *record* is one command for the PIO, such as "shift these bits" or "wait". See `records.py`.
- A *pulse* is a time during which OE is low, so that the LEDs are lit.
- A *frame* is the list of records that the Pico repeats. A frame lasts about 10.5 ms.
- A *round* is a part of a frame. A frame has up to 16 rounds of equal length.
- A *unit* is the shortest time for which an LED can be lit.
- A *code* is the brightness level of an output. It is the number of units for which the output is
  lit in each frame.
- A *plane* is a pattern with one bit for each output. The *weight* of a plane is the number of
  units for which the plane is lit. The weights are 1, 2, 4 and so on, as in a binary number.
- A *picture* is the data of all planes. So a picture gives each output its code.
- The *peak* is the share of the time for which an output is lit at full brightness.

To avoid flicker, the units of a code are spread evenly over the rounds. The code is divided by the
number of rounds, which gives a quotient and a remainder:

- The *main planes* show the quotient. Every round shows each main plane for its whole weight. A
  main plane with a large weight is *split*: it gets two pulses, about half a round apart.
- The *remainder planes* show the remainder. Each round ends with a *slot*, which shows one
  remainder plane for one unit. The weight of a remainder plane is the number of rounds whose slot
  shows that plane.

Here is a small example with 4 rounds. The main planes A, B and C have the weights 1, 2 and 4, and
C is split. The remainder planes X and Y have the weights 1 and 2. Each letter is one unit:

              main planes    slot
    round 0   BB CC A CC     Y
    round 1   BB CC A CC     X
    round 2   BB CC A CC     Y
    round 3   BB CC A CC     (dark)

The code 22 is 4 * 5 + 2. An output with this code has a 1 in the planes A and C, which give 5 units
in each round. The output also has a 1 in the plane Y, which gives the remaining 2 units.

Shifting a plane takes time, but does not change what the LEDs show. So there are two kinds of
pulse. During a *long* pulse, the Pico already shifts the next plane. A *short* pulse leaves no time
for shifting, so the Pico shifts the next plane afterwards, while the LEDs are dark.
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

# With 16 rounds in a frame, a split plane is lit just over 3,000 times a second. According to the
# standard IEEE 1789, flicker at this rate has no effect on people.
_MOST_ROUNDS = 16
# The largest total weight of the main planes. This total needs 12 planes.
_MOST_UNITS = 4095
# The share of full light that an output gives at Home Assistant's brightness 32 of 255. The refresh
# rate that we report is valid for outputs that are at least this bright.
_DIM_INTENSITY = 0.0148
# Splitting a plane reduces flicker. It also lowers the peak, because each pulse adds dark time.
# Planes are split only as long as the peak stays at or above this value.
_GOOD_PEAK = 0.73
# Splitting the smallest planes helps only outputs that are dimmer than `_DIM_INTENSITY`. So those
# planes are split only if the peak drops by this value or less.
_SMALL_LOSS = 0.015
# If no layout reaches `_GOOD_PEAK`, the rounds are made longer until the peak reaches this value.
_LEAST_PEAK = 0.62


class _Pulse(NamedTuple):
    """One period of time during which the LEDs show one plane."""

    # The index of the plane in the picture.
    plane: int
    # How long OE is low. The LEDs are lit while OE is low.
    cycles: int


@dataclass(frozen=True)
class Rounds:
    """A layout of a frame, which says how the frame is divided into rounds and pulses.

    The layout depends on the chain, but not on the codes. `frame` gives the records of the frame,
    and `masks` tells which planes an output needs for its code.
    """

    # How long this chain takes to shift a plane, and how quickly its LEDs turn on and off.
    timing: PioCycles
    # The length of one unit, in cycles.
    unit_cycles: int
    # The total weight of the main planes. It is 7 in the example above.
    units: int
    # A main plane is split if its weight is at least this value. It is 4 in the example above.
    least_split_weight: int

    @cached_property
    def round_count(self) -> int:
        """The number of rounds in a frame."""
        fitting = self.timing.cycles(FRAME_NS) // self.round_cycles
        return min(max(fitting, 1), _MOST_ROUNDS)

    @property
    def top_code(self) -> int:
        """The highest code, which gives full brightness."""
        return (self.units + 1) * self.round_count - 1

    @property
    def peak(self) -> float:
        """The share of the time for which an output with the highest code is lit."""
        return self.top_code * self.unit_cycles / self._frame_cycles

    @property
    def refresh_hz(self) -> float:
        """How many times a second an output is lit, if it is at `_DIM_INTENSITY` or brighter."""
        return self.timing.hertz(
            self._frame_cycles / self.round_count / (2 if self.splits_dim_outputs else 1)
        )

    @property
    def planes(self) -> int:
        """The number of planes in a picture."""
        return self._first_main_plane + self.units.bit_length()

    def masks(self, codes: Sequence[int]) -> list[int]:
        """Return one bit mask for each code.

        Bit n of the mask is 1 if an output with this code must be lit in plane n.
        """
        count, first = self.round_count, self._first_main_plane
        whole, rest = _masks(self.units), _masks(count - 1)
        return [whole[code // count] << first | rest[code % count] for code in codes]

    def frame(self) -> Iterator[Piece]:
        """Yield the pieces of the frame, in the order in which the Pico plays them.

        A piece is either the bytes of some records, or a range that says where a plane is in the
        picture. The frame begins and ends with dark LEDs, so two pictures never mix.
        """
        # Give each remainder plane as many slots as its weight, spread evenly over the frame.
        turns = sorted(
            ((turn + 0.5) / weight, plane)
            for plane, weight in enumerate(_weights(self.round_count - 1))
            for turn in range(weight)
        )
        for _, plane in turns:
            pulses = [*self._pulses(self._first_main_plane), self._pulse(plane, self.unit_cycles)]
            yield from self._records(pulses)
            yield records.wait(OE, self.round_cycles - self._duration(pulses))
        # The slot of the last round stays dark.
        pulses = self._pulses(self._first_main_plane)
        yield from self._records(pulses)
        used = len(turns) * self.round_cycles + self._duration(pulses)
        yield records.wait(OE, self._frame_cycles - used)

    @property
    def _first_main_plane(self) -> int:
        """The index of the first main plane. A picture stores the remainder planes first."""
        return (self.round_count - 1).bit_length()

    @property
    def splits_dim_outputs(self) -> bool:
        """Whether an output at `_DIM_INTENSITY` is bright enough to use a split plane."""
        return self.least_split_weight <= _DIM_INTENSITY * self.units

    @property
    def _long_pulse_cycles(self) -> int:
        """The length of the shortest pulse during which the next plane can be shifted."""
        return self.timing.shift + records.SHORTEST_WAIT

    @property
    def _frame_cycles(self) -> int:
        """The length of the frame, including the dark padding at its end."""
        return whole_frame(self.round_count * self.round_cycles)

    @cached_property
    def round_cycles(self) -> int:
        """The length of one round, in cycles.

        The length is always odd, for this reason. The PIO's clock is the Pico's clock divided by a
        number that need not be whole. So some cycles are slightly longer than others, in a
        repeating pattern. With an odd length, a pulse starts at a different place in the pattern in
        each round, and the errors cancel out. Otherwise the errors could add up to several units.
        """
        pulses = [*self._pulses(), self._pulse(0, self.unit_cycles)]
        return (self._duration(pulses) + records.SHORTEST_WAIT) | 1

    def filled(self, length: int) -> Rounds:
        """Return a copy of this layout with as many units as fit in a round of `length` cycles.

        The copy has at least one unit, even if that unit does not fit.
        """
        fitting = bisect(
            range(1, _MOST_UNITS + 1),
            length,
            key=lambda units: replace(self, units=units).round_cycles,
        )
        return replace(self, units=max(fitting, 1))

    def longer(self) -> Rounds:
        """Return a copy of this layout whose rounds are slightly longer.

        The copy has more units. If the number of units is already at its limit, each unit becomes
        one cycle longer instead.
        """
        light = (self.units + self.units // 64 + 1) * self.unit_cycles
        unit_cycles = self.unit_cycles + (self.units == _MOST_UNITS)
        return replace(self, unit_cycles=unit_cycles, units=min(light // unit_cycles, _MOST_UNITS))

    def _pulse(self, plane: int, light: int) -> _Pulse:
        """Return the pulse that lights a plane for `light` cycles.

        The LEDs stay lit for a moment after OE goes high. The pulse is shortened by this afterglow.
        """
        return _Pulse(plane, light - self.timing.afterglow)

    def _pulses(self, first_plane: int = 0) -> list[_Pulse]:
        """Return the pulses of the main planes in one round. The slot is not included."""
        long = self._long_pulse_cycles + self.timing.afterglow
        once, early, late = [], [], []
        for plane, weight in enumerate(_weights(self.units), first_plane):
            light = weight * self.unit_cycles
            if weight < self.least_split_weight:
                once.append(self._pulse(plane, light))
            else:
                # A plane is normally split into equal halves. If each half would take slightly less
                # time than a shift, the first part gets the time of a shift, and the second part
                # gets the rest. One more shift then happens while the LEDs are lit.
                longest = min(light * 2 // 3, light - self.unit_cycles)
                part = long if light // 2 < long <= longest else light // 2
                early.append(self._pulse(plane, part))
                late.append(self._pulse(plane, light - part))
        return [*once[1::2], *early, *once[::2], *late]

    def _lit_waits(self, pulses: list[_Pulse]) -> list[int | None]:
        """Return, for each pulse, how long the PIO waits with the LEDs lit before it shifts again.

        A long pulse consists of this wait and the shifting of the next plane. For a short pulse,
        the result is None.
        """
        shift = self.timing.shift
        is_long = [pulse.cycles >= self._long_pulse_cycles for pulse in pulses]
        lead = 0 if self.timing.gap else records.FLASH_LEAD
        lit_shifts = [shift if long else shift - lead for long in is_long[1:]]
        return [
            pulse.cycles - shifting if long else None
            for pulse, long, shifting in zip(pulses, is_long, [*lit_shifts, 0], strict=True)
        ]

    def _latch_gaps(self, pulses: list[_Pulse]) -> list[int]:
        """Return, for each pulse, how long the LEDs must stay dark while its plane is latched.

        If transistors switch the LEDs, they need a dark time of `timing.gap` between two pulses.
        After a short pulse, the LEDs are already dark while the next plane is shifted. The time for
        shifting is then subtracted from the dark time that is still needed.
        """
        gap, shift = self.timing.gap, self.timing.shift
        follows_long = [False, *(pulse.cycles >= self._long_pulse_cycles for pulse in pulses[:-1])]
        return [gap if long else gap - shift for long in follows_long]

    def _duration(self, pulses: list[_Pulse]) -> int:
        """Return the number of cycles that the records of these pulses take."""
        speed_hz, total = self.timing.speed_hz, len(pulses) * self.timing.shift
        flash = records.flash_cycles(speed_hz)
        for pulse, wait, gap in zip(
            pulses, self._lit_waits(pulses), self._latch_gaps(pulses), strict=True
        ):
            if wait or self.timing.gap:
                latch = records.latch_cycles(speed_hz, gap)
                total += latch + (wait or pulse.cycles + records.SHORTEST_WAIT)
            else:
                total += flash + pulse.cycles
        return total

    def _records(self, pulses: list[_Pulse]) -> Iterator[Piece]:
        """Yield the pieces of the frame that play these pulses.

        A short pulse normally uses one `flash` record, which shifts, latches and lights a plane. A
        long pulse uses separate records to shift, latch and wait. A chain with transistors uses
        separate records for all pulses, because a `flash` cannot make its dark time longer.
        """
        outputs, speed_hz = self.timing.outputs, self.timing.speed_hz
        words, dark = records.words(outputs), records.wait(OE, records.SHORTEST_WAIT)
        for pulse, wait, gap in zip(
            pulses, self._lit_waits(pulses), self._latch_gaps(pulses), strict=True
        ):
            plane = range(pulse.plane * words, (pulse.plane + 1) * words)
            if wait or self.timing.gap:
                light = records.wait(0, wait) if wait else records.wait(0, pulse.cycles) + dark
                yield from (records.shift(outputs), plane, records.latch(speed_hz, gap) + light)
            else:
                yield from (records.flash(outputs, pulse.cycles), plane)


def best_rounds(timing: PioCycles) -> Rounds:
    """Return the layout that flickers least while its peak is still high enough."""
    unit_cycles = timing.level_cycles(
        records.SHORTEST_WAIT if timing.gap else records.SHORTEST_PULSE
    )
    length = timing.cycles(FRAME_NS) // _MOST_ROUNDS
    # The first layout splits the most planes. The last layout splits no plane.
    layouts = [Rounds(timing, unit_cycles, 0, 1 << power).filled(length) for power in range(1, 13)]
    split_peak = max((layout.peak for layout in layouts if layout.splits_dim_outputs), default=0)
    for layout in layouts:
        if layout.peak >= max(_GOOD_PEAK, split_peak - _SMALL_LOSS):
            return layout
    layout = layouts[-1]
    # Aim for at least 4,095 brightness levels. Slow transistors need a long unit. With 4,095 long
    # units, the frame would be long enough to flicker. In that case, aim only for as many units as
    # fill a third of a normal frame.
    least_levels = min(_MOST_UNITS, timing.cycles(FRAME_NS) // unit_cycles // 3)
    while layout.peak < _LEAST_PEAK or layout.top_code < least_levels:
        layout = layout.longer()
    return layout


def _weights(total: int) -> list[int]:
    """Return the weights of the planes that can show every number from 0 to `total`.

    The weights are 1, 2, 4 and so on. The last weight is chosen so that the sum is `total`. For
    example, a total of 10 gives [1, 2, 4, 3].
    """
    binary = [1 << plane for plane in range(total.bit_length() - 1)]
    return [*binary, total - sum(binary)] if total else []


@lru_cache(maxsize=4)
def _masks(total: int) -> list[int]:
    """Return a bit mask for each number from 0 to `total`.

    The mask selects the weights whose sum is the number. For example, a total of 10 has the weights
    [1, 2, 4, 3]. The number 8 is 1 + 4 + 3, so its mask has the bits 0, 2 and 3.
    """
    top_bit = 1 << max(total.bit_length() - 1, 0)
    last_weight = total - (top_bit - 1)
    return [
        *range(top_bit),
        *(top_bit | (units - last_weight) for units in range(top_bit, total + 1)),
    ]
