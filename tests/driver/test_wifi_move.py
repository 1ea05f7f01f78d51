"""A Pico W is given another network over Wi-Fi, and no mistake loses it."""

import pytest

from custom_components.stp16.driver._pico.wifi.finder import identify
from custom_components.stp16.driver._pico.wifi.move import move
from tests.fakes.air import PASSWORD, SSID, Network
from tests.fakes.pico_w import KEY, NAME

from .wifi import error_of, on_the_air

LIGHTS = {1: 1, 2: 0.5}
OLD, NEW, SECRET = "192.0.2.50", "198.51.100.7", "battery staple"

bench = pytest.fixture(on_the_air, name="bench")


@pytest.fixture(autouse=True)
def _lights_never_show_it(bench):
    leds = bench.start(LIGHTS)
    bench.run(3)
    bench.air.others[b"Attic"] = Network(SECRET.encode(), NEW)
    leds.clear()
    boots = bench.pico.boots
    yield
    assert not bench.pico.crashes
    assert bench.pico.boots > boots or leds.longest_dark_s < 0.01


def send(ssid, password, *more_hosts):
    return move(NAME, KEY, ssid, password, hosts=lambda: [OLD, *more_hosts])


def address(wait_s=5):
    return identify("", KEY, name=NAME, wait_s=wait_s).host


def test_it_moves_after_a_wrong_password_and_stays_through_a_power_cut(bench):
    boots = bench.pico.boots
    assert error_of(send, "Attic", "a typing error") == "wrong_password"
    assert address() == OLD
    assert send("Attic", SECRET) == NEW
    bench.run(15)
    assert (bench.figures["host"], bench.pico.boots) == (NEW, boots)
    bench.pico.brown_out()
    assert address() == NEW
    del bench.air.others[b"Attic"]
    assert address(20) == OLD


@pytest.mark.parametrize("after_s", [1.8, 2, 2.2, 2.4, 2.6, 2.8])
def test_a_network_that_is_sent_just_as_the_board_has_joined_is_tried(bench, after_s):
    bench.pico.brown_out()
    bench.clock.sleep(after_s)
    assert send("Attic", SECRET) == NEW


def test_a_password_that_is_changed_later_is_ready(bench):
    assert error_of(send, SSID, SECRET) == "wrong_password"
    bench.pico.brown_out()
    assert address() == OLD
    bench.air.password = SECRET.encode()
    assert address(15) == OLD
    bench.air.password = PASSWORD.encode()
    assert address(15) == OLD


def test_a_network_that_comes_later_is_joined_when_the_old_one_goes(bench):
    attic = bench.air.others.pop(b"Attic")
    assert error_of(send, "Attic", SECRET) == "no_network"
    bench.air.up, bench.air.others[b"Attic"] = False, attic
    assert address(15) == NEW


def test_it_follows_a_host_that_has_moved_to_the_spare_network(bench):
    attic = bench.air.others.pop(b"Attic")
    error_of(send, "Attic", SECRET)
    bench.air.isolates, bench.air.others[b"Attic"] = True, attic
    assert address(500) == NEW


def test_it_comes_back_from_where_it_is_not_found_and_an_address_helps(bench):
    bench.air.resolves = False
    assert error_of(send, "Attic", SECRET) == "lost_on_network"
    assert send("Attic", SECRET, NEW) == NEW


@pytest.mark.parametrize(("ssid", "password"), [("🏠" * 8, "p" * 128), (" \0", ""), ("x", SECRET)])
def test_any_name_and_password_work(bench, ssid, password):
    bench.air.others[ssid.encode()] = Network(password.encode(), NEW)
    bench.air.wpa3_only = True
    assert send(ssid, password) == NEW


def test_neither_name_nor_password_can_be_read_on_the_air(bench):
    heard = []
    bench.air.tamper = lambda data: heard.append(data) or data
    for _ in range(2):
        error_of(send, "Cellar", SECRET)
    first, second = (data[5:-16] for data in heard if len(data) > 150)
    assert sum(a == b for a, b in zip(first, second, strict=True)) < 12
    for word in (b"Cellar", SECRET.encode()):
        assert not any(word in data or word.hex().encode() in data for data in heard)


def test_a_board_that_cannot_store_the_network_stays_where_it_is(bench):
    bench.flash.capacity = 0
    assert error_of(send, "Attic", SECRET) == "board_failed"
    bench.run(10)
    assert (bench.figures["host"], bench.figures["joins"]) == (OLD, 1)


def test_a_board_that_does_not_come_back_is_named(bench):
    def hosts():
        if "spare" in bench.flash.files["stp16_wifi/network"].decode():
            bench.air.up = False
        return [OLD]

    assert error_of(move, NAME, KEY, "Cellar", SECRET, hosts=hosts) == "wifi_unreachable"
