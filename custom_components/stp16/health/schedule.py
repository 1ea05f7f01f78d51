"""The schedule for the automatic checks of the lit outputs.

A check runs at a fixed interval, and tests only the outputs that are bright enough to hide the
test. Stairs that are lit only by motion are dark at nearly every such check. So the schedule
remembers the outputs that a check missed, and *catches up*: it tests them soon after they next
light up.
"""

from collections.abc import Awaitable, Callable, Collection, Sequence
from datetime import timedelta

from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later, async_track_time_interval

from ..driver._planning.kinds import KINDS
from ..driver.engine import _HIDES_A_CHECK
from ..model.settings import Settings

# The delay from lighting up to the catch-up check. It is longer than the default sweep, and shorter
# than the shortest wait of a motion light.
_FIRST_DELAY_S = 3


class CheckSchedule:
    """The timers for a chain's regular checks and catch-up checks."""

    def __init__(self, hass: HomeAssistant, check_lit: Callable[[], Awaitable[None]]) -> None:
        self._hass = hass
        self._check_lit = check_lit
        self._settings: Settings | None = None
        self._interval_min = 0.0
        # The outputs that the last scheduled check missed, and the outputs that are now bright.
        self._missed: set[int] = set()
        self._bright: set[int] = set()
        self._delay_s = _FIRST_DELAY_S
        self._cancel_interval: CALLBACK_TYPE = lambda: None
        self._cancel_delay: CALLBACK_TYPE = lambda: None

    @callback
    def async_configure(self, settings: Settings | None) -> None:
        """Use the check interval of these settings. Stop checking if `settings` is None."""
        self._settings = settings
        interval_min = settings.check_interval_min if settings and settings.config.can_detect else 0
        if interval_min == self._interval_min:
            return
        self._interval_min, self._missed = interval_min, set()
        self._cancel_interval()
        self._cancel_delay()
        if interval_min:
            self._cancel_interval = async_track_time_interval(
                self._hass, self._async_on_interval, timedelta(minutes=interval_min)
            )

    @callback
    def async_tested(self, outputs: Collection[int]) -> None:
        """Record that a check has tested these outputs, so they need no catch-up check."""
        self._missed.difference_update(outputs)

    @callback
    def async_follow_light(self, shares: Sequence[float]) -> None:
        """Plan a catch-up check if a missed output lights up. `shares` has each output's target."""
        before = self._bright
        self._bright = {output for output, share in enumerate(shares) if share >= _HIDES_A_CHECK}
        if self._missed & (self._bright - before):
            self._catch_up_in(_FIRST_DELAY_S)

    async def _async_on_interval(self, _time: object) -> None:
        self._missed = set(self._settings.connected if self._settings else ())
        await self._check_lit()

    def _catch_up_in(self, delay_s: int) -> None:
        self._cancel_delay()
        self._delay_s = delay_s
        job = HassJob(self._async_catch_up, cancel_on_shutdown=True)
        self._cancel_delay = async_call_later(self._hass, delay_s, job)

    async def _async_catch_up(self, _time: object) -> None:
        if not self._settings or not self._missed & self._bright:
            return
        if KINDS[self._settings.config.wiring.port].coarse:
            # On such a slow bus, a check is visible. So try only once.
            self._missed = set()
        await self._check_lit()
        # Outputs that are still fading in were too dim to test, so try again later.
        if self._missed & self._bright:
            self._catch_up_in(2 * self._delay_s)
