"""The supported chips, as figures from their datasheets."""

from collections.abc import Mapping
from dataclasses import dataclass, field

OUTPUTS_PER_CHIP = 16
MAX_CHIPS = 64

Table = Mapping[float, float]


@dataclass(frozen=True, kw_only=True)
class Part:
    """One kind of chip. The tables are empty where nothing is known."""

    name: str
    detection: bool = False
    power_save: bool = False
    # Whether a clock with OE low can start a mode switch.
    may_have_modes: bool = True
    r_ext_range: tuple[int, int] = (1, 100_000)
    current_ma_by_r_ext: Table = field(default_factory=dict)
    supply_ma_by_r_ext: Table = field(default_factory=dict)
    asleep_ma: float = 0
    # By output current in mA: at the datasheet's low logic supply, and at 5 V.
    dropout_mv: Mapping[float, tuple[float, float]] = field(default_factory=dict)
    # The highest output voltage that is sure not to read as a short.
    healthy_below_v: float | None = None
    kelvin_per_watt: Mapping[str, float] = field(default_factory=dict)
    # At 3.3 V: the shortest pulse on OE, and how much longer than it the light typically lasts.
    shortest_oe_ns: float = 150
    afterglow_ns: float = 50


# fmt: off
PARTS = {
    "stp16cpc26": Part(
        name="STP16CPC26",
        may_have_modes=False,
        r_ext_range=(217, 4300),  # 4300 is the datasheet's standard value for 5 mA
        current_ma_by_r_ext={4129: 5, 2005: 10, 999: 20, 471: 40, 322: 60, 217: 90},
        supply_ma_by_r_ext={float("inf"): 3, 900: 7, 360: 11},
        dropout_mv={
            5: (44, 44), 10: (85, 85), 20: (170, 170),
            40: (350, 330), 60: (530, 500), 90: (820, 770),
        },
        kelvin_per_watt={"so24": 60, "tssop24": 85, "htssop24": 37.5, "qsop24": 72},
        afterglow_ns=75,
    ),
    "stp16dpps05": Part(
        name="STP16DPPS05",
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
    ),
    "stap16dps05": Part(
        name="STAP16DPS05",
        detection=True,
        power_save=True,
        r_ext_range=(200, 4270),  # the least that the datasheet tests with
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
    ),
    "generic": Part(name="Generic 16-output driver"),
}
# fmt: on
