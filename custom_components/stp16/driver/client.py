"""The asyncio interface to a chain. It starts a worker process and keeps it running."""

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

# The interval at which the worker is asked for statistics, which also shows that it is alive.
POLL_S = 5
# How long a worker may take to answer a request, and how much longer it may take to start.
_ANSWER_S = 10
_START_S = 60
# The wait before a restart, by the number of workers in a row that ended quickly.
_BACK_OFF_S = (0, 0, 1, 2, 4, 8, 16, 30)
# A worker that runs for this long resets that number.
_STABLE_S = 2

_OnShown = Callable[[DriverError | None], None]


class Owner(Protocol):
    """The callbacks that a `Client` needs from the code that uses it."""

    def targets(self) -> _Input:
        """Return the orders that make a new worker show the present state."""

    def simulated_faults(self) -> Mapping[int | None, str]:
        """Return the faults that a new simulator must have, by output."""

    def on_status(self) -> None:
        """Handle a change of the client's `status` or `problem`."""

    def on_opening_check(self, check: Check) -> None:
        """Handle the result of the check that runs whenever the port is opened."""

    def on_statistics(self, statistics: dict[str, Any]) -> None:
        """Handle the statistics that the client polls from the worker."""


class Client:
    """The handle on one chain. It talks to a worker, and replaces a worker that dies or hangs."""

    def __init__(self, config: ChainConfig, owner: Owner) -> None:
        self.config = config
        self.status = Status()
        # The reason why the chain cannot be driven. None while it works.
        self.problem: DriverError | None = PortError("worker_failed", reason="not started")
        self.restarts = 0
        self._owner = owner
        self._loop = asyncio.get_running_loop()
        self._process: Process | None = None
        self._supervisor: asyncio.Task[None] | None = None
        # The callbacks for moves that a worker did not confirm before it died. They are called when
        # the next worker has started, or has failed to start.
        self._awaiting_restart: list[_OnShown] = []
        # The moves that `send` has queued in this turn of the loop, and the callers' futures.
        self._batch: list[Any] = []
        self._waiters: list[asyncio.Future[None]] = []
        # Allow extra time on a slow bus. The longest check takes about as long as 200 shifts.
        self._answer_s = _ANSWER_S + 200 * config.pace.duration_s(2 * config.outputs)

    async def start(self) -> None:
        """Start the worker and show the owner's targets. Raise DriverError if that fails."""
        process = await self._open()
        self._supervisor = self._loop.create_task(self._supervise(process))

    async def stop(self, *, hold: bool | None = None) -> None:
        """Stop the chain, and wait until the worker has ended.

        `hold` says whether the outputs stay lit where the hardware allows. By default, the
        configuration decides.
        """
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
        self._answer_after_restart()

    def configure(self, config: ChainConfig) -> None:
        """Change settings while the worker runs.

        The wiring, the model, the length and the dimming mode cannot be changed in this way.
        """
        self.config = config
        if self._process:
            self._process.ask("configure", {"config": asdict(config)}, _log_failure)

    def submit(self, changes: _Input, on_shown: _OnShown) -> None:
        """Send moves to the worker now. From now on, the owner's `targets` must include them.

        `on_shown` is called with None when the hardware shows the moves, or else with the error.
        """

        def on_reply(_result: object, error: DriverError | None) -> None:
            if isinstance(error, WorkerGoneError) and self._supervisor:
                self._awaiting_restart.append(on_shown)
            else:
                on_shown(error)

        if self._process:
            self._process.ask("set", changes, on_reply)
        elif (
            self._awaiting_restart
        ):  # a new worker is about to start, and will show these moves too
            self._awaiting_restart.append(on_shown)
        else:
            on_shown(self._unavailable())

    def send(self, changes: _Input) -> asyncio.Future[None]:
        """Queue moves for `submit`. Moves from the same turn of the loop start in one frame."""
        if not self._waiters:
            self._loop.call_soon(self._flush)
        self._batch += changes
        self._waiters.append(waiter := self._loop.create_future())
        return waiter

    async def set(self, changes: _Input) -> None:
        """Send moves, and wait until the hardware shows them. `targets` must include them."""
        await self.send(changes)

    async def check(
        self, outputs: Collection[int], *, lit_only: bool = False, unseen: bool = False
    ) -> Check:
        """Test outputs for open and shorted LEDs.

        With `lit_only`, test only the outputs that are lit. With `unseen`, test only the outputs
        that are so bright that the test cannot be seen.
        """
        return Check(
            **await self._call("check", outputs=list(outputs), lit_only=lit_only, unseen=unseen)
        )

    async def statistics(self) -> dict[str, Any]:
        """Return the timing of the frames and the counts of errors."""
        return dict(await self._call("statistics"))

    async def simulate(self, output: int | None, fault: str) -> None:
        """Give a fault to a simulated output, or repair it. `None` means the whole chain."""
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
        self.submit(changes, partial(_resolve_all, waiters))

    async def _open(self) -> Process:
        process = Process(self._on_message)
        await process.spawn()
        # The worker handles requests in order, so moves may be sent while it is still opening.
        self._process = process
        # Pass on the last measurement. The new worker then uses the same plan as the old worker,
        # unless it finds that the bus's speed is clearly different.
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
        """Poll the worker while it runs, and start a new worker whenever it ends."""
        failures = 0
        while True:
            started = self._loop.time()
            while process and not (await asyncio.wait([process.ended], timeout=POLL_S))[0]:
                try:
                    self._owner.on_statistics(await self.statistics())
                except DriverError as error:
                    _LOGGER.debug("The worker gave no statistics: %s", error)
            failures = 0 if self._loop.time() - started >= _STABLE_S else failures + 1
            await asyncio.sleep(_BACK_OFF_S[min(failures, len(_BACK_OFF_S) - 1)])
            self.restarts += 1
            try:
                process = await self._open()
            except DriverError as error:
                _LOGGER.debug("Restart %d failed: %s", self.restarts, error)
                process, self.problem = None, error
                self._owner.on_status()
            self._answer_after_restart()

    def _answer_after_restart(self) -> None:
        callbacks, self._awaiting_restart = self._awaiting_restart, []
        for on_shown in callbacks:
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


def _resolve_all(waiters: list[asyncio.Future[None]], error: DriverError | None) -> None:
    for waiter in waiters:
        if waiter.done():
            continue
        if error:
            waiter.set_exception(error)
        else:
            waiter.set_result(None)
