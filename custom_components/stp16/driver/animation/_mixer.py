"""Combines all the lights of a chain into one intensity for each output.

A `Mixer` holds the lights, each under a key. If an output belongs to several lights, it shows the
brightest of them. An intensity is a fraction of the full light output, from 0 to 1.

Most lights do not change most of the time, so the mixer sorts its lights into two groups. A
*moving* light is calculated again for every frame. When its fades are over, `settle` makes it a
*still* light, whose outputs are calculated once and cached.

A *view* shows the lights in a changed form, for example with all fades finished. Views do not
change the lights.
"""

from collections.abc import Callable, Container, Mapping
from math import inf

from ._light import Light
from ._moves import Move
from ._overlay import overlaid

# A function that returns a changed copy of a light.
View = Callable[[Light], Light]


class Mixer:
    """The lights of a chain on which every output has its own intensity."""

    def __init__(self, outputs: int) -> None:
        self.by_key: dict[str, Light] = {}
        self.outputs = outputs
        # `floor` is the lowest intensity that a lit output may have. `resolution` is the intensity
        # of the hardware's lowest brightness level.
        self.floor = self.resolution = 0.0
        # For each moving light, the time after which it no longer changes.
        self._moving: dict[str, float] = {}
        # For each still light, its outputs and their intensities.
        self._still: dict[str, list[tuple[int, float]]] = {}
        # Two caches, which are None when out of date: the mix of all still lights, and the outputs
        # of all moving lights.
        self._still_mix: list[float] | None = None
        self._moving_outputs: set[int] | None = None

    def tune(self, floor: float, resolution: float) -> None:
        """Set the floor and the resolution, and drop the cached outputs."""
        self.floor, self.resolution = floor, resolution
        for key, light in self.by_key.items():
            self.put(key, light)

    def put(self, key: str, light: Light | None) -> None:
        """Add or replace a light. If `light` is None, remove the light."""
        self._moving_outputs = None
        if self._still.pop(key, None):
            self._still_mix = None
        if light:
            self.by_key[key], self._moving[key] = light, light.moves_until
        else:
            self.by_key.pop(key, None)
            self._moving.pop(key, None)

    def take(self, moves: Mapping[str, Move], now: float) -> None:
        """Apply each move to the light with its key. A new light starts dark."""
        for key, move in moves.items():
            self._move(key, move, now)

    def moving(self) -> set[int]:
        """Return the outputs of the moving lights."""
        if self._moving_outputs is None:
            layouts = (self.by_key[key].layout for key in self._moving)
            self._moving_outputs = {output for layout in layouts for output in layout.all_outputs()}
        return self._moving_outputs

    def moves(self, time: float) -> bool:
        """Return whether any light may still change after a time."""
        return any(time < until for until in self._moving.values())

    def settle(self, now: float) -> None:
        """Cache the lights that no longer change. After this, do not ask about an earlier time."""
        for key in [key for key, until in self._moving.items() if until <= now]:
            del self._moving[key]
            self._still[key] = self._shown(self.by_key[key], now)
            self._still_mix = self._moving_outputs = None

    def at(self, time: float) -> list[float]:
        """Return each output's intensity at a time."""
        if self._still_mix is None:
            self._still_mix = [0.0] * self.outputs
            for shown in self._still.values():
                for output, value in shown:
                    self._still_mix[output] = max(self._still_mix[output], value)
        lights = self._still_mix.copy()
        for key in self._moving:
            self._mix(lights, self.by_key[key], time)
        return lights

    def targets(self) -> list[float]:
        """Return each output's intensity with all fades finished, and without effects."""
        return self._viewed(lambda light: _without_effects(light.arrived()), inf)

    def beneath(self, now: float) -> list[float]:
        """Return each output's intensity now, without effects and flashes."""
        return self._viewed(_without_effects, now)

    def resting(self, now: float, frozen: Container[str]) -> list[float]:
        """Return the intensities to leave on the outputs when the chain stops.

        Long fades, and the effects named in `frozen`, stay where they are now. Other fades jump to
        their end, and other effects are removed.
        """
        lasting = self.lasting(now).values()
        lasting_ids = set(map(id, lasting))

        def view(light: Light) -> Light:
            light = light if id(light) in lasting_ids else light.arrived()
            return light.with_effects(lambda effect: effect if effect.name in frozen else None)

        return self._viewed(view, now)

    def everything(self) -> dict[str, Light]:
        """Return all lights, by key."""
        return dict(self.by_key)

    def lasting(self, now: float) -> dict[str, Light]:
        """Return the lights that are in a long fade. They are stored when the chain stops."""
        return {key: light for key, light in self.by_key.items() if light.lasts(now)}

    def under(self, overlay: list[float], lights: list[float], time: float) -> list[float]:  # noqa: ARG002
        """Combine this mixer's intensities (`lights`) with the intensities of an overlay."""
        return overlaid(lights, overlay)

    def level_in_long_fade(self, key: str, now: float) -> float | None:
        """Return a light's present level during a long fade, or else None."""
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
        """Return each of a light's outputs, paired with the intensity that the light gives it."""
        layout, pairs, shown = light.layout, light.at(time, self.floor), []
        for place, (level, share) in enumerate(pairs):
            value = level * share
            if share < 1 and 0 < value < self.resolution:
                value = self._dim_channel(level, share, self._channels(light, time))
            if layout.trim:
                value *= layout.trim[place]
            shown.append(value)
        return layout.spread(shown)

    def _dim_channel(
        self, level: float, share: float, channels: list[tuple[float, float]]
    ) -> float:
        """Return the intensity of a colour channel that is below the lowest brightness level.

        The planner rounds every lit output up to the lowest brightness level, which would change
        the hue. So raise the whole colour until its strongest channel reaches that level, and turn
        off the channels that are then still below half of it.
        """
        strongest = max(factor for channel_level, factor in channels if channel_level)
        raised = max(level, self.resolution / strongest) * share
        return raised if raised >= self.resolution / 2 else 0

    def _channels(self, light: Light, time: float) -> list[tuple[float, float]]:
        """Return the level and the colour factor of each channel of a light."""
        return light.at(time, self.floor)


def _without_effects(light: Light) -> Light:
    """Return a copy of a light without its effect and its flash."""
    return light.with_effects(lambda _: None)
