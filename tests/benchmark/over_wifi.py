"""Measure a Pico W's pictures on a simulated network, and the cost of its worker in real time."""

from contextlib import contextmanager, suppress
from dataclasses import asdict
import json
from pathlib import Path
import socket
import struct
import subprocess
import sys
from threading import Thread
import time

import psutil

from custom_components.stp16 import driver
from custom_components.stp16.driver._pico.board import protocol
from custom_components.stp16.driver._pico.messages import Opcode
from custom_components.stp16.driver._pico.wifi.bundle import bundle
from custom_components.stp16.driver.config import ChainConfig
from tests.driver.wifi import WifiBench, film_a_fade
from tests.fakes.board import wiring
from tests.fakes.pico_w import KEY
from tests.moves import moves

from .at_the_pins import fake_board
from .in_the_worker import asking, load
from .with_inputs import SETUP

FADE_S, FADES = 20, 5
# The start of a fade is not measured. Its command is still on the way, and the queue is filling.
START_S = 1
ON_TIME_S = 0.05


@contextmanager
def on_the_air(**air):
    with fake_board() as board:
        bench = WifiBench(board)
        bench.start({}, chips=8)
        vars(bench.air).update(air)
        bench.run(10)
        yield bench
        bench.stop(hold=False)


def command_ms(bench):
    """Return the worst delay of a command: the host's work, the network, and one frame."""
    worst, bench.pico.plays = 0, False
    for number in range(20):
        bench.pico.pictures.clear()
        asked, started = bench.clock.now(), time.thread_time()
        bench.set(dict.fromkeys(range(128), 1 - number % 2), fade_s=5)
        spent_s = time.thread_time() - started
        worst = max(worst, bench.pico.pictures[0][0] - asked + spent_s)
        bench.run(1.5)
    return 1000 * (worst + 0.011)


def fades(bench, count):
    """Return the lowest rate, the share of pictures on time, and the worst end time error."""
    films = [film_a_fade(bench, FADE_S) for _ in range(count)]
    running = [[times for times in film if START_S <= times[1] < FADE_S] for film in films]
    errors = [abs(shown - meant) for film in running for shown, meant in film]
    return (
        min(map(len, running)) / (FADE_S - START_S),
        sum(error <= ON_TIME_S for error in errors) / len(errors),
        max(abs(film[-1][0] - FADE_S) for film in films),
    )


def answer_everything(server):
    """Answer a host as a board does, but play nothing."""
    program = bundle()
    identity = {"name": "", "mac": "", "tries": ["", 0], "uptime_s": 0}
    identity |= {"program": program.version, "dialect": protocol.VERSION}
    with suppress(OSError), server.accept()[0] as connection:
        greeting = protocol.GREETING + bytes(protocol.NONCE_BYTES)
        key = protocol.Signer(bytes.fromhex(KEY))
        channel = protocol.Channel(key, connection.recv(99) + greeting, protocol.BOARD)
        connection.sendall(greeting + channel.seal(b""))
        while data := connection.recv(9999):
            channel.unread += data
            while body := channel.open():
                command, number = struct.unpack_from(protocol.REQUEST, body)
                results = {protocol.IDENTIFY: json.dumps(identity).encode()}
                results[Opcode.PLAY] = bytes(4 * number)
                if not command & protocol.UNANSWERED:
                    ticks = int(1000 * time.monotonic()) % (1 << 30)
                    lead = struct.pack(protocol.ANSWER, protocol.SHOWING, ticks)
                    connection.sendall(channel.seal(lead + results.get(command, b"")))


def worker_costs():
    config = ChainConfig(chips=8, wiring=wiring("pico_wifi", sdo=None), host="127.0.0.1", key=KEY)
    command = [sys.executable, "-P", Path(driver.__path__[0], "launch.py")]
    with (
        socket.create_server((config.host, protocol.TCP_PORT)) as server,
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
        ) as worker,
    ):
        Thread(target=answer_everything, args=[server], daemon=True).start()
        ask = asking(worker)
        ask("open", {"config": asdict(config), "changes": [], "faults": []})
        ask("inputs", SETUP._asdict())
        resting = load(worker.pid, 12)
        ask("set", moves({output: 1 - output / 200 for output in range(128)}, fade_s=6))
        return resting, load(worker.pid, 4), psutil.Process(worker.pid).memory_info().rss / 1e6


def measure():
    with on_the_air() as bench:
        latency_ms, (rate, _, _) = command_ms(bench), fades(bench, 1)
    yield (
        "Pico W, 8 chips, quiet link: a command shows",
        f"{latency_ms:.0f} ms",
        "100 ms",
        (latency_ms <= 100),
    )
    yield "Pico W, 8 chips, quiet link: a fade", f"{rate:.0f} pictures a second", "90", rate >= 90
    with on_the_air(jitter_s=0.15, loss=0.03) as bench:
        rate, on_time, end_s = fades(bench, FADES)
    yield (
        "Pico W, 8 chips, 150 ms of jitter and 3 % loss: a fade's rate, share on time, and end",
        f"{rate:.0f} pictures a second, {on_time:.1%}, {1000 * end_s:.0f} ms off",
        "25, 99%, 50 ms",
        rate >= 25 and on_time >= 0.99 and end_s <= ON_TIME_S,
    )


def measure_worker():
    resting, share, megabytes = worker_costs()
    yield "Pico W's worker: share of a core, at rest", f"{resting:.3%}", "0.5%", resting < 0.005
    yield "Pico W's worker: resident memory", f"{megabytes:.1f} MB", "30 MB", megabytes <= 30
    yield "Pico W's worker: share of a core, 8 chips fading", f"{share:.1%}", "", None
