"""A Pico W looks after itself: through lost networks, power cuts and other hosts."""

from dataclasses import replace
from itertools import count

import pytest

from custom_components.stp16.driver._pico.wifi.finder import identify
from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.engine import Engine
from custom_components.stp16.driver.probe import darken
from tests.fakes.board import wiring
from tests.fakes.pico_w import KEY, NAME
from tests.moves import moves

from .wifi import error_of, on_the_air

LIGHTS = {1: 1, 2: 0.5}
PICTURE = "stp16_wifi/picture"

bench = pytest.fixture(on_the_air, name="bench")


def saves(bench):
    return bench.flash.changes.count(PICTURE)


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize("away_s", [1, 400])
def test_through_a_lost_network_the_lights_hold_and_the_chain_returns(bench, away_s, moving):
    leds = bench.start(LIGHTS)
    if moving:
        bench.set({3: 1}, effect="blink")
    boots = bench.pico.boots
    leds.clear()
    bench.air.up = False
    bench.until(lambda: bench.engine.problem, 15)
    assert (bench.engine.problem.key, bench.figures["rssi"]) == ("wifi_unreachable", None)
    bench.run(away_s)
    bench.air.up = True
    bench.until(lambda: not bench.engine.problem, 20)
    assert leds.longest_dark_s < 0.01
    assert leds.light()[1:3] == pytest.approx([bench.config.plan.peak * x for x in (1, 0.5)], 0.01)
    assert (bench.pico.boots, bench.figures["rssi"]) == (boots, -55)


def test_with_the_state_at_stop_off_they_go_dark_after_30_s_and_come_back(bench):
    bench.start(LIGHTS, hold=False)
    bench.run(40)
    bench.air.up = False
    bench.run(24)
    assert bench.shares() == LIGHTS
    bench.run(8)
    assert not bench.shares()
    bench.air.up = True
    bench.until(lambda: not bench.engine.problem, 20)
    assert bench.shares() == LIGHTS


def test_a_deaf_radio_is_restarted_and_the_light_is_not(bench):
    leds = bench.start(LIGHTS)
    boots, bench.pico.radio.deaf = bench.pico.boots, True
    leds.clear()
    bench.until(lambda: bench.engine.problem, 15)
    bench.until(lambda: not bench.engine.problem, 30)
    assert leds.longest_dark_s < 0.01
    assert (bench.pico.boots, bench.figures["radio_restarts"]) == (boots, 1)
    assert not bench.pico.radio.saves_power


@pytest.mark.parametrize("after_s", [0, 0.5, 3, 4.5, 8, 21])
def test_a_radio_that_hangs_without_its_router_is_restarted_unseen(bench, after_s):
    leds = bench.start(LIGHTS)
    boots, bench.air.up = bench.pico.boots, False
    leds.clear()
    bench.clock.sleep(after_s)
    bench.pico.radio.hung = True
    bench.clock.sleep(20)
    bench.air.up = True
    bench.run(1)
    bench.until(lambda: not bench.engine.problem, 20)
    assert (bench.pico.boots, leds.longest_dark_s < 0.01) == (boots, True)


def test_a_radio_that_hangs_on_its_network_is_restarted_unseen(bench):
    leds = bench.start(LIGHTS)
    boots, bench.pico.radio.hung = bench.pico.boots, True
    leds.clear()
    bench.until(lambda: bench.engine.problem, 15)
    bench.until(lambda: not bench.engine.problem, 45)
    assert (bench.pico.boots, leds.longest_dark_s < 0.01) == (boots, True)


def test_a_call_of_the_radio_that_never_ends_is_still_reset(bench, monkeypatch):
    bench.start(LIGHTS)
    bench.run(3)
    radio, boots = bench.pico.radio, bench.pico.boots
    with monkeypatch.context() as hanging:
        hanging.setattr(radio, "deinit", lambda: radio._sleep(3600))  # noqa: SLF001
        radio.deaf = True
        bench.until(lambda: bench.pico.boots > boots, 70)
    bench.run(20)
    assert (bench.engine.problem, bench.shares()) == (None, LIGHTS)


def test_a_restart_of_the_radio_does_not_give_the_address_back(bench):
    bench.start(LIGHTS)
    bench.stop(hold=True)
    bench.air.resolves = False
    bench.clock.sleep(40)
    bench.open(LIGHTS)
    assert (bench.figures["host"], bench.figures["radio_restarts"]) == ("192.0.2.50", 1)


def test_a_radio_that_fails_to_start_is_tried_again(bench, monkeypatch):
    bench.start(LIGHTS)
    radio, calls = bench.pico.radio, count()
    active = radio.active

    def flaky(on):
        if next(calls) < 3:
            raise OSError(1, "EPERM")
        active(on)

    monkeypatch.setattr(radio, "active", flaky)
    radio.deaf = True
    bench.until(lambda: bench.engine.problem, 15)
    bench.until(lambda: not bench.engine.problem, 45)
    assert not bench.pico.crashes


def test_a_router_that_changes_to_wpa3_is_joined_again(bench):
    bench.start(LIGHTS)
    bench.air.wpa3_only = True
    bench.run(60)
    assert (bench.engine.problem, bench.figures["joins"]) == (None, 2)
    bench.pico.brown_out()
    assert identify(bench.config.host, KEY, wait_s=4).name == NAME


def test_a_board_whose_host_is_away_for_an_hour_never_resets(bench):
    leds = bench.start(LIGHTS)
    boots = bench.pico.boots
    bench.stop(hold=True)
    leds.clear()
    bench.clock.sleep(3600)
    identify(bench.config.host, KEY, wait_s=15)
    bench.open(LIGHTS)
    assert (bench.pico.boots, leds.longest_dark_s < 0.01) == (boots, True)


def test_a_program_that_hangs_is_reset(bench, monkeypatch):
    bench.start(LIGHTS)
    bench.run(3)
    radio, boots = bench.pico.radio, bench.pico.boots
    with monkeypatch.context() as hanging:
        hanging.setattr(radio, "config", lambda _name: radio._sleep(3600))  # noqa: SLF001
        bench.until(lambda: bench.pico.boots > boots, 30)
    bench.run(20)
    assert (bench.engine.problem, bench.shares()) == (None, LIGHTS)


@pytest.mark.parametrize(
    ("power_on", "expected"), [(None, LIGHTS), ((), {}), ((0.25, *[0] * 14, 1), {0: 0.25, 15: 1})]
)
def test_after_a_power_cut_it_lights_as_told_until_the_host_is_back(bench, power_on, expected):
    leds = bench.start(LIGHTS, power_on=(1,) * 16)
    leds.clear()
    bench.configure(power_on=power_on)
    bench.run(3)
    assert (leds.ever_lit(), leds.longest_dark_s < 0.01) == ([1, 2], True)
    assert bench.after_a_power_cut() == expected
    bench.set({2: 0, 5: 1})
    bench.run(15)
    assert bench.shares() == {1: 1, 5: 1}


@pytest.mark.parametrize("dimming", list(Dimming))
def test_the_saved_picture_follows_a_new_mode_of_dimming(bench, dimming):
    bench.start({1: 0.5})
    bench.run(3)
    bench.stop(hold=True)
    bench.config = replace(bench.config, dimming=dimming)
    bench.open({4: 1})
    bench.run(61)
    assert bench.after_a_power_cut() == {4: 1}


def test_a_saved_picture_follows_the_state_at_stop_if_no_host_comes(bench):
    bench.start(LIGHTS, hold=False)
    bench.run(3)
    bench.vanish()
    assert bench.after_a_power_cut() == LIGHTS
    bench.clock.sleep(31)
    assert not bench.shares()


def test_it_saves_only_at_rest_and_at_most_once_a_minute(bench):
    bench.start(LIGHTS)
    bench.pico.plays = False
    bench.set({3: 1}, effect="blink")
    bench.run(8)
    assert not saves(bench)
    for level in range(1, 26):
        bench.set({3: level / 100})
        bench.run(5)
    assert saves(bench) == 3
    bench.run(130)
    bench.stop(hold=True)
    bench.open(LIGHTS | {3: 0.25})
    bench.run(70)
    bench.pico.plays = True
    assert (saves(bench), bench.after_a_power_cut()) == (3, LIGHTS | {3: 0.25})


def test_a_power_cut_at_any_step_of_saving_leaves_the_old_picture(bench):
    bench.start(LIGHTS)
    bench.run(3)
    for step in count():
        bench.set({2: 0})
        bench.flash.cut_at = len(bench.flash.changes) + step
        bench.run(65)
        if bench.pico.is_on:
            break
        assert bench.after_a_power_cut() == LIGHTS
        bench.set(LIGHTS)
        bench.run(20)
    bench.flash.cut_at += 99
    assert (step, bench.after_a_power_cut()) == (3, {1: 1})


def test_a_full_board_still_gives_light_and_saves_once_it_can(bench):
    bench.start(LIGHTS)
    capacity, bench.flash.capacity = bench.flash.capacity, 0
    assert not bench.after_a_power_cut()
    bench.run(30)
    assert (bench.shares(), bench.figures["failed_saves"]) == (LIGHTS, 1)
    bench.flash.capacity = capacity
    bench.run(60)
    assert bench.after_a_power_cut() == LIGHTS


@pytest.mark.parametrize("kept", [0, 14, 20, 200, -1])
def test_a_damaged_picture_shows_nothing_and_keeps_nobody_out(bench, kept):
    bench.start(LIGHTS)
    bench.run(3)
    bench.flash.files[PICTURE] = bench.flash.files[PICTURE][:kept]
    assert not bench.after_a_power_cut()
    bench.run(15)
    assert (bench.shares(), bench.pico.crashes) == (LIGHTS, [])


@pytest.mark.parametrize("how", ["stopped dark", "darkened later"])
def test_a_disabled_chain_stays_dark_through_a_power_cut(bench, how):
    bench.start(LIGHTS, power_on=(1,) * 16)
    bench.run(3)
    bench.set({7: 1}, effect="blink")
    bench.stop(hold=how != "stopped dark")
    if how == "darkened later":
        darken(bench.config)
    bench.clock.sleep(70)
    assert (bench.shares(), bench.after_a_power_cut()) == ({}, {})


def test_a_stop_with_all_lights_off_keeps_what_is_to_show_after_a_power_cut(bench):
    bench.start({}, power_on=(1, *[0] * 15))
    bench.stop(hold=True)
    bench.clock.sleep(3)
    assert bench.after_a_power_cut() == {0: 1}


@pytest.mark.parametrize("by_name", [True, False])
def test_a_new_address_is_followed_without_a_blink(bench, by_name):
    leds = bench.start(LIGHTS)
    bench.air.resolves, bench.pico.radio.address = by_name, "192.0.2.77"
    leds.clear()
    bench.run(20)
    assert bool(bench.engine.problem) != by_name
    if not by_name:
        bench.configure(host="192.0.2.77")
        bench.run(5)
    assert (bench.engine.problem, bench.figures["host"]) == (None, "192.0.2.77")
    assert leds.longest_dark_s < 0.01


def test_another_board_at_the_old_address_is_not_adopted(bench):
    bench.start(LIGHTS)
    other = bench.board.attach(
        replace(bench.config, wiring=wiring("pico_wifi", device="stp16-other"), key="f" * 32)
    )
    other.port.radio.address, bench.pico.radio.address = "192.0.2.50", "192.0.2.51"
    bench.air.resolves = False
    bench.run(20)
    assert bench.engine.problem.key == "wrong_key"
    bench.air.resolves = True
    bench.run(5)
    assert (bench.figures["host"], other.ever_lit()) == ("192.0.2.51", [])


def test_the_search_by_name_goes_on_while_another_board_has_the_old_address(bench):
    bench.start(LIGHTS)
    bench.stop(hold=True)
    other = bench.board.attach(
        replace(bench.config, wiring=wiring("pico_wifi", device="stp16-other"), key="f" * 32)
    )
    other.port.radio.address, bench.pico.radio.address = "192.0.2.50", "192.0.2.51"
    bench.pico.brown_out()
    bench.open({4: 1})
    assert (bench.shares(), other.ever_lit()) == ({4: 1}, [])
    bench.pico.brown_out()
    for _ in range(30):
        bench.run(0.5)
        assert getattr(bench.engine.problem, "key", None) != "wrong_key"
    assert bench.shares() == {4: 1}


def test_proving_the_key_disturbs_no_host(bench):
    bench.start(LIGHTS)
    for _ in range(5):
        assert identify(f" {NAME}.local ", KEY).host == "192.0.2.50"
        bench.run(1)
    assert bench.figures["connections"] == 1


def test_a_second_host_waits_until_the_first_has_gone(bench):
    leds = bench.start(LIGHTS)
    second = Engine(bench.config, bench.clock)
    leds.clear()
    for _ in range(10):
        assert error_of(second.open, moves({9: 1})) == "board_taken"
        bench.run(2)
    assert error_of(darken, bench.config) == "board_taken"
    assert (leds.ever_lit(), bench.figures["connections"]) == ([1, 2], 1)
    bench.air.isolates = True
    bench.vanish()
    bench.air.isolates = False
    bench.clock.sleep(11)
    bench.engine = second
    second.open()
    assert bench.shares() == {9: 1}


def test_a_host_that_takes_the_board_over_does_so_only_once(bench):
    leds = bench.start(LIGHTS, owner="first")
    config = replace(bench.config, owner="second", take_over=True)
    second = Engine(config, bench.clock)
    assert second.wires.port.holder() == "first"
    second.open(moves({9: 1}))
    bench.clock.sleep(0.03)
    leds.clear()
    bench.board.run(10, bench.engine, second)
    assert (bench.engine.problem.key, second.problem, leds.ever_lit()) == ("board_taken", None, [9])
    third = Engine(replace(config, owner="third"), bench.clock)
    third.open()
    bench.board.run(10, second, third)
    assert (second.problem.key, third.problem) == ("board_taken", None)
    third.close(hold=False)
    assert third.wires.port.holder() is None


def test_other_pins_restart_the_board_once_and_its_old_picture_is_gone(bench):
    bench.start(LIGHTS)
    bench.run(3)
    bench.stop(hold=True)
    boots = bench.pico.boots
    bench.config = replace(bench.config, wiring=wiring("pico_wifi", speed_hz=5_000_000))
    bench.open({4: 1})
    assert (bench.shares(), bench.pico.boots) == ({4: 1}, boots + 1)


def test_a_player_that_cannot_start_is_named(bench):
    bench.wire("pico_wifi").port.free_dma_channels = False
    assert error_of(bench.open) == "board_failed"
    bench.engine = None
