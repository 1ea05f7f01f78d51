"""One running chain: joins the driver's client to the lights' states and the entities."""

from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Hashable, Mapping
from contextlib import asynccontextmanager
from enum import Enum, auto
import logging
from math import isnan
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import Platform
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.debounce import Debouncer

from .bank import Bank, Updates
from .const import DOMAIN
from .driver.animation import Changes
from .driver.client import Client
from .driver.detection import Check
from .driver.errors import DriverError
from .errors import refusal, translated
from .fixtures import LightState
from .health import Health
from .settings import Settings
from .storage import Storage

_LOGGER = logging.getLogger(__name__)

_ESTIMATES_EVERY_S = 0.25

type Stp16ConfigEntry = ConfigEntry[Chain]


class Topic(Enum):
    """What entities listen to, besides the key of a light."""

    STATUS = auto()
    HEALTH = auto()
    LOAD = auto()


class Chain:
    """Pushes each change to just the entities that it concerns, as there may be thousands."""

    def __init__(
        self, hass: HomeAssistant, entry: Stp16ConfigEntry, storage: Storage, *, carry_on: bool
    ) -> None:
        """Work out what to show. With `carry_on`, the option for the start does not apply."""
        self.hass = hass
        self.entry = entry
        self.settings = settings = Settings.of(entry)
        self.config = settings.config
        self.storage = storage
        memory = storage.memory
        self.bank = Bank(settings, memory.lights, "restore" if carry_on else settings.start_state)
        memory.lights = self.bank.states
        self.client = Client(self.config, self)
        self.health = Health(self, lambda: self._notify(Topic.HEALTH))
        self.device_id = ""
        self.available = True
        # The states that the hardware is known to have been given.
        self.confirmed = dict(self.bank.states)
        self._listeners: defaultdict[Hashable, set[Callable[[], None]]] = defaultdict(set)
        self._estimates = Debouncer(
            hass, _LOGGER, cooldown=_ESTIMATES_EVERY_S, immediate=True, function=self._notify_load
        )

    async def async_stop(self, *, hold: bool | None = None) -> None:
        """Park the chain and save its state."""
        self.health.async_stop()
        await self.client.stop(hold=hold)
        self._estimates.async_shutdown()
        await self.storage.async_save()

    @asynccontextmanager
    async def async_paused(self) -> AsyncIterator[None]:
        """Let go of the hardware for a while. The caller holds the entry's set-up lock."""
        await self.client.stop(hold=True)
        self._set_available(available=False)
        try:
            yield
        finally:
            try:
                await self.client.start()
            except DriverError:
                self.hass.config_entries.async_schedule_reload(self.entry.entry_id)

    @callback
    def async_listen(self, topic: Hashable, listener: Callable[[], None]) -> CALLBACK_TYPE:
        """Call a listener when its topic, or the chain's availability, changes."""
        self._listeners[topic].add(listener)
        return lambda: self._listeners[topic].discard(listener)

    def unique_id(self, key: str) -> str:
        """Return the unique id of one of the chain's entities."""
        return f"{self.entry.entry_id}_{key}"

    def light_entity_id(self, output: int) -> str | None:
        """Return the entity id of the light that a connected output belongs to."""
        unique_id = self.unique_id(self.bank.by_output[output].key)
        return er.async_get(self.hass).async_get_entity_id(Platform.LIGHT, DOMAIN, unique_id)

    async def async_set(self, updates: Updates, fade_s: float | None, extra: Changes = ()) -> None:
        """Show new states. If the hardware does not take them, the old ones stay."""
        if fade_s is not None and isnan(fade_s):  # Home Assistant's schema lets it through
            raise refusal("bad_transition")
        bank = self.bank
        everything = {**bank.consequences(updates), **updates}
        changes = bank.targets(updates, self.settings.transition_s if fade_s is None else fade_s)
        bank.update(everything)
        try:
            await self.client.set([*changes, *extra])
        except DriverError as error:
            everything = {
                key: self.confirmed[key]
                for key, state in everything.items()
                if bank.states[key] is state
            }
            bank.update(everything)
            # The worker keeps its targets for when the hardware is back.
            self.client.send(bank.targets(everything)).add_done_callback(
                lambda sent: sent.exception()
            )
            raise translated(error) from error
        finally:
            self.confirmed.update(everything)
            self._notify(*everything)
            self._estimates.async_schedule_call()
            self.storage.async_changed()

    def flash(self, key: str, state: LightState, count: int) -> Changes:
        """Return the targets that show a state so many times and then leave the light as it was."""
        self.bank.check_limit({key: state})
        return self.bank.targets({key: state}, flashes=count)

    def targets(self) -> Changes:
        """Return what a new worker is to show."""
        return self.bank.targets(self.bank.states)

    def simulated_faults(self) -> Mapping[int | None, str]:
        """Return the faults that a new simulator is to have."""
        faults = self.storage.memory.simulated_faults
        return {
            output: fault
            for output, fault in faults.items()
            if (output or 0) in range(self.config.outputs)
        }

    def on_status(self) -> None:
        """Follow the worker's status, with one log line for a loss and one for the return."""
        problem = self.client.problem
        if problem and self.available:
            _LOGGER.warning("%s is unavailable: %s", self.entry.title, problem)
        elif not problem and not self.available:
            _LOGGER.info("%s is available again", self.entry.title)
        self._set_available(available=not problem)
        self._notify(Topic.STATUS)
        self.health.async_follow_link()

    def on_opening_check(self, check: Check) -> None:
        """Take the check that the worker makes whenever it opens the port."""
        self.health.async_take(check)

    def on_statistics(self, statistics: dict[str, Any]) -> None:
        """Take the worker's regular figures."""
        self.health.issues.async_judge_timing(statistics["timing"])

    def _set_available(self, *, available: bool) -> None:
        if available != self.available:
            self.available = available
            self._notify(*self._listeners)

    @callback
    def _notify_load(self) -> None:
        self._notify(Topic.LOAD)

    def _notify(self, *topics: Hashable) -> None:
        for topic in topics:
            for listener in tuple(self._listeners[topic]):
                listener()
