"""What one light is asked to do. A command changes only what it names."""

from dataclasses import dataclass
from math import isnan
from typing import NamedTuple

from homeassistant.components.light import EFFECT_OFF

from ..errors import refusal
from ..model.fixtures import Fixture, LightState, Switching
from ..model.settings import Settings


def read_transition(seconds: float | None) -> float | None:
    """Refuse the one bad transition that Home Assistant's schema lets through."""
    if seconds is not None and isnan(seconds):
        raise refusal("bad_transition")
    return seconds


class SweepOrder(NamedTuple):
    """A change that is to run along a strip."""

    from_last: bool
    # None for the strip's own.
    duration_s: float | None = None


@dataclass(kw_only=True, slots=True)
class Command:
    """None is for what the caller did not name."""

    on: bool | None = None
    brightness: int | None = None
    colour: tuple[int, ...] | None = None
    kelvin: int | None = None
    effect: str | None = None
    fill: float | None = None
    switching: Switching | None = None
    fade_s: float | None = None
    sweep: SweepOrder | None = None
    # Whether it is an ordinary on or off, which follows a strip's way of switching.
    ordinary: bool = False

    def state_after(self, old: LightState, light: Fixture, settings: Settings) -> LightState:
        """Return the state that this leads to."""
        if self.on is None:
            fill = old.fill if self.fill is None else self.fill
            return old._replace(fill=fill, switching=self.switching or old.switching)
        # Black gives no light, so it is off, and the colour before it is kept.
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
            return light.fit(new._replace(colour=None, kelvin=self.kelvin))
        return new
