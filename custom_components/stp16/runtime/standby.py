"""Waiting for a board that another host has, without disturbing it."""

from collections.abc import Callable
from datetime import datetime, timedelta
import logging

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import async_track_time_interval

from ..driver.probe import _holder
from ..model.settings import Settings

_LOGGER = logging.getLogger(__name__)

# Longer than a board believes in a host that has gone silent. So a host that the first look
# finds is running, and is not this one before a crash.
_LOOK_EVERY = timedelta(seconds=20)
# Three minutes, in which a host that only restarts is back.
_LOOKS_WITHOUT_HOST = 9


class Standby:
    """Looks at a board now and then, and says when its host has gone."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        on_free: Callable[[], None],
        *,
        is_rival: bool,
    ) -> None:
        """Begin to look. With `is_rival`, the board's host is known not to be this one."""
        self._hass = hass
        self._entry = entry
        self._on_free = on_free
        self._looks_left = _LOOKS_WITHOUT_HOST if is_rival else 1
        self._stop_looking: CALLBACK_TYPE | None = async_track_time_interval(
            hass, self._async_look, _LOOK_EVERY, cancel_on_shutdown=True
        )

    @callback
    def async_stop(self) -> None:
        """Look no more."""
        if self._stop_looking:
            self._stop_looking()
            self._stop_looking = None

    async def _async_look(self, _now: datetime) -> None:
        config = Settings.of(self._entry).config
        holder = await self._hass.async_add_executor_job(_holder, config)
        _LOGGER.debug("The board of %s is held by: %r", self._entry.title, holder)
        self._looks_left = self._looks_left - 1 if holder is None else _LOOKS_WITHOUT_HOST
        if self._stop_looking and not self._looks_left:
            self._on_free()
