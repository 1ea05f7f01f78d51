"""Decides when a chain starts and stops, and whether its LEDs stay lit in between.

Home Assistant unloads an entry in the same way for many different reasons, but the LEDs must not
behave the same for all of them. After a change of the dimming mode, the lights must stay on. After
a change of the wiring, the old LEDs must go dark, because nothing can reach them later. So
`Lifecycle` works out the `Reason` for each stop. The reason decides what the LEDs do at the stop,
and how the next start begins.

There is one `Lifecycle` for each entry. It survives reloads, which is how it remembers the last
reason. Most changes of the settings need no stop at all, and are passed to the running chain.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from enum import Enum, auto
import logging

from homeassistant.config_entries import SOURCE_REAUTH, ConfigEntryState
from homeassistant.const import CONF_HOST, EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant, callback
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..driver.config import ChainConfig
from ..driver.errors import DriverError
from ..driver.probe import darken
from ..driver.wiring import PortKind
from ..health.repair_issues import TIMING_REPAIRS, Repair, async_clear_repairs, async_report_update
from ..model.settings import Settings
from .boards import async_set_pending_off
from .chain import Chain, Stp16ConfigEntry, Topic
from .devices import async_register_devices
from .entity_reload import EntityReload
from .ownership import Ownership, is_taken
from .storage import Storage

_LOGGER = logging.getLogger(__name__)

_LIFECYCLES: HassKey[dict[str, Lifecycle]] = HassKey(DOMAIN)
# The states of an entry in which its chain may be running.
_ACTIVE_STATES = (
    ConfigEntryState.SETUP_IN_PROGRESS,
    ConfigEntryState.LOADED,
    ConfigEntryState.UNLOAD_IN_PROGRESS,
)


class Reason(Enum):
    """The reason why a chain's worker stops."""

    # Home Assistant stops, or the user reloads the entry. The lights follow the options "State at
    # stop" and "State at start".
    STOP = auto()
    # A new model or dimming mode needs a new worker. The LEDs stay lit until that worker starts.
    RESTART = auto()
    # The wiring or the number of outputs has changed. The old LEDs are turned off now, because
    # nothing could turn them off later.
    REWIRED = auto()
    # The entry is disabled or removed. The LEDs are turned off, as for REWIRED.
    DISABLED = auto()


@callback
def async_get_lifecycle(hass: HomeAssistant, entry: Stp16ConfigEntry) -> Lifecycle:
    """Return an entry's life cycle, which lasts through reloads until the entry is removed."""
    lifecycles = hass.data.setdefault(_LIFECYCLES, {})
    if entry.entry_id not in lifecycles:
        lifecycles[entry.entry_id] = Lifecycle(hass, entry)
    return lifecycles[entry.entry_id]


@asynccontextmanager
async def async_lend_hardware(hass: HomeAssistant, entry: Stp16ConfigEntry) -> AsyncIterator[None]:
    """Free a chain's hardware during a `with` block. The chain always gets the hardware back."""
    lent, returned = asyncio.Event(), asyncio.Event()
    # The caller can be cancelled at any point. A separate task makes sure that the chain restarts.
    lender = hass.async_create_task(async_get_lifecycle(hass, entry).async_lend(lent, returned))
    try:
        await lent.wait()
        yield
    finally:
        returned.set()
        await asyncio.shield(lender)


class Lifecycle:
    """The manager that starts and stops one entry's chain.

    Every method that uses the hardware holds `_lock`, so two of them never run at the same time.
    """

    def __init__(self, hass: HomeAssistant, entry: Stp16ConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        self._lock = asyncio.Lock()
        self._chain: Chain | None = None
        self._last_stop_reason = Reason.STOP
        self._restart_requested = False
        self.ownership = Ownership(hass, entry, self._reload)
        self._subscriptions: list[CALLBACK_TYPE] = []
        self._entity_reload = EntityReload(hass, entry.entry_id)
        entry.async_on_state_change(self._on_entry_state)

    async def async_start(self) -> Chain:
        """Start the chain unless it is already running, and return it. Raise if it cannot start."""
        async with self._lock:
            if self._chain:
                return self._chain
            # After the user enables an entity, Home Assistant reloads the entry, and `EntityReload`
            # waits for that reload. Normally, `async_unload` tells it that the reload has come. But
            # a chain that was not running is not unloaded, so tell it here too.
            self._entity_reload.async_claim()
            self.ownership.async_before_start()
            carry_on = self._last_stop_reason in (Reason.RESTART, Reason.REWIRED)
            if self._last_stop_reason is Reason.DISABLED:
                self._last_stop_reason = Reason.STOP
            _LOGGER.debug("Starting %s, carrying on: %s", self._entry.title, carry_on)
            memory = await Storage(self._hass, self._entry.entry_id).async_load()
            chain = Chain(self._hass, self._entry, memory, carry_on=carry_on)
            self._subscriptions = [
                self._hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._async_on_shutdown),
                chain.async_listen(Topic.STATUS, self._on_status),
            ]
            try:
                await self._async_claim_board(chain)
            except BaseException:
                self._unsubscribe()
                raise
            self._chain = chain
            # A worker can have a problem from the start.
            self._on_status(None)
            return chain

    @callback
    def async_follow_entry(self) -> None:
        """Apply a change of the entry. Restart the worker only if the hardware has changed."""
        if not (chain := self._chain) or self._restart_requested:
            return
        settings = Settings.of(self._entry)
        if settings.hardware != chain.settings.hardware:
            self._restart()
            return
        async_register_devices(self._hass, self._entry, settings)
        if settings != chain.settings:
            _LOGGER.debug("Applying new settings to %s", self._entry.title)
            chain.async_configure(settings)

    async def async_unload(self) -> None:
        """Stop the chain, unless the entry is only reloaded to add an entity."""
        # `EntityReload` uses a timer to tell an automatic reload from one that the user has asked
        # for. If the event loop was blocked, that timer may be overdue, so let it run first.
        await asyncio.sleep(0)
        if not (chain := self._chain):
            return
        reason = self._stop_reason(chain)
        if self._entity_reload.async_claim() and reason is Reason.STOP:
            # The chain keeps running. `_on_entry_state` stops the chain if no set-up follows.
            chain.health.async_stop()
        else:
            await self.async_stop(reason)

    async def async_stop(self, reason: Reason) -> None:
        """Stop the chain, if it is running."""
        async with self._lock:
            if not (chain := self._chain):
                return
            _LOGGER.debug("Stopping %s: %s", self._entry.title, reason.name)
            self._chain, self._last_stop_reason, self._restart_requested = None, reason, False
            self._unsubscribe()
            option_says_hold = reason is Reason.STOP and chain.settings.config.hold
            # The stop may not reach the hardware. A Wi-Fi board may have just gone offline, so that
            # it misses the command to go dark.
            may_still_be_lit = chain.client.problem is not None or chain.settings.on_wifi
            for_good = reason in (Reason.REWIRED, Reason.DISABLED)
            await chain.async_stop(
                hold=option_says_hold or reason is Reason.RESTART, for_good=for_good
            )
            if may_still_be_lit and for_good:
                await self._async_darken(chain.settings.config)
            if reason is not Reason.STOP:
                hardware_repairs = (*TIMING_REPAIRS, Repair.UPDATE_FAILED)
                outdated = Repair if reason is Reason.DISABLED else hardware_repairs
                async_clear_repairs(self._hass, self._entry.entry_id, outdated)

    async def async_remove(self) -> None:
        """Turn off the LEDs, and delete the chain's stored state."""
        await self.async_stop(Reason.DISABLED)
        await self._async_leave_dark()
        await Storage(self._hass, self._entry.entry_id).async_remove()
        self._entity_reload.async_close()
        del self._hass.data[_LIFECYCLES][self._entry.entry_id]

    @callback
    def async_retry_now(self) -> None:
        """Retry a failed set-up now. Home Assistant's own retry could be ten minutes away."""
        if self._entry.state is ConfigEntryState.SETUP_RETRY and not self.ownership.is_waiting:
            self._reload()

    async def async_lend(self, lent: asyncio.Event, returned: asyncio.Event) -> None:
        """Free the hardware and set `lent`. Start the worker again when `returned` is set."""
        async with self._lock:
            chain = self._chain
            try:
                if chain:
                    await chain.async_release(hold=True)
                    chain.async_set_available(available=False)
            finally:
                lent.set()
            await returned.wait()
            if chain:
                try:
                    await chain.client.start()
                except DriverError as error:
                    _LOGGER.debug("%s did not come back: %s", self._entry.title, error)
                    self._restart()

    async def _async_claim_board(self, chain: Chain) -> None:
        """Start the worker, and tell `ownership` whether another host has the board."""
        client = chain.client
        client.config = replace(client.config, take_over=self.ownership.is_taking)
        try:
            await chain.async_start()
        except DriverError as error:
            self.ownership.async_after_start(error)
            self._report_problem(error)
            raise
        finally:
            # Only this start may take the board from another host. A later worker must not do so.
            client.config = replace(client.config, take_over=False)
        self.ownership.async_after_start(None)

    @callback
    def _on_status(self, _context: object) -> None:
        """Report the worker's problem, and stop the worker if another host has taken its board.

        A worker that kept running would try to reconnect, and each try would disconnect that host.
        """
        if not self._chain:
            return
        problem = self._chain.client.problem
        self._report_problem(problem)
        if is_taken(problem) and self.ownership.is_ours:
            self.ownership.async_lose()
            self._restart()

    def _report_problem(self, problem: DriverError | None) -> None:
        """Tell the user about a problem that may need their help. The chain keeps retrying."""
        if not problem:
            for flow in list(self._entry.async_get_active_flows(self._hass, {SOURCE_REAUTH})):
                self._hass.config_entries.flow.async_abort(flow["flow_id"])
        elif problem.key == "wrong_key":
            self._entry.async_start_reauth(self._hass, data={CONF_HOST: problem.details["host"]})
        elif problem.key == "update_failed":
            async_report_update(self._hass, self._entry, problem.details["reason"])

    def _stop_reason(self, chain: Chain) -> Reason:
        old, new = chain.settings.hardware, Settings.of(self._entry).hardware
        if self._entry.disabled_by:
            return Reason.DISABLED
        if (old.wiring, old.outputs) != (new.wiring, new.outputs):
            return Reason.REWIRED
        return Reason.RESTART if self._restart_requested or old != new else Reason.STOP

    def _restart(self) -> None:
        self._restart_requested = True
        self._reload()

    def _reload(self) -> None:
        if self._entry.state is not ConfigEntryState.UNLOAD_IN_PROGRESS:
            self._hass.config_entries.async_schedule_reload(self._entry.entry_id)

    async def _async_leave_dark(self) -> None:
        async with self._lock:
            async_clear_repairs(self._hass, self._entry.entry_id, Repair)
            await self._async_darken(Settings.of(self._entry).config)

    async def _async_darken(self, config: ChainConfig) -> None:
        """Turn off the LEDs without a worker. If a Wi-Fi board is unreachable, try again later."""
        if not self.ownership.is_ours:
            return
        try:
            await self._hass.async_add_executor_job(darken, config)
        except DriverError as error:
            _LOGGER.info("The LEDs of %s could not be turned off: %s", self._entry.title, error)
            if config.wiring.port is PortKind.PICO_WIFI and not is_taken(error):
                await async_set_pending_off(self._hass, config.wiring.device, is_pending=True)

    @callback
    def _on_entry_state(self) -> None:
        """Handle the changes of the entry's state for which Home Assistant does not call us.

        There are two cases. An entry can be reloaded or disabled while it waits to retry its
        set-up, and Home Assistant then calls no unload. Also, a chain can be left running for a
        reload whose set-up never comes.
        """
        if self._chain and self._entry.state not in _ACTIVE_STATES:
            # A reload starts its set-up in this iteration of the event loop, so check in the next.
            self._hass.async_create_task(self._async_stop_unless_active(), eager_start=False)
        stopped = self._entry.state is ConfigEntryState.NOT_LOADED
        if stopped:
            self.ownership.async_end_wait()
        if stopped and self._entry.disabled_by and self._last_stop_reason is not Reason.DISABLED:
            self._last_stop_reason = Reason.DISABLED
            self._hass.async_create_task(self._async_leave_dark())

    async def _async_on_shutdown(self, _event: Event) -> None:
        await self.async_stop(Reason.STOP)

    async def _async_stop_unless_active(self) -> None:
        if self._entry.state not in _ACTIVE_STATES:
            await self.async_stop(Reason.STOP)

    def _unsubscribe(self) -> None:
        while self._subscriptions:
            self._subscriptions.pop()()
