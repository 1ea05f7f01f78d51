"""The one owner of a chain's commands: collects them, sends them and confirms them in order."""

import asyncio
from bisect import bisect_left
from collections import ChainMap, deque
from collections.abc import Callable, Mapping
from functools import partial
import logging

from homeassistant.core import Context, callback

from ..driver.animation import Move
from ..driver.animation._orders import Orders
from ..driver.animation._overlay import within_limit
from ..driver.client import Client
from ..driver.errors import DriverError
from ..errors import translated
from ..model.estimates import output_shares
from ..model.fixtures import LightState
from ..model.settings import Settings
from .batch import Batch, Request, States
from .brightness_steps import StepWatch
from .command import Command
from .running_fades import Fades, RunningFades
from .start_states import fitted

_LOGGER = logging.getLogger(__name__)

# Takes the keys of the lights whose states changed, each with the context that caused it.
# Empty means that only a lasting fade did.
type OnChange = Callable[[Mapping[str, Context | None]], None]


class Controller:
    """Holds what the hardware has confirmed, and the batches on their way to it."""

    def __init__(
        self,
        settings: Settings,
        states: States,
        fades: Fades | None,
        client: Client,
        on_change: OnChange,
    ) -> None:
        """Start from stored states and fades, as far as the settings allow them."""
        self.confirmed = fitted(settings, states)
        self.steps = StepWatch()
        self._settings = settings
        self._client = client
        self._on_change = on_change
        self._loop = asyncio.get_running_loop()
        self._open: Batch | None = None
        self._sent: deque[Batch] = deque()
        # The end state of each motion light, by its key.
        self._overlays: dict[str, Move] = {}
        self._fades = RunningFades(settings, self.confirmed, fades)
        self._fades.take(self._aim_all())

    @property
    def overlays(self) -> dict[str, Move]:
        """The motion lights, as far as the current limit leaves room for them."""
        return self.overlays_after({})

    def overlays_after(self, moves: dict[str, Move]) -> dict[str, Move]:
        """Return the motion lights after these moves, as far as the current limit leaves room."""
        overlays, config = self._overlays | moves, self._settings.config
        if not overlays or not self._settings.output_limit:
            return overlays
        lights = output_shares(self._settings, self._after_sent())
        return within_limit(overlays, lights, config.dimming, config.limit)

    def requested(self, key: str, context: Context | None) -> LightState:
        """Return the state from which a step or toggle counts: what the light is heading for.

        In a long fade that is far from what a person sees, so a step counts from what is showing.
        """
        if key not in self.confirmed:  # The light was removed while a call was on its way to it.
            return LightState()
        state = self._open.state(key, context) if self._open else self._after_sent()[key]
        if context not in self.steps or any(key in batch.states for batch in self._unconfirmed()):
            return state
        if (level := self._fades.level_in_long_fade(key)) is None:
            return state
        brightness = bisect_left(range(255), level, lo=1, key=self._settings.curve.light)
        return state._replace(on=True, brightness=brightness)

    def shows(self, key: str) -> bool:
        """Tell whether a light is on, or still fading out."""
        return self._fades.shows(key)

    def orders(self) -> Orders:
        """Return what a new worker is to show."""
        sent = (one for batch in self._sent for one in batch.moves)
        return [*self._fades.orders(), *sent, *self.overlays.items()]

    def fades(self) -> Fades | None:
        """Return the fades that outlast a stop."""
        return self._fades.lasting()

    @callback
    def async_request(
        self, commands: Mapping[str, Command], context: Context | None, *, flashes: int = 0
    ) -> asyncio.Future[None]:
        """Add to this turn's batch. The future is done once the hardware has it.

        To cancel the future does not take the request back.

        A light can be removed while a call is on its way to it. Its command is then dropped,
        which gives the same result as if the command had come just before the removal.
        """
        commands = {key: command for key, command in commands.items() if key in self.confirmed}
        if not self._open:
            self._open = Batch(self._settings, self._after_sent())
            self._loop.call_soon(self.async_flush)
        context = context or Context()
        done = self._loop.create_future()
        self._open.add(Request(commands, context, done, flashes, stepped=context in self.steps))
        return done

    @callback
    def async_overlay(self, key: str, move: Move | None) -> None:
        """Move a motion light, or remove it. It has no state to confirm, and joins no batch."""
        if move:
            self._overlays[key] = Move(move.layout, move.light)
            move = self.overlays_after({key: move})[key]
        else:
            self._overlays.pop(key, None)
        self._client.submit([(key, move), *self._refitted()], _log_outcome)

    @callback
    def async_flush(self) -> None:
        """Settle this turn's batch and send it."""
        if not (batch := self._open):
            return
        self._open = None
        for request in batch.requests:
            if request.stepped:
                self.steps.forget(request.context)
        # What one request comes to can depend on another that is refused.
        while refusals := batch.refusals():
            requests, batch = batch.requests, Batch(self._settings, self._after_sent())
            for request in requests:
                if request in refusals:
                    request.answer(refusals[request])
                else:
                    batch.add(request)
        batch.settle()
        _LOGGER.debug("Sending %d requests: %s", len(batch.requests), batch.states)
        self._sent.append(batch)
        self._client.submit([*batch.moves, *self._refitted()], partial(self._on_shown, batch))

    @callback
    def async_confirm_all(self) -> None:
        """Send this turn's batch, and count every batch as shown."""
        # A listener that hears of a new state can make another request.
        while self._open or self._sent:
            self.async_flush()
            if self._sent:  # Without a worker, the batch has already failed.
                self._confirm_oldest()

    @callback
    def async_configure(self, settings: Settings) -> list[str]:
        """Take new options and fixtures, and return the keys of the lights that they change.

        Call `async_confirm_all` first. The batches under way were made for the old lights, and
        could not be confirmed or taken back afterwards.
        """
        old_lights, old_states = self._settings.lights, self.confirmed
        self._settings, self.confirmed = settings, fitted(settings, old_states)
        kept = {key: light for key, light in settings.lights.items() if key in old_lights}
        orders = [*((key, None) for key in old_lights.keys() - kept), *self._aim_all()]
        self._fades.configure(settings.config)
        self._fades.take(orders)
        self._client.submit([*orders, *self._refitted()], _log_outcome)
        return [
            key
            for key, light in kept.items()
            if light != old_lights[key] or self.confirmed[key] != old_states[key]
        ]

    @callback
    def async_take_all_off(self) -> None:
        """Take note that the worker has dropped every light, with its fades."""
        self.async_confirm_all()
        lit = [key for key, state in self.confirmed.items() if state.on]
        self.confirmed.update({key: self.confirmed[key].off() for key in lit})
        orders = [*((key, None) for key in self.confirmed), *self._aim_all()]
        self._fades.take(orders)
        overlays, self._overlays = self._overlays, {}
        self._client.submit([*orders, *((key, None) for key in overlays)], _log_outcome)
        self._on_change(dict.fromkeys(lit))

    def _refitted(self) -> Orders:
        return list(self.overlays.items()) if self._settings.output_limit else []

    def _unconfirmed(self) -> list[Batch]:
        return [*self._sent, self._open] if self._open else list(self._sent)

    def _after_sent(self) -> States:
        if not self._sent:
            return self.confirmed
        return ChainMap(*(batch.states for batch in reversed(self._sent)), self.confirmed)

    def _aim_all(self) -> Orders:
        """Return a move for every light, through which its fades run on."""
        return [(key, self._settings.move(key, state)) for key, state in self.confirmed.items()]

    def _on_shown(self, batch: Batch, error: DriverError | None) -> None:
        if error and batch in self._sent:
            self._fail(error)
        # The worker has had every batch before this one too.
        while batch in self._sent:
            self._confirm_oldest()

    def _confirm_oldest(self) -> None:
        batch = self._sent.popleft()
        changed = {
            key: batch.contexts[key]
            for key, state in batch.states.items()
            if state != self.confirmed[key]
        }
        self.confirmed.update(batch.states)
        # The callers go on in the next turn of the loop, when the states have been written.
        for request in batch.requests:
            request.answer()
        if self._fades.take(batch.moves) or changed:
            self._on_change(changed)

    def _fail(self, error: DriverError) -> None:
        """Fail every batch under way, since each builds on those before it."""
        batches = self._unconfirmed()
        self._sent.clear()
        self._open = None
        _LOGGER.debug("Taking back %d batches: %s", len(batches), error)
        for batch in batches:
            for request in batch.requests:
                request.answer(translated(error))
        # The worker keeps its targets for when the hardware is back.
        self._client.submit(self.orders(), _log_outcome)


def _log_outcome(error: DriverError | None) -> None:
    if error:
        _LOGGER.debug("New targets wait for the hardware: %s", error)
