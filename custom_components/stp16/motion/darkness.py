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
# A binary sensor that has turned on in the light of the stairs sends nothing more at daybreak. So
# it is believed if it is still on this long after that light has gone out.
_BINARY_SENSOR_DELAY_MS = 300_000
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
        # The entity id of the light sensor. `MotionLight` sets it.
        self.entity_id: str | None = None
        self._hass = hass
        self._now = now
        self._other_lights_explain = other_lights_explain
        self._on_change = on_change
        self._verdict = Verdict.DARK
        self._judged: tuple[str, str, float] | None = None
        # A reading that arrives between these two times includes the motion light.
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
        self._judged = judged
        lux = _lux(sensor.state) if sensor else None
        if not sensor or lux is None:
            self._verdict = Verdict.DARK
        elif lux < dark_below:
            self._verdict, self.own_reading = Verdict.DARK, None
        elif sensor.domain == SUN_DOMAIN:
            self._verdict, self.own_reading = Verdict.BRIGHT, None
        elif self.is_dark:
            self._take_bright_reading(sensor.state, lux)

    @callback
    def async_stop(self) -> None:
        """Stop judging."""
        self._hass.data[_ALL].discard(self)
        self._stop_rechecking()

    def own_light(self, lux: float) -> OwnLight:
        """Tell whether a reading that arrives now includes the light of this strip."""
        now = self._now()
        if self._other_lights_explain(lux) or self._surely_lit_from <= now < self._lit_until:
            return OwnLight.YES
        return OwnLight.PERHAPS if now < self._lit_until else OwnLight.NO

    def _take_bright_reading(self, reading: str, lux: float) -> None:
        is_known = reading == self.own_reading
        own_light = OwnLight.YES if is_known else self._own_light_of_all_strips(lux)
        if own_light is OwnLight.NO:
            self._verdict, self.own_reading = Verdict.BRIGHT, None
            return
        self.own_reading = reading
        if own_light is OwnLight.PERHAPS or reading == STATE_ON:
            self._verdict = Verdict.BRIGHT_ONCE_UNLIT
            delay_ms = 0 if own_light is OwnLight.PERHAPS else _BINARY_SENSOR_DELAY_MS
            self._recheck_soon(lux, delay_ms, self._now())

    def _recheck_soon(self, lux: float, delay_ms: int, last_lit: int) -> None:
        """Believe a bright reading once no strip has given light for the delay."""

        @callback
        def recheck(_time: object) -> None:
            self._cancel_recheck, now = None, self._now()
            if self._verdict is not Verdict.BRIGHT_ONCE_UNLIT:
                return
            if self._own_light_of_all_strips(lux) is not OwnLight.NO:
                self._recheck_soon(lux, delay_ms, now)
            elif now < last_lit + delay_ms:
                self._recheck_soon(lux, delay_ms, last_lit)
            else:
                self._verdict, self.own_reading = Verdict.BRIGHT, None
                self._on_change()

        self._stop_rechecking()
        job = HassJob(recheck, cancel_on_shutdown=True)
        self._cancel_recheck = async_call_later(self._hass, _RECHECK_S, job)

    def _stop_rechecking(self) -> None:
        if self._cancel_recheck:
            self._cancel_recheck()
            self._cancel_recheck = None

    def _own_light_of_all_strips(self, lux: float) -> OwnLight:
        strips = (strip for strip in self._hass.data[_ALL] if strip.entity_id == self.entity_id)
        return max(strip.own_light(lux) for strip in strips)


def _lux(state: str) -> float | None:
    """Return the reading in a state, or None if the state has none."""
    try:
        lux = _LUX_OF_STATE.get(state) or float(state)
    except ValueError:
        return None
    return None if isnan(lux) else lux
