"""The settings of a strip's motion light, and what it remembers."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from ..driver._pico.board.motion import FIRST, LAST, MOTION_LEVEL, TOGETHER

LEAST_BRIGHTNESS, SHORTEST_WAIT_S, LONGEST_WAIT_S = 1, 5, 3600
# The key of the binary sensor that shows whether a motion light is lit.
LIT_BY_MOTION = "lit_by_motion"


class MotionConfig(NamedTuple):
    """The fields of the form.

    An entity is given by its *reference*: its id in the registry, or else its entity id.
    """

    first_sensors: Sequence[str] = ()
    last_sensors: Sequence[str] = ()
    other_sensors: Sequence[str] = ()
    wall_switches: Sequence[str] = ()
    keep_on: str | None = None
    light_sensor: str | None = None
    dark_below: float = 10
    night: str | None = None
    # In minutes.
    longest_motion: float = 30

    @property
    def sensors(self) -> dict[str, int]:
        """The end of the strip at which each motion sensor is."""
        ends = {FIRST: self.first_sensors, LAST: self.last_sensors, TOGETHER: self.other_sensors}
        return {sensor: end for end, sensors in ends.items() for sensor in sensors}

    @property
    def controls(self) -> list[str]:
        """The entities that can light the strip."""
        return [*self.sensors, *self.wall_switches, *filter(None, [self.keep_on])]

    @property
    def entities(self) -> list[str]:
        """All the entities that the motion light follows."""
        return [*self.controls, *filter(None, (self.light_sensor, self.night))]


class MotionState(NamedTuple):
    """What a motion light remembers over a restart."""

    # The values of the switch and the numbers. A brightness is in percent, and the wait in seconds.
    enabled: bool = True
    brightness: float = 100
    night_brightness: float = 10
    wait: float = 60
    # The brightness of the latest `turn_on` that gave one, from 1 to 255.
    chosen_brightness: int = 255

    # The running wait. It is held if a wall switch started it.
    until: datetime | None = None
    is_held: bool = False
    end: int = TOGETHER
    level: int = MOTION_LEVEL

    # What is known about the sensors, and cannot be read from their states after a restart.
    is_night: bool = False
    is_kept_on: bool = False
    ignored: Sequence[str] = ()
    own_reading: str | None = None

    @property
    def settings(self) -> tuple[bool, float, float, float]:
        """The values of the switch and the numbers."""
        return self.enabled, self.brightness, self.night_brightness, self.wait

    def is_nearly(self, other: MotionState | None) -> bool:
        """Tell whether another state differs too little for this one to be worth saving."""
        if other is None or bool(self.own_reading) != bool(other.own_reading):
            return False
        if self.until and other.until and abs(self.until - other.until) < timedelta(seconds=1):
            other = other._replace(until=self.until)
        # A sensor can report all evening while the strip is on. The last reading is saved later.
        return self == other._replace(own_reading=self.own_reading)
