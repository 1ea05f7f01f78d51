"""A strip's motion light, as the board can draw it. Times are in ms.

Each step climbs a ladder of levels that the host has worked out. A level is a mask, whose bits
say which planes light an output, and a greater mask gives more light.
"""
# Viper supplies its pointers.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, untyped-decorator"

import micropython

from .commands import DOUBLE_PRESS, LONG_PRESS, ON, PRESS
from .motion import LAST, TOGETHER, MotionRules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FULL = 1024


@micropython.viper
def brighten(picture: ptr8, bit: int, stride: int, planes: int, mask: int) -> int:
    """Give the output at a bit of the first plane this mask, unless it has a greater."""
    flag = 1 << (bit & 7)
    present = 0
    for plane in range(planes):
        if picture[(bit >> 3) + plane * stride] & flag:
            present |= 1 << plane
    if mask > present:
        for plane in range(planes):
            if (mask ^ present) >> plane & 1:
                index = (bit >> 3) + plane * stride
                picture[index] = picture[index] ^ flag
    return present


class Strip:
    """The rules of one strip, and how far each step has come."""

    def __init__(self) -> None:
        self.rules = MotionRules()
        self.rules.is_dark = False  # until the host says so, or is gone
        self.moves_until = self.sweep_ms = 0
        self._setup: dict[str, Any] = {"sensors": []}
        self._is_lit = False
        # For each step: its level before its fade, and that fade's start and length.
        self._fades: list[tuple[int, int, int]] = []

    def configure(self, setup: "dict[str, Any]", now: int) -> None:
        """Take the strip's part of a set-up. A running sweep carries on."""
        for pin, end, is_momentary in self._setup["sensors"]:
            if [pin, end, is_momentary] not in setup["sensors"]:
                self.rules.sense(pin, end, False, now)  # noqa: FBT003
        self._setup, rules = setup, self.rules
        rules.enabled, rules.wait_ms = setup["enabled"], setup["wait_ms"]
        rules.longest_ms = setup["longest_ms"]
        interval_ms, fade_ms = setup["pace_ms"]
        self.sweep_ms = interval_ms * len(setup["steps"]) + fade_ms
        if len(self._fades) != len(setup["steps"]):
            self._fades = [(_FULL * self._is_lit, now, 1)] * len(setup["steps"])

    def sense(self, pin: int, event: int, is_on: bool, now: int) -> None:  # noqa: FBT001
        """Take an input's event, or with READY its state."""
        if pin == self._setup["keep_on"]:
            self.rules.keep_on = is_on
        for own, end, is_momentary in self._setup["sensors"]:
            if own == pin and not is_momentary:
                self.rules.sense(pin, end, is_on, now)
            elif own == pin and event in (ON, PRESS, DOUBLE_PRESS, LONG_PRESS):
                self.rules.trigger(end, now)

    def update(self, now: int) -> bool:
        """Start the sweeps that the rules ask for. Return whether there are any."""
        sweeps = self.rules.update(now)
        for is_lit, end in sweeps:
            self._sweep(is_lit, end, now)
        return bool(sweeps)

    def levels(self, now: int) -> "list[int]":
        """Return how far up each step is."""
        levels = []
        for before, start, fade_ms in self._fades:
            way = max(0, min(now + 1 - start, fade_ms)) * _FULL // fade_ms
            levels.append(min(before + way, _FULL) if self._is_lit else max(before - way, 0))
        return levels

    def masks(self, ladders: "list[list[int]]", now: int) -> "list[tuple[list[int], int]]":
        """Return the bits of each lit step's outputs, with its mask."""
        steps, lit = self._setup["steps"], []
        for step, level in enumerate(self.levels(now)):
            # After a change of the strip, its new ladders come a moment later.
            if level and step < len(ladders):
                ladder = ladders[step]
                lit.append((steps[step], ladder[(level - 1) * len(ladder) // _FULL]))
        return lit

    def _sweep(self, is_lit: bool, end: int, now: int) -> None:  # noqa: FBT001
        setup, levels = self._setup, self.levels(now)
        interval_ms, fade_ms = (0, setup["together_ms"]) if end == TOGETHER else setup["pace_ms"]
        for step, level in enumerate(levels):
            start = now + interval_ms * (len(levels) - 1 - step if end == LAST else step)
            # Two sweeps on meet: whichever reaches a step first counts.
            if is_lit != self._is_lit or start < self._fades[step][1]:
                self._fades[step] = level, start, max(fade_ms, 1)
        self._is_lit = is_lit
        self.moves_until = max(start + fade_ms for _, start, fade_ms in self._fades)
