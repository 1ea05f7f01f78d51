"""The requests of one turn of the loop, and what they come to together. This sends nothing."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError

from ..driver._switch_limit import Wish, refused
from ..driver.animation import Changes
from ..driver.dimming import Dimming
from ..errors import refusal
from ..model.fixtures import LightState, Motion
from ..model.settings import Settings
from .command import Command
from .shared_level import SharedLevel, Vote

type States = Mapping[str, LightState]


@dataclass(eq=False, slots=True)
class Request:
    """One caller's commands, by the keys of their lights. They are taken or refused as one."""

    commands: Mapping[str, Command]
    context: Context
    done: asyncio.Future[None]
    # If not 0, the commands are only shown so many times.
    flashes: int = 0
    stepped: bool = False

    def answer(self, error: Exception | None = None) -> None:
        """Let the caller go on, unless it was cancelled."""
        if self.done.done():
            return
        if error:
            self.done.set_exception(error)
        else:
            self.done.set_result(None)


class _Move(NamedTuple):
    request: Request
    key: str
    state: LightState
    motion: Motion


class Batch:
    """Takes requests in order, and is then settled once."""

    def __init__(self, settings: Settings, before: States) -> None:
        """Build on the states that all earlier batches lead to."""
        self.requests: list[Request] = []
        # The new state of each light that it touches, and who caused that.
        self.states: dict[str, LightState] = {}
        self.contexts: dict[str, Context] = {}
        self.changes: Changes = ()
        self._settings = settings
        self._before = before
        self._moves: list[_Move] = []
        shared = settings.config.dimming is Dimming.SHARED
        self._level = SharedLevel(before) if shared else None
        self._sets_level: _Move | None = None

    def state(self, key: str, context: Context | None) -> LightState:
        """Return a light's state as a call with this context finds it."""
        state = self.states.get(key) or self._before[key]
        if self._level and state.on:
            return state._replace(brightness=self._level.found_by(key, context))
        return state

    def add(self, request: Request) -> None:
        """Take a request."""
        self.requests.append(request)
        settings = self._settings
        for key, command in request.commands.items():
            old = self.state(key, request.context)
            new = command.state_after(old, settings.lights[key], settings)
            if request.flashes:
                self._add_flash(request, key, old, new)
                continue
            move = _Move(request, key, new, command.motion(old, new, settings))
            self._moves.append(move)
            self.states[key], self.contexts[key] = new, request.context
            if self._level:
                vote = Vote(bool(command.brightness), old.on, new.brightness) if new.on else None
                if self._level.take(key, request.context, vote, stepped=request.stepped):
                    self._sets_level = move

    def refusals(self) -> dict[Request, ServiceValidationError]:
        """Return the requests that would pass the current limit of a chain that cannot dim."""
        if not (limit := self._settings.output_limit):
            return {}
        count = self._settings.lit_outputs
        wishes = {request: Wish({}, is_flash=request.flashes > 0) for request in self.requests}
        for move in self._moves:
            wishes[move.request].lit[move.key] = count(move.key, move.state)
        before = {key: count(key, state) for key, state in self._before.items()}
        return {
            self.requests[number]: refusal(
                "over_limit", current=f"{total * limit.output_ma:.0f}", limit=f"{limit.ma:.0f}"
            )
            for number, total in refused(before, list(wishes.values()), limit.outputs).items()
        }

    def settle(self) -> None:
        """Give every lit light the shared level, if there is one, and work out the changes."""
        moves = self._moves
        if level := self._level:
            moves = [self._at_level(move, level.brightness) for move in moves]
            for key in level.lit:
                state = self.states.get(key) or self._before[key]
                if self._sets_level and state.brightness != level.brightness:
                    self.contexts.setdefault(key, self._sets_level.request.context)
                if key in self.contexts:
                    self.states[key] = state._replace(brightness=level.brightness)
        self.changes = [
            change
            for _, key, state, motion in moves
            for change in self._settings.targets(key, state, motion)
        ]

    def _add_flash(self, request: Request, key: str, old: LightState, new: LightState) -> None:
        # A lit light flashes dark, unless it is given something else to show.
        if old.on and (self._level or new.looks_like(old)):
            new = old.off()
        self._moves.append(_Move(request, key, new, Motion(flashes=request.flashes)))

    def _at_level(self, move: _Move, brightness: int) -> _Move:
        if move.request.flashes or not move.state.on:
            return move
        return move._replace(
            state=move.state._replace(brightness=brightness),
            motion=move.motion._replace(joins=move is not self._sets_level),
        )
