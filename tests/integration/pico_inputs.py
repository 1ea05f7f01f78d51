"""Helpers that change the input pins of a fake Pico and let time pass."""

import asyncio

import pytest

SENSOR, BUTTON, PIN = "binary_sensor.motion", "event.motion", 7
PORTS = pytest.mark.parametrize("port", ["pico", "pico_wifi"])


async def run(home, seconds):
    """Let the board, the worker and Home Assistant work together."""
    end = home.board.clock.now() + seconds
    while home.board.clock.now() < end:
        home.board.run(0.02)
        if home.leds:
            home.leds.pass_time()
        for _ in range(6):
            await asyncio.sleep(0)


def pulses(home, *edges_ms, pin=PIN, idle=0):
    """Have a pin change at each of these times from now."""
    for number, time_ms in enumerate(edges_ms):
        home.leds.port.set_input(pin, idle if number % 2 else 1 - idle, after_s=time_ms / 1000)
