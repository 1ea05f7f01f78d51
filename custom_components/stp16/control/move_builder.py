"""How one light gets to its end state, gathered from all its commands in a batch."""

from dataclasses import dataclass

from ..driver.animation import Flash, Move, Sweep
from ..driver.dimming import Dimming
from ..model.fixtures import LightState, Switching
from ..model.settings import Settings
from .command import Command, SweepOrder


@dataclass(slots=True)
class MoveBuilder:
    """For each property, the last command that named it."""

    level: Command | None = None
    colour: Command | None = None
    fill: Command | None = None
    effect: Command | None = None
    # The last one that switched the light on or off, or swept it.
    switch: Command | None = None
    # How often to flash, and what.
    flash: tuple[int, LightState] | None = None

    def add(self, command: Command, old: LightState, new: LightState) -> None:
        """Take a command, with the light's states before and after it."""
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
        """Return the one move to the light's end state.

        Under `shared`, `joins` leaves the level to another light, and `all_off` lets it fade out.
        """
        flash = None
        if self.flash:
            times, shown = self.flash
            flashed = settings.move(key, shown)
            shares = flashed._replace(light=1, layout=flashed.layout._replace(trim=())).shares()
            flash = Flash(times, flashed.light, shares)
        end = settings.move(key, state)
        # A fill has no transition of its own, so in a scene it keeps pace with the level.
        fill = self.fill
        if fill and self.level:
            fill = self.level
        return Move(
            end.layout,
            end.light,
            end.colour,
            end.fill,
            end.effect,
            level_s=_seconds(self.level, settings),
            colour_s=_seconds(self.colour, settings),
            fill_s=_seconds(fill, settings),
            effect_s=_seconds(self.effect, settings) or 0,
            switches=self.switch is not None,
            joins=joins,
            sweep=self._sweep(key, state, settings, all_off=all_off),
            flash=flash,
        )

    def _sweep(
        self, key: str, state: LightState, settings: Settings, *, all_off: bool
    ) -> Sweep | None:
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
        # Outputs that only switch cannot show a sunset, but a shared level can.
        is_sunset = all_off and (_seconds(command, settings) or 0) > duration_s
        return None if command.ordinary and is_sunset else Sweep(order.from_last, duration_s, 0)


def _seconds(command: Command | None, settings: Settings) -> float | None:
    if not command:
        return None
    if settings.config.dimming is Dimming.NONE:
        return 0
    if command.fade_s is not None:
        return command.fade_s
    return 0 if command.sweep else settings.transition_s
