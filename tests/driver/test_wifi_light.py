"""Fades on a Pico W, which gets them ahead. All times are virtual."""

from itertools import pairwise

import pytest

from custom_components.stp16.driver.dimming import Dimming

from .wifi import film_a_fade, on_the_air

bench = pytest.fixture(on_the_air, name="bench")


def glimpse(bench):
    """Return the light of the next picture. To emulate them all would take long."""
    shown, bench.pico.plays = len(bench.pico.pictures), True
    bench.clock.sleep(0.012)
    assert len(bench.pico.pictures) > shown
    bench.pico.plays = False
    return bench.shares()


@pytest.mark.quick
def test_a_fade_goes_on_for_a_second_without_the_network(bench):
    bench.start({}).port.plays = False
    bench.set({1: 1}, fade_s=4)
    bench.run(2)
    bench.air.isolates, before = True, glimpse(bench)[1]
    bench.clock.sleep(0.7)
    assert before + 0.15 < glimpse(bench)[1] < 0.6


@pytest.mark.parametrize("dimming", [Dimming.PER_OUTPUT, Dimming.SHARED])
def test_a_command_replaces_what_is_queued(bench, dimming):
    leds = bench.start({}, dimming=dimming)
    bench.pico.plays = False
    bench.set({1: 1}, fade_s=3)
    bench.run(1.2)
    bench.pico.plays = True
    bench.set({1: 0, 2: 0.5})
    bench.clock.sleep(0.02)
    leds.clear()
    bench.run(1.5)
    assert (leds.ever_lit(), bench.shares()) == ([2], {2: 0.5})


def test_a_command_over_a_slow_link_takes_no_other_fade_backwards(bench):
    bench.start({}).port.plays = False
    bench.air.delay_s = 0.1
    bench.run(20)
    bench.set({1: 1}, fade_s=2)
    bench.run(1)
    bench.pico.pictures.clear()
    bench.set({2: 0})
    bench.run(0.3)
    plan = bench.config.plan
    codes = range(plan.steps // 8, plan.steps * 3 // 4)
    code_of = {plan.encode([0, code, *[0] * 14]): code for code in codes}
    seen = [code_of[picture] / plan.steps for _, picture in bench.pico.pictures]
    assert len(seen) >= 20
    assert all(later > earlier - 0.005 for earlier, later in pairwise(seen))


def test_the_current_limit_holds_in_pictures_that_are_sent_ahead(bench):
    leds = bench.start({}, limit=2)
    bench.pico.plays = False
    bench.set({8: 1})
    bench.set(dict.fromkeys(range(8), 1), fade_s=1)
    bench.run(0.8)
    glimpse(bench)
    assert 1.9 < sum(leds.light()) <= 2.001


@pytest.mark.parametrize("rate", [0.2, 0.98, 1.02, 5])
def test_the_last_picture_arrives_on_time_however_the_clocks_drift(bench, rate):
    bench.start({})
    bench.pico.brown_out()
    bench.pico.clock_rate = rate
    bench.until(lambda: bench.figures["connections"] == 2, 60)
    bench.pico.plays = False
    bench.set({1: 0.5}, fade_s=0.6)
    bench.run(0.58)
    bench.pico.plays = True
    bench.run(0.07)
    assert bench.shares() == {1: 0.5}
    bench.leds.clear()
    bench.run(3)
    assert bench.leds.light()[1] / bench.config.plan.peak == pytest.approx(0.5, abs=0.002)


@pytest.mark.parametrize("rate", [0.9999, 1.0001])
def test_pictures_keep_their_time_after_hours_of_drift(bench, rate):
    bench.start({}, pins={"sdo": None})
    bench.pico.clock_rate = rate
    for _ in range(200):
        bench.clock.sleep(9)
        bench.engine.step()
    assert max(abs(shown - meant) for shown, meant in film_a_fade(bench, 2)) < 0.02


def test_a_poor_link_gets_fewer_pictures_and_none_out_of_order(bench):
    bench.start({}, chips=8, pins={"sdo": None})
    quiet = film_a_fade(bench, 4)
    bench.air.jitter_s, bench.air.loss = 0.15, 0.03
    bench.run(10)
    poor = film_a_fade(bench, 4)
    assert 0 < len(poor) < 0.7 * len(quiet)
    assert [meant for _, meant in poor] == sorted(meant for _, meant in poor)


def test_a_long_fade_costs_the_board_one_message_for_several_pictures(bench):
    bench.start({}).port.plays = False
    bench.set({1: 1}, fade_s=10)
    bench.run(2)
    messages = []
    bench.air.tamper = lambda data: messages.append(data) or data
    bench.pico.pictures.clear()
    bench.run(1)
    assert len(bench.pico.pictures) >= 90
    assert 0 < len(messages) <= 30


def test_the_longest_chain_stays_within_the_boards_queue(bench):
    bench.start({}, chips=64, pins={"sdo": None})
    film = film_a_fade(bench, 3)
    assert max(later - earlier for (earlier, _), (later, _) in pairwise(film)) < 0.07
    assert film[-1][0] == pytest.approx(3, abs=0.07)


def test_the_link_is_watched_through_an_effect(bench):
    leds = bench.start({}, dimming=Dimming.NONE)
    bench.set({1: 1}, effect="blink")
    for wired in (False, True):
        leds.sdo_wired = wired
        bench.run(3)
        assert bench.engine.status.link is wired
    leds.chips.faulty = {7}
    assert bench.engine.check(range(16)).faulty == [7]
    bench.run(10)
    assert bench.figures["pictures"] > 15
    assert (bench.figures["connections"], bench.figures["skipped_pictures"]) == (1, 0)


def test_a_host_too_slow_for_every_picture_still_takes_commands(bench, monkeypatch):
    bench.start({}).port.plays = False
    plan_type = type(bench.config.plan)
    encode = plan_type.encode

    def slowly(plan, codes):
        bench.clock.sleep(0.02)
        return encode(plan, codes)

    monkeypatch.setattr(plan_type, "encode", slowly)
    bench.set({1: 1}, fade_s=5)
    for _ in range(10):
        start = bench.clock.now()
        bench.engine.step()
        assert bench.clock.now() - start < 0.2


def test_one_very_late_answer_does_not_stop_the_next_fade(bench):
    bench.start({}).port.plays = False
    bench.air.delay_s = 2.7
    bench.set({1: 0.01})
    bench.air.delay_s = 0.001
    film = film_a_fade(bench, 1.5)
    assert max(later - earlier for (earlier, _), (later, _) in pairwise(film)) < 0.1
    assert film[-1][0] == pytest.approx(1.5, abs=0.05)
