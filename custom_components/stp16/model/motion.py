"""What is configured, and what is remembered, of a strip's motion light."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from ..driver._pico.board.motion import FIRST, LAST, TOGETHER

LEAST_BRIGHTNESS, SHORTEST_WAIT_S, LONGEST_WAIT_S = 1, 5, 3600


class MotionConfig(NamedTuple):
    """The fields of the form. An entity goes by its id in the registry, if it has one."""

    first_sensors: Sequence[str] = ()
    last_sensors: Sequence[str] = ()
    other_sensors: Sequence[str] = ()
    keep_on: str | None = None
    light_sensor: str | None = None
    dark_below: float = 10
    # In minutes.
    longest_motion: float = 30

    @property
    def sensors(self) -> dict[str, int]:
        """The end of the strip at which each motion sensor is."""
        ends = {FIRST: self.first_sensors, LAST: self.last_sensors, TOGETHER: self.other_sensors}
        return {sensor: end for end, sensors in ends.items() for sensor in sensors}

    @property
    def entities(self) -> list[str]:
        """All the entities that it follows."""
        return [*self.sensors, *filter(None, (self.keep_on, self.light_sensor))]


class MotionState(NamedTuple):
    """What its entities are set to, and the wait that is running."""

    enabled: bool = True
    # In percent, and in seconds.
    brightness: float = 100
    wait: float = 60
    until: datetime | None = None
    end: int = TOGETHER
