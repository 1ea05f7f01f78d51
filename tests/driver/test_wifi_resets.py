"""A Pico W resets itself only when nothing else helps, and no silent link or power cut fools it."""

from dataclasses import replace
import math

import pytest

from custom_components.stp16.driver._inputs.engine import InputEngine
from custom_components.stp16.driver.dimming import Dimming
from tests.moves import moves

from .stairs import STRIP, facts, sample, stairs_on
from .wifi import on_the_air

LIGHTS = {1: 1, 2: 1}
PINS = (7, 8, 9, 10)

bench = pytest.fixture(on_the_air, name="bench")


def fail_starts(bench, count):
    """Make the radio deaf, so that the board restarts it, and have so many starts fail."""
    bench.run(3)
    bench.pico.radio.deaf, bench.pico.radio.bad_starts = True, count
    return bench.pico.boots


def with_stairs(bench, lights, **settings):
    bench.start({}, **{"dimming": Dimming.NONE} | settings)
    bench.vanish()
    setup = stairs_on(PINS[0], outputs=[4, 5])
    bench.engine = InputEngine(replace(bench.config, power_on=()), bench.clock)
    bench.engine.set_up(setup._replace(inputs=[(pin, "motion", False) for pin in PINS]))
    bench.engine.open(moves(lights))
    bench.engine.tell(STRIP, facts(), [], wait=False)
    sample(bench, 0.5, bench.engine)


def test_a_radio_whose_driver_is_used_up_is_repaired_by_one_reset(bench):
    bench.start(LIGHTS, dimming=Dimming.NONE)
    boots = fail_starts(bench, 4)
    bench.run(200)
    assert (bench.pico.boots, bench.leds.lit(), bool(bench.engine.problem)) == (boots, [1, 2], True)
    bench.until(lambda: not bench.engine.problem, 40)
    assert (bench.pico.boots, bench.leds.lit()) == (boots + 1, [1, 2])
    assert "radio did not start" in bench.engine.statistics()["pico"]["last_crash"]["exception"]
    assert "stp16_wifi/self_resets" not in bench.flash.files


def test_a_few_failed_starts_cost_no_reset(bench):
    bench.start(LIGHTS, dimming=Dimming.NONE)
    boots = fail_starts(bench, 3)
    bench.vanish()
    bench.clock.sleep(600)
    assert bench.pico.boots == boots


@pytest.mark.parametrize("is_flash_full", [False, True])
def test_a_dead_radio_costs_two_blinks_at_most(bench, is_flash_full):
    bench.start(LIGHTS, dimming=Dimming.NONE)
    boots = fail_starts(bench, math.inf)
    bench.vanish()
    if is_flash_full:
        bench.flash.capacity = 0
    bench.clock.sleep(1200)
    bench.pico.brown_out()
    starts = bench.pico.radio.starts
    bench.clock.sleep(1800)
    assert (bench.pico.boots - boots, bench.leds.lit()) == (1 if is_flash_full else 3, [1, 2])
    assert bench.pico.radio.starts - starts < 150


def test_the_reset_does_not_light_what_has_timed_out(bench):
    bench.start(LIGHTS, dimming=Dimming.NONE, hold=False)
    boots = fail_starts(bench, math.inf)
    bench.vanish()
    bench.clock.sleep(40)
    bench.leds.clear()
    bench.clock.sleep(1200)
    assert (bench.pico.boots, bench.leds.ever_lit()) == (boots + 2, [])


def test_the_reset_waits_while_somebody_is_on_the_stairs(bench):
    with_stairs(bench, {})
    boots = fail_starts(bench, 4)
    bench.vanish()
    bench.clock.sleep(190)
    bench.pico.set_input(PINS[0], 1)
    bench.clock.sleep(50)
    assert (bench.pico.boots, bench.leds.lit()) == (boots, [4, 5])
    bench.pico.set_input(PINS[0], 0)
    bench.clock.sleep(15)
    assert (bench.pico.boots, bench.leds.lit()) == (boots + 1, [])


@pytest.mark.parametrize("still_hears", [False, True])
def test_a_walk_over_four_inputs_on_a_silent_link_fills_no_buffer(bench, still_hears):
    with_stairs(bench, LIGHTS)
    boots, (connection,) = bench.pico.boots, bench.air.held()
    if still_hears:
        connection.incoming._passes = lambda: False  # noqa: SLF001
    else:
        bench.air.isolates = True
    for edge in range(48):
        bench.pico.set_input(PINS[edge % 4], 1 - edge // 4 % 2, after_s=0.06 * edge)
    most, started = 0, bench.clock.now()
    for _ in range(30):
        bench.run(0.1)
        most = max(most, connection.incoming.unacknowledged())
    assert 0 < most < 3000
    assert bench.pico.pictures[-1][0] > started + 0.1  # the board has painted the stairs
    bench.air.isolates = False
    bench.run(15)
    assert (bench.pico.boots, bench.engine.problem) == (boots, None)


def test_on_a_working_link_every_event_is_reported_at_once(bench):
    with_stairs(bench, {})
    for edge in range(16):
        bench.engine.reports.clear()
        bench.pico.set_input(PINS[edge % 4], 1 - edge // 4 % 2)
        sample(bench, 0.08, bench.engine)
        assert [event[0] for report in bench.engine.reports for event in report["events"]] == [
            PINS[edge % 4]
        ]


@pytest.mark.parametrize("dimming", list(Dimming))
def test_power_cuts_with_every_light_off_are_not_blamed_on_the_supply(bench, dimming):
    with_stairs(bench, {}, dimming=dimming)
    bench.run(25)
    bench.vanish()
    for _ in range(4):
        bench.pico.brown_out()
        bench.clock.sleep(2)
    bench.pico.set_input(PINS[0], 1)
    sample(bench, 0.4)
    assert bench.leds.lit() == [4, 5]
    bench.open()
    assert not bench.engine.status.started_dark
