"""The chain that a config flow is putting together."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import CONF_DEVICE, CONF_MODEL, CONF_NAME
from homeassistant.core import HomeAssistant

from ..const import (
    CONF_BOARD,
    CONF_CHIPS,
    CONF_CURRENT_LIMIT,
    CONF_DETECTION,
    CONF_DIMMING,
    CONF_ELECTRICAL,
    CONF_MEASURED,
    CONF_OUTPUTS,
    CONF_WIRING,
)
from ..driver.config import ChainConfig
from ..driver.dimming import Dimming
from ..driver.probe import _Findings
from ..driver.wiring import PortKind, Wiring
from ..model.inputs import spare_pins
from ..model.names import subentry_name
from ..model.settings import Settings, Stage
from ..runtime.boards import Board
from .dimming import proposed_dimming
from .electrical import knows_current
from .fields import FormError, read_name
from .found import read_chain

# The switching time that is proposed for a new transistor stage.
_SWITCHING_US = 2


@dataclass
class Draft:
    """The answers and test results of one config flow. They are stored after the last form."""

    hass: HomeAssistant
    # The chain that is being changed. None for a new chain.
    entry: ConfigEntry | None = None
    # The board on Wi-Fi, as soon as it is known.
    wifi: Board | None = None
    config: ChainConfig = field(default_factory=ChainConfig)
    # What the test of the connection found. None until the connection has been tested.
    found: _Findings | None = None
    # Every wiring that this flow has tested. A test stops the program on a Pico.
    tested: list[Wiring] = field(default_factory=list)
    # The title, the data and the options that the entry will get.
    name: str = ""
    data: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    # What the user entered in each form, so that the form can show it again.
    entered: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The error that the next form shows.
    error: FormError | None = None

    # The remaining fields are used while a Pico W is prepared over USB.
    usb_device: str = ""
    # The chain that uses this USB port. The preparation stops that chain.
    usb_chain: ConfigEntry | None = None
    # The names of the networks that the board can see.
    networks: list[str] = field(default_factory=list)
    # Whether the user has agreed to replace another program on the board.
    replace_main: bool = False

    @property
    def present(self) -> ChainConfig | None:
        """The chain's present configuration, with its worker's measurement. None if it is new."""
        if not (entry := self.entry):
            return None
        config = Settings.of(entry).config
        if entry.state is not ConfigEntryState.LOADED:
            return config
        return replace(config, measured=entry.runtime_data.config.measured or config.measured)

    @property
    def settings(self) -> Settings:
        """The settings that the chain would have if the draft were saved."""
        subentries = self.entry.subentries.values() if self.entry else ()
        return Settings.read(self.data, self.options, subentries)

    @property
    def is_known_to_work(self) -> bool:
        """Whether the chain is running with this connection, so a test would only blink it."""
        entry, present, config = self.entry, self.present, self.config
        if not entry or not present or entry.state is not ConfigEntryState.LOADED:
            return False
        same = (present.wiring, present.model) == (config.wiring, config.model)
        # `link` is also False after a chip has been added or removed.
        return same and present.detection and entry.runtime_data.client.status.link is not False

    def take_connection(self, wiring: Wiring, model: str, stage: Stage, flow_id: str) -> None:
        """Record the answers of the connection form, or raise FormError."""
        present = self.present
        switching_us = (present.switching_us if present else None) or _SWITCHING_US
        self.config = ChainConfig(
            model=model,
            chips=present.chips if present else 1,
            wiring=wiring,
            host=self.wifi.host if self.wifi else "",
            key=self.wifi.key if self.wifi else "",
            owner=present.owner if present else flow_id,
            measured=present.measured if present and wiring == present.wiring else None,
            switching_us=switching_us if stage is Stage.TRANSISTOR else None,
        )
        has_limit = self.entry and self.entry.options.get(CONF_CURRENT_LIMIT)
        if has_limit and not knows_current(self.config):
            raise FormError("limit_needs_part", CONF_MODEL)
        self._check_inputs()

    def take_findings(self, found: _Findings) -> None:
        """Record what the test of the wiring has found."""
        self.found, chips = found, found.chips or self.config.chips
        self.config = replace(self.config, chips=chips, measured=found.measured)
        if found.chips and "found" in self.entered:
            self.entered["found"] |= {CONF_CHIPS: found.chips}

    def take_chain(self, user_input: dict[str, Any]) -> None:
        """Record the answers of the chain form, or raise FormError."""
        entry, config = self.entry, self.config
        self.name = read_name(user_input[CONF_NAME])
        self.data = read_chain(user_input, config, self.found, entry) | {
            CONF_MODEL: config.model,
            CONF_DIMMING: Dimming.NONE.value,
            CONF_WIRING: asdict(config.wiring),
        }
        if config.wiring.port is PortKind.PICO:
            # Home Assistant reads this key to show which integration uses a serial port.
            self.data[CONF_DEVICE] = config.wiring.device
        if board := self._board_id():
            self.data[CONF_BOARD] = board
        if self.wifi:
            self.data |= self.wifi.entry_data
        if config.measured:
            self.data[CONF_MEASURED] = config.measured._asdict()
        if not config.detection:
            self.data[CONF_DETECTION] = False
        electrical = {CONF_ELECTRICAL: user_input.get(CONF_ELECTRICAL, {})}
        self.options = dict(entry.options) if entry else electrical
        self._check_outputs()
        self.data[CONF_DIMMING] = proposed_dimming(self.settings.config, self.present).value

    def take_dimming(self, user_input: dict[str, Any]) -> None:
        """Record the answer of the dimming form, or raise FormError.

        The earlier checks are repeated, because the user may have added a fixture or an input since
        then.
        """
        self.data |= user_input
        self._check_outputs()
        self._check_inputs()
        settings = self.settings
        for fixture in settings.fixtures:
            if fixture.needs_per_output and settings.config.dimming is not Dimming.PER_OUTPUT:
                name = self._name_of(fixture.key)
                raise FormError("fixture_needs_per_output", CONF_DIMMING, fixture=name)

    def _board_id(self) -> str | None:
        """Return the Pico's id: from the test, or from the entry if no test was needed."""
        if self.found:
            return self.found.board
        is_same = self.present and self.present.wiring == self.config.wiring
        return self.entry.data.get(CONF_BOARD) if self.entry and is_same else None

    def _check_inputs(self) -> None:
        spare = spare_pins(self.config.wiring)
        for sensor in Settings.of(self.entry).inputs if self.entry else ():
            if not spare:
                raise FormError("input_needs_pico", input=self._name_of(sensor.key))
            if sensor.pin not in spare:
                raise FormError("input_needs_pin", input=self._name_of(sensor.key), pin=sensor.pin)

    def _check_outputs(self) -> None:
        settings = self.settings
        for fixture in settings.fixtures:
            if lost := set(fixture.outputs).difference(settings.connected):
                name = self._name_of(fixture.key)
                raise FormError(
                    "fixture_needs_output", CONF_OUTPUTS, fixture=name, output=min(lost)
                )

    def _name_of(self, key: str) -> str:
        """Return the name that the user sees for a fixture or an input."""
        assert self.entry  # noqa: S101
        return subentry_name(self.hass, self.entry, key)
