"""Each circuit of the manual keeps to its parts' ratings, and fails without its protection.

The netlists' defaults are the worst case that the manual allows: 5 m of cable, a supply that is
5 % high, every step switching at once, and the fastest edge in the chip's datasheet.
"""

import pytest

from custom_components.stp16.driver.electrical import MAX_LOGIC_V
from custom_components.stp16.driver.parts import PARTS

from .ngspice import simulate

ST, TLC, TPIC = PARTS["stp16dpps05"], PARTS["tlc5917"], PARTS["tpic6b595"]
# The chips' logic levels at 3.3 V. A chip's ground must move by less than a low level.
LOW_V, HIGH_V = 0.3 * 3.3, 0.7 * 3.3
# The ratings of the AO3401A and the AO3400A.
DRAIN_V, GATE_V = 30, 12
RESISTOR_W = 0.25
# A fast fuse to IEC 60127-2 opens within 20 ms at ten times its rating. At 1.5 times, it lasts
# for an hour or more.
FUSE_OPENS, FUSE_HOLDS = 10, 1.5

TRANSISTORS = pytest.mark.parametrize("circuit", ["transistor_12v", "transistor_24v"])


def passes_a_check(result, set_amps, part):
    """Tell whether the chip's detection calls the load healthy."""
    return result["checked_a"] > set_amps / 2 and result["checked_v"] < part.healthy_below_v


@pytest.mark.quick
@TRANSISTORS
@pytest.mark.parametrize("load", [{}, {"amps": 1.2}])
def test_a_transistor_stage_keeps_to_the_ratings(circuit, load):
    result = simulate(circuit, **load)
    assert result["output_v"] < ST.max_output_v
    assert result["ground_v"] < LOW_V
    assert result["drain_v"] < DRAIN_V
    assert 4.5 < result["gate_v"] < GATE_V
    assert result["pull_up_w"] < RESISTOR_W


def test_a_tlc5917_turns_the_transistor_fully_on_too():
    assert simulate("transistor_12v", set_amps=0.01875 * 0.94)["gate_v"] > 4.5


@TRANSISTORS
def test_a_transistor_stage_needs_its_capacitor(circuit):
    assert simulate(circuit, without="Xcapacitor")["output_v"] > ST.max_output_v


def test_a_transistor_stage_needs_a_short_ground_wire():
    assert simulate("transistor_12v", ground_henries="100n")["ground_v"] > LOW_V


def test_24_v_needs_the_zener_diode_and_its_resistor():
    assert simulate("transistor_12v", volts=25.2)["output_v"] > ST.max_output_v
    assert simulate("transistor_24v", without="Rbleed")["output_v"] > ST.max_output_v


@pytest.mark.parametrize(
    ("circuit", "mosfet", "switching_us"),
    [
        ("transistor_12v", "ao3401a_slow", 2),
        ("transistor_24v", "ao3401a_slow", 2.5),
        ("74hc595", "ao3400a_slow", 5),
    ],
)
def test_the_switching_time_covers_the_slowest_transistor(circuit, mosfet, switching_us):
    """A small load is the slowest to turn off."""
    assert 0 < simulate(circuit, mosfet=mosfet, amps=0.12)["afterglow_us"] < switching_us


def test_a_shorted_step_blows_its_own_fuse_but_would_not_blow_a_main_fuse():
    fuse_a = simulate("shorted_step")["fuse_a"]
    assert 0.5 * FUSE_OPENS < fuse_a < 5 * FUSE_HOLDS


@pytest.mark.parametrize("cable", [{}, {"metres": 1}])
def test_parallel_outputs_keep_to_the_ratings(cable):
    result = simulate("parallel", **cable)
    assert result["output_v"] < ST.max_output_v
    assert result["ground_v"] < LOW_V


@pytest.mark.parametrize("without", ["Xclamp", "Xceramics", "Xcapacitor Xceramics"])
def test_parallel_outputs_need_the_clamp_and_the_capacitors(without):
    assert simulate("parallel", without=without)["output_v"] > ST.max_output_v


def test_parallel_outputs_need_a_ground_plane():
    assert simulate("parallel", ground_henries="50n")["ground_v"] > LOW_V


@pytest.mark.parametrize(("working", "passes"), [(2 / 3, True), (1 / 2, False)])
def test_a_check_of_parallel_outputs_misses_a_partly_dark_step(working, passes):
    result = simulate("parallel", volts=12, amps=0.32 * working)
    assert passes_a_check(result, 0.32, PARTS["stap16dps05"]) is passes


SPOT_OF_1_W = {"amps": 0.083, "set_amps": 0.085, "ohms": 10}
ON_ST_CHIP = {"edge": "5n", "ground_henries": "2n", "outputs": 16, "steps": 16}


@pytest.mark.parametrize("spot", [{}, SPOT_OF_1_W, SPOT_OF_1_W | ON_ST_CHIP])
def test_spots_keep_to_the_ratings(spot):
    result = simulate("spot", **spot)
    assert result["output_v"] < TLC.max_output_v
    assert result["ground_v"] < LOW_V


@pytest.mark.parametrize("fault", [{"without": "Xcapacitor"}, {"shared_henries": "3u"}])
def test_spots_need_the_capacitor_and_twin_cables(fault):
    assert simulate("spot", **fault)["output_v"] > TLC.max_output_v


def test_spots_on_a_chip_from_st_need_a_ground_plane():
    spot = SPOT_OF_1_W | ON_ST_CHIP | {"ground_henries": "30n"}
    assert simulate("spot", **spot)["ground_v"] > LOW_V


@pytest.mark.parametrize("supply", [{}, {"volts": 11.4}])
def test_a_healthy_spot_passes_a_check(supply):
    assert passes_a_check(simulate("spot", **supply), 0.052, TLC)


@pytest.mark.parametrize(
    "led",
    [
        {},
        {"volts": 4.75, "forward": 3.3},
        {
            "volts": 3.3,
            "forward": 1.8,
            "series": "1m",
            "metres": 0.1,
            "leds": 3,
            "without": "Xcapacitor",
        },
    ],
    ids=["white on a high supply", "white on a low supply", "red on a breadboard"],
)
def test_an_led_keeps_to_the_ratings_and_passes_a_check(led):
    result = simulate("led", **led)
    assert result["output_v"] < ST.max_output_v
    assert result["ground_v"] < LOW_V
    assert result["checked_a"] == pytest.approx(0.02, rel=0.01)
    assert passes_a_check(result, 0.02, TLC)


def test_a_white_led_on_5_v_needs_its_resistor():
    assert not passes_a_check(simulate("led", series="1m"), 0.02, ST)


def test_the_clock_needs_its_resistor_or_it_rings_back():
    assert simulate("signals", series="1m")["ring_back_v"] < HIGH_V
    assert simulate("signals")["ring_back_v"] > HIGH_V


def test_oe_needs_its_pull_up_while_the_pico_starts():
    assert simulate("signals", without="Rpull_up")["starting_oe_v"] < LOW_V
    assert simulate("signals")["starting_oe_v"] > HIGH_V


def test_a_relay_needs_its_flyback_diode():
    assert simulate("relay", without="Dflyback")["drain_v"] > DRAIN_V
    assert simulate("relay")["drain_v"] < DRAIN_V


BRIGHT_12_V_TAPE = {"volts": 12.6, "rated": 12, "amps": 1.2}


@pytest.mark.parametrize("tape", [{}, BRIGHT_12_V_TAPE])
def test_a_74hc595_and_its_transistor_keep_to_the_ratings(tape):
    result = simulate("74hc595", floats=0, **tape)
    assert result["drain_v"] < DRAIN_V
    assert 2.5 < result["lit_gate_v"] < GATE_V
    assert result["pin_a"] < 0.035


def test_a_74hc595_needs_the_clamp_and_both_resistors():
    assert simulate("74hc595", floats=0, without="Xclamp", **BRIGHT_12_V_TAPE)["drain_v"] > DRAIN_V
    assert simulate("74hc595", series="1m")["pin_a"] > 0.035
    assert simulate("74hc595", without="Rpull_down")["afterglow_us"] > 5


@pytest.mark.parametrize("logic", [{}, {"logic_volts": 4.5}])
def test_a_tpic6b595_keeps_to_the_ratings(logic):
    result = simulate("tpic6b595", **logic)
    assert result["drain_v"] < TPIC.max_output_v
    assert result["load_a"] < TPIC.max_load_ma / 1000
    assert HIGH_V < result["sdo_v"] < 3.3
    assert result["starting_oe_v"] > 0.85 * logic.get("logic_volts", 5.25)


def test_a_tpic6b595_needs_the_divider_and_the_pull_up():
    assert simulate("tpic6b595", without="Rlower")["sdo_v"] > MAX_LOGIC_V
    assert simulate("tpic6b595", without="Rpull_up")["starting_oe_v"] < LOW_V
