"""Fades, effects and flashes: the light of every output as a function of time."""

from __future__ import annotations

from collections.abc import Container

from ._effects import EFFECTS, LONGEST_PERIOD_S, ON_OFF_EFFECTS, ON_OFF_STRIP_EFFECTS, STRIP_EFFECTS
from ._light import FLASH_PERIOD_S, LASTING_S, Light
from ._mixer import Key, Lights
from ._moves import Layout
from ._orders import Orders, take_orders
from ._shared_mixer import SharedLights
from ._targets import Changes, Target, course_of

__all__ = [
    "EFFECTS",
    "FLASH_PERIOD_S",
    "LASTING_S",
    "LONGEST_PERIOD_S",
    "ON_OFF_EFFECTS",
    "ON_OFF_STRIP_EFFECTS",
    "STRIP_EFFECTS",
    "Animator",
    "Changes",
    "SharedAnimator",
    "Target",
]


class Animator:
    """Moves every light on a course of its own."""

    _KIND = Lights

    def __init__(self, outputs: int, least_light: float = 0) -> None:
        """Start with every output dark."""
        self._core = self._KIND(outputs)
        self._core.tune(least_light, 0)
        self._stale = False

    @property
    def moving(self) -> set[int]:
        """The outputs whose light may differ from what `lights` last gave."""
        return set(range(self._core.outputs)) if self._stale else self._core.moving()

    def tune(self, *, least_light: float, step: float) -> None:
        """Take the least light of a lit output, and the light of the hardware's smallest step."""
        self._core.tune(least_light, step)
        self._stale = True

    def apply(self, changes: Orders, now: float) -> None:
        """Send outputs towards new targets, from wherever they are now."""
        take_orders(self._core, changes, now)
        self._stale |= any(order is None for _, order in changes)

    def lights(self, now: float) -> list[float]:
        """Return each output's share of full light."""
        self._core.settle(now)
        self._stale = False
        return self._core.at(now)

    def at(self, time: float) -> list[float]:
        """Return what `lights` will give at a time that has not passed. This changes nothing."""
        return self._core.at(time)

    def moves(self, time: float) -> bool:
        """Tell whether any output may still change after a time."""
        return self._core.moves(time)

    def targets(self) -> list[float]:
        """Return the lights as they would be with every fade over and no effect."""
        return self._core.targets()

    def beneath(self, now: float) -> list[float]:
        """Return the lights as they would be now with no effect or flash."""
        return self._core.beneath(now)

    def resting(self, now: float, frozen: Container[str] = ()) -> list[float]:
        """Return the lights to leave at a stop. Lasting fades and `frozen` effects stand still."""
        return self._core.resting(now, frozen)

    def course(self, now: float, *, lasting_only: bool = False) -> Changes:
        """Return the targets with which another animator carries on from here."""
        core = self._core
        if not lasting_only:
            dark: dict[Key, Light] = {
                one: Light.dark(Layout((one,))) for one in range(core.outputs)
            }
            return course_of(dark | core.everything(), now)
        seeds = {light.layout.seed for light in core.lasting(now).values()}
        whole = {key: one for key, one in core.everything().items() if one.layout.seed in seeds}
        return course_of(whole, now)


class SharedAnimator(Animator):
    """Outputs only switch, and one common level fades.

    So the first output on fades in and the last ones off fade out.
    """

    _KIND = SharedLights
