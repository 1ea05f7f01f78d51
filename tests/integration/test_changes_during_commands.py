"""A change of the settings is safe at every moment of a command."""

import asyncio
import logging

from homeassistant.config_entries import ConfigSubentry
import pytest

from .strips import FILL, NIGHT, STRIP, SWITCHING

OUTPUTS = ["light.bench_output_0", "light.bench_output_1"]
# A call reaches one entity at once, and several entities in the next turn of the loop.
COMMANDS_TO_A_STRIP = {
    "on": lambda home: home.on(STRIP),
    "step": lambda home: home.on([STRIP, NIGHT], brightness_step=50),
    "toggle": lambda home: home.call("light.toggle", [STRIP, NIGHT]),
    "off": lambda home: home.off([STRIP, NIGHT]),
    "sweep": lambda home: home.call("stp16.sweep", STRIP),
    "fill": lambda home: home.call("number.set_value", FILL, value=50),
    "switching": lambda home: home.call("select.select_option", SWITCHING, option="from_last"),
    "set_outputs": lambda home: home.act("set_outputs", levels={"0-1": 255}),
}
COMMANDS_TO_OUTPUTS = {
    "on": lambda home: home.on(0),
    "toggle": lambda home: home.call("light.toggle", OUTPUTS),
    "set_outputs": lambda home: home.act("set_outputs", levels={"0-1": 255}),
}


def add_strip(home):
    data = {"kind": "strip", "outputs": [0, 1], "night_light": "all"}
    strip = ConfigSubentry(data=data, subentry_type="fixture", title="Strip", unique_id=None)
    home.hass.config_entries.async_add_subentry(home.entry, strip)


def remove_strip(home):
    home.hass.config_entries.async_remove_subentry(home.entry, *home.entry.subentries)


def disconnect_outputs(home):
    home.hass.config_entries.async_update_entry(home.entry, data=home.entry.data | {"outputs": "2"})


def connect_outputs(home):
    data = home.entry.data | {"outputs": "0-2"}
    home.hass.config_entries.async_update_entry(home.entry, data=data)


async def change_at_every_turn(home, caplog, command, prepare, change):
    for turns in range(1, 6):
        prepare(home)
        await home.settle()
        await home.off(2)
        await home.wait(1)  # After a pause, a command updates the estimates at once.
        calls = asyncio.gather(command(home), home.on(2))
        for _ in range(turns):
            await asyncio.sleep(0)
        change(home)
        await asyncio.wait_for(calls, 5)
        await home.skip(3)
        assert (await home.light(), home.state(2)) == ({2: 1}, "on"), turns
    assert [record for record in caplog.records if record.levelno >= logging.ERROR] == []


@pytest.mark.quick(command="on")
@pytest.mark.parametrize("command", COMMANDS_TO_A_STRIP)
async def test_a_fixture_is_removed_during_a_command(home, caplog, command):
    await home.add(outputs="0-2")
    await change_at_every_turn(home, caplog, COMMANDS_TO_A_STRIP[command], add_strip, remove_strip)


@pytest.mark.parametrize("command", COMMANDS_TO_OUTPUTS)
@pytest.mark.parametrize(
    ("undo", "change"), [(remove_strip, add_strip), (connect_outputs, disconnect_outputs)]
)
async def test_the_light_of_an_output_goes_during_a_command(home, caplog, command, undo, change):
    await home.add(outputs="0-2")
    change(home)
    await home.settle()
    await change_at_every_turn(home, caplog, COMMANDS_TO_OUTPUTS[command], undo, change)
