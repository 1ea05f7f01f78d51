"""What the Pico's frames do at the chips' pins, cycle by cycle."""

from dataclasses import replace
from itertools import groupby, pairwise
from random import Random

import pytest

from custom_components.stp16.driver.animation import Target
from custom_components.stp16.driver.dimming import Dimming, plans, propose
from custom_components.stp16.driver.waveform import CLK, LE, OE
from tests.expected import cie
from tests.fakes.board import wiring

from .helpers import on_the_bench

bench = pytest.fixture(on_the_bench, name="bench")


def spans_ns(frame, flag):
    """Return how long a pin is low each time in a frame, and how long it is high."""
    states, cycle_ns = frame
    spans = [], []
    for high, run in groupby(states, lambda state: bool(state & flag)):
        spans[high].append(len(list(run)) * cycle_ns)
    return spans


@pytest.mark.parametrize(
    ("chips", "steps", "hertz", "peak"),
    [(1, 4000, 1250, 0.95), (4, 3500, 1250, 0.85), (8, 3000, 1250, 0.75), (64, 2000, 300, 0.55)],
)
def test_the_plans_meet_their_targets(chips, steps, hertz, peak):
    plan = plans(wiring("pico"), chips)[Dimming.PER_OUTPUT]
    assert plan.steps >= steps
    assert plan.refresh_hz >= hertz
    assert plan.peak >= peak
    assert propose(wiring("pico"), chips) is Dimming.PER_OUTPUT
    assert len(set(plan.codes([cie(level) for level in range(256)])[0])) == 256


@pytest.mark.parametrize(
    ("model", "chips", "speed_hz", "board_hz", "dimming"),
    [
        ("stp16dpps05", 1, 10_000_000, 125_000_000, Dimming.PER_OUTPUT),
        ("stp16dpps05", 5, 10_000_000, 150_000_000, Dimming.PER_OUTPUT),
        ("stp16cpc26", 2, 15_000_000, 125_000_000, Dimming.PER_OUTPUT),
        ("stap16dps05", 1, 1_000_000, 125_000_000, Dimming.PER_OUTPUT),
        ("generic", 3, 3_300_000, 200_000_000, Dimming.PER_OUTPUT),
        ("stp16dpps05", 64, 15_000_000, 150_000_000, Dimming.SHARED),
    ],
)
def test_each_code_gives_its_share_in_a_frame_of_the_planned_length(
    bench, model, chips, speed_hz, board_hz, dimming
):
    leds = bench.wire(
        "pico", pins={"speed_hz": speed_hz}, model=model, chips=chips, dimming=dimming
    )
    leds.port.hertz = board_hz
    plan, random = bench.config.plan, Random(chips)
    top = 1 << plan.steps.bit_length() - 1
    codes = [0, 1, 2, 3, top - 1, top, plan.steps - 1, plan.steps]
    codes += [random.randrange(plan.steps) for _ in range(bench.config.outputs - len(codes))]
    if dimming is Dimming.SHARED:
        codes = [code % 2 * 1000 for code in codes]
    bench.open({output: code / plan.steps for output, code in enumerate(codes)})
    light = bench.light()
    assert light == pytest.approx([code / plan.steps * plan.peak for code in codes], abs=0.0015)
    assert [bool(share) for share in light] == [bool(code) for code in codes]
    states, cycle_ns = leds.port.next_frame()
    assert 1e9 / cycle_ns / len(states) == pytest.approx(plan.refresh_hz, rel=0.005)
    assert len(states) % 256 == 0


def test_a_board_that_its_program_has_slowed_down_refreshes_as_planned(bench):
    leds = bench.wire("pico", chips=1, dimming=Dimming.PER_OUTPUT)
    leds.port.hertz = 48_000_000
    bench.open({0: 0.25})
    plan, (states, cycle_ns) = bench.config.plan, leds.port.next_frame()
    assert 1e9 / cycle_ns / len(states) == pytest.approx(plan.refresh_hz, rel=0.005)
    assert bench.light()[0] == pytest.approx(0.25 * plan.peak, abs=0.001)


@pytest.mark.parametrize("model", ["stp16dpps05", "stp16cpc26"])
def test_light_rises_with_every_code_around_each_power_of_two(bench, model):
    bench.wire("pico", chips=4, model=model, dimming=Dimming.PER_OUTPUT)
    steps = bench.config.plan.steps
    codes = sorted({(1 << power) + near for power in range(1, 12) for near in (-2, -1, 0, 1)})
    bench.open({output: code / steps for output, code in enumerate(codes)})
    assert all(lower < higher for lower, higher in pairwise(bench.light()[: len(codes)]))


@pytest.mark.parametrize(
    ("model", "shortest_ns", "afterglow_ns"),
    [("stp16dpps05", 100, 47.5), ("stap16dps05", 100, 38), ("stp16cpc26", 150, 75)],
)
@pytest.mark.parametrize("speed_hz", [10_000_000, 15_000_000])
def test_the_pulses_keep_to_the_datasheet(bench, model, shortest_ns, afterglow_ns, speed_hz):
    leds = bench.wire(
        "pico", pins={"speed_hz": speed_hz}, model=model, chips=8, dimming=Dimming.PER_OUTPUT
    )
    bench.open({0: 1})
    frame = states, cycle_ns = leds.port.next_frame()
    pulses, _ = spans_ns(frame, OE)
    assert min(pulses) >= shortest_ns + 8  # a cycle of the board's clock may go missing
    # With the afterglow, each pulse's light is twice that of the one before.
    assert 2 * pulses[4] - pulses[5] == pytest.approx(-afterglow_ns, abs=cycle_ns / 2)
    assert min(min(spans) for spans in spans_ns(frame, CLK)) >= 20
    assert min(spans_ns(frame, LE)[1]) >= 20 + 8
    latch = next(index for index, state in enumerate(states) if state & LE)
    lit = next(index for index, state in enumerate(states) if not state & OE)
    assert (lit - latch) * cycle_ns >= 1000  # a sleeping chip's wake-up


@pytest.mark.parametrize("dimming", list(Dimming))
def test_a_light_does_not_depend_on_its_neighbours(bench, dimming):
    bench.wire("pico", dimming=dimming)
    bench.open({0: 1})
    alone = bench.light()[0]
    assert alone == pytest.approx(bench.config.plan.peak, abs=0.001)
    for level in (0.3, 1, 0) if dimming is Dimming.PER_OUTPUT else (1, 0):
        bench.set(dict.fromkeys(range(1, 48), level))
        assert bench.light()[0] == pytest.approx(alone)


@pytest.mark.parametrize("dimming", list(Dimming))
def test_chips_with_nothing_lit_sleep(bench, dimming):
    leds = bench.wire("pico", dimming=dimming)
    bench.open({20: 0.5})
    bench.set({20: 0})
    bench.board.clock.sleep(0.001)
    assert bench.light() == [0] * 48
    assert leds.chips.power_save() == [True] * 3


def test_the_current_limit_holds(bench):
    bench.wire("pico", dimming=Dimming.PER_OUTPUT, limit=4)
    bench.open(dict.fromkeys(range(10), 1))
    assert 3.98 < sum(bench.light()) <= 4
    assert bench.engine.status.limiting
    bench.engine.configure(replace(bench.config, limit=None))
    bench.engine.step()
    assert sum(bench.light()) == pytest.approx(10 * bench.config.plan.peak, rel=0.002)


def test_a_standing_picture_is_sent_once(bench):
    leds = bench.wire("pico", chips=8, dimming=Dimming.PER_OUTPUT)
    bench.open({0: 0.5})
    before = leds.port.received_bytes
    bench.set({0: 0.5})
    assert leds.port.received_bytes == before
    bench.board.run(20, bench.engine)
    assert 0 < leds.port.received_bytes - before < 20 * 60


@pytest.mark.parametrize(("bytes_per_s", "least_frames"), [(50_000, 50), (2_000, 2)])
def test_a_fade_skips_frames_on_a_slow_line_and_ends_on_time(bench, bytes_per_s, least_frames):
    leds = bench.wire("pico", chips=8, dimming=Dimming.PER_OUTPUT)
    bench.open({0: 0.1})
    leds.port.bytes_per_s = bytes_per_s
    before = bench.board.transfers
    bench.engine.apply([(0, Target(0.9, fade_s=0.5))])
    bench.board.run(0.5, bench.engine)
    assert bench.board.transfers - before >= least_frames
    bench.engine.step()
    leds.clear()
    bench.board.clock.sleep(0.01)
    assert leds.light()[0] == pytest.approx(0.9 * bench.config.plan.peak, abs=0.002)
