"""All that the engine needs to know about a chain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ._planning.kinds import KINDS
from ._planning.outputs import OutputTiming
from .dimming import Dimming, Plan, _plans
from .errors import InputError
from .parts import _DEFAULT_MODEL, MAX_CHIPS, PARTS, Part
from .wiring import Measured, OeSource, Pace, Wiring

# The fields that a running worker can take. A change of any other needs a new one.
_LIVE = ("limit", "floor", "hold", "even_light", "host", "key", "power_on")

# The least and the most that a transistor stage may take, in microseconds.
_SWITCHING_US = (0.1, 100)


@dataclass(frozen=True, kw_only=True)
class ChainConfig:
    """A chain of equal chips on one port."""

    model: str = _DEFAULT_MODEL
    chips: int = 1
    wiring: Wiring = field(default_factory=Wiring)
    dimming: Dimming = Dimming.PER_OUTPUT
    # The current limit, as a number of fully-on outputs.
    limit: float | None = None
    # The least light of a lit output, which fades and effects keep to.
    floor: float = 0
    # Whether to leave lit, on stopping, what the hardware can hold by itself.
    hold: bool = True
    # Whether a full output always gives the plan's peak light, whatever the others do.
    even_light: bool = False
    # The port's timing, to plan from. None for the nominal figures.
    measured: Measured | None = None
    # False where the user has chosen to do without error detection.
    detection: bool = True
    # For a board on Wi-Fi: its last known address, or a host name, and the key that it has.
    host: str = ""
    key: str = field(default="", repr=False)
    # What such a board shows after a power cut: each output's share of full light, nothing if
    # this is empty, or if it is None the last picture that stood still.
    power_on: tuple[float, ...] | None = None
    # Who drives the chain, for a board that several hosts can reach.
    owner: str = ""
    # Whether to take such a board from another owner.
    take_over: bool = False
    # The longest that a transistor on each output takes to turn off. None without one.
    switching_us: float | None = None
    # Whether R-EXT sets the part's `high_current_ma` or more.
    high_current: bool = False

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> ChainConfig:
        """Undo `dataclasses.asdict`."""
        nested = {"wiring": Wiring(**data["wiring"]), "dimming": Dimming(data["dimming"])}
        if measured := data.get("measured"):
            nested["measured"] = Measured(*measured)
        if (power_on := data.get("power_on")) is not None:
            nested["power_on"] = tuple(power_on)
        return cls(**{**data, **nested})

    @property
    def part(self) -> Part:
        """The chips' figures."""
        return PARTS[self.model]

    @property
    def outputs(self) -> int:
        """The number of outputs."""
        return self.chips * self.part.outputs

    @property
    def pace(self) -> Pace:
        """The port's speed."""
        return KINDS[self.wiring.port].pace(self.wiring, self.outputs, self.measured or Measured())

    @cached_property
    def plan(self) -> Plan:
        """The plan of the chosen mode."""
        plan = _plans_of(self)[self.dimming]
        return replace(plan, even=True) if self.even_light and plan.can_be_uneven else plan

    @property
    def reads_back(self) -> bool:
        """Whether SDO is wired."""
        return self.wiring.sdo is not None

    @property
    def can_detect(self) -> bool:
        """Whether the user, the part and the wiring allow error detection."""
        return (
            self.detection
            and self.part.detection
            and self.reads_back
            and _can_switch_modes(self)
            # The chip would see only the stage's resistor.
            and not self.switching_us
        )

    def validate(self, *, new: bool = False) -> None:
        """Refuse a chain that cannot be built, and a `new` one that is unsafe."""
        if self.chips not in range(1, MAX_CHIPS + 1):
            raise InputError("bad_chips", chips=self.chips)
        self.wiring.validate(new=new)
        _check_clock(self.wiring, self.part)
        low, high = _SWITCHING_US
        if self.switching_us is not None and not low <= self.switching_us <= high:
            raise InputError("bad_switching_time", low=low, high=high)
        if self.dimming not in _plans_of(self):
            raise InputError("bad_dimming", dimming=self.dimming)


def _with_live_settings(config: ChainConfig, other: ChainConfig) -> ChainConfig:
    """Return a configuration with those settings of another that need no new worker."""
    return replace(config, **{name: getattr(other, name) for name in _LIVE})


def _timing_of(config: ChainConfig) -> OutputTiming:
    switching_ns = 1000 * (config.switching_us or 0)
    return OutputTiming.of(
        config.outputs, config.part, high_current=config.high_current, switching_ns=switching_ns
    )


def _plans_of(config: ChainConfig) -> dict[Dimming, Plan]:
    """Return a plan for each mode that a chain can do, the best first."""
    return _plans(config.wiring, _timing_of(config), config.measured)


def _can_switch_modes(config: ChainConfig) -> bool:
    """Tell whether the wiring can hold OE low for a single clock."""
    return config.pace.single_clocks and config.wiring.oe_source is not OeSource.GROUND


def _at_rated_clock(wiring: Wiring, part: Part) -> Wiring:
    """Return a wiring, slowed down if its clock is more than the part is rated for."""
    if not KINDS[wiring.port].speed_is_clk:
        return wiring
    return replace(wiring, speed_hz=min(wiring.speed_hz, part.max_clock_hz))


def _check_clock(wiring: Wiring, part: Part) -> None:
    """Refuse a clock that is more than the part is rated for."""
    if wiring != _at_rated_clock(wiring, part):
        raise InputError("too_fast", part=part.name, high=part.max_clock_hz)
