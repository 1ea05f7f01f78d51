import pytest
from pytest_homeassistant_custom_component.components.diagnostics import (
    get_diagnostics_for_config_entry,
)

from tests.fakes.board import PORTS


@pytest.mark.asyncio_debug
async def test_diagnostics(home, hass, hass_client):
    await home.add("mcp23s17")
    home.board.slowdown = 2
    home.board.fail(2)
    home.leds.chips.faulty = {4}
    await home.on(0, brightness=9)
    await home.act("check_outputs")
    home.board.run(1)
    found = await get_diagnostics_for_config_entry(hass, hass_client, home.entry)
    assert found["configuration"]["data"] == home.entry.data
    assert found["plan"]["steps"] > 3500
    assert (found["read_out_timing"], found["last_check"]["faulty"]) == ("A", [4])
    assert found["frame_timing"]["lateness_p99_ms"] == 0
    assert found["realtime_priority"] is False
    assert found["bus"] == {"nominal_hz": 10_000_000, "real_hz": pytest.approx(5e6, rel=0.05)}
    assert found["errors"] == {"failed_transfers": 2, "port_resets": 0, "worker_restarts": 0}


@pytest.mark.parametrize("port", PORTS)
async def test_diagnostics_of_a_failing_chain_on_every_port(home, hass, hass_client, port):
    await home.add(port)
    home.board.fail()
    await home.skip(15)
    found = await get_diagnostics_for_config_entry(hass, hass_client, home.entry)
    assert found["problem"]
    assert found["errors"]["failed_transfers"] > 0
    assert found["plan"]["steps"] > 1


async def test_diagnostics_of_a_chain_that_did_not_start(home, hass, hass_client):
    await home.add("mcp23s17", start=False)
    home.board.detach()
    await home.start()
    found = await get_diagnostics_for_config_entry(hass, hass_client, home.entry)
    assert "Nothing answers" in found["problem"]
