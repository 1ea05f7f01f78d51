"""The state that a chain keeps across a restart.

A chain has its own store, and does not use Home Assistant's restored entities. There are two
reasons: the states of the lights must be known before the port opens, and they should be saved soon
after each change.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
import logging
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.storage import Store
import voluptuous as vol

from ..const import DOMAIN
from ..control.running_fades import Fades
from ..driver.simulator import CHAIN_FAULTS, OUTPUT_FAULTS
from ..driver.wiring import Measured
from ..health.results import Result, Results
from ..model.fixtures import LightState, Switching
from ..model.motion import LEAST_BRIGHTNESS, LONGEST_WAIT_S, SHORTEST_WAIT_S, MotionState
from .stored_fades import EFFECT, NUMBER, TIME, dump_fades, read_fades

_LOGGER = logging.getLogger(__name__)

VERSION = 1
# Since minor version 2, the fields of a fade are stored by name, and not as a list.
_MINOR_VERSION = 2
_SAVE_DELAY_S = 5

_OUTPUTS = vol.Schema([int])
_LIGHT = vol.Schema(
    {
        vol.Required("on"): bool,
        vol.Required("brightness"): vol.All(int, vol.Range(1, 255)),
        "colour": vol.Maybe(vol.All([vol.All(int, vol.Range(0, 255))], vol.Coerce(tuple))),
        "kelvin": vol.Maybe(int),
        "effect": EFFECT,
        "fill": vol.All(NUMBER, vol.Range(0, 100)),
        "switching": vol.Coerce(Switching),
    },
    extra=vol.REMOVE_EXTRA,
)
_MOTION = vol.Schema(
    {
        "enabled": bool,
        "brightness": vol.All(NUMBER, vol.Range(LEAST_BRIGHTNESS, 100)),
        "night_brightness": vol.All(NUMBER, vol.Range(LEAST_BRIGHTNESS, 100)),
        "wait": vol.All(NUMBER, vol.Range(SHORTEST_WAIT_S, LONGEST_WAIT_S)),
        "chosen_brightness": vol.All(int, vol.Range(1, 255)),
        "until": vol.Maybe(TIME),
        "is_held": bool,
        "end": vol.In(range(3)),
        "level": vol.In(range(3)),
        "is_night": bool,
        "is_kept_on": bool,
        "ignored": vol.All([str], vol.Coerce(tuple)),
        "own_reading": vol.Maybe(str),
    },
    extra=vol.REMOVE_EXTRA,
)
_MEASURED = vol.Schema(
    {
        str: vol.ExactSequence(
            [vol.All(NUMBER, vol.Range(0, 1e9)), vol.All(NUMBER, vol.Range(0.01, 1000))]
        )
    }
)
_SIMULATED_FAULTS = vol.Schema(
    [vol.ExactSequence([vol.Maybe(int), vol.In(OUTPUT_FAULTS + CHAIN_FAULTS)])]
)


@dataclass(kw_only=True)
class Memory:
    """Everything that a chain stores."""

    lights: Mapping[str, LightState] = field(default_factory=dict)
    fades: Fades | None = None
    motion: Mapping[str, MotionState] = field(default_factory=dict)
    results: Results = field(default_factory=Results)
    # The last measured timing of the bus, keyed by the wiring on which it was measured. With this
    # timing, the next worker plans the same frames, so the lights look the same after a restart.
    measured: dict[str, Measured] = field(default_factory=dict)
    # The fault of each simulated output. The key None means the whole chain.
    simulated_faults: dict[int | None, str] = field(default_factory=dict)


class _SaveState(Enum):
    """The state of a `Storage`, which decides whether a change must schedule a save."""

    IDLE = auto()
    # A delayed save is waiting, and will include all changes until then.
    SCHEDULED = auto()
    # The chain has stopped. A later save could overwrite the state of the next chain.
    CLOSED = auto()


class Storage:
    """The file in which one chain's `Memory` is stored."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self._store = Store[Any](
            hass, VERSION, f"{DOMAIN}.{entry_id}", atomic_writes=True, minor_version=_MINOR_VERSION
        )
        self._state = _SaveState.IDLE

    async def async_load(self) -> Memory:
        """Load the memory. A damaged part gets its default: lights are off, outputs untested."""
        try:
            data = await self._store.async_load()
        except (KeyError, TypeError) as error:
            _LOGGER.warning("The file %s is damaged, and is ignored: %r", self._store.key, error)
            return Memory()
        return _read(data) if isinstance(data, dict) else Memory()

    @callback
    def async_save_soon(self, memory: Callable[[], Memory]) -> None:
        """Call `memory` in a few seconds, and save the result. More calls do not delay the save."""

        def dump() -> dict[str, Any]:
            self._state = _SaveState.IDLE
            return _dump(memory())

        if self._state is _SaveState.IDLE:
            self._state = _SaveState.SCHEDULED
            self._store.async_delay_save(dump, _SAVE_DELAY_S)

    async def async_save(self, memory: Memory) -> None:
        """Save now, and ignore all later calls of `async_save_soon`."""
        self._state = _SaveState.CLOSED
        await self._store.async_save(_dump(memory))

    async def async_remove(self) -> None:
        """Delete the file."""
        await self._store.async_remove()


def _read_part(data: Mapping[str, Any], name: str, validate: Callable[[Any], Any]) -> Any:
    """Return a part of the data, or None if it is missing or damaged."""
    try:
        return None if data.get(name) is None else validate(data[name])
    except (vol.Invalid, OverflowError) as error:
        _LOGGER.warning("The stored %s is damaged, and is ignored: %s", name, error)
        return None


def _read(data: Mapping[str, Any]) -> Memory:
    results = Results(
        hardware=_read_part(data, "hardware", vol.Schema(str)) or "",
        supply_suspect=bool(_read_part(data, "supply_suspect", vol.Schema(bool))),
        last_check=_read_part(data, "last_check", TIME),
    )
    faulty = set(_read_part(data, "faulty", _OUTPUTS) or ())
    results.confirm(faulty.union(_read_part(data, "healthy", _OUTPUTS) or ()), faulty)
    results.doubt(_read_part(data, "doubtful", _OUTPUTS) or ())
    lights = _read_part(data, "lights", vol.Schema(dict)) or {}
    motion = _read_part(data, "motion", vol.Schema(dict)) or {}
    measured = _read_part(data, "measured", _MEASURED) or {}
    return Memory(
        lights={
            key: LightState(**fields)
            for key in lights
            if (fields := _read_part(lights, key, _LIGHT))
        },
        fades=_read_part(data, "fades", read_fades),
        motion={
            key: MotionState(**fields)
            for key in motion
            if (fields := _read_part(motion, key, _MOTION))
        },
        results=results,
        measured={wiring: Measured(*values) for wiring, values in measured.items()},
        simulated_faults=dict(_read_part(data, "simulated_faults", _SIMULATED_FAULTS) or ()),
    )


def _dump(memory: Memory) -> dict[str, Any]:
    results = memory.results
    data = {
        "lights": {key: state._asdict() for key, state in memory.lights.items()},
        "hardware": results.hardware,
        "faulty": results.reported,
        "healthy": results.having(Result.HEALTHY),
        "doubtful": results.doubtful,
        "supply_suspect": results.supply_suspect,
        "last_check": results.last_check.isoformat() if results.last_check else None,
        "measured": {wiring: list(values) for wiring, values in memory.measured.items()},
        "simulated_faults": list(memory.simulated_faults.items()),
    }
    if memory.motion:
        data["motion"] = {key: state._asdict() for key, state in memory.motion.items()}
    if memory.fades:
        data["fades"] = dump_fades(memory.fades)
    return data
