"""A command for one light, and the state that results from it."""

from dataclasses import dataclass
from math import isnan
from typing import NamedTuple

from homeassistant.components.light import EFFECT_OFF

from ..errors import refusal
from ..model.fixtures import Fixture, LightState, Switching
from ..model.settings import Settings


def read_transition(seconds: float | None) -> float | None:
    """Return a transition time, but refuse NaN, which Home Assistant's schema accepts."""
    if seconds is not None and isnan(seconds):
        raise refusal("bad_transition")
    return seconds


class SweepOrder(NamedTuple):
    """A request to change the steps of a strip one after another."""

    from_last: bool
    # None means the sweep duration from the strip's settings.
    duration_s: float | None = None


@dataclass(kw_only=True, slots=True)
class Command:
    """The changes that a caller asks of one light. A field that is None changes nothing."""

    on: bool | None = None
    brightness: int | None = None
    colour: tuple[int, ...] | None = None
    kelvin: int | None = None
    effect: str | None = None
    fill: float | None = None
    switching: Switching | None = None
    fade_s: float | None = None
    sweep: SweepOrder | None = None
    # Whether this is an ordinary "turn on" or "turn off", which obeys a strip's `Switching`.
    ordinary: bool = False

    def state_after(self, old: LightState, light: Fixture, settings: Settings) -> LightState:
        """Return the light's state after this command."""
        if self.on is None:
            fill = old.fill if self.fill is None else self.fill
            return old._replace(fill=fill, switching=self.switching or old.switching)
        # Black gives no light. So black turns the light off, and the previous colour is kept.
        if not self.on or (self.colour and not any(self.colour)):
            return old.off()
        brightness = settings.shown(self.brightness) if self.brightness else old.brightness
        effect = self.effect or (old.effect if settings.keep_effect else None)
        new = old._replace(
            on=True, brightness=brightness, effect=None if effect == EFFECT_OFF else effect
        )
        if self.colour:
            return new._replace(colour=self.colour, kelvin=None)
        if self.kelvin:
            return light.with_valid_colour(new._replace(colour=None, kelvin=self.kelvin))
        return new
