"""Measure what the worker costs, in real time."""

from dataclasses import asdict
import json
from pathlib import Path
import subprocess
import sys
from tempfile import TemporaryDirectory
import time

import psutil

from custom_components.stp16 import driver
from custom_components.stp16.driver.animation import Layout, Move
from custom_components.stp16.driver.clock import Clock
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.engine import Engine
from custom_components.stp16.driver.session import encode
from tests.fakes.board import wiring
from tests.moves import moves


def load(pid, seconds):
    """Return the share of one core that a process uses during the next seconds."""

    def used_ns():
        return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0])

    before = used_ns()
    time.sleep(seconds)
    return (used_ns() - before) / 1e9 / seconds


def asking(worker):
    """Return a function that sends the worker a request and returns its result."""

    def ask(name, arguments):
        worker.stdin.write(encode(1, name, arguments))
        while not (line := worker.stdout.readline()).startswith(b'["reply"'):
            assert line
        assert line.endswith(b", null]\n"), line
        return json.loads(line)[2]

    return ask


def worker_on_an_mcp23s17():
    config = ChainConfig(model="stp16cpc26", chips=4, wiring=wiring("mcp23s17"))
    with TemporaryDirectory() as folder:
        Path(folder, "stp16").symlink_to(driver.__path__[0])
        command = [sys.executable, "-P", Path(__file__).with_name("sleeping_bus.py"), folder]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
        ) as worker:
            ask = asking(worker)
            ask("open", {"config": asdict(config), "changes": moves({0: 1}), "faults": []})
            at_rest = load(worker.pid, 12)
            ask("set", moves({output: output / 64 for output in range(64)}))
            streaming = load(worker.pid, 12)
            megabytes = psutil.Process(worker.pid).memory_info().rss / 1e6
            return megabytes, at_rest, streaming, ask("statistics", {})["realtime"]


def updates_a_second(changes):
    engine = Engine(ChainConfig(chips=4), Clock())
    engine.open(moves(dict.fromkeys(range(64), 0.1)))
    engine.apply(changes)
    port, frames = engine.wires.port, set()
    stream = port.stream
    port.stream = lambda frame: frames.add(frame) or stream(frame)
    end = time.monotonic() + 3
    while time.monotonic() < end:
        engine.step()
    return len(frames) / 3, engine.statistics()["timing"]["lateness_p50_ms"]


def measure():
    fading = moves({output: 1 - output / 200 for output in range(64)}, fade_s=3)
    wave = [("strip", Move(Layout(range(64)), 1, effect="wave", level_s=0))]
    for name, changes in (("64 outputs fading", fading), ("a strip of 64 in a wave", wave)):
        rate, gap_ms = updates_a_second(changes)
        yield (
            f"Level updates, {name}",
            f"{rate:.0f} a second, {gap_ms:.2f} ms between frames",
            "100 a second",
            rate >= 100,
        )
    megabytes, at_rest, streaming, realtime = worker_on_an_mcp23s17()
    yield "Worker: real-time priority", "granted" if realtime else "refused", "", None
    yield "Worker: resident memory", f"{megabytes:.1f} MB", "30 MB", megabytes <= 30
    yield "Worker: share of a core at rest", f"{at_rest:.3%}", "0.5%", at_rest < 0.005
    yield (
        "Worker: share of a core, streaming to an MCP23S17",
        f"{streaming:.1%}",
        "10%",
        streaming < 0.1,
    )
