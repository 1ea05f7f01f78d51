"""Reads a config entry's data, options and subentries into one `Settings` object."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
import secrets
from typing import Any, NamedTuple, Self

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import CONF_HOST, CONF_MODEL

from ..const import (
    CONF_CHECK_INTERVAL,
    CONF_CHIPS,
    CONF_CURRENT_LIMIT,
    CONF_CURVE,
    CONF_DETECTION,
    CONF_DIMMING,
    CONF_ELECTRICAL,
    CONF_EVEN_LIGHT,
    CONF_GAMMA,
    CONF_KEEP_EFFECT,
    CONF_KEY,
    CONF_LOAD_CURRENT,
    CONF_MEASURED,
    CONF_MIN_LEVEL,
    CONF_OUTPUTS,
    CONF_PERCENT,
    CONF_R_EXT,
    CONF_STAGE,
    CONF_START_STATE,
    CONF_STOP_STATE,
    CONF_SWITCHING_TIME,
    CONF_TRANSITION,
    CONF_TRIM,
    CONF_WIRING,
    SUBENTRY_FIXTURE,
    SUBENTRY_INPUT,
)
from ..driver._planning.switch_limit import most_lit
from ..driver.animation import Layout, Move
from ..driver.config import ChainConfig, _with_live_settings
from ..driver.curves import Curve, Shape
from ..driver.dimming import Dimming
from ..driver.electrical import Circuit
from ..driver.outputs import parse_outputs
from ..driver.parts import MAX_CHIPS, OUTPUTS_PER_CHIP, PARTS
from ..driver.wiring import Measured, PortKind, Wiring
from .fixtures import Fixture, FixtureKind, LightState
from .inputs import Input

# A random id for this run of Home Assistant. A second Home Assistant that was restored from a
# backup has the same entry ids, so a board needs this id to tell the two apart.
_RUN = secrets.token_hex(4)


class Stage(StrEnum):
    """The kind of circuit between each output and its LEDs."""

    NONE = "none"
    TRANSISTOR = "transistor"


class StartState(StrEnum):
    """The option for what the lights do when the chain starts."""

    RESTORE = "restore"
    OFF = "off"
    ON = "on"


class StopState(StrEnum):
    """The option for what the LEDs do when the chain stops."""

    HOLD = "hold"
    OFF = "off"


class OutputLimit(NamedTuple):
    """The current limit of a chain that cannot dim."""

    # How many outputs may be lit at the same time.
    outputs: int
    # The current of one output.
    output_ma: float
    # The limit for the whole chain.
    ma: float


# The values for options that an entry has not stored. Do not change these values, because chains
# from older releases depend on them.
DEFAULT_OPTIONS: dict[str, Any] = {
    CONF_TRANSITION: 0,
    CONF_START_STATE: StartState.RESTORE.value,
    CONF_STOP_STATE: StopState.HOLD.value,
    CONF_KEEP_EFFECT: False,
    CONF_EVEN_LIGHT: False,
    CONF_CHECK_INTERVAL: 60,
    CONF_CURRENT_LIMIT: 0,
    CONF_CURVE: Shape.CIE1931.value,
    CONF_GAMMA: 2.2,
    CONF_MIN_LEVEL: 0,
    CONF_ELECTRICAL: {},
    CONF_TRIM: [],
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """All the settings of one chain, in the form that the running chain uses."""

    config: ChainConfig
    connected: tuple[int, ...]
    fixtures: tuple[Fixture, ...]
    inputs: tuple[Input, ...]
    # This is None if the current of the outputs is unknown.
    circuit: Circuit | None
    curve: Curve
    # For each trimmed output, the fraction of its light that remains.
    trim: Mapping[int, float]
    transition_s: float
    keep_effect: bool
    start_state: StartState
    check_interval_min: float

    @classmethod
    def of(cls, entry: ConfigEntry) -> Self:
        """Return the settings of a config entry."""
        settings = cls.read(entry.data, entry.options, entry.subentries.values())
        return replace(settings, config=replace(settings.config, owner=f"{entry.entry_id} {_RUN}"))

    @classmethod
    def read(
        cls,
        data: Mapping[str, Any],
        options: Mapping[str, Any],
        subentries: Collection[ConfigSubentry] = (),
    ) -> Self:
        """Return the settings for these parts of an entry, which need not be saved yet."""
        options = DEFAULT_OPTIONS | dict(options)
        part = PARTS[data[CONF_MODEL]]
        staged = data.get(CONF_STAGE) == Stage.TRANSISTOR
        circuit, high_current = None, False
        if part.current_ma_by_r_ext:
            high_current = Circuit(part, data[CONF_R_EXT]).output_ma >= part.high_current_ma
        if (load_ma := data.get(CONF_LOAD_CURRENT)) or part.current_ma_by_r_ext:
            electrical = options[CONF_ELECTRICAL]
            circuit = Circuit(part, data[CONF_R_EXT], **electrical, load_ma=load_ma, staged=staged)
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
            hold=options[CONF_STOP_STATE] == StopState.HOLD,
            even_light=options[CONF_EVEN_LIGHT],
            detection=data.get(CONF_DETECTION, True),
            host=data.get(CONF_HOST, ""),
            key=data.get(CONF_KEY, ""),
            measured=Measured(**data[CONF_MEASURED]) if data.get(CONF_MEASURED) else None,
            switching_us=data[CONF_SWITCHING_TIME] if staged else None,
            high_current=high_current,
        )
        return cls(
            config=config,
            connected=tuple(
                parse_outputs(data[CONF_OUTPUTS], config.outputs) or range(config.outputs)
            ),
            fixtures=tuple(map(Fixture.of_subentry, _of_type(SUBENTRY_FIXTURE, subentries))),
            inputs=tuple(map(Input.of_subentry, _of_type(SUBENTRY_INPUT, subentries))),
            circuit=circuit,
            curve=curve,
            trim=_trim(options[CONF_TRIM]) if config.dimming is Dimming.PER_OUTPUT else {},
            transition_s=options[CONF_TRANSITION],
            keep_effect=options[CONF_KEEP_EFFECT],
            start_state=StartState(options[CONF_START_STATE]),
            check_interval_min=options[CONF_CHECK_INTERVAL],
        )

    @property
    def hardware(self) -> ChainConfig:
        """The part of the configuration that cannot change without a new worker.

        The options and the board's address are left out.
        """
        return replace(_with_live_settings(self.config, ChainConfig()), measured=None)

    @property
    def on_wifi(self) -> bool:
        """Whether the board is on Wi-Fi. Such a board lights by itself after a power cut."""
        return self.config.wiring.port is PortKind.PICO_WIFI

    @property
    def strips(self) -> list[Fixture]:
        """The fixtures that are strips."""
        return [fixture for fixture in self.fixtures if fixture.kind is FixtureKind.STRIP]

    @cached_property
    def light_by_output(self) -> dict[int, Fixture]:
        """The light of each connected output."""
        lights = {output: Fixture.of_output(output) for output in self.connected}
        return lights | {output: fixture for fixture in self.fixtures for output in fixture.outputs}

    @cached_property
    def lights(self) -> dict[str, Fixture]:
        """The lights by their keys, night lights included."""
        nights = filter(None, (fixture.night for fixture in self.fixtures))
        return {light.key: light for light in (*self.light_by_output.values(), *nights)}

    @cached_property
    def layouts(self) -> dict[str, Layout]:
        """The layout of each light, by key. A layout describes a light to the worker."""
        return {
            key: light.layout(self.curve, self.config.dimming, self.trim)
            for key, light in self.lights.items()
        }

    @cached_property
    def output_limit(self) -> OutputLimit | None:
        """The current limit, if the chain cannot dim and so must leave lights off to obey it."""
        limit, circuit = self.config.limit, self.circuit
        if self.config.dimming is not Dimming.NONE or not limit or not circuit:
            return None
        return OutputLimit(most_lit(limit), circuit.output_ma, limit * circuit.output_ma)

    def shown(self, brightness: int) -> int:
        """Return the brightness that is really shown. Without dimming, a lit light is at 255."""
        return 255 if brightness and self.config.dimming is Dimming.NONE else brightness

    def move(self, key: str, state: LightState) -> Move:
        """Return a move that takes a light to a state, and does not interrupt running fades."""
        return Move(
            self.layouts[key],
            self.curve.light(self.shown(state.brightness)) if state.on else 0,
            self.lights[key].mix(state, self.curve),
            state.fill / 100,
            state.effect,
        )

    def lit_outputs(self, key: str, state: LightState) -> int:
        """Return how many outputs are lit when a light has this state."""
        steps = sum(map(bool, self.move(key, state).shares())) if state.on else 0
        return steps * self.lights[key].outputs_per_step


def _of_type(kind: str, subentries: Iterable[ConfigSubentry]) -> list[ConfigSubentry]:
    return [subentry for subentry in subentries if subentry.subentry_type == kind]


def _trim(rows: Iterable[Mapping[str, Any]]) -> dict[int, float]:
    # A row can name outputs that no longer exist, if the chain was shortened. So accept any output.
    return {
        output: row[CONF_PERCENT] / 100
        for row in rows
        for output in parse_outputs(row[CONF_OUTPUTS], MAX_CHIPS * OUTPUTS_PER_CHIP)
    }
