from itertools import groupby

from hypothesis import given, strategies as st
import pytest

from custom_components.stp16.driver.curves import Curve, Shape
from custom_components.stp16.driver.dimming import Dimming, plans, propose
from custom_components.stp16.driver.parts import PARTS
from custom_components.stp16.driver.simulator import Chips
from tests.expected import cie
from tests.fakes.board import PORTS, STREAMED_PORTS, wiring

from .helpers import SimulatedChain

SOURCES = ("pin", "pwm", "pca9685", "ground")


@given(st.integers(1, 64), st.randoms(use_true_random=True))
def test_the_light_at_the_pins_equals_the_plan(chips, random):
    chain = SimulatedChain(chips=chips)
    levels = [random.choice([0, 1, 255, random.randrange(256)]) for _ in range(16 * chips)]
    chain.set(dict(enumerate(map(cie, levels))))
    plan = chain.config.plan
    codes, _ = plan.codes(list(map(cie, levels)))
    expected = [code * plan.duty_per_step(codes) for code in codes]
    assert chain.light() == pytest.approx(expected, rel=1e-3, abs=1e-6)
    assert [bool(share) for share in chain.light()] == list(map(bool, levels))
    assert not chain.chips.violations


@given(
    st.sampled_from(STREAMED_PORTS),
    st.sampled_from(SOURCES),
    st.integers(1, 6),
    st.randoms(use_true_random=True),
)
def test_every_layout_lights_each_code_for_just_its_steps(port, oe, chips, random):
    planes = plans(wiring(port, oe), chips)[Dimming.PER_OUTPUT].planes
    codes = [planes.steps, planes.steps - 1] + [
        random.randrange(planes.steps) for _ in range(16 * chips - 2)
    ]
    model = Chips(PARTS["stp16dpps05"], chips)
    model.power_cycle()
    outcomes = [model.drive(planes.encode(codes), 1) for _ in range(2)]
    lit_states = [share * planes.states for share in model.light(outcomes[1:])]
    assert lit_states == pytest.approx([code * planes.unit for code in codes])
    assert not model.violations


@pytest.mark.parametrize("port", PORTS)
@pytest.mark.parametrize("oe", SOURCES)
def test_0_is_dark_and_1_to_255_are_lit_and_never_fall(port, oe):
    for chips in (1, 3, 16, 64):
        for plan in plans(wiring(port, oe), chips).values():
            for curve in (Curve(shape, floor=floor) for shape in Shape for floor in (0, 0.1)):
                codes, _ = plan.codes([curve.light(level) for level in range(256)])
                assert (codes[0], codes[255]) == (0, plan.steps)
                assert codes[1] > 0
                assert codes == sorted(codes)


def test_the_default_curve_is_cie_1931():
    assert [Curve().light(level) for level in range(256)] == pytest.approx(
        list(map(cie, range(256)))
    )


@pytest.mark.parametrize(
    ("port", "chips", "steps", "hertz", "peak"),
    [
        ("mcp23s17", 1, 3500, 290, 0.94),
        ("mcp23s17", 4, 2800, 290, 0.74),
        *(("spi", chips, 255, 150, 1) for chips in (1, 2, 3, 4)),
        ("gpio", 1, 255, 120, 0.8),
    ],
)
def test_the_plans_reach_their_targets(port, chips, steps, hertz, peak):
    plan = plans(wiring(port), chips)[Dimming.PER_OUTPUT]
    assert plan.steps >= steps
    assert plan.refresh_hz >= hertz
    assert plan.peak >= peak


def test_an_output_above_half_light_is_never_dark_for_long():
    planes = plans(wiring("mcp23s17"), 1)[Dimming.PER_OUTPUT].planes
    model = Chips(PARTS["stp16dpps05"], 1)
    codes = [planes.steps // 2 + 120 * output for output in range(16)]
    frames = planes.encode(codes) * 2
    lit = [next(iter(model.drive(bytes([state]), 1).exposure_ns), 0) for state in frames]
    for output in range(16):
        spans = groupby(bits >> output & 1 for bits in lit)
        assert max(len(list(span)) for on, span in spans if not on) <= 1000  # of 0.8 us


@pytest.mark.parametrize(
    ("port", "oe", "chips", "mode"),
    [
        ("simulator", "pin", 1, "per_output"),
        ("simulator", "pin", 64, "shared"),
        ("gpio", "pin", 16, "shared"),
        ("gpio", "ground", 16, "none"),
        ("spi", "pwm", 4, "per_output"),
        ("mcp23017", "pin", 1, "shared"),
        ("pcf8574", "pca9685", 1, "shared"),
        ("pca9555", "ground", 1, "none"),
    ],
)
def test_the_best_steady_mode_is_proposed(port, oe, chips, mode):
    assert propose(wiring(port, oe), chips) == mode


def test_refreshing_stops_and_chips_sleep():
    chain = SimulatedChain(chips=2)
    seen = []
    for lights in ({}, {0: 0.001}, {0: 1}, {0: 0, 31: 1}, {31: 0}):
        chain.set(lights)
        reading = chain.port.read()
        seen.append((reading["refresh_hz"] > 0, reading["power_save"]))
        assert [not awake for awake in chain.engine.status.awake] == reading["power_save"]
    assert seen == [
        (False, [True, True]),
        (True, [False, True]),
        (False, [False, True]),
        (False, [True, False]),
        (False, [True, True]),
    ]


@given(
    st.sampled_from([Dimming.PER_OUTPUT, Dimming.SHARED]),
    st.floats(0.001, 16),
    st.lists(st.sampled_from([0, 0.001, 0.3, 1]), min_size=16, max_size=16),
)
def test_the_limit_holds_through_fades_and_effects(dimming, limit, lights):
    chain = SimulatedChain(dimming=dimming, limit=limit)
    chain.set(dict(enumerate(lights)), fade_s=0.03)
    for effect in (None, "strobe"):
        for _ in range(15):
            chain.clock.sleep(min(chain.engine.step(), 0.005))
            assert sum(chain.light()) <= limit + 1e-4
        chain.set({0: 1}, effect=effect)


def test_the_limit_scales_in_proportion():
    chain = SimulatedChain(limit=1)
    chain.set({0: 1, 1: 0.5, 2: 0.25, 3: 0.25})
    assert chain.light()[:4] == pytest.approx([0.5, 0.25, 0.125, 0.125], abs=1e-3)
    assert chain.engine.status.limiting


@pytest.mark.parametrize(("chips", "limit"), [(4, 13), (8, 10)])
def test_the_limit_holds_through_a_stall_and_a_stop(chips, limit):
    chain = SimulatedChain(chips=chips, limit=limit)
    chain.set(dict.fromkeys(range(16), 1) | {16: 0.01})
    assert sum(chain.light()) > limit / 2
    assert sum(chain.chips.light([])) <= limit
    chain.engine.close(hold=True)
    assert sum(chain.chips.light([])) <= limit


def test_limiting_is_reported_through_an_effect_but_not_long_after_it_ends():
    chain = SimulatedChain(limit=2)
    chain.set({15: 0.1}, effect="candle")
    chain.set(dict.fromkeys(range(4), 1), effect="blink")
    for _ in range(4):
        chain.film(0.3)
        assert chain.engine.status.limiting
    chain.set(dict.fromkeys(range(4), 0), fade_s=0.5)
    chain.film(5)
    assert not chain.engine.status.limiting


def test_where_nothing_can_dim_flashes_give_way_to_the_lights_that_are_on():
    chain = SimulatedChain(dimming=Dimming.NONE, limit=3)
    chain.set({0: 1, 1: 1})
    chain.set({2: 1, 3: 1}, flashes=5)
    assert chain.light()[:4] == [1, 1, 0, 0]
