from dataclasses import asdict
from itertools import product
import json

from hypothesis import given, settings, strategies as st
import pytest

from custom_components.stp16.driver import detection
from custom_components.stp16.driver.detection import _Readings, _readings
from custom_components.stp16.driver.errors import InputError

from .helpers import SimulatedChain

# Every reading of what the datasheets leave open: timing, off_reads and asleep_measures.
READINGS = list(product("AB", (0, 1), (True, False)))


def _chain(reading, **config):
    timing, off_reads, asleep_measures = reading
    chain = SimulatedChain(timing, **config)
    chain.chips.off_reads, chain.chips.asleep_measures = off_reads, asleep_measures
    return chain


@given(
    st.integers(1, 64), st.sampled_from(READINGS), st.floats(0, 1), st.randoms(use_true_random=True)
)
def test_exactly_the_faults_are_found(chips, reading, density, random):
    chain = _chain(reading, chips=chips)
    outputs = range(16 * chips)
    faulty = [output for output in outputs if random.random() < density]
    for output in faulty:
        chain.port.simulate(output, random.choice(["open", "short"]))
    check = chain.engine.check(outputs)
    assert (check.faulty, check.timing, check.problem) == (faulty, reading[0], None)
    assert not chain.chips.violations


@pytest.mark.parametrize("reading", READINGS)
def test_a_full_check_of_some_outputs_wakes_every_chip_and_reports_just_those(reading):
    chain = _chain(reading, chips=3)
    chain.chips.faulty = {0, 20, 40}
    check = chain.engine.check([40, 41])
    assert (check.tested, check.faulty, check.problem) == ([40, 41], [40], None)


@pytest.mark.parametrize("reading", READINGS)
@settings(max_examples=25)
@given(st.sets(st.integers(0, 63), max_size=6), st.sets(st.integers(0, 63)))
def test_a_check_of_lit_outputs_is_right_or_quietly_has_no_result(reading, lit, faulty):
    chain = _chain(reading, chips=4)
    chain.chips.faulty = faulty
    chain.set(dict.fromkeys(lit, 1))
    check = chain.engine.check(range(64), lit_only=True)
    first_chip_measures = reading[2] or any(output < 16 for output in lit)
    tested = lit if first_chip_measures else set()
    assert (set(check.tested), set(check.faulty), check.problem) == (tested, tested & faulty, None)
    assert not chain.chips.violations
    assert not chain.chips.state.detecting


@pytest.mark.parametrize("reading", READINGS)
def test_the_readings_are_told_apart(reading):
    chain = _chain(reading, chips=2)
    chain.chips.faulty = {0, 7}
    assert _readings(chain.engine.wires, 2) == _Readings(*reading[1:])
    assert not chain.chips.violations


def test_a_broken_link_gives_no_readings():
    chain = SimulatedChain()
    chain.port.simulate(None, "disconnected")
    assert _readings(chain.engine.wires, 1) == _Readings(None, None)


def test_a_problem_survives_json():
    sent = json.dumps(asdict(detection.Check(problem=detection.Problem.NO_ECHO)))
    assert detection.Check(**json.loads(sent)).problem is detection.Problem.NO_ECHO
    assert json.loads(sent)["problem"] == "no_echo"


@given(st.integers(1, 64))
def test_the_chips_are_counted(chips):
    assert detection.count_chips(SimulatedChain(chips=chips).engine.wires) == chips


def _with_faults_by_run(chain, runs):
    """Give the chain other faults in each run, of which a test makes two."""
    play, faults = chain.engine.wires.play_with_oe, iter(runs)

    def playing(states):
        if chain.chips.state.detecting and len(states) > 20:
            chain.chips.faulty = next(faults)
        return play(states)

    chain.engine.wires.play_with_oe = playing


ALL = set(range(16))


@pytest.mark.parametrize(
    ("runs", "faulty", "problem"),
    [
        ([ALL, ALL, set(), set()], [], None),
        ([ALL, ALL, {3}, {3}, {3}, {3}], [3], None),
        ([{1}, {1}, {2}, {2}] * 2, (), "unsteady"),
        ([{1}, {2}] * 4, (), "unsteady"),
    ],
)
def test_a_fault_counts_only_once_a_second_test_confirms_it(runs, faulty, problem):
    chain = SimulatedChain()
    _with_faults_by_run(chain, runs)
    check = chain.engine.check(ALL)
    assert (check.faulty, check.problem) == (faulty, problem)


def test_an_unsteady_output_that_is_not_tested_spoils_nothing():
    chain = SimulatedChain()
    _with_faults_by_run(chain, [{3, 9}, {3}] * 2)
    check = chain.engine.check(range(8))
    assert (check.faulty, check.problem) == ([3], None)


@pytest.mark.parametrize("reading", READINGS)
@pytest.mark.parametrize("believed", [1, 3])
def test_a_wrong_length_gives_no_result(believed, reading):
    check = detection.check(_chain(reading, chips=2).engine.wires, range(16), bytes(16 * believed))
    assert check.problem
    assert not check.faulty


def test_a_disconnected_chain_gives_no_result():
    chain = SimulatedChain()
    chain.port.simulate(None, "disconnected")
    assert chain.engine.check(ALL).problem == "no_echo"
    assert chain.engine.status.link is False


def test_opening_ends_in_normal_mode_after_a_crash_in_detection_mode():
    chain = SimulatedChain()
    chain.engine.wires.play(detection.waveform.ENTER_DETECTION)
    chain.engine.open()
    chain.set({0: 0.5})
    assert not chain.chips.state.detecting
    assert chain.light()[0] == pytest.approx(0.5 * chain.config.plan.peak, abs=1e-3)


@pytest.mark.parametrize("model", ["stp16cpc26", "generic"])
def test_a_part_without_detection_is_not_checked(model):
    with pytest.raises(InputError, match="cannot check"):
        SimulatedChain(model=model).engine.check(ALL)
