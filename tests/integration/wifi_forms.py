"""Helpers that go through the forms for a board on Wi-Fi."""

from homeassistant.helpers.service_info.dhcp import DhcpServiceInfo

from custom_components.stp16.driver.config import ChainConfig
from tests.fakes.board import wiring
from tests.fakes.pico_w import MAC, NAME

from .home import walk

CHAIN = ChainConfig(chips=2, wiring=wiring("pico_wifi"))


async def choose(home, choice, *, reconfigure=False, **values):
    menu = await home.flow("pico_wifi", reconfigure=reconfigure)
    return await walk(home.hass.config_entries.flow, menu, choice, **values)


async def seen_at(flows, address, mac=MAC, hostname=NAME):
    info = DhcpServiceInfo(ip=address, hostname=hostname, macaddress=mac.replace(":", ""))
    step = await flows.async_init("stp16", context={"source": "dhcp"}, data=info)
    await flows.hass.async_block_till_done()
    return step


async def close(home, step):
    home.hass.config_entries.flow.async_abort(step["flow_id"])
    await home.settle()


async def finish(home, step, **values):
    step = await walk(home.hass.config_entries.flow, step, name="Bench", **values)
    if step["type"] == "create_entry":
        home.entry = step["result"]
    return step


async def assert_lights(home, leds):
    await home.on(17)
    home.board.run(0.1)
    assert (leds.lit(), leds.chips.violations) == ([17], {})
