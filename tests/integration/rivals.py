"""Helpers for tests in which a second host wants the same board."""

from dataclasses import replace

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.setup import async_setup_component

from custom_components.stp16.driver._pico import program
from custom_components.stp16.driver.engine import Engine
from custom_components.stp16.model import settings
from tests.moves import moves


def start_rival(home, monkeypatch=None, player=(b"", b""), **changes):
    """Show output 7 from another host, which has the same storage."""
    config = settings.Settings.of(home.entry).config
    config = replace(config, owner=f"{home.entry.entry_id} elsewhere", **changes)
    rival = Engine(config, home.board.clock)
    if monkeypatch:
        source = program.source().replace(*player)
        monkeypatch.setattr(program, "source", lambda: source)
    rival.open(moves({7: 1}))
    return rival


async def open_repair(home):
    assert await async_setup_component(home.hass, "repairs", {})
    manager = repairs_flow_manager(home.hass)
    issue_id = home.repairs()["board_taken"].issue_id
    form = await manager.async_init("stp16", data={"issue_id": issue_id})
    return lambda: manager.async_configure(form["flow_id"], {})
