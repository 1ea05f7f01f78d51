"""A transistor on each output, whose light outlasts every pulse."""

import pytest

from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.errors import InputError
from custom_components.stp16.driver.probe import _survey
from tests.fakes.board import wiring

from .helpers import on_the_bench
from .photometer import against_the_curve, every_brightness, film, photograph

bench = pytest.fixture(on_the_bench, name="bench")


@pytest.mark.parametrize(("chips", "peak"), [(1, 0.9), (4, 0.85)])
def test_a_pico_keeps_to_the_curve_whatever_the_real_afterglow(bench, chips, peak):
    leds = bench.wire("pico", chips=chips, switching_us=2, dimming=Dimming.PER_OUTPUT)
    bench.open()
    lights = every_brightness(bench.engine, leds)
    for afterglow_ns in (300, 800, 1350, 1800):
        shares, error = against_the_curve(lights, 0, afterglow_ns)
        assert shares == sorted(shares)
        assert shares[0] > 0
        assert shares[-1] >= peak
        assert error <= 0.025
    assert max(light.longest_dark_ns for light in lights[31:]) < 1e9 / 3000


@pytest.mark.parametrize(
    ("model", "most_chips", "speed_hz"),
    [("stp16dpps05", 4, 10_000_000), ("tlc5917", 8, 10_000_000), ("74hc595", 8, 5_000_000)],
)
def test_up_to_64_outputs_have_3000_steps_at_3_khz(model, most_chips, speed_hz):
    for chips in range(1, most_chips + 1):
        wired = wiring("pico", speed_hz=speed_hz)
        plan = ChainConfig(model=model, chips=chips, wiring=wired, switching_us=2).plan
        assert plan.steps >= 3000
        assert plan.refresh_hz >= 3000


@pytest.mark.parametrize(
    ("model", "chips", "speed_hz", "switching_us", "dimming"),
    [
        ("stp16dpps05", 1, 10_000_000, 2, Dimming.PER_OUTPUT),
        ("stp16dpps05", 1, 10_000_000, 2, Dimming.SHARED),
        ("stp16cpc26", 2, 15_000_000, 7.5, Dimming.PER_OUTPUT),
        ("74hc595", 1, 5_000_000, 100, Dimming.PER_OUTPUT),
        ("74hc595", 1, 5_000_000, 100, Dimming.SHARED),
        ("generic", 20, 1_000_000, 0.1, Dimming.PER_OUTPUT),
    ],
)
def test_a_pico_gives_no_pulse_or_gap_that_the_stage_cannot_follow(
    bench, model, chips, speed_hz, switching_us, dimming
):
    chain = {"model": model, "chips": chips, "switching_us": switching_us, "dimming": dimming}
    leds = bench.wire("pico", pins={"speed_hz": speed_hz}, **chain)
    bench.open()
    plan, switching_ns = bench.config.plan, 1000 * switching_us
    dimmest, full = photograph(bench.engine, leds, [1, plan.steps], afterglow_ns=0)
    pulse_ns, gap_ns = full.shortest_ns
    assert min(pulse_ns, dimmest.shortest_ns[0]) >= switching_ns / 2
    assert gap_ns >= 0.997 * switching_ns  # the board rounds its divider
    assert full.late(0, switching_ns).share == pytest.approx(plan.peak, abs=0.002)
    assert plan.peak <= 1


@pytest.mark.parametrize("switching_us", [0.1, 2, 10, 100])
@pytest.mark.parametrize("chips", [1, 16, 64])
def test_a_slow_stage_costs_a_pico_steps_and_not_its_steady_light(chips, switching_us):
    plan = ChainConfig(chips=chips, wiring=wiring("pico"), switching_us=switching_us).plan
    assert plan.refresh_hz > 380
    assert plan.peak > 0.6


@pytest.mark.parametrize(
    ("port", "oe", "switching_us"),
    [
        ("mcp23s17", "pin", 2),
        ("mcp23s17", "pin", 15),
        ("mcp23s17", "ground", 10),
        ("gpio", "pin", 2),
        ("gpio", "pin", 15),
        ("spi", "pin", 2),
        ("spi", "pwm", 10),
        ("mcp23017", "pin", 2),
        ("mcp23017", "pin", 100),
    ],
)
def test_the_other_ports_keep_their_steps_in_order(bench, port, oe, switching_us):
    leds = bench.wire(port, oe, chips=1, switching_us=switching_us, dimming=Dimming.PER_OUTPUT)
    bench.open()
    steps, switching_ns, lights = bench.engine.config.plan.steps, 1000 * switching_us, []
    for first in range(1, steps, 16):
        codes = range(first, min(first + 16, steps))
        bench.set({output: code / steps for output, code in enumerate(codes)})
        lights += film(leds, bench.engine.step)[: len(codes)]
    assert min(light.shortest_ns[0] for light in lights) >= switching_ns / 2
    assert min(light.shortest_ns[1] for light in lights) > switching_ns - 1
    for share in (0.15, 0.9):
        lit_ns = [one.late(0, share * switching_ns).share * one.frame_ns for one in lights]
        assert lit_ns == sorted(lit_ns)


@pytest.mark.parametrize("port", ["mcp23s17", "gpio", "spi"])
def test_a_shared_level_on_a_pin_keeps_to_the_stage(bench, port):
    leds = bench.wire(port, chips=1, switching_us=20, dimming=Dimming.SHARED)
    bench.open()
    for light in (1e-9, 1 - 1 / bench.config.plan.steps):
        bench.set({0: light})
        pulse_ns, gap_ns = film(leds, lambda: [bench.engine.step() for _ in "12"])[0].shortest_ns
        assert pulse_ns >= 9_999
        assert gap_ns >= 19_999


@pytest.mark.parametrize(("oe", "period_ns"), [("pwm", 800_000), ("pca9685", 655_360)])
def test_a_hardware_pwm_keeps_to_the_stage(bench, oe, period_ns):
    leds = bench.wire("gpio", oe, chips=1, switching_us=2, dimming=Dimming.SHARED)
    bench.open({0: 1e-9})
    assert 999 < leds.gate * period_ns < 1200
    bench.set({0: 0.9997})
    assert 1999 < (1 - leds.gate) * period_ns < 2200
    bench.set({0: 1})
    assert leds.gate == 1


def test_the_chips_are_counted_and_watched_but_not_checked(bench):
    leds = bench.wire("pico", switching_us=2)
    found = _survey(bench.config)
    assert (found.chips, found.healthy, leds.ever_lit()) == (3, None, [])
    bench.open({1: 1})
    assert bench.engine.status.link
    with pytest.raises(InputError, match="not possible with transistors"):
        bench.engine.check(range(48))
