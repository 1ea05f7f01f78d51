"""Commands that name no device find the chain that each release found with them."""

import pytest

from custom_components.stp16.driver.cli import main
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.engine import Engine
from tests.fakes.board import wiring
from tests.moves import moves

SPI0, SPI1 = "fe204000.spi:0", "fe215080.spi:0"


def attach(board, device, chips=2):
    return board.attach(ChainConfig(chips=chips, wiring=wiring("mcp23s17", device=device)))


@pytest.mark.parametrize("device", [SPI0, SPI1])
@pytest.mark.parametrize("flags", ["", "--chips 2 --sdo none"])
def test_an_expander_is_found_on_either_bus(board, capsys, device, flags):
    leds = attach(board, device)
    assert main(["count", "--port", "spi_expander"]) == 0
    assert capsys.readouterr().out == "chips: 2\n"
    assert main(f"walk --port spi_expander --outputs 17 {flags}".split()) == 0
    assert (leds.ever_lit(), leds.chips.violations) == ([17], {})


@pytest.mark.parametrize("flags", ["", "--chips 2"])
def test_spidev1_is_left_alone_if_a_chain_answers_on_spidev0(board, flags):
    first, second = attach(board, SPI0), attach(board, SPI1)
    assert main(f"walk --port spi_expander --outputs 3 {flags}".split()) == 0
    assert (first.ever_lit(), second.ever_lit()) == ([3], [])


def test_counting_leaves_a_direct_chain_on_spidev1_as_it_is(board):
    attach(board, SPI0)
    config = ChainConfig(wiring=wiring("spi", "pwm", device=SPI1), dimming=Dimming.NONE)
    leds, engine = board.attach(config), Engine(config, board.clock)
    engine.open(moves({3: 1}))
    engine.close(hold=True)
    leds.clear()
    assert main(["count", "--port", "spi_expander"]) == 0
    assert (leds.lit(), leds.ever_lit()) == ([3], [3])


def test_an_expander_with_no_chain_is_passed_over(board, capsys):
    attach(board, SPI0).sdo_wired = False
    attach(board, SPI1, chips=3)
    assert main(["count", "--port", "spi_expander"]) == 0
    assert capsys.readouterr().out == "chips: 3\n"


def test_a_named_device_is_the_only_one_tried(board, capsys):
    attach(board, SPI1)
    assert main(["count", "--port", "spi_expander", "--device", "spidev0.0"]) == 2
    assert "spidev0.0" in capsys.readouterr().err


def test_a_pin_of_another_bus_still_works_with_a_warning(board, capsys):
    board.boot("pi4")
    board.attach(ChainConfig(chips=2, wiring=wiring("gpio", sdi=10)))
    assert main(["count", "--port", "gpio", "--sdi", "10"]) == 0
    said = capsys.readouterr()
    assert (said.out, "SPI" in said.err) == ("chips: 2\n", True)
