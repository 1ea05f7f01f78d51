"""Bit planes: one frame in which every output is lit for a time of its own.

Short planes have the weights 1, 2, 4 and so on. The rest of the frame is cut into equal
slices, of which an output takes an evenly spread few, so that it is never dark for long.
While one plane shows, the next is shifted in. The frame ends by latching the outputs that
are fully on, and that last plane has a weight of 1.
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
    """The layout of a frame. Weights are in steps, and a step is `unit` pin states."""

    outputs: int
    unit: int
    short_planes: int
    slices: int
    slice_weight: int
    # Whether OE is in the waveform, where it can cut a plane that is shorter than a shift.
    cut: bool
    # The states by which the light outlasts a pulse. Each plane is then a pulse of its own,
    # which is cut short by that much, and the next waits for as long.
    afterglow: int = 0

    @classmethod
    def fit(cls, outputs: int, unit: int, budget: int, slices: int, *, cut: bool) -> Planes | None:
        """Fill `budget` states, with at most that many slices and the shortest of them."""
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
        """The code of a fully-on output. Every code from 0 to this can be shown."""
        return (1 << self.short_planes) + self.slices * self.slice_weight

    @property
    def states(self) -> int:
        """The length of a frame."""
        return self._template[0]

    @property
    def peak(self) -> float:
        """The share of a frame for which a fully-on output is lit."""
        return self.steps * self.unit / self.states

    def encode(self, codes: Sequence[int]) -> bytes:
        """Return the frame that lights each output for `code` steps."""
        length, template, shifts = self._template
        # One word for each state of a shift; its bit p says whether plane p is lit.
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
        """For each code, the planes in which it is lit."""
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
        """The frame with SDI low: its length, its states, and where each plane is shifted."""
        shorts, slices = self.short_planes, self.slices
        places = {plane: (plane + 0.5) / shorts for plane in range(shorts)}
        places |= {shorts + index: index / slices for index in range(slices)}
        clocks = waveform.shift(bytes(self.outputs))
        # Without a cut, the last plane of the frame before lasts through this first shift.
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
    """Return the states of a shift and a latch, which only OE can cut short."""
    return 2 * outputs + len(LATCH)


def _pulse(lit: int, clocks: bytes) -> bytes:
    """Light a plane for `lit` states, ending with the next plane's clocks.

    The dark latch before it gives a sleeping chip time to wake.
    """
    # OE low for exactly one clock would begin a mode switch.
    clocked = 0 if lit < 4 else min(lit // 2 * 2, len(clocks))
    return LIT * (lit - clocked) + enabled(clocks[:clocked]) + clocks[clocked:]
