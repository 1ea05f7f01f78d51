"""All the lights of a chain, and what they make of its outputs."""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping
from dataclasses import replace
from math import inf

from ._light import Light, Ramp
from ._moves import Layout, Move

# The integration names its lights. A number is an output that was given a `Target`.
Key = str | int

# Among the lights of a shared chain, this stands for the common level.
LEVEL = "level"
_NO_OUTPUT = Layout((-1,))

_View = Callable[[Light], Light]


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

    def _viewed(self, view: _View, time: float) -> list[float]:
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
        parts = (one for one in self.by_key.values() if one.layout.seed == light.layout.seed)
        return [pair for one in parts for pair in one.at(time, self.floor)]


class SharedLights(Lights):
    """The lights only say which outputs are lit, and one common level says how brightly.

    So the first light on fades in, the last ones off fade out, and all others switch.
    """

    def __init__(self, outputs: int) -> None:
        """Start with no light."""
        super().__init__(outputs)
        self._level = Light.dark(_NO_OUTPUT)
        self._level_moves = False

    @staticmethod
    def level_on(ramp: Ramp) -> Light:
        """Return a common level that is in this fade."""
        return replace(Light.dark(_NO_OUTPUT), level=[ramp])

    def put(self, key: Key, light: Light | None) -> None:
        """Replace or remove a light, or the level."""
        if key == LEVEL:
            self._level, self._level_moves = light or Light.dark(_NO_OUTPUT), True
        else:
            super().put(key, light)

    def take(self, moves: Mapping[Key, Move], now: float) -> None:
        """Switch lights, and send the level towards that of the last one switched on."""
        showing = {key for key, light in self.by_key.items() if now < light.shows_until}
        if not showing:
            self.put(LEVEL, None)
        for key, move in moves.items():
            if move.light:
                self._move(key, _switched(move), now)
        ons = [move for move in moves.values() if move.light]
        offs = {key: move for key, move in moves.items() if not move.light}
        fade_s = 0 if ons else self._fade_out_s(offs, showing)
        for key, move in offs.items():
            self._move(key, _switched(move, fade_s), now)
        if ons:
            self._aim_level(ons, now)
        elif fade_s:
            self._move_level(0, fade_s, now)
        elif not any(now < self.by_key[key].shows_until for key in showing):
            self.put(LEVEL, None)

    def moving(self) -> set[int]:
        """Return the outputs of the lights that `settle` has not found at rest."""
        if not self._level_moves:
            return super().moving()
        lit = (light for light in self.by_key.values() if light.aim)
        return super().moving().union(*(light.layout.outputs for light in lit))

    def moves(self, time: float) -> bool:
        """Tell whether any light may still change after a time."""
        return super().moves(time) or time < self._level.moves_until

    def settle(self, now: float) -> None:
        """Note which lights have come to rest. No earlier time may be asked for afterwards."""
        super().settle(now)
        self._level_moves = now < self._level.moves_until

    def at(self, time: float) -> list[float]:
        """Return each output's share of full light."""
        return self._at_level(super().at(time), self._level, time)

    def everything(self) -> dict[Key, Light]:
        """Return all that `put` needs to make another like this."""
        return self.by_key | {LEVEL: self._level}

    def lasting(self, now: float) -> dict[Key, Light]:
        """Return the part of that which outlasts a stop: all or nothing, as they share a level."""
        return self.everything() if self._level.lasts(now) or super().lasting(now) else {}

    def _viewed(self, view: _View, time: float) -> list[float]:
        return self._at_level(super()._viewed(view, time), view(self._level), time)

    def _at_level(self, switched: list[float], level: Light, time: float) -> list[float]:
        ((light, _),) = level.at(time, self.floor)
        if not any(time <= one.shows_until for one in self.by_key.values()):
            light = max(switched)  # with nothing on, a flash brings its own level
        return [light if on else 0 for on in switched]

    def _fade_out_s(self, offs: Mapping[Key, Move], showing: set[Key]) -> float:
        """Return the fade of the level for lights that go off: 0 unless they are the last."""
        fading = {
            key: move.level_s
            for key, move in offs.items()
            if key in showing and move.level_s and not move.sweep
        }
        ending = {key for key, move in offs.items() if move.level_s is not None and not move.sweep}
        return list(fading.values())[-1] if fading and showing <= ending else 0

    def _aim_level(self, ons: list[Move], now: float) -> None:
        """Follow the last move that sets the level. If none does, a running fade carries on."""
        was_on = self._level.aim > 0
        setting = [one for one in ons if one.level_s is not None and not (one.joins and was_on)]
        light, seconds = (
            (setting[-1].light, setting[-1].level_s) if setting else (ons[-1].light, None)
        )
        ((present, _),) = self._level.at(now, self.floor)
        is_news = seconds is not None or light != self._level.aim
        if not was_on or (is_news and light > present):
            self._drop_stragglers(now)
        self._move_level(light, seconds, now)

    def _drop_stragglers(self, now: float) -> None:
        """Darken the lights that are off but still lit. They must not follow the level up."""
        for key, light in self.by_key.items():
            if not light.aim and now < light.shows_until:
                self.put(key, replace(light, level=light.arrived().level, sweep=()))

    def _move_level(self, light: float, seconds: float | None, now: float) -> None:
        move = Move(_NO_OUTPUT, light, level_s=seconds, switches=True)
        self.put(LEVEL, self._level.take(move, now, self.floor))


def _plain(light: Light) -> Light:
    return light.with_effects(lambda _: None)


def _switched(move: Move, lit_s: float = 0) -> Move:
    """Return a move without its own fade. One to off stays lit so long, for the level to fade."""
    return move._replace(level_s=None if move.level_s is None else lit_s, effect_s=0)
