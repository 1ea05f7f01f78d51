"""`stp16 inputs`."""

import pytest

from custom_components.stp16.driver.cli import main
from custom_components.stp16.driver.config import ChainConfig
from tests.fakes.board import wiring
from tests.fakes.pico_w import KEY


def test_it_prints_the_spare_pins_as_they_change(board, capsys, monkeypatch):
    leds = board.attach(ChainConfig(chips=2, wiring=wiring("pico")))
    sleep = board.clock.sleep
    monkeypatch.setattr(board.clock, "sleep", lambda seconds: (sleep(seconds), leds.pass_time()))
    leds.port.set_input(8, 0)
    leds.port.set_input(7, 0, after_s=1.5)
    leds.port.set_input(7, None, after_s=1.6)
    assert main(["inputs", "--port", "pico", "--pins", "7", "8", "--seconds", "1.5"]) == 0
    assert capsys.readouterr().out.splitlines() == ["GP8 low", "GP7 high", "GP7 low", "GP7 high"]
    assert (leds.ever_lit(), leds.port.reader) == ([], "friendly")


def test_it_takes_every_spare_pin_of_a_board_on_wifi(board, capsys):
    board.attach(ChainConfig(wiring=wiring("pico_wifi"), key=KEY))
    flags = ["--host", "192.0.2.50", "--key", KEY, "--seconds", "0.2"]
    assert main(["inputs", "--port", "pico_wifi", *flags]) == 0
    spare = (0, 1, *range(7, 23), 26, 27, 28)
    assert capsys.readouterr().out.splitlines() == [f"GP{pin} high" for pin in spare]


@pytest.mark.parametrize(
    ("flags", "message"), [("--port simulator", "Only a Pico"), ("--port pico --pins 5", "GP5")]
)
def test_it_refuses(board, capsys, flags, message):
    board.attach(ChainConfig(wiring=wiring("pico")))
    assert main(["inputs", *flags.split()]) == 2
    assert message in capsys.readouterr().err
