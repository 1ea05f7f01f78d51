"""The diagnostics download."""

from dataclasses import asdict
from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_MAC
from homeassistant.core import HomeAssistant

from .const import CONF_KEY
from .driver._planning.kinds import KINDS
from .driver.errors import DriverError
from .runtime.chain import Stp16ConfigEntry


async def async_get_config_entry_diagnostics(
    _hass: HomeAssistant, entry: Stp16ConfigEntry
) -> dict[str, Any]:
    """Return the configuration, and the figures of the chain and its board."""
    configuration: dict[str, Any] = {
        "data": async_redact_data(entry.data, {CONF_KEY, CONF_MAC}),
        "options": dict(entry.options),
        "fixtures": [],
    }
    for subentry in entry.subentries.values():
        configuration.setdefault(f"{subentry.subentry_type}s", []).append(subentry.as_dict())
    if entry.state is not ConfigEntryState.LOADED:
        return {"configuration": configuration, "problem": entry.reason}
    chain = entry.runtime_data
    client, plan, check = chain.client, chain.config.plan, chain.health.latest
    try:
        statistics = await client.statistics()
    except DriverError:
        statistics = {}
    timing, realtime = statistics.pop("timing", None), statistics.pop("realtime", None)
    statistics.pop("board", None)  # the configuration has it
    link, health = statistics.pop("wifi", None), statistics.pop("pico", None)
    nominal_hz = chain.config.wiring.speed_hz
    real_hz: int | None
    if not KINDS[chain.config.wiring.port].clocked:
        real_hz = round(0.5e9 / chain.config.pace.state_ns)
    else:
        real_hz = round(nominal_hz * timing["bus_speed_ratio"]) if timing else None
    return {
        "configuration": configuration,
        "problem": str(client.problem) if client.problem else None,
        "status": asdict(client.status),
        "plan": asdict(plan) | {"peak": plan.peak},
        "read_out_timing": check.timing if check else None,
        "last_check": asdict(check) | {"time": chain.health.results.last_check} if check else None,
        "faulty_outputs": chain.health.faulty,
        "realtime_priority": realtime,
        "frame_timing": timing,
        "bus": {"nominal_hz": nominal_hz, "real_hz": real_hz},
        **({"board": health} if health else {}),
        **({"wifi": link} if link else {}),
        "errors": statistics | {"worker_restarts": client.restarts},
    }
