"""A sensor on a Pico lights its first step within 50 ms, whatever else the board is doing."""

import pytest

from custom_components.stp16.driver._inputs.engine import InputEngine
from custom_components.stp16.driver.dimming import Dimming

from .stairs import STRIP, facts, sample, stairs_on
from .wifi import on_the_air

PIN, FIRST_STEP, OTHER = 7, 4, 1
# The fakes compute in no time. The real firmware needs 9 ms to decide and to paint, and the picture
# may then wait 10.5 ms for the end of a frame. That leaves this much of the 50 ms.
LATEST_S = 0.0305
# The longest collection, and the time that an edge needs to be sampled, debounced and read.
COLLECTION_S, DEBOUNCED_S = 0.028, 0.021
PORTS = pytest.mark.parametrize("port", ["pico", "pico_wifi"])

bench = pytest.fixture(on_the_air, name="bench")


def start(bench, port, dimming=Dimming.NONE):
    bench.wire(port, chips=1, dimming=dimming, host="192.0.2.50")
    bench.air, bench.clock, bench.pico = bench.board.air, bench.board.clock, bench.leds.port
    bench.pico.is_watched = True
    bench.engine = InputEngine(bench.config, bench.clock)
    bench.engine.set_up(stairs_on(PIN, outputs=[FIRST_STEP, 5], wait_ms=100))
    bench.engine.open()
    sample(bench, 0.2, bench.engine)
    bench.engine.tell(STRIP, facts(), [], wait=True)
    bench.pico.heap.collection_s = COLLECTION_S
    return bench.pico.heap


def wait(bench, seconds):
    """Let the board run, while the host does nothing."""
    bench.clock.sleep(seconds)
    bench.leds.pass_time()


def check_first_light(bench, deadline):
    wait(bench, max(0, deadline - bench.clock.now()))
    assert FIRST_STEP in bench.leds.lit()
    shown_at, _ = bench.pico.pictures[-1]
    assert shown_at <= deadline
    bench.pico.set_input(PIN, 0)
    sample(bench, 1.1, bench.engine)
    assert FIRST_STEP not in bench.leds.lit()


@PORTS
def test_no_collection_begins_between_the_edge_and_the_first_light(bench, port):
    heap = start(bench, port)
    for delay_ms in range(0, 48, 4):
        # After a collection, the board checks for garbage at regular times.
        collections = heap.collections
        while heap.collections == collections:
            heap.garbage += 40_000
            wait(bench, 0.001)
        wait(bench, COLLECTION_S + 0.012)
        heap.garbage += 40_000
        wait(bench, delay_ms / 1000)
        edge = bench.clock.now()
        bench.pico.set_input(PIN, 1)
        check_first_light(bench, edge + LATEST_S)


@PORTS
def test_a_command_and_the_first_light_do_not_delay_each_other(bench, port):
    start(bench, port)
    for number in range(8):
        edge = bench.clock.now()
        bench.pico.set_input(PIN, 1)
        wait(bench, 0.001 * number)
        bench.set({OTHER: 1 - number % 2})
        wait(bench, 0.001)
        assert (OTHER in bench.leds.lit()) == (number % 2 == 0)
        check_first_light(bench, edge + DEBOUNCED_S)


def test_a_fade_leaves_the_next_frame_to_the_first_light(bench):
    """The player takes one picture for each frame, so any other picture would cost 10.5 ms."""
    start(bench, "pico_wifi", Dimming.SHARED).collection_s = 0
    bench.pico.plays = False
    bench.set({OTHER: 1}, fade_s=20)
    for _ in range(8):
        bench.run(1.103)
        edge = bench.clock.now()
        bench.pico.pictures.clear()
        bench.pico.set_input(PIN, 1)
        wait(bench, 0.05)
        bench.pico.set_input(PIN, 0)
        assert 0.008 <= bench.pico.pictures[0][0] - edge <= 0.013


def test_a_chattering_pin_stops_neither_a_fade_nor_the_collections(bench):
    heap = start(bench, "pico_wifi", Dimming.SHARED)
    heap.collection_s, bench.pico.plays = 0, False
    for pulse in range(200):
        bench.pico.set_input(PIN, 1, after_s=0.01 * pulse)
        bench.pico.set_input(PIN, 0, after_s=0.01 * pulse + 0.005)
    bench.set({OTHER: 1}, fade_s=2)
    bench.pico.pictures.clear()
    collections = heap.collections
    for _ in range(10):
        heap.garbage += 10_000
        bench.run(0.1)
    assert len(bench.pico.pictures) >= 60
    assert heap.collections >= collections + 10
