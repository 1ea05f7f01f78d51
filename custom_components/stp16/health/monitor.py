"""Checks of the outputs: running them, and what their results mean."""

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

# So many LEDs that fail together, with none passing, are put down to their supply.
_SUPPLY_LEDS = 4

_IS_FAULTY: dict[Result | None, bool] = {Result.FAULTY: True, Result.HEALTHY: False}


class Health:
    """What is known about a chain's LEDs."""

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
        # Called with `detected` or `cleared`, and the output.
        self.fault_listeners: list[Callable[[str, int], None]] = []
        self._connected: set[int] = set()
        self._link_broken = False
        self._started = False
        self._awaiting_start: Check | None = None
        self.schedule = CheckSchedule(hass, self._async_check_lit)
        self._lock = asyncio.Lock()

    def fault(self, output: int) -> bool | None:
        """Tell whether an output is open or shorted, if that is known."""
        return None if self._link_broken else _IS_FAULTY.get(self.results.by_output.get(output))

    def any_fault(self, outputs: Iterable[int]) -> bool | None:
        """Tell whether any of these outputs is faulty. None means that an untested one may be."""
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
        """Their number, unless nothing is known about any output."""
        known = any(self.fault(output) is not None for output in self._connected)
        return len(self.faulty) if known else None

    @property
    def to_repair(self) -> list[int]:
        """The outputs that have failed and not passed since, unless the supply is to blame."""
        results = self.results
        return results.having(Result.FAULTY) if results.supply_suspect else results.reported

    @callback
    def async_configure(self, settings: Settings, results: Results) -> None:
        """Keep the results of the outputs that are still connected to the same hardware."""
        config = settings.config
        self._settings, self.results = settings, results
        self._connected = set(settings.connected if config.can_detect else ())
        hardware = f"{config.model} {config.wiring.port} {config.wiring.device}".strip()
        results.keep_only(hardware, self._connected)
        if self._started:
            self.schedule.async_configure(settings)
            self._publish()

    @callback
    def async_start(self) -> None:
        """Begin to report, now that automations can hear it."""
        self._started = True
        if self._awaiting_start:
            self.async_take(self._awaiting_start)
        self._publish()
        self.schedule.async_configure(self._settings)

    @callback
    def async_stop(self) -> None:
        """Stop checking and reporting."""
        self._started = False
        self.schedule.async_configure(None)

    async def async_check(
        self,
        outputs: Collection[int] | None = None,
        *,
        lit_only: bool = False,
        unseen: bool = False,
    ) -> Check:
        """Test outputs, by default all that are connected."""
        async with self._lock:
            check = await self._client.check(
                outputs or self._connected, lit_only=lit_only, unseen=unseen
            )
            self.async_take(check, asked=True)
        return check

    @callback
    def async_follow_link(self) -> None:
        """Trust no result while the link is broken, and test again when it is back."""
        broken = self._client.status.link is False
        if broken == self._link_broken:
            return
        self._link_broken = broken
        self._publish()
        if self._started and self._connected and not broken and not self._lock.locked():
            self._entry.async_create_task(self._hass, self._async_check_lit())

    @callback
    def async_take(self, check: Check, *, asked: bool = False) -> None:
        """Take a check's outcome. One that nobody asked for waits for the start."""
        self._log(check)
        self.latest = check
        waits = not (self._started or asked)
        self._awaiting_start = check if waits else None
        # Through a broken link nothing was tested.
        if waits or check.problem is Problem.NO_ECHO:
            return
        results = self.results
        tested = self._connected.intersection(check.tested)
        faulty = tested.intersection(check.faulty)
        unpowered = tested if results.supply_suspect else set()
        if check.timing:  # without it there was no result, even if nothing is wrong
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
        """Raise, reword or clear the repairs, so that they match what is known."""
        if self._started:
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
        is_news = not self.latest or check.problem is not self.latest.problem
        has_repair = check.problem is Problem.NO_ECHO
        if check.problem and is_news and not has_repair:
            reason = DriverError(check.problem, part=self._settings.config.part.name)
            _LOGGER.warning("%s: %s", self._entry.title, reason)

    def _unpowered(self, tested: set[int], faulty: set[int]) -> set[int]:
        """Return the outputs whose failure is put down to a supply: the chain's, or a strip's."""
        groups = [tested, *(tested.intersection(one.outputs) for one in self._settings.strips)]
        return set().union(
            *(one for one in groups if one <= faulty and self._points_to_supply(one))
        )

    def _points_to_supply(self, failed: set[int]) -> bool:
        enough = max(2, min(_SUPPLY_LEDS, self._count_leds(self._connected)))
        newly = not failed.issubset(self.results.reported)
        return self.results.supply_suspect or (self._count_leds(failed) >= enough and newly)

    def _count_leds(self, outputs: set[int]) -> int:
        """Count a lamp's outputs as one LED, and so a step's: one loose wire fails them all."""
        lights = {output: self._settings.light_by_output[output] for output in outputs}
        return len({(light.key, light.step_of(output)) for output, light in lights.items()})

    def _publish(self) -> None:
        self._on_change()
        self.async_update_repairs()
