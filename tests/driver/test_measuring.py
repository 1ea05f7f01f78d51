"""Light on buses that are slower than their nominal figures, judged at the chips' pins."""

from dataclasses import asdict, replace
from itertools import pairwise
import json
import random

import pytest

from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.dimming import STEADY_HZ, Dimming, propose
from custom_components.stp16.driver.engine import Engine, Status
from custom_components.stp16.driver.wiring import Measured
from tests.fakes.board import STREAMED_PORTS

from .helpers import light_by_code, on_the_bench, slow_down

bench = pytest.fixture(on_the_bench, name="bench")


def assert_true_to_every_code(bench):
    shares, steps = light_by_code(bench), bench.engine.config.plan.steps
    assert all(lower < higher for lower, higher in pairwise(shares))
    assert shares == pytest.approx([code / steps for code in range(steps + 1)], abs=0.03)


def real_refresh_hz(bench):
    bench.set({0: 0.3, 1: 0.6})
    start = bench.board.clock.now()
    bench.engine.step()
    return 1 / (bench.board.clock.now() - start)


def assert_proposed_only_if_steady(bench):
    config = bench.engine.config
    real_hz = real_refresh_hz(bench)
    assert config.plan.refresh_hz == pytest.approx(real_hz, rel=0.05)
    proposed = propose(config.wiring, config.chips, config.measured) is Dimming.PER_OUTPUT
    assert proposed == (real_hz >= STEADY_HZ)


@pytest.mark.parametrize(
    ("chips", "oe", "write_us"),
    [
        *((1, "pin", write_us) for write_us in (3, 5, 5.2, 8, 12, 20, 35)),
        (3, "pin", 12),
        (3, "pin", 35),
        (1, "ground", 12),
        (2, "pwm", 35),
    ],
)
def test_light_rises_with_the_level_however_slow_gpio_is(bench, chips, oe, write_us):
    bench.wire("gpio", oe, chips=chips, dimming=Dimming.PER_OUTPUT)
    slow_down(bench, write_us)
    bench.open()
    assert_true_to_every_code(bench)
    assert_proposed_only_if_steady(bench)


@pytest.mark.parametrize("clocks", [8, 9])
@pytest.mark.parametrize(
    ("chips", "overhead_us"), [(1, 0), (1, 3), (1, 10), (1, 20), (1, 40), (4, 3), (4, 40), (8, 20)]
)
def test_light_rises_with_the_level_however_slow_direct_spi_is(bench, chips, overhead_us, clocks):
    bench.wire("spi", chips=chips, dimming=Dimming.PER_OUTPUT)
    slow_down(bench, overhead_us, clocks)
    bench.open()
    assert_true_to_every_code(bench)
    assert_proposed_only_if_steady(bench)


@pytest.mark.parametrize("port", ["mcp23017", "pcf8574", "pca9555"])
@pytest.mark.parametrize("oe", ["pin", "ground"])
def test_light_rises_with_the_level_on_a_slow_i2c_bus(bench, port, oe):
    bench.wire(port, oe, chips=1, dimming=Dimming.PER_OUTPUT)
    bench.board.slowdown = 2.5
    bench.open()
    shares = light_by_code(bench)
    assert all(lower < higher for lower, higher in pairwise(shares))
    # Only full outputs are lit between frames, and on I2C that gap is long.
    assert shares == pytest.approx(
        [code / (len(shares) - 1) for code in range(len(shares))], abs=0.05
    )


@pytest.mark.parametrize(("measured_at", "later"), [(2.5, 1), (1, 2.5), (2.5, 2.5)])
def test_direct_spi_stays_true_when_the_core_clock_changes(bench, measured_at, later):
    bench.wire("spi", chips=1, dimming=Dimming.PER_OUTPUT)
    slow_down(bench, 12, clocks=9)
    bench.board.slowdown = measured_at
    bench.open()
    bench.board.slowdown = later
    assert_true_to_every_code(bench)


@pytest.mark.parametrize(("port", "chips", "slowdown"), [("mcp23s17", 12, 2.5), ("spi", 1, 2.5)])
def test_a_slow_core_clock_is_planned_for(bench, port, chips, slowdown):
    bench.wire(port, chips=chips, dimming=Dimming.PER_OUTPUT)
    bench.board.slowdown = slowdown
    bench.open()
    assert bench.engine.status.measured.stretch == pytest.approx(slowdown)
    assert real_refresh_hz(bench) >= STEADY_HZ


@pytest.mark.parametrize("port", ["mcp23017", "pcf8574", "pca9555"])
def test_a_shared_level_is_steady_on_i2c_that_is_slower_than_was_said(bench, port):
    bench.wire(port, chips=1, dimming=Dimming.SHARED, pins={"speed_hz": 400_000})
    bench.board.i2c_hz = 100_000
    bench.open({0: 0.5})
    assert real_refresh_hz(bench) >= STEADY_HZ
    assert bench.light()[0] == pytest.approx(0.6, abs=0.07)


@pytest.mark.parametrize("port", ["gpio", "spi"])
@pytest.mark.parametrize("level", [0.001, 0.5, 0.999])
def test_a_shared_level_is_right_with_slow_writes(bench, port, level):
    bench.wire(port, "pin", chips=1, dimming=Dimming.SHARED)
    slow_down(bench, 35)
    bench.open({0: level})
    assert bench.light()[0] == pytest.approx(level, abs=0.03)


@pytest.mark.parametrize(
    ("port", "overhead_us", "clocks", "slowdown", "slow"),
    [
        ("mcp23s17", 0, 9, 1.04, False),
        ("mcp23s17", 0, 8, 1.6, True),
        ("spi", 40, 9, 1.04, False),
        ("spi", 20, 8, 1.6, True),
        ("gpio", 10, 8, 1, False),
        ("gpio", 60, 8, 1, True),
    ],
)
def test_the_speed_ratio_tells_a_slow_bus_from_a_usual_one(
    bench, port, overhead_us, clocks, slowdown, slow
):
    bench.wire(port, chips=1, dimming=Dimming.PER_OUTPUT)
    slow_down(bench, overhead_us, clocks)
    bench.board.slowdown = slowdown
    bench.open({0: 0.3, 1: 0.6})
    bench.light(frames=51)
    assert (bench.engine.statistics()["timing"]["bus_speed_ratio"] < 0.75) == slow


@pytest.mark.parametrize("port", ["gpio", "spi", "mcp23s17"])
def test_noise_and_hiccups_leave_the_plan_as_it_was(bench, port, monkeypatch):
    bench.wire(port, chips=1, dimming=Dimming.PER_OUTPUT)
    slow_down(bench, 12, clocks=9)
    bench.open()
    bench.config = bench.engine.config
    assert bench.config.measured
    chance, clock = random.Random(16), bench.board.clock

    def late_now():
        clock.sleep(0.003 * (chance.random() < 0.002))
        return clock.time

    monkeypatch.setattr(clock, "now", late_now)
    for _ in range(8):
        bench.engine.close(hold=True)
        slow_down(bench, 12 * chance.uniform(0.85, 1.15), clocks=9)
        bench.open()
        assert bench.engine.config.plan == bench.config.plan


@pytest.mark.parametrize("port", ["gpio", "spi", "mcp23s17"])
def test_a_stored_measurement_gives_way_on_a_faster_host(bench, port):
    bench.wire(port, chips=1, dimming=Dimming.PER_OUTPUT, measured=Measured(35_000, 2.5))
    bench.open()
    nominal = replace(bench.config, measured=None).plan
    assert bench.engine.config.plan.refresh_hz == pytest.approx(nominal.refresh_hz, rel=0.02)


@pytest.mark.parametrize("port", STREAMED_PORTS)
@pytest.mark.parametrize("oe", ["pin", "pwm", "ground"])
def test_measuring_lights_nothing(bench, port, oe):
    leds = bench.wire(port, oe)
    wires = Engine(bench.config, bench.board.clock).wires
    bench.open()
    bench.engine.close(hold=False)
    bench.engine = None
    leds.clear()
    wires.open()
    assert wires.measure(bytes(48)).stretch == pytest.approx(1)
    wires.close()
    assert not leds.ever_lit()


@pytest.mark.parametrize("port", STREAMED_PORTS)
@pytest.mark.parametrize(("oe", "level"), [("pin", 1), ("pwm", 1), ("pwm", 0.5)])
def test_measuring_adds_no_darkness_to_held_lights(bench, port, oe, level):
    leds = bench.wire(port, oe, chips=1, dimming=Dimming.PER_OUTPUT)
    bench.open({3: level})
    lost_s = []
    for unmeasured in (False, True):
        bench.engine.close(hold=True)
        if unmeasured:  # these modes have nothing to plan
            mode = Dimming.NONE if level == 1 else Dimming.SHARED
            bench.config = replace(bench.config, dimming=mode)
        leds.clear()
        start = bench.board.clock.now()
        bench.open({3: level})
        bench.board.clock.sleep(0.01)
        lost_s.append((bench.board.clock.now() - start) * (1 - leds.light()[3] / (leds.gate or 1)))
        assert leds.ever_lit() == [3]
    assert lost_s[0] <= lost_s[1] + 0.0005


def test_direct_spi_that_opens_under_a_pwm_is_measured_before_its_first_frame(bench):
    bench.wire("spi", "pwm", chips=1, dimming=Dimming.PER_OUTPUT)
    slow_down(bench, 20, clocks=9)
    bench.open({3: 0.5})
    assert_true_to_every_code(bench)


def test_a_measurement_survives_the_pipe():
    config = ChainConfig(measured=Measured(12_000, 1.125))
    received = ChainConfig.from_dict(json.loads(json.dumps(asdict(config))))
    assert (received, received.pace) == (config, config.pace)
    status = Status(measured=config.measured)
    assert Status(**json.loads(json.dumps(vars(status)))).measured.stretch == 1.125
