"""The lights of a chain whose lit outputs share one level."""

from collections.abc import Mapping
from dataclasses import replace

from ._light import LASTING_S, Light, Ramp
from ._mixer import Mixer, View
from ._moves import Layout, Move
from ._overlay import overlaid

# The key under which the common level is kept, as a light with no output.
LEVEL = "level"
_NO_OUTPUT = Layout((-1,))


class SharedMixer(Mixer):
    """The lights only say which outputs are lit, and one common level says how brightly.

    So the first light on fades in, the last ones off fade out, and all others switch.
    """

    def __init__(self, outputs: int) -> None:
        super().__init__(outputs)
        self._level = Light.dark(_NO_OUTPUT)
        self._level_moves = False

    @staticmethod
    def level_on(ramp: Ramp) -> Light:
        """Return a common level that is in this fade."""
        return replace(Light.dark(_NO_OUTPUT), level=[ramp])

    def put(self, key: str, light: Light | None) -> None:
        """Replace or remove a light, or the level."""
        if key == LEVEL:
            self._level, self._level_moves = light or Light.dark(_NO_OUTPUT), True
        else:
            super().put(key, light)

    def take(self, moves: Mapping[str, Move], now: float) -> None:
        """Switch lights, and send the level towards that of the last one switched on."""
        showing = {key for key, light in self.by_key.items() if now < light.shows_until}
        ons = {key: move for key, move in moves.items() if move.light}
        offs = {key: move for key, move in moves.items() if not move.light}
        for key, move in ons.items():
            self._move(key, _switched(move), now)
        fade_s = 0 if ons else self._fade_out_s(offs, showing, now)
        for key, move in offs.items():
            self._move(key, _switched(move, fade_s), now)
        if ons:
            self._aim_level(ons, showing, now)
        elif fade_s:
            self._fade_out(showing, fade_s, now)
        if any(move.level_s is not None for move in offs.values()):
            self._keep_from_rising(now)

    def moving(self) -> set[int]:
        """Return the outputs of the lights that `settle` has not found at rest."""
        if not self._level_moves:
            return super().moving()
        lit = (light for light in self.by_key.values() if light.aim)
        return super().moving().union(*(light.layout.all_outputs() for light in lit))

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

    def everything(self) -> dict[str, Light]:
        """Return every light by its key, the level included."""
        return self.by_key | {LEVEL: self._level}

    def lasting(self, now: float) -> dict[str, Light]:
        """Return the lights to store at a stop: all or none, as they share a level."""
        return self.everything() if self._level.lasts(now) or super().lasting(now) else {}

    def under(self, overlay: list[float], lights: list[float], time: float) -> list[float]:
        """Beside an overlay, lights switch. A short fade from or to dark would make it dip."""
        if not any(overlay):
            return lights
        (ramp,), level = self._level.level, self._present(time)
        if not any(time < light.shows_until for light in self.by_key.values()):
            level = 0
        elif time < ramp.until and ramp.seconds <= LASTING_S and not (ramp.start and ramp.end):
            level = ramp.end
            # While the level is still 0, `lights` do not tell which outputs are on.
            lights = super().at(time) if level else [0.0] * self.outputs
        return overlaid(lights, overlay, level)

    def level_in_long_fade(self, key: str, now: float) -> float | None:
        """Return the level that a light shows, if that is in a long fade."""
        shows = now < self.by_key[key].shows_until
        return self._level.level_in_long_fade(now, self.floor) if shows else None

    def _viewed(self, view: View, time: float) -> list[float]:
        return self._at_level(super()._viewed(view, time), view(self._level), time)

    def _at_level(self, switched: list[float], level: Light, time: float) -> list[float]:
        ((light, _),) = level.at(time, self.floor)
        if not any(time <= one.shows_until for one in self.by_key.values()):
            light = max(switched)  # with nothing on, a flash brings its own level
        return [light if on else 0 for on in switched]

    def _fade_out_s(self, offs: Mapping[str, Move], showing: set[str], now: float) -> float:
        """Return the fade of the level for lights that go off: 0 unless they are the last."""
        fade_s = 0.0
        for key in showing:
            move, light = offs.get(key), self.by_key[key]
            if move and move.level_s is not None and not move.sweep:
                fade_s = max(fade_s, move.level_s)
            elif light.aim or light.sweeps(now) or (move and move.sweep):
                return 0
        return fade_s

    def _fade_out(self, showing: set[str], seconds: float, now: float) -> None:
        """Fade the level out, and keep the lights that still show lit for so long."""
        self._move_level(0, seconds, now)
        for key in showing:
            self._move(key, Move(self.by_key[key].layout, level_s=seconds), now)

    def _aim_level(self, ons: Mapping[str, Move], showing: set[str], now: float) -> None:
        """Follow the last move that sets the level. If none does, a running fade carries on."""
        was_on = self._level.aim > 0
        naming = [move for move in ons.values() if move.level_s is not None]
        setting = [move for move in naming if not move.joins]
        if not setting and not was_on:
            setting = naming
        last = (setting or list(ons.values()))[-1]
        seconds = last.level_s if setting else None
        is_news = seconds is not None or last.light != self._level.aim
        if not was_on or (is_news and last.light > self._present(now)):
            self._drop_stragglers(now)
        # Nothing else stays lit, so fade in from zero.
        if setting and showing.isdisjoint(ons) and not (was_on and showing):
            self.put(LEVEL, None)
        self._move_level(last.light, seconds, now)

    def _keep_from_rising(self, now: float) -> None:
        """See that the lights which have gone off do not follow a running fade up."""
        level, lights = self._level, self.by_key.values()
        is_rising = level.aim > self._present(now)
        if any(light.aim for light in lights):
            if is_rising and not level.lasts(now):
                self._drop_stragglers(now)
        elif not any(now < light.shows_until for light in lights):
            self.put(LEVEL, None)
        elif is_rising:
            self._move_level(self._present(now), 0, now)

    def _drop_stragglers(self, now: float) -> None:
        """Darken the lights that are off but still lit."""
        for key, light in self.by_key.items():
            if not light.aim and now < light.shows_until:
                self.put(key, replace(light, level=light.arrived().level, sweep=()))

    def _present(self, now: float) -> float:
        ((light, _),) = self._level.at(now, self.floor)
        return light

    def _move_level(self, light: float, seconds: float | None, now: float) -> None:
        move = Move(_NO_OUTPUT, light, level_s=seconds, switches=True)
        self.put(LEVEL, self._level.take(move, now, self.floor))


def _switched(move: Move, lit_s: float = 0) -> Move:
    """Return a move without its own fade. One to off stays lit so long, for the level to fade."""
    return move._replace(level_s=None if move.level_s is None else lit_s, effect_s=0)
