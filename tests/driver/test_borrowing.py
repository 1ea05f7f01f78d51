"""Expanders that are, or share their bus with, someone else's."""

from contextlib import closing
from copy import deepcopy
from dataclasses import replace

import pytest

from custom_components.stp16.driver import detection
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.engine import Engine
from custom_components.stp16.driver.errors import PortError
from custom_components.stp16.driver.ports import make_gate, make_port
from custom_components.stp16.driver.ports._borrowing import (
    foreign_gate,
    foreign_setup,
    restored_on_failure,
)
from custom_components.stp16.driver.wires import Wires
from tests.fakes import chips
from tests.fakes.board import wiring
from tests.fakes.leds import Leds
from tests.fakes.spi import Mcp23s17, SpiDevice
from tests.moves import moves

EXPANDERS = ("mcp23s17", "mcp23017", "mcp23008", "pcf8574", "pca9555")
every_expander = pytest.mark.parametrize("name", EXPANDERS)

# What other programs send to set each chip up.
RELAYS = [b"\x14\x55", b"\x15\xc3", b"\x00\x00", b"\x01\x00"]
BUTTONS = [b"\x0c\xff", b"\x0d\xff", b"\x04\xff", b"\x05\xff", b"\x15\xff", b"\x0a\x44"]
BANKED = [b"\x0a\xa8", b"\x0a\x81", b"\x00\x00", b"\x12\x0f"]
ALL_LOW = [b"\x00\x00", b"\x01\x00"]
FOREIGN = [
    *((name, sent) for name in EXPANDERS[:2] for sent in (RELAYS, BUTTONS, BANKED, ALL_LOW)),
    ("mcp23008", [b"\x0a\x55", b"\x00\x00"]),
    ("mcp23008", [b"\x06\xff", b"\x02\xff"]),
    ("pcf8574", [b"\xee"]),
    ("pcf8574", [b"\x6b"]),
    ("pca9555", [b"\x02\x00", b"\x06\xf0"]),
    ("pca9555", [b"\x03\x12", b"\x07\x00"]),
]


def attach(board, name, source=None, sent=(), **changes):
    config = ChainConfig(wiring=wiring(name, source, **changes), dimming=Dimming.NONE)
    leds = board.attach(config)
    chip = getattr(leds.port, "mcp", leds.port)
    for message in sent:
        chip.write(message, 0)
    return config, leds, chip


def settings(chip):
    return deepcopy([getattr(chip, name, None) for name in ("registers", "iocon", "written")])


def count_chips(board, config):
    wires = Wires(make_port(config, board.clock), make_gate(config.wiring, board.clock))
    with restored_on_failure(config, board.clock), closing(wires):
        wires.open()
        if not detection.count_chips(wires):
            raise PortError("no_echo")


def light(board, config, *, hold=True):
    engine = Engine(config, board.clock)
    engine.open(moves({5: 1}))
    engine.close(hold=hold)


@pytest.mark.parametrize(("name", "sent"), FOREIGN)
def test_a_foreign_expander_is_noticed_without_a_change(board, name, sent):
    config, _, chip = attach(board, name, sent=sent)
    before = settings(chip)
    assert foreign_setup(config, board.clock).key == "foreign_expander"
    assert (settings(chip), board.held()) == (before, [])


@pytest.mark.parametrize(
    ("name", "registers", "clearing"),
    [("mcp23008", 11, range(6, 10)), ("mcp23017", 22, range(14, 20)), ("mcp23s17", 22, ())],
)
def test_only_a_read_from_where_the_pointer_was_left_clears_an_interrupt(
    board, name, registers, clearing
):
    config, _, chip = attach(board, name, sent=[b"\x00\x0f"])
    for pointer in range(registers):
        chip.interrupt, chip.pointer = True, pointer
        assert foreign_setup(config, board.clock)
        assert chip.interrupt == (pointer not in clearing)


@pytest.mark.parametrize(("name", "sent"), FOREIGN)
def test_a_failed_test_puts_a_foreign_expander_back(board, name, sent):
    config, leds, chip = attach(board, name, sent=sent, sdo=6 if name == "pcf8574" else 4)
    leds.sdo_wired = False
    if name == "pcf8574":
        chip.bits["sdo"] = 0  # nothing pulls that pin down
    before = settings(chip)
    with pytest.raises(PortError, match="No data comes back"):
        count_chips(board, config)
    assert (settings(chip), board.held()) == (before, [])


def test_a_pcf8574s_input_that_was_low_is_not_left_driven_low(board):
    config, leds, chip = attach(board, "pcf8574", sent=[b"\xfe"])
    leds.sdo_wired = False  # as a button that is held down
    with pytest.raises(PortError):
        count_chips(board, config)
    assert chip.written == 0xFE


@pytest.mark.parametrize("taken_for", ["mcp23017", "mcp23008", "pca9555"])
def test_a_pcf8574_that_is_taken_for_another_chip_keeps_its_pins(board, taken_for):
    config, _, chip = attach(board, "pcf8574", sent=[b"\xbd"], sdo=None)
    config = replace(config, wiring=wiring(taken_for))
    assert foreign_setup(config, board.clock)
    assert chip.written == 0xBD
    with pytest.raises(PortError):
        count_chips(board, config)
    assert chip.written == 0xBD


def relay_board(board, taken_for, written, buttons):
    config, _, chip = attach(board, "pcf8574", sdo=None)
    chip.written, chip.pulled_low = written, buttons
    return replace(config, wiring=wiring(taken_for)), chip


@pytest.mark.parametrize(
    ("taken_for", "written", "buttons"),
    [
        *((name, 0xFF, 0) for name in ("mcp23017", "mcp23008")),
        *((name, 0xFF, 0x80) for name in EXPANDERS[1:]),
        *((name, 0xF8, 0x80) for name in EXPANDERS[1:] if name != "pcf8574"),
    ],
)
def test_a_pcf8574_that_reads_like_no_free_chip_is_not_written_to(
    board, taken_for, written, buttons
):
    config, chip = relay_board(board, taken_for, written, buttons)
    assert foreign_setup(config, board.clock).key == "foreign_expander"
    assert not chip.seen


def test_a_passing_error_does_not_hide_a_pcf8574(board):
    config, chip = relay_board(board, "mcp23017", 0xFF, 0)
    board.fail(3)
    assert foreign_setup(config, board.clock)
    assert not chip.seen


@pytest.mark.parametrize("taken_for", ["mcp23017", "mcp23008", "pca9555"])
@pytest.mark.parametrize("buttons", [0, 0x02, 0x80, 0x83])
def test_a_pcf8574_in_any_state_is_asked_about_and_keeps_its_outputs_and_inputs(
    board, taken_for, buttons
):
    for written in {level | buttons for level in range(256)}:
        config, chip = relay_board(board, taken_for, written, buttons)
        assert foreign_setup(config, board.clock)
        assert chip.written == written
        with pytest.raises(PortError):
            count_chips(board, config)
        assert chip.written == written


@pytest.mark.parametrize(
    ("name", "pointers"),
    [("mcp23017", range(22)), ("mcp23008", range(11)), ("pca9555", [None, *range(8)])],
)
def test_a_fresh_expander_is_free_wherever_its_pointer_is(board, name, pointers):
    for pointer in pointers:
        config, leds, chip = attach(board, name)
        chip.pointer = pointer
        assert not foreign_setup(config, board.clock)
        light(board, config)
        assert leds.lit() == [5]


@every_expander
@pytest.mark.parametrize("oe", ["pin", "pwm"])
def test_a_look_or_a_failed_test_does_not_make_a_chains_expander_foreign(board, name, oe):
    config, leds, _ = attach(board, name, oe)
    light(board, config)
    leds.sdo_wired = False
    for _ in range(3):
        assert not foreign_setup(config, board.clock)
    with pytest.raises(PortError):
        count_chips(board, config)
    assert not foreign_setup(config, board.clock)


@every_expander
@pytest.mark.parametrize("oe", ["pin", "pwm"])
@pytest.mark.parametrize("hold", [True, False])
def test_a_fresh_expander_or_an_earlier_chains_is_not_foreign(board, name, oe, hold):
    config, leds, _ = attach(board, name, oe)
    assert not foreign_setup(config, board.clock)
    count_chips(board, config)
    assert not foreign_setup(config, board.clock)
    light(board, config, hold=hold)
    leds.clear()
    assert not foreign_setup(config, board.clock)
    assert leds.light()[5] == pytest.approx(float(hold))


@every_expander
def test_a_chain_that_was_killed_between_two_frames_is_not_foreign(board, name):
    config, _, _ = attach(board, name)
    with closing(make_port(config, board.clock)) as port:
        port.open()
        port.verify()
    assert not foreign_setup(config, board.clock)


@pytest.mark.parametrize("name", ["mcp23s17", "mcp23017", "pca9555"])
def test_an_earlier_chain_on_other_pins_is_not_foreign(board, name):
    config, _, _ = attach(board, name, sdi=8, clk=9, le=10, oe=11, sdo=12)
    light(board, config)
    assert not foreign_setup(replace(config, wiring=wiring(name)), board.clock)


@every_expander
def test_a_failed_test_leaves_a_fresh_expander_fresh_and_the_leds_dark(board, name):
    config, leds, chip = attach(board, name)
    leds.sdo_wired, before = False, settings(chip)
    with pytest.raises(PortError):
        count_chips(board, config)
    assert (settings(chip), leds.ever_lit()) == (before, [])
    assert not leds.chips.violations


@pytest.mark.parametrize("name", ["pcf8574", "pca9555"])
@pytest.mark.parametrize("used", [False, True])
def test_pins_that_go_back_to_high_light_nothing_under_a_low_oe(board, name, used):
    config, leds, _ = attach(board, name, "pca9685")
    assert len(leds.lit()) > 1, "LE powers up high, which latches noise"
    if used:
        light(board, config)
    leds.sdo_wired = False
    with pytest.raises(PortError):
        count_chips(board, config)
    assert (leds.gate, leds.lit(), leds.chips.violations) == (1, [], {})


@pytest.mark.parametrize("sent", [[], [b"\xfe\x79", b"\x00\x21", b"\x06\x00\x00\x33\x01"]])
def test_a_failed_test_puts_a_pca9685_back(board, sent):
    config, leds, _ = attach(board, "gpio", "pca9685")
    for message in sent:
        board.i2c[0x40].write(message, 0)
    leds.sdo_wired, before = False, (settings(board.i2c[0x40]), leds.gate)
    with pytest.raises(PortError):
        count_chips(board, config)
    assert (settings(board.i2c[0x40]), leds.gate) == before


def test_a_chip_that_needs_a_pointer_is_not_missing_but_no_pca9685(board):
    _, _, chip = attach(board, "pca9555")
    board.i2c[0x74], before = chip, settings(chip)
    config = ChainConfig(wiring=wiring("gpio", "pca9685", pca9685_address=0x74))
    assert (foreign_gate(config, board.clock).key, settings(chip)) == ("foreign_pca9685", before)


def test_a_chip_that_is_gone_does_not_hide_why_the_test_failed(board, caplog):
    config, _, _ = attach(board, "mcp23017")

    def unplug_and_fail():
        board.detach()
        raise PortError("no_echo")

    with pytest.raises(PortError, match="No data"), restored_on_failure(config, board.clock):
        unplug_and_fail()
    assert "Could not put back the chip at 0x20" in caplog.text
    with pytest.raises(PortError, match="Nothing answers at address 0x20"):
        foreign_setup(config, board.clock)


@pytest.mark.parametrize("name", ["gpio", "mcp23s17"])
def test_no_chip_at_all_is_not_foreign(board, name):
    assert not foreign_setup(ChainConfig(wiring=wiring(name)), board.clock)


@pytest.mark.parametrize(
    ("name", "inputs"),
    [("mcp23017", [0x70, 0x7F]), ("mcp23008", [0x70, 0xFF]), ("mcp23s17", [0xF0, 0xFF])],
)
def test_output_only_pins_are_outputs(board, name, inputs):
    config, leds, chip = attach(board, name)
    light(board, config)
    assert ([side[chip.IODIR] for side in chip.registers], leds.lit()) == (inputs, [5])


class ChipSelect(SpiDevice):
    """Several MCP23S17s on one. Where two answer at once, low wins."""

    top_speed_hz = Mcp23s17.top_speed_hz

    def __init__(self, leds, members, unaddressed):
        self.leds, self.members, self.unaddressed = leds, members, unaddressed
        self.written = set()

    def exchange(self, sent, bit_ns, reads):
        address, answer = sent[0] >> 1 & 7, None
        if not sent[0] & 1:
            self.written.add(address)
        for chip in self.members:
            enabled = chip.mcp.iocon & 0x08
            if address in ([chip.address] if enabled else self.unaddressed(chip.address)):
                as_its_own = bytes([sent[0] & 0xF1 | chip.address << 1]) + sent[1:]
                byte = chip.exchange(as_its_own, bit_ns, reads)[-1:] or b"\0"
                answer = byte[0] if answer is None else answer & byte[0]
        return bytes([0, 0, answer or 0])


# Where a chip listens until HAEN is set.
READINGS = {
    "datasheet": lambda _: [0],
    "erratum": lambda address: [address & 4],
    "low pins ignored": lambda address: range(address & 4, (address & 4) + 4),
}


def beside_a_foreign_chip(board, address, reading, foreign_at=0, mode=0x08):
    config, leds, _ = attach(board, "mcp23s17", address=address)
    elsewhere = Leds(board.clock, config.part, 1, "A")
    foreign = chips.Mcp(elsewhere, config.wiring.pins, 2)
    for message in (*RELAYS, bytes([0x0A, mode])):
        foreign.write(message, 0)
    members = [leds.port, Mcp23s17(foreign, foreign_at)]
    select = board.spi[config.wiring.device] = ChipSelect(leds, members, READINGS[reading])
    return config, leds, foreign, select


@pytest.mark.parametrize("reading", READINGS)
@pytest.mark.parametrize("address", [1, 4, 6])
@pytest.mark.parametrize("mode", [0x08, 0xA8])
def test_an_mcp23s17_writes_to_another_address_only_while_it_does_not_answer(
    board, address, reading, mode
):
    config, leds, foreign, select = beside_a_foreign_chip(board, address, reading, mode=mode)
    before = settings(foreign)
    assert not foreign_setup(config, board.clock)
    light(board, config)
    assert (leds.lit(), settings(foreign)) == ([5], before)
    if address in READINGS[reading](address):
        assert select.written == {address}
    select.written.clear()
    light(board, config)
    assert (leds.lit(), select.written) == ([5], {address})


def test_an_mcp23s17_at_0_leaves_one_at_4_alone(board):
    config, leds, foreign, _ = beside_a_foreign_chip(board, 0, "erratum", foreign_at=4, mode=0x6C)
    before = settings(foreign)
    light(board, config)
    assert (leds.lit(), settings(foreign)) == ([5], before)


@pytest.mark.parametrize("mode", [0x00, 0x6C, 0xA8])
def test_a_missing_mcp23s17_leaves_the_one_at_0_as_it_was(board, mode):
    config, _, foreign, select = beside_a_foreign_chip(board, 1, "datasheet", mode=mode)
    del select.members[0]
    before = settings(foreign)
    with pytest.raises(PortError, match="Nothing answers at address 0x1"):
        count_chips(board, config)
    assert settings(foreign) == before
