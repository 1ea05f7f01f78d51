"""Registers the actions."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from homeassistant.components.light import ATTR_TRANSITION, VALID_TRANSITION
from homeassistant.const import ATTR_CONFIG_ENTRY_ID, STATE_OFF, STATE_ON
from homeassistant.core import HomeAssistant, ServiceCall, SupportsResponse, callback
from homeassistant.helpers import config_validation as cv, service
import voluptuous as vol

from .actions.outputs import async_check_outputs, async_set_outputs
from .actions.simulator import async_read_simulator, async_simulate_fault, async_simulate_input
from .actions.strips import async_setup_strip_actions
from .const import DOMAIN
from .driver.errors import DriverError
from .errors import translated
from .runtime.chain import Chain

type Handler = Callable[[Chain, ServiceCall], Awaitable[dict[str, Any] | None]]


def _state(value: object) -> str:
    """Return a state as text. YAML reads an unquoted `on` or `off` as a boolean."""
    return (STATE_ON if value else STATE_OFF) if isinstance(value, bool) else cv.string(value)


ACTIONS: dict[str, tuple[Handler, dict[Any, Any], SupportsResponse]] = {
    "set_outputs": (
        async_set_outputs,
        {vol.Required("levels"): cv.match_all, vol.Optional(ATTR_TRANSITION): VALID_TRANSITION},
        SupportsResponse.NONE,
    ),
    "check_outputs": (
        async_check_outputs,
        {vol.Optional("include_off", default=True): cv.boolean},
        SupportsResponse.OPTIONAL,
    ),
    "simulate_fault": (
        async_simulate_fault,
        {vol.Optional("output"): cv.string, vol.Required("fault"): cv.string},
        SupportsResponse.NONE,
    ),
    "simulate_input": (
        async_simulate_input,
        {vol.Required("pin"): cv.positive_int, vol.Required("state"): _state},
        SupportsResponse.NONE,
    ),
    "read_simulator": (async_read_simulator, {}, SupportsResponse.ONLY),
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
    async_setup_strip_actions(hass)
