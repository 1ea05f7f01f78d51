"""The storage format of the long fades, which continue after a restart."""

from functools import partial
from typing import Any

from homeassistant.helpers import config_validation as cv
import voluptuous as vol

from ..control.running_fades import Fades
from ..driver.animation import EFFECTS, STRIP_EFFECTS, Target
from ..driver.animation._light import Light
from ..driver.animation._orders import dump_light, read_light
from ..driver.dimming import Dimming

NUMBER = vol.Any(int, float)
_SHARE = vol.All(NUMBER, vol.Range(0, 1))
EFFECT = vol.Maybe(vol.In([*EFFECTS, *STRIP_EFFECTS]))
TIME = vol.Schema(vol.All(cv.datetime, lambda time: time.astimezone()))

_SECONDS = vol.All(NUMBER, vol.Range(min=0))


def _record(**fields: Any) -> Any:
    """Return the schema of an object with these fields."""
    schema = vol.Schema(fields, required=True, extra=vol.REMOVE_EXTRA)
    return vol.All(partial(_by_name, list(fields)), schema)


def _by_name(names: list[str], stored: object) -> object:
    """Convert a stored list of values to a dict with these field names.

    Release a3195e7 stored lists. So a new field must come last, and must have a default.
    """
    return dict(zip(names, stored, strict=False)) if isinstance(stored, list) else stored


_RAMP = _record(start=_SHARE, end=_SHARE, since=NUMBER, seconds=_SECONDS)
_RUNNING = vol.Maybe(_record(name=vol.In([*EFFECTS, *STRIP_EFFECTS]), since=NUMBER))
_LIGHT = _record(
    # The rest of a layout comes from the settings.
    layout=_record(outputs=vol.All([int], vol.Length(min=1))),
    level=[_RAMP],
    colour=[_RAMP],
    sweep=[_record(before=_RAMP, effect=_RUNNING, since=NUMBER, seconds=_SECONDS)],
    fill=_RAMP,
    effect=_RUNNING,
)
# The first releases stored each output's fade, as `changes`.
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
        vol.Optional("changes", default=[]): [vol.ExactSequence([int, _TARGET])],
        vol.Optional("lights", default={}): {vol.Optional(str): vol.All(_LIGHT, read_light)},
    },
    required=True,
)


def read_fades(data: object) -> Fades:
    """Return the fades in stored data. Raise `vol.Invalid` if the data is damaged."""
    fades = _FADES(data)
    # The output number -1 stands for the level of a chain with shared dimming.
    vol.Schema([vol.Range(-1, fades["outputs"] - 1)])([output for output, _ in fades["changes"]])
    changes = [(output, Target(**target)) for output, target in fades["changes"]]
    for light in fades["lights"].values():
        rows = (light.level, light.colour, light.sweep or light.level)
        vol.Schema([len(light.layout.outputs)])([len(row) for row in rows])
    return Fades(**fades | {"changes": changes})


def dump_fades(fades: Fades) -> dict[str, Any]:
    """Return the fades in the form that `read_fades` reads."""
    return {
        "time": fades.time.isoformat(),
        "dimming": fades.dimming,
        "outputs": fades.outputs,
        "lights": {key: _dump_light(light) for key, light in fades.lights.items()},
    }


def _dump_light(light: Light) -> dict[str, Any]:
    return dump_light(light) | {"layout": {"outputs": list(light.layout.outputs)}}
