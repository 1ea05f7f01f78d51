"""What is special to each source of OE."""

import errno

import pytest

from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.errors import DriverError
from custom_components.stp16.driver.ports import make_gate
from tests.fakes.board import wiring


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
        ({"error": errno.EBUSY}, 0, "held by a kernel driver"),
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
