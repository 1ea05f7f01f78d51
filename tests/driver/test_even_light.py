from dataclasses import replace

import pytest

from custom_components.stp16.driver.dimming import Dimming, plans, propose_even_light
from tests.fakes.board import wiring

from .helpers import SimulatedChain, on_the_bench

bench = pytest.fixture(on_the_bench, name="bench")


@pytest.mark.parametrize("even_light", [True, False])
def test_a_full_output_stays_as_it_is_while_a_neighbour_fades(even_light):
    chain = SimulatedChain(chips=8, even_light=even_light)
    chain.set({0: 1})
    seen = chain.film(0.02)
    for light in (1, 0):
        chain.set({1: light}, fade_s=0.1)
        seen += chain.film(0.12)
    assert (seen == pytest.approx([chain.config.plan.peak] * len(seen), rel=0.02)) == even_light
    assert not chain.chips.violations


@pytest.mark.parametrize(("port", "chips"), [("mcp23s17", 4), ("mcp23s17", 12), ("gpio", 2)])
def test_light_is_even_on_real_ports(bench, port, chips):
    bench.wire(port, chips=chips, dimming=Dimming.PER_OUTPUT, even_light=True)
    bench.open({0: 1})
    for neighbour in (0, 0.3, 1, 0):
        bench.set({1: neighbour})
        assert bench.light()[0] == pytest.approx(bench.config.plan.peak, rel=0.02)


def test_a_dark_chain_is_not_refreshed():
    chain = SimulatedChain(chips=8, even_light=True)
    chain.set({0: 1})
    chain.set({0: 0})
    assert chain.engine.step() > 1
    assert not any(chain.light())


def test_the_limit_sets_in_with_no_drop_and_the_estimate_follows():
    chain = SimulatedChain(chips=8, even_light=True, limit=4)
    plan, seen = chain.config.plan, []
    for output in range(12):
        chain.set({output: 1})
        seen.append(chain.light()[0])
        codes, _ = plan.codes([1] * (output + 1), 4)
        assert sum(chain.light()) == pytest.approx(sum(codes) * plan.duty_per_step(codes), rel=1e-3)
    assert seen == pytest.approx([min(plan.peak, 4 / lit) for lit in range(1, 13)], rel=0.02)


def test_full_outputs_whose_light_is_within_the_limit_are_not_said_to_be_limited():
    chain = SimulatedChain(chips=8, even_light=True, limit=10)
    chain.set(dict.fromkeys(range(11), 1))
    assert sum(chain.light()) == pytest.approx(11 * chain.config.plan.peak, rel=0.001)
    assert not chain.engine.status.limiting


@pytest.mark.parametrize("lit", [4, 5])
def test_a_stop_holds_full_outputs_only_within_the_limit(lit):
    chain = SimulatedChain(chips=8, even_light=True, limit=4)
    chain.set(dict.fromkeys(range(lit), 1))
    chain.engine.close(hold=True)
    assert sum(chain.light()) == (4 if lit == 4 else 0)


def test_a_running_engine_takes_new_settings_with_no_blink(bench):
    leds = bench.wire("mcp23s17", chips=4, dimming=Dimming.PER_OUTPUT)
    bench.open({0: 1, 1: 1})
    for changes, light in (
        ({"even_light": True}, bench.config.plan.peak),
        ({"limit": 1}, 0.5),
        ({"chips": 1}, 1),
    ):
        leds.clear()
        bench.engine.configure(replace(bench.config, **changes))
        bench.engine.step()
        assert leds.longest_dark_s < 0.0005
        assert bench.light() == pytest.approx([light] * 2 + [0] * 62, abs=0.01)


def test_a_new_floor_is_kept_to_by_fades():
    chain = SimulatedChain()
    chain.engine.configure(replace(chain.config, floor=0.2))
    chain.set({0: 1}, fade_s=10)
    assert chain.light()[0] == pytest.approx(0.2 * chain.config.plan.peak, abs=0.005)


@pytest.mark.parametrize(
    ("port", "chips", "mode", "has_effect", "proposed"),
    [
        ("simulator", 1, Dimming.PER_OUTPUT, True, False),
        ("simulator", 2, Dimming.PER_OUTPUT, True, True),
        ("mcp23s17", 8, Dimming.PER_OUTPUT, True, True),
        ("mcp23s17", 8, Dimming.SHARED, False, False),
        ("mcp23017", 1, Dimming.PER_OUTPUT, True, False),
        ("pico", 8, Dimming.PER_OUTPUT, False, False),
        ("gpio", 2, Dimming.PER_OUTPUT, True, False),
        ("spi", 4, Dimming.PER_OUTPUT, False, False),
    ],
)
def test_it_is_proposed_where_a_bus_clock_does_the_work(port, chips, mode, has_effect, proposed):
    plan = plans(wiring(port), chips)[mode]
    assert (plan.can_be_uneven, propose_even_light(wiring(port), plan)) == (has_effect, proposed)
