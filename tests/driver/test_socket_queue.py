"""A Pico behind a real ser2net gets its fades ahead."""

from dataclasses import replace
import select

import pytest

from custom_components.stp16.driver._inputs.engine import InputEngine
from custom_components.stp16.driver._pico.board.commands import ON
from custom_components.stp16.driver.dimming import Dimming
from tests.fakes.board import wiring
from tests.fakes.pico import PICO
from tests.fakes.ser2net import Ser2net

from .stairs import STRIP, facts, sample, stairs_on
from .wifi import WifiBench


@pytest.fixture
def bench(board, socket_enabled):
    bench = WifiBench(board)
    bench.wire("pico", chips=1, dimming=Dimming.SHARED)
    bench.clock, bench.pico = board.clock, bench.leds.port
    server = Ser2net(board.folder / PICO[1:])
    device = f"socket://127.0.0.1:{server.address[1]}"
    bench.config = replace(bench.config, wiring=wiring("pico", device=device))
    server.start()
    yield bench
    if bench.engine:
        bench.engine.close(hold=False)
    server.stop()
    assert not bench.leds.chips.violations


def test_a_fade_is_smooth_over_a_slow_connection_and_ends_on_time(bench):
    bench.pico.latency_s = 0.2
    bench.open({1: 0.1})
    bench.set({1: 1}, fade_s=2)
    bench.run(0.6)
    levels = [bench.shares()[1] for _ in range(4)]
    assert levels == sorted(set(levels))
    bench.run(0.9)
    bench.clock.sleep(0.3)
    assert bench.shares() == {1: 1}


@pytest.mark.quick
def test_a_command_replaces_what_is_queued(bench):
    bench.open()
    bench.set({1: 1}, fade_s=1)
    bench.run(0.2)
    bench.set({1: 0})
    bench.clock.sleep(0.02)
    bench.leds.clear()
    bench.clock.sleep(1)
    assert not bench.leds.ever_lit()


@pytest.mark.parametrize("hold", [True, False])
def test_a_silent_host_leaves_the_state_at_stop(bench, hold):
    bench.config = replace(bench.config, hold=hold)
    bench.open({1: 1})
    bench.run(40)
    bench.clock.sleep(27)
    assert bench.leds.lit() == [1]
    bench.clock.sleep(5)
    assert bench.leds.lit() == [1] * hold


def test_a_stop_with_nothing_lit_gives_the_repl_back(bench):
    bench.open()
    bench.stop(hold=True)
    assert bench.pico.reader == "friendly"


def test_the_inputs_are_heard_and_their_stairs_outlast_the_host(bench):
    engine = InputEngine(bench.config, bench.clock)
    engine.set_up(stairs_on(7, outputs=[0, 1]))
    engine.open()
    engine.tell(STRIP, facts(), [], wait=False)
    sample(bench, 0.5, engine)
    bench.pico.set_input(7, 1)
    sample(bench, 0.5, engine)
    # A report passes through the real ser2net, which takes real time.
    while not any([7, ON] in report["events"] for report in engine.reports):
        assert select.select([engine.descriptor], [], [], 30)[0]
        engine.step()
    engine.close(hold=True)
    assert bench.shares() == {0: 1, 1: 1}
    bench.pico.set_input(7, 0)
    sample(bench, 6)
    assert bench.shares() == {}
    bench.pico.set_input(7, 1)
    sample(bench, 0.5)
    assert bench.shares() == {0: 1, 1: 1}
