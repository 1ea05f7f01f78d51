"""Stairs with a motion light, in time that passes only when told to."""

from itertools import pairwise

from homeassistant.util import dt as dt_util

from .house import BOTTOM, TOP, House

LIT_BY_MOTION, SWITCH = "binary_sensor.strip_lit_by_motion", "switch.strip_motion_light"
BRIGHTNESS, WAIT = "number.strip_motion_brightness", "number.strip_motion_wait"


class Stairway(House):
    async def build(self, *, chain=None, **strip):
        await self._boot()
        await self.add(outputs="0-3, 9", **chain or {})
        await self._start({BOTTOM: "off", TOP: "off"})
        strip = {"outputs": "0-3", "first_sensors": [BOTTOM], "last_sensors": [TOP]} | strip
        step = await self.fixture("strip", **strip)
        assert step["type"] == "create_entry", step

    async def change(self, **values):
        (key,) = self.entry.subentries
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
