"""Fixtures that run the integration in Home Assistant."""

from homeassistant.const import EVENT_STATE_CHANGED, EVENT_STATE_REPORTED
from homeassistant.core import callback
import pytest

from tests.fakes.worker import real_workers

from .home import Home
from .stairway import BoardStairway, Stairway


async def _unload_all(hass):
    for entry in hass.config_entries.async_loaded_entries("stp16"):
        await hass.config_entries.async_unload(entry.entry_id)
    await hass.async_block_till_done()


@pytest.fixture
async def home(hass, board, enable_custom_integrations, monkeypatch):
    """Return a Home Assistant on the fake host. Afterwards, no device may still be held."""
    monkeypatch.setattr("custom_components.stp16.control.running_fades.Clock", lambda: board.clock)
    monkeypatch.setattr("custom_components.stp16.motion.light.Clock", lambda: board.clock)
    yield Home(hass, board)
    await _unload_all(hass)
    assert not board.held()


@pytest.fixture
async def real(hass, enable_custom_integrations):
    """Return a Home Assistant whose workers are real processes, in real time."""
    yield Home(hass, None)
    await _unload_all(hass)
    assert not real_workers()


@pytest.fixture
def writes(hass):
    """Return the list of states that are written from now on."""
    written = []

    @callback
    def note(event):
        if state := event.data["new_state"]:
            written.append(state)

    hass.bus.async_listen(EVENT_STATE_CHANGED, note)
    hass.bus.async_listen(EVENT_STATE_REPORTED, note, callback(lambda _: True))
    return written


@pytest.fixture
async def stairs(board, tmp_path, freezer, hass_storage, monkeypatch):
    for module in ("control.running_fades", "motion.light"):
        monkeypatch.setattr(f"custom_components.stp16.{module}.Clock", lambda: board.clock)
    stairs = Stairway(board, tmp_path, freezer, hass_storage)
    yield stairs
    await stairs.close()


@pytest.fixture(params=["host", "board"])
def flight(request, stairs):
    """Return stairs whose sensors are entities of the host, or inputs of a fake Pico."""
    if request.param == "board":
        stairs.__class__ = BoardStairway
    return stairs
