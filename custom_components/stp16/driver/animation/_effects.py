"""Effects. Each gives a share of the target's lightness, from the seconds since it began."""

from collections.abc import Callable
from math import cos, floor, sin, tau

# That of the slowest effect.
LONGEST_PERIOD_S = 4

_LAP_S = 2
_WAVE_OUTPUTS = 16


def _noise(position: float) -> float:
    """Wander smoothly between 0 and 1."""
    whole = floor(position)
    before, after = (sin(point * 12.9898) * 43758.5453 % 1 for point in (whole, whole + 1))
    return before + (after - before) * (1 - cos((position - whole) * tau / 2)) / 2


def _candle(seconds: float, seed: int) -> float:
    draught = 0.3 * _noise(seconds * 2.3 + seed * 101) + 0.15 * _noise(seconds * 9.1 + seed * 37)
    return 1 - draught * min(seconds, 1)


def _chase(seconds: float, place: int, length: int) -> float:
    """Run a spot along the strip. Its tail ends in darkness, so it also shows without dimming."""
    behind_head = (seconds / _LAP_S * length - place) % length
    tail = max(1, length / 4)
    return max(0, 1 - behind_head / tail)


def _wave(seconds: float, place: int, length: int) -> float:
    phase = seconds / _LAP_S - place / min(length, _WAVE_OUTPUTS)
    return 1 - (0.45 - 0.45 * cos(phase * tau)) * min(seconds, 1)


def _twinkle(seconds: float, place: int, _length: int) -> float:
    sparkle = _noise(seconds * 1.7 + place * 53.37) ** 2
    return 1 - 0.85 * (1 - sparkle) * min(seconds, 1)


# For any light, given its seed. They start at 1.
EFFECTS: dict[str, Callable[[float, int], float]] = {
    "breathe": lambda seconds, _: 0.55 + 0.45 * cos(seconds * tau / LONGEST_PERIOD_S),
    "blink": lambda seconds, _: seconds % 1 < 0.5,
    "strobe": lambda seconds, _: seconds % 0.125 < 0.04,
    "candle": _candle,
}
ON_OFF_EFFECTS = ("blink", "strobe")

# For an output of a strip, given its place and the strip's length.
STRIP_EFFECTS: dict[str, Callable[[float, int, int], float]] = {
    "chase": _chase,
    "wave": _wave,
    "twinkle": _twinkle,
}
ON_OFF_STRIP_EFFECTS = ("chase",)
