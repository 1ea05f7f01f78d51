"""One running chain, which connects the driver to Home Assistant's entities.

`Chain` is the `runtime_data` of a config entry. It creates the parts that do the work, and passes
news between them. `client` talks to the worker process, which drives the hardware. `controller`
handles the commands for the lights. `motion` and `inputs` handle the motion lights and the board's
sensors. `health` checks the LEDs.

A chain can have thousands of entities, so a change must not update all of them. Each entity listens
to one topic, which is a `Topic` or the key of a light or an input. The chain notifies only the
listeners of the topic that changed.

`Lifecycle` decides when a chain starts and stops. A chain that has stopped is not used again.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import astuple, replace
from enum import Enum, auto
import logging
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import Platform
from homeassistant.core import CALLBACK_TYPE, Context, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.debounce import Debouncer

from ..const import CONF_BOARD, DOMAIN
from ..control.controller import Controller
from ..control.start_states import at_start, clamp_to_settings
from ..driver._inputs.client import InputClient
from ..driver.animation._orders import Orders
from ..driver.config import ChainConfig
from ..driver.detection import Check
from ..driver.outputs import format_outputs
from ..health.monitor import Health
from ..health.repair_issues import Issues, Repair, async_raise_repair, async_report_update
from ..model.estimates import chip_loads, output_shares
from ..model.names import async_track_renames, chain_name, subentry_name
from ..model.settings import Settings, StartState
from ..motion.inputs import Inputs
from ..motion.strips import MotionStrips
from .board_log import BoardLog
from .boards import async_remember, board_of
from .storage import Memory, Storage

_LOGGER = logging.getLogger(__name__)

_ESTIMATES_EVERY_S = 0.25
# A dragged slider must not send the board a new power-on picture with every command.
_POWER_ON_EVERY_S = 0.25

type Stp16ConfigEntry = ConfigEntry[Chain]
# The argument is the context of the call that caused the change, or None if no call caused it.
type Subscriber = Callable[[Context | None], None]


class Topic(Enum):
    """A kind of change that entities listen to. The key of a light or input is also a topic."""

    SETTINGS = auto()
    STATUS = auto()
    HEALTH = auto()
    LOAD = auto()
    SIGNAL = auto()
    MOTION = auto()
    NAMES = auto()


class Chain:
    """A running chain of LED drivers, with its worker, its lights and its health."""

    def __init__(
        self, hass: HomeAssistant, entry: Stp16ConfigEntry, memory: Memory, *, carry_on: bool
    ) -> None:
        """Prepare the chain and the first states of its lights.

        With `carry_on`, the lights keep their stored states, whatever the start option says.
        """
        self.hass = hass
        self.entry = entry
        self.settings = settings = Settings.of(entry)
        self.available = True
        self._wiring_key = f"{settings.config.chips} {astuple(settings.config.wiring)}"
        measured = memory.measured.get(self._wiring_key, settings.config.measured)
        self.client = InputClient(replace(settings.config, measured=measured), self)
        states, fades = memory.lights, memory.fades
        if not carry_on and settings.start_state is not StartState.RESTORE:
            states, fades = at_start(settings, states, self._disabled_lights()), None
        self.controller = Controller(settings, states, fades, self.client, self._on_lights)
        self.motion = MotionStrips(
            hass,
            entry,
            self.controller,
            self.client,
            memory.motion,
            on_change=self._on_motion,
            on_unsaved=self._save_motion,
        )
        self.inputs = Inputs(hass, self.client, self.motion, self._notify)
        self._plan_power_on()
        # The strength of the Wi-Fi signal at the board, in dBm.
        self.signal: int | None = None
        self._board_log = BoardLog()
        self.issues = Issues(hass, entry, self.describe_outputs)
        self.health = Health(hass, entry, self.client, self.issues, self._on_health)
        self.health.async_configure(settings, memory.results)
        self._simulated_faults = memory.simulated_faults
        self._storage = Storage(hass, entry.entry_id)
        self._listeners: defaultdict[Hashable, set[Subscriber]] = defaultdict(set)
        self._loads: list[float] | None = None
        self._estimates_debouncer = Debouncer(
            hass, _LOGGER, cooldown=_ESTIMATES_EVERY_S, immediate=True, function=self._notify_load
        )
        self._power_on_debouncer = Debouncer(
            hass, _LOGGER, cooldown=_POWER_ON_EVERY_S, immediate=True, function=self._plan_power_on
        )
        self._subscriptions: list[CALLBACK_TYPE] = []
        self._is_running = False

    @property
    def config(self) -> ChainConfig:
        """The worker's configuration, including the bus timing that the worker has measured."""
        return replace(self.settings.config, measured=self.client.status.measured)

    @property
    def shares(self) -> list[float]:
        """The intensity of each output once its fade has ended, from 0 to 1."""
        overlays = self.controller.overlays_after(self.motion.moves_on_board)
        return output_shares(self.settings, self.controller.confirmed, overlays.values())

    @property
    def loads(self) -> list[float]:
        """The load of each chip once all fades have ended: the sum of its outputs' duty cycles."""
        if self._loads is None:
            self._loads = chip_loads(self.config, self.shares)
        return self._loads

    async def async_start(self) -> None:
        """Start the worker. Raise a `DriverError` if the worker cannot start."""
        self.motion.async_configure(self.settings)
        self.inputs.async_configure(self.settings)
        try:
            await self.client.start()
        except BaseException:
            self.inputs.async_stop(keep_working=True)
            self.motion.async_stop()
            self._estimates_debouncer.async_shutdown()
            self._power_on_debouncer.async_shutdown()
            raise
        self._subscriptions = [
            self.controller.relative_calls.async_start(self.hass, self.entry.entry_id),
            async_track_renames(self.hass, self.entry, self._on_rename),
        ]
        self._is_running = True

    async def async_stop(self, *, hold: bool, for_good: bool) -> None:
        """Stop the chain and save its state.

        With `hold`, the LEDs stay lit if the hardware allows it. With `for_good`, the board also
        stops running its motion lights.
        """
        self.health.async_stop()
        self.inputs.async_stop(keep_working=not for_good)
        self.motion.async_stop()
        await self.async_release(hold=hold)
        self._is_running = False
        while self._subscriptions:
            self._subscriptions.pop()()
        self._estimates_debouncer.async_shutdown()
        self._power_on_debouncer.async_shutdown()
        await self._storage.async_save(self._memory())

    async def async_release(self, *, hold: bool) -> None:
        """Stop the worker, so that the hardware is free until the client is started again."""
        self.controller.async_flush()
        await self.client.stop(hold=hold)

    @callback
    def async_configure(self, settings: Settings) -> None:
        """Apply options and fixtures to the running worker.

        An entity must never see a mix of the old and the new settings. So the unconfirmed commands
        are finished first, and the light entities are notified last.
        """
        self.controller.async_confirm_all()
        for key in self.settings.lights.keys() - settings.lights.keys():
            self._listeners.pop(key, None)
        self.settings, self._loads = settings, None
        self.client.configure(replace(settings.config, power_on=self.client.config.power_on))
        changed_lights = self.controller.async_configure(settings)
        self.health.async_configure(settings, self.health.results)
        self.motion.async_configure(settings)
        self.inputs.async_configure(settings)
        self._notify(Topic.SETTINGS)
        for board_input in settings.inputs:
            self._notify(board_input.key)
        self._on_lights(dict.fromkeys(changed_lights))
        self._schedule_estimates()
        self._schedule_power_on_plan()

    async def async_simulate(self, outputs: Iterable[int | None], fault: str) -> None:
        """Set or clear a fault on simulated outputs. The output None means the whole chain."""
        for output in outputs:
            await self.client.simulate(output, fault)
            if fault == "none":
                self._simulated_faults.pop(output, None)
            elif fault != "power_cycle":
                self._simulated_faults[output] = fault
            self._storage.async_save_soon(self._memory)

    @callback
    def async_listen(self, topic: Hashable, listener: Subscriber) -> CALLBACK_TYPE:
        """Call a listener when its topic changes, or when the chain's availability changes.

        Return a function that removes the listener.
        """
        self._listeners[topic].add(listener)
        return lambda: self._listeners[topic].discard(listener)

    @callback
    def async_set_available(self, *, available: bool) -> None:
        """Tell the entities whether the chain can be driven."""
        if available != self.available:
            self.available = available
            if not available:
                self.inputs.async_lose()
            for topic in self._listeners.keys() - {Topic.SETTINGS}:
                self._notify(topic)

    def unique_id(self, key: str) -> str:
        """Return the unique id of one of the chain's entities."""
        return f"{self.entry.entry_id}_{key}"

    def light_entity_id(self, key: str) -> str | None:
        """Return the entity id of a light."""
        registry = er.async_get(self.hass)
        return registry.async_get_entity_id(Platform.LIGHT, DOMAIN, self.unique_id(key))

    def name_of(self, key: str) -> str:
        """Return the name that the user sees for a fixture, an input or an output's own light."""
        if key in self.entry.subentries:
            return subentry_name(self.hass, self.entry, key)
        state = self.hass.states.get(self.light_entity_id(key) or "")
        return state.name if state else chain_name(self.hass, self.entry)

    def describe_outputs(self, outputs: Iterable[int]) -> list[str]:
        """Describe connected outputs, with one line for each light or each step of a strip."""
        groups: defaultdict[tuple[str, int | None], list[int]] = defaultdict(list)
        for output in outputs:
            light = self.settings.light_by_output[output]
            groups[light.key, light.step_of(output)].append(output)
        lines = []
        for (key, step), group in groups.items():
            name = f"{self.name_of(key)}, step {step}" if step else self.name_of(key)
            noun = "output" if len(group) == 1 else "outputs"
            lines.append(f"{name} ({noun} {format_outputs(group)})")
        return lines

    def targets(self) -> Orders:
        """Return the orders that bring a new worker up to date."""
        return self.controller.orders()

    def simulated_faults(self) -> Mapping[int | None, str]:
        """Return the faults that a new simulator must start with."""
        return {
            output: fault
            for output, fault in self._simulated_faults.items()
            if output is None or output in range(self.settings.config.outputs)
        }

    def on_status(self) -> None:
        """Handle a new status from the worker. Log once when the chain is lost or returns."""
        problem = self.client.problem
        if self.client.status.started_dark and not problem:
            _LOGGER.warning("%s is turned off: its lights keep resetting it", self.entry.title)
            self.controller.async_take_all_off()
            for light in self.motion.lights.values():
                light.async_disable()
            async_raise_repair(self.hass, self.entry, Repair.WEAK_SUPPLY)
        if problem and self.available:
            _LOGGER.warning("%s is unavailable: %s", self.entry.title, problem)
        elif not problem and not self.available:
            _LOGGER.info("%s is available again", self.entry.title)
        self.async_set_available(available=not problem)
        self._notify(Topic.STATUS)
        self.health.async_follow_link()

    def on_opening_check(self, check: Check) -> None:
        """Handle the check that the worker makes whenever it opens the port."""
        self.health.async_take(check)

    def on_statistics(self, statistics: dict[str, Any]) -> None:
        """Handle the statistics that the worker sends regularly."""
        self.issues.async_judge_timing(statistics["timing"], realtime=statistics["realtime"])
        if health := statistics.get("pico"):
            self._board_log.take(self.entry.title, health)
        if (board_id := statistics.get("board")) and board_id != self.entry.data.get(CONF_BOARD):
            data = self.entry.data | {CONF_BOARD: board_id}
            self.hass.config_entries.async_update_entry(self.entry, data=data)
        if (link := statistics.get("wifi")) and (board := board_of(self.entry)):
            self.signal = link["rssi"]
            self._notify(Topic.SIGNAL)
            if self.available:
                async_report_update(self.hass, self.entry, link["update_failure"])
            # Store the board's new address. The address can be trusted, because the worker found
            # the board by its name, and the board proved that it has the key.
            if link["host"] and (moved := board.at(link["host"])) != board and self.available:
                self.entry.async_create_task(self.hass, async_remember(self.hass, moved))

    @callback
    def _plan_power_on(self) -> None:
        """Tell the worker what a Wi-Fi board must show after a power cut, if this has changed.

        If `power_on` is None, the board shows its last picture again.
        """
        settings, lights = self.settings, None
        if settings.on_wifi and settings.start_state is not StartState.RESTORE:
            states = at_start(settings, self.controller.confirmed, self._disabled_lights())
            lights = tuple(output_shares(settings, clamp_to_settings(settings, states)))
        elif settings.on_wifi and any(strip.motion for strip in settings.strips):
            # The board's last picture may include a lit motion light, which nothing would turn off
            # after a power cut. So give the board a picture without motion lights.
            lights = tuple(output_shares(settings, self.controller.confirmed))
        if lights != self.client.config.power_on:
            self.client.configure(replace(self.client.config, power_on=lights))

    def _disabled_lights(self) -> set[str]:
        entities = er.async_entries_for_config_entry(er.async_get(self.hass), self.entry.entry_id)
        disabled = {entity.unique_id for entity in entities if entity.disabled}
        return {key for key in self.settings.lights if self.unique_id(key) in disabled}

    def _memory(self) -> Memory:
        measured = self.client.status.measured
        return Memory(
            lights=self.controller.confirmed,
            fades=self.controller.fades(),
            motion=self.motion.states,
            results=self.health.results,
            measured={self._wiring_key: measured} if measured else {},
            simulated_faults=self._simulated_faults,
        )

    def _on_lights(self, changed: Mapping[str, Context | None]) -> None:
        for key, context in changed.items():
            self._notify(key, context)
        if changed:
            self.motion.async_follow_lights(changed)
            self._schedule_estimates()
            self._schedule_power_on_plan()
        self._storage.async_save_soon(self._memory)

    def _on_motion(self) -> None:
        self._notify(Topic.MOTION)
        self._schedule_estimates()

    def _save_motion(self) -> None:
        # A chain that fails to start must not overwrite its stored state.
        if self._is_running:
            self._storage.async_save_soon(self._memory)

    def _schedule_estimates(self) -> None:
        self._loads = None
        self._estimates_debouncer.async_schedule_call()

    def _schedule_power_on_plan(self) -> None:
        if self.settings.on_wifi:
            self._power_on_debouncer.async_schedule_call()

    def _on_rename(self) -> None:
        self._notify(Topic.NAMES)
        self.health.async_update_repairs()

    def _on_health(self) -> None:
        self._notify(Topic.HEALTH)
        self._storage.async_save_soon(self._memory)

    @callback
    def _notify_load(self) -> None:
        self._notify(Topic.LOAD)
        self.health.schedule.async_follow_light(self.shares)

    def _notify(self, topic: Hashable, context: Context | None = None) -> None:
        for listener in tuple(self._listeners[topic]):
            listener(context)
