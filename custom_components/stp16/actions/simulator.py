"""The actions of a simulated chain."""

from typing import Any

from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.core import ServiceCall

from ..driver._pico.board.commands import DOUBLE_PRESS, LONG_PRESS, LONG_RELEASE, OFF, ON, PRESS
from ..driver.errors import InputError
from ..driver.simulator import CHAIN_FAULTS, OUTPUT_FAULTS
from ..driver.wiring import PortKind
from ..errors import refusal
from ..model.inputs import InputKind
from ..runtime.chain import Chain
from .outputs import read_runs
from .permissions import async_authorise

# The events that a board would report for each state that `simulate_input` takes.
SWITCH_STATES = {"on": [ON], "off": [OFF]}
BUTTON_STATES = {
    "press": [PRESS],
    "double_press": [DOUBLE_PRESS],
    "long_press": [LONG_PRESS, LONG_RELEASE],
    "long_press_start": [LONG_PRESS],
    "long_press_end": [LONG_RELEASE],
}


async def async_simulate_fault(chain: Chain, call: ServiceCall) -> None:
    """Set or clear a simulated fault on some outputs, or on the whole chain."""
    await async_authorise(chain, call, chain.settings.lights)
    config, fault = chain.settings.config, call.data["fault"]
    if config.wiring.port is not PortKind.SIMULATOR:
        raise InputError("not_simulated")
    runs = read_runs(call.data["output"], config.outputs) if "output" in call.data else []
    if fault not in (OUTPUT_FAULTS if runs else CHAIN_FAULTS):
        raise refusal("bad_fault", fault=fault)
    await chain.async_simulate({output for run in runs for output in run} or [None], fault)


async def async_simulate_input(chain: Chain, call: ServiceCall) -> None:
    """Set the state of a simulated sensor or switch, or press a simulated button."""
    await async_authorise(chain, call, chain.settings.lights)
    if chain.settings.config.wiring.port is not PortKind.SIMULATOR:
        raise InputError("not_simulated")
    pin, state = call.data["pin"], call.data["state"]
    on_pin = (board_input for board_input in chain.settings.inputs if board_input.pin == pin)
    if not (found := next(on_pin, None)):
        raise refusal("no_input", pin=pin)
    events = BUTTON_STATES if found.kind is InputKind.BUTTON else SWITCH_STATES
    if state not in events:
        raise refusal("bad_input_state", input=chain.name_of(found.key), states=", ".join(events))
    for event in events[state]:
        chain.inputs.async_take(pin, event)


async def async_read_simulator(chain: Chain, call: ServiceCall) -> dict[str, Any]:
    """Return what the simulated LEDs do."""
    await async_authorise(chain, call, chain.settings.lights, POLICY_READ)
    return await chain.client.read_simulator()
