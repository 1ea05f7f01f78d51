"""Helpers that read the simulated light, the sensors and the map of a chain."""

from xml.etree import ElementTree as ET

from homeassistant.components.image import async_get_image
import pytest

SVG = "{http://www.w3.org/2000/svg}"


async def words(home):
    image = await async_get_image(home.hass, "image.bench_map")
    return [text.text for text in ET.fromstring(image.content).iter(f"{SVG}text")]  # noqa: S314


def about(light):
    return pytest.approx(light, abs=5e-4)


async def film(home, seconds, step=0.1):
    """Let time pass, and return the simulated light after each interval of `step` seconds."""
    seen = []
    for _ in range(round(seconds / step)):
        home.board.run(step)
        seen.append(await home.light())
    return seen


def order(frames, *, lit=True):
    """Return the outputs by the frame in which each is first lit, or first dark."""
    outputs = set().union(*frames)
    times = {
        output: next(time for time, frame in enumerate(frames) if (output in frame) == lit)
        for output in outputs
    }
    assert len(set(times.values())) == len(outputs)
    return sorted(outputs, key=times.get)


def brightest(frames, outputs=range(8)):
    return max(frame.get(output, 0) for frame in frames for output in outputs)


async def estimate(home, name="current"):
    await home.wait(1)
    return float(
        home.state(f"sensor.bench_{name}" if "chip" in name else f"sensor.bench_estimated_{name}")
    )


def lights(hass):
    return sorted(int(name.rpartition("_")[2]) for name in hass.states.async_entity_ids("light"))
