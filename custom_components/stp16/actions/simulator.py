"""The actions of a simulated chain."""

from typing import Any

from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.core import ServiceCall

from ..driver.errors import InputError
from ..driver.simulator import CHAIN_FAULTS, OUTPUT_FAULTS
from ..driver.wiring import PortKind
from ..errors import refusal
from ..runtime.chain import Chain
from .permissions import async_authorise
from .set_outputs import read_runs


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


async def async_read_simulator(chain: Chain, call: ServiceCall) -> dict[str, Any]:
    """Return what the simulated LEDs do."""
    await async_authorise(chain, call, chain.settings.lights, POLICY_READ)
    return await chain.client.read_simulator()
