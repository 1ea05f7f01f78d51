"""Preparing, finding, discovering and moving a Pico W."""

import asyncio
import json

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import device_registry as dr
import pytest

from tests.fakes import radio
from tests.fakes.air import PASSWORD, SSID
from tests.fakes.pico_w import KEY, MAC, NAME, PICO_W, attach_blank
from tests.translations import CONFIG, assert_form

from .home import proposed, submit, walk
from .wifi_forms import CHAIN, assert_lights, choose, close, finish, seen_at

NETWORK = {"ssid": SSID, "password": PASSWORD}


@pytest.fixture
def flows(hass, home):
    return hass.config_entries.flow


@pytest.fixture
def blank(board):
    return attach_blank(board, CHAIN)


@pytest.mark.quick
@pytest.mark.asyncio_debug
async def test_a_board_is_prepared_carried_and_set_up(home, flows, blank, hass_storage, caplog):
    caplog.set_level("DEBUG", "custom_components.stp16")
    step = await choose(home, "wifi_usb", until="wifi_network")
    assert SSID in step["data_schema"].schema["ssid"].config["options"]
    assert_form(step["data_schema"], CONFIG["step"]["wifi_network"], {})
    step = await walk(flows, step, until="wifi_carry", **NETWORK)
    blank.port.unplug()
    step = await walk(flows, step)
    assert (step["step_id"], step["errors"]) == ("wifi_carry", {"base": "wifi_unreachable"})
    blank.port.carry()
    over_usb = blank.port.received_bytes
    step = await walk(flows, step, until="wifi_chain")
    assert_form(step["data_schema"], CONFIG["step"]["wifi_chain"], {})
    await finish(home, step)
    await assert_lights(home, blank)
    assert (blank.port.received_bytes, flows.async_progress()) == (over_usb, [])
    assert home.faults() == {"off": list(range(32))}
    assert PASSWORD not in json.dumps([hass_storage, dict(home.entry.data)]) + caplog.text
    own_lines = (one.getMessage() for one in caplog.records if "stp16" in one.name)
    assert not any(home.entry.data["key"] in line for line in own_lines)


async def test_a_preparation_that_fails_names_the_cause_and_can_be_repeated(home, flows, blank):
    step = await choose(home, "wifi_usb", device="ttyACM0")
    assert step["errors"] == {"device": "bad_scheme"}
    blank.port.has_radio = False
    step = await walk(flows, step, device=PICO_W)
    assert step["errors"] == {"device": "no_radio"}
    blank.port.has_radio = True
    for wrong, errors in (
        ({"ssid": "five gigahertz"}, {"ssid": "no_network"}),
        ({"password": "a wrong one "}, {"password": "wrong_password"}),
    ):
        step = await walk(flows, step, **NETWORK | wrong)
        assert (step["errors"], proposed(step)) == (errors, NETWORK | wrong)
    await finish(home, step, **NETWORK)
    await assert_lights(home, blank)


async def test_somebodys_program_is_replaced_only_if_they_say_so(home, flows, blank):
    blank.port.flash.put("main.py", b"print('mine')")
    question = await choose(home, "wifi_usb")
    assert (question["step_id"], blank.port.flash.files.keys()) == ("wifi_main", {"main.py"})
    await walk(flows, question, "wifi_replace", until="wifi_carry", **NETWORK)
    assert b"print('mine')" in blank.port.flash.files.values()


@pytest.mark.parametrize("closed", ["while preparing", "afterwards"])
async def test_a_prepared_board_is_discovered_until_it_has_a_chain(home, flows, blank, closed):
    step = await choose(home, "wifi_usb", until="wifi_network")
    if closed == "afterwards":
        step = await walk(flows, step, until="wifi_carry", **NETWORK)
    else:
        await flows.async_configure(step["flow_id"], NETWORK)
        await asyncio.sleep(0)
    await close(home, step)
    for _ in range(2):
        await home.hass.async_block_till_done(wait_background_tasks=True)
        (found,) = flows.async_progress()
        assert found["context"]["title_placeholders"] == {"name": NAME}
        await finish(home, await flows.async_configure(found["flow_id"]))
        await assert_lights(home, blank)
        await home.hass.config_entries.async_remove(home.entry.entry_id)
        blank.port.brown_out()
        home.board.clock.sleep(2)
        assert blank.lit() == []


async def test_a_board_that_was_seen_in_its_trial_join_is_not_asked_for_its_key(home, flows, blank):
    step = await choose(home, "wifi_usb", until="wifi_network")
    await seen_at(flows, "192.0.2.50")
    await close(home, await walk(flows, step, until="wifi_carry", **NETWORK))
    await home.hass.async_block_till_done(wait_background_tasks=True)
    assert [found["step_id"] for found in flows.async_progress()] == ["wifi_carry"]


@pytest.mark.parametrize(("stored", "offered"), [({}, 1), ({"key": 7}, 0)])
async def test_remembered_boards_are_offered_at_a_start(home, flows, hass_storage, stored, offered):
    board = {"name": NAME, "mac": MAC, "host": "192.0.2.50", "key": KEY} | stored
    hass_storage["stp16.boards"] = {"version": 1, "key": "stp16.boards", "data": [board]}
    await home.add()
    await home.hass.async_block_till_done(wait_background_tasks=True)
    assert len(flows.async_progress()) == offered


async def test_the_menu_has_a_remembered_board_before_any_chain_exists(home, flows, hass_storage):
    stored = {"name": NAME, "mac": MAC, "host": "192.0.2.50", "key": KEY}
    hass_storage["stp16.boards"] = {"version": 1, "key": "stp16.boards", "data": [stored]}
    leds, other_menu = home.board.attach(CHAIN), await home.flow("pico_wifi")
    await finish(home, await choose(home, "wifi_waiting", until="found"))
    await assert_lights(home, leds)
    other_menu = await submit(flows, other_menu, {"next_step_id": "wifi_waiting"})
    assert other_menu["menu_options"] == ["wifi_usb", "wifi_host"]


async def test_a_board_prepared_elsewhere_needs_its_key(home, flows, board):
    leds = board.attach(CHAIN)
    step = await seen_at(flows, "192.0.2.50")
    assert proposed(step) == {"host": "192.0.2.50"}
    for key, error in (("short", "bad_key"), ("0" * 32, "wrong_key")):
        step = await walk(flows, step, key=key)
        assert step["errors"] == {"key": error}
    step = await walk(flows, step, host=f"{NAME}.local", key=f" {KEY}\n", until="wifi_chain")
    board.air.up = False
    step = await walk(flows, step)
    assert step["errors"] == {"base": "wifi_unreachable"}
    board.air.up = True
    board.clock.sleep(30)
    await finish(home, step)
    await assert_lights(home, leds)
    await seen_at(flows, "192.0.2.50")
    assert home.entry.data["host"] == f"{NAME}.local"


@pytest.mark.parametrize("pause_s", [30.5, 31])
async def test_the_test_waits_for_a_radio_that_restarts(home, flows, board, monkeypatch, pause_s):
    board.attach(CHAIN)
    step = await choose(home, "wifi_host", host="192.0.2.50", key=KEY, until="wifi_chain")
    monkeypatch.setattr(radio, "_JOIN_S", 3)
    board.clock.sleep(pause_s)
    assert (await walk(flows, step, until="found"))["step_id"] == "found"


@pytest.mark.parametrize(("choice", "field"), [("wifi_host", "base"), ("wifi_usb", "device")])
async def test_another_chains_board_is_refused(home, choice, field):
    await home.add("pico_wifi")
    home.leds.port.carry(to_usb=True)
    step = await choose(home, choice, host="192.0.2.50", key=KEY)
    assert step["errors"] == {field: "in_use"}


@pytest.mark.parametrize("running", [True, False])
async def test_a_new_address_counts_once_the_board_has_proved_the_key(home, flows, board, running):
    await home.add("pico_wifi", chips=2)
    board.air.resolves = False
    home.leds.port.radio.address = "192.0.2.77"
    home.leds.port.brown_out()
    if not running:
        await home.reload()
        assert home.entry.state is ConfigEntryState.SETUP_RETRY
    for address, stored in (("192.0.2.66", "192.0.2.50"), ("192.0.2.77", "192.0.2.77")):
        assert (await seen_at(flows, address))["reason"] == "already_configured"
        assert home.entry.data["host"] == stored
    await home.skip(15)
    await assert_lights(home, home.leds)


async def test_a_chain_moves_from_usb_to_wifi_to_another_network_and_back(home, flows, blank, hass):
    def addresses():
        (device,) = dr.async_entries_for_config_entry(dr.async_get(hass), home.entry.entry_id)
        return {address for _, address in device.connections}

    await home.flow("pico", name="Bench")
    await home.on(17)
    entities = hass.states.async_entity_ids()
    step = await choose(home, "wifi_usb", reconfigure=True, **NETWORK)
    assert (step["reason"], addresses()) == ("reconfigure_successful", {MAC})
    await assert_lights(home, blank)

    home.board.air.ssid = b"New network"
    await choose(home, "wifi_usb", reconfigure=True, ssid="New network", password=PASSWORD)
    await home.skip(5)
    await assert_lights(home, blank)
    await choose(home, "wifi_same", reconfigure=True, name="Porch")
    assert home.entry.title == "Porch"

    await home.flow("pico", reconfigure=True)
    await assert_lights(home, blank)
    assert (hass.states.async_entity_ids(), addresses()) == (entities, set())
    assert ("key" in home.entry.data, blank.port.flash.files) == (False, {})


async def test_a_chain_stays_on_usb_if_its_move_is_abandoned(home, blank):
    await home.flow("pico", name="Bench")
    await close(
        home, await choose(home, "wifi_usb", reconfigure=True, until="wifi_carry", **NETWORK)
    )
    await assert_lights(home, blank)


async def test_a_chain_runs_on_while_its_move_to_wifi_fails(home, flows, blank):
    await home.flow("pico", name="Bench")
    await home.options(start_state="off")
    await home.on(17)
    blank.port.has_radio = False
    step = await choose(home, "wifi_usb", reconfigure=True)
    assert (step["errors"], home.state(17), blank.lit()) == ({"device": "no_radio"}, "on", [17])
    blank.port.has_radio = True
    step = await walk(flows, step, **NETWORK | {"password": "a wrong one"})
    await home.settle()
    assert (list(step["errors"]), home.state(17), blank.lit()) == (["password"], "on", [17])
    step = await walk(flows, step, **NETWORK)
    home.board.run(0.1)
    assert (step["reason"], home.state(17), blank.lit()) == ("reconfigure_successful", "on", [17])


@pytest.mark.parametrize("reconfigure", [True, False])
async def test_a_chain_returns_to_wifi_after_its_board_was_tested_on_usb(home, reconfigure):
    await home.add("pico_wifi")
    await home.on(1)
    home.leds.port.carry(to_usb=True)
    await home.skip(20)
    await close(home, await home.flow("pico", reconfigure=reconfigure, until="found"))
    await home.skip(30)
    assert (home.state(1), home.leds.lit()) == ("on", [1])


async def test_a_move_to_usb_is_saved_although_the_board_has_gone(home, flows, caplog):
    await home.add("pico_wifi")
    home.leds.port.carry(to_usb=True)
    step = await home.flow("pico", reconfigure=True, until="dimming")
    home.leds.port.unplug()
    assert (await submit(flows, step, {}))["reason"] == "reconfigure_successful"
    assert "keeps its program" in caplog.text
    await home.settle()


@pytest.mark.parametrize("has_radio", [True, False])
async def test_a_move_to_another_board_on_usb_keeps_the_first_ones_key(home, caplog, has_radio):
    first = home.board.attach(CHAIN)
    await finish(home, await choose(home, "wifi_host", host="192.0.2.50", key=KEY, until="found"))
    other = attach_blank(home.board, CHAIN)
    other.port.has_radio = has_radio
    await home.flow("pico", reconfigure=True, device=other.port.device)
    await assert_lights(home, other)
    assert (first.lit(), "keeps its program" in caplog.text) == ([], False)
    assert "wifi_waiting" in (await home.flow("pico_wifi"))["menu_options"]


async def test_the_board_prepared_last_waits_on_wifi_after_a_test_on_usb(home, blank, hass_storage):
    stored = [
        {"name": name, "mac": MAC, "host": "192.0.2.51", "key": KEY}
        for name in (NAME, "stp16-aaaaaa")
    ]
    hass_storage["stp16.boards"] = {"version": 1, "key": "stp16.boards", "data": stored}
    await close(home, await choose(home, "wifi_usb", until="wifi_carry", **NETWORK))
    await close(home, await home.flow("pico", until="found"))
    await finish(home, await choose(home, "wifi_waiting", until="found"))
    await assert_lights(home, blank)
