"""One suite for every port and every source of OE, judged at the chips' pins."""

from dataclasses import replace
from itertools import count

import pytest

from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.engine import Engine
from custom_components.stp16.driver.errors import DriverError, PortError
from custom_components.stp16.driver.probe import probe
from tests.fakes.board import STREAMED_PORTS

from .helpers import on_the_bench

PICOS = ("pico", "pico_wifi")
PORTS = (*STREAMED_PORTS, *PICOS)
DETECTING_PORTS = [port for port in PORTS if port != "spi"]
DRIVEN_OE = ("pin", "pwm", "pca9685")
EVERY_OE = (*DRIVEN_OE, "ground")

every_port = pytest.mark.parametrize("port", PORTS)
detecting_ports = pytest.mark.parametrize("port", DETECTING_PORTS)


def wirings(ports, sources):
    """Parametrise by port and source of OE. A Pico has only its own pin."""
    pairs = [(port, oe) for port in ports for oe in sources]
    possible = [(port, oe) for port, oe in pairs if port in STREAMED_PORTS or oe == "pin"]
    return pytest.mark.parametrize(("port", "oe"), possible)


bench = pytest.fixture(on_the_bench, name="bench")


@pytest.mark.quick(oe="pin")
@wirings(PORTS, EVERY_OE)
def test_a_walking_bit_lands_on_the_right_output_and_no_other(bench, port, oe):
    leds = bench.wire(port, oe)
    bench.open()
    for output in range(48):
        leds.clear()
        bench.set({other: other == output for other in range(48)})
        bench.board.clock.sleep(0.01)
        assert leds.lit() == [output]
        assert set(leds.ever_lit()) <= {output - 1, output}


@pytest.mark.parametrize("port", ["mcp23s17", "mcp23017", "pca9555"])
def test_any_pins_of_the_second_port_work(bench, port):
    pins = {
        "sdi": 15,
        "clk": 9,
        "le": 12,
        "oe": 8,
        "sdo": 10,
        "address": 5 + 0x20 * (port != "mcp23s17"),
    }
    leds = bench.wire(port, pins=pins)
    leds.chips.faulty = {3}
    bench.open({20: 1})
    assert leds.lit() == [20]
    assert bench.engine.check(range(48)).faulty == [3]


@wirings(PORTS, DRIVEN_OE)
@pytest.mark.parametrize("model", ["stp16cpc26", "stp16dpps05"])
def test_the_first_light_is_the_one_asked_for(bench, port, oe, model):
    leds = bench.wire(port, oe, model=model)
    if oe != "pin":  # these drive OE low until they are set up, which no software can help
        gate = Engine(bench.config, bench.board.clock).wires
        gate.open()
        gate.close()
        leds.clear()
    bench.open({5: 1, 40: 1})
    bench.skip(1)
    assert leds.ever_lit() == [5, 40]


@pytest.mark.quick(oe="pin")
@wirings(DETECTING_PORTS, DRIVEN_OE)
@pytest.mark.parametrize("timing", "AB")
def test_exactly_the_faults_are_found(bench, port, oe, timing):
    leds = bench.wire(port, oe, timing)
    leds.chips.faulty = {0, 17, 47}
    bench.open({2: 1})
    check = bench.engine.check(range(48))
    assert (check.faulty, check.timing, check.problem) == ([0, 17, 47], timing, None)
    assert leds.lit() == [2]


@wirings(DETECTING_PORTS, DRIVEN_OE)
def test_a_check_of_the_lit_outputs_lights_no_other(bench, port, oe):
    leds = bench.wire(port, oe, dimming=Dimming.SHARED)
    leds.chips.faulty = {4, 30}
    bench.open({4: 0.5, 5: 0.5})
    leds.clear()
    check = bench.engine.check(range(48), lit_only=True)
    assert (check.tested, check.faulty) == ([4, 5], [4])
    leds.chips.faulty = set()
    assert leds.ever_lit() == [4, 5]


@wirings(PORTS, EVERY_OE)
@pytest.mark.parametrize("model", ["tlc5917", "74hc595"])
def test_chips_of_eight_outputs_are_counted_switched_and_dimmed(bench, port, oe, model):
    slow = {"speed_hz": 5_000_000} if port in PICOS else {}
    leds = bench.wire(port, oe, pins=slow, model=model, dimming=Dimming.PER_OUTPUT)
    with pytest.raises(DriverError, match="answer is 3, not 2"):
        probe(replace(bench.config, chips=2))
    with pytest.raises(DriverError, match="has 24 outputs, but each STP16DPPS05 has 16"):
        probe(replace(bench.config, model="stp16dpps05"))
    probe(bench.config)
    bench.open()
    for output in (0, 7, 8, 23):
        bench.set({other: other == output for other in range(24)})
        assert leds.lit() == [output]
    shares = {0: 0.1, 7: 0.5, 8: 0.9, 23: 1}
    bench.set(shares)
    light = bench.light()
    tolerance = 0.02 if port in ("gpio", "spi", "mcp23s17", *PICOS) else 0.1
    expected = [shares.get(output, 0) for output in range(24)]
    assert [share / light[23] for share in light] == pytest.approx(expected, abs=tolerance)
    assert (bench.engine.status.link, len(bench.engine.status.awake)) == (True, 3)


@wirings(DETECTING_PORTS, DRIVEN_OE)
def test_the_faults_of_chips_with_a_gain_are_found_in_their_own_order(bench, port, oe):
    leds = bench.wire(port, oe, model="tlc5917")
    leds.chips.faulty = {0, 9, 23}
    bench.open({2: 1, 9: 1})
    assert bench.engine.check(range(24)).faulty == [0, 9, 23]
    leds.clear()
    check = bench.engine.check(range(24), lit_only=True)
    assert (check.tested, check.faulty, leds.ever_lit()) == ([2, 9], [9], [2])
    assert bench.light()[2] == pytest.approx(1)


def assert_broken_checks_recover(bench, leds, outputs, *, every):
    """Cut a check short at one transfer after another, while output 0 is lit."""
    before = bench.board.transfers
    bench.engine.check(outputs)
    for after in range(0, bench.board.transfers - before - 1, every):
        bench.board.fail(after=after)
        with pytest.raises(PortError):
            bench.engine.check(outputs)
        bench.board.fail(0)
        bench.skip(3)
        assert (leds.lit(), leds.chips.state.detecting) == ([0], False)


@detecting_ports
def test_an_error_at_any_transfer_of_a_check_leaves_the_gain_alone(bench, port):
    leds = bench.wire(port, chips=1, model="tlc5917")
    bench.open({0: 1})
    assert_broken_checks_recover(bench, leds, range(8), every=1)
    assert bench.light()[0] == pytest.approx(1)


@pytest.mark.quick(oe="pin")
@wirings(PORTS, EVERY_OE)
def test_each_output_gives_its_own_light(bench, port, oe):
    bench.wire(port, oe, chips=1, dimming=Dimming.PER_OUTPUT)
    shares = {0: 0.1, 7: 0.5, 8: 0.9, 15: 1}
    bench.open(shares)
    light = bench.light()
    expected = [shares.get(output, 0) for output in range(16)]
    tolerance = 0.01 if port in ("gpio", "spi", "mcp23s17", *PICOS) else 0.1
    assert [share / light[15] for share in light] == pytest.approx(expected, abs=tolerance)
    assert bench.leds.ever_lit() == list(shares)


@pytest.mark.quick(port="gpio")
@wirings(PORTS, DRIVEN_OE)
@pytest.mark.parametrize("level", [0.05, 0.3, 0.7])
def test_a_shared_level_is_right_and_needs_no_traffic_where_hardware_repeats_it(
    bench, port, oe, level
):
    bench.wire(port, oe, dimming=Dimming.SHARED)
    bench.open({1: level, 33: level})
    before = bench.board.transfers
    light = bench.light()
    assert light[1] == light[33] == pytest.approx(level, abs=0.05 if oe == "pin" else 0.001)
    assert bench.leds.ever_lit() == [1, 33]
    assert (bench.board.transfers == before) == (oe != "pin" or port in PICOS)


@pytest.mark.parametrize("port", ["gpio", "mcp23s17", "mcp23017", "pcf8574", "pca9555", *PICOS])
@pytest.mark.parametrize("level", [0.2, 0.8])
def test_switching_a_neighbour_does_not_interrupt_a_shared_level(bench, port, level):
    leds = bench.wire(port, chips=8, dimming=Dimming.SHARED)
    bench.open({1: level})
    steady = bench.light()[1]
    leds.clear()
    bench.set({2: level})
    assert leds.light()[1] == pytest.approx(steady, rel=0.05)


@wirings(PORTS, EVERY_OE)
def test_the_probe_counts_the_chips_in_the_dark(bench, port, oe):
    leds = bench.wire(port, oe, model="stp16cpc26" if oe == "pin" else "stp16dpps05")
    leds.clear()
    with pytest.raises(DriverError, match="answer is 3, not 2"):
        probe(replace(bench.config, chips=2))
    if oe != "pin":  # what powers up latched is lit until the first latch
        leds.clear()
    probe(bench.config)
    assert not leds.ever_lit()
    leds.sdo_wired = False
    with pytest.raises(DriverError, match="No data comes back"):
        probe(bench.config)


@detecting_ports
def test_a_part_without_detection_is_named_as_the_wrong_model(bench, port):
    bench.wire(port, model="stp16cpc26")
    with pytest.raises(DriverError, match="probably not STP16DPPS05"):
        probe(replace(bench.config, model="stp16dpps05"))


@every_port
def test_a_generic_part_is_never_put_in_another_mode(bench, port):
    leds = bench.wire(port)
    drive = leds.chips.drive
    modes = set()

    def watching(*arguments):
        outcome = drive(*arguments)
        modes.add(outcome.state.detecting)
        return outcome

    leds.chips.drive = watching
    bench.config = replace(bench.config, model="generic")
    probe(bench.config)
    bench.open({1: 1})
    bench.skip(12)
    assert modes == {False}


@wirings(PORTS, DRIVEN_OE)
@pytest.mark.parametrize("what", ["port", "chips", "gate"])
def test_a_brown_out_is_mended_within_30_s(bench, port, oe, what):
    leds = bench.wire(port, oe, dimming=Dimming.SHARED)
    level = 1 if oe == "pin" else 0.25
    bench.open({3: level, 44: level})
    if what == "chips":
        leds.chips.power_cycle()
    elif what == "port":
        leds.port.brown_out()
    elif oe == "pca9685":
        bench.board.i2c[0x40].brown_out()
    elif oe == "pwm":
        bench.board.pwm.write(bench.board.folder / "sys/class/pwm/pwmchip0/pwm0/enable", "0")
    elif port == "spi":
        bench.board.header.brown_out()
    bench.board.run(30, bench.engine)
    assert leds.lit() == [3, 44]
    assert leds.gate in (None, level)
    assert not bench.engine.problem


@pytest.mark.parametrize("port", ["gpio", "mcp23s17", "mcp23017", "pcf8574"])
def test_a_brown_out_under_a_stream_lights_nothing_else(bench, port):
    leds = bench.wire(port, chips=1, dimming=Dimming.PER_OUTPUT)
    bench.open({3: 0.5})
    before = bench.light()
    leds.port.brown_out()
    bench.engine.step()
    assert leds.ever_lit() == [3]
    assert bench.light() == pytest.approx(before, abs=0.01)
    assert bench.engine.statistics()["port_resets"] == 1


@wirings(PORTS, EVERY_OE)
def test_the_watch_cannot_be_seen_on_steady_lights(bench, port, oe):
    leds = bench.wire(port, oe)
    bench.open({3: 1})
    leds.clear()
    before = bench.board.transfers
    bench.skip(25)
    assert bench.board.transfers > before
    assert leds.light() == pytest.approx([float(output == 3) for output in range(48)], abs=1e-9)


@wirings(PORTS, ["pwm", "pca9685"])
def test_the_watch_pauses_a_hardware_pwm_for_under_5_ms(bench, port, oe):
    leds = bench.wire(port, oe, dimming=Dimming.SHARED)
    bench.open({3: 0.5})
    leds.clear()
    bench.board.run(15, bench.engine)
    assert 0 < leds.longest_dark_s < 0.005
    assert bench.engine.status.link


@every_port
@pytest.mark.parametrize("dimming", [Dimming.NONE, Dimming.SHARED, Dimming.PER_OUTPUT])
def test_the_link_follows_sdo(bench, port, dimming):
    leds = bench.wire(port, chips=1, dimming=dimming)
    bench.open({3: 0.3})
    for wired in (True, False, True):
        leds.sdo_wired = wired
        bench.skip(11)
        assert bench.engine.status.link is wired


@every_port
def test_a_chain_without_sdo_works_and_has_no_link(bench, port):
    leds = bench.wire(port, pins={"sdo": None})
    probe(bench.config)
    bench.open({3: 1})
    leds.chips.power_cycle()
    bench.skip(11)
    assert (leds.lit(), bench.engine.status.link) == ([3], None)


@every_port
def test_a_passing_error_at_any_transfer_is_unseen(bench, port):
    leds = bench.wire(port, chips=1)
    bench.open({0: 1})
    for after in count():
        bench.board.fail(3, after)
        leds.clear()
        bench.set({1: after % 2})
        assert (leds.lit(), bench.engine.problem) == ([0, 1][: 1 + after % 2], None)
        bench.board.clock.sleep(0.01)
        assert leds.light()[0] == pytest.approx(1)
        if bench.board.failures and after:
            break
    bench.board.fail(0)


@wirings(PORTS, ["pin", "pwm"])
def test_a_lasting_error_at_any_transfer_ends_with_the_lights_as_they_were(bench, port, oe):
    leds = bench.wire(port, oe, chips=1)
    bench.open({0: 1})
    before = bench.board.transfers
    bench.set({9: 1})
    for after in range(bench.board.transfers - before):
        bench.set({9: 0})
        bench.board.fail(after=after)
        bench.set({9: 1})
        assert bench.engine.problem
        assert not bench.board.held()
        bench.board.fail(0)
        bench.skip(3)
        assert (leds.lit(), bench.engine.problem) == ([0, 9], None)


@detecting_ports
def test_a_lasting_error_inside_a_check_ends_in_normal_mode(bench, port):
    leds = bench.wire(port, chips=1)
    bench.open({0: 1})
    assert_broken_checks_recover(bench, leds, range(16), every=3)
    if port == "gpio":  # only here can a mode switch itself be cut short
        del leds.chips.violations["repeated_entry"], leds.chips.violations["repeated_resume"]


@wirings(PORTS, DRIVEN_OE)
def test_a_failure_at_any_step_of_opening_leaves_nothing_held(bench, port, oe):
    bench.wire(port, oe, chips=1, model="stp16cpc26")
    for after in count():
        bench.board.fail(after=after)
        try:
            bench.open()
        except PortError:
            assert not bench.board.held()
        else:
            break
    assert after
    bench.board.fail(0)


@wirings(PORTS, DRIVEN_OE)
def test_renumbered_devices_are_found_again(bench, port, oe):
    leds = bench.wire(port, oe)
    bench.board.number(1)
    bench.open({7: 1})
    assert leds.lit() == [7]
    assert not bench.board.decoy.levels
    assert not list(bench.board.folder.glob("sys/class/pwm/pwmchip0/pwm*"))


@wirings(PORTS, DRIVEN_OE)
@pytest.mark.parametrize("hold", [True, False])
def test_a_stop_leaves_nothing_brighter_than_asked(bench, port, oe, hold):
    leds = bench.wire(port, oe, dimming=Dimming.PER_OUTPUT)
    bench.open({1: 1, 2: 0.5})
    bench.set({3: 1}, fade_s=10)
    bench.engine.close(hold=hold)
    bench.engine = None
    held = [1, 2, 3] if port in PICOS else [1, 3]
    assert leds.lit() == held * hold


@wirings(STREAMED_PORTS, EVERY_OE)
def test_a_stall_between_frames_leaves_just_the_full_outputs_lit(bench, port, oe):
    leds = bench.wire(port, oe, chips=1, dimming=Dimming.PER_OUTPUT)
    bench.open({1: 1, 2: 0.9, 3: 0.01})
    for stall_s in (0.001, 0.007, 0.05):
        bench.engine.step()
        leds.clear()
        bench.board.clock.sleep(stall_s)
        assert leds.light() == [output == 1 for output in range(16)]


@pytest.mark.parametrize("port", ["mcp23017", "mcp23008", "pcf8574", "pca9555"])
def test_no_other_i2c_address_is_spoken_to(bench, port):
    bench.wire(port, pins={"address": 0x23})
    probe(bench.config)
    bench.open({1: 1})
    assert bench.board.addressed == {0x23}


@pytest.mark.parametrize("port", ["spi", "mcp23s17"])
def test_a_light_is_as_bright_on_hardware_pwm_as_in_bit_planes(bench, port):
    leds = bench.wire(port, "pwm", chips=1, dimming=Dimming.PER_OUTPUT)
    bench.open({0: 0.01})
    alone = bench.light()[0]
    assert 0 < leds.gate < 1
    bench.set({1: 0.5})
    assert leds.gate == 1
    assert bench.light()[0] == pytest.approx(alone, rel=0.02)
