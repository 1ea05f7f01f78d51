"""What the Pico's frames do at the chips' pins, cycle by cycle."""

from dataclasses import replace
from itertools import pairwise
from random import Random
import re

import pytest

from custom_components.stp16.driver._pico.messages import Opcode, request
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.dimming import Dimming, plans, propose
from custom_components.stp16.driver.waveform import CLK, LE, OE, runs
from tests.expected import cie
from tests.fakes.board import wiring
from tests.moves import moves

from .helpers import on_the_bench
from .photometer import photograph, step_sizes

bench = pytest.fixture(on_the_bench, name="bench")


DIMMING_MODES = [Dimming.PER_OUTPUT, Dimming.SHARED]


def spans_ns(frame, flag):
    """Return how long a pin is low each time in a frame, and how long it is high."""
    states, cycle_ns = frame
    spans = [], []
    for state, cycles in runs(states.translate(bytes(state & flag for state in range(256)))):
        spans[bool(state)].append(cycles * cycle_ns)
    return spans


@pytest.mark.parametrize(
    ("chips", "steps", "hertz", "peak"),
    [
        (1, 55_000, 3000, 0.93),
        (4, 50_000, 3000, 0.84),
        (8, 45_000, 3000, 0.73),
        (64, 4095, 324, 0.6),
    ],
)
def test_the_plans_meet_their_targets(chips, steps, hertz, peak):
    for mode in DIMMING_MODES:
        plan = plans(wiring("pico"), chips)[mode]
        assert plan.steps >= steps
        assert plan.refresh_hz >= hertz
        assert plan.peak >= peak
        assert len(set(plan.codes([cie(level) for level in range(256)])[0])) == 256
    assert propose(wiring("pico"), chips) is Dimming.PER_OUTPUT


@pytest.mark.parametrize("model", ["stp16dpps05", "stp16cpc26"])
@pytest.mark.parametrize(
    ("speed_hz", "chips", "per_output", "shared"),
    [
        (1_000_000, 1, (1499, 1302), (1995, 1302)),
        (1_000_000, 4, (3156, 504), (1867, 1302)),
        (1_000_000, 8, (4095, 277), (1697, 1302)),
        (1_000_000, 64, (4095, 33), (4086, 391)),
        (5_000_000, 8, (2760, 1240), (4095, 1335)),
        (10_000_000, 15, (2985, 1270), (4095, 1347)),
        (10_000_000, 24, (4095, 875), (4095, 1319)),
        (15_000_000, 64, (4095, 485), (4095, 1270)),
    ],
)
def test_no_chain_has_fewer_steps_or_a_lower_refresh_than_with_12_bits(
    model, speed_hz, chips, per_output, shared
):
    for mode, (steps, hertz) in zip(DIMMING_MODES, (per_output, shared), strict=True):
        wired = wiring("pico", speed_hz=speed_hz)
        plan = ChainConfig(model=model, chips=chips, wiring=wired, dimming=mode).plan
        assert plan.steps >= steps
        assert plan.refresh_hz >= hertz


@pytest.mark.parametrize("chips", [1, 8, 9, 16, 64])
def test_a_greater_code_has_a_greater_mask_as_the_board_assumes(chips):
    plan = ChainConfig(chips=chips, wiring=wiring("pico")).plan
    masks = plan.masks(range(plan.steps + 1))
    assert masks == sorted(set(masks))


def test_one_more_chip_never_costs_much():
    chains = [plans(wiring("pico"), chips)[Dimming.PER_OUTPUT] for chips in range(1, 65)]
    for shorter, longer in pairwise(chains):
        assert longer.steps > 0.75 * shorter.steps
        assert longer.peak > 0.93 * shorter.peak


@pytest.mark.parametrize(
    ("model", "chips", "speed_hz", "board_hz", "dimming"),
    [
        ("stp16dpps05", 1, 10_000_000, 125_000_000, Dimming.PER_OUTPUT),
        ("stp16dpps05", 5, 10_000_000, 150_000_000, Dimming.PER_OUTPUT),
        ("stp16cpc26", 2, 15_000_000, 125_000_000, Dimming.PER_OUTPUT),
        ("stap16dps05", 1, 1_000_000, 125_000_000, Dimming.PER_OUTPUT),
        ("generic", 3, 3_300_000, 200_000_000, Dimming.PER_OUTPUT),
        ("stp16dpps05", 17, 10_000_000, 125_000_000, Dimming.PER_OUTPUT),
        ("stp16dpps05", 16, 1_000_000, 125_000_000, Dimming.PER_OUTPUT),
        ("stp16cpc26", 1, 1_000_000, 125_000_000, Dimming.SHARED),
        ("stp16dpps05", 64, 15_000_000, 150_000_000, Dimming.SHARED),
    ],
)
def test_each_code_gives_its_share_as_often_as_planned(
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
    bench.open()
    lights = photograph(bench.engine, leds, codes)
    expected = [code / plan.steps * plan.peak for code in codes]
    # Up to a cycle of each pulse is lost where the afterglow is rounded.
    cycle_ns = 1e9 / 8 / speed_hz
    for light, share in zip(lights, expected, strict=True):
        tolerance = len(light.pulses) * cycle_ns / light.frame_ns
        assert light.share == pytest.approx(share, abs=tolerance, rel=1e-5)
    assert [bool(light.share) for light in lights] == [bool(code) for code in codes]
    longest_dark_ns = max(light.longest_dark_ns for light in lights if light.share > 0.015)
    assert 1e9 / longest_dark_ns > 0.98 * plan.refresh_hz
    assert len(leds.port.next_frame()[0]) % 256 == 0


def test_a_board_that_its_program_has_slowed_down_refreshes_as_planned(bench):
    leds = bench.wire("pico", chips=1, dimming=Dimming.PER_OUTPUT)
    leds.port.hertz = 48_000_000
    bench.open({0: 0.25})
    plan, (states, cycle_ns) = bench.config.plan, leds.port.next_frame()
    assert 32e9 / cycle_ns / len(states) == pytest.approx(plan.refresh_hz, rel=0.005)
    assert bench.light()[0] == pytest.approx(0.25 * plan.peak, abs=0.002)


@pytest.mark.parametrize(
    ("model", "chips", "board_hz"),
    [
        ("stp16dpps05", 4, 150_000_000),
        ("stp16dpps05", 8, 125_000_000),
        ("stap16dps05", 4, 125_000_000),
        ("stp16cpc26", 4, 125_000_000),
    ],
)
def test_light_rises_with_every_code(bench, model, chips, board_hz):
    leds = bench.wire("pico", chips=chips, model=model, dimming=Dimming.PER_OUTPUT)
    leds.port.hertz = board_hz
    bench.open()
    rises = step_sizes(bench.engine, leds)
    assert min(rises.values()) > 0
    if model == "stp16dpps05":
        first = round(cie(1) * bench.config.plan.steps)
        assert max(rise for code, rise in rises.items() if code > first) < 0.06


def test_a_shared_level_rises_with_every_code(bench):
    leds = bench.wire("pico", chips=1, dimming=Dimming.SHARED)
    bench.open()
    shares = [photograph(bench.engine, leds, [code])[0].share for code in (27, 28, 31, 32, 33)]
    assert [share / shares[0] * 27 for share in shares] == pytest.approx(
        [27, 28, 31, 32, 33], abs=0.2
    )


@pytest.mark.parametrize(
    ("dimming", "levels"),
    [(Dimming.PER_OUTPUT, [*range(2, 66), *range(66, 256, 3)]), (Dimming.SHARED, [2, 3, 32])],
)
def test_dim_lights_do_not_flicker(bench, dimming, levels):
    leds = bench.wire("pico", chips=8, dimming=dimming)
    bench.open()
    codes, _ = bench.config.plan.codes([cie(level) for level in levels])
    for level, light in zip(levels, photograph(bench.engine, leds, codes), strict=True):
        assert light.flicker < 1
        assert level < 32 or light.longest_dark_ns < 335_000


def test_pictures_in_a_row_each_get_whole_frames(bench):
    leds = bench.wire("pico", chips=1, dimming=Dimming.PER_OUTPUT)
    bench.open({0: 1})
    plan, frame_s = bench.config.plan, 32 / bench.config.plan.refresh_hz
    pictures = [
        plan.encode([plan.steps * (output == lit) for output in range(16)]) for lit in (1, 2, 3, 4)
    ]
    leds.clear()
    start = bench.board.clock.now()
    leds.port.hear(b"".join(request(0, Opcode.SHOW, 0, one).line for one in pictures))
    assert bench.board.clock.now() - start == pytest.approx(3 * frame_s)
    assert leds.light()[:5] == pytest.approx([plan.peak / 3] * 3 + [0, 0], abs=0.001)
    assert leds.lit() == [4]


def test_a_new_mode_takes_over_from_a_running_one(bench):
    leds = bench.wire("pico", chips=1, dimming=Dimming.PER_OUTPUT)
    bench.open({0: 0.5})
    for mode in (Dimming.SHARED, Dimming.PER_OUTPUT):
        bench.engine.close(hold=True)
        bench.config = replace(bench.config, dimming=mode)
        leds.clear()
        bench.open({0: 0.5})
        assert leds.light()[0] == pytest.approx(0.49, abs=0.03)
        assert bench.light()[0] == pytest.approx(0.5 * bench.config.plan.peak, abs=0.002)
    assert leds.port.uploads == 1


def test_a_picture_that_does_not_fit_the_schedule_is_refused_and_reported(bench):
    leds = bench.wire("pico", chips=1, dimming=Dimming.SHARED)
    bench.open({0: 0.5})
    leds.port.hear(request(0, Opcode.SHOW, 0, bytes(8)).line)
    assert leds.lit() == [0]
    bench.board.run(2.1, bench.engine)
    assert (leds.lit(), leds.port.uploads) == ([0], 1)
    assert "unscheduled" in bench.engine.statistics()["pico"]["last_error"]["exception"]


@pytest.mark.parametrize("chip", ["RP2040", "RP2350"])
def test_the_pins_that_feed_every_chip_give_8_ma(bench, chip):
    pico = bench.wire("pico").port
    pico.machine = f"Raspberry Pi Pico with {chip}"
    bench.open()
    drives = {name: pico.drive_ma(pin) for name, pin in bench.config.wiring.pins.items()}
    assert drives == {"sdi": 4, "clk": 8, "le": 8, "oe": 8, "sdo": 4}


@pytest.mark.parametrize(("model", "shortest_ns"), [("stp16dpps05", 100), ("stp16cpc26", 150)])
@pytest.mark.parametrize("speed_hz", [10_000_000, 15_000_000])
@pytest.mark.parametrize("dimming", DIMMING_MODES)
def test_the_pulses_keep_to_the_datasheet(bench, model, shortest_ns, speed_hz, dimming):
    leds = bench.wire("pico", pins={"speed_hz": speed_hz}, model=model, chips=1, dimming=dimming)
    bench.open({0: 1e-9})
    frame = states, cycle_ns = leds.port.next_frame()
    assert min(spans_ns(frame, OE)[0]) >= shortest_ns + 8  # a cycle of the board's may go missing
    assert min(min(spans) for spans in spans_ns(frame, CLK)) >= 20
    assert min(spans_ns(frame, LE)[1]) >= 20 + 8
    for latch in re.finditer(rb"[\x04-\x07\x0c-\x0f]+", states):
        # The outputs go dark before it, and a sleeping chip wakes after it.
        before, after = round(60 / cycle_ns), round(1000 / cycle_ns)
        assert all(state & OE for state in states[latch.start() - before : latch.start() + after])


@pytest.mark.parametrize("dimming", list(Dimming))
def test_a_light_does_not_depend_on_its_neighbours(bench, dimming):
    bench.wire("pico", dimming=dimming)
    bench.open({0: 1})
    alone = bench.light()[0]
    # The simulated chips have no afterglow.
    assert alone == pytest.approx(bench.config.plan.peak, abs=0.002)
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
    assert 3.97 < sum(bench.light()) <= 4
    assert bench.engine.status.limiting
    bench.engine.configure(replace(bench.config, limit=None))
    bench.engine.step()
    assert sum(bench.light()) == pytest.approx(10 * bench.config.plan.peak, rel=0.003)


def test_a_standing_picture_is_sent_once(bench):
    leds = bench.wire("pico", chips=8, dimming=Dimming.PER_OUTPUT)
    bench.open({0: 0.5})
    before = leds.port.received_bytes
    bench.set({0: 0.5})
    assert leds.port.received_bytes == before
    bench.board.run(20, bench.engine)
    assert 0 < leds.port.received_bytes - before < 20 * 60


@pytest.mark.parametrize(("bytes_per_s", "least_frames"), [(50_000, 9), (6_000, 2)])
def test_a_fade_skips_frames_on_a_slow_line_and_ends_on_time(bench, bytes_per_s, least_frames):
    leds = bench.wire("pico", chips=8, dimming=Dimming.PER_OUTPUT)
    bench.open({0: 0.1})
    leds.port.bytes_per_s = bytes_per_s
    before = bench.board.transfers
    bench.engine.apply(moves({0: 0.9}, fade_s=0.1))
    bench.board.run(0.1, bench.engine)
    assert bench.board.transfers - before >= least_frames
    bench.engine.step()
    leds.clear()
    bench.board.clock.sleep(0.01)
    assert leds.light()[0] == pytest.approx(0.9 * bench.config.plan.peak, abs=0.002)
