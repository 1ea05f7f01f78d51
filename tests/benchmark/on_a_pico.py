"""The Pico's light, taken at the simulated pins, and what its worker costs in real time."""

from binascii import a2b_base64, b2a_base64
from contextlib import contextmanager, suppress
from dataclasses import asdict
import os
from pathlib import Path
import subprocess
import sys
from threading import Thread
import time

import psutil

from custom_components.stp16 import driver
from custom_components.stp16.driver.animation import Target
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.pico._messages import Command, checksum
from custom_components.stp16.driver.pico._program import on_the_serial_line
from tests.expected import cie
from tests.fakes.board import wiring

from .at_the_pins import running
from .in_the_worker import asking, load

TARGETS = (
    (1, 4000, 1250, 0.95),
    (4, 3500, 1250, 0.85),
    (8, 3000, 1250, 0.75),
    (64, 2000, 300, 0.55),
)
BYTES_PER_S = 50_000
# USB polls once in each millisecond.
LATENCY_S = 0.001


def light_of(engine, leds, lights):
    engine.apply([(output, Target(light)) for output, light in enumerate(lights)])
    engine.step()
    leds.clear()
    leds.clock.sleep(0.1)
    return leds.light()


def dimming(chips):
    """Return the steps, the refresh rate, the peak light and the number of distinct levels."""
    with running("pico", chips) as (engine, leds):
        dimmest, full, *_ = light_of(engine, leds, [1e-9, 1])
        states, cycle_ns = leds.port.next_frame()
        frame_ns = len(states) * cycle_ns
        # The simulated chips have no delays, so the afterglow that a pulse allows for is added.
        steps = full / (dimmest + engine.config.part.afterglow_ns / frame_ns)
        levels, outputs = list(map(cie, range(1, 256))), engine.config.outputs
        seen = set()
        for start in range(0, len(levels), outputs):
            some = levels[start : start + outputs]
            seen |= {round(share, 6) for share in light_of(engine, leds, some)[: len(some)]}
        return min(round(steps), engine.config.plan.steps), 1e9 / frame_ns, full, len(seen)


class SlowPlayer:
    """Answers each request when a line of BYTES_PER_S would have carried it, and plays nothing.

    The emulator is far too slow for real time.
    """

    def __init__(self, master):
        self._master = master
        self.version = b""
        self.frames = self.received_bytes = 0

    def serve(self):
        with suppress(OSError), open(self._master, "rb", closefd=False) as lines:
            for line in lines:
                self.received_bytes += len(line)
                if line.startswith(b"#"):
                    time.sleep(LATENCY_S + len(line) / BYTES_PER_S)
                    self._answer(a2b_base64(line[1:]))

    def _answer(self, message):
        command, words = message[5], int.from_bytes(message[6:8], "little")
        self.frames += command == Command.SHOW
        results = {Command.HELLO: self.version, Command.PLAY: bytes(4 * words)}
        reply = message[:4] + b"\1" + results.get(command, b"")
        os.write(self._master, b"\n!" + b2a_base64(checksum(reply) + reply))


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
            dimmed = [(output, Target(0.1 + output / 1000)) for output in range(128)]
            ask("open", {"config": asdict(config), "changes": dimmed, "faults": []})
            yield worker.pid, ask, player
    finally:
        os.close(slave)
        thread.join()
        os.close(master)


def measure():
    for chips, least_steps, least_hertz, least_peak in TARGETS:
        steps, hertz, peak, distinct = dimming(chips)
        yield (
            f"Pico, {chips} chip(s): steps, refresh, peak light, distinct levels",
            f"{steps}, {hertz:.0f} Hz, {peak:.1%}, {distinct}",
            f"{least_steps}, {least_hertz} Hz, {least_peak:.0%}" + ", 255" * (chips <= 8),
            steps >= least_steps
            and hertz >= least_hertz
            and peak >= least_peak
            and (distinct == 255 or chips > 8),
        )
    with worker_on_a_pico() as (pid, ask, player):
        standing = load(pid, 12)
        ask("set", [(output, Target(1 - output / 200, fade_s=4)) for output in range(128)])
        player.frames = player.received_bytes = 0
        time.sleep(3)
        rate, kilobytes = player.frames / 3, player.received_bytes / 3000
        megabytes = psutil.Process(pid).memory_info().rss / 1e6
    yield (
        "Pico, 8 chips fading, on a line of 50 kB/s",
        f"{rate:.0f} updates a second, {kilobytes:.0f} kB/s",
        "100 a second",
        rate >= 100,
    )
    yield "Pico's worker: resident memory", f"{megabytes:.1f} MB", "30 MB", megabytes <= 30
    yield (
        "Pico's worker: share of a core, lights dimmed",
        f"{standing:.3%}",
        "0.5%",
        standing < 0.005,
    )
