import pytest

from custom_components.stp16.driver import probe
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.errors import DriverError
from custom_components.stp16.driver.probe import _survey, _take_readings
from tests.fakes.board import wiring


@pytest.mark.parametrize(("off_reads", "asleep_measures"), [(0, True), (1, True), (0, False)])
def test_hardware_that_is_as_configured_passes_and_is_left_dark(board, off_reads, asleep_measures):
    config = ChainConfig(chips=2, wiring=wiring("gpio"))
    leds = board.attach(config)
    leds.chips.off_reads, leds.chips.asleep_measures = off_reads, asleep_measures
    probe.probe(config)
    assert (leds.lit(), leds.chips.violations, board.held()) == ([], {}, [])


@pytest.mark.parametrize(
    ("real", "message"),
    [({"chips": 2}, "answer is 2, not 1"), ({"model": "stp16cpc26"}, "probably not")],
)
def test_other_hardware_is_refused(board, real, message):
    board.attach(ChainConfig(wiring=wiring("gpio"), **real))
    with pytest.raises(DriverError, match=message):
        probe.probe(ChainConfig(wiring=wiring("gpio")))


def test_a_chain_of_unknown_length_is_left_dark_with_oe_tied_to_ground(board):
    wired = wiring("spi", "ground", sdo=None)
    leds = board.attach(ChainConfig(model="stp16cpc26", chips=5, wiring=wired))
    found = _survey(ChainConfig(model="stp16cpc26", wiring=wired))
    assert (found.chips, found.healthy, leds.lit()) == (None, None, [])


def test_a_generic_part_never_gets_the_entry_pattern_for_readings():
    with pytest.raises(DriverError, match="cannot check"):
        _take_readings(ChainConfig(model="generic"))
