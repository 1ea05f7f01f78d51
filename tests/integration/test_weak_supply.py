"""Lights that keep resetting their Pico are shown as off, and a repair says why."""

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.setup import async_setup_component
import pytest

from tests.fakes.supply import WeakSupply

ALL = [f"light.bench_output_{output}" for output in range(16)]


async def strain(home, supply, seconds):
    for _ in range(seconds):
        supply.strain()
        await home.skip(1)


async def assert_off_and_obedient(home, supply):
    states = {home.state(light) for light in ALL}
    assert (supply.resets, home.leds.lit(), states) == (3, [], {"off"})
    assert home.repairs()["weak_supply"].is_persistent
    await home.on(2)
    await strain(home, supply, 3)
    assert (supply.resets, home.leds.lit(), home.state(2)) == (3, [2], "on")


@pytest.mark.parametrize("dimming", ["per_output", "shared", "none"])
@pytest.mark.parametrize("port", ["pico", "pico_wifi"])
async def test_lights_that_are_switched_on(home, port, dimming, caplog):
    await home.add(port, dimming=dimming, options={"transition": 1})
    supply = WeakSupply(home.leds, most_lit=8)
    await home.on(ALL, transition=0)
    await strain(home, supply, 40)
    await assert_off_and_obedient(home, supply)
    assert caplog.text.count("keep resetting") == 1


async def test_a_long_fade_does_not_come_back_with_the_next_worker(home):
    await home.add("pico")
    supply = WeakSupply(home.leds, most_lit=8)
    await home.on(ALL, brightness=200)
    await home.on(ALL, brightness=255, transition=600)
    await strain(home, supply, 10)
    await home.reload()
    await assert_off_and_obedient(home, supply)


async def test_a_board_on_wifi_that_lights_everything_by_itself(home, writes):
    await home.add("pico_wifi", options={"start_state": "on"})
    supply = WeakSupply(home.leds, most_lit=8)
    await home.skip(3)
    await home.stop()
    await strain(home, supply, 10)
    writes.clear()
    assert await home.start()
    assert {state.state for state in writes if state.entity_id in ALL} == {"off"}
    await assert_off_and_obedient(home, supply)


async def test_a_board_on_usb_that_is_reset_before_its_chain_has_started(home, hass):
    await home.add("pico", options={"start_state": "on"}, start=False)
    supply = WeakSupply(home.leds, most_lit=8)
    supply.strain_at_each_message()
    await home.start()
    await home.skip(10)
    await assert_off_and_obedient(home, supply)

    assert await async_setup_component(hass, "repairs", {})
    manager, issue = repairs_flow_manager(hass), home.repairs()["weak_supply"]
    form = await manager.async_init("stp16", data={"issue_id": issue.issue_id})
    await manager.async_configure(form["flow_id"], {})
    assert (home.repairs(), home.leds.lit()) == ({}, [2])


@pytest.mark.parametrize("port", ["pico", "pico_wifi"])
async def test_one_power_cut_after_the_repair_restores_the_picture(home, port):
    await home.add(port)
    supply = WeakSupply(home.leds, most_lit=8)
    await home.on(ALL)
    await strain(home, supply, 40)
    await home.on(2)
    await strain(home, supply, 10)
    home.leds.port.brown_out()
    await strain(home, supply, 30)
    assert (home.leds.lit(), home.state(2)) == ([2], "on")
