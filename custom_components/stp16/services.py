"""The actions that are addressed to a chain."""

from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from typing import Any

from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.components.light import ATTR_TRANSITION, VALID_TRANSITION
from homeassistant.const import ATTR_CONFIG_ENTRY_ID
from homeassistant.core import HomeAssistant, ServiceCall, SupportsResponse, callback
from homeassistant.exceptions import Unauthorized, UnknownUser
from homeassistant.helpers import config_validation as cv, service
import voluptuous as vol

from .chain import Chain
from .command import Command, read_transition
from .const import DOMAIN
from .driver.errors import DriverError, InputError
from .driver.simulator import CHAIN_FAULTS, OUTPUT_FAULTS
from .driver.wiring import PortKind
from .errors import refusal, translated
from .levels import read_levels, read_runs
from .sweep import async_setup_sweep

type Handler = Callable[[Chain, ServiceCall], Awaitable[dict[str, Any] | None]]


async def _async_authorise(
    chain: Chain, call: ServiceCall, keys: Iterable[str], policy: str = POLICY_CONTROL
) -> None:
    """Refuse a user who could not do the same to these lights one by one."""
    if not call.context.user_id:
        return
    if not (user := await call.hass.auth.async_get_user(call.context.user_id)):
        raise UnknownUser(context=call.context)
    for key in () if user.is_admin else keys:
        entity_id = chain.light_entity_id(key)
        if not entity_id or not user.permissions.check_entity(entity_id, policy):
            raise Unauthorized(context=call.context, entity_id=entity_id, permission=policy)


async def _set_outputs(chain: Chain, call: ServiceCall) -> None:
    levels = read_levels(call.data["levels"], chain.settings)
    fade_s = read_transition(call.data.get(ATTR_TRANSITION))
    await _async_authorise(chain, call, levels)
    commands = {
        key: Command(on=level > 0, brightness=level or None, fade_s=fade_s)
        for key, level in levels.items()
    }
    await chain.lights.async_request(commands, call.context)


async def _check_outputs(chain: Chain, call: ServiceCall) -> dict[str, Any]:
    await _async_authorise(chain, call, chain.settings.lights)
    check = await chain.health.async_check(lit_only=not call.data["include_off"])
    tested = set() if check.problem else set(check.tested)
    groups: dict[bool | None, list[int]] = {True: [], False: [], None: []}
    for output in chain.settings.connected:
        groups[chain.health.fault(output) if output in tested else None].append(output)
    return {
        "faulty": groups[True],
        "healthy": groups[False],
        "untested": groups[None],
        "problem": check.problem.value if check.problem else None,
    }


async def _simulate_fault(chain: Chain, call: ServiceCall) -> None:
    await _async_authorise(chain, call, chain.settings.lights)
    config, fault = chain.settings.config, call.data["fault"]
    if config.wiring.port is not PortKind.SIMULATOR:
        raise InputError("not_simulated")
    runs = read_runs(call.data["output"], config.outputs) if "output" in call.data else []
    if fault not in (OUTPUT_FAULTS if runs else CHAIN_FAULTS):
        raise refusal("bad_fault", fault=fault)
    await chain.async_simulate({output for run in runs for output in run} or [None], fault)


async def _read_simulator(chain: Chain, call: ServiceCall) -> dict[str, Any]:
    await _async_authorise(chain, call, chain.settings.lights, POLICY_READ)
    return await chain.client.read_simulator()


ACTIONS: dict[str, tuple[Handler, dict[Any, Any], SupportsResponse]] = {
    "set_outputs": (
        _set_outputs,
        {vol.Required("levels"): cv.match_all, vol.Optional(ATTR_TRANSITION): VALID_TRANSITION},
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
        return await handler(entry.runtime_data, call)
    except DriverError as error:
        raise translated(error) from error


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions."""
    for name, (handler, fields, response) in ACTIONS.items():
        schema = vol.Schema({vol.Required(ATTR_CONFIG_ENTRY_ID): cv.string, **fields})
        hass.services.async_register(DOMAIN, name, partial(_async_call, handler), schema, response)
    async_setup_sweep(hass)
