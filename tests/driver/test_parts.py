"""The compatible parts: their pulses, their gain, and what happens under a wrong model."""

from dataclasses import replace
from pathlib import Path
import re

import pytest

from custom_components.stp16 import driver
from custom_components.stp16.driver import waveform
from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.errors import DriverError, PortError
from custom_components.stp16.driver.parts import PARTS
from custom_components.stp16.driver.probe import _survey, darken, probe
from custom_components.stp16.driver.waveform import _ENTER_SPECIAL

from .helpers import Simulated, on_the_bench
from .photometer import against_the_curve, every_brightness, film, photograph

bench = pytest.fixture(on_the_bench, name="bench")

# How late TI's outputs turn on and off.
DELAYS_NS = 300, 65


def test_no_code_asks_for_a_model_by_name():
    names = re.compile("|".join(f'"{model}"' for model in PARTS), re.IGNORECASE)
    sources = Path(driver.__file__).parents[1].rglob("*.py")
    assert [path.name for path in sources if names.search(path.read_text())] == ["parts.py"]


def test_three_tlc5917_on_a_pico_meet_their_target(bench):
    leds = bench.wire("pico", model="tlc5917", dimming=Dimming.PER_OUTPUT)
    bench.open()
    shares, error = against_the_curve(every_brightness(bench.engine, leds), *DELAYS_NS)
    assert bench.config.plan.steps >= 25_000
    assert bench.config.plan.refresh_hz >= 3000
    assert shares[0] > 0
    assert shares == sorted(set(shares))
    assert error < 0.005


SHORTEST = pytest.mark.parametrize(
    ("chips", "shortest_ns"),
    [
        ({"model": "tlc5917"}, 500),
        ({"model": "tlc5916", "high_current": True}, 700),
        ({"model": "tlc5927"}, 1000),
    ],
)


@SHORTEST
@pytest.mark.parametrize("dimming", [Dimming.PER_OUTPUT, Dimming.SHARED])
def test_no_pulse_of_a_pico_is_shorter_than_the_datasheets(bench, chips, shortest_ns, dimming):
    leds = bench.wire("pico", chips=1, dimming=dimming, **chips)
    bench.open()
    plan = bench.config.plan
    dimmest, full = (
        light.late(*DELAYS_NS) for light in photograph(bench.engine, leds, [1, plan.steps], 0)
    )
    assert dimmest.shortest_ns[0] >= shortest_ns - 300 + 65
    assert full.share == pytest.approx(plan.peak, abs=0.001)
    assert full.share / dimmest.share == pytest.approx(plan.steps, rel=0.05)


@SHORTEST
@pytest.mark.parametrize("dimming", [Dimming.PER_OUTPUT, Dimming.SHARED])
def test_no_pulse_of_an_expander_is_shorter_either(bench, chips, shortest_ns, dimming):
    leds = bench.wire("mcp23s17", chips=1, dimming=dimming, **chips)
    bench.open({0: 1e-9})
    assert shortest_ns <= film(leds, bench.engine.step)[0].shortest_ns[0] < shortest_ns + 800


@SHORTEST
@pytest.mark.parametrize(("oe", "period_ns"), [("pwm", 800_000), ("pca9685", 655_360)])
def test_nor_is_one_of_a_hardware_pwm(bench, chips, shortest_ns, oe, period_ns):
    leds = bench.wire("gpio", oe, chips=1, dimming=Dimming.SHARED, **chips)
    bench.open({0: 1e-9})
    assert shortest_ns - 0.01 <= leds.gate * period_ns < shortest_ns + 200


@pytest.mark.parametrize("port", ["pico", "mcp23s17"])
def test_the_pulses_of_a_check_are_long_enough(bench, port):
    leds = bench.wire(port, chips=1, model="tlc5927")
    bench.open()
    light = film(leds, lambda: bench.engine.check(range(16)))[5]
    assert light.shortest_ns[0] >= 1000


@pytest.mark.parametrize(
    ("model", "faulty"),
    [("tlc5916", [1]), ("tlc5917", [1, 2]), ("tlc5926", [1]), ("tlc5927", [1, 2])],
)
def test_only_some_parts_see_a_short(model, faulty):
    chain = Simulated(model=model)
    chain.port.simulate(1, "open")
    chain.port.simulate(2, "short")
    assert chain.engine.check(range(8)).faulty == faulty
    chain.set(dict.fromkeys(range(4), 1))
    assert chain.light()[:4] == [1, 0, 0, 1]
    chain.port.simulate(2, "none")
    assert chain.light()[2] == 1


def test_a_595_latches_only_as_le_rises():
    chain = Simulated(model="74hc595")
    clock = [waveform.LE | waveform.SDI, waveform.LE | waveform.SDI | waveform.CLK]
    chain.port.play(waveform.shift(b"\0\1".ljust(8, b"\0")) + bytes([*clock, 0]))
    assert chain.light() == [output == 1 for output in range(8)]


@pytest.mark.parametrize("settings", [{}, {"detection": False}, {"switching_us": 2}])
@pytest.mark.parametrize("use", ["open", "darken"])
def test_a_crash_at_any_state_of_a_switch_never_writes_the_gain(bench, settings, use):
    leds = bench.wire("mcp23s17", chips=1, model="tlc5917", **settings)
    probe(bench.config)
    switches = waveform.ENTER_DETECTION + waveform.RESUME_NORMAL
    for end in range(1, len(switches)):
        leds.drive(switches[:end], 800)
        if use == "darken":
            darken(bench.config)
        bench.open({3: 1})
        assert bench.light() == pytest.approx([float(output == 3) for output in range(8)])
        bench.engine.close(hold=False)
    bench.engine = None


def test_a_pico_that_restarts_in_mid_test_has_the_gain_put_right(bench):
    leds = bench.wire("pico", chips=1, model="tlc5917")
    bench.open({3: 1})
    port = bench.engine.wires.port
    play = port.play

    def losing_power(states):
        if _ENTER_SPECIAL not in states:
            return play(states)
        port.play = play
        leds.port.unplug()
        leds.drive(_ENTER_SPECIAL, 800)
        leds.port.plug()
        raise PortError("pico_silent", device=port.name)

    port.play = losing_power
    bench.engine.check(range(8))
    assert leds.chips.violations.pop("gain_changed")
    assert bench.light()[3] == pytest.approx(1)


def test_the_first_resume_lights_what_powered_up_for_one_clock_only(bench):
    leds = bench.wire("mcp23s17", model="tlc5917")
    start = bench.board.clock.now()
    bench.open()
    lit_s = max(leds.light()) * (bench.board.clock.now() - start)
    assert lit_s == pytest.approx(3 * 800e-9, rel=0.01)


def full_light(leds):
    """Return an output's light without opening an engine, which would restore the gain."""
    leds.drive(waveform.frame(b"\1" * leds.chips.outputs) + waveform.LIT, 800)
    light = leds.chips.light()[9]
    leds.drive(waveform.frame(bytes(leds.chips.outputs)), 800)
    return light


TIS = pytest.mark.parametrize(("model", "chips"), [("tlc5917", 2), ("tlc5926", 1)])


@TIS
@pytest.mark.parametrize("port", ["pico", "gpio", "mcp23s17"])
@pytest.mark.parametrize("pins", [{}, {"sdo": None}])
def test_setting_tis_chips_up_restores_the_gain_that_sts_test_wrote(
    bench, port, model, chips, pins
):
    leds = bench.wire(port, model=model, chips=chips)
    right = replace(bench.config, wiring=replace(bench.config.wiring, **pins))
    bench.config = replace(bench.config, model="stp16dpps05", chips=1)
    bench.open()
    bench.engine.close(hold=False)
    bench.engine = None
    assert full_light(leds) == pytest.approx(1 / 12 / (127 / 128))
    assert leds.chips.violations.pop("gain_changed")
    assert _survey(right).problem is None
    assert full_light(leds) == pytest.approx(1)


@TIS
@pytest.mark.parametrize(("faulty", "problem"), [((), "wrong_model"), (range(16), None)])
def test_trying_tis_chips_as_sts_leaves_their_light_as_it_was(bench, model, chips, faulty, problem):
    leds = bench.wire("pico", model=model, chips=chips)
    leds.chips.faulty = set(faulty)
    assert _survey(replace(bench.config, model="stp16dpps05")).problem == problem
    assert leds.chips.violations.pop("gain_changed")
    leds.chips.faulty = set()
    bench.open({9: 1})
    assert bench.light()[9] == pytest.approx(1)


@pytest.mark.parametrize("timing", "AB")
@pytest.mark.parametrize("real", ["stp16dpps05", "stp16cpc26", "74hc595"])
def test_other_chips_are_not_taken_for_tis(bench, real, timing):
    leds = bench.wire("mcp23s17", timing=timing, model=real, chips=2)
    assert _survey(replace(bench.config, model="tlc5917")).problem == "wrong_model"
    assert leds.lit() == []
    leds.chips.violations.clear()  # these chips do not expect a resume first


@pytest.mark.parametrize("timing", "AB")
@pytest.mark.parametrize("off_reads", [0, 1])
def test_sts_chips_with_no_leds_are_not_taken_for_tis(bench, timing, off_reads):
    leds = bench.wire("mcp23s17", timing=timing)
    leds.chips.faulty, leds.chips.off_reads = set(range(48)), off_reads
    found = _survey(bench.config)
    assert (found.problem, found.healthy) == (None, [])


def test_a_chain_too_long_for_its_part_is_refused(bench):
    bench.wire("mcp23s17", model="stp16cpc26", chips=40)
    with pytest.raises(DriverError, match="answer is 80, not 40"):
        probe(replace(bench.config, model="74hc595"))
