"""The action that tests the LEDs."""

from typing import Any

from homeassistant.core import ServiceCall

from ..runtime.chain import Chain
from .permissions import async_authorise


async def async_check_outputs(chain: Chain, call: ServiceCall) -> dict[str, Any]:
    """Run a check, and sort the connected outputs by their results."""
    await async_authorise(chain, call, chain.settings.lights)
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
