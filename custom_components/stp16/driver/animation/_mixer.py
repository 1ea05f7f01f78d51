"""All the lights of a chain, and what they make of its outputs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Container, Mapping
from math import inf

from ._light import Light
from ._moves import Move

# The integration names its lights. A number is an output that was given a `Target`.
Key = str | int

View = Callable[[Light], Light]


class Lights:
    """An output that is in two lights shows the brighter."""

    def __init__(self, outputs: int) -> None:
        """Start with no light."""
        self.by_key: dict[Key, Light] = {}
        self.outputs = outputs
        # The least light of a lit output, and the light of the hardware's smallest step.
        self.floor = self.step = 0.0
        # When each light that may still move comes to rest. The others are worked out only once.
        self._moving: dict[Key, float] = {}
        self._still: dict[Key, list[tuple[int, float]]] = {}
        self._backdrop: list[float] | None = None
        self._moving_outputs: set[int] | None = None
        # By seed: the outputs that are, or were, parts of one light.
        self._parts: defaultdict[int, set[Key]] = defaultdict(set)

    def tune(self, floor: float, step: float) -> None:
        """Take a new floor and step."""
        self.floor, self.step = floor, step
        for key, light in self.by_key.items():
            self.put(key, light)

    def put(self, key: Key, light: Light | None) -> None:
        """Replace or remove a light."""
        self._moving_outputs = None
        if self._still.pop(key, None):
            self._backdrop = None
        if light:
            self.by_key[key], self._moving[key] = light, light.moves_until
            if light.layout.part:
                self._parts[light.layout.seed].add(key)
        else:
            self.by_key.pop(key, None)
            self._moving.pop(key, None)

    def take(self, moves: Mapping[Key, Move], now: float) -> None:
        """Set lights out on their moves."""
        for key, move in moves.items():
            self._move(key, move, now)

    def moving(self) -> set[int]:
        """Return the outputs of the lights that `settle` has not found at rest."""
        if self._moving_outputs is None:
            layouts = (self.by_key[key].layout for key in self._moving)
            self._moving_outputs = {output for layout in layouts for output in layout.outputs}
        return self._moving_outputs

    def moves(self, time: float) -> bool:
        """Tell whether any light may still change after a time."""
        return any(time < until for until in self._moving.values())

    def settle(self, now: float) -> None:
        """Note which lights have come to rest. No earlier time may be asked for afterwards."""
        for key in [key for key, until in self._moving.items() if until <= now]:
            del self._moving[key]
            self._still[key] = self._shown(self.by_key[key], now)
            self._backdrop = self._moving_outputs = None

    def at(self, time: float) -> list[float]:
        """Return each output's share of full light."""
        if self._backdrop is None:
            self._backdrop = [0.0] * self.outputs
            for shown in self._still.values():
                for output, value in shown:
                    self._backdrop[output] = max(self._backdrop[output], value)
        lights = self._backdrop.copy()
        for key in self._moving:
            self._overlay(lights, self.by_key[key], time)
        return lights

    def targets(self) -> list[float]:
        """Return the lights as they would be with every fade over and no effect."""
        return self._viewed(lambda light: _plain(light.arrived()), inf)

    def beneath(self, now: float) -> list[float]:
        """Return the lights as they would be with no effect or flash."""
        return self._viewed(_plain, now)

    def resting(self, now: float, frozen: Container[str]) -> list[float]:
        """Return the lights to leave at a stop. Lasting fades and `frozen` effects stand still."""
        lasting = self.lasting(now).values()
        outlasts = set(map(id, lasting))

        def view(light: Light) -> Light:
            light = light if id(light) in outlasts else light.arrived()
            return light.with_effects(lambda effect: effect if effect.name in frozen else None)

        return self._viewed(view, now)

    def everything(self) -> dict[Key, Light]:
        """Return all that `put` needs to make another like this."""
        return dict(self.by_key)

    def lasting(self, now: float) -> dict[Key, Light]:
        """Return the part of that which outlasts a stop."""
        return {key: light for key, light in self.by_key.items() if light.lasts(now)}

    def _move(self, key: Key, move: Move, now: float) -> None:
        light = self.by_key.get(key) or Light.dark(move.layout)
        self.put(key, light.take(move, now, self.floor))

    def _viewed(self, view: View, time: float) -> list[float]:
        lights = [0.0] * self.outputs
        for light in self.by_key.values():
            self._overlay(lights, view(light), time)
        return lights

    def _overlay(self, lights: list[float], light: Light, time: float) -> None:
        for output, value in self._shown(light, time):
            lights[output] = max(lights[output], value)

    def _shown(self, light: Light, time: float) -> list[tuple[int, float]]:
        """Return each of a light's outputs, with what it gives there."""
        layout, pairs, shown = light.layout, light.at(time, self.floor), []
        for place, (level, share) in enumerate(pairs):
            value = level * share
            if share < 1 and 0 < value < self.step:
                value = self._dim_part(level, share, pairs + self._other_parts(light, time))
            if layout.trim:
                value *= layout.trim[place]
            shown.append((layout.outputs[place], value))
        return shown

    def _dim_part(self, level: float, share: float, whole: list[tuple[float, float]]) -> float:
        """Return the light of a part that is below one step, such that a colour keeps its hue.

        Whatever is lit gets at least one step from the planner. So the whole colour is raised
        until its strongest output has one, and those that would round to none are dropped.
        """
        strongest = max(its_share for its_level, its_share in whole if its_level)
        raised = max(level, self.step / strongest) * share
        return raised if raised >= self.step / 2 else 0

    def _other_parts(self, light: Light, time: float) -> list[tuple[float, float]]:
        if not light.layout.part:
            return []
        seed = light.layout.seed
        parts = (self.by_key[key] for key in self._parts[seed])
        return [
            pair for one in parts if one.layout.seed == seed for pair in one.at(time, self.floor)
        ]


def _plain(light: Light) -> Light:
    return light.with_effects(lambda _: None)
