"""The model against the truth tables, with waveforms written out here."""

import pytest

from custom_components.stp16.driver.parts import PARTS
from custom_components.stp16.driver.simulator import Chips

SDI, CLK, LE, OE = 1, 2, 4, 8


def clocks(sdi, oe=None, le=None):
    states = []
    for index, bit in enumerate(sdi):
        pins = int(bit) | OE * int(oe[index] if oe else 1) | LE * int(le[index] if le else 0)
        states += [pins, pins | CLK]
    return bytes(states)


LATCH, ENABLE = bytes([OE | LE, OE]), bytes([0])
ENTER, RESUME = clocks("00000", "10111", "00010"), clocks("00000", "10111")


def chain(states, model="stp16dpps05", chips=1, timing="A"):
    model = Chips(PARTS[model], chips, timing, seed=1)
    model.drive(states, 800)
    return model


def lit(model):
    return [output for output, share in enumerate(model.light()) if share]


def test_the_first_bit_in_ends_at_the_last_output_of_the_last_chip():
    model = chain(clocks("1" + "0" * 29 + "10") + LATCH, chips=2)
    assert lit(model) == []
    model.drive(ENABLE, 800)
    assert lit(model) == [1, 31]


def test_the_latch_holds_while_le_is_low_and_is_transparent_while_it_is_high():
    model = chain(clocks("0" * 15 + "1") + LATCH + clocks("00", "00"))
    assert lit(model) == [0]
    model.drive(clocks("0", "0", "1"), 800)
    assert lit(model) == [3]


@pytest.mark.parametrize(("timing", "delay"), [("A", 0), ("B", 1)])
@pytest.mark.parametrize(("state_ns", "result"), [(800, "1101111111111111"), (100, "0" * 16)])
def test_the_result_comes_out_at_its_timing_if_it_had_a_microsecond(
    timing, delay, state_ns, result
):
    model = chain(clocks("0" * 16) + LATCH + ENTER + clocks("1" * 16) + LATCH, timing=timing)
    model.faulty = {13}
    model.drive(clocks("000", "000") + bytes([OE]), state_ns)
    samples = model.drive(bytes([OE | 0x10, OE | CLK]) * 17, 800).samples
    assert "".join(map(str, samples))[delay : 16 + delay] == result


@pytest.mark.parametrize(
    ("off_reads", "asleep_measures", "result"),
    [
        (0, True, "0000000000000000" + "1000000000000001"),
        (1, True, "1111111111111111" + "1011111111111111"),
        # The far chip has shifted in the near one's three highest bits.
        (0, False, "0000000000000110" + "1000000000000001"),
        (1, False, "0000000000000110" + "1011111111111111"),
    ],
)
def test_what_off_outputs_and_sleeping_chips_read(off_reads, asleep_measures, result):
    latched = "0" * 16 + "1100000000000001"
    model = chain(clocks("0" * 32) + LATCH + ENTER + clocks(latched) + LATCH, chips=2)
    model.faulty, model.off_reads, model.asleep_measures = {14}, off_reads, asleep_measures
    model.drive(clocks("000", "000") + bytes([OE]), 800)
    samples = model.drive(bytes([OE | 0x10, OE | CLK]) * 32, 800).samples
    assert "".join(map(str, samples)) == result


@pytest.mark.parametrize(
    ("states", "kind"),
    [
        (ENABLE, "early_enable"),
        (bytes([OE | CLK | SDI]), "change_with_clock"),
        (clocks("0", "1", "1"), "clock_with_le"),
        (LATCH + RESUME, "repeated_resume"),
        (LATCH + ENTER + ENTER, "repeated_entry"),
    ],
)
def test_violations_are_counted(states, kind):
    assert chain(states).violations == {kind: 1}


def test_the_cpc26_has_no_modes_no_power_save_and_random_latches():
    model = chain(b"\x08", "stp16cpc26", 4)
    assert model.state.latch
    model.drive(clocks("0" * 64) + LATCH + ENTER, 800)
    assert not model.state.detecting
    assert model.power_save() == [False] * 4


def test_a_chip_starts_asleep_with_noise_in_its_shift_register():
    model = chain(b"\x08", chips=2)
    assert model.power_save() == [True, True]
    model.drive(LATCH, 800)
    assert model.power_save() == [False, False]


def test_faulty_or_overheated_outputs_are_dark():
    model = chain(clocks("0" * 14 + "11") + LATCH + ENABLE)
    model.faulty = {0}
    assert lit(model) == [1]
    model.overheated = True
    assert lit(model) == []
