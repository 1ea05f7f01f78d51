"""The stored form of the fades that outlast a stop."""

from typing import Any

from homeassistant.helpers import config_validation as cv
import voluptuous as vol

from ..control.running_fades import Fades
from ..driver.animation import EFFECTS, STRIP_EFFECTS, Target
from ..driver.animation._orders import dump_light, read_light
from ..driver.curves import Shape
from ..driver.dimming import Dimming

NUMBER = vol.Any(int, float)
_SHARE = vol.All(NUMBER, vol.Range(0, 1))
EFFECT = vol.Maybe(vol.In([*EFFECTS, *STRIP_EFFECTS]))
TIME = vol.Schema(vol.All(cv.datetime, lambda time: time.astimezone()))

_SECONDS = vol.All(NUMBER, vol.Range(min=0))
_RAMP = vol.ExactSequence([_SHARE, _SHARE, NUMBER, _SECONDS])
_RUNNING = vol.Maybe(vol.ExactSequence([vol.In([*EFFECTS, *STRIP_EFFECTS]), NUMBER]))
_EDGE = vol.Maybe(vol.ExactSequence([vol.In(list(Shape)), _SECONDS]))
_LIGHT = vol.Schema(
    {
        "layout": vol.ExactSequence(
            [vol.All([int], vol.Length(min=1)), int, _EDGE, [_SHARE], None]
        ),
        "level": [_RAMP],
        "colour": [_RAMP],
        "sweep": [vol.ExactSequence([_RAMP, _RUNNING, NUMBER, _SECONDS])],
        "fill": _RAMP,
        "effect": _RUNNING,
    },
    required=True,
)
_TARGET = vol.Schema(
    {
        "light": _SHARE,
        "gain": _SHARE,
        "fade_s": vol.All(NUMBER, vol.Range(min=0)),
        "effect": EFFECT,
        "seed": int,
        "keep_level": bool,
        "keep_gain": bool,
        "delay_s": NUMBER,
        "origin": vol.Maybe(_SHARE),
        "place": int,
        "length": vol.All(int, vol.Range(min=1)),
    },
    extra=vol.REMOVE_EXTRA,
)
_FADES = vol.Schema(
    {
        "time": TIME,
        "dimming": vol.Coerce(Dimming),
        "outputs": int,
        "changes": [vol.ExactSequence([int, _TARGET])],
        vol.Optional("lights", default={}): {vol.Optional(str): _LIGHT},
    },
    required=True,
)


def read_fades(data: object) -> Fades:
    """Return the fades, or raise vol.Invalid."""
    fades = _FADES(data)
    # -1 is the level of a shared chain.
    vol.Schema([vol.Range(-1, fades["outputs"] - 1)])([output for output, _ in fades["changes"]])
    changes = [(output, Target(**target)) for output, target in fades["changes"]]
    lights = {key: read_light(light) for key, light in fades["lights"].items()}
    for light in lights.values():
        rows = (light.level, light.colour, light.sweep or light.level)
        vol.Schema([len(light.layout.outputs)])([len(row) for row in rows])
    return Fades(**fades | {"changes": changes, "lights": lights})


def dump_fades(fades: Fades) -> dict[str, Any]:
    """Undo `read_fades`."""
    lights = {key: dump_light(light) for key, light in fades.lights.items()}
    return fades._asdict() | {"time": fades.time.isoformat(), "lights": lights}
