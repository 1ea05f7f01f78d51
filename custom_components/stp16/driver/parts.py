"""The supported chips, as figures from their datasheets."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf

# No supported chip has more outputs than this.
OUTPUTS_PER_CHIP = 16
MAX_CHIPS = 64

Table = Mapping[float, float]


@dataclass(frozen=True, kw_only=True)
class Part:
    """The datasheet's figures for one model of chip. A table is empty if nothing is known."""

    name: str
    manufacturer: str | None = None
    outputs: int = OUTPUTS_PER_CHIP
    detection: bool = False
    # Whether, in detection mode, LE writes the current gain instead of the outputs.
    has_gain: bool = False
    # Whether the chip latches on LE's rising edge. Otherwise it latches while LE is high.
    latches_on_edge: bool = False
    needs_5_v: bool = False
    max_clock_hz: int = 30_000_000
    max_output_v: float = 20
    # The absolute maximum of an output that is a plain switch. Such a chip has no R-EXT, so the
    # load sets the current.
    max_load_ma: float | None = None
    power_save: bool = False
    # Whether a clock with OE low can start a mode switch.
    may_have_modes: bool = True
    r_ext_range: tuple[int, int] = (1, 100_000)
    current_ma_by_r_ext: Table = field(default_factory=dict)
    supply_ma_by_r_ext: Table = field(default_factory=dict)
    asleep_ma: float = 0
    # The voltage that an output needs, by its current in mA. The first value is for the
    # datasheet's low logic supply, and the second for 5 V.
    dropout_mv: Mapping[float, tuple[float, float]] = field(default_factory=dict)
    # The highest output voltage that never reads as a short. None if shorts are not detected.
    healthy_below_v: float | None = None
    # By package, on the datasheet's test board. A small adapter board is much worse.
    kelvin_per_watt: Mapping[str, float] = field(default_factory=dict)
    # At 3.3 V: the shortest pulse on OE, and how much longer than the pulse the light lasts.
    shortest_oe_ns: float = 150
    afterglow_ns: float = 50
    # From this current up, OE needs a longer pulse.
    high_current_ma: float = inf
    high_current_oe_ns: float = 0
    # The next three limits only lead to a warning, so that stored chains still open.
    # The lowest current that the chip regulates accurately.
    min_accurate_ma: float = 0
    # The absolute maximum of an output whose current R-EXT sets.
    max_output_ma: float = inf
    # The fastest clock between two chips at 3.3 V. One period must cover the delay from CLK to
    # SDO and the set-up time of the next chip's SDI.
    max_chain_clock_hz: float = inf


_ST, _TI = "STMicroelectronics", "Texas Instruments"
_DEFAULT_MODEL = "stp16dpps05"

# fmt: off
_TLC5916 = Part(
    name="TLC5916",
    manufacturer=_TI,
    outputs=8,
    detection=True,
    has_gain=True,
    max_clock_hz=25_000_000,  # the absolute maximum; other tables say 30 MHz
    r_ext_range=(157, 6250),
    current_ma_by_r_ext={6250: 3, 156.25: 120},  # 18.75 V / R-EXT, at the default gain
    supply_ma_by_r_ext={inf: 5, 720: 8, 360: 11, 180: 16},
    dropout_mv={3: (600, 600), 26: (600, 600), 52: (800, 800), 120: (1000, 1000)},
    kelvin_per_watt={"pdip16": 51.8, "so16": 87.4, "tssop16": 114.8},
    shortest_oe_ns=500,
    afterglow_ns=65 - 300,
    high_current_ma=60,
    high_current_oe_ns=700,
    min_accurate_ma=10,  # at the default gain
    max_output_ma=120,
)
_TLC5926 = Part(
    name="TLC5926",
    manufacturer=_TI,
    detection=True,
    has_gain=True,
    max_output_v=17,
    r_ext_range=(157, 3750),
    current_ma_by_r_ext=_TLC5916.current_ma_by_r_ext,
    supply_ma_by_r_ext={inf: 10, 720: 14, 360: 18, 180: 20},  # only maxima are given
    dropout_mv=_TLC5916.dropout_mv,
    kelvin_per_watt={"so24": 80.5, "htssop24": 63.9, "qsop24": 99.8},  # on a board of one layer
    shortest_oe_ns=1000,
    afterglow_ns=65 - 300,
    min_accurate_ma=10,  # at the default gain
    max_output_ma=120,
    max_chain_clock_hz=19_000_000,  # 45 ns + 7 ns
)
PARTS = {
    "stp16cpc26": Part(
        name="STP16CPC26",
        manufacturer=_ST,
        may_have_modes=False,
        r_ext_range=(217, 4300),  # 4300 is the datasheet's standard value for 5 mA
        current_ma_by_r_ext={4129: 5, 2005: 10, 999: 20, 471: 40, 322: 60, 217: 90},
        supply_ma_by_r_ext={inf: 3, 900: 7, 360: 11},
        dropout_mv={
            5: (44, 44), 10: (85, 85), 20: (170, 170),
            40: (350, 330), 60: (530, 500), 90: (820, 770),
        },
        kelvin_per_watt={"so24": 60, "tssop24": 85, "htssop24": 37.5, "qsop24": 72},
        afterglow_ns=75,
        max_output_ma=90,
        max_chain_clock_hz=28_000_000,  # 30 ns + 5 ns; only typical times are given
    ),
    "stp16dpps05": Part(
        name="STP16DPPS05",
        manufacturer=_ST,
        detection=True,
        power_save=True,
        r_ext_range=(497, 6930),
        current_ma_by_r_ext={
            23700: 1, 11730: 2, 6930: 3, 4090: 5, 2025: 10,
            1000: 20, 667: 30, 497: 40, 331: 60,
        },
        supply_ma_by_r_ext={1000: 5.5, 497: 8.1},
        asleep_ma=0.17,
        dropout_mv={
            3: (36, 37), 5: (71, 72), 10: (163, 163),
            20: (346, 347), 40: (724, 726), 60: (1080, 1110),
        },
        healthy_below_v=2.3,
        kelvin_per_watt={"so24": 42.7, "tssop24": 55, "htssop24": 37.5, "qsop24": 55},
        shortest_oe_ns=100,
        afterglow_ns=47.5,
        max_output_ma=50,
        max_chain_clock_hz=22_000_000,  # 36 ns + 8 ns
    ),
    "stap16dps05": Part(
        name="STAP16DPS05",
        manufacturer=_ST,
        detection=True,
        power_save=True,
        r_ext_range=(200, 4270),  # 200 is the lowest value that the datasheet tests with
        # The R-EXT table starts at 20 mA; the two rows below that are the detection table's.
        current_ma_by_r_ext={
            4270: 5, 2056: 10, 976: 20, 780: 25, 652: 30, 560: 35, 488: 40, 433: 45,
            389: 50, 354: 55, 325: 60, 300: 65, 278: 70, 259: 75, 241: 80, 229: 85,
        },
        supply_ma_by_r_ext={980: 6, 200: 13},
        asleep_ma=0.2,
        dropout_mv={
            3: (19.33, 22.66), 5: (36.67, 40.33), 10: (77.33, 80),
            20: (158.67, 157.33), 50: (406, 406), 80: (692, 668),
        },
        healthy_below_v=2.2,
        kelvin_per_watt={"htssop24": 37.5},
        shortest_oe_ns=100,
        afterglow_ns=38,
        max_output_ma=100,
        max_chain_clock_hz=20_000_000,  # 40 ns + 10 ns
    ),
    "tlc5916": _TLC5916,
    "tlc5917": replace(_TLC5916, name="TLC5917", healthy_below_v=2.2),
    "tlc5926": _TLC5926,
    "tlc5927": replace(_TLC5926, name="TLC5927", healthy_below_v=2.2),
    "tpic6b595": Part(
        name="TPIC6B595",
        manufacturer=_TI,
        outputs=8,
        may_have_modes=False,
        latches_on_edge=True,
        needs_5_v=True,
        max_clock_hz=5_000_000,  # the only clock that the datasheet tests with
        max_output_v=50,
        max_load_ma=150,
        shortest_oe_ns=90 + 200,  # not specified; the time for an output to turn on fully
        afterglow_ns=150 - 90,
    ),
    "74hc595": Part(
        name="74HC595",
        outputs=8,
        may_have_modes=False,
        latches_on_edge=True,
        # Nothing is rated between 2 and 4.5 V, so the times are those at 2 V.
        max_clock_hz=5_000_000,
        max_output_v=6,
        max_load_ma=6,
        shortest_oe_ns=187,  # not specified; the longest time for an output to turn on
        afterglow_ns=42 - 40,
    ),
    "generic": Part(name="Generic 16-output driver"),
}
# fmt: on
