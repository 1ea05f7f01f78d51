"""What a chain remembers over a restart.

It has a store of its own, and does not use restored entities, because the lights' states
must be known before the port opens, and are worth saving soon after each change.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.storage import Store
import voluptuous as vol

from .const import DOMAIN
from .driver.animation import EFFECTS
from .driver.simulator import CHAIN_FAULTS, OUTPUT_FAULTS
from .fixtures import LightState

VERSION = 1
_SAVE_DELAY_S = 5

_LIGHT = vol.Schema(
    {
        vol.Required("on"): bool,
        vol.Required("brightness"): vol.All(int, vol.Range(1, 255)),
        "colour": vol.Maybe(vol.All([vol.All(int, vol.Range(0, 255))], vol.Coerce(tuple))),
        "kelvin": vol.Maybe(int),
        "effect": vol.Maybe(vol.In(list(EFFECTS))),
    },
    extra=vol.REMOVE_EXTRA,
)
_OUTPUTS = vol.Schema(vol.All([int], vol.Coerce(set)))
_FIELDS: dict[str, Callable[[Any], Any]] = {
    "hardware": vol.Schema(str),
    "faulty": _OUTPUTS,
    "healthy": _OUTPUTS,
    "doubtful": _OUTPUTS,
    "supply_suspect": vol.Schema(bool),
    "last_check": vol.Schema(vol.All(cv.datetime, lambda time: time.astimezone())),
    "simulated_faults": vol.Schema(
        vol.All(
            [vol.ExactSequence([vol.Maybe(int), vol.In(OUTPUT_FAULTS + CHAIN_FAULTS)])],
            vol.Coerce(dict),
        )
    ),
}


@dataclass
class Memory:
    """The stored facts."""

    lights: dict[str, LightState] = field(default_factory=dict)
    # Each output's last confirmed result, and what it was found on.
    hardware: str = ""
    faulty: set[int] = field(default_factory=set)
    healthy: set[int] = field(default_factory=set)
    # The outputs whose latest test gave none.
    doubtful: set[int] = field(default_factory=set)
    supply_suspect: bool = False
    last_check: datetime | None = None
    # By output; None is the chain as a whole.
    simulated_faults: dict[int | None, str] = field(default_factory=dict)


class Storage:
    """Loads and saves one chain's memory."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        """Start with an empty memory."""
        self.memory = Memory()
        self._store = Store[Any](hass, VERSION, f"{DOMAIN}.{entry_id}", atomic_writes=True)
        self._saving = False

    async def async_load(self) -> None:
        """Read what is sound. Each damaged part is left at its default: off, or untested."""
        data = None
        with suppress(KeyError, TypeError):  # the envelope is damaged
            data = await self._store.async_load()
        if not isinstance(data, dict):
            return
        for name, validate in _FIELDS.items():
            with suppress(vol.Invalid):
                setattr(self.memory, name, validate(data.get(name)))
        if isinstance(lights := data.get("lights"), dict):
            for key, state in lights.items():
                with suppress(vol.Invalid):
                    self.memory.lights[key] = LightState(**_LIGHT(state))

    @callback
    def async_changed(self) -> None:
        """Save soon. Further changes do not put that off."""
        if not self._saving:
            self._saving = True
            self._store.async_delay_save(self._dump, _SAVE_DELAY_S)

    async def async_save(self) -> None:
        """Save now."""
        await self._store.async_save(self._dump())

    async def async_remove(self) -> None:
        """Delete the file."""
        await self._store.async_remove()

    def _dump(self) -> dict[str, Any]:
        self._saving = False
        memory = self.memory
        return {
            "lights": {key: state._asdict() for key, state in memory.lights.items()},
            "hardware": memory.hardware,
            "faulty": sorted(memory.faulty),
            "healthy": sorted(memory.healthy),
            "doubtful": sorted(memory.doubtful),
            "supply_suspect": memory.supply_suspect,
            "last_check": memory.last_check and memory.last_check.isoformat(),
            "simulated_faults": list(memory.simulated_faults.items()),
        }
