"""A batch of requests, and the moves that result from them. This module sends nothing.

A batch holds the requests from one iteration of the event loop, such as all the calls of a scene.
The controller uses a batch in three stages:

First, `add` applies each request in order to the states of the lights. Second, `refusals` finds the
requests that would exceed the current limit, and the controller builds a new batch without them.
Third, `settle` makes one `Move` for each light, however many requests named that light.

Only the end states reach the LEDs. So the current limit and the shared brightness level are decided
for the batch as a whole.
"""

import asyncio
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError

from ..driver._planning.switch_limit import Wish, refused
from ..driver.animation import Move
from ..driver.dimming import Dimming
from ..errors import refusal
from ..model.fixtures import LightState
from ..model.settings import Settings
from .command import Command
from .move_builder import MoveBuilder
from .shared_level import SharedLevel, Vote

type States = Mapping[str, LightState]


@dataclass(eq=False, slots=True)
class Request:
    """The commands of one caller, by light key. They are accepted or refused together."""

    commands: Mapping[str, Command]
    context: Context
    done: asyncio.Future[None]
    # The number of flashes. If this is not 0, the commands describe the flash and change no state.
    flashes: int = 0
    # Whether the commands come from a call with `brightness_step` or `brightness_step_pct`.
    is_relative: bool = False

    def answer(self, error: Exception | None = None) -> None:
        """Give the waiting caller the result, unless the caller was cancelled."""
        if self.done.done():
            return
        if error:
            self.done.set_exception(error)
        else:
            self.done.set_result(None)


class _Leader(NamedTuple):
    """The command that set the shared level. The level fades with this command's transition."""

    key: str
    command: Command
    context: Context


class Batch:
    """The requests that are sent to the worker together, and their combined result."""

    def __init__(self, settings: Settings, before: States) -> None:
        self.requests: list[Request] = []
        # For each light in the batch: its new state, and the context of the call that caused it.
        self.states: dict[str, LightState] = {}
        self.contexts: dict[str, Context] = {}
        self.moves: list[tuple[str, Move]] = []
        self._settings = settings
        self._before = before
        self._builders: defaultdict[str, MoveBuilder] = defaultdict(MoveBuilder)
        # The states that each request asks for.
        self._requested_states: dict[Request, dict[str, LightState]] = {}
        shared = settings.config.dimming is Dimming.SHARED
        self._level = SharedLevel(before) if shared else None
        self._leader: _Leader | None = None

    def state(self, key: str, context: Context | None) -> LightState:
        """Return the state from which a call with this context starts, for one light."""
        state = self.states.get(key) or self._before[key]
        if self._level and state.on:
            return state._replace(brightness=self._level.brightness_for(key, context))
        return state

    def add(self, request: Request) -> None:
        """Apply a request on top of the earlier requests in this batch."""
        self.requests.append(request)
        settings, requested = self._settings, self._requested_states.setdefault(request, {})
        for key, command in request.commands.items():
            old = self.state(key, request.context)
            new = command.state_after(old, settings.lights[key], settings)
            if request.flashes:
                requested[key] = self._flash_state(old, new)
                self._builders[key].flash = request.flashes, requested[key]
                continue
            self._builders[key].add(command, old, new)
            requested[key] = self.states[key] = new
            self.contexts[key] = request.context
            if self._level and command.on is not None:
                vote = Vote(bool(command.brightness), old.on, new.brightness) if new.on else None
                if self._level.take(key, request.context, vote, is_relative=request.is_relative):
                    self._leader = _Leader(key, command, request.context)

    def refusals(self) -> dict[Request, ServiceValidationError]:
        """Return an error for each request that would exceed the current limit.

        This applies only to a chain that cannot dim. Other chains dim to stay within the limit.
        """
        if not (limit := self._settings.output_limit):
            return {}
        before = self._lit_outputs(self._before)
        end = before | self._lit_outputs(self.states)
        all_fit = sum(end.values()) <= limit.outputs
        wishes = []
        for request in self.requests:
            lit = self._lit_outputs(self._requested_states[request])
            for key in () if request.flashes else lit:
                # A scene sends two requests to a strip: one for the light and one for the fill. The
                # state between the two is never shown, so count the end state.
                if all_fit or self.contexts[key] == request.context:
                    lit[key] = end[key]
            wishes.append(Wish(lit, is_flash=request.flashes > 0))
        return {
            self.requests[number]: refusal(
                "over_limit", current=f"{total * limit.output_ma:.0f}", limit=f"{limit.ma:.0f}"
            )
            for number, total in refused(before, wishes, limit.outputs).items()
        }

    def settle(self) -> None:
        """Fill `moves` with one move for each light. Call this once, after the last `add`."""
        leading = self._apply_shared_level(self._level) if self._level else None
        all_off = self._level is not None and not self._level.lit
        for key, builder in self._builders.items():
            state = self.states.get(key) or self._before[key]
            joins = self._level is not None and key != leading
            move = builder.move(key, state, self._settings, joins=joins, all_off=all_off)
            self.moves.append((key, move))

    def _apply_shared_level(self, level: SharedLevel) -> str | None:
        """Give all lit lights the shared level. Return the key of the leading light, if any."""
        leader = self._leader
        for key in level.lit:
            state = self.states.get(key) or self._before[key]
            if leader and state.brightness != level.brightness:
                self.contexts.setdefault(key, leader.context)
            if key in self.contexts:
                self.states[key] = state._replace(brightness=level.brightness)
        if not leader or not level.lit:
            return None
        # A later request may have turned the leader's light off. Any lit light can replace it.
        leading = leader.key if leader.key in level.lit else min(level.lit)
        self._builders[leading].level = leader.command
        return leading

    def _flash_state(self, old: LightState, new: LightState) -> LightState:
        """Return the state that a flash shows.

        A lit light flashes by going dark, unless the call asks for another colour or brightness.
        With shared dimming, a lit light always goes dark.
        """
        return old.off() if old.on and (self._level or new.looks_like(old)) else new

    def _lit_outputs(self, states: States) -> dict[str, int]:
        return {key: self._settings.lit_outputs(key, state) for key, state in states.items()}
