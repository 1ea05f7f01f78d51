"""The sensors and buttons on a Pico's spare pins."""

from enum import StrEnum
from typing import NamedTuple, Self

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import CONF_PIN

from ..const import CONF_INVERTED, CONF_KIND, CONF_STANDARD_EVENTS
from ..driver._planning.kinds import KINDS
from ..driver.wiring import PortKind, Wiring


class InputKind(StrEnum):
    """The kinds of input."""

    MOTION = "motion"
    SWITCH = "switch"
    BUTTON = "button"


class Input(NamedTuple):
    """The settings of one sensor, switch or button on a pin of the board."""

    key: str
    name: str
    pin: int
    kind: InputKind
    inverted: bool
    # Whether a button fires Home Assistant's standard event types. A button that was added in an
    # earlier release fires this integration's old event types.
    standard_events: bool

    @classmethod
    def of_subentry(cls, subentry: ConfigSubentry) -> Self:
        """Return the input that a subentry describes."""
        data = subentry.data
        return cls(
            key=subentry.subentry_id,
            name=subentry.title,
            pin=data[CONF_PIN],
            kind=InputKind(data[CONF_KIND]),
            inverted=data[CONF_INVERTED],
            standard_events=data.get(CONF_STANDARD_EVENTS, False),
        )


def spare_pins(wiring: Wiring) -> list[int]:
    """Return the pins that are free for inputs. The simulator acts as a Pico with default pins."""
    if wiring.port is PortKind.SIMULATOR:
        wiring = Wiring.proposed(PortKind.PICO)
    return KINDS[wiring.port].spare_pins(wiring)
