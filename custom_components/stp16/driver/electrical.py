"""Estimates of current, power and heat from the datasheets' typical figures."""

from bisect import bisect
from dataclasses import dataclass

from .errors import InputError
from .parts import OUTPUTS_PER_CHIP, Part, Table

# That of ST's parts. Each part has its own.
MAX_OUTPUT_V = 20
MAX_JUNCTION_C = 150
# Above this, SDO drives more than a 3.3 V input may take.
MAX_LOGIC_V = 3.6


def _interpolate(table: Table, x: float) -> float:
    """Follow the straight line between the nearest two rows, also past the ends."""
    keys = sorted(table)
    index = min(max(bisect(keys, x), 1), len(keys) - 1)
    low, high = keys[index - 1], keys[index]
    return table[low] + (table[high] - table[low]) * (x - low) / (high - low)


def _by_r_ext(table: Table, r_ext: float) -> float:
    """Interpolate by conductance, in which these currents are nearly linear."""
    return _interpolate({1 / ohm: value for ohm, value in table.items()}, 1 / r_ext)


def check_r_ext(part: Part, r_ext: float) -> None:
    """Refuse a resistor that sets a current outside the part's range."""
    low, high = part.r_ext_range
    if not low <= r_ext <= high:
        raise InputError("bad_r_ext", part=part.name, r_ext=f"{r_ext:g}", low=low, high=high)


def _check_load(part: Part, load_ma: float) -> None:
    """Refuse a load that is too much to hang directly on a plain switch."""
    if (high := part.max_load_ma) and load_ma > high:
        raise InputError("bad_load", part=part.name, current=f"{load_ma:g}", high=high)


@dataclass(frozen=True)
class Circuit:
    """A chip whose current is known, and what the user has told about its surroundings.

    A load is the sum of the outputs' shares of time lit: 1 is one output fully on.
    """

    part: Part
    r_ext: float
    led_voltage: float | None = None
    forward_voltage: float | None = None
    logic_voltage: float = 3.3
    package: str | None = None
    ambient_temperature: float = 25
    # The current of one lit output, where its load sets that and R-EXT does not.
    load_ma: float | None = None
    # Whether a transistor stands between each output and its load.
    staged: bool = False

    @property
    def output_ma(self) -> float:
        """The current of one lit output."""
        return self.load_ma or _by_r_ext(self.part.current_ma_by_r_ext, self.r_ext)

    @property
    def dropout_v(self) -> float:
        """The least voltage at which an output holds its current."""
        column = self.logic_voltage > MAX_LOGIC_V
        table = {ma: row[column] for ma, row in self.part.dropout_mv.items()}
        return _interpolate(table, self.output_ma) / 1000

    @property
    def headroom_v(self) -> float | None:
        """The voltage left on a lit output that sets the current, if both voltages are known."""
        if self.load_ma or self.led_voltage is None or self.forward_voltage is None:
            return None
        return round(self.led_voltage - self.forward_voltage, 6)

    def supply_ma(self, load: float) -> float:
        """Return what one chip draws for itself."""
        if not self.part.supply_ma_by_r_ext:
            return 0
        if self.part.power_save and not load:
            return self.part.asleep_ma
        return _by_r_ext(self.part.supply_ma_by_r_ext, self.r_ext)

    def current_ma(self, load: float) -> float:
        """Return the average current of one chip and its LEDs."""
        return load * self.output_ma + self.supply_ma(load)

    def power_w(self, load: float) -> float:
        """Return what one chip and its LEDs take from both supplies."""
        return self._watts(load, self.led_voltage or 0)

    def junction_c(self, load: float) -> float:
        """Return a chip's temperature. An unknown package counts as the worst."""
        packages = self.part.kelvin_per_watt
        resistance = packages.get(self.package or "", max(packages.values()))
        heat_w = self._watts(load, max(self.headroom_v or 0, 0))
        return self.ambient_temperature + resistance * heat_w

    def _watts(self, load: float, output_v: float) -> float:
        return (load * self.output_ma * output_v + self.supply_ma(load) * self.logic_voltage) / 1000

    def warnings(self, full_load: float = OUTPUTS_PER_CHIP) -> dict[str, dict[str, str]]:
        """Return what is wrong with the circuit, each with its figures."""
        found: dict[str, dict[str, float]] = {}
        if self.logic_voltage > MAX_LOGIC_V and not self.part.needs_5_v:
            found["logic_level"] = {"logic": self.logic_voltage}
        if self.led_voltage and self.led_voltage > self.part.max_output_v and not self.staged:
            found["output_voltage"] = {"supply": self.led_voltage, "limit": self.part.max_output_v}
        if (headroom := self.headroom_v) is not None:
            if headroom < self.dropout_v:
                found["headroom"] = {"headroom": headroom, "dropout": self.dropout_v}
            if (limit := self.part.healthy_below_v) and headroom > limit:
                found["false_short"] = {
                    "headroom": headroom,
                    "limit": limit,
                    "ohm": round(1000 * (headroom - (limit + self.dropout_v) / 2) / self.output_ma),
                }
            if (junction := self.junction_c(full_load)) > MAX_JUNCTION_C:
                found["junction"] = {"junction": round(junction), "headroom": headroom}
        return {
            kind: {name: f"{round(value, 2):g}" for name, value in figures.items()}
            for kind, figures in found.items()
        }
