"""The lights of a chain: which outputs each light has, and what its state means for them."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from itertools import batched
from typing import NamedTuple, Self

from homeassistant.config_entries import ConfigSubentry

from ..const import (
    CONF_GAINS,
    CONF_KIND,
    CONF_MAX_KELVIN,
    CONF_MIN_KELVIN,
    CONF_MOTION,
    CONF_NIGHT_LIGHT,
    CONF_OUTPUTS,
    CONF_OUTPUTS_PER_STEP,
    CONF_SWEEP_DURATION,
)
from ..driver.animation import EFFECTS, ON_OFF_EFFECTS, ON_OFF_STRIP_EFFECTS, STRIP_EFFECTS, Layout
from ..driver.curves import Curve
from ..driver.dimming import Dimming
from .motion import MotionConfig


class FixtureKind(StrEnum):
    """The kinds of fixture."""

    STRIP = "strip"
    RGB = "rgb"
    RGBW = "rgbw"
    RGBWW = "rgbww"
    CCT = "cct"
    GANGED = "ganged"


class NightLight(StrEnum):
    """The option for which steps of a strip its night light uses."""

    NONE = "none"
    ENDS = "ends"
    ALL = "all"


class Switching(StrEnum):
    """The order in which a strip's steps change when the strip is turned on or off."""

    TOGETHER = "together"
    FROM_FIRST = "from_first"
    FROM_LAST = "from_last"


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
DEFAULT_SWEEP_S = 2
_NIGHT_BRIGHTNESS = 26

_WHITE = {FixtureKind.RGB: (255, 255, 255), FixtureKind.RGBW: (0, 0, 0, 255)}


class LightState(NamedTuple):
    """The state of one light. A light that is off keeps all its values except `effect`."""

    on: bool = False
    brightness: int = 255
    # `colour` and `kelvin` are never both set.
    colour: tuple[int, ...] | None = None
    kelvin: int | None = None
    effect: str | None = None
    # How much of a strip is lit, in percent.
    fill: float = 100
    switching: Switching = Switching.TOGETHER

    def off(self) -> LightState:
        """Return this state, turned off."""
        return self._replace(on=False, effect=None)

    def looks_like(self, other: LightState) -> bool:
        """Return whether two states are equal, ignoring their effects."""
        return self._replace(effect=None) == other._replace(effect=None)


@dataclass(frozen=True, kw_only=True)
class Fixture:
    """A group of outputs that acts as one light.

    An output that belongs to no configured fixture also gets a `Fixture`, which is of the kind
    GANGED and has one output and no name.
    """

    key: str
    outputs: tuple[int, ...]
    name: str | None = None
    kind: FixtureKind = FixtureKind.GANGED
    gains: tuple[float, ...] = ()
    kelvin_range: tuple[int, int] = DEFAULT_KELVIN
    outputs_per_step: int = 1
    sweep_s: float = DEFAULT_SWEEP_S
    night_light: NightLight = NightLight.NONE
    motion: MotionConfig | None = None
    # If this fixture is a night light, the key of its strip. Otherwise None.
    strip: str | None = None

    @classmethod
    def of_output(cls, output: int) -> Self:
        """Return the light of an output that belongs to no configured fixture."""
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
            outputs_per_step=data.get(CONF_OUTPUTS_PER_STEP, 1),
            sweep_s=data.get(CONF_SWEEP_DURATION, DEFAULT_SWEEP_S),
            night_light=NightLight(data.get(CONF_NIGHT_LIGHT, NightLight.NONE)),
            motion=MotionConfig(**data[CONF_MOTION]) if CONF_MOTION in data else None,
        )

    @property
    def steps(self) -> list[tuple[int, ...]]:
        """The outputs of each step. The outputs of one step are wired in parallel."""
        return list(batched(self.outputs, self.outputs_per_step, strict=True))

    def step_of(self, output: int) -> int | None:
        """Return the number of an output's step, counted from 1. Return None if not a strip."""
        if self.kind is not FixtureKind.STRIP:
            return None
        return self.outputs.index(output) // self.outputs_per_step + 1

    @property
    def night(self) -> Fixture | None:
        """The strip's night light, if it has one. This is a second light on the same outputs."""
        if self.night_light is NightLight.NONE:
            return None
        ends = self.steps[0] + self.steps[-1]
        outputs = ends if self.night_light is NightLight.ENDS else self.outputs
        return Fixture(
            key=f"{self.key}_night_light",
            outputs=outputs,
            outputs_per_step=self.outputs_per_step,
            strip=self.key,
        )

    @property
    def first_state(self) -> LightState:
        """The state of the light before its first command."""
        return LightState(brightness=_NIGHT_BRIGHTNESS) if self.strip else LightState()

    @property
    def needs_per_output(self) -> bool:
        """Whether the light needs a separate brightness for each output."""
        return self.is_colour or self.night_light is not NightLight.NONE

    @property
    def is_colour(self) -> bool:
        """Whether the light mixes colours, or cold and warm white."""
        return bool(COLOURS[self.kind])

    @property
    def has_rgb(self) -> bool:
        """Whether the light has red, green and blue outputs."""
        return "red" in COLOURS[self.kind]

    @property
    def has_kelvin(self) -> bool:
        """Whether the light has a cold white and a warm white output."""
        return "warm" in COLOURS[self.kind]

    def effects(self, dimming: Dimming) -> list[str]:
        """Return the effects that the light can show in a dimming mode."""
        dims = dimming is Dimming.PER_OUTPUT
        effects = list(EFFECTS if dims else ON_OFF_EFFECTS)
        if self.kind is FixtureKind.STRIP:
            effects += STRIP_EFFECTS if dims else ON_OFF_STRIP_EFFECTS
        return effects

    def with_valid_colour(self, state: LightState) -> LightState:
        """Return the state with a colour that this light can show. The default is white."""
        low, high = self.kelvin_range
        if self.has_rgb and len(state.colour or ()) == len(self.outputs):
            return state._replace(kelvin=None)
        if self.has_kelvin:
            kelvin = (low + high) // 2 if state.kelvin is None else state.kelvin
            return state._replace(colour=None, kelvin=min(max(kelvin, low), high))
        return state._replace(colour=_WHITE.get(self.kind), kelvin=None)

    def layout(self, curve: Curve, dimming: Dimming, trim: Mapping[int, float]) -> Layout:
        """Return the description of this light that the worker needs."""
        dims_edge = self.kind is FixtureKind.STRIP and dimming is Dimming.PER_OUTPUT
        steps = self.steps
        # Outputs in parallel must switch together, so each step has the lowest trim among them.
        trims = tuple(min(trim.get(output, 1) for output in step) for step in steps)
        return Layout(
            tuple(step[0] for step in steps),
            seed=self.outputs[0],
            edge=(curve.shape.value, curve.gamma) if dims_edge else None,
            trim=trims if min(trims) < 1 else (),
            parallel=tuple(step[1:] for step in steps if step[1:]),
        )

    def mix(self, state: LightState, curve: Curve) -> list[float]:
        """Return each output's factor for a state's colour, or [] if the light has no colours."""
        if not self.gains:
            return []
        if state.kelvin:
            # A mix of two whites is linear in mired (1 / kelvin). The two shares add up to 1.
            low, high = self.kelvin_range
            cold = (1 / low - 1 / state.kelvin) / (1 / low - 1 / high)
            shares = [0.0] * (len(self.outputs) - 2) + [cold, 1 - cold]
        else:
            shares = [curve.share(component) for component in state.colour or ()]
        return [share * gain for share, gain in zip(shares, self.gains, strict=True)]
