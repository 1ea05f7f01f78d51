"""The manual's drawings have netlists, and its simulated figures come from those netlists."""

import re

import pytest

from custom_components.stp16.driver.electrical import Circuit
from custom_components.stp16.driver.parts import PARTS

from .ngspice import FOLDER, simulate

DOCS = FOLDER.parents[1] / "docs"
LOADS = (DOCS / "loads.md").read_text()

SLOW_P = {"mosfet": "ao3401a_slow", "amps": 0.12}
ONLY_10_K = {"pull_up": "10k", "series": "1m", "tail": "100u"}
# By the row's first cell in the manual: the netlist, the measurement, and the changes.
FIGURES = {
    "P-MOSFET on 12 V": ("transistor_12v", "output_v", {}),
    "P-MOSFET on 12 V, no capacitor": ("transistor_12v", "output_v", {"without": "Xcapacitor"}),
    "P-MOSFET on 24 V": ("transistor_24v", "output_v", {}),
    "P-MOSFET on 24 V, no 47 kΩ": ("transistor_24v", "output_v", {"without": "Rbleed"}),
    "Spots": ("spot", "output_v", {}),
    "Spots, no capacitor": ("spot", "output_v", {"without": "Xcapacitor"}),
    "Spots that share 3 m of +12 V wire": ("spot", "output_v", {"shared_henries": "3u"}),
    "White LEDs on 5 V": ("led", "output_v", {}),
    "Parallel outputs": ("parallel", "output_v", {}),
    "Parallel outputs, no 1 µF": ("parallel", "output_v", {"without": "Xceramics"}),
    "Parallel outputs, no capacitors at the chips": (
        "parallel",
        "output_v",
        {"without": "Xcapacitor Xceramics"},
    ),
    "Parallel outputs, no clamp diode": ("parallel", "output_v", {"without": "Xclamp"}),
    "Parallel outputs, no clamp diode, 1 m of cable": (
        "parallel",
        "output_v",
        {"without": "Xclamp", "metres": 1},
    ),
    "Parallel outputs, no clamp diode, 3 m of shared +12 V wire": (
        "parallel",
        "output_v",
        {"without": "Xclamp", "shared_henries": "3u"},
    ),
    "TPIC6B595 on 24 V": ("tpic6b595", "drain_v", {}),
    "P-MOSFET, 1.2 A on 12 V": ("transistor_12v", "drain_v", {"amps": 1.2}),
    "P-MOSFET, 1.2 A on 24 V": ("transistor_24v", "drain_v", {"amps": 1.2}),
    "N-MOSFET, 0.6 A on 24 V": ("74hc595", "drain_v", {"floats": 0}),
    "Relay": ("relay", "drain_v", {}),
    "AO3401A on 12 V": ("transistor_12v", "afterglow_us", SLOW_P),
    "AO3401A on 24 V": ("transistor_24v", "afterglow_us", SLOW_P),
    "AO3401A with only 10 kΩ from gate to source, as is often drawn": (
        "transistor_12v",
        "afterglow_us",
        SLOW_P | ONLY_10_K,
    ),
    "AO3400A behind a 74HC595": (
        "74hc595",
        "afterglow_us",
        {"mosfet": "ao3400a_slow", "amps": 0.12},
    ),
    "Large MOSFET in a TO-220 package behind a 74HC595": (
        "74hc595",
        "afterglow_us",
        {"mosfet": "to220", "amps": 0.12, "tail": "30u"},
    ),
    "Ground plane, 2 nH": ("parallel", "ground_v", {}),
    "Narrow track, 5 nH": ("parallel", "ground_v", {"ground_henries": "5n"}),
    "5 cm of wire, 50 nH": ("parallel", "ground_v", {"ground_henries": "50n"}),
    "Short at the end of a step's cable": ("shorted_step", "fuse_a", {}),
}
PRINTED = dict(
    re.findall(
        r"^\| (.+?) \| \**([\d.]+) (?:V|µs|A)\** \|$",
        LOADS.partition("## Simulated figures")[2],
        re.MULTILINE,
    )
)
R_EXT_BY_LENGTH = re.findall(r"^\| (\d+) cm \| \d+ mA \| (\d+) Ω \|$", LOADS, re.MULTILINE)


def test_every_drawing_has_a_netlist():
    netlists = "".join(path.read_text() for path in FOLDER.glob("*.cir"))
    drawings = {path.name for path in DOCS.glob("pictures/*.svg")} - {"icon.svg"}
    assert set(re.findall(r"[\w-]+\.svg", netlists)) == drawings


def test_the_manual_prints_exactly_these_figures():
    assert PRINTED.keys() == FIGURES.keys()
    assert R_EXT_BY_LENGTH


@pytest.mark.parametrize("row", FIGURES)
def test_a_printed_figure_is_the_simulated_one(row):
    """The tolerance allows for rounding, and for other versions of ngspice."""
    circuit, measurement, changes = FIGURES[row]
    simulated = simulate(circuit, **changes)[measurement]
    assert float(PRINTED[row]) == pytest.approx(simulated, rel=0.05, abs=0.05)


@pytest.mark.parametrize(("length_cm", "r_ext"), R_EXT_BY_LENGTH)
def test_healthy_tape_passes_a_check_with_the_listed_r_ext(length_cm, r_ext):
    """The supply is 5 % low, which gives the least current. Each 5 cm of tape draws 20 mA."""
    circuit = Circuit(PARTS["stap16dps05"], int(r_ext))
    set_amps, tape_amps = circuit.output_ma / 1000, int(length_cm) / 5 * 0.02
    result = simulate("parallel", volts=11.4, amps=tape_amps, set_amps=set_amps)
    assert 4 * set_amps == pytest.approx(tape_amps, rel=0.05)
    assert result["checked_a"] > 4 * set_amps / 2
    assert not circuit.warnings()
