"""The states of a chain's lights, and the rules that tie them together."""

from collections.abc import Iterable, Mapping

from .driver.animation import EFFECTS, ON_OFF_EFFECTS, Target
from .driver.dimming import Dimming
from .driver.parts import OUTPUTS_PER_CHIP
from .errors import refusal
from .fixtures import LightState
from .settings import Settings

type Updates = Mapping[str, LightState]


class Bank:
    """Works out what a command means. It sends nothing."""

    def __init__(self, settings: Settings, stored: Updates, start_state: str) -> None:
        """Start from stored states, as far as the settings allow them."""
        self._settings = settings
        self.dimming = settings.config.dimming
        self.effects = list(EFFECTS if self.dimming is Dimming.PER_OUTPUT else ON_OFF_EFFECTS)
        self.by_output = settings.light_by_output()
        self.lights = {light.key: light for light in self.by_output.values()}
        self.states: dict[str, LightState] = {}
        self._lit: set[str] = set()
        self._loads: list[float] | None = None
        for key, light in self.lights.items():
            state = light.fit(stored.get(key, LightState()))
            on = state.on if start_state == "restore" else start_state == "on"
            on = on and not self._excess([key])
            keeps_effect = on and start_state == "restore" and state.effect in self.effects
            self.update({key: state._replace(on=on, effect=state.effect if keeps_effect else None)})
        if self.dimming is Dimming.SHARED and self._lit:
            self.update(self._at_brightness(min(self.states[key].brightness for key in self._lit)))

    def update(self, updates: Updates) -> None:
        """Take new states."""
        self.states.update(updates)
        self._loads = None
        for key, state in updates.items():
            (self._lit.add if state.on else self._lit.discard)(key)

    def brightness(self, key: str) -> int:
        """Return the brightness at which a light comes on when it is given none."""
        if self.dimming is Dimming.SHARED:
            key = next(iter(self._lit), key)
        return self.states[key].brightness

    def consequences(self, updates: Updates) -> Updates:
        """Return what else changes with these states, or refuse them."""
        self.check_limit(updates)
        levels = {state.brightness for state in updates.values() if state.on}
        if self.dimming is not Dimming.SHARED or not levels:
            return {}
        if len(levels) > 1:
            raise refusal("shared_levels")
        if not self._lit or (level := levels.pop()) == self.brightness(""):
            return {}
        return {
            key: state for key, state in self._at_brightness(level).items() if key not in updates
        }

    def check_limit(self, updates: Updates) -> None:
        """Refuse states that would pass the current limit of a chain that cannot dim."""
        on = [key for key, state in updates.items() if state.on]
        if excess := self._excess(on, updates.keys() - on):
            raise refusal("over_limit", current=f"{excess[0]:.0f}", limit=f"{excess[1]:.0f}")

    def targets(
        self, states: Updates, fade_s: float = 0, flashes: int = 0
    ) -> list[tuple[int, Target]]:
        """Return what the outputs must do to show these states."""
        if self.dimming is Dimming.NONE:
            states = {key: state._replace(brightness=255) for key, state in states.items()}
            fade_s = 0
        curve = self._settings.curve
        return [
            change
            for key, state in states.items()
            for change in self.lights[key].targets(state, curve, fade_s, flashes)
        ]

    def shares(self) -> list[float]:
        """Return each output's target, as a share of full light."""
        shares = [0.0] * self._settings.config.outputs
        for output, target in self.targets({key: self.states[key] for key in self._lit}):
            shares[output] = target.light * target.gain
        return shares

    def loads(self) -> list[float]:
        """Return for each chip the sum of its outputs' shares of time lit, at their targets."""
        if self._loads is None:
            config = self._settings.config
            codes, _ = config.plan.codes(self.shares(), config.limit)
            duty = config.plan.duty_per_step(codes)
            self._loads = [
                duty * sum(codes[start : start + OUTPUTS_PER_CHIP])
                for start in range(0, len(codes), OUTPUTS_PER_CHIP)
            ]
        return self._loads

    def _at_brightness(self, brightness: int) -> dict[str, LightState]:
        return {key: self.states[key]._replace(brightness=brightness) for key in self._lit}

    def _excess(self, on: Iterable[str], off: Iterable[str] = ()) -> tuple[float, float] | None:
        """Return the current and the limit in mA, if switching so would pass the limit."""
        limit, circuit = self._settings.config.limit, self._settings.circuit
        if self.dimming is not Dimming.NONE or not limit or not circuit:
            return None
        count = sum(len(self.lights[key].outputs) for key in self._lit.union(on).difference(off))
        if count <= limit + 1e-9:
            return None
        return count * circuit.output_ma, limit * circuit.output_ma
