"""Measure what the integration costs Home Assistant's event loop, with real workers."""

import asyncio
from contextlib import asynccontextmanager
import gc
from statistics import median
from tempfile import TemporaryDirectory
from threading import Event, Thread
import time
import tracemalloc

from homeassistant import loader
from homeassistant.components.light import DATA_COMPONENT, ColorMode, LightEntity
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_test_home_assistant

from custom_components.stp16.driver.clock import Clock
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.engine import Engine
from tests.integration.home import Home
from tests.moves import moves

from .at_the_pins import fake_board


class IdleLight(LightEntity):
    """A light that only reports the brightness that it is given."""

    _attr_should_poll = False
    _attr_color_mode = ColorMode.BRIGHTNESS
    _attr_supported_color_modes = frozenset({ColorMode.BRIGHTNESS})
    _attr_is_on = True

    def __init__(self, number):
        self.entity_id = f"light.idle_{number}"

    async def async_turn_on(self, **kwargs):
        self._attr_brightness = kwargs["brightness"]
        self.async_write_ha_state()


class WaitingLight(IdleLight):
    """A light that first waits for one frame, as any light must that confirms its commands."""

    async def async_turn_on(self, **kwargs):
        await asyncio.sleep(1 / ChainConfig().plan.refresh_hz)
        await super().async_turn_on(**kwargs)


@asynccontextmanager
async def new_home(board=None):
    with TemporaryDirectory() as folder:
        async with async_test_home_assistant(config_dir=folder) as hass:
            hass.data.pop(loader.DATA_CUSTOM_COMPONENTS)
            home = Home(hass, board)
            yield home
            await home.stop()
            await hass.async_stop(force=True)


async def saturate(home, seconds):
    """Keep the loop busy with state changes.

    Each turn of the loop is long. Short turns would delay a thread much more, and so make the
    worker look better than it is.
    """
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        for number in range(2000):
            home.hass.states.async_set(f"sensor.busy_{number}", str(time.monotonic()))
        await asyncio.sleep(0)


async def lateness_ms(home):
    """Return the 99th percentile of the frames' lateness, in the worker and in a thread.

    Each figure is the median of five windows of 512 frames.
    """
    await home.on(0, brightness=128)
    in_process, in_thread = [], []
    for _ in range(5):
        await saturate(home, 2)
        in_process.append((await home.entry.runtime_data.client.statistics())["timing"])
    await home.off(0)
    engine, done = Engine(ChainConfig(), Clock()), Event()
    engine.open(moves({0: 0.2}))

    def refresh():
        while not done.is_set():
            engine.step()

    for _ in range(5):
        done.clear()
        (thread := Thread(target=refresh)).start()
        await saturate(home, 5)
        done.set()
        thread.join()
        in_thread.append(engine.statistics()["timing"])
    return [
        median(window["lateness_p99_ms"] for window in side) for side in (in_process, in_thread)
    ]


async def loop_time_us(call, repeats, contenders):
    """Return the loop's processor time for a call on each contender.

    The calls follow each other with no pause. The contenders take turns for nine rounds, and each
    figure is the median of its rounds.
    """
    times = {contender: [] for contender in contenders}
    for _ in range(9):
        for contender, results in times.items():
            before = time.thread_time()
            for repeat in range(repeats):
                await call(contender, repeat)
            results.append((time.thread_time() - before) / repeats * 1e6)
    return map(median, times.values())


async def one_call_us():
    async with new_home() as home:
        await home.add()
        await home.hass.data[DATA_COMPONENT].async_add_entities([IdleLight(0), WaitingLight(1)])
        return await loop_time_us(
            lambda light, repeat: home.on(light, brightness=repeat + 1),
            200,
            ["light.bench_output_0", "light.idle_0", "light.idle_1"],
        )


async def scene_us():
    def apply(names, repeat):
        entities = {
            names.format(light): {"state": "on", "brightness": (light + repeat) % 255 + 1}
            for light in range(256)
        }
        return home.hass.services.async_call(
            "scene", "apply", {"entities": entities}, blocking=True
        )

    async with new_home() as home:
        for domain in ("homeassistant", "scene"):
            await async_setup_component(home.hass, domain, {})
        await home.add(chips=16)
        await home.hass.data[DATA_COMPONENT].async_add_entities(map(IdleLight, range(256)))
        return await loop_time_us(apply, 25, ["light.bench_output_{}", "light.idle_{}"])


async def frames_for_256_lights():
    with fake_board() as board:
        async with new_home(board) as home:
            await home.add("mcp23s17", chips=16)
            await home.on(0, brightness=1)
            start = board.clock.now()
            await home.on("all", brightness=128)
            elapsed = board.clock.now() - start
            home.leds.clear()
            board.running[0].step()
            assert len(home.leds.ever_lit()) == 256
            return round(elapsed / (board.clock.now() - start - elapsed), 1)


async def set_up(chips, *, trace):
    """Return the number of entities, and the seconds or bytes that their set-up takes."""
    async with new_home() as home:
        await home.add(outputs="0")  # so that the platforms are loaded already
        await home.hass.config_entries.async_remove(home.entry.entry_id)
        gc.collect()
        if trace:
            tracemalloc.start()
        start = time.perf_counter()
        await home.add(chips=chips)
        cost = tracemalloc.get_traced_memory()[0] if trace else time.perf_counter() - start
        tracemalloc.stop()
        return len(home.hass.states.async_all()), cost


async def measure():
    rows = []
    ours, idle, waiting = await one_call_us()
    # A processor that has just slept is slower, so our light is compared with a light that waits.
    # Both bounds are far above the usual results. They only catch a regression.
    for name, cost, baseline, target in (
        ("one `light.turn_on`, against a light that waits for a frame", ours, waiting, 2.5),
        ("that waiting light, against an idle one", waiting, idle, ""),
        ("a scene of 256 lights, against 256 idle ones", *await scene_us(), 3),
    ):
        result = f"{cost:.0f} us / {baseline:.0f} us = {cost / baseline:.2f}"
        met = cost <= target * baseline if target else None
        rows.append((f"Event-loop time of {name}", result, target, met))
    async with new_home() as home:
        await home.add()
        process, thread = await lateness_ms(home)
        # This row has no target, because the result depends mostly on what else the machine runs.
        rows.append(
            (
                "Lateness of frames (p99) under a saturated loop, thread against worker",
                f"{thread:.2f} ms / {process:.2f} ms = {thread / process:.0f}",
                "",
                None,
            )
        )
    frames = await frames_for_256_lights()
    rows.append(("Frames for one call to 256 lights", frames, 2, frames <= 2))
    for name, trace, unit, scale in (("time", False, "s", 1), ("memory", True, "MB", 1e-6)):
        (few, small), (many, large) = [await set_up(chips, trace=trace) for chips in (6, 60)]
        result = f"{large * scale:.2f} {unit} / {small * scale:.2f} {unit} = {large / small:.1f}"
        rows.append(
            (
                f"Set-up {name}, 60 chips against 6",
                result,
                f"{many} / {few} entities = {many / few:.1f}",
                large / small <= many / few,
            )
        )
    return rows
