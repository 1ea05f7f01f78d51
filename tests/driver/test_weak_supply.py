"""Light that keeps resetting a Pico is given up. An ordinary power cut is not taken for that."""

import pytest

from custom_components.stp16.driver.dimming import Dimming
from tests.fakes.supply import WeakSupply

from .wifi import on_the_air

ALL = dict.fromkeys(range(16), 1)
COUNT = "stp16_wifi/short_lives"

bench = pytest.fixture(on_the_air, name="bench")


def start(bench, port, lights, **settings):
    bench.wire(port, chips=1, host="192.0.2.50", **settings)
    bench.open(lights)
    return WeakSupply(bench.leds, most_lit=8)


def strain(bench, supply, seconds):
    for _ in range(2 * seconds):
        bench.board.run(0.5, *filter(None, [bench.engine]))
        supply.strain()


@pytest.mark.parametrize("dimming", list(Dimming))
@pytest.mark.parametrize("port", ["pico", "pico_wifi"])
def test_after_three_resets_it_is_dark_and_obeys(bench, port, dimming):
    supply = start(bench, port, {1: 1}, dimming=dimming)
    strain(bench, supply, 25)
    bench.set(ALL)
    strain(bench, supply, 40)
    assert (supply.resets, bench.leds.lit(), bench.engine.status.started_dark) == (3, [], True)
    bench.set({2: 1})
    bench.engine.wires.port.close()  # a later connection is no reason to go dark again
    strain(bench, supply, 5)
    assert (supply.resets, bench.leds.lit(), bench.engine.status.started_dark) == (3, [2], False)


def test_a_saved_picture_that_is_too_bright_does_not_keep_the_radio_off(bench):
    supply = start(bench, "pico_wifi", {}, power_on=(1,) * 16)
    strain(bench, supply, 25)
    bench.vanish()
    bench.leds.port.brown_out()
    strain(bench, supply, 30)
    assert (supply.resets, bench.leds.lit()) == (3, [])
    bench.open(ALL)
    assert (bench.leds.lit(), bench.engine.status.started_dark) == ([], True)


def test_with_a_better_supply_the_picture_returns_without_a_host(bench):
    supply = start(bench, "pico_wifi", ALL)
    bench.run(25)
    bench.vanish()
    bench.leds.port.brown_out()
    strain(bench, supply, 30)
    assert bench.leds.lit() == []
    supply.most_lit = 16
    bench.leds.port.brown_out()
    strain(bench, supply, 1)
    assert bench.leds.lit() == list(ALL)


def test_light_that_comes_late_in_each_life_counts_too(bench):
    supply = start(bench, "pico_wifi", {1: 1})
    bench.run(25)
    for _ in range(3):
        bench.set(ALL)
        bench.vanish()
        strain(bench, supply, 25)
        bench.open({1: 1})
    assert (supply.resets, bench.engine.status.started_dark) == (3, True)


@pytest.mark.parametrize("port", ["pico", "pico_wifi"])
def test_ordinary_power_cuts_restore_the_light_also_two_in_a_row(bench, port):
    start(bench, port, ALL)
    for lasts_s in (30, 12, 12, 35, 12, 12, 35):
        bench.board.run(lasts_s, bench.engine)
        assert bench.leds.lit() == list(ALL)
        bench.leds.port.brown_out()


def test_light_that_has_lasted_before_costs_no_write(bench):
    bench.start({1: 1})
    for _ in range(5):
        bench.run(22)
        bench.set({1: 0})
        bench.set({1: 1})
    assert bench.flash.changes.count(COUNT) == 2
