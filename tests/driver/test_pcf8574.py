"""The PCF8574, which has neither registers nor strong outputs."""

import pytest

from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.ports._borrowing import foreign_setup

from .helpers import on_the_bench

bench = pytest.fixture(on_the_bench, name="bench")


@pytest.mark.parametrize("chips", [1, 2, 5])
def test_no_state_is_lost_to_a_pi_5s_fifo(bench, chips):
    leds = bench.wire("pcf8574", chips=chips)
    bench.open({5: 1})
    assert (leds.lit(), bench.engine.check(range(16)).problem) == ([5], None)


@pytest.mark.parametrize("chips", [1, 3, 8])
def test_a_reset_under_a_stream_is_mended_at_once_however_low_le_is_pulled(bench, chips):
    leds = bench.wire("pcf8574", chips=chips, dimming=Dimming.SHARED)
    bench.open({5: 0.5})
    leds.port.brown_out()
    leds.clear()
    bench.board.run(0.5, bench.engine)
    assert (leds.ever_lit(), bench.engine.statistics()["port_resets"]) == ([5], 1)


def test_a_fresh_one_whose_le_is_pulled_low_is_not_foreign(bench):
    bench.wire("pcf8574", chips=8)
    assert not foreign_setup(bench.config, bench.board.clock)


def test_a_reset_between_any_two_pieces_of_the_watch_is_noticed_and_none_is_imagined(bench):
    leds = bench.wire("pcf8574", "pca9685", dimming=Dimming.SHARED)
    lights = dict.fromkeys(range(0, 48, 2), 0.25)
    bench.open(lights)
    bench.board.run(30, bench.engine)
    for pieces in range(30):
        assert bench.engine.statistics()["port_resets"] == pieces
        wait = bench.engine.step()
        for _ in range(pieces):
            bench.board.clock.sleep(wait)
            wait = bench.engine.step()
        leds.port.brown_out()
        bench.board.clock.sleep(wait)
        bench.engine.step()
        assert leds.lit() == list(lights)
