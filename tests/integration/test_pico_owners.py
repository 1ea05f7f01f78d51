"""A Pico has one owner, however many hosts and names lead to it."""

from contextlib import closing
from dataclasses import replace

from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.exceptions import HomeAssistantError
import pytest

from custom_components.stp16.driver import cli, probe
from custom_components.stp16.driver._pico.serial import repl
from custom_components.stp16.driver.cli import main
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.engine import Engine
from custom_components.stp16.driver.errors import PortError
from custom_components.stp16.model import settings
from tests.fakes.board import wiring
from tests.fakes.pico import PICO
from tests.fakes.ser2net import Ser2net
from tests.moves import moves

from .forms import default, discover, text
from .rivals import open_repair, start_rival

# As the first players did, it answers a greeting with its version alone.
NO_OWNERS = (b"identity + owner.greet(number, message[HEADER:])", b"version")


@pytest.fixture
def server(board, socket_enabled):
    """Return a real ser2net in front of a Pico."""
    server = Ser2net(board.folder / PICO[1:])
    server.leds = board.attach(ChainConfig(wiring=wiring("pico")))
    server.device = f"socket://127.0.0.1:{server.address[1]}"
    server.other_name = server.device.replace("127.0.0.1", "localhost")
    server.start()
    yield server
    server.stop()


@pytest.fixture
async def remote(server, home):
    """Return a Home Assistant that shows output 3 through ser2net."""
    await home.flow("pico", name="Bench", device=server.device)
    await home.on(3, brightness=128)
    server.leds.clear()
    yield home
    server.stop()  # or it may still have the port open


@pytest.fixture
async def rival(remote):
    """Return a host that had the board before Home Assistant started."""
    await remote.stop()
    rival = start_rival(remote)
    assert not await remote.start()
    yield rival
    rival.close(hold=True)


async def wait(home, looks, *rivals):
    for _ in range(looks):
        home.board.clock.sleep(20)
        for one in rivals:
            one.step()
        await home.wait(20)
        await home.hass.async_block_till_done(wait_background_tasks=True)


async def test_a_newcomer_is_refused_and_the_owner_carries_on_unseen(
    remote, server, capsys, writes
):
    check = remote.entry.runtime_data.health.latest
    for _ in range(3):
        with pytest.raises(PortError, match="Another host is driving"):
            start_rival(remote)
        await remote.skip(3)
    assert main(["set", "7=255", "--port", "pico", "--device", server.device]) == 2
    assert "Another host is driving" in capsys.readouterr().err
    await remote.on(4)
    await remote.skip(1)
    assert (server.leds.lit(), server.leds.ever_lit()) == ([3, 4], [3, 4])
    assert remote.entry.runtime_data.health.latest is check, "a new check would flash"
    assert not remote.repairs()
    assert "unavailable" not in {state.state for state in writes}


async def test_a_second_bench_command_is_refused(server, monkeypatch):
    show, statuses, flags = cli._show, [], ["--port", "pico", "--device", server.device]  # noqa: SLF001

    def show_and_run_another(*arguments):
        show(*arguments)
        monkeypatch.setattr(cli, "_show", show)
        statuses.append(main(["walk", "--outputs", "7", *flags]))

    monkeypatch.setattr(cli, "_show", show_and_run_another)
    assert main(["walk", "--outputs", "3", *flags]) == 0
    assert (statuses, server.leds.ever_lit()) == ([2], [3])


async def test_a_fade_carries_on_through_a_newcomers_look(remote, server, monkeypatch):
    # On a slow machine, the check that follows a turn-on would come during the test.
    monkeypatch.setattr("custom_components.stp16.health.schedule._FIRST_DELAY_S", 3600)
    await remote.on(4, transition=2)
    check = remote.entry.runtime_data.health.latest
    remote.board.run(0.03)
    with pytest.raises(PortError, match="Another host is driving"):
        start_rival(remote)
    await remote.skip(3)
    assert (server.leds.lit(), remote.state(4)) == ([3, 4], "on")
    assert remote.entry.runtime_data.health.latest is check


async def test_a_player_is_not_replaced_before_its_host_has_given_up(remote, server, monkeypatch):
    clock, upload, problems = remote.board.clock, repl.upload, []
    await remote.stop()
    old = start_rival(remote)
    sleep = clock.sleep

    def sleep_while_it_runs(seconds):
        sleep(seconds)
        if seconds > 2:
            old.step()

    def noting_problem(*arguments):
        problems.append(old.problem and old.problem.key)
        upload(*arguments)

    monkeypatch.setattr(clock, "sleep", sleep_while_it_runs)
    monkeypatch.setattr(repl, "upload", noting_problem)
    config = replace(old.config, owner="new", take_over=True)
    new = Engine(replace(config, wiring=replace(config.wiring, speed_hz=5_000_000)), clock)
    new.open(moves({9: 1}))
    assert (problems, server.leds.lit()) == (["board_taken"], [9])
    new.close(hold=False)


async def test_a_restored_backup_waits_out_a_restart_and_then_follows(remote, server, rival):
    server.leds.clear()
    await wait(remote, 2, rival)
    rival.close(hold=True)
    await wait(remote, 8)
    rival.open()
    await wait(remote, 2, rival)
    assert (remote.state(3), list(remote.repairs())) == ("unavailable", ["board_taken"])
    assert (server.leds.ever_lit(), rival.problem) == ([7], None)
    await wait(remote, 9)
    assert (remote.state(3), server.leds.lit(), remote.repairs()) == ("on", [3], {})


async def test_a_board_that_is_out_of_reach_is_not_taken_for_free(remote, server, rival):
    await wait(remote, 1, rival)
    server.stop()
    await wait(remote, 12)
    server.start()
    await wait(remote, 2)  # its host is slow to come back
    await wait(remote, 1, rival)
    assert (remote.state(3), server.leds.lit(), rival.problem) == ("unavailable", [7], None)


async def test_a_host_that_has_stopped_dark_is_followed(remote, server, rival):
    rival.close(hold=False)
    await wait(remote, 1)
    assert (remote.state(3), server.leds.lit()) == ("on", [3])


async def test_a_host_that_crashed_a_moment_ago_is_soon_forgotten(remote, server, rival):
    await wait(remote, 1)
    assert (remote.state(3), server.leds.lit(), remote.repairs()) == ("on", [3], {})


async def test_a_reload_does_not_wait_for_a_host_that_has_stopped(remote, server, rival):
    await wait(remote, 1, rival)
    rival.close(hold=True)
    await remote.reload()
    assert (remote.state(3), server.leds.lit(), remote.repairs()) == ("on", [3], {})


async def test_the_repair_takes_the_board_once(remote, server, rival):
    submit = await open_repair(remote)
    assert (await submit())["type"] == "create_entry"
    remote.board.skip(3, rival)
    await remote.on(4)
    assert (server.leds.lit(), remote.repairs(), rival.problem.key) == ([3, 4], {}, "board_taken")

    remote.board.running[0].kill()
    with closing(start_rival(remote, take_over=True).wires):
        await remote.settle()
        await remote.wait(1)
        assert (server.leds.lit(), list(remote.repairs())) == ([7], ["board_taken"])


async def test_the_repair_says_so_if_the_board_has_gone(remote, server, rival):
    submit = await open_repair(remote)
    server.stop()
    assert ((await submit())["reason"], remote.repairs()) == ("unavailable", {})


@pytest.mark.parametrize("player", [(b"", b""), NO_OWNERS])
async def test_a_chain_whose_board_is_taken_gives_way(remote, server, monkeypatch, player):
    with monkeypatch.context() as patch:
        rival = start_rival(remote, patch, player, take_over=True)
    server.leds.clear()
    await remote.skip(3)
    assert (remote.state(3), list(remote.repairs())) == ("unavailable", ["board_taken"])
    await wait(remote, 2, *[rival] * (player != NO_OWNERS))
    assert (server.leds.ever_lit(), remote.board.running) == ([7], [])
    rival.wires.close()


async def test_a_host_that_has_just_taken_the_board_keeps_it_through_a_restart(remote, server):
    rival = start_rival(remote, take_over=True)
    await remote.skip(3)
    rival.close(hold=True)
    await wait(remote, 8)
    assert server.leds.lit() == [7]
    await wait(remote, 1)
    assert server.leds.lit() == [3]


async def test_removing_the_loser_leaves_the_owners_lights_on(remote, server, rival, hass):
    await hass.config_entries.async_set_disabled_by(remote.entry.entry_id, ConfigEntryDisabler.USER)
    await remote.settle()
    assert (server.leds.lit(), remote.repairs()) == ([7], {})


@pytest.mark.parametrize("how", ["disabled", "removed"])
async def test_the_loser_does_not_darken_an_owner_that_is_restarting(
    remote, server, rival, hass, how
):
    rival.close(hold=True)
    if how == "disabled":
        await hass.config_entries.async_set_disabled_by(
            remote.entry.entry_id, ConfigEntryDisabler.USER
        )
    else:
        await hass.config_entries.async_remove(remote.entry.entry_id)
    await remote.settle()
    assert server.leds.lit() == [7]


async def test_looks_do_not_keep_a_dead_hosts_lights_on(remote, server):
    await remote.stop()
    rival = start_rival(remote, hold=False)
    for _ in range(4):
        remote.board.clock.sleep(9)
        probe._holder(rival.config)  # noqa: SLF001
    assert server.leds.lit() == []
    rival.wires.close()


async def test_a_restart_gets_the_board_at_once(remote, server, monkeypatch):
    await remote.stop()
    monkeypatch.setattr(settings, "_RUN", "next")
    assert await remote.start()
    assert (server.leds.ever_lit(), server.leds.port.uploads) == ([3], 2)


@pytest.mark.parametrize("running", [True, False])
async def test_a_board_is_not_added_under_a_second_name(remote, server, running):
    await remote.flow("pico", reconfigure=True, name="Stairs")
    if not running:
        await remote.stop()
    step = await remote.flow("pico", device=server.other_name)
    assert "The chain Stairs already uses" in await text(remote, step)
    assert server.leds.lit() == [3]
    assert not running or server.leds.ever_lit() == [3]


async def test_a_chain_that_was_stored_without_its_boards_id_learns_it(remote, server, hass):
    await remote.stop()
    data = {key: value for key, value in remote.entry.data.items() if key != "board"}
    hass.config_entries.async_update_entry(remote.entry, data=data)
    assert await remote.start()
    await remote.wait(10)
    await remote.stop()
    step = await remote.flow("pico", device=server.other_name)
    assert step["errors"] == {"device": "in_use"}


async def test_another_hosts_board_is_not_added(remote, server, rival):
    await remote.hass.config_entries.async_remove(remote.entry.entry_id)
    step = await remote.flow("pico", device=server.device)
    assert (step["errors"], server.leds.lit()) == ({"device": "board_taken"}, [7])


async def test_the_worker_keeps_off_while_its_board_is_tested_under_a_new_name(
    remote, server, monkeypatch
):
    await remote.on(3, effect="candle")
    count_chips, running = probe.detection.count_chips, []

    def noting_workers(wires):
        running.extend(remote.board.running)
        return count_chips(wires)

    monkeypatch.setattr(probe.detection, "count_chips", noting_workers)
    step = await remote.flow("pico", reconfigure=True, device=server.other_name)
    assert (step["reason"], running, server.leds.lit()) == ("reconfigure_successful", [], [3])
    assert remote.get(3).attributes["effect"] == "candle"


async def test_a_network_that_goes_silent_is_named(remote, server):
    server.freeze()
    with pytest.raises(HomeAssistantError, match="Nothing comes back over the connection"):
        await remote.on(4)
    server.thaw()


async def test_a_silent_network_is_named_at_a_start_too(remote, server):
    await remote.stop()
    server.freeze()
    started = await remote.start()
    server.thaw()
    assert not started
    assert "Nothing comes back over the connection" in remote.entry.reason


@pytest.fixture
async def twin(home):
    """Return the LEDs of a board that has taken over the name of a running chain's."""
    await home.add("pico")
    await home.on(3)
    return home.board.attach(ChainConfig(wiring=wiring("pico")))


async def test_a_chain_stays_on_its_board_when_a_twin_takes_the_name(home, hass, twin, monkeypatch):
    assert (await discover(hass, device=PICO))["reason"] == "already_configured"
    await home.stop()
    monkeypatch.setattr(settings, "_RUN", "next")
    await home.start()
    await home.on(4)
    assert (home.leds.lit(), twin.ever_lit(), twin.port.uploads) == ([3, 4], [], 0)


async def test_a_chain_does_not_guess_between_twins(home, twin):
    await home.off(3)
    await home.reload()
    assert home.entry.state is ConfigEntryState.SETUP_RETRY
    assert f"{home.leds.port.by_path}, {twin.port.by_path}" in home.entry.reason
    twin.port.unplug()
    await home.reload()
    assert home.state(3) == "off"


@pytest.mark.parametrize("own_first", [True, False])
async def test_twins_are_told_apart_by_their_sockets(home, hass, twin, own_first):
    first = home.entry
    for own in (own_first, not own_first):
        if own:
            home.entry = first
            await home.flow("pico", reconfigure=True, device=home.leds.port.by_path)
        else:
            await home.flow("pico", name="Twin", device=twin.port.by_path)
    await home.on("light.twin_output_5")
    await hass.config_entries.async_reload(first.entry_id)
    assert (first.data["device"], home.leds.lit(), twin.lit()) == (home.leds.port.by_path, [3], [5])


async def test_a_discovered_twin_is_offered_by_its_socket(home, hass, twin):
    await home.flow("pico", reconfigure=True, device=home.leds.port.by_path)
    form = await discover(hass, device=PICO)
    assert default(form, "device") == twin.port.by_path
