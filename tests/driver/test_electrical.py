"""The estimates against every row of the datasheets' tables."""

import pytest

from custom_components.stp16.driver.electrical import Circuit, check_r_ext
from custom_components.stp16.driver.errors import InputError
from custom_components.stp16.driver.parts import PARTS

CURRENT = {
    "stp16cpc26": "5:4129 10:2005 20:999 40:471 60:322 90:217",
    "stp16dpps05": "1:23700 2:11730 3:6930 5:4090 10:2025 20:1000 30:667 40:497 60:331",
    "stap16dps05": "5:4270 10:2056 20:976 25:780 30:652 35:560 40:488 45:433 50:389 55:354 "
    "60:325 65:300 70:278 75:259 80:241 85:229",
    "tlc5917": "3:6250 18.75:1000 26.041667:720 52.083333:360 120:156.25",
    "tlc5926": "5:3750 26.041667:720",
}
DROPOUT = {
    "stp16cpc26": "5:44:44 10:85:85 20:170:170 40:350:330 60:530:500 90:820:770",
    "stp16dpps05": "3:36:37 5:71:72 10:163:163 20:346:347 40:724:726 60:1080:1110",
    "stap16dps05": "3:19.33:22.66 5:36.67:40.33 10:77.33:80 20:158.67:157.33 50:406:406 80:692:668",
}
SUPPLY = {
    "stp16cpc26": "1e12:3 900:7 360:11",
    "stp16dpps05": "1000:5.5 497:8.1",
    "stap16dps05": "980:6 200:13",
    "tlc5916": "1e12:5 720:8 360:11 180:16",
    "tlc5927": "1e12:10 720:14 360:18 180:20",
}


def rows(tables):
    return [
        (PARTS[model], *map(float, row.split(":")))
        for model, table in tables.items()
        for row in table.split()
    ]


@pytest.mark.parametrize(("part", "milliamps", "ohm"), rows(CURRENT))
def test_output_current(part, milliamps, ohm):
    assert Circuit(part, ohm).output_ma == pytest.approx(milliamps)


@pytest.mark.parametrize(("part", "milliamps", "low_mv", "high_mv"), rows(DROPOUT))
def test_dropout(part, milliamps, low_mv, high_mv):
    ohm = next((ohm for row, ma, ohm in rows(CURRENT) if (row, ma) == (part, milliamps)), 7500)
    volts = [Circuit(part, ohm, logic_voltage=logic).dropout_v for logic in (3.3, 5)]
    assert volts == pytest.approx([low_mv / 1000, high_mv / 1000], abs=2e-4)


@pytest.mark.parametrize(("part", "ohm", "milliamps"), rows(SUPPLY))
def test_supply_current(part, ohm, milliamps):
    assert Circuit(part, ohm).supply_ma(1) == pytest.approx(milliamps)


@pytest.mark.parametrize(
    ("model", "milliamps"), [("stp16dpps05", 0.17), ("stap16dps05", 0.2), ("stp16cpc26", 7)]
)
def test_supply_current_with_all_off(model, milliamps):
    assert Circuit(PARTS[model], 900).supply_ma(0) == pytest.approx(milliamps)


@pytest.mark.parametrize(
    ("model", "ohm", "milliamps"),
    [
        ("stp16dpps05", 4000, 5),
        ("stp16cpc26", 900, 22),
        ("stp16cpc26", 360, 55),
        ("stap16dps05", 195, 100),
    ],
)
def test_between_and_past_the_rows(model, ohm, milliamps):
    assert Circuit(PARTS[model], ohm).output_ma == pytest.approx(milliamps, rel=0.04)


@pytest.mark.parametrize(
    ("model", "package", "kelvin_per_watt"),
    [
        *(
            ("stp16cpc26", *row)
            for row in {"so24": 60, "tssop24": 85, "htssop24": 37.5, "qsop24": 72, None: 85}.items()
        ),
        *(
            ("stp16dpps05", *row)
            for row in {"so24": 42.7, "tssop24": 55, "htssop24": 37.5, "qsop24": 55}.items()
        ),
        ("stap16dps05", "htssop24", 37.5),
        ("tlc5917", "pdip16", 51.8),
        ("tlc5917", None, 114.8),
        ("tlc5927", "so24", 80.5),
    ],
)
def test_junction_temperature(model, package, kelvin_per_watt):
    circuit = Circuit(PARTS[model], 1000, 5, 3, package=package, ambient_temperature=30)
    watts = (16 * circuit.output_ma * 2 + circuit.supply_ma(16) * 3.3) / 1000
    assert circuit.junction_c(16) == pytest.approx(30 + watts * kelvin_per_watt)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, {}),
        ({"led_voltage": 5.3, "forward_voltage": 3}, {}),
        (
            {"led_voltage": 3.3, "forward_voltage": 3.1},
            {"headroom": {"headroom": "0.2", "dropout": "0.35"}},
        ),
        ({"led_voltage": 24}, {"output_voltage": {"supply": "24", "limit": "20"}}),
        ({"logic_voltage": 5}, {"logic_level": {"logic": "5"}}),
        (
            {"led_voltage": 5, "forward_voltage": 2},
            {"false_short": {"headroom": "3", "limit": "2.3", "ohm": "84"}},
        ),
        (
            {"led_voltage": 12, "forward_voltage": 3},
            {
                "false_short": {"headroom": "9", "limit": "2.3", "ohm": "384"},
                "junction": {"junction": "184", "headroom": "9"},
            },
        ),
    ],
)
def test_warnings(settings, expected):
    assert Circuit(PARTS["stp16dpps05"], 1000, **settings).warnings() == expected


@pytest.mark.parametrize("ohm", [496, 6931, 0, -1, float("nan")])
def test_an_r_ext_outside_the_range_is_refused(ohm):
    with pytest.raises(InputError, match="497 to 6930"):
        check_r_ext(PARTS["stp16dpps05"], ohm)


@pytest.mark.parametrize(
    ("model", "settings", "kinds"),
    [
        ("tlc5917", {"led_voltage": 18}, set()),
        ("tlc5927", {"led_voltage": 18}, {"output_voltage"}),
        ("tlc5917", {"led_voltage": 5, "forward_voltage": 2}, {"false_short"}),
        ("tlc5916", {"led_voltage": 5, "forward_voltage": 2}, set()),
        ("tlc5916", {"led_voltage": 3.3, "forward_voltage": 3}, {"headroom"}),
        ("tpic6b595", {"led_voltage": 24, "logic_voltage": 5, "load_ma": 100}, set()),
        ("74hc595", {"led_voltage": 12, "load_ma": 5}, {"output_voltage"}),
        (
            "stp16dpps05",
            {"led_voltage": 24, "forward_voltage": 3, "load_ma": 300, "staged": True},
            set(),
        ),
    ],
)
def test_the_warnings_follow_the_part_and_the_stage(model, settings, kinds):
    assert Circuit(PARTS[model], 1000, **settings).warnings(8).keys() == kinds
