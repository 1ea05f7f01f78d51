from hypothesis import given, strategies as st
import pytest

from custom_components.stp16.driver import detection
from custom_components.stp16.driver.errors import InputError

from .helpers import Simulated


@given(st.integers(1, 64), st.sampled_from("AB"), st.floats(0, 1), st.randoms(use_true_random=True))
def test_exactly_the_faults_are_found(chips, timing, density, random):
    chain = Simulated(timing, chips=chips)
    outputs = range(16 * chips)
    faulty = [output for output in outputs if random.random() < density]
    for output in faulty:
        chain.port.simulate(output, random.choice(["open", "short"]))
    check = chain.engine.check(outputs)
    assert (check.faulty, check.timing, check.problem) == (faulty, timing, None)
    assert not chain.chips.violations


@given(st.integers(1, 64))
def test_the_chips_are_counted(chips):
    assert detection.count_chips(Simulated(chips=chips).engine.wires) == chips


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
    chain = Simulated()
    _with_faults_by_run(chain, runs)
    check = chain.engine.check(ALL)
    assert (check.faulty, check.problem) == (faulty, problem)


@pytest.mark.parametrize("believed", [1, 3])
def test_a_wrong_length_gives_no_result(believed):
    check = detection.check(Simulated(chips=2).engine.wires, range(16), bytes(16 * believed))
    assert check.problem
    assert not check.faulty


def test_a_disconnected_chain_gives_no_result():
    chain = Simulated()
    chain.port.simulate(None, "disconnected")
    assert chain.engine.check(ALL).problem == "no_echo"
    assert chain.engine.status.link is False


def test_opening_ends_in_normal_mode_after_a_crash_in_detection_mode():
    chain = Simulated()
    chain.engine.wires.play(detection.waveform.ENTER_DETECTION)
    chain.engine.open()
    chain.set({0: 0.5})
    assert not chain.chips.state.detecting
    assert chain.light()[0] == pytest.approx(0.5 * chain.config.plan.peak, abs=1e-3)


@pytest.mark.parametrize("model", ["stp16cpc26", "generic"])
def test_a_part_without_detection_is_not_checked(model):
    with pytest.raises(InputError, match="cannot check"):
        Simulated(model=model).engine.check(ALL)
