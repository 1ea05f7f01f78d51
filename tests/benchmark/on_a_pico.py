"""Measure a Pico's light at the simulated pins, and the cost of its worker in real time."""

from binascii import a2b_base64, b2a_base64
from contextlib import contextmanager, suppress
from dataclasses import asdict
import os
from pathlib import Path
from statistics import median_low
import subprocess
import sys
from threading import Thread
import time
from unittest.mock import patch

import psutil

from custom_components.stp16 import driver
from custom_components.stp16.driver._pico.frames.cycles import FRAME_NS
from custom_components.stp16.driver._pico.messages import Opcode, checksum
from custom_components.stp16.driver._pico.program import on_the_serial_line
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.dimming import Dimming
from tests.driver.photometer import photograph, step_sizes
from tests.expected import cie
from tests.fakes.board import wiring
from tests.moves import moves

from .at_the_pins import running
from .in_the_worker import asking, load
from .with_inputs import SETUP

# The number of chips, with the least number of brightness levels and the least peak light.
TARGETS = ((1, 55_000, 0.93), (4, 50_000, 0.84), (8, 45_000, 0.73))
LONG_CHAIN = 64
BYTES_PER_S = 50_000
# USB polls once in each millisecond.
LATENCY_S = 0.001
FRAME_S = FRAME_NS / 1e9
# The time that MicroPython on an emulated RP2040 needs to make a frame for 8 chips.
EXPANDING_S = 0.0017


def levels_and_peak(engine, leds):
    (dimmest,), (full,) = (
        photograph(engine, leds, [code]) for code in (1, engine.config.plan.steps)
    )
    leds.clear()
    leds.clock.sleep(1)
    # The peak is taken without the afterglow.
    return min(round(full.share / dimmest.share), engine.config.plan.steps), leds.light()[0]


def flicker(engine, leds, levels):
    """Return the longest dark time in ms, including a link check, and the worst harmonic."""
    codes, _ = engine.config.plan.codes([cie(level) for level in levels])
    lights = dict(zip(levels, photograph(engine, leds, codes), strict=True))
    dark_ns = max(light.longest_dark_ns for level, light in lights.items() if level >= 32)
    return (dark_ns + watch_ns(engine, leds)) / 1e6, max(light.flicker for light in lights.values())


def watch_ns(engine, leds):
    """Return how long the regular check of the link delays the next frame."""
    leds.clock.sleep(2)
    with patch.object(leds, "drive", wraps=leds.drive) as drive:
        engine.step()
    frame = len(leds.port.next_frame()[0])
    played = [call.args for call in drive.call_args_list]
    return sum(len(states) * cycle_ns for states, cycle_ns in played if len(states) != frame)


def fine_light(chips, least_levels, least_peak, dimming):
    name = f"Pico, {chips} chip(s), {dimming}"
    is_shared = dimming is Dimming.SHARED
    with running("pico", chips, dimming=dimming) as (engine, leds):
        levels, peak = levels_and_peak(engine, leds)
        dark_ms, harmonic = flicker(engine, leds, range(2, 33 if is_shared else 256))
        first = round(cie(1) * engine.config.plan.steps)
        rises = [rise for code, rise in step_sizes(engine, leds).items() if code > first]
    yield (
        f"{name}: brightness levels, peak light",
        f"{levels}, {peak:.1%}",
        f"{least_levels}, {least_peak:.0%}",
        levels >= least_levels and peak >= least_peak,
    )
    yield (
        f"{name}: longest dark, worst harmonic",
        f"{dark_ms:.3f} ms, {harmonic:.2f}",
        "0.35 ms, 1",
        dark_ms <= 0.35 and harmonic <= 1,
    )
    yield (
        f"{name}: least and greatest jump in a fade",
        f"{min(rises):.4%}, {max(rises):.1%}",
        "over 0, 6%",
        min(rises) > 0 and max(rises) <= 0.06,
    )


def long_chain():
    with running("pico", LONG_CHAIN) as (engine, leds):
        levels, peak = levels_and_peak(engine, leds)
        codes, _ = engine.config.plan.codes([cie(level) for level in range(32, 256)])
        hertz = 1e9 / max(light.longest_dark_ns for light in photograph(engine, leds, codes))
    return (
        f"Pico, {LONG_CHAIN} chips: brightness levels, refresh, peak light",
        f"{levels}, {hertz:.0f} Hz, {peak:.1%}",
        "4095, 324 Hz, 55%",
        levels >= 4095 and hertz >= 324 and peak >= 0.55,
    )


def sleep_until(due):
    time.sleep(max(0, due - time.monotonic()))


def frame_after(moment):
    return (moment // FRAME_S + 1) * FRAME_S


class SlowPlayer:
    """A stand-in for a Pico that plays nothing, because the emulator is too slow for real time.

    It answers each request after the time that a line of BYTES_PER_S would need to carry it. As on
    a real board, a picture waits until the previous picture has begun.
    """

    def __init__(self, master):
        self._master = master
        self.version = b""
        self.frames = self.received_bytes = 0
        self._begins = self._busy_until = 0

    def serve(self):
        with suppress(OSError), open(self._master, "rb", closefd=False) as lines:
            for line in lines:
                self.received_bytes += len(line)
                if line.startswith(b"#"):
                    start = max(time.monotonic() + LATENCY_S, self._busy_until)
                    sleep_until(start + len(line) / BYTES_PER_S)
                    self._answer(a2b_base64(line[1:]))

    def _answer(self, message):
        command, words = message[5], int.from_bytes(message[6:8], "little")
        if command == Opcode.SHOW:
            self.frames += 1
            sleep_until(self._begins)
            self._begins = frame_after(time.monotonic() + EXPANDING_S)
        elif command == Opcode.PLAY:
            sleep_until(frame_after(time.monotonic()))
        results = {Opcode.HELLO: self.version, Opcode.PLAY: bytes(4 * words)}
        reply = message[:4] + b"\1" + results.get(command, b"")
        os.write(self._master, b"\n!" + b2a_base64(checksum(reply) + reply))
        if command == Opcode.SHOW:
            self._busy_until = time.monotonic() + EXPANDING_S


@contextmanager
def worker_on_a_pico():
    master, slave = os.openpty()
    config = ChainConfig(chips=8, wiring=wiring("pico", device=os.ttyname(slave), sdo=None))
    player = SlowPlayer(master)
    _, player.version = on_the_serial_line(config.wiring)
    (thread := Thread(target=player.serve)).start()
    command = [sys.executable, "-P", Path(driver.__path__[0], "launch.py")]
    try:
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
        ) as worker:
            ask = asking(worker)
            dimmed = moves({output: 0.1 + output / 1000 for output in range(128)})
            ask("open", {"config": asdict(config), "changes": dimmed, "faults": []})
            ask("inputs", SETUP._asdict())
            yield worker.pid, ask, player
    finally:
        os.close(slave)
        thread.join()
        os.close(master)


def measure():
    for targets in TARGETS:
        yield from fine_light(*targets, Dimming.PER_OUTPUT)
    yield from fine_light(*TARGETS[-1], Dimming.SHARED)
    yield long_chain()


def traffic_in_one_second(player):
    """Return how many pictures and how many bytes the player receives per second."""
    player.frames = player.received_bytes = 0
    start = time.monotonic()
    time.sleep(1)
    elapsed_s = time.monotonic() - start
    return player.frames / elapsed_s, player.received_bytes / elapsed_s


def measure_worker():
    with worker_on_a_pico() as (pid, ask, player):
        standing = load(pid, 12)
        ask("set", moves({output: 1 - output / 200 for output in range(128)}, fade_s=6))
        # A Pico shows at most 95 pictures a second, so one pause of the machine would spoil a mean.
        rate, bytes_per_s = median_low(traffic_in_one_second(player) for _ in range(5))
        megabytes = psutil.Process(pid).memory_info().rss / 1e6
    yield (
        "Pico, 8 chips fading, on a line of 50 kB/s",
        f"{rate:.0f} updates a second, {bytes_per_s / 1000:.0f} kB/s",
        "90 a second",
        rate >= 90,
    )
    yield "Pico's worker: resident memory", f"{megabytes:.1f} MB", "30 MB", megabytes <= 30
    yield (
        "Pico's worker: share of a core, lights dimmed and an input watched",
        f"{standing:.3%}",
        "0.5%",
        standing < 0.005,
    )
