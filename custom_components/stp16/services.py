"""The actions."""

from collections.abc import Awaitable, Callable
from functools import partial
from math import isfinite
from typing import Any

from homeassistant.components.light import ATTR_TRANSITION, VALID_TRANSITION
from homeassistant.const import ATTR_CONFIG_ENTRY_ID
from homeassistant.core import HomeAssistant, ServiceCall, SupportsResponse, callback
from homeassistant.helpers import config_validation as cv, service
import voluptuous as vol

from .const import DOMAIN
from .coordinator import Chain
from .driver.errors import DriverError, InputError
from .driver.outputs import check_output, parse_outputs
from .driver.simulator import CHAIN_FAULTS, OUTPUT_FAULTS
from .driver.wiring import PortKind
from .errors import refusal, translated
from .fixtures import LightState

type Handler = Callable[[Chain, dict[str, Any]], Awaitable[dict[str, Any] | None]]


def _number(value: object) -> float | None:
    """Read a number as a template may give it."""
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number if isfinite(number) else None


def _outputs(chain: Chain, value: object) -> list[int]:
    """Read an output's number, or a text such as `0-7`."""
    count = chain.config.outputs
    if (number := _number(value)) is not None and number.is_integer():
        return [check_output(int(number), count)]
    if outputs := parse_outputs(str(value), count):
        return outputs
    raise InputError("bad_outputs", text=value)


async def _set_outputs(chain: Chain, data: dict[str, Any]) -> None:
    updates: dict[str, LightState] = {}
    for key, value in data["levels"].items():
        outputs = _outputs(chain, key)
        if (number := _number(value)) is None or not 0 <= number <= 255:
            raise refusal("bad_level", level=str(value)[:20], output=key)
        level = round(number)
        for output in outputs:
            if not (light := chain.bank.by_output.get(output)):
                raise refusal("not_connected", output=output)
            if light.gains:
                raise refusal("in_colour_fixture", output=output, fixture=light.name)
            state = (
                LightState(on=True, brightness=level)
                if level
                else chain.bank.states[light.key].off()
            )
            if updates.setdefault(light.key, state) != state:
                raise refusal("two_levels", output=output)
    await chain.async_set(updates, data.get(ATTR_TRANSITION))


async def _check_outputs(chain: Chain, data: dict[str, Any]) -> dict[str, Any]:
    tested = set((await chain.health.async_check(lit_only=not data["include_off"])).tested)
    groups: dict[bool | None, list[int]] = {True: [], False: [], None: []}
    for output in chain.settings.connected:
        groups[chain.health.fault(output) if output in tested else None].append(output)
    return {"faulty": groups[True], "healthy": groups[False], "untested": groups[None]}


async def _simulate_fault(chain: Chain, data: dict[str, Any]) -> None:
    if chain.config.wiring.port is not PortKind.SIMULATOR:
        raise InputError("not_simulated")
    fault, outputs = data["fault"], _outputs(chain, data["output"]) if "output" in data else []
    if fault not in (OUTPUT_FAULTS if outputs else CHAIN_FAULTS):
        raise refusal("bad_fault", fault=fault)
    faults = chain.storage.memory.simulated_faults
    for output in outputs or (None,):
        await chain.client.simulate(output, fault)
        if fault == "none":
            faults.pop(output, None)
        elif fault != "power_cycle":
            faults[output] = fault
    chain.storage.async_changed()


async def _read_simulator(chain: Chain, _data: dict[str, Any]) -> dict[str, Any]:
    return await chain.client.read_simulator()


ACTIONS: dict[str, tuple[Handler, dict[Any, Any], SupportsResponse]] = {
    "set_outputs": (
        _set_outputs,
        {vol.Required("levels"): dict, vol.Optional(ATTR_TRANSITION): VALID_TRANSITION},
        SupportsResponse.NONE,
    ),
    "check_outputs": (
        _check_outputs,
        {vol.Optional("include_off", default=True): cv.boolean},
        SupportsResponse.OPTIONAL,
    ),
    "simulate_fault": (
        _simulate_fault,
        {vol.Optional("output"): cv.string, vol.Required("fault"): cv.string},
        SupportsResponse.NONE,
    ),
    "read_simulator": (_read_simulator, {}, SupportsResponse.ONLY),
}


async def _async_call(handler: Handler, call: ServiceCall) -> dict[str, Any] | None:
    entry = service.async_get_config_entry(call.hass, DOMAIN, call.data[ATTR_CONFIG_ENTRY_ID])
    try:
        return await handler(entry.runtime_data, call.data)
    except DriverError as error:
        raise translated(error) from error


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions."""
    for name, (handler, fields, response) in ACTIONS.items():
        schema = vol.Schema({vol.Required(ATTR_CONFIG_ENTRY_ID): cv.string, **fields})
        hass.services.async_register(DOMAIN, name, partial(_async_call, handler), schema, response)
