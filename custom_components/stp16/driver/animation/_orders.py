"""Orders, which are the changes that a client sends to the worker's lights.

An order is a light's key together with one of three things:

- A `Move` starts a change of the light. This is the usual order.
- A `Light` replaces the light, including its running fades. This is how a new worker continues
  where the last worker stopped. The light's times count from the moment of the order.
- None removes the light.

This module carries orders out, and converts them from and to JSON data.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ._light import Effect, Light, Ramp, Turn
from ._mixer import Mixer
from ._moves import Flash, Layout, Move, Sweep

Order = tuple[str, Move | Light | None]
Orders = Sequence[Order]


def take_orders(mixer: Mixer, orders: Orders, now: float) -> None:
    """Carry out orders, in sequence.

    Moves for different lights reach the mixer together, because with shared dimming the result
    depends on all of them. A second order for the same light starts a new group.
    """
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
    """Return the order that JSON data from the worker's pipe describes."""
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
