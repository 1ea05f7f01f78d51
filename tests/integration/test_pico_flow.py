"""What the flow does only for a Pico: its serial port, and discovery."""

from dataclasses import asdict
import socket

from homeassistant.components import usb
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers.selector import SerialPortSelector
from homeassistant.loader import async_get_usb
import pytest

from custom_components.stp16.driver.config import ChainConfig
from tests.fakes.board import wiring
from tests.fakes.pico import PICO

from .forms import BOARD, discover
from .home import walk


@pytest.fixture
def leds(board):
    return board.attach(ChainConfig(chips=3, wiring=wiring("pico")))


@pytest.mark.quick
@pytest.mark.asyncio_debug
@pytest.mark.parametrize("typed", [{}, {"device": " /dev/ttyACM0 "}])
async def test_a_board_is_proposed_or_typed_and_stored_by_its_lasting_name(home, leds, typed):
    await home.flow("pico", name="Bench", **typed)
    await home.on(40, brightness=100)
    data = home.entry.data
    assert (data["device"], data["wiring"]["device"]) == (PICO, PICO)
    assert (data["chips"], data["dimming"]) == (3, "per_output")
    assert (leds.lit(), leds.chips.violations) == ([40], {})


async def test_a_host_without_a_board_still_gets_the_picker(home):
    form = await home.flow("pico", until="pico")
    assert isinstance(form["data_schema"].schema["device"], SerialPortSelector)


@pytest.mark.parametrize(
    ("setting", "value", "error"),
    [
        ("firmware", "circuitpython", "not_micropython"),
        ("platform", "esp32", "not_a_pico"),
        ("version", (1, 22, 2), "old_micropython"),
        ("main_py", "stubborn", "program_running"),
    ],
)
async def test_a_board_that_will_not_do_is_named_at_its_field(home, leds, setting, value, error):
    setattr(leds.port, setting, value)
    leds.port.brown_out()
    assert (await home.flow("pico"))["errors"] == {"device": error}


@pytest.mark.usefixtures("socket_enabled")
async def test_a_socket_is_taken_and_one_that_nobody_serves_is_named(home):
    with socket.socket() as unserved:
        unserved.bind(("127.0.0.1", 0))
        device = f"socket://127.0.0.1:{unserved.getsockname()[1]}"
        step = await home.flow("pico", device=device)
    assert step["errors"] == {"device": "no_connection"}
    assert step["description_placeholders"]["device"] == device


async def test_an_abandoned_flow_gives_the_board_its_prompt_back(home, hass, leds):
    step = await home.flow("pico", until="found")
    hass.config_entries.flow.async_abort(step["flow_id"])
    assert (leds.lit(), leds.port.reader) == ([], "friendly")


async def test_a_running_pico_is_reconfigured_and_not_added_twice(home, leds):
    await home.flow("pico", name="Bench")
    await home.on(3, brightness=100)
    assert (await home.flow("pico", device="/dev/ttyACM0"))["errors"] == {"device": "in_use"}
    step = await home.flow("pico", reconfigure=True, speed_hz=5e6)
    assert (step["reason"], leds.lit()) == ("reconfigure_successful", [3])


async def test_a_board_is_known_by_its_place_on_the_hub_too(home, hass, leds):
    by_path = "/dev/serial/by-path/platform-xhci-hcd.0-usb-0:1:1.0"
    (link := home.board.folder / by_path[1:]).parent.mkdir(exist_ok=True)
    link.symlink_to(home.board.folder / "dev/ttyACM0")
    await home.flow("pico", name="Bench")
    await home.on(3)
    await home.flow("pico", reconfigure=True, device=by_path)
    assert (home.entry.data["device"], leds.lit()) == (by_path, [3])
    assert (await discover(hass))["reason"] == "already_configured"
    assert (await home.flow("pico"))["errors"] == {"device": "in_use"}


@pytest.mark.parametrize("typed", ["socket://localhost:3333/", "SOCKET://LocalHost:03333"])
async def test_a_socket_is_not_added_twice_under_another_spelling(home, typed):
    stored = {"wiring": asdict(wiring("pico", device="socket://localhost:3333"))}
    await home.add(start=False, **stored)
    await home.hass.config_entries.async_set_disabled_by(
        home.entry.entry_id, ConfigEntryDisabler.USER
    )
    assert (await home.flow("pico", device=typed))["errors"] == {"device": "in_use"}


async def test_home_assistant_matches_the_board_to_this_integration(home, hass):
    matchers = [one for one in await async_get_usb(hass) if one["domain"] == "stp16"]
    assert any(usb.usb_device_matches_matcher(usb.USBDevice(**BOARD), one) for one in matchers)


async def test_nothing_is_sent_to_a_discovered_board_until_the_user_confirms(home, hass, leds):
    form = await discover(hass)
    assert (await discover(hass))["reason"] == "already_in_progress"
    assert (form["step_id"], leds.port.received_bytes) == ("pico", 0)
    entry = (await walk(hass.config_entries.flow, form))["result"]
    assert (entry.data["device"], entry.data["chips"]) == (PICO, 3)
    assert (await discover(hass))["reason"] == "already_configured"

    home.entry = entry
    await home.flow("simulator", reconfigure=True)
    assert (await discover(hass))["type"] == "form"


async def test_the_discovered_board_is_the_one_proposed_when_its_form_is_opened(home, hass, leds):
    second = PICO.replace("e661", "f661")
    home.board.attach(ChainConfig(chips=2, wiring=wiring("pico", device=second)))
    flow_id = (await discover(hass, device=second))["flow_id"]
    form = await hass.config_entries.flow.async_configure(flow_id)
    entry = (await walk(hass.config_entries.flow, form))["result"]
    assert (entry.data["device"], entry.data["chips"], leds.port.received_bytes) == (second, 2, 0)


async def test_a_board_that_was_missing_at_the_start_is_lit_once_it_is_plugged_in(home, hass):
    await home.add("pico", options={"start_state": "on"}, outputs="3", start=False)
    home.leds.port.unplug()
    assert not await home.start()
    home.leds.port.plug()
    assert (await discover(hass))["reason"] == "already_configured"
    await home.settle()
    assert home.leds.lit() == [3]


async def test_adding_a_board_by_hand_ends_its_discovery(home, hass, leds):
    await discover(hass)
    await home.flow("pico")
    assert not hass.config_entries.flow.async_progress()


async def test_an_ignored_board_stays_ignored_and_can_be_added_by_hand(home, hass, leds):
    await discover(hass)
    await hass.config_entries.flow.async_init(
        "stp16", context={"source": "ignore"}, data={"unique_id": PICO, "title": "Board"}
    )
    assert (await discover(hass))["reason"] == "already_configured"
    assert (await home.flow("pico"))["type"] == "create_entry"
    (ignored,) = (one for one in hass.config_entries.async_entries() if one.source == "ignore")
    await hass.config_entries.async_remove(ignored.entry_id)


SPARE = PICO.replace("e661", "f661")


def plug_spare(home, **pins):
    return home.board.attach(ChainConfig(wiring=wiring("pico", device=SPARE, **pins)))


@pytest.mark.parametrize("noticed", ["before", "after", "at a restart"])
async def test_a_chain_moves_to_a_replacement_board(home, hass, noticed):
    flows, pins = hass.config_entries.flow, {"sdi": 10, "le": 20, "oe": 21}
    await home.add("pico", pins=pins)
    await home.on(3, brightness=100)
    home.leds.port.unplug()
    if noticed != "after":
        await (home.skip(3) if noticed == "before" else home.reload())
    spare = plug_spare(home, **pins)
    flow_id = (await discover(hass, device=SPARE))["flow_id"]
    await home.skip(3)
    menu = await flows.async_configure(flow_id)
    assert (menu["description_placeholders"], spare.port.received_bytes) == (
        {"chains": "- Bench"},
        0,
    )
    assert (await walk(flows, menu, "move"))["reason"] == "reconfigure_successful"
    assert hass.config_entries.async_entries("stp16") == [home.entry]
    assert (home.entry.data["device"], spare.lit(), home.state(3)) == (SPARE, [3], "on")


async def test_a_board_can_be_added_beside_an_unavailable_chain(home, hass):
    flows = hass.config_entries.flow
    await home.add("pico")
    home.leds.port.unplug()
    await home.skip(3)
    plug_spare(home)
    form = await walk(flows, await discover(hass, device=SPARE), "add", until="pico")
    form = await flows.async_configure(form["flow_id"])
    assert (await walk(flows, form))["type"] == "create_entry"
    assert home.entry.data["wiring"]["device"] == PICO


async def test_of_several_unavailable_chains_the_chosen_one_moves(home, hass):
    entries = []
    for serial in ("a661", "b661"):
        await home.add("pico", pins={"device": PICO.replace("e661", serial)})
        home.leds.port.unplug()
        entries.append(home.entry)
    await home.skip(3)
    plug_spare(home)
    menu = await discover(hass, device=SPARE)
    await walk(hass.config_entries.flow, menu, "move", chain=entries[1].entry_id)
    assert [entry.data["wiring"]["device"] == SPARE for entry in entries] == [False, True]


async def test_a_chain_whose_board_has_returned_is_not_moved(home, hass):
    await home.add("pico")
    home.leds.port.unplug()
    await home.skip(3)
    plug_spare(home)
    menu = await discover(hass, device=SPARE)
    home.leds.port.plug()
    await home.skip(3)
    assert (await walk(hass.config_entries.flow, menu, "move"))["type"] == "create_entry"


async def test_oe_on_a_pin_that_leaks_is_refused_unless_the_chain_has_it(home):
    assert (await home.flow("pico", device=PICO, le=26, oe=27))["errors"] == {"pins": "leaky_oe"}
    await home.add("pico", pins={"le": 26, "oe": 27})
    step = await home.flow("pico", reconfigure=True, sdo=None)
    await home.on(3)
    assert (step["reason"], home.leds.lit()) == ("reconfigure_successful", [3])
    assert (await home.flow("pico", reconfigure=True, le=9))["errors"] == {"pins": "pico_pins"}
