"""Dimming curves, which convert the brightness that a user sets into an amount of light.

Here, `light` is a fraction of the full light output. `lightness` is how bright that looks to the
eye, by the CIE 1931 formula. Both run from 0 to 1.
"""

from dataclasses import dataclass
from enum import StrEnum

# Below this lightness, the CIE formula is a straight line with this slope.
_KNEE = 0.08
_SLOPE = 9.033


def light_of(lightness: float) -> float:
    """Return the amount of light that has this lightness."""
    return lightness / _SLOPE if lightness <= _KNEE else ((lightness + 0.16) / 1.16) ** 3


def lightness_of(light: float) -> float:
    """Return the lightness of this amount of light."""
    return light * _SLOPE if light <= _KNEE / _SLOPE else 1.16 * float(light ** (1 / 3)) - 0.16


class Shape(StrEnum):
    """The shapes of dimming curve that the user can choose."""

    CIE1931 = "cie1931"
    GAMMA = "gamma"
    LINEAR = "linear"


@dataclass(frozen=True)
class Curve:
    """A dimming curve. `floor` is the smallest amount of light that a lit output gives."""

    shape: Shape = Shape.CIE1931
    gamma: float = 2.2
    floor: float = 0

    def share(self, level: float) -> float:
        """Return the light at a level from 0 to 255, without the floor. Colours use this."""
        if level == 255 or self.shape is Shape.LINEAR:
            return level / 255
        if self.shape is Shape.GAMMA:
            return float((level / 255) ** self.gamma)
        return light_of(level / 255)

    def light(self, level: int) -> float:
        """Return the light at a brightness from 0 to 255, with the floor."""
        return self.floor + (1 - self.floor) * self.share(level) if level else 0
