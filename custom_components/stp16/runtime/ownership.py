"""Which host owns a chain's board, and the wait for a board that another host has."""

from collections.abc import Callable
from datetime import datetime, timedelta
from enum import Enum, auto
import logging

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import async_track_time_interval

from ..driver._pico.port import PlayerPort
from ..driver.clock import Clock
from ..driver.config import ChainConfig
from ..driver.errors import DriverError, PortError
from ..driver.ports import make_port
from ..health.repair_issues import Repair, async_clear_repairs, async_raise_repair
from ..model.settings import Settings

_LOGGER = logging.getLogger(__name__)

# A board forgets a silent host sooner than this. So if the first poll finds a host, that host is
# running, and is not this host from before a crash.
_POLL_EVERY = timedelta(seconds=20)
# These take three minutes, which is enough for a host to restart.
_POLLS_WITHOUT_HOST = 9
# With these errors, the line is open but has no player. A running host would have started one.
_NO_PLAYER = ("pico_silent", "connection_silent")


def is_taken(error: DriverError | None) -> bool:
    """Tell whether an error says that another host has the board."""
    return error is not None and error.key == "board_taken"


class _State(Enum):
    # No other host has been met since the chain last started.
    OURS = auto()
    # Another host has taken the board from the running chain, which is being stopped.
    LOST = auto()
    # The board is only polled, because every try to start would interrupt the other host.
    WAITING = auto()
    # The next start takes the board from any host.
    TAKING = auto()
    # The chain may start, but the LEDs last showed another host's lights.
    FREE = auto()


class Ownership:
    """The state of a chain's claim to its board. It lasts through reloads."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, on_free: Callable[[], None]
    ) -> None:
        """Take a chain's entry, and what to call once the other host has gone."""
        self._hass = hass
        self._entry = entry
        self._on_free = on_free
        self._state = _State.OURS
        self._polls_left = 0
        self._stop_polling: CALLBACK_TYPE | None = None

    @property
    def is_ours(self) -> bool:
        """Whether this chain may turn the board's lights off."""
        return self._state is _State.OURS

    @property
    def is_waiting(self) -> bool:
        """Whether the chain is waiting for another host to go. A reload would end that wait."""
        return self._state is _State.WAITING

    @property
    def is_taking(self) -> bool:
        """Whether this start is to take the board from any host."""
        return self._state is _State.TAKING

    @callback
    def async_before_start(self) -> None:
        """Raise an error if the chain must not use its board."""
        if self._state is _State.LOST:
            self._wait(_POLLS_WITHOUT_HOST)
        if self.is_waiting:
            raise PortError("board_taken", device=self._config.wiring.device)

    @callback
    def async_after_start(self, error: DriverError | None) -> None:
        """Take the outcome of a start."""
        if is_taken(error):
            self._wait(1)  # the other host may be this host, from before a crash
            return
        if not error:
            self._enter(_State.OURS)
        async_clear_repairs(self._hass, self._entry.entry_id, [Repair.BOARD_TAKEN])

    @callback
    def async_lose(self) -> None:
        """Take note that the running chain was refused its board."""
        self._enter(_State.LOST)

    @callback
    def async_end_wait(self) -> None:
        """Take note that the entry is no longer being retried."""
        if self.is_waiting:
            self._enter(_State.FREE)

    async def async_take(self) -> None:
        """Start the chain although another host has its board."""
        self._enter(_State.TAKING)
        try:
            await self._hass.config_entries.async_reload(self._entry.entry_id)
        finally:
            if self.is_taking:
                self._enter(_State.FREE)

    @property
    def _config(self) -> ChainConfig:
        return Settings.of(self._entry).config

    def _enter(self, state: _State) -> None:
        self._state = state
        if self._stop_polling:
            self._stop_polling()
            self._stop_polling = None

    def _wait(self, polls: int) -> None:
        self._enter(_State.WAITING)
        self._polls_left = polls
        self._stop_polling = async_track_time_interval(
            self._hass, self._async_poll, _POLL_EVERY, cancel_on_shutdown=True
        )
        async_raise_repair(self._hass, self._entry, Repair.BOARD_TAKEN)

    async def _async_poll(self, _now: datetime) -> None:
        is_free = await self._hass.async_add_executor_job(_is_free, self._config)
        self._polls_left = self._polls_left - 1 if is_free else _POLLS_WITHOUT_HOST
        if self.is_waiting and not self._polls_left:
            self._on_free()


def _is_free(config: ChainConfig) -> bool:
    """Tell whether a board is reachable and has no host. An unreachable one may have a host."""
    port = make_port(config, Clock())
    try:
        holder = port.holder() if isinstance(port, PlayerPort) else None
    except DriverError as error:
        _LOGGER.debug("%s does not say who has it: %s", port.name, error)
        return error.key in _NO_PLAYER
    _LOGGER.debug("%s is held by: %r", port.name, holder)
    return holder is None
