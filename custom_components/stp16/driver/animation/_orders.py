"""Orders for a chain's lights: taking them, and their form as JSON."""

from collections.abc import Mapping, Sequence
from typing import Any

from ._light import Effect, Light, Ramp, Turn
from ._mixer import Key, Lights
from ._moves import Flash, Layout, Move, Sweep
from ._targets import Target, take_targets

# Beside targets for outputs, the integration sends whole lights by name: a move, a light in
# mid-motion whose times count from now, or None to remove it.
Order = tuple[int, Target] | tuple[str, Move | Light | None]
Orders = Sequence[Order]


def take_orders(lights: Lights, orders: Orders, now: float) -> None:
    """Carry out orders. Moves of different lights count as one, which matters to a shared level."""
    targets = []
    moves: dict[Key, Move] = {}
    for key, order in orders:
        if key in moves:
            lights.take(moves, now)
            moves = {}
        if isinstance(order, Target):
            targets.append((int(key), order))
        elif isinstance(order, Move):
            moves[key] = order
        else:
            lights.put(key, order and order.later(now))
    if moves:
        lights.take(moves, now)
    take_targets(lights, targets, now)


def read_order(key: int | str, order: Any) -> Order:
    """Return one order."""
    if isinstance(key, int):
        return key, Target(*order)
    if order is None:
        return key, None
    if isinstance(order, dict):
        return key, read_light(order)
    move = Move(*order)
    return key, move._replace(
        layout=Layout(*move.layout),
        sweep=move.sweep and Sweep(*move.sweep),
        flash=move.flash and Flash(*move.flash),
    )


def read_light(data: Mapping[str, Any]) -> Light:
    """Undo `dump_light`."""
    return Light(
        Layout(*data["layout"]),
        level=[Ramp(*ramp) for ramp in data["level"]],
        colour=[Ramp(*ramp) for ramp in data["colour"]],
        sweep=[
            Turn(Ramp(*before), effect and Effect(*effect), since, seconds)
            for before, effect, since, seconds in data["sweep"]
        ],
        fill=Ramp(*data["fill"]),
        effect=data["effect"] and Effect(*data["effect"]),
    )


def dump_light(light: Light) -> dict[str, Any]:
    """Return a light in mid-motion, flashes aside, for JSON."""
    names = ("layout", "level", "colour", "sweep", "fill", "effect")
    return {name: getattr(light, name) for name in names}
