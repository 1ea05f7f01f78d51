"""A config entry's data, options and subentries, read into what the code works with."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import CONF_MODEL

from .const import (
    CONF_CHECK_INTERVAL,
    CONF_CHIPS,
    CONF_CURRENT_LIMIT,
    CONF_CURVE,
    CONF_DIMMING,
    CONF_ELECTRICAL,
    CONF_GAMMA,
    CONF_MIN_LEVEL,
    CONF_OUTPUTS,
    CONF_R_EXT,
    CONF_START_STATE,
    CONF_STOP_STATE,
    CONF_TRANSITION,
    CONF_WIRING,
)
from .driver.config import ChainConfig
from .driver.curves import Curve, Shape
from .driver.dimming import Dimming
from .driver.electrical import Circuit
from .driver.outputs import parse_outputs
from .driver.parts import PARTS
from .driver.wiring import Wiring
from .fixtures import Fixture

DEFAULT_OPTIONS: dict[str, Any] = {
    CONF_TRANSITION: 0,
    CONF_START_STATE: "restore",
    CONF_STOP_STATE: "hold",
    CONF_CHECK_INTERVAL: 60,
    CONF_CURRENT_LIMIT: 0,
    CONF_CURVE: Shape.CIE1931.value,
    CONF_GAMMA: 2.2,
    CONF_MIN_LEVEL: 0,
    CONF_ELECTRICAL: {},
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """All that a running chain depends on. When it changes, the chain is reloaded."""

    config: ChainConfig
    connected: tuple[int, ...]
    fixtures: tuple[Fixture, ...]
    # None for a part without tables.
    circuit: Circuit | None
    curve: Curve
    transition_s: float
    start_state: str
    check_interval_min: float

    @classmethod
    def of(cls, entry: ConfigEntry) -> Self:
        """Read an entry."""
        return cls.read(entry.data, entry.options, entry.subentries.values())

    @classmethod
    def read(
        cls,
        data: Mapping[str, Any],
        options: Mapping[str, Any],
        subentries: Iterable[ConfigSubentry] = (),
    ) -> Self:
        """Read what an entry holds, or is about to."""
        options = DEFAULT_OPTIONS | dict(options)
        part = PARTS[data[CONF_MODEL]]
        circuit = None
        if part.current_ma_by_r_ext:
            circuit = Circuit(part, data[CONF_R_EXT], **options[CONF_ELECTRICAL])
        limit_ma = options[CONF_CURRENT_LIMIT]
        curve = Curve(
            Shape(options[CONF_CURVE]), options[CONF_GAMMA], options[CONF_MIN_LEVEL] / 100
        )
        config = ChainConfig(
            model=data[CONF_MODEL],
            chips=data[CONF_CHIPS],
            wiring=Wiring(**data[CONF_WIRING]),
            dimming=Dimming(data[CONF_DIMMING]),
            limit=limit_ma / circuit.output_ma if circuit and limit_ma else None,
            floor=curve.floor,
            hold=options[CONF_STOP_STATE] == "hold",
        )
        return cls(
            config=config,
            connected=tuple(
                parse_outputs(data[CONF_OUTPUTS], config.outputs) or range(config.outputs)
            ),
            fixtures=tuple(map(Fixture.of_subentry, subentries)),
            circuit=circuit,
            curve=curve,
            transition_s=options[CONF_TRANSITION],
            start_state=options[CONF_START_STATE],
            check_interval_min=options[CONF_CHECK_INTERVAL],
        )

    def light_by_output(self) -> dict[int, Fixture]:
        """Return the light of each connected output."""
        lights = {output: Fixture.of_output(output) for output in self.connected}
        return lights | {output: fixture for fixture in self.fixtures for output in fixture.outputs}
