"""The asyncio handle on a chain. It keeps a worker running."""

import asyncio
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, replace
from functools import partial
import logging
from typing import Any, Protocol

from .animation import _Input
from .config import ChainConfig
from .detection import Check
from .engine import Status
from .errors import DriverError, PortError
from .process import Process, WorkerGoneError
from .session import unpack_error

_LOGGER = logging.getLogger(__name__)

POLL_S = 5
_ANSWER_S = 10
_START_S = 60
# The waits before each restart, until a worker has lasted a while.
_BACK_OFF_S = (0, 0, 1, 2, 4, 8, 16, 30)
_LASTED_S = 2

_OnShown = Callable[[DriverError | None], None]


class Owner(Protocol):
    """What a client needs from the code that uses it."""

    def targets(self) -> _Input:
        """Return what a new worker is to show."""

    def simulated_faults(self) -> Mapping[int | None, str]:
        """Return the faults that a new simulator is to have, by output."""

    def on_status(self) -> None:
        """Take note that `status` or `problem` has changed."""

    def on_opening_check(self, check: Check) -> None:
        """Take the check that is made whenever the port is opened."""

    def on_statistics(self, statistics: dict[str, Any]) -> None:
        """Take the engine's regular figures."""


class Client:
    """Drives one chain through a worker, and replaces a worker that dies or hangs."""

    def __init__(self, config: ChainConfig, owner: Owner) -> None:
        self.config = config
        self.status = Status()
        # Why the chain cannot be driven, if so.
        self.problem: DriverError | None = PortError("worker_failed", reason="not started")
        self.restarts = 0
        self._owner = owner
        self._loop = asyncio.get_running_loop()
        self._process: Process | None = None
        self._supervisor: asyncio.Task[None] | None = None
        # The callbacks of moves that a dead worker never confirmed. The next worker shows them.
        self._orphans: list[_OnShown] = []
        self._batch: list[Any] = []
        self._waiters: list[asyncio.Future[None]] = []
        # The longest check takes about as long as 200 shifts.
        self._answer_s = _ANSWER_S + 200 * config.pace.duration_s(2 * config.outputs)

    async def start(self) -> None:
        """Start the worker and show the owner's targets, or raise why that fails."""
        process = await self._open()
        self._supervisor = self._loop.create_task(self._supervise(process))

    async def stop(self, *, hold: bool | None = None) -> None:
        """Park the chain, by default as configured, and see the worker end."""
        if supervisor := self._supervisor:
            self._supervisor = None
            supervisor.cancel()
            await asyncio.wait([supervisor])
        self._flush()
        self.problem = PortError("worker_failed", reason="stopped")
        if process := self._process:
            self._process = None
            try:
                await process.call("close", self._answer_s, hold=hold)
            except DriverError as error:
                _LOGGER.debug("The chain could not be parked: %s", error)
            await process.close()
        self._answer_orphans()

    def configure(self, config: ChainConfig) -> None:
        """Change what needs no new worker: not the wiring, model, length or mode of dimming."""
        self.config = config
        if self._process:
            self._process.ask("configure", {"config": asdict(config)}, _log_failure)

    def submit(self, changes: _Input, on_shown: _OnShown) -> None:
        """Send moves now, which the owner must also give from here on.

        `on_shown` gets None once the hardware has them, or why it has not.
        """

        def on_reply(_result: object, error: DriverError | None) -> None:
            if isinstance(error, WorkerGoneError) and self._supervisor:
                self._orphans.append(on_shown)
            else:
                on_shown(error)

        if self._process:
            self._process.ask("set", changes, on_reply)
        elif self._orphans:
            self._orphans.append(on_shown)
        else:
            on_shown(self._unavailable())

    def send(self, changes: _Input) -> asyncio.Future[None]:
        """Queue moves for `submit`. Those of one turn of the loop go in one frame."""
        if not self._waiters:
            self._loop.call_soon(self._flush)
        self._batch += changes
        self._waiters.append(waiter := self._loop.create_future())
        return waiter

    async def set(self, changes: _Input) -> None:
        """Return once the hardware has the moves, which the owner must now give."""
        await self.send(changes)

    async def check(
        self, outputs: Collection[int], *, lit_only: bool = False, unseen: bool = False
    ) -> Check:
        """Test outputs for opens and shorts; with `unseen`, only those bright enough to hide it."""
        return Check(
            **await self._call("check", outputs=list(outputs), lit_only=lit_only, unseen=unseen)
        )

    async def statistics(self) -> dict[str, Any]:
        """Return the timing of the frames and the counts of errors."""
        return dict(await self._call("statistics"))

    async def simulate(self, output: int | None, fault: str) -> None:
        """Break or mend a simulated output, or the whole simulated chain."""
        await self._call("simulate", output=output, fault=fault)

    async def read_simulator(self) -> dict[str, Any]:
        """Return what the simulated chips are doing."""
        return dict(await self._call("read_simulator"))

    async def _call(self, name: str, **arguments: object) -> Any:
        if not self._process:
            raise self._unavailable()
        self._flush()
        return await self._process.call(name, self._answer_s, **arguments)

    def _unavailable(self) -> DriverError:
        return (self.problem or PortError("worker_failed", reason="stopped")).with_traceback(None)

    def _flush(self) -> None:
        if not self._waiters:
            return
        changes, waiters, self._batch, self._waiters = self._batch, self._waiters, [], []
        self.submit(changes, partial(_pass_on, waiters))

    async def _open(self) -> Process:
        process = Process(self._on_message)
        await process.spawn()
        # Requests are served in order, so later moves follow those given here.
        self._process = process
        # A successor keeps to the same plan, unless it finds the bus clearly different.
        measured = self.status.measured or self.config.measured
        try:
            await process.call(
                "open",
                _START_S + self._answer_s,
                config=asdict(replace(self.config, measured=measured)),
                changes=self._owner.targets(),
                faults=list(self._owner.simulated_faults().items()),
            )
        except BaseException:
            self._process = None
            await process.close()
            raise
        process.ended.add_done_callback(lambda ended: self._on_end(process, ended.result()))
        return process

    def _on_end(self, process: Process, error: DriverError) -> None:
        if self._process is process:
            self._process = None
            _LOGGER.debug("The worker has ended: %s", error)
            self.problem = error
            self._owner.on_status()

    async def _supervise(self, process: Process | None) -> None:
        failures = 0
        while True:
            started = self._loop.time()
            while process and not (await asyncio.wait([process.ended], timeout=POLL_S))[0]:
                try:
                    self._owner.on_statistics(await self.statistics())
                except DriverError as error:
                    _LOGGER.debug("The worker gave no statistics: %s", error)
            failures = 0 if self._loop.time() - started >= _LASTED_S else failures + 1
            await asyncio.sleep(_BACK_OFF_S[min(failures, len(_BACK_OFF_S) - 1)])
            self.restarts += 1
            try:
                process = await self._open()
            except DriverError as error:
                _LOGGER.debug("Restart %d failed: %s", self.restarts, error)
                process, self.problem = None, error
                self._owner.on_status()
            self._answer_orphans()

    def _answer_orphans(self) -> None:
        orphans, self._orphans = self._orphans, []
        for on_shown in orphans:
            on_shown(self.problem)

    def _on_message(self, kind: str, body: list[Any]) -> None:
        if kind == "crash":
            _LOGGER.error("The worker crashed:\n%s", body[0])
        elif not self._process:
            return
        elif kind == "status":
            self.status = Status(**body[0])
            self.problem = unpack_error(body[1]) if body[1] else None
            self._owner.on_status()
        else:
            self._owner.on_opening_check(Check(**body[0]))


def _log_failure(_result: object, error: DriverError | None) -> None:
    if error:
        _LOGGER.debug("A request that nobody waits for failed: %s", error)


def _pass_on(waiters: list[asyncio.Future[None]], error: DriverError | None) -> None:
    for waiter in waiters:
        if waiter.done():
            continue
        if error:
            waiter.set_exception(error)
        else:
            waiter.set_result(None)
