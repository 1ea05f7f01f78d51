"""Checks of the outputs: when they run, and what their results mean."""

import asyncio
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import datetime, timedelta
import logging
from typing import TYPE_CHECKING

from homeassistant.core import CALLBACK_TYPE, callback
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.util import dt as dt_util

from .driver.detection import Check
from .driver.errors import DriverError
from .issues import Issues

if TYPE_CHECKING:
    from .coordinator import Chain

_LOGGER = logging.getLogger(__name__)

# So many lights that fail together, with none passing, are put down to their supply.
_SUPPLY_LIGHTS = 4


class Health:
    """What is known about a chain's LEDs."""

    def __init__(self, chain: Chain, on_change: Callable[[], None]) -> None:
        """Start from the stored results of the outputs still connected to the same hardware."""
        self._chain = chain
        self._on_change = on_change
        self._memory = memory = chain.storage.memory
        self._connected = set(chain.settings.connected if chain.config.can_detect else ())
        wiring = chain.config.wiring
        hardware = f"{chain.config.model} {wiring.port} {wiring.device}".strip()
        for outputs in (memory.faulty, memory.healthy, memory.doubtful):
            outputs.intersection_update(self._connected if hardware == memory.hardware else ())
        memory.hardware = hardware
        memory.supply_suspect &= bool(memory.doubtful)
        self.issues = Issues(chain)
        self.latest: Check | None = None
        # Called with `detected` or `cleared`, and the output.
        self.fault_listeners: list[Callable[[str, int], None]] = []
        self._link_broken = False
        self._started = False
        self._stop_schedule: CALLBACK_TYPE | None = None
        self._lock = asyncio.Lock()

    def fault(self, output: int) -> bool | None:
        """Tell whether an output is open or shorted, if that is known."""
        memory = self._memory
        if self._link_broken or output in memory.doubtful:
            return None
        return output in memory.faulty or (False if output in memory.healthy else None)

    @property
    def faulty(self) -> list[int]:
        """The outputs that are known to be faulty."""
        return sorted(filter(self.fault, self._memory.faulty))

    @property
    def faulty_count(self) -> int | None:
        """Their number, unless nothing is known about any output."""
        known = any(self.fault(output) is not None for output in self._connected)
        return len(self.faulty) if known else None

    @callback
    def async_start(self) -> None:
        """Begin to report, now that automations can hear it."""
        self._started = True
        if self.latest:
            self.async_take(self.latest)
        self._publish()
        if self._connected and (minutes := self._chain.settings.check_interval_min):
            self._stop_schedule = async_track_time_interval(
                self._chain.hass, self._async_check_lit, timedelta(minutes=minutes)
            )

    @callback
    def async_stop(self) -> None:
        """Stop checking and reporting."""
        self._started = False
        if self._stop_schedule:
            self._stop_schedule()
            self._stop_schedule = None

    async def async_check(
        self, outputs: Collection[int] | None = None, *, lit_only: bool = False
    ) -> Check:
        """Test outputs, by default all that are connected."""
        async with self._lock:
            check = await self._chain.client.check(outputs or self._connected, lit_only=lit_only)
            self.async_take(check, asked=True)
        return check

    async def _async_check_lit(self, _now: datetime | None = None) -> None:
        with suppress(DriverError):  # the chain is unavailable, and is checked on its return
            await self.async_check(lit_only=True)

    @callback
    def async_follow_link(self) -> None:
        """Trust no result while the link is broken, and test again when it is back."""
        broken = self._chain.client.status.link is False
        if broken == self._link_broken:
            return
        self._link_broken = broken
        self._publish()
        if self._started and self._connected and not broken and not self._lock.locked():
            self._chain.entry.async_create_task(self._chain.hass, self._async_check_lit())

    @callback
    def async_take(self, check: Check, *, asked: bool = False) -> None:
        """Take a check's outcome. One that nobody asked for waits for the start."""
        if check.problem not in (None, "no_echo", self.latest and self.latest.problem):
            reason = DriverError(str(check.problem), part=self._chain.config.part.name)
            _LOGGER.warning("%s: %s", self._chain.entry.title, reason)
        self.latest = check
        if not (self._started or asked):
            return
        memory = self._memory
        tested = self._connected.intersection(check.tested)
        faulty = tested.intersection(check.faulty)
        if not check.problem:
            memory.last_check = dt_util.utcnow()
            if tested:
                memory.supply_suspect = faulty == tested and self._points_to_supply(faulty)
        changed: set[int] = set()
        if check.problem or memory.supply_suspect:
            memory.doubtful |= tested
        else:
            changed = (memory.faulty & tested) ^ faulty
            memory.doubtful -= tested
            memory.faulty ^= changed
            memory.healthy = (memory.healthy | tested) - faulty
        self._chain.storage.async_changed()
        if changed & faulty:
            self.issues.async_new_fault()
        self._publish()
        for output in sorted(changed):
            for listener in self.fault_listeners:
                listener("detected" if output in faulty else "cleared", output)

    def _points_to_supply(self, failed: set[int]) -> bool:
        bank, memory = self._chain.bank, self._memory
        lights = {bank.by_output[output].key for output in failed}
        enough = max(2, min(_SUPPLY_LIGHTS, len(bank.lights)))
        return memory.supply_suspect or (len(lights) >= enough and not failed <= memory.faulty)

    def _publish(self) -> None:
        self._on_change()
        if self._started:
            self.issues.async_report(
                self.faulty, link_broken=self._link_broken, supply=self._memory.supply_suspect
            )
