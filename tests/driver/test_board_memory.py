"""A Pico that runs short of memory keeps its light, and tells its host what has happened."""

import builtins
import re

import pytest

from custom_components.stp16.driver._inputs.engine import InputEngine
from custom_components.stp16.driver._pico import program
from custom_components.stp16.driver._pico.board import protocol
from custom_components.stp16.driver._pico.wifi import bundle
from custom_components.stp16.driver.dimming import Dimming
from tests.moves import moves

from .stairs import STRIP, facts, sample, stairs_on
from .wifi import on_the_air

LIGHTS = {1: 1, 2: 0.5}
STAIRS = {4: 1, 5: 1}
PORTS = pytest.mark.parametrize("port", ["pico", "pico_wifi"])

bench = pytest.fixture(on_the_air, name="bench")


def start(bench, port, dimming=Dimming.PER_OUTPUT):
    bench.wire(port, chips=1, dimming=dimming, host="192.0.2.50")
    bench.air, bench.clock, bench.pico = bench.board.air, bench.board.clock, bench.leds.port
    bench.engine = InputEngine(bench.config, bench.clock)
    bench.engine.open(moves(LIGHTS))
    bench.run(0.1)
    return bench.pico.heap


def health(bench):
    return bench.engine.statistics()["pico"]


def walk_lights_the_stairs(bench):
    bench.engine.tell(STRIP, facts(), [], wait=False)
    bench.pico.set_input(7, 1)
    sample(bench, 0.6, bench.engine)
    return set(bench.leds.lit()) == set(LIGHTS | STAIRS)


@pytest.mark.quick
@PORTS
def test_the_first_input_works_although_no_large_block_is_free(bench, port):
    start(bench, port).largest_block = 4096
    bench.engine.set_up(stairs_on(7, outputs=STAIRS))
    sample(bench, 0.2, bench.engine)
    assert walk_lights_the_stairs(bench)
    assert health(bench)["last_error"] is None


def test_a_fade_over_wifi_needs_no_block_for_its_messages(bench):
    start(bench, "pico_wifi", Dimming.SHARED).largest_block = 600
    bench.set(dict.fromkeys(LIGHTS, 0.2), fade_s=1)
    bench.run(1.2)
    assert bench.shares() == dict.fromkeys(LIGHTS, 0.2)
    assert bench.figures["connections"] == 1


@PORTS
def test_no_failed_allocation_costs_the_light_or_a_command(bench, port):
    heap = start(bench, port, Dimming.NONE)
    bench.engine.set_up(stairs_on(7, outputs=STAIRS))
    bench.run(0.2)
    bench.leds.clear()
    for count in range(1, 30):
        heap.fail_at = heap.allocations + count
        bench.set({3: count % 2})
        while heap.allocations < heap.fail_at:
            bench.set({3: 1 - count % 2})
            bench.set({3: count % 2})
        bench.run(2.1)  # on USB, the host learns of a failed picture with its next request
        assert (bench.engine.problem, 3 in bench.leds.lit()) == (None, bool(count % 2))
    assert bench.leds.light()[1] == pytest.approx(1, abs=0.01)
    assert (bench.pico.uploads if port == "pico" else bench.pico.boots - 1) == 1
    assert "MemoryError" in health(bench)["last_error"]["exception"]


@PORTS
@pytest.mark.parametrize("count", range(1, 26, 3))
def test_an_input_whose_first_try_fails_works_and_leaks_no_pio_instruction(bench, port, count):
    heap = start(bench, port, Dimming.NONE)
    heap.fail_at = heap.allocations + count
    bench.engine.set_up(stairs_on(7, outputs=STAIRS))
    sample(bench, 0.3, bench.engine)
    assert heap.allocations > heap.fail_at
    assert walk_lights_the_stairs(bench)
    assert bench.pico.programs_of_pio_1 == 1


@PORTS
def test_an_input_that_cannot_start_is_explained_and_is_tried_again_now_and_then(bench, port):
    start(bench, port, Dimming.NONE)
    bench.pico.free_dma_channels = False
    bench.engine.set_up(stairs_on(7, outputs=STAIRS))
    bench.run(25)
    error = health(bench)["last_error"]
    assert ("EBUSY" in error["exception"], error["count"]) == (True, 2)
    assert (bench.engine.problem, bench.leds.lit()) == (None, list(LIGHTS))
    bench.pico.free_dma_channels = True
    bench.run(8)
    assert walk_lights_the_stairs(bench)


@PORTS
def test_garbage_is_collected_long_before_the_heap_is_full(bench, port):
    heap = start(bench, port, Dimming.SHARED)
    bench.set(dict.fromkeys(LIGHTS, 0.2), fade_s=4)
    most = 0
    for _ in range(40):
        bench.run(0.1)
        most = max(most, heap.garbage)
    assert 8000 < most < 48_000
    assert heap.collections > 1


def test_the_garbage_of_several_set_ups_in_a_row_does_not_pile_up(bench):
    heap = start(bench, "pico_wifi", Dimming.NONE)
    for pin in (7, 8, 9, 10):
        heap.garbage += 10_000
        bench.engine.set_up(stairs_on(pin, outputs=STAIRS))
        bench.run(0.012)
        assert heap.garbage < 10_000


@PORTS
def test_the_figures_have_the_uptime_and_the_largest_block(bench, port):
    heap = start(bench, port, Dimming.NONE)
    heap.largest_block, heap.garbage = 35_000, 40_000
    bench.run(13)
    heap.largest_block, heap.garbage = 50_000, 40_000
    bench.run(12)
    figures = health(bench)
    assert 20 <= figures["uptime_s"] <= 30
    assert figures["memory"]["free_bytes"] > 150_000
    assert figures["memory"]["largest_block_bytes"] == 49_152
    assert figures["memory"]["least_largest_block_bytes"] == 34_816


def test_memory_that_stays_exhausted_ends_in_a_reset_after_some_minutes(bench):
    heap = start(bench, "pico_wifi", Dimming.NONE)
    bench.run(3)
    boots, heap.largest_block = bench.pico.boots, 0
    bench.run(170)
    assert (bench.pico.boots, bench.leds.lit()) == (boots, list(LIGHTS))
    bench.until(lambda: bench.pico.boots > boots, 30)
    bench.until(lambda: not bench.engine.problem, 20)
    assert bench.leds.lit() == list(LIGHTS)


def test_a_start_without_memory_keeps_the_saved_picture(bench):
    heap = start(bench, "pico_wifi")
    bench.run(3)
    bench.vanish()
    frame_bytes = range(6000, 7000)
    allocate = heap.allocate
    heap.allocate = lambda size: allocate(10**6 if size in frame_bytes else size)
    assert bench.after_a_power_cut() == {}
    del heap.allocate
    assert bench.after_a_power_cut() == LIGHTS


def test_a_crash_on_usb_is_told_to_the_next_host_and_is_no_brown_out(bench):
    start(bench, "pico")
    for _ in range(4):
        bench.pico.hear(OSError(5, "EIO"))
        bench.run(2.1)
    assert "OSError: [Errno 5] EIO" in health(bench)["last_crash"]["exception"]
    assert bench.shares() == LIGHTS


def test_a_crash_on_wifi_is_new_until_a_host_has_taken_it_and_outlasts_a_power_cut(bench):
    start(bench, "pico_wifi", Dimming.NONE)
    bench.run(30)
    assert health(bench)["last_crash"] is None
    boots = bench.pico.boots
    bench.pico.hear(ZeroDivisionError("division by zero"))
    bench.until(lambda: bench.pico.boots > boots, 10)
    bench.run(30)
    crash = health(bench)["last_crash"]
    assert "listener.py" in crash["exception"]
    assert crash["exception"].endswith("ZeroDivisionError: division by zero")
    assert (crash["program"], crash["is_new"]) == (bundle.bundle().version, True)
    assert 30 <= crash["uptime_s"] <= 40
    bench.run(12)
    bench.pico.brown_out()
    bench.run(15)
    assert health(bench)["last_crash"] == crash | {"is_new": False}


def test_a_reset_by_the_watchdog_is_told_but_a_restart_is_not(bench, monkeypatch):
    start(bench, "pico_wifi", Dimming.NONE)
    bench.engine.wires.port.request(protocol.RESTART, 0, b"", None)
    bench.run(15)
    assert (bench.pico.boots, health(bench)["last_crash"]) == (3, None)
    radio = bench.pico.radio
    with monkeypatch.context() as hanging:
        hanging.setattr(radio, "config", lambda _name: radio._sleep(3600))  # noqa: SLF001
        bench.until(lambda: bench.pico.boots > 3, 30)
    bench.run(15)
    assert "watchdog" in health(bench)["last_crash"]["exception"]


@pytest.fixture
def fail_before(monkeypatch):
    """Return a function that makes the board raise the exceptions in a list before some code.

    The fake heap sees only buffers, but on a board any list or dictionary can fail too.
    """
    errors, without_comments = [], program.without_comments

    def raise_next():
        if errors:
            raise errors.pop()

    def fail_before(name, code):
        def changed(path):
            source = without_comments(path)
            if path.name != name:
                return source
            line = re.search(rb"(?m)^( *)" + re.escape(code), source)
            return source[: line.start()] + line[1] + b"raise_next()\n" + source[line.start() :]

        for module in (program, bundle):
            monkeypatch.setattr(module, "without_comments", changed)
        return errors

    monkeypatch.setattr(builtins, "raise_next", raise_next, raising=False)
    return fail_before


@PORTS
@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("motion.py", b"class MotionRules"),
        ("strip.py", b"roles = {"),
        ("strip.py", b"fades = []"),
        ("painter.py", b"changes.setdefault("),
        ("painter.py", b"self._player.handle(SHOW"),
    ],
)
def test_a_failure_halfway_leaves_nothing_half_made(bench, fail_before, port, name, code):
    errors = fail_before(name, code)
    start(bench, port, Dimming.NONE)
    errors.append(MemoryError())
    bench.engine.set_up(stairs_on(7, outputs=STAIRS))
    sample(bench, 0.3, bench.engine)
    assert walk_lights_the_stairs(bench)
    assert (errors, health(bench).get("last_crash")) == ([], None)


@pytest.mark.parametrize(
    ("name", "code"), [("strip.py", b"roles = {"), ("painter.py", b"changes.setdefault(")]
)
def test_a_failure_while_the_stairs_are_restored_keeps_no_host_out(bench, fail_before, name, code):
    errors = fail_before(name, code)
    start(bench, "pico_wifi", Dimming.NONE)
    bench.configure(power_on=())
    bench.engine.set_up(stairs_on(7, outputs=STAIRS))
    bench.run(3)
    errors.append(MemoryError())
    bench.pico.brown_out()
    bench.run(15)
    assert walk_lights_the_stairs(bench)
    assert (errors, bench.pico.crashes) == ([], [])


def test_a_bug_in_the_timer_on_usb_is_a_crash_from_which_the_host_recovers(bench, fail_before):
    errors = fail_before("standalone.py", b"silent_ms = ")
    start(bench, "pico", Dimming.NONE)
    bench.engine.set_up(stairs_on(7, outputs=STAIRS))
    sample(bench, 0.3, bench.engine)
    errors.append(ValueError("a bug"))
    bench.run(5)
    assert "a bug" in health(bench)["last_crash"]["exception"]
    assert walk_lights_the_stairs(bench)


def test_a_save_that_lacks_memory_costs_no_connection(bench, fail_before):
    errors = fail_before("playback.py", b"setup = queued.standalone.setup")
    start(bench, "pico_wifi", Dimming.NONE)
    errors += [MemoryError()] * 100
    bench.run(100)
    assert (bench.figures["connections"], bench.figures["failed_saves"]) == (1, 2)
