"""Merges all the commands for one light in a batch into one move.

The batch already knows the state in which the light must end. This module decides how the light
gets there. Brightness, colour, fill and effect each have their own fade time, which comes from the
last command that set that property. A property that no command set gets no fade time, so a running
fade of that property continues. For example, a new colour does not interrupt a sunrise.
"""

from dataclasses import dataclass

from ..driver.animation import Flash, Move, Sweep
from ..driver.dimming import Dimming
from ..model.fixtures import LightState, Switching
from ..model.settings import Settings
from .command import Command, SweepOrder


@dataclass(slots=True)
class MoveBuilder:
    """A record of the last command that set each property of one light."""

    level: Command | None = None
    colour: Command | None = None
    fill: Command | None = None
    effect: Command | None = None
    # The last command that turned the light on or off, or started a sweep.
    switch: Command | None = None
    # The number of flashes, and the state that each flash shows.
    flash: tuple[int, LightState] | None = None

    def add(self, command: Command, old: LightState, new: LightState) -> None:
        """Record a command. `old` and `new` are the light's states before and after the command."""
        switches = command.sweep or (command.on is not None and not (old.on and new.on))
        if switches:
            self.switch = command
        if switches or command.brightness:
            self.level, self.flash = command, None
        if command.colour or command.kelvin:
            self.colour = command
        # A fill that was set while the strip was off has not been shown yet.
        if command.fill is not None or (new.on and not old.on):
            self.fill = command
        if new.effect != old.effect:
            self.effect = command

    def move(
        self, key: str, state: LightState, settings: Settings, *, joins: bool, all_off: bool
    ) -> Move:
        """Return the move that takes the light to its end state.

        Two arguments are only for shared dimming. `joins` means that this light does not set the
        shared level. `all_off` means that no light stays on, so the shared level can fade out.
        """
        flash = None
        if self.flash:
            times, shown = self.flash
            flashed = settings.move(key, shown)
            shares = flashed._replace(light=1, layout=flashed.layout._replace(trim=())).shares()
            flash = Flash(times, flashed.light, shares)
        end = settings.move(key, state)
        # A fill command has no transition of its own. If the batch also sets the brightness, as a
        # scene does, the fill uses the transition of the brightness.
        fill = self.fill
        if fill and self.level:
            fill = self.level
        return Move(
            end.layout,
            end.light,
            end.colour,
            end.fill,
            end.effect,
            level_s=_fade_time_s(self.level, settings),
            colour_s=_fade_time_s(self.colour, settings),
            fill_s=_fade_time_s(fill, settings),
            effect_s=_fade_time_s(self.effect, settings) or 0,
            switches=self.switch is not None,
            joins=joins,
            sweep=self._sweep(key, state, settings, all_off=all_off),
            flash=flash,
        )

    def _sweep(
        self, key: str, state: LightState, settings: Settings, *, all_off: bool
    ) -> Sweep | None:
        """Return the sweep of this move, or None if all outputs change together."""
        if not (command := self.switch):
            return None
        order, fade_s = command.sweep, command.fade_s
        if command.ordinary and state.switching is not Switching.TOGETHER:
            order = SweepOrder(from_last=state.switching is Switching.FROM_LAST)
            if fade_s is None and settings.transition_s:
                fade_s = settings.transition_s
        if not order:
            return None
        duration_s = settings.lights[key].sweep_s if order.duration_s is None else order.duration_s
        if settings.config.dimming is Dimming.PER_OUTPUT:
            return Sweep(order.from_last, duration_s, fade_s)
        # Here a sweep can only switch each output, so it cannot show a slow fade to off (a sunset).
        # The shared level can show such a fade, so an ordinary "off" then skips the sweep.
        is_sunset = all_off and (_fade_time_s(command, settings) or 0) > duration_s
        return None if command.ordinary and is_sunset else Sweep(order.from_last, duration_s, 0)


def _fade_time_s(command: Command | None, settings: Settings) -> float | None:
    """Return a command's fade time in seconds, or None if there is no command."""
    if not command:
        return None
    if settings.config.dimming is Dimming.NONE:
        return 0
    if command.fade_s is not None:
        return command.fade_s
    return 0 if command.sweep else settings.transition_s
