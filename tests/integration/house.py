"""A Home Assistant that really stops and starts, with a strip and an automation."""

import asyncio
from contextlib import AsyncExitStack
from copy import deepcopy
from unittest.mock import patch

from homeassistant import loader
from homeassistant.core import Context, CoreState
from homeassistant.helpers.restore_state import RestoreStateData
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    MockUser,
    async_fire_time_changed,
    async_test_home_assistant,
)

from tests.expected import cie
from tests.fakes.worker import leap

from .home import Home

STRIP, BOTTOM, TOP = "light.strip", "binary_sensor.bottom", "binary_sensor.top"
LUX, TANK = "sensor.lux", "sensor.tank"
STEPS = {0, 1, 2, 3}
WAIT = 30
# A sweep ends within this many seconds.
SWEEP = 3


class House(Home):
    """A home with a strip of four outputs and one automation. Time passes only in `after`."""

    def __init__(self, board, folder, freezer, storage):
        super().__init__(None, board)
        self._folder, self._freezer, self._storage = folder, freezer, storage
        self._running = AsyncExitStack()
        self._automation = self._person = None

    async def open(self, blueprint, inputs, **chain):
        self._automation = {"id": "one", "use_blueprint": {"path": blueprint, "input": inputs}}
        await self._boot()
        await self.add(outputs="0-3, 9", **chain)
        await self.fixture("strip", outputs="0-3")
        await self._start({BOTTOM: "off", TOP: "off"})

    async def stairs(self, inputs=None, **chain):
        usual = {"strip": STRIP, "first_sensor": BOTTOM, "last_sensor": TOP, "wait": WAIT}
        await self.open("stp16/stairs.yaml", usual | (inputs or {}), **chain)

    async def gauge(self, **inputs):
        await self.open("stp16/gauge.yaml", {"sensor": TANK, "fill": "number.strip_fill"} | inputs)
        await self.on(STRIP)

    async def _boot(self):
        self.hass = await self._running.enter_async_context(
            async_test_home_assistant(config_dir=str(self._folder))
        )
        self.hass.data.pop(loader.DATA_CUSTOM_COMPONENTS)
        self.hass.set_state(CoreState.not_running)
        self._person = MockUser(is_owner=True).add_to_hass(self.hass)

    async def _start(self, states):
        for entity_id, state in states.items():
            self.hass.states.async_set(entity_id, state)
        assert await async_setup_component(self.hass, "persistent_notification", {})
        assert await async_setup_component(
            self.hass, "automation", {"automation": self._automation}
        )
        await self.hass.async_start()
        await self.breathe()
        assert self.hass.states.async_all("automation")[0].state == "on"

    async def close(self):
        """Stop Home Assistant, and return what it has stored."""
        await self.hass.async_stop(force=True)
        await RestoreStateData.async_save_persistent_states(self.hass)
        stored = deepcopy(self._storage)
        await self.stop()  # only to end the entities' timers
        await self._running.aclose()
        return stored

    async def restart(self, states=None, *, away_s=40, power_cut=False, chain_is_late=False):
        before_stop = deepcopy(self._storage)
        after_stop = await self.close()
        self._storage.clear()
        self._storage.update(before_stop if power_cut else after_stop)
        self._freezer.tick(away_s)
        leap(self.board, away_s)
        await self._boot()
        old = self.entry
        self.entry = MockConfigEntry(
            domain="stp16",
            title=old.title,
            entry_id=old.entry_id,
            data=old.data,
            options=old.options,
            subentries_data=[subentry.as_dict() for subentry in old.subentries.values()],
        )
        self.entry.add_to_hass(self.hass)
        if not chain_is_late:
            assert await self.start()
        await self._start({BOTTOM: "off", TOP: "off"} | (states or {}))

    async def reload_automations(self, **changed_inputs):
        self._automation = deepcopy(self._automation)
        self._automation["use_blueprint"]["input"] |= changed_inputs
        config = {"automation": self._automation}
        with patch("homeassistant.config.load_yaml_config_file", return_value=config):
            await self.hass.services.async_call("automation", "reload", blocking=True)
        await self.breathe()

    async def breathe(self):
        """Let the loop work. `settle` would wait for the automation's run to end."""
        for _ in range(60):
            await asyncio.sleep(0)

    async def after(self, seconds):
        """Let time pass, and return the outputs that are then lit."""
        while seconds > 0:
            # The intervals get shorter, so that a fade that a timer starts has time to finish.
            step = min(seconds, max(1, seconds // 2))
            seconds -= step
            self._freezer.tick(step)
            leap(self.board, step)
            async_fire_time_changed(self.hass)
            await self.breathe()
        return set(await self.light())

    async def set(self, entity_id, state):
        self.hass.states.async_set(entity_id, state)
        await self.breathe()

    async def walk_past(self, sensor):
        await self.set(sensor, "on")
        await self.set(sensor, "off")

    async def by_hand(self, action, entity_id=STRIP, **data):
        context = Context(user_id=self._person.id)
        data["entity_id"] = entity_id
        await self.hass.services.async_call("light", action, data, blocking=True, context=context)
        await self.breathe()

    async def goes_dark_in(self, seconds):
        """Tell whether all steps stay lit for about this long, and then turn off."""
        return (await self.after(seconds - 1), await self.after(1 + SWEEP)) == (STEPS, set())


def level(brightness):
    return pytest.approx(dict.fromkeys(STEPS, cie(brightness)), abs=1e-3)
