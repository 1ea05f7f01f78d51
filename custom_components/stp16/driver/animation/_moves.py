"""What a light is told to do: the state to end in, and how each of its properties gets there."""

from collections.abc import Sequence
from typing import NamedTuple

from ..curves import Curve, Shape


class Layout(NamedTuple):
    """What a light is made of."""

    # From first to last.
    outputs: Sequence[int]
    # Lights with different seeds flicker as different candles.
    seed: int = 0
    # The shape and gamma of the curve that dims the last output of a fill. Without one, a fill
    # is rounded to whole outputs.
    edge: tuple[str, float] | None = None
    # Each output's share of its light, unless all have their whole.
    trim: Sequence[float] = ()
    # For each output, the others that are wired in parallel with it, if there are any.
    parallel: Sequence[Sequence[int]] = ()

    def spread(self, values: Sequence[float]) -> list[tuple[int, float]]:
        """Return each output with its value, and those in parallel with the same."""
        pairs = list(zip(self.outputs, values, strict=True))
        for others, value in zip(self.parallel, values, strict=False):
            pairs += [(other, value) for other in others]
        return pairs

    def steps(self) -> list[tuple[int, ...]]:
        """Return each output together with those in parallel."""
        parallel = self.parallel or [()] * len(self.outputs)
        return [(output, *others) for output, others in zip(self.outputs, parallel, strict=True)]

    def all_outputs(self) -> list[int]:
        """Return the outputs, with those in parallel."""
        return [*self.outputs, *(other for others in self.parallel for other in others)]

    def shares(self, fill: float) -> list[float]:
        """Return each output's share of the light, at a fill from 0 to 1."""
        count = len(self.outputs)
        if fill == 1:
            return [1.0] * count
        filled = round(fill * count, 9)
        if filled and not self.edge:
            filled = max(1, int(filled + 0.5))
        whole = int(filled)
        shares = [1.0] * whole + [0.0] * (count - whole)
        if self.edge and whole < count:
            shape, gamma = self.edge
            shares[whole] = Curve(Shape(shape), gamma).share(255 * (filled - whole))
        return shares


class Sweep(NamedTuple):
    """The filled outputs take turns to fade."""

    from_last: bool = False
    # From the first output's start to the last one's end.
    duration_s: float = 0
    # Each output's own fade. With None, each overlaps the next by half.
    fade_s: float | None = None
    # Until the first output's turn.
    delay_s: float = 0

    def pace(self, count: int) -> tuple[float, float]:
        """Return the time from one turn to the next among so many, and each one's fade."""
        if self.fade_s is None:
            interval_s = self.duration_s / (count + 1)
            return interval_s, 2 * interval_s
        # Under a long fade the sweep takes longer, or all would start together.
        starts_s = max(self.duration_s - self.fade_s, self.duration_s / 2)
        return starts_s / max(count - 1, 1), self.fade_s


class Flash(NamedTuple):
    """What to show so many times, while the light goes on beneath."""

    times: int
    light: float
    # Each output's part in it.
    shares: Sequence[float]


class Move(NamedTuple):
    """All that one light is to be.

    A property whose time is None was not asked for. Its running fade ends when it was to.
    """

    layout: Layout
    # The share of full light. Fades and effects move this, evenly in lightness.
    light: float = 0
    # Each output's part in the colour, unless all have their whole.
    colour: Sequence[float] = ()
    fill: float = 1
    effect: str | None = None

    level_s: float | None = None
    colour_s: float | None = None
    fill_s: float | None = None
    # The time in which one effect gives way to another.
    effect_s: float = 0
    # Whether it ends a running sweep, as on and off do. A new brightness does not.
    switches: bool = False
    # Where all outputs share one level: it comes on at that level, and leaves its fade alone.
    joins: bool = False
    sweep: Sweep | None = None
    flash: Flash | None = None

    def shares(self) -> list[float]:
        """Return each output's share of full light at the end, effects aside."""
        shares = [self.light * share for share in self.layout.shares(self.fill)]
        for factors in filter(None, (self.colour, self.layout.trim)):
            shares = [share * factor for share, factor in zip(shares, factors, strict=True)]
        return shares
