"""What a light is made of, and how its state becomes its outputs' targets."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from homeassistant.config_entries import ConfigSubentry

from .const import CONF_GAINS, CONF_KIND, CONF_MAX_KELVIN, CONF_MIN_KELVIN, CONF_OUTPUTS
from .driver.animation import Target
from .driver.curves import Curve

GANGED = "ganged"
# Each kind's colours, in the order of Home Assistant's tuples.
COLOURS: dict[str, tuple[str, ...]] = {
    "rgb": ("red", "green", "blue"),
    "rgbw": ("red", "green", "blue", "white"),
    "rgbww": ("red", "green", "blue", "cold", "warm"),
    "cct": ("cold", "warm"),
    GANGED: (),
}
DEFAULT_KELVIN = (2700, 6500)


class LightState(NamedTuple):
    """What a light was last told. All but `effect` is remembered while it is off."""

    on: bool = False
    brightness: int = 255
    # At most one of these two is set.
    colour: tuple[int, ...] | None = None
    kelvin: int | None = None
    effect: str | None = None

    def off(self) -> LightState:
        """Return this state, turned off."""
        return self._replace(on=False, effect=None)


@dataclass(frozen=True, kw_only=True)
class Fixture:
    """Outputs that make one light. An output's own light is a gang of one, with no name."""

    key: str
    outputs: tuple[int, ...]
    name: str | None = None
    kind: str = GANGED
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
            kind=data[CONF_KIND],
            gains=tuple(data.get(CONF_GAINS, ())),
            kelvin_range=(
                data.get(CONF_MIN_KELVIN, DEFAULT_KELVIN[0]),
                data.get(CONF_MAX_KELVIN, DEFAULT_KELVIN[1]),
            ),
        )

    @property
    def has_colour(self) -> bool:
        """Whether it has red, green and blue."""
        return "red" in COLOURS[self.kind]

    @property
    def has_kelvin(self) -> bool:
        """Whether it has a cold and a warm white."""
        return "warm" in COLOURS[self.kind]

    def fit(self, state: LightState) -> LightState:
        """Give a state a colour that this light can show: white, unless it has one."""
        low, high = self.kelvin_range
        if self.has_colour and len(state.colour or ()) == len(self.outputs):
            return state._replace(kelvin=None)
        if self.has_kelvin:
            kelvin = (low + high) // 2 if state.kelvin is None else state.kelvin
            return state._replace(colour=None, kelvin=min(max(kelvin, low), high))
        white = {"rgb": (255, 255, 255), "rgbw": (0, 0, 0, 255)}.get(self.kind)
        return state._replace(colour=white, kelvin=None)

    def targets(
        self, state: LightState, curve: Curve, fade_s: float = 0, flashes: int = 0
    ) -> list[tuple[int, Target]]:
        """Return what each output must do to show a state."""
        light = curve.light(state.brightness) if state.on else 0
        return [
            (output, Target(light, gain, fade_s, state.effect, self.outputs[0], flashes))
            for output, gain in zip(self.outputs, self._mix(state, curve), strict=True)
        ]

    def _mix(self, state: LightState, curve: Curve) -> list[float]:
        if state.colour:
            shares = [curve.share(component) for component in state.colour]
        elif state.kelvin:
            # Whites mix evenly in mired. The two shares add up to one.
            low, high = self.kelvin_range
            cold = (1 / low - 1 / state.kelvin) / (1 / low - 1 / high)
            shares = [0.0] * (len(self.outputs) - 2) + [cold, 1 - cold]
        else:
            return [1] * len(self.outputs)
        return [share * gain for share, gain in zip(shares, self.gains, strict=True)]
