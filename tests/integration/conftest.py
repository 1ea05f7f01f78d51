import pytest

from .home import Home


@pytest.fixture
async def home(hass, board, enable_custom_integrations):
    """Return a Home Assistant on the fake board. Nothing may be left behind on it."""
    home = Home(hass, board)
    yield home
    for entry in hass.config_entries.async_loaded_entries("stp16"):
        await hass.config_entries.async_unload(entry.entry_id)
    assert not board.held()
