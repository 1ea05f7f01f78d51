"""The requests of one turn of the loop, and what they come to together. This sends nothing."""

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


class _Leader(NamedTuple):
    """The command that has set the shared level."""

    key: str
    command: Command
    context: Context


class Batch:
    """Takes requests in order, and is then settled once."""

    def __init__(self, settings: Settings, before: States) -> None:
        self.requests: list[Request] = []
        # The new state of each light that it touches, and who caused that.
        self.states: dict[str, LightState] = {}
        self.contexts: dict[str, Context] = {}
        self.moves: list[tuple[str, Move]] = []
        self._settings = settings
        self._before = before
        self._builders: defaultdict[str, MoveBuilder] = defaultdict(MoveBuilder)
        # The states that each request asks for.
        self._asked: dict[Request, dict[str, LightState]] = {}
        shared = settings.config.dimming is Dimming.SHARED
        self._level = SharedLevel(before) if shared else None
        self._leader: _Leader | None = None

    def state(self, key: str, context: Context | None) -> LightState:
        """Return a light's state as a call with this context finds it."""
        state = self.states.get(key) or self._before[key]
        if self._level and state.on:
            return state._replace(brightness=self._level.found_by(key, context))
        return state

    def add(self, request: Request) -> None:
        """Take a request."""
        self.requests.append(request)
        settings, asked = self._settings, self._asked.setdefault(request, {})
        for key, command in request.commands.items():
            old = self.state(key, request.context)
            new = command.state_after(old, settings.lights[key], settings)
            if request.flashes:
                asked[key] = self._flashed(old, new)
                self._builders[key].flash = request.flashes, asked[key]
                continue
            self._builders[key].add(command, old, new)
            asked[key] = self.states[key] = new
            self.contexts[key] = request.context
            if self._level and command.on is not None:
                vote = Vote(bool(command.brightness), old.on, new.brightness) if new.on else None
                if self._level.take(key, request.context, vote, stepped=request.stepped):
                    self._leader = _Leader(key, command, request.context)

    def refusals(self) -> dict[Request, ServiceValidationError]:
        """Return the requests that would pass the current limit of a chain that cannot dim."""
        if not (limit := self._settings.output_limit):
            return {}
        before = self._lit_outputs(self._before)
        end = before | self._lit_outputs(self.states)
        all_fit = sum(end.values()) <= limit.outputs
        wishes = []
        for request in self.requests:
            lit = self._lit_outputs(self._asked[request])
            for key in () if request.flashes else lit:
                # A scene reaches a strip twice, for the light and the fill, and only the end shows.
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
        """Work out one move for each light, to the end state of all its requests."""
        leading = self._share_level(self._level) if self._level else None
        all_off = self._level is not None and not self._level.lit
        for key, builder in self._builders.items():
            state = self.states.get(key) or self._before[key]
            joins = self._level is not None and key != leading
            move = builder.move(key, state, self._settings, joins=joins, all_off=all_off)
            self.moves.append((key, move))

    def _share_level(self, level: SharedLevel) -> str | None:
        """Give every lit light the level. Return the one whose move sets it, if any does."""
        leader = self._leader
        for key in level.lit:
            state = self.states.get(key) or self._before[key]
            if leader and state.brightness != level.brightness:
                self.contexts.setdefault(key, leader.context)
            if key in self.contexts:
                self.states[key] = state._replace(brightness=level.brightness)
        if not leader or not level.lit:
            return None
        # The leader's own light may have been switched off again since.
        leading = leader.key if leader.key in level.lit else min(level.lit)
        self._builders[leading].level = leader.command
        return leading

    def _flashed(self, old: LightState, new: LightState) -> LightState:
        """Return what a flash shows: dark for a lit light, unless it is given something else."""
        return old.off() if old.on and (self._level or new.looks_like(old)) else new

    def _lit_outputs(self, states: States) -> dict[str, int]:
        return {key: self._settings.lit_outputs(key, state) for key, state in states.items()}
