"""The diagnostics download. A chain has no secret, so nothing is redacted."""

from dataclasses import asdict
from typing import Any

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant

from .coordinator import Stp16ConfigEntry
from .driver.errors import DriverError


async def async_get_config_entry_diagnostics(
    _hass: HomeAssistant, entry: Stp16ConfigEntry
) -> dict[str, Any]:
    """Return the configuration, and how the chain is doing."""
    configuration = {
        "data": dict(entry.data),
        "options": dict(entry.options),
        "fixtures": [subentry.as_dict() for subentry in entry.subentries.values()],
    }
    if entry.state is not ConfigEntryState.LOADED:
        return {"configuration": configuration, "problem": entry.reason}
    chain = entry.runtime_data
    client, plan, check = chain.client, chain.config.plan, chain.health.latest
    try:
        statistics = await client.statistics()
    except DriverError:
        statistics = {}
    timing = statistics.pop("timing", None)
    nominal_hz = chain.config.wiring.speed_hz
    return {
        "configuration": configuration,
        "problem": client.problem and str(client.problem),
        "status": asdict(client.status),
        "plan": asdict(plan) | {"peak": plan.peak},
        "read_out_timing": check and check.timing,
        "last_check": check and asdict(check) | {"time": chain.storage.memory.last_check},
        "faulty_outputs": chain.health.faulty,
        "frame_timing": timing,
        "bus": {
            "nominal_hz": nominal_hz,
            "real_hz": timing and round(nominal_hz * timing["bus_speed_ratio"]),
        },
        "errors": statistics | {"worker_restarts": client.restarts},
    }
