from hypothesis import given, strategies as st
import pytest

from custom_components.stp16.driver.errors import InputError
from custom_components.stp16.driver.outputs import (
    format_outputs,
    format_runs,
    parse_outputs,
    parse_runs,
)


@pytest.mark.parametrize(
    "text",
    [
        "0-2, 14",
        "0 1 2 14",
        " 14;0 - 2; ",
        "0\N{EN DASH}2,14,",
        "0 \N{EM DASH} 2\n14",
        "0\N{FULLWIDTH HYPHEN-MINUS}2\N{FULLWIDTH COMMA}14",
        "\N{FULLWIDTH DIGIT ZERO}\N{WAVE DASH}2\N{IDEOGRAPHIC COMMA}14",
        "2-0,,14,1,14",
        "0..2\N{NO-BREAK SPACE}014",
    ],
)
def test_outputs_are_read_as_people_type_them(text):
    assert parse_outputs(text, 16) == [0, 1, 2, 14]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("16", "no output 16"),
        ("0-999999999", "no output 999999999"),
        ("9" * 5000, "Cannot read"),
        ("1," * 6000, "Cannot read"),
        *((text, "Cannot read") for text in ("-1", "1-", "1-2-3", "1.5", "all", "0x1")),
    ],
    ids=lambda value: value[:12],
)
def test_anything_else_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_outputs(text, 16)


@given(st.sets(st.integers(0, 63)))
def test_what_is_written_reads_back(outputs):
    assert parse_outputs(format_outputs(outputs), 64) == sorted(outputs)


@given(st.lists(st.integers(0, 9), unique=True))
def test_an_order_is_kept(outputs):
    assert [output for run in parse_runs(format_runs(outputs), 16) for output in run] == outputs
