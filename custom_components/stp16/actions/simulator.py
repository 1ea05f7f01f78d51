"""The actions of a simulated chain."""

from typing import Any

from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.core import ServiceCall

from ..driver._pico.board.commands import OFF, ON
from ..driver.errors import InputError
from ..driver.simulator import CHAIN_FAULTS, OUTPUT_FAULTS
from ..driver.wiring import PortKind
from ..errors import refusal
from ..model.inputs import InputKind
from ..motion.inputs import PRESSES
from ..runtime.chain import Chain
from .permissions import async_authorise
from .set_outputs import read_runs

_EDGES = {"on": ON, "off": OFF}
_PRESSES = {name: event for event, name in PRESSES.items()}


async def async_simulate_fault(chain: Chain, call: ServiceCall) -> None:
    """Break or mend outputs, or the chain as a whole."""
    await async_authorise(chain, call, chain.settings.lights)
    config, fault = chain.settings.config, call.data["fault"]
    if config.wiring.port is not PortKind.SIMULATOR:
        raise InputError("not_simulated")
    runs = read_runs(call.data["output"], config.outputs) if "output" in call.data else []
    if fault not in (OUTPUT_FAULTS if runs else CHAIN_FAULTS):
        raise refusal("bad_fault", fault=fault)
    await chain.async_simulate({output for run in runs for output in run} or [None], fault)


async def async_simulate_input(chain: Chain, call: ServiceCall) -> None:
    """Set a sensor or a switch, or press a button."""
    await async_authorise(chain, call, chain.settings.lights)
    if chain.settings.config.wiring.port is not PortKind.SIMULATOR:
        raise InputError("not_simulated")
    pin, state = call.data["pin"], call.data["state"]
    if not (found := next((one for one in chain.settings.inputs if one.pin == pin), None)):
        raise refusal("no_input", pin=pin)
    events = _PRESSES if found.kind is InputKind.BUTTON else _EDGES
    if state not in events:
        raise refusal("bad_input_state", input=found.name, states=", ".join(events))
    chain.inputs.async_take(pin, events[state])


async def async_read_simulator(chain: Chain, call: ServiceCall) -> dict[str, Any]:
    """Return what the simulated LEDs do."""
    await async_authorise(chain, call, chain.settings.lights, POLICY_READ)
    return await chain.client.read_simulator()
