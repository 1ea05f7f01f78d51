"""The controller, through which every command for a chain's lights passes.

A scene or a group calls each of its lights separately, but the lights must change together. So the
controller collects all requests from one iteration of the event loop in a `Batch`, and sends the
batch to the worker process as one message.

A batch has three stages. First it is *collecting* requests. Then it is *sent*, and waits for the
worker's answer. Finally it is *confirmed*: the hardware shows the batch, and only now do the
entities get their new states. Several batches can be waiting at once, and each builds on the states
of the batch before. So batches are confirmed in order, and if one batch fails, all unconfirmed
batches fail.

Motion lights do not use batches. A motion light is an *overlay*, which the worker draws on top of
the other lights without changing their states.
"""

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
from .command import Command
from .relative_brightness import RelativeBrightnessCalls
from .running_fades import Fades, RunningFades
from .start_states import clamp_to_settings

_LOGGER = logging.getLogger(__name__)

# The argument maps the key of each light that changed to the context that caused the change. An
# empty mapping means that only a fade has changed. Long fades continue after a restart, so the
# listener must save them.
type OnChange = Callable[[Mapping[str, Context | None]], None]


class Controller:
    """The owner of a chain's confirmed light states, and of its unconfirmed batches."""

    def __init__(
        self,
        settings: Settings,
        states: States,
        fades: Fades | None,
        client: Client,
        on_change: OnChange,
    ) -> None:
        """Start from the stored states and fades, adjusted to what the settings allow."""
        self.confirmed = clamp_to_settings(settings, states)
        self.relative_calls = RelativeBrightnessCalls()
        self._settings = settings
        self._client = client
        self._on_change = on_change
        self._loop = asyncio.get_running_loop()
        self._collecting: Batch | None = None
        self._sent: deque[Batch] = deque()
        # For each motion light, a `Move` that says how bright the light is once its fade has ended.
        self._overlays: dict[str, Move] = {}
        self._fades = RunningFades(settings, self.confirmed, fades)
        self._fades.take(self._moves_to_confirmed())

    @property
    def overlays(self) -> dict[str, Move]:
        """The end states of the motion lights, reduced to stay within the current limit."""
        return self.overlays_after({})

    def overlays_after(self, moves: dict[str, Move]) -> dict[str, Move]:
        """Return what `overlays` would be after these moves."""
        overlays, config = self._overlays | moves, self._settings.config
        if not overlays or not self._settings.output_limit:
            return overlays
        lights = output_shares(self._settings, self._after_sent())
        return within_limit(overlays, lights, config.dimming, config.limit)

    def requested(self, key: str, context: Context | None) -> LightState:
        """Return the state from which a toggle or a relative brightness change starts.

        This is normally the latest requested state, even if it is not yet confirmed. During a long
        fade, that state can be far from what the user sees. So a relative change then starts from
        the brightness that the light shows at this moment.
        """
        # A light can be removed while a call for that light is still running.
        if key not in self.confirmed:
            return LightState()
        state = (
            self._collecting.state(key, context) if self._collecting else self._after_sent()[key]
        )
        if context not in self.relative_calls or any(
            key in batch.states for batch in self._unconfirmed()
        ):
            return state
        if (level := self._fades.level_in_long_fade(key)) is None:
            return state
        brightness = bisect_left(range(255), level, lo=1, key=self._settings.curve.light)
        return state._replace(on=True, brightness=brightness)

    def shows(self, key: str) -> bool:
        """Return whether a light is on, or is still fading out."""
        return self._fades.shows(key)

    def orders(self) -> Orders:
        """Return what to send to a new worker: every light, with the fades that are running."""
        sent = (move for batch in self._sent for move in batch.moves)
        return [*self._fades.orders(), *sent, *self.overlays.items()]

    def fades(self) -> Fades | None:
        """Return the long fades, which must continue after a restart."""
        return self._fades.lasting()

    @callback
    def async_request(
        self, commands: Mapping[str, Command], context: Context | None, *, flashes: int = 0
    ) -> asyncio.Future[None]:
        """Add commands to the collecting batch. Return a future that waits for the hardware.

        Cancelling the future does not cancel the commands.

        A light can be removed while a call for that light is still running. The command for that
        light is then dropped.
        """
        commands = {key: command for key, command in commands.items() if key in self.confirmed}
        if not self._collecting:
            self._collecting = Batch(self._settings, self._after_sent())
            self._loop.call_soon(self.async_flush)
        context = context or Context()
        done = self._loop.create_future()
        self._collecting.add(
            Request(commands, context, done, flashes, is_relative=context in self.relative_calls)
        )
        return done

    @callback
    def async_overlay(self, key: str, move: Move | None) -> None:
        """Send a move for a motion light at once, or remove the light if `move` is None."""
        if move:
            self._overlays[key] = Move(move.layout, move.light)
            move = self.overlays_after({key: move})[key]
        else:
            self._overlays.pop(key, None)
        self._client.submit([(key, move), *self._overlays_to_resend()], _log_outcome)

    @callback
    def async_flush(self) -> None:
        """Close the collecting batch and send it to the worker."""
        if not (batch := self._collecting):
            return
        self._collecting = None
        for request in batch.requests:
            if request.is_relative:
                self.relative_calls.forget(request.context)
        # The result of a request can depend on an earlier request. So if any request is refused,
        # build the batch again without that request, and check again.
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
        self._client.submit(
            [*batch.moves, *self._overlays_to_resend()], partial(self._on_shown, batch)
        )

    @callback
    def async_confirm_all(self) -> None:
        """Send the collecting batch, and confirm all batches without waiting for the worker."""
        # A listener can react to a new state with another request, which opens a new batch.
        while self._collecting or self._sent:
            self.async_flush()
            if self._sent:  # Without a worker, the batch has already failed.
                self._confirm_oldest()

    @callback
    def async_configure(self, settings: Settings) -> list[str]:
        """Apply new options and fixtures. Return the keys of the lights that have changed.

        Call `async_confirm_all` first. Unconfirmed batches were made for the old lights, so they
        could not be confirmed or undone afterwards.
        """
        old_lights, old_states = self._settings.lights, self.confirmed
        self._settings, self.confirmed = settings, clamp_to_settings(settings, old_states)
        kept = {key: light for key, light in settings.lights.items() if key in old_lights}
        orders = [*((key, None) for key in old_lights.keys() - kept), *self._moves_to_confirmed()]
        self._fades.configure(settings.config)
        self._fades.take(orders)
        self._client.submit([*orders, *self._overlays_to_resend()], _log_outcome)
        return [
            key
            for key, light in kept.items()
            if light != old_lights[key] or self.confirmed[key] != old_states[key]
        ]

    @callback
    def async_take_all_off(self) -> None:
        """Record that the worker has turned off every light and dropped all fades."""
        self.async_confirm_all()
        lit = [key for key, state in self.confirmed.items() if state.on]
        self.confirmed.update({key: self.confirmed[key].off() for key in lit})
        orders = [*((key, None) for key in self.confirmed), *self._moves_to_confirmed()]
        self._fades.take(orders)
        overlays, self._overlays = self._overlays, {}
        self._client.submit([*orders, *((key, None) for key in overlays)], _log_outcome)
        self._on_change(dict.fromkeys(lit))

    def _overlays_to_resend(self) -> Orders:
        """Return the motion lights that must be sent again whenever another light changes.

        A chain without dimming keeps to its limit of electric current by lighting fewer steps. So
        the number of steps that a motion light gets depends on the other lights.
        """
        return list(self.overlays.items()) if self._settings.output_limit else []

    def _unconfirmed(self) -> list[Batch]:
        return [*self._sent, self._collecting] if self._collecting else list(self._sent)

    def _after_sent(self) -> States:
        """Return the states that the lights will have once all sent batches are confirmed."""
        if not self._sent:
            return self.confirmed
        return ChainMap(*(batch.states for batch in reversed(self._sent)), self.confirmed)

    def _moves_to_confirmed(self) -> Orders:
        """Return a move to each light's confirmed state.

        The fade time of these moves is None. That tells the worker to let any running fade
        continue.
        """
        return [(key, self._settings.move(key, state)) for key, state in self.confirmed.items()]

    def _on_shown(self, batch: Batch, error: DriverError | None) -> None:
        """Handle the worker's answer to a batch."""
        if error and batch in self._sent:
            self._fail(error)
        # The worker handles batches in order, so this answer also confirms all earlier batches.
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
        # The callers resume in the next iteration of the event loop. By then, the entities have
        # written their new states.
        for request in batch.requests:
            request.answer()
        if self._fades.take(batch.moves) or changed:
            self._on_change(changed)

    def _fail(self, error: DriverError) -> None:
        """Fail all unconfirmed batches, because each batch builds on the batches before it."""
        batches = self._unconfirmed()
        self._sent.clear()
        self._collecting = None
        _LOGGER.debug("Taking back %d batches: %s", len(batches), error)
        for batch in batches:
            for request in batch.requests:
                request.answer(translated(error))
        # The worker keeps the moves that failed, and would show them once the hardware works again.
        # So send it the confirmed states in their place.
        self._client.submit(self.orders(), _log_outcome)


def _log_outcome(error: DriverError | None) -> None:
    if error:
        _LOGGER.debug("New targets wait for the hardware: %s", error)
