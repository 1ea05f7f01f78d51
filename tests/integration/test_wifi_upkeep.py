"""A board on Wi-Fi gets a new address, network, key or program, and needs no cable for it."""

from dataclasses import replace
import json

from homeassistant.config_entries import ConfigEntryState
import pytest

from custom_components.stp16.driver._pico.board import protocol
from custom_components.stp16.driver._pico.wifi import bundle
from tests.fakes.air import Network
from tests.fakes.board import wiring
from tests.fakes.pico_w import KEY, MAC, NAME, PICO_W
from tests.translations import CONFIG, assert_form, placeholders

from .forms import default
from .home import proposed, walk
from .wifi_forms import CHAIN, assert_lights, choose, close, finish, seen_at

NEW_HOST, NEW_KEY, SECRET = "192.0.2.77", "ab" * 16, "battery staple"


@pytest.fixture
def flows(hass, home):
    return hass.config_entries.flow


@pytest.fixture
async def pico(home):
    """Return the board of a running chain, which shows output 17."""
    await home.add("pico_wifi", chips=2)
    await home.on(17)
    return home.leds.port


def assert_texts(step):
    texts = CONFIG["step"][step["step_id"]]
    assert_form(step["data_schema"], texts, {})
    assert placeholders(json.dumps(texts)) <= set(step["description_placeholders"])


def move_unseen(home, pico):
    home.board.air.resolves, pico.radio.address = False, NEW_HOST


def give_new_key(pico):
    files = pico.flash.files
    files["stp16_wifi/network"] = files["stp16_wifi/network"].replace(
        KEY.encode(), NEW_KEY.encode()
    )
    pico.brown_out()


def attach_stranger(home, address):
    config = replace(CHAIN, wiring=wiring("pico_wifi", device="stp16-aaaaaa"), key="f" * 32)
    leds = home.board.attach(config)
    leds.port.radio.address = address
    return leds


async def open_reauth(flows):
    (flow,) = flows.async_progress()
    assert flow["context"]["source"] == "reauth"
    return await flows.async_configure(flow["flow_id"])


@pytest.mark.parametrize("running", [True, False])
async def test_a_new_address_can_be_typed_and_needs_no_key(home, flows, pico, running):
    move_unseen(home, pico)
    await home.skip(15)
    if not running:
        await home.reload()
    step = await choose(home, "wifi_same", reconfigure=True, host="192.0.2.66")
    assert (step["errors"], proposed(step)) == (
        {"base": "wifi_unreachable"},
        {"host": "192.0.2.66"},
    )
    assert_texts(step)
    step = await walk(flows, step, host=f" {NEW_HOST} ")
    await home.skip(5)
    assert (step["reason"], home.entry.data["host"]) == ("reconfigure_successful", NEW_HOST)
    await assert_lights(home, home.leds)


async def test_so_can_that_of_a_board_that_has_no_chain(home, hass, flows, pico):
    await hass.config_entries.async_remove(home.entry.entry_id)
    move_unseen(home, pico)
    step = await choose(home, "wifi_waiting", until="wifi_carry")
    assert default(step, "host") == "192.0.2.50"
    assert_texts(step)
    await finish(home, step, host=NEW_HOST)
    await assert_lights(home, home.leds)


@pytest.mark.parametrize(
    ("mac", "hostname"), [("02:00:00:aa:bb:cc", NAME.upper()), (MAC, ""), (MAC, "picow")]
)
async def test_discovery_knows_a_board_by_its_name_or_its_mac(home, flows, pico, mac, hostname):
    move_unseen(home, pico)
    await seen_at(flows, NEW_HOST, mac, hostname)
    await home.skip(15)
    assert (home.entry.data["host"], flows.async_progress()) == (NEW_HOST, [])
    await assert_lights(home, home.leds)


async def test_a_new_board_behind_a_repeater_is_offered_under_its_own_name(flows):
    await seen_at(flows, NEW_HOST, "02:00:00:aa:bb:cc")
    assert [flow["context"]["unique_id"] for flow in flows.async_progress()] == [NAME]


@pytest.mark.parametrize("host", [None, "198.51.100.7"])
async def test_a_move_to_another_network(home, flows, pico, hass_storage, caplog, host):
    caplog.set_level("DEBUG", "custom_components.stp16")
    air, boots = home.board.air, pico.boots
    air.others[b"Attic"], air.resolves = Network(SECRET.encode(), "198.51.100.7"), not host
    home.board.run(0.1)
    home.leds.clear()
    step = await choose(home, "wifi_move", reconfigure=True, ssid="Attic", password=SECRET[1:])
    assert step["errors"] == {"password": "wrong_password"}
    assert_texts(step)
    step = await walk(flows, step, password=SECRET, host=host)
    assert (step["reason"], home.entry.data["host"]) == ("moved", "198.51.100.7")
    air.up = False
    await home.skip(15)
    assert (home.state(17), pico.boots, home.leds.longest_dark_s < 0.01) == ("on", boots, True)
    assert SECRET not in json.dumps([hass_storage, dict(home.entry.data)]) + caplog.text


@pytest.mark.parametrize("running", [True, False])
async def test_a_wrong_key_is_asked_for(home, flows, pico, running):
    give_new_key(pico)
    stranger = attach_stranger(home, "192.0.2.60")
    await (home.skip(25) if running else home.reload())
    step = await open_reauth(flows)
    assert_texts(step)
    for values, errors in (
        ({}, {"key": "wrong_key"}),
        ({"key": "short"}, {"key": "bad_key"}),
        ({"host": "192.0.2.60", "key": "f" * 32}, {"host": "other_board"}),
    ):
        step = await walk(flows, step, **values)
        assert (step["errors"], home.entry.data["key"]) == (errors, KEY)
    step = await walk(flows, step, host="192.0.2.50", key=NEW_KEY)
    await home.skip(5)
    assert (step["reason"], stranger.ever_lit()) == ("reauth_successful", [])
    await assert_lights(home, home.leds)


@pytest.mark.parametrize("how", ["typed", "found by name"])
async def test_a_stranger_at_the_address_costs_no_key(home, flows, pico, how):
    move_unseen(home, pico)
    attach_stranger(home, "192.0.2.50")
    await home.skip(25)
    step = await open_reauth(flows)
    if how == "typed":
        await walk(flows, step, host=NEW_HOST)
    else:
        home.board.air.resolves = True
    await home.skip(5)
    assert (home.state(17), flows.async_progress()) == ("on", [])


async def test_the_key_that_is_shown_is_enough_for_a_fresh_installation(home, hass, flows, pico):
    shown = (await choose(home, "wifi_key", reconfigure=True))["description_placeholders"]
    assert placeholders(CONFIG["abort"]["key"]) == shown.keys()
    await hass.config_entries.async_remove(home.entry.entry_id)
    await choose(home, "wifi_forget", name=NAME)
    step = await choose(home, "wifi_host", host=shown["host"], key=shown["key"], until="found")
    await finish(home, step)
    await assert_lights(home, home.leds)


async def test_a_dead_board_is_forgotten_with_its_key(home, hass, flows, pico, hass_storage):
    pico.unplug()
    await hass.config_entries.async_remove(home.entry.entry_id)
    await hass.async_block_till_done(wait_background_tasks=True)
    assert len(flows.async_progress()) == 1
    other_dialog = await choose(home, "wifi_waiting", until="wifi_carry")
    step = await choose(home, "wifi_forget", until="wifi_forget")
    assert_texts(step)
    assert (await walk(flows, step, name=NAME))["reason"] == "forgotten"
    await close(home, other_dialog)
    await hass.async_block_till_done(wait_background_tasks=True)
    assert (flows.async_progress(), hass_storage["stp16.boards"]["data"]) == ([], [])
    assert (await home.flow("pico_wifi"))["menu_options"] == ["wifi_usb", "wifi_host"]


async def test_a_key_is_stored_in_one_place(home, hass_storage):
    def places():
        stores = home.entry.data, hass_storage["stp16.boards"]
        return [KEY in str(one) for one in stores]

    home.board.attach(CHAIN)
    await finish(home, await choose(home, "wifi_host", host="192.0.2.50", key=KEY, until="found"))
    await home.wait(6)
    assert places() == [True, False]
    await home.flow("simulator", reconfigure=True)
    assert places() == [False, True]


async def test_a_move_to_usb_says_what_it_removes_before_it_does(home, flows, pico, hass_storage):
    pico.carry(to_usb=True)
    step = await home.flow("pico", reconfigure=True, until="leave_wifi")
    assert (step["step_id"], "main.py" in pico.flash.files) == ("leave_wifi", True)
    await walk(flows, step)
    await home.settle()
    assert (pico.flash.files, hass_storage["stp16.boards"]["data"]) == ({}, [])


@pytest.mark.parametrize("can_be_driven", [True, False])
async def test_an_update_that_is_rolled_back_is_told(
    home, pico, monkeypatch, caplog, can_be_driven
):
    sources = bundle.sources()
    with monkeypatch.context() as later:
        later.setattr(bundle, "sources", lambda: sources | {"server.py": b"def ("})
        if not can_be_driven:
            later.setattr(protocol, "VERSION", "another")
        for _ in range(2):
            await home.reload()
            await home.wait(6)
        assert (home.entry.state is ConfigEntryState.LOADED) == can_be_driven
        assert list(home.repairs()) == ["update_failed"]
        assert caplog.text.count("keeps its former program") == 1
    await home.reload()
    await home.wait(6)
    assert (home.repairs(), home.leds.lit()) == ({}, [17])


async def test_a_move_to_usb_leaves_another_chains_board_its_program(home, pico):
    other = {"pins": {"device": "stp16-001ed6"}, "host": "192.0.2.51", "mac": "28:cd:c1:00:1e:d6"}
    await home.add("pico_wifi", chips=2, **other)
    pico.carry(to_usb=True)
    await home.skip(15)
    step = await home.flow("pico", reconfigure=True, device=PICO_W)
    assert (step["reason"], "main.py" in pico.flash.files) == ("reconfigure_successful", True)


async def test_a_mistyped_address_is_refused(home, pico):
    step = await choose(home, "wifi_same", reconfigure=True, host="192.0.2,50")
    assert (step["errors"], home.entry.data["host"]) == ({"base": "wifi_unreachable"}, "192.0.2.50")


async def test_a_mistyped_address_is_not_stored_after_a_move(home, pico):
    home.board.air.others[b"Attic"] = Network(SECRET.encode(), "198.51.100.7")
    network = {"ssid": "Attic", "password": SECRET}
    await choose(home, "wifi_move", reconfigure=True, host="198.51.100,7", **network)
    assert home.entry.data["host"] == "198.51.100.7"


async def test_a_board_that_is_out_of_reach_is_not_kept_unseen(home, pico):
    move_unseen(home, pico)
    await home.skip(15)
    step = await choose(home, "wifi_same", reconfigure=True)
    assert step["errors"] == {"base": "wifi_unreachable"}


async def test_a_new_key_is_enough_for_a_board_that_was_found_by_name(home, flows, pico):
    pico.radio.address = NEW_HOST
    give_new_key(pico)
    await home.skip(30)
    step = await walk(flows, await open_reauth(flows), key=NEW_KEY)
    assert (step["reason"], home.entry.data["host"]) == ("reauth_successful", NEW_HOST)


async def test_the_repair_of_an_update_goes_with_the_wifi(home, pico, monkeypatch):
    sources = bundle.sources()
    monkeypatch.setattr(bundle, "sources", lambda: sources | {"server.py": b"def ("})
    for _ in range(2):
        await home.reload()
        await home.wait(6)
    assert list(home.repairs()) == ["update_failed"]
    pico.carry(to_usb=True)
    await home.flow("pico", reconfigure=True)
    await home.wait(6)
    assert (home.state(17), home.repairs()) == ("on", {})
