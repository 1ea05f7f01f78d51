"""Bit planes, which give every output its own brightness although all outputs share one OE.

A *plane* has one bit for each output, and is shown for a fixed time, called its *weight*. A *frame*
shows all planes in turn and is repeated constantly. An output's brightness level (its *code*) is
the sum of the weights of the planes in which it is lit.

The short planes have the weights 1, 2, 4 and so on. The rest of the frame is divided into planes of
equal weight, called *slices*. An output is lit in slices that are spread evenly over the frame, so
it is never dark for long.

While one plane is shown, the next is shifted into the chips. The last plane of a frame has a weight
of 1, and lights only the outputs that are fully on. Lengths are counted in *states*: one state is
one setting of the pins, and one pulse of CLK takes two states.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
import sys

from . import waveform
from .waveform import DARK, LATCH, LIT, enabled

_BIT = [bytes(byte >> bit & 1 for byte in range(256)) for bit in range(8)]


@dataclass(frozen=True, kw_only=True)
class Planes:
    """The layout of a frame: which planes it has, and how long each is shown."""

    outputs: int
    # The number of states for a weight of 1, which is one brightness level.
    unit: int
    short_planes: int
    slices: int
    slice_weight: int
    # Whether the waveform includes OE. If so, OE can end ("cut") a plane before the next plane has
    # been shifted in.
    cut: bool
    # The number of states for which the light stays on after a pulse. If this is not 0, each plane
    # is a separate pulse that is shorter by this much, and the next pulse waits this long.
    afterglow: int = 0

    @classmethod
    def fit(cls, outputs: int, unit: int, budget: int, slices: int, *, cut: bool) -> Planes | None:
        """Return the best layout that fits into `budget` states, or None if none fits.

        The layout has at most `slices` slices. Among layouts with about the same number of
        brightness levels, the one with the shortest slices is chosen.
        """
        slot = shortest_plane(outputs)
        spare = budget - (slot + unit if cut else unit)
        best = None
        for count in range(1, 17):
            # A cut plane may need up to two idle states.
            spare -= max(unit << count - 1, slot + 2 * cut)
            if spare < 0:
                break
            number = -(-(spare // unit) // (1 << count))
            weight = spare // unit // number if number else 0
            if weight * unit < slot:
                number = min(number, spare // slot)
                weight = min(1 << count, spare // unit // number) if number else 0
            if number > slices:
                continue
            if weight * unit < slot:
                number = weight = 0
            planes = cls(
                outputs=outputs,
                unit=unit,
                short_planes=count,
                slices=number,
                slice_weight=weight,
                cut=cut,
            )
            if best is None or planes.steps > 1.02 * best.steps:
                best = planes
        return best

    @property
    def steps(self) -> int:
        """The number of brightness levels, which is also the code of a fully-on output."""
        return (1 << self.short_planes) + self.slices * self.slice_weight

    @property
    def states(self) -> int:
        """The length of a frame, in states."""
        return self._template[0]

    @property
    def peak(self) -> float:
        """The fraction of a frame for which a fully-on output is lit."""
        return self.steps * self.unit / self.states

    def encode(self, codes: Sequence[int]) -> bytes:
        """Return the waveform of a frame that shows each output's code."""
        length, template, shifts = self._template
        # Make one word for each state of a shift. Bit p of a word says whether plane p is lit.
        words = array("I", map(self._masks.__getitem__, reversed(codes)))
        doubled = words * 2
        doubled[::2] = doubled[1::2] = words
        if sys.byteorder == "big":  # pragma: no cover
            doubled.byteswap()
        packed = doubled.tobytes()
        columns = [packed[index::4] for index in range(4)]
        data = bytearray(length)
        for plane, start in shifts:
            data[start : start + len(doubled)] = columns[plane >> 3].translate(_BIT[plane & 7])
        return (template | int.from_bytes(data, "little")).to_bytes(length, "little")

    @cached_property
    def _masks(self) -> list[int]:
        """For each code, a bit mask of the planes in which it is lit."""
        count, weight = self.slices, self.slice_weight
        spreads = [
            sum(1 << self.short_planes + index * count // taken for index in range(taken))
            for taken in range(count + 1)
        ]
        masks = []
        for code in range(self.steps):
            taken = min(code // weight, count) if count else 0
            masks.append(spreads[taken] | code - taken * weight)
        return [*masks, (2 << self.short_planes + count) - 1]

    @cached_property
    def _template(self) -> tuple[int, int, list[tuple[int, int]]]:
        """The frame with SDI always low, into which `encode` merges the data.

        It consists of the frame's length, its states as one integer, and the position at which each
        plane is shifted in.
        """
        shorts, slices = self.short_planes, self.slices
        places = {plane: (plane + 0.5) / shorts for plane in range(shorts)}
        places |= {shorts + index: index / slices for index in range(slices)}
        clocks = waveform.shift(bytes(self.outputs))
        # If OE cannot cut a plane, the previous frame's last plane is shown during this shift.
        states = clocks if self.cut else enabled(clocks).rjust(self.unit - len(LATCH), LIT)
        shifts = []
        for plane in sorted(places, key=places.__getitem__):
            shifts.append((plane, len(states) - len(clocks)))
            weight = 1 << plane if plane < shorts else self.slice_weight
            lit = weight * self.unit - self.afterglow
            if lit >= len(LATCH) + len(clocks) and not self.afterglow:
                states += enabled(LATCH + DARK * (lit - len(LATCH) - len(clocks)) + clocks)
            else:
                states += LATCH.rjust(self.afterglow, DARK) + _pulse(lit, clocks)
        shifts.append((shorts + slices, len(states) - len(clocks)))
        if self.cut:
            states += LATCH[:1].rjust(self.afterglow, DARK) + LIT * self.unit
        else:
            states += enabled(LATCH)
        return len(states), int.from_bytes(states, "little"), shifts


def shortest_plane(outputs: int) -> int:
    """Return the number of states for a shift and a latch. Only OE can make a plane shorter."""
    return 2 * outputs + len(LATCH)


def _pulse(lit: int, clocks: bytes) -> bytes:
    """Return a waveform that lights a plane for `lit` states and shifts in the next plane.

    The caller latches the plane in the dark before this, which gives a sleeping chip time to wake.
    """
    # OE low for exactly one clock would begin a mode switch.
    clocked = 0 if lit < 4 else min(lit // 2 * 2, len(clocks))
    return LIT * (lit - clocked) + enabled(clocks[:clocked]) + clocks[clocked:]
