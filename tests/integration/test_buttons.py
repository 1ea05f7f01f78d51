"""The event types of buttons, and how inputs are offered and listed."""

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest

from custom_components.stp16.driver.config import ChainConfig
from tests.fakes.board import wiring

BELL = "event.bell"
STANDARD = ["single_press", "multi_press", "long_press_start", "long_press_end"]
OLD = ["press", "double_press", "long_press"]


async def press_in_every_way(home):
    """Return the event types that the button fires."""
    fired = []

    @callback
    def note(event):
        if event.data["entity_id"] == BELL:
            attributes = event.data["new_state"].attributes
            fired.append(attributes["event_type"])
            assert attributes.get("press_count") == (2 if fired[-1] == "multi_press" else None)

    stop = home.hass.bus.async_listen(EVENT_STATE_CHANGED, note)
    for state in ("press", "double_press", "long_press_start", "long_press_end"):
        await home.act("simulate_input", pin=7, state=state)
    stop()
    assert home.get(BELL).attributes["event_types"] == fired
    return fired


@pytest.mark.quick
@pytest.mark.parametrize("first_kind", ["button", "switch"])
async def test_a_new_button_fires_the_standard_event_types(home, first_kind):
    await home.add()
    await home.input(name="Bell", pin="7", kind=first_kind)
    await home.input(change=next(iter(home.entry.subentries)), kind="button")
    assert await press_in_every_way(home) == STANDARD


@pytest.mark.quick
async def test_a_stored_button_keeps_its_event_types_until_its_form_changes_them(home, hass):
    await home.add(start=False)
    data = {"pin": 7, "kind": "button", "inverted": False}
    stored = ConfigSubentry(data=data, subentry_type="input", title="Bell", unique_id=None)
    hass.config_entries.async_add_subentry(home.entry, stored)
    await home.start()
    assert await press_in_every_way(home) == OLD
    for change, expected in (
        ({"inverted": True}, OLD),
        ({"standard_events": True}, STANDARD),
        ({"standard_events": False}, OLD),
    ):
        await home.input(change=stored.subentry_id, **change)
        assert await press_in_every_way(home) == expected


async def test_the_device_of_an_input_shows_its_pin(home, hass):
    await home.add()
    await home.input(name="Bell", pin="7", kind="button")
    device_id = er.async_get(hass).async_get(BELL).device_id
    assert dr.async_get(hass).async_get(device_id).model == "GP7"
    await home.input(change=next(iter(home.entry.subentries)), pin="9")
    assert dr.async_get(hass).async_get(device_id).model == "GP9"


async def test_an_input_can_be_added_as_soon_as_a_chain_has_moved_to_a_pico(home):
    await home.add("gpio", dimming="none")
    offered_before = set(home.entry.supported_subentry_types)
    assert (await home.input())["reason"] == "needs_pico"
    home.leds = home.board.attach(ChainConfig(wiring=(pico := wiring("pico"))))
    step = await home.flow("pico", reconfigure=True, device=pico.device)
    assert step["reason"] == "reconfigure_successful"
    assert home.entry.supported_subentry_types.keys() == offered_before == {"fixture", "input"}
    assert (await home.input())["type"] == "create_entry"
