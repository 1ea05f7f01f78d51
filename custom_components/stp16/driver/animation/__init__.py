"""Fades, effects and flashes: the light of every output as a function of time.

Give an animator a `Move` for each light, under a key of your choice.
"""

from collections.abc import Callable, Container, Sequence
from copy import copy
import sys

from ._blinks import BLINK, Blinks
from ._effects import EFFECTS, LONGEST_PERIOD_S, ON_OFF_EFFECTS, ON_OFF_STRIP_EFFECTS, STRIP_EFFECTS
from ._light import FLASH_PERIOD_S, LASTING_S
from ._mixer import Mixer
from ._moves import Flash, Layout, Move, Sweep
from ._orders import Order, take_orders
from ._overlay import OVERLAY
from ._targets import Changes, SharedTargetMixer, Target, TargetMixer, take_targets, trajectories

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
    "Flash",
    "Layout",
    "Move",
    "SharedAnimator",
    "Sweep",
    "Target",
]

# What the public methods take.
_Input = Sequence[Order | tuple[int, Target]]


class Animator:
    """Animates every light on its own."""

    _KIND = TargetMixer

    def __init__(self, outputs: int, least_light: float = 0) -> None:
        self._mixer = self._KIND(outputs)
        self._overlay = Mixer(outputs)
        self._blinks = Blinks(outputs)
        self.tune(least_light=least_light, step=0)
        self._stale = False

    @property
    def moving(self) -> set[int]:
        """The outputs whose light may differ from what `lights` last gave."""
        if self._stale:
            return set(range(self._mixer.outputs))
        return self._mixer.moving() | self._overlay.moving() | self._blinks.moving()

    def tune(self, *, least_light: float, step: float) -> None:
        """Take the least light of a lit output, and the light of the hardware's smallest step."""
        self._mixer.tune(least_light, step)
        self._overlay.tune(least_light, step)
        self._stale = True

    def apply(self, changes: _Input, now: float) -> None:
        """Start moves from what the lights show now. Targets are converted to moves here."""
        orders = [(str(key), one) for key, one in changes if not isinstance(one, Target)]
        targets = [(int(key), one) for key, one in changes if isinstance(one, Target)]
        take_orders(self._mixer, [one for one in orders if one[0][:1] not in (OVERLAY, BLINK)], now)
        take_orders(self._overlay, [one for one in orders if one[0][:1] == OVERLAY], now)
        take_orders(self._blinks, [one for one in orders if one[0][:1] == BLINK], now)
        take_targets(self._mixer, targets, now)
        self._stale |= any(order is None for _, order in orders)

    def lights(self, now: float) -> list[float]:
        """Return each output's share of full light."""
        self._mixer.settle(now)
        self._overlay.settle(now)
        self._blinks.settle(now)
        self._stale = False
        return self.at(now)

    def at(self, time: float) -> list[float]:
        """Return what `lights` will give at a time that has not passed. This changes nothing."""
        lights = self._both(lambda mixer: mixer.at(time), time)
        return self._blinks.over(lights, time, shared=isinstance(self, SharedAnimator))

    def moves(self, time: float) -> bool:
        """Tell whether any output may still change after a time."""
        return self._mixer.moves(time) or self._overlay.moves(time) or self._blinks.moves(time)

    def targets(self) -> list[float]:
        """Return the lights as they would be with every fade over and no effect."""
        return self._both(Mixer.targets, sys.float_info.max)

    def beneath(self, now: float) -> list[float]:
        """Return the lights as they would be now with no effect or flash."""
        return self._both(lambda mixer: mixer.beneath(now), now)

    def resting(self, now: float, frozen: Container[str] = ()) -> list[float]:
        """Return the lights to leave at a stop. Lasting fades and `frozen` effects stand still."""
        return self._both(lambda mixer: mixer.resting(now, frozen), now)

    def course(self, now: float, *, lasting_only: bool = False) -> Changes:
        """Return the targets with which another animator carries on those given to this one."""
        return trajectories(self._mixer, now, lasting_only=lasting_only)

    def _without(self, overlays: Container[str], now: float) -> "Animator":
        """Return a view of the same lights without some overlays. The view is only for reading."""
        view = copy(self)
        others = view._overlay = Mixer(self._mixer.outputs)  # noqa: SLF001
        for key, light in self._overlay.by_key.items():
            others.put(key, None if key in overlays else light)
        others.settle(now)
        return view

    def _both(self, view: Callable[[Mixer], list[float]], time: float) -> list[float]:
        lights = view(self._mixer)
        return (
            self._mixer.under(view(self._overlay), lights, time) if self._overlay.by_key else lights
        )


class SharedAnimator(Animator):
    """Outputs only switch, and one common level fades.

    So the first output on fades in and the last ones off fade out.
    """

    _KIND = SharedTargetMixer
