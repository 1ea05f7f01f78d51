"""Runs checks of the outputs, and decides what their results mean.

In a check, the chips report each output that is open or shorted. Such a report does not always mean
that an LED has failed, so there are two exceptions.

The *link* is the data path through the chips and back to the host. While the link is broken, no
result can be trusted, and all outputs are shown as unknown.

If all tested LEDs of the chain or of one strip fail together, their power supply is probably off.
These outputs are marked as doubtful instead of faulty, and the user gets one repair about the
supply.

The worker makes its first check while Home Assistant may still be starting. That result is
postponed until `async_start`, so that automations do not miss its fault events.
"""

import asyncio
from collections.abc import Callable, Collection, Iterable
import logging

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from ..driver.client import Client
from ..driver.detection import Check, Problem
from ..driver.errors import DriverError
from ..model.settings import Settings
from .repair_issues import Issues
from .results import Result, Results
from .schedule import CheckSchedule

_LOGGER = logging.getLogger(__name__)

# The supply is suspected if all tested LEDs of the chain or of a strip fail, and there are at least
# this many. If the whole chain has fewer LEDs, all of them must fail, and at least two.
_SUPPLY_FAULT_MIN_LEDS = 4

_IS_FAULTY: dict[Result | None, bool] = {Result.FAULTY: True, Result.HEALTHY: False}


class Health:
    """The monitor that checks a chain's LEDs, keeps the results and reports changes."""

    results: Results
    _settings: Settings

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        client: Client,
        issues: Issues,
        on_change: Callable[[], None],
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._client = client
        self._issues = issues
        self._on_change = on_change
        self.latest: Check | None = None
        # Each listener is called with "detected" or "cleared", and the number of the output.
        self.fault_listeners: list[Callable[[str, int], None]] = []
        self._connected: set[int] = set()
        self._link_broken = False
        self._is_reporting = False
        self._postponed_check: Check | None = None
        self.schedule = CheckSchedule(hass, self._async_check_lit)
        self._lock = asyncio.Lock()

    def fault(self, output: int) -> bool | None:
        """Return whether an output is open or shorted, or None if this is unknown."""
        return None if self._link_broken else _IS_FAULTY.get(self.results.by_output.get(output))

    def any_fault(self, outputs: Iterable[int]) -> bool | None:
        """Return whether any of these outputs is faulty.

        Return None if no output is known to be faulty, but some have no result.
        """
        faults = {self.fault(output) for output in outputs}
        if True in faults:
            return True
        return None if None in faults else False

    @property
    def faulty(self) -> list[int]:
        """The outputs that are known to be faulty."""
        return [] if self._link_broken else self.results.having(Result.FAULTY)

    @property
    def faulty_count(self) -> int | None:
        """The number of faulty outputs, or None if no output has a result."""
        known = any(self.fault(output) is not None for output in self._connected)
        return len(self.faulty) if known else None

    @property
    def to_repair(self) -> list[int]:
        """The outputs that the repair for faulty outputs lists.

        These outputs have failed a check, and have not passed one since. While the supply is
        suspected, the doubtful outputs are left out.
        """
        results = self.results
        return results.having(Result.FAULTY) if results.supply_suspect else results.reported

    @callback
    def async_configure(self, settings: Settings, results: Results) -> None:
        """Apply settings. Keep only the results of outputs that are still on the same hardware."""
        config = settings.config
        self._settings, self.results = settings, results
        self._connected = set(settings.connected if config.can_detect else ())
        hardware = f"{config.model} {config.wiring.port} {config.wiring.device}".strip()
        results.keep_only(hardware, self._connected)
        if self._is_reporting:
            self.schedule.async_configure(settings)
            self._publish()

    @callback
    def async_start(self) -> None:
        """Start checking and reporting. Call this when automations are ready for events."""
        self._is_reporting = True
        if self._postponed_check:
            self.async_take(self._postponed_check)
        self._publish()
        self.schedule.async_configure(self._settings)

    @callback
    def async_stop(self) -> None:
        """Stop checking and reporting."""
        self._is_reporting = False
        self.schedule.async_configure(None)

    async def async_check(
        self,
        outputs: Collection[int] | None = None,
        *,
        lit_only: bool = False,
        unseen: bool = False,
    ) -> Check:
        """Test outputs, by default all connected outputs.

        `lit_only` skips outputs that are off. `unseen` skips outputs that are so dim that the test
        would be visible.
        """
        async with self._lock:
            check = await self._client.check(
                outputs or self._connected, lit_only=lit_only, unseen=unseen
            )
            self.async_take(check, asked=True)
        return check

    @callback
    def async_follow_link(self) -> None:
        """Handle a change of the link. When a broken link works again, test the lit outputs."""
        broken = self._client.status.link is False
        if broken == self._link_broken:
            return
        self._link_broken = broken
        self._publish()
        if self._is_reporting and self._connected and not broken and not self._lock.locked():
            self._entry.async_create_task(self._hass, self._async_check_lit())

    @callback
    def async_take(self, check: Check, *, asked: bool = False) -> None:
        """Record the result of a check, and report the outputs that have failed or recovered.

        `asked` is False for a check that the worker made by itself. Such a result is postponed
        until reporting starts.
        """
        self._log(check)
        self.latest = check
        postpone = not (self._is_reporting or asked)
        self._postponed_check = check if postpone else None
        # NO_ECHO means that the link is broken, so nothing was tested.
        if postpone or check.problem is Problem.NO_ECHO:
            return
        results = self.results
        tested = self._connected.intersection(check.tested)
        faulty = tested.intersection(check.faulty)
        unpowered = tested if results.supply_suspect else set()
        # A check without a timing has measured nothing, even if it reports no problem.
        if check.timing:
            results.last_check = dt_util.utcnow()
            self.schedule.async_tested(tested)
            if tested:
                unpowered = self._unpowered(tested, faulty)
                results.supply_suspect = bool(unpowered)
        doubted = tested if check.problem else unpowered
        results.doubt(doubted)
        changed = results.confirm(tested - doubted, faulty - doubted)
        if changed & faulty:
            self._issues.async_new_fault()
        self._publish()
        for output in sorted(changed):
            for listener in self.fault_listeners:
                listener("detected" if output in faulty else "cleared", output)

    @callback
    def async_update_repairs(self) -> None:
        """Create, update or delete the repairs, so that they match the results."""
        if self._is_reporting:
            self._issues.async_report(
                self.to_repair, link_broken=self._link_broken, supply=self.results.supply_suspect
            )

    async def _async_check_lit(self) -> None:
        try:
            await self.async_check(lit_only=True, unseen=True)
        except DriverError as error:
            _LOGGER.debug("%s is checked on its return: %s", self._entry.title, error)

    def _log(self, check: Check) -> None:
        _LOGGER.debug("%s was checked: %s", self._entry.title, check)
        is_new_problem = not self.latest or check.problem is not self.latest.problem
        has_repair = check.problem is Problem.NO_ECHO
        if check.problem and is_new_problem and not has_repair:
            reason = DriverError(check.problem, part=self._settings.config.part.name)
            _LOGGER.warning("%s: %s", self._entry.title, reason)

    def _unpowered(self, tested: set[int], faulty: set[int]) -> set[int]:
        """Return the outputs that probably failed because the chain or a strip has no power."""
        groups = [tested, *(tested.intersection(strip.outputs) for strip in self._settings.strips)]
        return set().union(
            *(group for group in groups if group <= faulty and self._points_to_supply(group))
        )

    def _points_to_supply(self, failed: set[int]) -> bool:
        """Return whether the supply is the likely cause when all of these outputs fail."""
        enough = max(2, min(_SUPPLY_FAULT_MIN_LEDS, self._count_leds(self._connected)))
        has_new_fault = not failed.issubset(self.results.reported)
        return self.results.supply_suspect or (self._count_leds(failed) >= enough and has_new_fault)

    def _count_leds(self, outputs: set[int]) -> int:
        """Return the number of LEDs on these outputs.

        A whole lamp counts as one LED, and so does a step of a strip, because one loose wire makes
        all of its outputs fail.
        """
        lights = {output: self._settings.light_by_output[output] for output in outputs}
        return len({(light.key, light.step_of(output)) for output, light in lights.items()})

    def _publish(self) -> None:
        self._on_change()
        self.async_update_repairs()
