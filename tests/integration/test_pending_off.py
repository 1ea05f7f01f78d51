"""A chain on Wi-Fi that ends while its board has no power."""

from homeassistant.config_entries import ConfigEntryDisabler
import pytest

from custom_components.stp16.runtime import boards
from tests.fakes.pico_w import KEY

from .rivals import start_rival
from .wifi_forms import CHAIN, choose, finish, seen_at


@pytest.fixture
async def leds(home):
    """Return the LEDs of a board that has saved a picture, and has just been unplugged."""
    leds = home.board.attach(CHAIN)
    await finish(home, await choose(home, "wifi_host", host="192.0.2.50", key=KEY, until="found"))
    await home.on(1)
    await home.skip(70)
    leds.port.unplug()
    return leds


async def set_disabled(home, by):
    await home.hass.config_entries.async_set_disabled_by(home.entry.entry_id, by)
    await home.settle()


async def a_minute_passes(home):
    await home.wait(61)
    await home.hass.async_block_till_done(wait_background_tasks=True)


def power_up(home, leds):
    leds.port.plug()
    home.board.clock.sleep(5)


@pytest.mark.parametrize("noticed", ["by trying", "by DHCP"])
@pytest.mark.parametrize("how", ["disabled", "removed", "moved"])
@pytest.mark.parametrize("chain", ["unaware", "unavailable", "retrying"])
async def test_the_board_is_darkened_for_good_on_its_return(home, leds, chain, how, noticed):
    hass = home.hass
    if chain != "unaware":
        await home.skip(15)
    if chain == "retrying":
        await home.reload()
    if how == "disabled":
        await set_disabled(home, ConfigEntryDisabler.USER)
    elif how == "removed":
        await hass.config_entries.async_remove(home.entry.entry_id)
    else:
        await home.flow("simulator", reconfigure=True)
    await a_minute_passes(home)
    del hass.data[boards._BOARD_STORE]  # noqa: SLF001  # as in a restart
    power_up(home, leds)
    assert leds.lit() == [1]
    if noticed == "by DHCP":
        await seen_at(hass.config_entries.flow, "192.0.2.50")
    else:
        await a_minute_passes(home)
    assert leds.lit() == []
    leds.port.brown_out()
    home.board.clock.sleep(2)
    assert (leds.lit(), await boards.async_pending_off(hass)) == ([], [])


async def test_a_chain_that_is_enabled_again_keeps_its_lights(home, hass, leds):
    await set_disabled(home, ConfigEntryDisabler.USER)
    power_up(home, leds)
    await set_disabled(home, None)
    await a_minute_passes(home)
    assert (leds.lit(), await boards.async_pending_off(hass)) == ([1], [])


async def test_a_board_that_another_host_drives_is_never_darkened(home, hass, leds):
    power_up(home, leds)
    await set_disabled(home, ConfigEntryDisabler.USER)
    other = start_rival(home)
    await hass.config_entries.async_remove(home.entry.entry_id)
    other.close(hold=True)  # it restarts
    await a_minute_passes(home)
    assert leds.lit() == [7]
