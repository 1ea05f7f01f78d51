"""All that the engine needs to know about a chain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from .dimming import Dimming, Plan, plans
from .errors import InputError
from .parts import MAX_CHIPS, OUTPUTS_PER_CHIP, PARTS, Part
from .wiring import Measured, OeSource, Pace, Wiring

# The fields that a running worker can take. A change of any other needs a new one.
_LIVE = ("limit", "floor", "hold", "even_light", "host", "key", "power_on")


@dataclass(frozen=True, kw_only=True)
class ChainConfig:
    """A chain of equal chips on one port."""

    model: str = "stp16dpps05"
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
        return self.chips * OUTPUTS_PER_CHIP

    @property
    def pace(self) -> Pace:
        """The port's speed."""
        return self.wiring.pace(self.chips, self.measured)

    @cached_property
    def plan(self) -> Plan:
        """The plan of the chosen mode."""
        plan = plans(self.wiring, self.chips, self.measured)[self.dimming].for_part(self.part)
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
            and self.pace.single_clocks
            and self.wiring.oe_source is not OeSource.GROUND
        )

    def validate(self, *, new: bool = False) -> None:
        """Refuse a chain that cannot be built, and a `new` one that is unsafe."""
        if self.chips not in range(1, MAX_CHIPS + 1):
            raise InputError("bad_chips", chips=self.chips)
        self.wiring.validate(new=new)
        if self.dimming not in plans(self.wiring, self.chips):
            raise InputError("bad_dimming", dimming=self.dimming)


def _with_live_settings(config: ChainConfig, other: ChainConfig) -> ChainConfig:
    """Return a configuration with those settings of another that need no new worker."""
    return replace(config, **{name: getattr(other, name) for name in _LIVE})
