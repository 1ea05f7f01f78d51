"""A running chain on a Pico W."""

import json

from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import entity_registry as er
import pytest

from custom_components.stp16.diagnostics import async_get_config_entry_diagnostics
from tests.expected import cie
from tests.fakes.pico_w import KEY, MAC

SIGNAL = "sensor.bench_signal_strength"


def after_a_power_cut(home):
    """Return the light within a second, with no network."""
    home.board.air.up = False
    home.leds.port.brown_out()
    home.board.clock.sleep(0.9)
    home.leds.clear()
    home.board.clock.sleep(0.1)
    return pytest.approx(home.leds.light()[:3], abs=0.02)


async def test_an_outage_leaves_the_lights_on_and_logs_one_line(home, caplog):
    await home.add("pico_wifi")
    await home.on(1)
    home.board.air.up = False
    await home.skip(10)
    assert (home.state(1), home.leds.lit()) == ("unavailable", [1])
    await home.skip(40)
    home.board.air.up = True
    await home.skip(30)
    assert (home.state(1), home.leds.lit()) == ("on", [1])
    assert caplog.text.count("Bench is unavailable") == 1


@pytest.mark.parametrize(
    ("start_state", "levels"),
    [("restore", [255, 0, 0]), ("off", [0, 0, 0]), ("on", [255, 128, 255])],
)
async def test_after_a_power_cut_the_board_does_as_the_state_at_start_says(
    home, start_state, levels
):
    await home.add("pico_wifi", outputs="0-2")
    await home.options(start_state=start_state)
    await home.act("set_outputs", levels={0: 255, 1: 128})
    await home.off(1)
    await home.wait(1)
    await home.skip(70)
    peak = home.entry.runtime_data.config.plan.peak
    assert after_a_power_cut(home) == [peak * cie(level) for level in levels]
    home.board.air.up = True
    await home.skip(30)
    assert home.leds.lit() == [0]


async def test_a_disabled_chain_stays_dark_through_a_power_cut(home, hass):
    await home.add("pico_wifi", options={"start_state": "on"})
    await home.skip(70)
    await hass.config_entries.async_set_disabled_by(home.entry.entry_id, ConfigEntryDisabler.USER)
    assert after_a_power_cut(home) == [0, 0, 0]


async def test_an_address_that_the_worker_found_by_name_is_stored(home):
    await home.add("pico_wifi")
    home.leds.port.radio.address = "192.0.2.77"
    home.leds.port.brown_out()
    await home.skip(30)
    (worker,) = home.board.running
    await home.wait(6)
    assert (home.entry.data["host"], home.board.running) == ("192.0.2.77", [worker])


async def test_the_signal_has_a_sensor_and_the_diagnostics_have_no_secret(home, hass):
    home.board.air.rssi = -71
    await home.add("pico_wifi")
    assert home.get(SIGNAL) is None
    er.async_get(hass).async_update_entity(SIGNAL, disabled_by=None)
    await home.reload()
    await home.skip(10)
    await home.wait(6)
    diagnostics = await async_get_config_entry_diagnostics(hass, home.entry)
    assert (home.state(SIGNAL), diagnostics["wifi"]["rssi"]) == ("-71", -71)
    text = json.dumps(diagnostics, default=str)
    assert (KEY in text, MAC in text) == (False, False)
