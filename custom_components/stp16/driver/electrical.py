"""Estimates of current, power and heat from the datasheets' typical figures."""

from bisect import bisect
from dataclasses import dataclass
from math import ceil, floor

from .errors import InputError
from .parts import OUTPUTS_PER_CHIP, Part, Table

# The limit of ST's chips. `Part.max_output_v` has the limit of each model.
MAX_OUTPUT_V = 20
MAX_JUNCTION_C = 150
# With a higher logic supply, SDO would damage a 3.3 V input.
MAX_LOGIC_V = 3.6
# An output can carry this many times its typical current. The datasheets allow about 6 % between
# chips, and about 4 % between the outputs of a chip.
_CURRENT_TOLERANCE = 1.1


def _interpolate(table: Table, x: float) -> float:
    """Interpolate between the two nearest rows, or extrapolate beyond the table's ends."""
    keys = sorted(table)
    index = min(max(bisect(keys, x), 1), len(keys) - 1)
    low, high = keys[index - 1], keys[index]
    return table[low] + (table[high] - table[low]) * (x - low) / (high - low)


def _by_r_ext(table: Table, r_ext: float) -> float:
    """Look up a current by R-EXT. These currents are nearly linear in 1 / R-EXT."""
    return _interpolate({1 / ohm: value for ohm, value in table.items()}, 1 / r_ext)


def _r_ext_for(part: Part, current_ma: float) -> float:
    """Return the R-EXT that sets a current."""
    conductances = {ma: 1 / ohm for ohm, ma in part.current_ma_by_r_ext.items()}
    return round(1 / _interpolate(conductances, current_ma), 6)


def check_r_ext(part: Part, r_ext: float) -> None:
    """Refuse a resistor that sets a current outside the part's range."""
    low, high = part.r_ext_range
    if not low <= r_ext <= high:
        raise InputError("bad_r_ext", part=part.name, r_ext=f"{r_ext:g}", low=low, high=high)


def _check_load(part: Part, load_ma: float) -> None:
    """Refuse a load that draws more than an output without R-EXT can switch."""
    if (high := part.max_load_ma) and load_ma > high:
        raise InputError("bad_load", part=part.name, current=f"{load_ma:g}", high=high)


@dataclass(frozen=True)
class Circuit:
    """The electrical model of one chip and its LEDs, from the settings that the user entered.

    The methods take a `load`, which is the sum of the outputs' duty cycles. A load of 1 is one
    output that is fully on.
    """

    part: Part
    r_ext: float
    led_voltage: float | None = None
    forward_voltage: float | None = None
    logic_voltage: float = 3.3
    package: str | None = None
    ambient_temperature: float = 25
    # The current of one lit output, if the load sets the current instead of R-EXT.
    load_ma: float | None = None
    # Whether each output switches its load through a transistor.
    staged: bool = False

    @property
    def output_ma(self) -> float:
        """The current of one lit output."""
        return self.load_ma or _by_r_ext(self.part.current_ma_by_r_ext, self.r_ext)

    @property
    def dropout_v(self) -> float:
        """The lowest voltage at which an output still regulates its current."""
        column = self.logic_voltage > MAX_LOGIC_V
        table = {ma: row[column] for ma, row in self.part.dropout_mv.items()}
        return _interpolate(table, self.output_ma) / 1000

    @property
    def headroom_v(self) -> float | None:
        """The voltage on a lit output. None if it is unknown, or if the load sets the current."""
        if self.load_ma or self.led_voltage is None or self.forward_voltage is None:
            return None
        return round(self.led_voltage - self.forward_voltage, 6)

    def supply_ma(self, load: float) -> float:
        """Return the current that one chip draws from the logic supply."""
        if not self.part.supply_ma_by_r_ext:
            return 0
        if self.part.power_save and not load:
            return self.part.asleep_ma
        return _by_r_ext(self.part.supply_ma_by_r_ext, self.r_ext)

    def current_ma(self, load: float) -> float:
        """Return the average current of one chip and its LEDs."""
        return load * self.output_ma + self.supply_ma(load)

    def power_w(self, load: float) -> float:
        """Return the power that one chip and its LEDs take from both supplies."""
        return self._watts(load, self.led_voltage or 0)

    def junction_c(self, load: float) -> float:
        """Return a chip's temperature on the datasheet's test board.

        If the package is unknown, the worst package is assumed.
        """
        packages = self.part.kelvin_per_watt
        resistance = packages.get(self.package or "", max(packages.values()))
        heat_w = self._watts(load, max(self.headroom_v or 0, 0))
        return self.ambient_temperature + resistance * heat_w

    def _watts(self, load: float, output_v: float) -> float:
        return (load * self.output_ma * output_v + self.supply_ma(load) * self.logic_voltage) / 1000

    def warnings(self, full_load: float = OUTPUTS_PER_CHIP) -> dict[str, dict[str, str]]:
        """Return the circuit's problems by kind, each with the figures for its message."""
        found = self._r_ext_warnings()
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

    def _r_ext_warnings(self) -> dict[str, dict[str, float]]:
        """Check the current through the chip's own output, which a transistor does not change."""
        part = self.part
        if not part.current_ma_by_r_ext:
            return {}
        current = round(_by_r_ext(part.current_ma_by_r_ext, self.r_ext), 6)
        if current < part.min_accurate_ma:
            ohm = floor(_r_ext_for(part, part.min_accurate_ma))
            return {"low_current": {"current": current, "limit": part.min_accurate_ma, "ohm": ohm}}
        if current > (safe_ma := part.max_output_ma / _CURRENT_TOLERANCE):
            ohm = ceil(_r_ext_for(part, safe_ma))
            return {"high_current": {"current": current, "limit": part.max_output_ma, "ohm": ohm}}
        return {}
