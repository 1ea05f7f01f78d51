"""The commands that a light can be given.

A `Move` is one command for one light. It holds the complete state in which the light must end, and
a fade time for each property that the user has asked to change. A move can also start a `Sweep`, in
which the outputs fade one after another, or a `Flash`. Every move carries the light's `Layout`,
which lists its outputs, so a light never has to be declared in advance.

An intensity is a fraction of the full light output, from 0 to 1. The fill is the fraction of a
strip that is lit, as in a bar graph.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..curves import Curve, Shape


class Layout(NamedTuple):
    """The outputs that make up a light, and the light's fixed settings."""

    # The output numbers, from the first to the last.
    outputs: Sequence[int]
    # Lights with different seeds flicker differently in the candle effect.
    seed: int = 0
    # The shape and gamma of the curve that dims the last, partly filled output. If this is None,
    # the fill is rounded to whole outputs.
    edge: tuple[str, float] | None = None
    # A factor for each output, to dim LEDs that are brighter than the rest. Empty means all 1.
    trim: Sequence[float] = ()
    # For each output, the other outputs that are wired in parallel with it. Empty means none.
    parallel: Sequence[Sequence[int]] = ()

    def spread(self, values: Sequence[float]) -> list[tuple[int, float]]:
        """Pair each output with its value. Outputs in parallel get the same value."""
        pairs = list(zip(self.outputs, values, strict=True))
        for others, value in zip(self.parallel, values, strict=False):
            pairs += [(other, value) for other in others]
        return pairs

    def steps(self) -> list[tuple[int, ...]]:
        """Return the outputs of each step: the main output, then those in parallel with it."""
        parallel = self.parallel or [()] * len(self.outputs)
        return [(output, *others) for output, others in zip(self.outputs, parallel, strict=True)]

    def all_outputs(self) -> list[int]:
        """Return all outputs, including those that are wired in parallel."""
        return [*self.outputs, *(other for others in self.parallel for other in others)]

    def shares(self, fill: float) -> list[float]:
        """Return how far each output is lit, from 0 to 1, at a given fill."""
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
    """A fade that runs along a strip: the filled outputs fade one after another."""

    from_last: bool = False
    # The time from the start of the first output's fade to the end of the last output's fade.
    duration_s: float = 0
    # The fade time of each output. If this is None, each fade overlaps the next by half.
    fade_s: float | None = None
    # The wait before the first output starts to fade.
    delay_s: float = 0

    def pace(self, count: int) -> tuple[float, float]:
        """Return the time between two outputs' starts, and the fade time, for `count` outputs."""
        if self.fade_s is None:
            interval_s = self.duration_s / (count + 1)
            return interval_s, 2 * interval_s
        # If each fade is long, let the sweep last longer than `duration_s`. Otherwise all outputs
        # would start together.
        starts_s = max(self.duration_s - self.fade_s, self.duration_s / 2)
        return starts_s / max(count - 1, 1), self.fade_s


class Flash(NamedTuple):
    """A number of flashes. The light's fades and effect continue behind them."""

    times: int
    # The intensity of a flash.
    light: float
    # A factor for each output, which gives the flash its colour.
    shares: Sequence[float]


class Move(NamedTuple):
    """A command for one light: the state to end in, and how long each change takes.

    A fade time of None means that the user did not ask to change that property. If the property is
    already fading, that fade still ends at its original time.
    """

    layout: Layout
    # The intensity to end at. It fades evenly in lightness, which is how the eye sees it.
    light: float = 0
    # A factor for each output, which gives the colour. Empty means all 1.
    colour: Sequence[float] = ()
    fill: float = 1
    effect: str | None = None

    # The fade times of the intensity, the colour and the fill.
    level_s: float | None = None
    colour_s: float | None = None
    fill_s: float | None = None
    # The time of the cross-fade from one effect to another.
    effect_s: float = 0
    # Whether the move ends a running sweep. Turning on or off does, but a new brightness does not.
    switches: bool = False
    # Only for shared dimming: the light comes on at the present shared level, and does not change
    # that level or its fade.
    joins: bool = False
    sweep: Sweep | None = None
    flash: Flash | None = None

    def shares(self) -> list[float]:
        """Return each output's intensity at the end of the move, ignoring any effect."""
        shares = [self.light * share for share in self.layout.shares(self.fill)]
        for factors in filter(None, (self.colour, self.layout.trim)):
            shares = [share * factor for share, factor in zip(shares, factors, strict=True)]
        return shares
