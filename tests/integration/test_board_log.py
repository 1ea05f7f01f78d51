"""A Pico's crash or error is logged once, and is in the diagnostics."""

import logging

import pytest
from pytest_homeassistant_custom_component.components.diagnostics import (
    get_diagnostics_for_config_entry,
)

from custom_components.stp16.driver.client import POLL_S


def logged(caplog, level):
    records = [record for record in caplog.records if record.name.endswith("board_log")]
    return [record.getMessage() for record in records if record.levelno == level]


async def let_pass(home, seconds):
    for _ in range(seconds // POLL_S):
        home.board.run(POLL_S)
        await home.wait(POLL_S)


@pytest.mark.parametrize("port", ["pico", "pico_wifi"])
async def test_a_crash_is_logged_once_and_is_in_the_diagnostics(home, hass_client, caplog, port):
    await home.add(port, dimming="none")
    await home.on(3)
    await let_pass(home, 25)
    home.leds.port.hear(OSError(5, "broken on purpose"))
    await let_pass(home, 40)
    found = await get_diagnostics_for_config_entry(home.hass, hass_client, home.entry)
    board = found["board"]
    assert "broken on purpose" in board["last_crash"]["exception"]
    assert 20 <= board["uptime_s"] <= 40
    assert board["memory"]["free_bytes"] > board["memory"]["largest_block_bytes"] > 32_000
    await home.reload()
    await let_pass(home, 15)
    (message,) = logged(caplog, logging.ERROR)
    assert "Bench" in message
    assert "broken on purpose" in message
    assert home.leds.lit() == [3]


@pytest.mark.parametrize("port", ["pico", "pico_wifi"])
async def test_the_log_says_why_an_input_does_not_work(home, caplog, port):
    await home.add(port, dimming="none")
    await home.on(3)
    home.leds.port.free_dma_channels = False
    await home.input(pin="7")
    await let_pass(home, 70)
    (message,) = logged(caplog, logging.WARNING)
    assert "EBUSY" in message
    assert (home.state("binary_sensor.motion"), home.leds.lit()) == ("unavailable", [3])
