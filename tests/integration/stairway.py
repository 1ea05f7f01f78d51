"""Stairs with a motion light, in time that passes only when told to."""

import asyncio
from itertools import pairwise

from attr import evolve
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import async_fire_time_changed

from custom_components.stp16.model.settings import Settings

from .house import BOTTOM, TOP, House

LIT_BY_MOTION, SWITCH = "binary_sensor.strip_lit_by_motion", "switch.strip_motion_light"
BRIGHTNESS, WAIT = "number.strip_motion_brightness", "number.strip_motion_wait"
MOTION_LIGHT, NIGHT_BRIGHTNESS = "light.strip_motion_light", "number.strip_night_brightness"
ROCKER, BUTTON = "binary_sensor.rocker", "event.button"
# The pin and kind of each entity that `BoardStairway` has on its board.
INPUTS = {BOTTOM: (7, "motion"), TOP: (8, "motion"), ROCKER: (9, "switch"), BUTTON: (10, "button")}


class Stairway(House):
    async def build(self, *, chain=None, **strip):
        await self._boot()
        await self.add(**{"outputs": "0-3, 9"} | (chain or {}))
        await self._start({BOTTOM: "off", TOP: "off", ROCKER: "off"})
        strip = {"outputs": "0-3", "first_sensors": [BOTTOM], "last_sensors": [TOP]} | strip
        step = await self.fixture("strip", **strip)
        assert step["type"] == "create_entry", step

    async def change(self, **values):
        (key,) = (key for key, one in self.entry.subentries.items() if one.title == "Strip")
        return await self.fixture(change=key, **values)

    async def _start(self, states):
        for entity_id, state in states.items():
            self.hass.states.async_set(entity_id, state)
        await self.hass.async_start()
        await self.breathe()

    async def set(self, entity_id, state, **attributes):
        self.hass.states.async_set(entity_id, state, attributes)
        await self.breathe()

    async def fire(self, entity_id):
        await self.set(entity_id, dt_util.utcnow().isoformat())

    async def number(self, entity_id, value):
        await self.call("number.set_value", entity_id, value=value)
        await self.breathe()

    async def order(self, seconds=2.2):
        """Return each set of lit outputs in turn. No output may get darker and brighter again."""
        seen, film = [], []
        for _ in range(round(seconds * 10)):
            await self.after(0.1)
            film.append(light := await self.light())
            if seen[-1:] != [set(light)]:
                seen.append(set(light))
        for output in range(4):
            levels = [light.get(output, 0) for light in film]
            falls = [round(b - a, 1) < 0 for a, b in pairwise(levels)]
            assert not any(falls) or levels[-1] == 0, (output, levels)
        return seen

    async def lit(self):
        """Return the outputs that are lit now."""
        return set(await self.light())


class BoardStairway(Stairway):
    """The same stairs on a fake Pico, with the two sensors and the wall switches on its pins."""

    port, _registered = "pico", ()

    async def build(self, *, chain=None, **strip):
        await self._boot()
        await self.add(self.port, **{"outputs": "0-3, 9"} | (chain or {}))
        await self._start({})
        for entity_id, (pin, kind) in INPUTS.items():
            await self.input(name=entity_id.partition(".")[2].title(), pin=str(pin), kind=kind)
        strip = {"outputs": "0-3", "first_sensors": [BOTTOM], "last_sensors": [TOP]} | strip
        step = await self.fixture("strip", **strip)
        assert step["type"] == "create_entry", step
        await self._work(0.3)

    async def close(self):
        registry = er.async_get(self.hass)
        self._registered = list(filter(None, map(registry.async_get, INPUTS)))
        return await super().close()

    async def start(self):
        """Set the chain up. The strip refers to its inputs by their ids, which a restart keeps."""
        for entry in self._registered:
            er.async_get(self.hass).entities[entry.entity_id] = evolve(entry, device_id=None)
        return await super().start()

    async def _start(self, states):
        await super()._start({key: one for key, one in states.items() if key not in INPUTS})

    async def set(self, entity_id, state, **attributes):
        if entity_id not in INPUTS:
            await super().set(entity_id, state, **attributes)
            return
        pin, kind = INPUTS[entity_id]
        self.leds.port.set_input(pin, int((state == "on") == (kind == "motion")))
        await self._work(0.06)

    async def fire(self, entity_id):
        if entity_id in INPUTS:
            await self.walk_past(entity_id)
        else:
            await super().fire(entity_id)

    async def breathe(self):
        if self.leds:
            await self._work(0.02)
        await super().breathe()

    async def after(self, seconds):
        await self._work(seconds)
        return await self.lit()

    async def light(self):
        self.leds.pass_time()
        self.leds.clear()
        await self._work(0.021)  # two frames
        self.leds.pass_time()
        peak = Settings.of(self.entry).config.plan.peak
        return {output: share / peak for output, share in enumerate(self.leds.light()) if share}

    async def _work(self, seconds):
        """Let the board, the worker and Home Assistant work, in steps that get ever shorter."""
        while seconds > 1e-6:
            step = min(seconds, 0.5 if seconds > 0.6 else 0.02)
            seconds -= step
            self._freezer.tick(step)
            if step < 0.5:
                self.board.run(step)
                self.leds.pass_time()
            else:
                self.board.clock.sleep(step)
                for worker in self.board.running:
                    worker.step()
            async_fire_time_changed(self.hass)
            for _ in range(8):
                await asyncio.sleep(0)
