"""From brightness, as people set it, to light, as a share of full."""

from dataclasses import dataclass
from enum import StrEnum

_KNEE = 0.08
_SLOPE = 9.033


def light_of(lightness: float) -> float:
    """Return the light that has this CIE 1931 lightness, both from 0 to 1."""
    return lightness / _SLOPE if lightness <= _KNEE else ((lightness + 0.16) / 1.16) ** 3


def lightness_of(light: float) -> float:
    """Return the CIE 1931 lightness of this light."""
    return light * _SLOPE if light <= _KNEE / _SLOPE else 1.16 * float(light ** (1 / 3)) - 0.16


class Shape(StrEnum):
    """The curves on offer."""

    CIE1931 = "cie1931"
    GAMMA = "gamma"
    LINEAR = "linear"


@dataclass(frozen=True)
class Curve:
    """A curve, and the least light of a lit output."""

    shape: Shape = Shape.CIE1931
    gamma: float = 2.2
    floor: float = 0

    def share(self, level: float) -> float:
        """Return the bare curve at a level of 0 to 255, as a colour component uses it."""
        if level == 255 or self.shape is Shape.LINEAR:
            return level / 255
        if self.shape is Shape.GAMMA:
            return float((level / 255) ** self.gamma)
        return light_of(level / 255)

    def light(self, level: int) -> float:
        """Return the light at a brightness of 0 to 255."""
        return self.floor + (1 - self.floor) * self.share(level) if level else 0
