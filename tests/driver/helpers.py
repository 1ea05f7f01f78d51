"""Engines for the tests of the driver: on the simulator, and on the fake host."""

from custom_components.stp16.driver.animation import Target
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.engine import Engine
from tests.fakes.board import wiring
from tests.fakes.leds import FakeClock
from tests.fakes.pico_w import KEY
from tests.moves import moves


class SimulatedChain:
    """An engine on the simulator, in virtual time."""

    def __init__(self, timing="B", **settings):
        self.clock = FakeClock()
        self.config = ChainConfig(**settings)
        self.engine = Engine(self.config, self.clock)
        self.port = self.engine.wires.port
        self.chips = self.port.chips
        self.chips.timing = timing
        self.engine.open()

    def set(self, lights, **how):
        self.engine.apply(moves(lights, **how))
        self.engine.step()

    def light(self):
        return self.port.read()["light"]

    def film(self, seconds, output=0):
        """Return an output's light after each call of the engine's `step`."""
        end, seen = self.clock.now() + seconds, []
        while (left := end - self.clock.now()) > 1e-9:
            wait = self.engine.step()
            seen.append(self.light()[output])
            self.clock.sleep(min(wait, left))
        return seen


class Simulated(SimulatedChain):
    """A simulated chain that is driven through `Target`, the interface of the first releases."""

    def set(self, lights, **how):
        self.engine.apply([(output, Target(light, **how)) for output, light in lights.items()])
        self.engine.step()


class Bench:
    """An engine on the fake host."""

    def __init__(self, board):
        self.board = board
        self.engine = None

    def wire(self, port, oe="pin", timing="A", pins=None, **settings):
        settings = {"chips": 3, "dimming": Dimming.NONE, "key": KEY} | settings
        self.config = ChainConfig(wiring=wiring(port, oe, **pins or {}), **settings)
        self.leds = self.board.attach(self.config, timing)
        return self.leds

    def open(self, lights=None):
        self.engine = Engine(self.config, self.board.clock)
        self.engine.open(moves(lights or {}))

    def set(self, lights, **how):
        self.engine.apply(moves(lights, **how))
        self.engine.step()

    def light(self, frames=2):
        self.leds.clear()
        for _ in range(frames):
            self.board.clock.sleep(min(self.engine.step(), 0.01))
        return self.leds.light()

    def skip(self, seconds):
        self.board.skip(seconds, self.engine)


def on_the_bench(board, kind=Bench):
    """Yield a bench for a fixture. Then check that no rule was broken and no device is held."""
    bench = kind(board)
    yield bench
    if bench.engine:
        bench.engine.close(hold=False)
    assert not bench.leds.chips.violations
    assert not board.held()


def slow_down(bench, overhead_us, clocks=8):
    bench.board.header.write_s = overhead_us / 1e6
    bench.leds.port.overhead_s = overhead_us / 1e6
    bench.leds.port.clocks_per_byte = clocks


def light_by_code(bench):
    """Return the light of every code, as a share of the light of a full output."""
    steps, last = bench.engine.config.plan.steps, bench.config.outputs - 1
    shares = []
    for first in range(0, steps + 1, last):
        codes = range(first, min(first + last, steps + 1))
        bench.set({output: code / steps for output, code in enumerate(codes)} | {last: 1})
        light = bench.light(frames=1)
        shares += [share / light[last] for share in light[: len(codes)]]
    return shares
