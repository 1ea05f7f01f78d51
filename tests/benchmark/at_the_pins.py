"""Measure the light of the ports other than a Pico, on the fake host and in virtual time."""

from contextlib import ExitStack, contextmanager
from itertools import groupby, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.engine import Engine
from custom_components.stp16.driver.simulator import Chips
from tests.driver.helpers import Bench, light_by_code, slow_down
from tests.expected import cie
from tests.fakes.board import Board, wiring
from tests.moves import moves

# The time that the host is assumed to need between two transfers.
GAP_S = 100e-6


@contextmanager
def fake_board():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        board = Board(folder, lambda *change: stack.enter_context(patch(*change)))
        stack.callback(board.detach)
        yield board


@contextmanager
def running(port, chips, oe=None, **settings):
    with fake_board() as board:
        config = ChainConfig(chips=chips, wiring=wiring(port, oe), **settings)
        leds, engine = board.attach(config), Engine(config, board.clock)
        engine.open()
        yield engine, leds
        engine.close(hold=False)


def frame(engine, leds, light):
    """Light output 0 beside a full and a dimmed output. Return all light, and the frame's time."""
    engine.apply(moves({0: light, 1: 1, 2: 0.5}))
    engine.step()
    leds.clear()
    start = leds.clock.now()
    engine.step()
    return leds.light(), leds.clock.now() - start


def dimming(port, chips):
    """Return the brightness levels, the refresh rate, the peak light and the shortest plane."""
    with running(port, chips) as (engine, leds):
        light, period_s = frame(engine, leds, 1e-9)
        return round(light[1] / light[0]), 1 / (period_s + GAP_S), light[1], light[0] * period_s


def on_a_slow_host(port, overhead_us, clocks=8):
    """Return the plan, whether light rises with every code, and its worst error."""
    with fake_board() as board:
        bench = Bench(board)
        bench.wire(port, chips=1, dimming=Dimming.PER_OUTPUT)
        slow_down(bench, overhead_us, clocks)
        bench.open()
        plan, shares = bench.engine.config.plan, light_by_code(bench)
        bench.engine.close(hold=False)
    rises = all(lower < higher for lower, higher in pairwise(shares))
    return plan, rises, max(abs(share - code / plan.steps) for code, share in enumerate(shares))


def longest_dark_ms():
    config = ChainConfig()
    planes, worst = config.plan.planes, 0
    for first in range(planes.steps // 2, planes.steps, 16):
        codes = [min(first + output, planes.steps) for output in range(16)]
        model = Chips(config.part, 1)
        states = planes.encode(codes) * 2
        lit = [
            (next(iter(model.drive(bytes([state]), 1).exposure_ns), 0), len(list(run)))
            for state, run in groupby(states)
        ]
        for output in range(16):
            spans = groupby(lit, lambda run: run[0] >> output & 1)  # noqa: B023
            worst = max([worst, *(sum(count for _, count in span) for on, span in spans if not on)])
    return worst * config.pace.state_ns / 1e6


def measure():
    with running("mcp23s17", 1) as chain:
        distinct = len({round(frame(*chain, cie(level))[0][0], 6) for level in range(1, 256)})
    yield "MCP23S17, 1 chip: distinct levels", distinct, 255, distinct == 255
    for chips, least_levels, least_peak in ((1, 3500, 0.94), (4, 2800, 0.74)):
        levels, hertz, peak, _ = dimming("mcp23s17", chips)
        yield (
            f"MCP23S17, {chips} chip(s): brightness levels, refresh, light of a full output",
            f"{levels}, {hertz:.0f} Hz, {peak:.1%}",
            f"{least_levels}, 290 Hz, {least_peak:.0%}",
            levels >= least_levels and hertz >= 290 and peak >= least_peak,
        )
    dark = longest_dark_ms()
    yield (
        "MCP23S17, 1 chip: longest dark interval above half light",
        f"{dark:.2f} ms",
        "0.8 ms",
        dark <= 0.8,
    )
    levels, hertz, _, plane_s = map(
        min, zip(*(dimming("spi", chips) for chips in (1, 2, 3, 4)), strict=True)
    )
    yield (
        "Direct SPI, worst of 1 to 4 chips: brightness levels, refresh, shortest plane",
        f"{levels}, {hertz:.0f} Hz, {plane_s * 1e6:.1f} us",
        "255, 150 Hz, 25 us",
        levels >= 255 and hertz >= 150 and round(plane_s, 9) >= 25e-6,
    )
    levels, hertz, *_ = dimming("gpio", 1)
    yield (
        "GPIO, 1 chip, 5 us a write: brightness levels, refresh",
        f"{levels}, {hertz:.0f} Hz",
        "255, 120 Hz",
        levels >= 255 and hertz >= 120,
    )
    for name, *host in (
        ("GPIO, 1 chip, 12 us a write", "gpio", 12),
        ("GPIO, 1 chip, 35 us a write", "gpio", 35),
        ("Direct SPI, 1 chip, 9 clocks a byte and 20 us a transfer", "spi", 20, 9),
        ("Direct SPI, 1 chip, 9 clocks a byte and 40 us a transfer", "spi", 40, 9),
    ):
        plan, rises, error = on_a_slow_host(*host)
        yield (
            f"{name}: brightness levels, refresh, order, error",
            f"{plan.steps}, {plan.refresh_hz:.0f} Hz, {'rises' if rises else 'falls'}, {error:.1%}",
            "rises, 3%",
            rises and error <= 0.03,
        )


def check_times():
    for port, oe in (
        ("pico", "pin"),
        ("mcp23s17", "pin"),
        ("mcp23s17", "pwm"),
        ("gpio", "pin"),
        ("mcp23017", "pin"),
        ("mcp23017", "pca9685"),
        ("pcf8574", "pin"),
        ("pca9555", "pin"),
    ):
        times = []
        for chips in (1, 4):
            with running(port, chips, oe, dimming=Dimming.NONE) as (engine, leds):
                engine.apply(moves({0: 1}))
                engine.step()
                leds.clear()
                start = leds.clock.now()
                engine.check([0])
                times.append(1000 * (leds.clock.now() - start) * (1 - leds.light()[0]))
        yield f"{port}, OE from {oe}", times
