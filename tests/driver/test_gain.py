"""TI's chips: a changed current gain is restored, and a past overheating is reported."""

import pytest

from custom_components.stp16.driver import waveform
from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.waveform import _ENTER_SPECIAL, _LEAVE_SPECIAL

from .helpers import SimulatedChain, on_the_bench

bench = pytest.fixture(on_the_bench, name="bench")

PORTS = pytest.mark.parametrize("port", ["pico", "gpio", "mcp23s17", "mcp23017"])
CHAINS = pytest.mark.parametrize(
    "settings",
    [{}, {"switching_us": 2}, {"detection": False}, {"pins": {"sdo": None}}],
    ids=["checked", "transistors", "detection off", "no SDO"],
)


def write_lowest_gain(leds):
    """Do what noise on the wires can do."""
    zeros = waveform.frame(bytes(leds.chips.outputs))
    rest = bytes([leds.chips.state.pins])
    leds.drive(_ENTER_SPECIAL + zeros + _LEAVE_SPECIAL + rest, 800)
    assert leds.chips.violations.pop("gain_changed")


@pytest.mark.quick(port="pico")
@PORTS
@CHAINS
def test_opening_restores_the_gain_and_lights_nothing_else(bench, port, settings):
    leds = bench.wire(port, chips=2, model="tlc5917", **settings)
    bench.open({9: 1})
    full = bench.light()[9]
    write_lowest_gain(leds)
    assert bench.light()[9] < full / 10
    bench.engine.close(hold=True)
    leds.clear()
    bench.open({9: 1})
    assert leds.ever_lit() == [9]
    assert bench.light()[9] == pytest.approx(full)


@PORTS
@pytest.mark.parametrize("sdo_wired", [True, False])
def test_a_check_restores_the_gain_and_lights_nothing_else(bench, port, sdo_wired):
    leds = bench.wire(port, chips=1, model="tlc5927")
    bench.open({9: 1})
    write_lowest_gain(leds)
    leds.sdo_wired = sdo_wired
    leds.clear()
    assert not bench.engine.check(range(16), lit_only=True).faulty
    assert leds.ever_lit() == [9]
    assert bench.light()[9] == pytest.approx(1)


@CHAINS
def test_a_pico_restores_the_gain_without_a_blink(bench, settings):
    leds = bench.wire("pico", chips=2, model="tlc5917", dimming=Dimming.PER_OUTPUT, **settings)
    bench.open({9: 1, 3: 0.5})
    bench.engine.close(hold=True)
    leds.clear()
    bench.open({9: 1, 3: 0.5})
    assert leds.ever_lit() == [3, 9]
    assert leds.longest_dark_s < 0.001


@pytest.mark.parametrize("port", ["pico", "pico_wifi"])
def test_the_longest_chain_is_checked_on_a_pico(bench, port):
    leds = bench.wire(port, chips=64, model="tlc5927")
    leds.chips.faulty = {0, 1023}
    bench.open()
    assert bench.engine.check(range(1024)).faulty == [0, 1023]


@PORTS
def test_an_overheating_is_reported_once_after_the_chips_have_cooled(bench, port):
    leds = bench.wire(port, chips=1, model="tlc5917")
    bench.open({2: 1, 5: 1})
    leds.chips.overheated = True
    assert bench.light()[2] == 0
    leds.chips.overheated = False
    assert bench.light()[2] == pytest.approx(1)
    checks = [bench.engine.check(range(8), lit_only=True) for _ in range(2)]
    assert [(check.faulty, check.problem) for check in checks] == [([2, 5], None), ([], None)]


@pytest.mark.parametrize(("model", "faulty"), [("tlc5916", [0, 1]), ("stp16dpps05", [])])
def test_only_simulated_chips_from_ti_remember_an_overheating(model, faulty):
    chain = SimulatedChain(model=model)
    chain.port.simulate(None, "overheat")
    assert chain.engine.check(range(2)).faulty == [0, 1]
    chain.port.simulate(None, "none")
    assert chain.engine.check(range(2)).faulty == faulty
