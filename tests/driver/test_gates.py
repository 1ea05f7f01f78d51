"""What is special to each source of OE."""

from contextlib import closing
import errno

import pytest

from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.engine import Engine
from custom_components.stp16.driver.errors import DriverError
from custom_components.stp16.driver.ports import make_gate
from tests.fakes.board import wiring
from tests.moves import moves


def gate_on(board, source, **changes):
    wired = wiring("mcp23s17", source, **changes)
    return make_gate(wired, board.clock), board.attach(ChainConfig(wiring=wired))


@pytest.mark.parametrize("can_invert", [True, False])
def test_a_pwm_channel_is_dark_from_opening_and_stays_running(board, can_invert):
    board.pwm.can_invert, board.pwm.denials = can_invert, 5
    gate, leds = gate_on(board, "pwm", pwm_channel=1)
    seen = []
    for act in (gate.open, lambda: gate.set(0.25), gate.close, gate.open):
        act()
        seen.append(leds.gate)
    assert seen == [0, 0.25, 0.25, 0]


def test_a_lingering_duty_above_our_period_is_cleared_first(board):
    gate, leds = gate_on(board, "pwm")
    chip = board.folder / "sys/class/pwm/pwmchip0"
    for name, value in {
        "export": 0,
        "pwm0/period": 20_000_000,
        "pwm0/duty_cycle": 1_500_000,
    }.items():
        board.pwm.write(chip / name, str(value))
    gate.open()
    assert leds.gate == 0


@pytest.mark.parametrize(
    ("fault", "channel", "message"),
    [
        ({"error": errno.EROFS}, 0, "pwmchip0 is read-only"),
        ({"error": errno.EBUSY}, 0, "in use by a kernel driver"),
        ({"denials": 1000}, 0, "No permission"),
        ({}, 2, "has no pin 2"),
    ],
)
def test_a_pwm_channel_that_cannot_be_used_names_the_cause(board, fault, channel, message):
    vars(board.pwm).update(fault)
    with pytest.raises(DriverError, match=message):
        gate_on(board, "pwm", pwm_channel=channel)[0].open()


def test_a_pca9685_in_use_keeps_its_frequency_polarity_and_other_channels(board):
    gate, leds = gate_on(board, "pca9685", pwm_channel=5)
    registers = board.i2c[0x40].registers
    registers[0], registers[1], registers[0xFE], registers[6:10] = 0x21, 0x14, 121, b"\0\0\x33\x01"
    before = bytes(registers)
    gate.open()
    gate.set(0.25)
    gate.close()
    assert leds.gate == 0.25
    assert (registers[:26], registers[30:]) == (before[:26], before[30:])


def chain_on(board, port, source, model):
    config = ChainConfig(model=model, wiring=wiring(port, source), dimming=Dimming.SHARED)
    return Engine(config, board.clock), board.attach(config)


def run_channel(board, period_ns, duty_ns, polarity="normal"):
    chip = board.folder / "sys/class/pwm/pwmchip0"
    board.pwm.write(chip / "export", "0")
    settings = {"period": period_ns, "polarity": polarity, "duty_cycle": duty_ns, "enable": 1}
    for name, value in settings.items():
        board.pwm.write(chip / "pwm0" / name, str(value))
    return chip / "pwm0"


@pytest.mark.parametrize("period_ns", [40_000, 800_000, 20_000_000])
@pytest.mark.parametrize("polarity", ["normal", "inversed"])
@pytest.mark.parametrize("port", ["spi", "mcp23s17"])
def test_taking_over_a_dark_pwm_channel_shows_no_random_leds(board, port, period_ns, polarity):
    engine, leds = chain_on(board, port, "pwm", "stp16cpc26")
    assert len(leds.lit()) > 1, "the latches power up with noise"
    channel = run_channel(board, period_ns, period_ns * (polarity == "normal"), polarity)
    board.pwm.write_s = 50e-6
    leds.clear()
    engine.open(moves({5: 0.25}))
    board.run(11, engine)
    assert (leds.ever_lit(), leds.gate) == ([5], 0.25)
    assert int((channel / "period").read_text()) == 800_000
    assert engine.statistics()["port_resets"] == 0
    engine.close(hold=False)


@pytest.mark.parametrize(("source", "lag"), [("pwm", 1), ("pca9685", 1.08)])
def test_nothing_is_shifted_until_a_slow_channel_has_ended_its_period(board, source, lag):
    engine, leds = chain_on(board, "spi", source, "stp16dpps05")
    if source == "pwm":
        run_channel(board, 20_000_000, 1_500_000)
    else:
        for message in (b"\xfe\xff", b"\x00\x21", b"\x06\x00\x00\x33\x01"):
            board.i2c[0x40].write(message, 0)
    board.pwm_lag = lag
    engine.open(moves({5: 1}))
    assert leds.lit() == [5]
    assert not leds.chips.violations
    engine.close(hold=False)


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("dimmed_meanwhile", [False, True])
def test_a_pca9685_that_another_wakes_after_a_reset_is_mended(board, inverted, dimmed_meanwhile):
    engine, leds = chain_on(board, "mcp23s17", "pca9685", "stp16cpc26")
    chip = board.i2c[0x40]
    chip.registers[1] |= 0x10 * inverted
    engine.open(moves({5: 0.25}))
    chip.brown_out()
    with closing(make_gate(wiring("gpio", "pca9685", pwm_channel=1), board.clock)) as neighbour:
        neighbour.open()
    assert leds.gate == 1
    if dimmed_meanwhile:
        engine.apply(moves({5: 0.125}))
    board.run(0.1 if dimmed_meanwhile else 11, engine)
    assert (leds.lit(), leds.gate) == ([5], 0.125 if dimmed_meanwhile else 0.25)
    engine.close(hold=False)


def test_a_pca9685_is_dark_from_opening_even_if_it_ignores_a_duty_in_its_sleep(board):
    gate, leds = gate_on(board, "pca9685")
    board.i2c[0x40].wakes_to_duty = False
    with closing(gate):
        gate.open()
    assert leds.gate == 0
