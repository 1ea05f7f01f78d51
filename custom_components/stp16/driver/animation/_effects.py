"""The effects, such as candle and chase.

An effect is a plain function of the seconds since the effect began. It returns a factor from 0 to
1, by which the light's lightness (its brightness as the eye sees it) is multiplied. Effects use no
random numbers and keep no state, so the same time always gives the same result.
"""

from collections.abc import Callable
from math import cos, floor, sin, tau

# The period of the slowest effect.
LONGEST_PERIOD_S = 4

# The time in which a chase runs along the whole strip, and the period of a wave.
_LAP_S = 2
# The length of a wave, in outputs. On a shorter strip, the wave is as long as the strip.
_WAVE_OUTPUTS = 16


def _noise(position: float) -> float:
    """Return a value from 0 to 1 that looks random, but changes smoothly with the position."""
    whole = floor(position)
    before, after = (sin(point * 12.9898) * 43758.5453 % 1 for point in (whole, whole + 1))
    return before + (after - before) * (1 - cos((position - whole) * tau / 2)) / 2


def _candle(seconds: float, seed: int) -> float:
    draught = 0.3 * _noise(seconds * 2.3 + seed * 101) + 0.15 * _noise(seconds * 9.1 + seed * 37)
    return 1 - draught * min(seconds, 1)


def _chase(seconds: float, place: int, length: int) -> float:
    """Run a spot along the strip. The rest is dark, so the effect also works without dimming."""
    behind_head = (seconds / _LAP_S * length - place) % length
    tail = max(1, length / 4)
    return max(0, 1 - behind_head / tail)


def _wave(seconds: float, place: int, length: int) -> float:
    phase = seconds / _LAP_S - place / min(length, _WAVE_OUTPUTS)
    return 1 - (0.45 - 0.45 * cos(phase * tau)) * min(seconds, 1)


def _twinkle(seconds: float, place: int, _length: int) -> float:
    sparkle = _noise(seconds * 1.7 + place * 53.37) ** 2
    return 1 - 0.85 * (1 - sparkle) * min(seconds, 1)


# The effects for any light. They take the seconds and the light's seed, and they start at 1.
EFFECTS: dict[str, Callable[[float, int], float]] = {
    "breathe": lambda seconds, _: 0.55 + 0.45 * cos(seconds * tau / LONGEST_PERIOD_S),
    "blink": lambda seconds, _: seconds % 1 < 0.5,
    "strobe": lambda seconds, _: seconds % 0.125 < 0.04,
    "candle": _candle,
}
# The effects that also work on a chain that cannot dim.
ON_OFF_EFFECTS = ("blink", "strobe")

# The effects for strips. They take the seconds, an output's index in the strip, and the strip's
# length.
STRIP_EFFECTS: dict[str, Callable[[float, int, int], float]] = {
    "chase": _chase,
    "wave": _wave,
    "twinkle": _twinkle,
}
ON_OFF_STRIP_EFFECTS = ("chase",)
