"""Orders for a chain's lights: carrying them out, and their form on the worker's pipe."""

from collections.abc import Mapping, Sequence
from typing import Any

from ._light import Effect, Light, Ramp, Turn
from ._mixer import Mixer
from ._moves import Flash, Layout, Move, Sweep

# By a light's key: a move, a light in mid-fade whose times count from now, or None to remove it.
Order = tuple[str, Move | Light | None]
Orders = Sequence[Order]


def take_orders(mixer: Mixer, orders: Orders, now: float) -> None:
    """Carry out orders. Moves of different lights count as one, which matters to a shared level."""
    moves: dict[str, Move] = {}
    for key, order in orders:
        if key in moves:
            mixer.take(moves, now)
            moves = {}
        if isinstance(order, Move):
            moves[key] = order
        else:
            mixer.put(key, order and order.later(now))
    if moves:
        mixer.take(moves, now)


def read_order(key: str, order: Any) -> Order:
    """Return an order as it came through the pipe."""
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


def dump_light(light: Light) -> dict[str, Any]:
    """Return a light, without its flash, as JSON data in which every field has its name.

    The worker's pipe and Home Assistant's storage both use this format. So a field must keep its
    name, and a new field needs a default.
    """
    return {
        "layout": light.layout._asdict(),
        "level": [ramp._asdict() for ramp in light.level],
        "colour": [ramp._asdict() for ramp in light.colour],
        "sweep": [_dump_turn(turn) for turn in light.sweep],
        "fill": light.fill._asdict(),
        "effect": light.effect and light.effect._asdict(),
    }


def read_light(data: Mapping[str, Any]) -> Light:
    """Return the light that `dump_light` has described. The data is not validated."""
    return Light(
        Layout(**data["layout"]),
        level=[Ramp(**ramp) for ramp in data["level"]],
        colour=[Ramp(**ramp) for ramp in data["colour"]],
        sweep=[_read_turn(**turn) for turn in data["sweep"]],
        fill=Ramp(**data["fill"]),
        effect=data["effect"] and Effect(**data["effect"]),
    )


def _dump_turn(turn: Turn) -> dict[str, Any]:
    effect = turn.effect and turn.effect._asdict()
    return turn._asdict() | {"before": turn.before._asdict(), "effect": effect}


def _read_turn(before: Any, effect: Any, since: float, seconds: float) -> Turn:
    return Turn(Ramp(**before), effect and Effect(**effect), since, seconds)
