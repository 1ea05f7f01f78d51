"""Two hosts that have the key of one Pico W."""

import pytest

from .rivals import open_repair, start_rival
from .wifi_forms import seen_at


@pytest.fixture
async def rival(home):
    """Return a host that had the board before Home Assistant started."""
    await home.add("pico_wifi")
    await home.on(3)
    await home.stop()
    rival = start_rival(home)
    assert not await home.start()
    home.leds.pass_time()
    home.leds.clear()
    yield rival
    rival.close(hold=True)


async def wait(home, looks, *rivals):
    for _ in range(looks):
        home.board.skip(20, *rivals) if rivals else home.board.clock.sleep(20)
        await home.wait(20)
        await home.hass.async_block_till_done(wait_background_tasks=True)


async def test_the_loser_waits_out_a_restart_and_follows_a_host_that_has_gone(home, rival):
    await wait(home, 2, rival)
    rival.close(hold=True)
    await wait(home, 3)
    rival.open()
    await wait(home, 2, rival)
    assert (home.state(3), list(home.repairs())) == ("unavailable", ["board_taken"])
    assert (home.leds.ever_lit(), rival.problem) == ([7], None)
    await wait(home, 11)
    assert (home.state(3), home.leds.lit(), home.repairs()) == ("on", [3], {})


async def test_a_discovery_does_not_hand_the_board_to_the_loser(home, hass, rival):
    await wait(home, 2, rival)
    rival.close(hold=True)
    await seen_at(hass.config_entries.flow, "192.0.2.50")
    rival.open()
    assert (home.state(3), home.leds.ever_lit()) == ("unavailable", [7])


async def test_the_repair_takes_the_board(home, rival):
    submit = await open_repair(home)
    assert (await submit())["type"] == "create_entry"
    home.board.skip(3, rival)
    await home.on(4)
    assert (home.leds.lit(), home.repairs(), rival.problem.key) == ([3, 4], {}, "board_taken")


async def test_a_board_that_is_away_is_not_taken_for_free(home, rival):
    await wait(home, 2, rival)
    home.board.air.up = False
    await wait(home, 12)
    home.board.air.up = True
    await wait(home, 3)  # its host is slow to come back
    await wait(home, 2, rival)
    assert (home.state(3), list(home.repairs())) == ("unavailable", ["board_taken"])
    assert (home.leds.ever_lit(), rival.problem) == ([7], None)
