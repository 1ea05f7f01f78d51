"""All the lights of a chain, mixed onto its outputs."""

from collections.abc import Callable, Container, Mapping
from math import inf

from ._light import Light
from ._moves import Move
from ._overlay import overlaid

View = Callable[[Light], Light]


class Mixer:
    """An output that is in two lights shows the brighter."""

    def __init__(self, outputs: int) -> None:
        self.by_key: dict[str, Light] = {}
        self.outputs = outputs
        # The least light of a lit output, and the light of the hardware's smallest step.
        self.floor = self.step = 0.0
        # When each light that may still move comes to rest. The others are worked out only once.
        self._moving: dict[str, float] = {}
        self._still: dict[str, list[tuple[int, float]]] = {}
        self._backdrop: list[float] | None = None
        self._moving_outputs: set[int] | None = None

    def tune(self, floor: float, step: float) -> None:
        """Take a new floor and step."""
        self.floor, self.step = floor, step
        for key, light in self.by_key.items():
            self.put(key, light)

    def put(self, key: str, light: Light | None) -> None:
        """Replace or remove a light."""
        self._moving_outputs = None
        if self._still.pop(key, None):
            self._backdrop = None
        if light:
            self.by_key[key], self._moving[key] = light, light.moves_until
        else:
            self.by_key.pop(key, None)
            self._moving.pop(key, None)

    def take(self, moves: Mapping[str, Move], now: float) -> None:
        """Apply a move to each light, and add the light if it is new."""
        for key, move in moves.items():
            self._move(key, move, now)

    def moving(self) -> set[int]:
        """Return the outputs of the lights that `settle` has not found at rest."""
        if self._moving_outputs is None:
            layouts = (self.by_key[key].layout for key in self._moving)
            self._moving_outputs = {output for layout in layouts for output in layout.all_outputs()}
        return self._moving_outputs

    def moves(self, time: float) -> bool:
        """Tell whether any light may still change after a time."""
        return any(time < until for until in self._moving.values())

    def settle(self, now: float) -> None:
        """Cache the lights that have come to rest. No earlier time may be asked for afterwards."""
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
            self._mix(lights, self.by_key[key], time)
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

    def everything(self) -> dict[str, Light]:
        """Return every light by its key."""
        return dict(self.by_key)

    def lasting(self, now: float) -> dict[str, Light]:
        """Return the lights to store at a stop: those in a long fade."""
        return {key: light for key, light in self.by_key.items() if light.lasts(now)}

    def under(self, overlay: list[float], lights: list[float], time: float) -> list[float]:  # noqa: ARG002
        """Return what this mixer's lights show at a time, together with an overlay."""
        return overlaid(lights, overlay)

    def level_in_long_fade(self, key: str, now: float) -> float | None:
        """Return the level that a light shows, if that is in a long fade."""
        return self.by_key[key].level_in_long_fade(now, self.floor)

    def _move(self, key: str, move: Move, now: float) -> None:
        light = self.by_key.get(key) or Light.dark(move.layout)
        self.put(key, light.take(move, now, self.floor))

    def _viewed(self, view: View, time: float) -> list[float]:
        lights = [0.0] * self.outputs
        for light in self.by_key.values():
            self._mix(lights, view(light), time)
        return lights

    def _mix(self, lights: list[float], light: Light, time: float) -> None:
        for output, value in self._shown(light, time):
            lights[output] = max(lights[output], value)

    def _shown(self, light: Light, time: float) -> list[tuple[int, float]]:
        """Return each of a light's outputs, with what it gives there."""
        layout, pairs, shown = light.layout, light.at(time, self.floor), []
        for place, (level, share) in enumerate(pairs):
            value = level * share
            if share < 1 and 0 < value < self.step:
                value = self._dim_channel(level, share, self._channels(light, time))
            if layout.trim:
                value *= layout.trim[place]
            shown.append(value)
        return layout.spread(shown)

    def _dim_channel(self, level: float, share: float, whole: list[tuple[float, float]]) -> float:
        """Return the light of a channel that is below one step, such that the hue stays.

        Whatever is lit gets at least one step from the planner. So the whole colour is raised
        until its strongest output has one, and those that would round to none are dropped.
        """
        strongest = max(its_share for its_level, its_share in whole if its_level)
        raised = max(level, self.step / strongest) * share
        return raised if raised >= self.step / 2 else 0

    def _channels(self, light: Light, time: float) -> list[tuple[float, float]]:
        """Return the level and share of each channel of a light's colour."""
        return light.at(time, self.floor)


def _plain(light: Light) -> Light:
    return light.with_effects(lambda _: None)
