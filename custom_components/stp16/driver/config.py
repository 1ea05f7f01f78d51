"""The configuration of a chain: everything that the engine needs to know."""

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

# The fields that can change while a worker runs. A change of any other needs a new worker.
_LIVE = ("limit", "floor", "hold", "even_light", "host", "key", "power_on")

# The allowed range for the switching time of a transistor stage, in microseconds.
_SWITCHING_US = (0.1, 100)


@dataclass(frozen=True, kw_only=True)
class ChainConfig:
    """The settings of one chain, which consists of identical chips on one port.

    An intensity is a fraction of an output's full light, from 0 to 1.
    """

    model: str = _DEFAULT_MODEL
    chips: int = 1
    wiring: Wiring = field(default_factory=Wiring)
    dimming: Dimming = Dimming.PER_OUTPUT
    # The current limit, as a number of fully-on outputs.
    limit: float | None = None
    # The lowest intensity of a lit output. Fades and effects do not go below it.
    floor: float = 0
    # Whether outputs stay lit when the chain stops, as far as the hardware can do that alone.
    hold: bool = True
    # Whether a fully-on output always has the plan's peak intensity, even if no output is dimmed.
    even_light: bool = False
    # The port's measured timing. If this is None, the plan uses the nominal figures.
    measured: Measured | None = None
    # False if the user has chosen not to use error detection.
    detection: bool = True
    # For a board on Wi-Fi: its host name or last known address, and its key.
    host: str = ""
    key: str = field(default="", repr=False)
    # The intensity of each output that a Wi-Fi board shows after a power cut. An empty tuple means
    # all dark. None means the last picture that was not part of a fade or an effect.
    power_on: tuple[float, ...] | None = None
    # The name of the host that drives the chain. It matters if several hosts can reach the board.
    owner: str = ""
    # Whether to take the board over if it has another owner.
    take_over: bool = False
    # The longest time that the transistor on each output needs to turn off. None if there are no
    # transistors.
    switching_us: float | None = None
    # Whether R-EXT sets a current of at least the part's `high_current_ma`.
    high_current: bool = False

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> ChainConfig:
        """Return the configuration that `dataclasses.asdict` has turned into `data`."""
        nested = {"wiring": Wiring(**data["wiring"]), "dimming": Dimming(data["dimming"])}
        if measured := data.get("measured"):
            nested["measured"] = Measured(*measured)
        if (power_on := data.get("power_on")) is not None:
            nested["power_on"] = tuple(power_on)
        return cls(**{**data, **nested})

    @property
    def part(self) -> Part:
        """The datasheet figures of the chips."""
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
        """The plan for the chosen dimming mode."""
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
            # Behind a transistor stage, the chip would test the stage's resistor and not the LEDs.
            and not self.switching_us
        )

    def validate(self, *, new: bool = False) -> None:
        """Raise InputError if the chain cannot work, or if it is `new` and unsafe."""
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
    """Return `config`, with the values from `other` for the fields that need no new worker."""
    return replace(config, **{name: getattr(other, name) for name in _LIVE})


def _timing_of(config: ChainConfig) -> OutputTiming:
    switching_ns = 1000 * (config.switching_us or 0)
    return OutputTiming.of(
        config.outputs, config.part, high_current=config.high_current, switching_ns=switching_ns
    )


def _plans_of(config: ChainConfig) -> dict[Dimming, Plan]:
    """Return a plan for each dimming mode that the chain supports, the best mode first."""
    return _plans(config.wiring, _timing_of(config), config.measured)


def _can_switch_modes(config: ChainConfig) -> bool:
    """Return whether the wiring can hold OE low for a single clock, as a mode switch needs."""
    return config.pace.single_clocks and config.wiring.oe_source is not OeSource.GROUND


def _at_rated_clock(wiring: Wiring, part: Part) -> Wiring:
    """Return the wiring, with its clock lowered to the part's rating if it was higher."""
    if not KINDS[wiring.port].speed_is_clk:
        return wiring
    return replace(wiring, speed_hz=min(wiring.speed_hz, part.max_clock_hz))


def _check_clock(wiring: Wiring, part: Part) -> None:
    """Raise InputError if the clock is faster than the part's rating."""
    if wiring != _at_rated_clock(wiring, part):
        raise InputError("too_fast", part=part.name, high=part.max_clock_hz)
