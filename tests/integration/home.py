"""Helpers that act in Home Assistant as a user does, and read what the user sees."""

import asyncio
from dataclasses import asdict
from datetime import timedelta

from homeassistant.data_entry_flow import section
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import MockConfigEntry, async_fire_time_changed

from custom_components.stp16.model.settings import Settings
from tests.fakes.board import wiring
from tests.fakes.pico_w import KEY, MAC

ON_WIFI = {"host": "192.0.2.50", "key": KEY, "mac": MAC}


def _schema(form):
    return (form["data_schema"] if isinstance(form, dict) else form.schema).schema


def proposed(form):
    """Return the suggested values of a form. Home Assistant adds the defaults by itself."""
    values = {}
    for marker, field in _schema(form).items():
        if isinstance(field, section):
            values[str(marker)] = proposed(field) or None
        else:
            values[str(marker)] = (marker.description or {}).get("suggested_value")
    return {name: value for name, value in values.items() if value is not None}


def filled(form, values):
    """Return the answer to a form. A value may name a field, also in a section, or a section."""
    answer = proposed(form)
    for marker, field in _schema(form).items():
        if (name := str(marker)) in values:
            answer[name] = values[name]
        elif isinstance(field, section) and values.keys() & set(map(str, _schema(field))):
            answer[name] = filled(field, values)
    return {name: value for name, value in answer.items() if value is not None}


async def submit(manager, step, answer):
    """Answer one step, and wait through a progress step that follows."""
    step = await manager.async_configure(step["flow_id"], answer)
    while step["type"] == "progress":
        await manager.hass.async_block_till_done()
        step = await manager.async_configure(step["flow_id"])
    return step


async def walk(manager, step, menu=None, *, until=None, **values):
    """Answer a flow until it ends, or shows an error, another menu or the form named `until`.

    A value of None empties its field.
    """
    if step["type"] == "menu":
        step = await submit(manager, step, {"next_step_id": menu})
        until = step["step_id"] if step.get("errors") else until
    while step["type"] == "form" and step["step_id"] != until:
        step = await submit(manager, step, filled(step, values))
        if step.get("errors"):
            break
    await manager.hass.async_block_till_done()
    return step


class Home:
    """A Home Assistant with one chain, on the fake host or with real workers."""

    def __init__(self, hass, board):
        self.hass, self.board = hass, board
        self.entry = self.leds = None

    async def add(self, port="simulator", oe=None, options=None, *, start=True, **data):
        """Add a chain named Bench as if it had been stored, and wire it to the board."""
        data = (
            {
                "model": "stp16dpps05",
                "chips": 1,
                "r_ext": 1000,
                "outputs": "",
                "dimming": "per_output",
                "wiring": asdict(wiring(port, oe, **data.pop("pins", {}))),
            }
            | (ON_WIFI if port == "pico_wifi" else {})
            | data
        )
        self.entry = MockConfigEntry(
            domain="stp16", title="Bench", data=data, options=options or {}
        )
        self.entry.add_to_hass(self.hass)
        if port != "simulator":
            self.leds = self.board.attach(Settings.of(self.entry).config)
        if start:
            assert await self.start()

    async def start(self):
        started = await self.hass.config_entries.async_setup(self.entry.entry_id)
        await self.settle()
        return started

    async def stop(self):
        await self.hass.config_entries.async_unload(self.entry.entry_id)

    async def reload(self):
        await self.hass.config_entries.async_reload(self.entry.entry_id)
        await self.settle()

    async def flow(self, menu, *, reconfigure=False, **values):
        manager = self.hass.config_entries.flow
        context = (
            {"source": "reconfigure", "entry_id": self.entry.entry_id}
            if reconfigure
            else {"source": "user"}
        )
        step = await walk(
            manager, await manager.async_init("stp16", context=context), menu, **values
        )
        if step["type"] == "create_entry":
            self.entry = step["result"]
        return step

    async def options(self, **values):
        manager = self.hass.config_entries.options
        return await walk(manager, await manager.async_init(self.entry.entry_id), **values)

    async def input(self, *, change=None, **values):
        return await self._subentry("input", None, change, values)

    async def fixture(self, kind=None, *, change=None, **values):
        return await self._subentry("fixture", kind, change, values)

    async def _subentry(self, subentry_type, kind, change, values):
        manager = self.hass.config_entries.subentries
        context = {"source": "reconfigure", "subentry_id": change} if change else {"source": "user"}
        step = await manager.async_init((self.entry.entry_id, subentry_type), context=context)
        return await walk(manager, step, kind, **values)

    async def settle(self):
        for _ in range(10):
            await asyncio.sleep(0)
        await self.hass.async_block_till_done()

    async def wait(self, seconds):
        """Let Home Assistant's timers see time pass."""
        async_fire_time_changed(self.hass, dt_util.utcnow() + timedelta(seconds=seconds))
        await self.settle()

    async def skip(self, seconds):
        """Let the workers see time pass."""
        self.board.skip(seconds)
        await self.settle()

    async def call(self, action, entity, **data):
        entity_id = f"light.bench_output_{entity}" if isinstance(entity, int) else entity
        await self.hass.services.async_call(
            *action.split("."), {"entity_id": entity_id, **data}, blocking=True
        )

    async def on(self, entity, **data):
        await self.call("light.turn_on", entity, **data)

    async def off(self, entity, **data):
        await self.call("light.turn_off", entity, **data)

    async def act(self, action, **data):
        data = {"config_entry_id": self.entry.entry_id, **data}
        responds = action in ("check_outputs", "read_simulator")
        return await self.hass.services.async_call(
            "stp16", action, data, blocking=True, return_response=responds
        )

    async def light(self):
        """Return the simulated light of the lit outputs, as shares of a fully-on one's."""
        reading = await self.act("read_simulator")
        assert reading["violations"] == 0
        peak = Settings.of(self.entry).config.plan.peak if reading["refresh_hz"] else 1
        return {output: share / peak for output, share in enumerate(reading["light"]) if share}

    def get(self, entity):
        return self.hass.states.get(
            f"light.bench_output_{entity}" if isinstance(entity, int) else entity
        )

    def state(self, entity):
        return self.get(entity).state

    def faults(self):
        """Return the outputs whose fault sensors are in each state."""
        found = {}
        for state in self.hass.states.async_all("binary_sensor"):
            if "_output_" in state.entity_id and state.entity_id.endswith("_fault"):
                found.setdefault(state.state, []).append(int(state.entity_id.split("_")[-2]))
        return {name: sorted(outputs) for name, outputs in found.items()}

    def repairs(self):
        issues = ir.async_get(self.hass).issues.values()
        return {issue.translation_key: issue for issue in issues if issue.domain == "stp16"}
