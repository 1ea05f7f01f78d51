"""Fades, effects and flashes: the intensity of every output as a function of time.

An intensity is a fraction of an output's full light, from 0 to 1. A *light* is a group of outputs
that are animated together, such as one LED, an RGB lamp or a strip. To use this package, give an
`Animator` a `Move` for each light, under a key of your choice. Then ask the animator for the
intensities at any time. Nothing here reads a clock or touches hardware: the caller gives the time.

An animator has three layers. The first character of a light's key selects its layer:

- The ordinary lights are at the bottom.
- *Overlays*, such as a motion light, can make outputs brighter.
- *Blinks*, which point out outputs to the user, briefly hide both other layers.

No layer changes the lights in another layer. To learn the code, read `_moves.py` (the commands),
`_light.py` (one light) and `_mixer.py` (all lights of a layer), in that order.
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

# A list of changes: orders by a light's key, or targets by an output's number.
_Input = Sequence[Order | tuple[int, Target]]


class Animator:
    """The animation of a chain on which every output has its own intensity."""

    _MIXER_CLASS = TargetMixer

    def __init__(self, outputs: int, least_light: float = 0) -> None:
        self._mixer = self._MIXER_CLASS(outputs)
        self._overlay = Mixer(outputs)
        self._blinks = Blinks(outputs)
        self.tune(least_light=least_light, step=0)
        # Whether any output may have changed, because a light was removed or `tune` was called.
        self._redraw_all = False

    @property
    def moving(self) -> set[int]:
        """The outputs that may have changed since the last call of `lights`."""
        if self._redraw_all:
            return set(range(self._mixer.outputs))
        return self._mixer.moving() | self._overlay.moving() | self._blinks.moving()

    def tune(self, *, least_light: float, step: float) -> None:
        """Set the lowest intensity of a lit output, and that of one brightness level (`step`)."""
        self._mixer.tune(least_light, step)
        self._overlay.tune(least_light, step)
        self._redraw_all = True

    def apply(self, changes: _Input, now: float) -> None:
        """Start moves or targets. Each fade starts from what its light shows now."""
        orders = [(str(key), item) for key, item in changes if not isinstance(item, Target)]
        targets = [(int(key), item) for key, item in changes if isinstance(item, Target)]
        for layer in (self._mixer, self._overlay, self._blinks):
            take_orders(layer, [order for order in orders if self._layer(order[0]) is layer], now)
        take_targets(self._mixer, targets, now)
        self._redraw_all |= any(order is None for _, order in orders)

    def lights(self, now: float) -> list[float]:
        """Return each output's intensity now. After this, do not ask about an earlier time."""
        self._mixer.settle(now)
        self._overlay.settle(now)
        self._blinks.settle(now)
        self._redraw_all = False
        return self.at(now)

    def at(self, time: float) -> list[float]:
        """Return each output's intensity at the present or a future time. This changes nothing."""
        lights = self._with_overlays(lambda mixer: mixer.at(time), time)
        return self._blinks.over(lights, time, shared=isinstance(self, SharedAnimator))

    def moves(self, time: float) -> bool:
        """Return whether any output may still change after a time."""
        return self._mixer.moves(time) or self._overlay.moves(time) or self._blinks.moves(time)

    def targets(self) -> list[float]:
        """Return each output's intensity with all fades finished, and without effects."""
        return self._with_overlays(Mixer.targets, sys.float_info.max)

    def beneath(self, now: float) -> list[float]:
        """Return each output's intensity now, without effects and flashes."""
        return self._with_overlays(lambda mixer: mixer.beneath(now), now)

    def resting(self, now: float, frozen: Container[str] = ()) -> list[float]:
        """Return the intensities to leave on the outputs when the chain stops.

        Long fades, and the effects named in `frozen`, stay where they are now. Other fades jump to
        their end, and other effects are removed.
        """
        return self._with_overlays(lambda mixer: mixer.resting(now, frozen), now)

    def course(self, now: float, *, lasting_only: bool = False) -> Changes:
        """Return the targets that let another animator continue this animator's targets."""
        return trajectories(self._mixer, now, lasting_only=lasting_only)

    def _without(self, overlays: Container[str], now: float) -> "Animator":
        """Return a view of the same lights without some overlays. The view is only for reading."""
        view = copy(self)
        others = view._overlay = Mixer(self._mixer.outputs)  # noqa: SLF001
        for key, light in self._overlay.by_key.items():
            others.put(key, None if key in overlays else light)
        others.settle(now)
        return view

    def _layer(self, key: str) -> Mixer:
        """Return the mixer that holds the light with this key."""
        if key.startswith(OVERLAY):
            return self._overlay
        return self._blinks if key.startswith(BLINK) else self._mixer

    def _with_overlays(self, view: Callable[[Mixer], list[float]], time: float) -> list[float]:
        """Return a view of the ordinary lights, combined with the same view of the overlays."""
        lights = view(self._mixer)
        return (
            self._mixer.under(view(self._overlay), lights, time) if self._overlay.by_key else lights
        )


class SharedAnimator(Animator):
    """The animation of a chain with shared dimming, where all lit outputs have one intensity.

    The first light that turns on fades in, and the last lights that turn off fade out. Other lights
    switch at once. `_shared_mixer.py` has the rules.
    """

    _MIXER_CLASS = SharedTargetMixer
