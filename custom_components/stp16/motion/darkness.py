"""Judges from a light sensor whether it is dark enough for motion to light a strip.

A light sensor near the stairs also sees the light of the stairs. A bright reading therefore counts
only while no strip that uses this sensor gives light.
"""

from collections.abc import Callable
from enum import Enum, IntEnum, auto
from math import inf, isnan

from homeassistant.const import STATE_OFF, STATE_ON
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, State, callback
from homeassistant.helpers.event import async_call_later
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN

SUN_DOMAIN, SUN_UP, SUN_DOWN = "sun", "above_horizon", "below_horizon"

# A reading can arrive this long after the light that it measured has gone out.
_READING_DELAY_MS = 2000
# A reading that arrives this soon after motion may have been taken before the stairs lit.
_WITH_MOTION_MS = 200
_RECHECK_S = 1
# What the states of the sun and of a binary sensor count as.
_LUX_OF_STATE = {SUN_UP: inf, SUN_DOWN: -inf, STATE_ON: inf, STATE_OFF: -inf}
# Strips on different chains can share a sensor.
_ALL: HassKey[set[Darkness]] = HassKey(f"{DOMAIN}_darkness")


class Verdict(Enum):
    """What the readings so far say."""

    DARK = auto()
    BRIGHT = auto()
    # Some sensors report their reading only just after motion, when the stairs are already lit.
    # Such a bright reading counts once the stairs are dark, unless a dark reading comes first.
    BRIGHT_ONCE_UNLIT = auto()


class OwnLight(IntEnum):
    """How sure it is that a reading includes the light of a strip."""

    NO = auto()
    PERHAPS = auto()
    YES = auto()


class Darkness:
    """The verdict on darkness for one strip. All times are in ms."""

    def __init__(
        self,
        hass: HomeAssistant,
        own_reading: str | None,
        now: Callable[[], int],
        other_lights_explain: Callable[[float], bool],
        on_change: Callable[[], None],
    ) -> None:
        """Take the stored `own_reading`, and a test for the strip's own light and night light."""
        # The latest reading, if the light of the stairs caused it. It is ignored after a restart.
        self.own_reading = own_reading
        self._hass = hass
        self._now = now
        self._other_lights_explain = other_lights_explain
        self._on_change = on_change
        self._verdict = Verdict.DARK
        self._entity_id: str | None = None
        self._judged: tuple[str, str, float] | None = None
        # The time in which the motion light can be in a reading.
        self._surely_lit_from: float = -inf
        self._lit_until: float = -inf
        self._cancel_recheck: CALLBACK_TYPE | None = None
        hass.data.setdefault(_ALL, set()).add(self)

    @property
    def is_dark(self) -> bool:
        """Whether motion may light the strip."""
        return self._verdict is not Verdict.BRIGHT

    @callback
    def async_note_lit(self, *, by_motion: bool) -> None:
        """Take note that the motion light has come on."""
        self._surely_lit_from = self._now() + _WITH_MOTION_MS if by_motion else -inf
        self._lit_until = inf

    @callback
    def async_note_unlit(self, sweep_s: float) -> None:
        """Take note that the motion light has begun to go out."""
        self._lit_until = self._now() + 1000 * sweep_s + _READING_DELAY_MS

    @callback
    def async_judge(self, sensor: State | None, dark_below: float) -> None:
        """Take the state of the light sensor. Without a reading, it counts as dark."""
        judged = (sensor.entity_id, sensor.state, dark_below) if sensor else None
        if judged == self._judged:
            return
        self._judged, self._entity_id = judged, sensor.entity_id if sensor else None
        lux = _lux(sensor.state) if sensor else None
        if not sensor or lux is None:
            self._verdict = Verdict.DARK
        elif lux < dark_below:
            self._verdict, self.own_reading = Verdict.DARK, None
        elif sensor.domain == SUN_DOMAIN:
            self._verdict, self.own_reading = Verdict.BRIGHT, None
        elif self.is_dark and sensor.state != self.own_reading:
            self._take_bright_reading(sensor.state, self._own_light_of_all_strips(lux))

    @callback
    def async_stop(self) -> None:
        """Stop judging."""
        self._hass.data[_ALL].discard(self)
        if self._cancel_recheck:
            self._cancel_recheck()
            self._cancel_recheck = None

    def own_light(self, lux: float) -> OwnLight:
        """Tell whether a reading that arrives now includes the light of this strip."""
        now = self._now()
        if self._other_lights_explain(lux) or self._surely_lit_from <= now < self._lit_until:
            return OwnLight.YES
        return OwnLight.PERHAPS if self.is_motion_light_visible else OwnLight.NO

    @property
    def is_motion_light_visible(self) -> bool:
        """Whether the motion light is lit, or was lit a moment ago."""
        return self._now() < self._lit_until

    def _take_bright_reading(self, reading: str, own_light: OwnLight) -> None:
        if own_light is OwnLight.NO:
            self._verdict, self.own_reading = Verdict.BRIGHT, None
            return
        self.own_reading = reading
        if own_light is OwnLight.PERHAPS:
            self._verdict = Verdict.BRIGHT_ONCE_UNLIT
            if not self._cancel_recheck:
                self._recheck()

    @callback
    def _recheck(self, _time: object = None) -> None:
        self._cancel_recheck = None
        if self._verdict is not Verdict.BRIGHT_ONCE_UNLIT:
            return
        if any(strip.is_motion_light_visible for strip in self._sharing_the_sensor()):
            job = HassJob(self._recheck, cancel_on_shutdown=True)
            self._cancel_recheck = async_call_later(self._hass, _RECHECK_S, job)
        else:
            self._verdict, self.own_reading = Verdict.BRIGHT, None
            self._on_change()

    def _own_light_of_all_strips(self, lux: float) -> OwnLight:
        return max(strip.own_light(lux) for strip in self._sharing_the_sensor())

    def _sharing_the_sensor(self) -> list[Darkness]:
        return [other for other in self._hass.data[_ALL] if other._entity_id == self._entity_id]  # noqa: SLF001


def _lux(state: str) -> float | None:
    """Return the reading in a state, or None if the state has none."""
    try:
        lux = _LUX_OF_STATE.get(state) or float(state)
    except ValueError:
        return None
    return None if isnan(lux) else lux
