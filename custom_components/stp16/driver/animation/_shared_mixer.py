"""The mixer for shared dimming, in which all lit outputs have the same intensity.

With shared dimming, the hardware can only switch each output on or off, and dim all of them
together. So the lights decide only which outputs are lit. One extra light, the *shared level*,
decides how bright they are. These rules turn the lights' moves into fades of the shared level:

- When the first light turns on, the level fades in from zero.
- When the last lights turn off, the level fades out. Their outputs stay lit until it reaches zero.
- Any other light switches at once. If a light gets a new brightness, the level fades to it.

A light that has been turned off, but whose outputs are still lit, is *going out*. Such a light must
not get brighter again, so in most cases it is switched off at once when the level rises.
"""

from collections.abc import Mapping
from dataclasses import replace

from ._light import LASTING_S, Light, Ramp
from ._mixer import Mixer, View
from ._moves import Layout, Move
from ._overlay import overlaid

# The key of the shared level, which is kept as a light that has no real output.
LEVEL = "level"
_NO_OUTPUT = Layout((-1,))


class SharedMixer(Mixer):
    """The lights of a chain with shared dimming, and the level that they share."""

    def __init__(self, outputs: int) -> None:
        super().__init__(outputs)
        self._level = Light.dark(_NO_OUTPUT)
        # Whether the level may have changed since the last call of `settle`.
        self._level_is_moving = False

    @staticmethod
    def level_on(ramp: Ramp) -> Light:
        """Return a shared level that follows the given fade."""
        return replace(Light.dark(_NO_OUTPUT), level=[ramp])

    def put(self, key: str, light: Light | None) -> None:
        """Add, replace or remove a light. The key `LEVEL` stands for the shared level."""
        if key == LEVEL:
            self._level, self._level_is_moving = light or Light.dark(_NO_OUTPUT), True
        else:
            super().put(key, light)

    def take(self, moves: Mapping[str, Move], now: float) -> None:
        """Switch the lights. The most recent move that turns a light on sets the level."""
        showing = {key for key, light in self.by_key.items() if now < light.shows_until}
        ons = {key: move for key, move in moves.items() if move.light}
        offs = {key: move for key, move in moves.items() if not move.light}
        for key, move in ons.items():
            self._move(key, _without_fade(move), now)
        fade_s = 0 if ons else self._fade_out_s(offs, showing, now)
        for key, move in offs.items():
            self._move(key, _without_fade(move, fade_s), now)
        if ons:
            self._follow_moves(ons, showing, now)
        elif fade_s:
            self._fade_out(showing, fade_s, now)
        if any(move.level_s is not None for move in offs.values()):
            self._keep_from_rising(now)

    def moving(self) -> set[int]:
        """Return the outputs that are changing. If the level is fading, all lit outputs are."""
        if not self._level_is_moving:
            return super().moving()
        lit = (light for light in self.by_key.values() if light.aim)
        return super().moving().union(*(light.layout.all_outputs() for light in lit))

    def moves(self, time: float) -> bool:
        """Return whether any light, or the level, may still change after a time."""
        return super().moves(time) or time < self._level.moves_until

    def settle(self, now: float) -> None:
        """Cache the lights that no longer change. After this, do not ask about an earlier time."""
        super().settle(now)
        self._level_is_moving = now < self._level.moves_until

    def at(self, time: float) -> list[float]:
        """Return each output's intensity at a time."""
        return self._apply_level(super().at(time), self._level, time)

    def everything(self) -> dict[str, Light]:
        """Return all lights by key, including the shared level."""
        return self.by_key | {LEVEL: self._level}

    def lasting(self, now: float) -> dict[str, Light]:
        """Return the lights to save, so that a long fade can continue after a restart.

        All lights share one level. So if any long fade is running, every light is saved.
        """
        return self.everything() if self._level.lasts(now) or super().lasting(now) else {}

    def under(self, overlay: list[float], lights: list[float], time: float) -> list[float]:
        """Combine this mixer's intensities (`lights`) with the intensities of an overlay.

        The overlay is shown at the shared level too. When another light fades in or out, that level
        is low for a moment, and the overlay would be dim. While the overlay is lit, such a fade is
        therefore skipped if it is short.
        """
        if not any(overlay):
            return lights
        (ramp,), level = self._level.level, self._level_at(time)
        if not any(time < light.shows_until for light in self.by_key.values()):
            level = 0
        elif time < ramp.until and ramp.seconds <= LASTING_S and not (ramp.start and ramp.end):
            level = ramp.end
            # At the start of a fade-in, the level is still 0, so `lights` is all zeros. The base
            # class gives the outputs that are switched on, whatever the level is.
            lights = super().at(time) if level else [0.0] * self.outputs
        return overlaid(lights, overlay, level)

    def level_in_long_fade(self, key: str, now: float) -> float | None:
        """Return the shared level during a long fade, if this light is lit. Otherwise None."""
        shows = now < self.by_key[key].shows_until
        return self._level.level_in_long_fade(now, self.floor) if shows else None

    def _viewed(self, view: View, time: float) -> list[float]:
        return self._apply_level(super()._viewed(view, time), view(self._level), time)

    def _apply_level(self, switched: list[float], level: Light, time: float) -> list[float]:
        """Return the level for each output that is switched on, and 0 for the others."""
        ((light, _),) = level.at(time, self.floor)
        if not any(time <= other.shows_until for other in self.by_key.values()):
            light = max(switched)  # while no light is on, a flash uses its own intensity
        return [light if on else 0 for on in switched]

    def _fade_out_s(self, offs: Mapping[str, Move], showing: set[str], now: float) -> float:
        """Return the time in which the level fades out. It is 0 unless the last lights turn off."""
        fade_s = 0.0
        for key in showing:
            move, light = offs.get(key), self.by_key[key]
            if move and move.level_s is not None and not move.sweep:
                fade_s = max(fade_s, move.level_s)
            elif light.aim or light.sweeps(now) or (move and move.sweep):
                return 0
        return fade_s

    def _fade_out(self, showing: set[str], seconds: float, now: float) -> None:
        """Fade the level out, and keep the `showing` lights switched on until that fade ends."""
        self._move_level(0, seconds, now)
        for key in showing:
            self._move(key, Move(self.by_key[key].layout, level_s=seconds), now)

    def _follow_moves(self, ons: Mapping[str, Move], showing: set[str], now: float) -> None:
        """Fade the level to the intensity of the last move that asks for a brightness.

        If no move asks for a brightness, a running fade of the level continues.
        """
        was_on = self._level.aim > 0
        timed = [move for move in ons.values() if move.level_s is not None]
        setting = [move for move in timed if not move.joins]
        if not setting and not was_on:
            setting = timed
        last = (setting or list(ons.values()))[-1]
        seconds = last.level_s if setting else None
        is_change = seconds is not None or last.light != self._level.aim
        if not was_on or (is_change and last.light > self._level_at(now)):
            self._cut_lights_going_out(now)
        # If these moves light the only lights that will be lit, start the level's fade at zero.
        if setting and showing.isdisjoint(ons) and not (was_on and showing):
            self.put(LEVEL, None)
        self._move_level(last.light, seconds, now)

    def _keep_from_rising(self, now: float) -> None:
        """Make sure that a rising level does not brighten a light that has been turned off."""
        level, lights = self._level, self.by_key.values()
        is_rising = level.aim > self._level_at(now)
        if any(light.aim for light in lights):
            if is_rising and not level.lasts(now):
                self._cut_lights_going_out(now)
        elif not any(now < light.shows_until for light in lights):
            self.put(LEVEL, None)
        elif is_rising:
            self._move_level(self._level_at(now), 0, now)

    def _cut_lights_going_out(self, now: float) -> None:
        """Switch off at once the lights that are going out."""
        for key, light in self.by_key.items():
            if not light.aim and now < light.shows_until:
                self.put(key, replace(light, level=light.arrived().level, sweep=()))

    def _level_at(self, now: float) -> float:
        """Return the shared level at a time."""
        ((light, _),) = self._level.at(now, self.floor)
        return light

    def _move_level(self, light: float, seconds: float | None, now: float) -> None:
        move = Move(_NO_OUTPUT, light, level_s=seconds, switches=True)
        self.put(LEVEL, self._level.take(move, now, self.floor))


def _without_fade(move: Move, lit_s: float = 0) -> Move:
    """Return a copy of a move that switches the light, and does not fade it.

    A light that turns off stays switched on for `lit_s`, so that the shared level can fade out.
    """
    return move._replace(level_s=None if move.level_s is None else lit_s, effect_s=0)
