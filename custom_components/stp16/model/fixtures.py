"""What a light is made of, and how its state becomes its outputs' targets."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Self

from homeassistant.config_entries import ConfigSubentry

from ..const import CONF_GAINS, CONF_KIND, CONF_MAX_KELVIN, CONF_MIN_KELVIN, CONF_OUTPUTS
from ..driver.animation import EFFECTS, ON_OFF_EFFECTS, ON_OFF_STRIP_EFFECTS, STRIP_EFFECTS, Target
from ..driver.curves import Curve
from ..driver.dimming import Dimming


class FixtureKind(StrEnum):
    """The kinds of fixture."""

    STRIP = "strip"
    RGB = "rgb"
    RGBW = "rgbw"
    RGBWW = "rgbww"
    CCT = "cct"
    GANGED = "ganged"


# Each kind's colours, in the order of Home Assistant's tuples.
COLOURS: dict[FixtureKind, tuple[str, ...]] = {
    FixtureKind.STRIP: (),
    FixtureKind.RGB: ("red", "green", "blue"),
    FixtureKind.RGBW: ("red", "green", "blue", "white"),
    FixtureKind.RGBWW: ("red", "green", "blue", "cold", "warm"),
    FixtureKind.CCT: ("cold", "warm"),
    FixtureKind.GANGED: (),
}
DEFAULT_KELVIN = (2700, 6500)

_WHITE = {FixtureKind.RGB: (255, 255, 255), FixtureKind.RGBW: (0, 0, 0, 255)}


class LightState(NamedTuple):
    """What a light was last told. All but `effect` is remembered while it is off."""

    on: bool = False
    brightness: int = 255
    # At most one of these two is set.
    colour: tuple[int, ...] | None = None
    kelvin: int | None = None
    effect: str | None = None
    # How much of a strip is lit, in percent.
    fill: float = 100

    def off(self) -> LightState:
        """Return this state, turned off."""
        return self._replace(on=False, effect=None)

    def looks_like(self, other: LightState) -> bool:
        """Tell whether both give the same light, effects aside."""
        return self._replace(effect=None) == other._replace(effect=None)


class Sweep(NamedTuple):
    """A change that runs along a strip."""

    from_last: bool
    duration_s: float


class Motion(NamedTuple):
    """How a light gets to a state."""

    fade_s: float = 0
    # Whether a running fade of the brightness, or of the colour or fill, is left alone.
    keep_level: bool = False
    keep_mix: bool = False
    # On a shared chain: whether it takes the common level as it is.
    joins: bool = False
    # If not 0, the state is only shown so many times.
    flashes: int = 0
    sweep: Sweep | None = None


@dataclass(frozen=True, kw_only=True)
class Fixture:
    """Outputs that make one light. An output's own light is a gang of one, with no name."""

    key: str
    outputs: tuple[int, ...]
    name: str | None = None
    kind: FixtureKind = FixtureKind.GANGED
    gains: tuple[float, ...] = ()
    kelvin_range: tuple[int, int] = DEFAULT_KELVIN

    @classmethod
    def of_output(cls, output: int) -> Self:
        """Return an output's own light."""
        return cls(key=f"output_{output}", outputs=(output,))

    @classmethod
    def of_subentry(cls, subentry: ConfigSubentry) -> Self:
        """Return the light that a subentry describes."""
        data = subentry.data
        return cls(
            key=subentry.subentry_id,
            outputs=tuple(data[CONF_OUTPUTS]),
            name=subentry.title,
            kind=FixtureKind(data[CONF_KIND]),
            gains=tuple(data.get(CONF_GAINS, ())),
            kelvin_range=(
                data.get(CONF_MIN_KELVIN, DEFAULT_KELVIN[0]),
                data.get(CONF_MAX_KELVIN, DEFAULT_KELVIN[1]),
            ),
        )

    @property
    def is_colour(self) -> bool:
        """Whether its outputs are colours or whites to be mixed."""
        return bool(COLOURS[self.kind])

    @property
    def has_rgb(self) -> bool:
        """Whether it has red, green and blue."""
        return "red" in COLOURS[self.kind]

    @property
    def has_kelvin(self) -> bool:
        """Whether it has a cold and a warm white."""
        return "warm" in COLOURS[self.kind]

    def effects(self, dimming: Dimming) -> list[str]:
        """Return the effects that it can show in a mode of dimming."""
        dims = dimming is Dimming.PER_OUTPUT
        effects = list(EFFECTS if dims else ON_OFF_EFFECTS)
        if self.kind is FixtureKind.STRIP:
            effects += STRIP_EFFECTS if dims else ON_OFF_STRIP_EFFECTS
        return effects

    def fit(self, state: LightState) -> LightState:
        """Give a state a colour that this light can show: white, unless it has one."""
        low, high = self.kelvin_range
        if self.has_rgb and len(state.colour or ()) == len(self.outputs):
            return state._replace(kelvin=None)
        if self.has_kelvin:
            kelvin = (low + high) // 2 if state.kelvin is None else state.kelvin
            return state._replace(colour=None, kelvin=min(max(kelvin, low), high))
        return state._replace(colour=_WHITE.get(self.kind), kelvin=None)

    def targets(
        self, state: LightState, motion: Motion, curve: Curve, dimming: Dimming
    ) -> list[tuple[int, Target]]:
        """Return what each output must do to show a state."""
        can_fade = dimming is not Dimming.NONE
        target = Target(
            light=curve.light(state.brightness) if state.on else 0,
            fade_s=motion.fade_s if can_fade else 0,
            effect=state.effect,
            seed=self.outputs[0],
            flashes=motion.flashes,
            keep_level=motion.keep_level,
            keep_gain=motion.keep_mix,
            joins=motion.joins,
        )
        if self.kind is FixtureKind.STRIP:
            gains = self._fill(state, curve, dimming)
            targets = _along_strip(target, gains, motion.sweep, dimming)
        elif self.is_colour:
            targets = [target._replace(gain=gain) for gain in self._mix(state, curve)]
        else:
            targets = [target] * len(self.outputs)
        return list(zip(self.outputs, targets, strict=True))

    def _mix(self, state: LightState, curve: Curve) -> list[float]:
        if state.kelvin:
            # Whites mix evenly in mired. The two shares add up to one.
            low, high = self.kelvin_range
            cold = (1 / low - 1 / state.kelvin) / (1 / low - 1 / high)
            shares = [0.0] * (len(self.outputs) - 2) + [cold, 1 - cold]
        else:
            shares = [curve.share(component) for component in state.colour or ()]
        return [share * gain for share, gain in zip(shares, self.gains, strict=True)]

    def _fill(self, state: LightState, curve: Curve, dimming: Dimming) -> list[float]:
        """Return each output's share. That of the last one lit looks in proportion."""
        filled = state.fill * len(self.outputs) / 100
        if filled and dimming is not Dimming.PER_OUTPUT:
            filled = max(1, int(filled + 0.5))
        parts = (min(max(filled - place, 0), 1) for place in range(len(self.outputs)))
        return [curve.share(round(255 * part)) for part in parts]


def _along_strip(
    target: Target, gains: list[float], sweep: Sweep | None, dimming: Dimming
) -> list[Target]:
    """Give each output its place, so that effects and sweeps span just the filled part."""
    length = max(1, sum(map(bool, gains)))
    turns = list(range(length))
    interval_s = 0.0
    if sweep:
        if dimming is Dimming.PER_OUTPUT:
            # Each fade lasts two turns, and so overlaps the next by half.
            interval_s = sweep.duration_s / (length + 1)
            target = target._replace(fade_s=2 * interval_s)
        else:
            interval_s = sweep.duration_s / max(length - 1, 1)
            target = target._replace(fade_s=0)
        if sweep.from_last:
            turns.reverse()
    turns += [turns[-1]] * (len(gains) - length)
    return [
        target._replace(gain=gain, place=place, length=length, delay_s=turn * interval_s)
        for place, (gain, turn) in enumerate(zip(gains, turns, strict=True))
    ]
