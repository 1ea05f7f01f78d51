"""Moves as the integration sends them, for lights that have one output each."""

from custom_components.stp16.driver.animation import Flash, Layout, Move


def moves(lights, *, fade_s=0, effect=None, flashes=0):
    """Return a move for each output, to its share of full light.

    With `fade_s=None`, a fade that is already running continues.
    """

    def move(output, light):
        layout = Layout([output], seed=output)
        if flashes:
            return Move(layout, flash=Flash(flashes, light, [1]))
        return Move(layout, light, effect=effect, level_s=fade_s, switches=fade_s is not None)

    return [(f"output_{output}", move(output, light)) for output, light in lights.items()]
