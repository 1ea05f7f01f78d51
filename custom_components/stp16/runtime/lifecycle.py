"""The one owner of a chain's life: when its worker starts and stops, and what stays lit."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from enum import Enum, auto
import logging

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant, callback
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..driver.config import ChainConfig
from ..driver.errors import DriverError, PortError
from ..driver.probe import darken
from ..driver.wiring import PortKind
from ..health.repair_issues import TIMING_REPAIRS, Repair, async_clear_repairs, async_raise_repair
from ..model.settings import Settings
from .boards import async_set_pending_off
from .chain import Chain, Stp16ConfigEntry, Topic
from .devices import async_register_devices
from .entity_reload import EntityReload
from .standby import Standby
from .storage import Storage

_LOGGER = logging.getLogger(__name__)

_LIFECYCLES: HassKey[dict[str, Lifecycle]] = HassKey(DOMAIN)


class Reason(Enum):
    """Why a worker stops."""

    # Home Assistant stops, or the user reloads. Only here do the options for stop and start apply.
    STOP = auto()
    # A new model or mode of dimming needs a new worker. The lights are held until it is there.
    RESTART = auto()
    # The wiring or the length has changed. Nothing could turn these LEDs off later.
    REWIRED = auto()
    # The same goes for a chain that is disabled.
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
    """Have a chain let go of its hardware for a while. It comes back whatever happens."""
    lent, returned = asyncio.Event(), asyncio.Event()
    # The borrower can be cancelled at any point, so the lender is a task of its own.
    lender = hass.async_create_task(async_get_lifecycle(hass, entry).async_lend(lent, returned))
    try:
        await lent.wait()
        yield
    finally:
        returned.set()
        await asyncio.shield(lender)


class Lifecycle:
    """Starts and stops one entry's chain. Whoever uses the hardware holds its lock."""

    def __init__(self, hass: HomeAssistant, entry: Stp16ConfigEntry) -> None:
        """Follow an entry whose chain is not running."""
        self._hass = hass
        self._entry = entry
        self._lock = asyncio.Lock()
        self._chain: Chain | None = None
        self._last_reason = Reason.STOP
        self._restarting = False
        # Whether another host has the board. It is then only looked at, by `_standby`.
        self._has_lost_board = False
        self._standby: Standby | None = None
        self._taking_over = False
        # Whether the LEDs last showed another host's lights, which are not ours to turn off.
        self._shows_anothers = False
        self._subscriptions: list[CALLBACK_TYPE] = []
        self._entity_reload = EntityReload(hass, entry.entry_id)
        entry.async_on_state_change(self._on_entry_state)

    async def async_start(self) -> Chain:
        """Return the running chain, or raise why it cannot run."""
        async with self._lock:
            if self._chain:
                return self._chain
            # Clear the pending entity reload, as unload was skipped.
            self._entity_reload.async_claim()
            if self._has_lost_board:
                self._stand_by(is_rival=True)
                raise PortError("board_taken", device=Settings.of(self._entry).config.wiring.device)
            carry_on = self._last_reason in (Reason.RESTART, Reason.REWIRED)
            if self._last_reason is Reason.DISABLED:
                self._last_reason = Reason.STOP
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
            self._chain, self._shows_anothers = chain, False
            return chain

    @callback
    def async_follow_entry(self) -> None:
        """Apply a change of the entry, to the running worker if that can be."""
        if not (chain := self._chain) or self._restarting:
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
        await asyncio.sleep(0)  # the countdown to that reload may end in this turn of the loop
        if not (chain := self._chain):
            return
        reason = self._reason(chain)
        if self._entity_reload.async_claim() and reason is Reason.STOP:
            chain.health.async_stop()
            self._hass.async_create_task(self._async_stop_unless_set_up_again())
        else:
            await self.async_stop(reason)

    async def async_stop(self, reason: Reason) -> None:
        """Stop the chain, if it is running."""
        async with self._lock:
            if not (chain := self._chain):
                return
            _LOGGER.debug("Stopping %s: %s", self._entry.title, reason.name)
            self._chain, self._last_reason, self._restarting = None, reason, False
            self._unsubscribe()
            as_configured = reason is Reason.STOP and chain.settings.config.hold
            # A board on Wi-Fi may have gone unnoticed, and would come back lit.
            in_doubt = chain.client.problem is not None or chain.settings.on_wifi
            for_good = reason in (Reason.REWIRED, Reason.DISABLED)
            await chain.async_stop(
                hold=as_configured or reason is Reason.RESTART, for_good=for_good
            )
            if in_doubt and for_good:
                await self._async_darken(chain.settings.config)
            if reason is not Reason.STOP:
                outdated = Repair if reason is Reason.DISABLED else TIMING_REPAIRS
                async_clear_repairs(self._hass, self._entry.entry_id, outdated)

    async def async_remove(self) -> None:
        """Leave nothing lit and nothing stored."""
        await self.async_stop(Reason.DISABLED)
        await self._async_leave_dark()
        await Storage(self._hass, self._entry.entry_id).async_remove()
        self._entity_reload.async_close()
        del self._hass.data[_LIFECYCLES][self._entry.entry_id]

    async def async_take_board(self) -> None:
        """Start the chain although another host has its board."""
        self._taking_over = True
        try:
            await self._hass.config_entries.async_reload(self._entry.entry_id)
        finally:
            self._taking_over = False

    async def async_lend(self, lent: asyncio.Event, returned: asyncio.Event) -> None:
        """Keep off the hardware between two events."""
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
        """Start the worker, or else stand by if another host has the board."""
        client = chain.client
        client.config = replace(client.config, take_over=self._taking_over)
        try:
            await chain.async_start()
        except DriverError as error:
            if error.key == "board_taken":
                self._stand_by(is_rival=False)
            raise
        finally:
            # A worker that replaces this one takes nothing from anybody.
            client.config = replace(client.config, take_over=False)
            if not self._has_lost_board:
                async_clear_repairs(self._hass, self._entry.entry_id, [Repair.BOARD_TAKEN])

    def _stand_by(self, *, is_rival: bool) -> None:
        self._has_lost_board = self._shows_anothers = True
        self._standby = self._standby or Standby(
            self._hass, self._entry, self._reload, is_rival=is_rival
        )
        async_raise_repair(self._hass, self._entry, Repair.BOARD_TAKEN)

    @callback
    def _on_status(self, _context: object) -> None:
        """End a worker that has lost its board. Its every try would cut the other host off."""
        problem = self._chain.client.problem if self._chain else None
        if problem and problem.key == "board_taken" and not self._has_lost_board:
            self._has_lost_board = True
            self._restart()

    def _reason(self, chain: Chain) -> Reason:
        old, new = chain.settings.hardware, Settings.of(self._entry).hardware
        if self._entry.disabled_by:
            return Reason.DISABLED
        if (old.wiring, old.outputs) != (new.wiring, new.outputs):
            return Reason.REWIRED
        return Reason.RESTART if self._restarting or old != new else Reason.STOP

    def _restart(self) -> None:
        self._restarting = True
        self._reload()

    def _reload(self) -> None:
        if self._entry.state is not ConfigEntryState.UNLOAD_IN_PROGRESS:
            self._hass.config_entries.async_schedule_reload(self._entry.entry_id)

    async def _async_leave_dark(self) -> None:
        async with self._lock:
            async_clear_repairs(self._hass, self._entry.entry_id, Repair)
            await self._async_darken(Settings.of(self._entry).config)

    async def _async_darken(self, config: ChainConfig) -> None:
        """Turn off what no worker could, if the hardware can be reached."""
        if self._shows_anothers:
            return
        try:
            await self._hass.async_add_executor_job(darken, config)
        except DriverError as error:
            _LOGGER.info("The LEDs of %s could not be turned off: %s", self._entry.title, error)
            if config.wiring.port is PortKind.PICO_WIFI and error.key != "board_taken":
                await async_set_pending_off(self._hass, config.wiring.device, is_pending=True)

    @callback
    def _on_entry_state(self) -> None:
        """Notice that a chain is reloaded or disabled while it retries, which calls no unload."""
        stopped = self._entry.state is ConfigEntryState.NOT_LOADED
        if stopped and self._standby:
            self._standby.async_stop()
            self._standby, self._has_lost_board = None, False
        if stopped and self._entry.disabled_by and self._last_reason is not Reason.DISABLED:
            self._last_reason = Reason.DISABLED
            self._hass.async_create_task(self._async_leave_dark())

    async def _async_on_shutdown(self, _event: Event) -> None:
        await self.async_stop(Reason.STOP)

    async def _async_stop_unless_set_up_again(self) -> None:
        # A reload holds this lock from its unload to the end of its set-up.
        async with self._entry.setup_lock:
            if self._entry.state is not ConfigEntryState.LOADED:
                await self.async_stop(Reason.STOP)

    def _unsubscribe(self) -> None:
        while self._subscriptions:
            self._subscriptions.pop()()
