"""Starts one worker process, and exchanges messages with it through asyncio."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
import json
import logging
import os
from pathlib import Path
import sys
from typing import Any

from .errors import DriverError, PortError
from .session import encode, unpack_error

_LOGGER = logging.getLogger(__name__)

_LAUNCH = Path(__file__).with_name("launch.py")
# How long a worker may take to exit before it is killed.
_EXIT_S = 5
# The number of parts in which a timeout is counted. See `Process._killed_after`.
_TICKS = 10

# A callback that receives a request's result and its error.
_OnReply = Callable[[Any, DriverError | None], None]


class WorkerGoneError(PortError):
    """An error raised when the worker ends before it has answered."""


class Process(asyncio.SubprocessProtocol):
    """The connection to one worker process. It matches each reply to its request."""

    def __init__(self, on_message: Callable[[str, list[Any]], None]) -> None:
        self._on_message = on_message
        self._loop = asyncio.get_running_loop()
        # Done when the worker has ended. The result is the error that pending requests received.
        self.ended: asyncio.Future[WorkerGoneError] = self._loop.create_future()
        self._transport: asyncio.SubprocessTransport
        self._pipe: asyncio.WriteTransport
        self._pending: dict[int, _OnReply] = {}
        self._last_request_id = 0
        self._unread = b""
        self._kill_reason: str | None = None

    async def spawn(self) -> None:
        """Start the worker, with the same import path as this process."""
        path = os.pathsep.join(filter(None, sys.path))
        try:
            await self._loop.subprocess_exec(
                lambda: self,
                *(sys.executable, "-P", str(_LAUNCH)),
                env=os.environ | {"PYTHONPATH": path},
                stderr=None,
                start_new_session=True,
            )
        except OSError as error:
            raise WorkerGoneError("worker_failed", reason=error) from error

    def ask(self, name: str, arguments: object, on_reply: _OnReply) -> None:
        """Send a request, and call `on_reply` later. Replies come in the order of the requests."""
        if self.ended.done():
            on_reply(None, self.ended.result())
            return
        self._last_request_id += 1
        self._pending[self._last_request_id] = on_reply
        if not self._pipe.is_closing():
            self._pipe.write(encode(self._last_request_id, name, arguments))

    def request(self, name: str, arguments: object, reply: asyncio.Future[Any]) -> None:
        """Send a request, and put its result or its error into the future `reply`."""
        self.ask(name, arguments, partial(_resolve, reply))

    async def call(self, name: str, timeout_s: float, **arguments: object) -> Any:
        """Send a request and return its result. Kill the worker if it does not answer in time."""
        reply = self._loop.create_future()
        self.request(name, arguments, reply)
        with self._killed_after(timeout_s, "no answer"):
            return await reply

    def kill(self, reason: str) -> None:
        """End the worker at once."""
        _LOGGER.debug("Killing the worker: %s", reason)
        self._kill_reason = reason
        with suppress(ProcessLookupError):
            self._transport.kill()

    async def close(self) -> None:
        """Close the worker's input, which makes it stop the chain. Wait until it has exited."""
        self._pipe.close()
        with self._killed_after(_EXIT_S, "no exit"):
            await asyncio.shield(self.ended)

    @contextmanager
    def _killed_after(self, seconds: float, reason: str) -> Iterator[None]:
        """Kill the worker if the block takes too long.

        The time is counted in ticks. While the event loop is blocked it cannot read the worker's
        reply, and such a stall then uses up only one tick and not the whole timeout.
        """
        timer: asyncio.TimerHandle

        def tick(left: int) -> None:
            nonlocal timer
            if left:
                timer = self._loop.call_later(seconds / _TICKS, tick, left - 1)
            else:
                self.kill(reason)

        timer = self._loop.call_later(seconds / _TICKS, tick, _TICKS - 1)
        try:
            yield
        finally:
            timer.cancel()

    def connection_made(self, transport: Any) -> None:
        """Remember the process and the pipe to its standard input."""
        self._transport = transport
        self._pipe = transport.get_pipe_transport(0)

    def pipe_data_received(self, fd: int, data: bytes) -> None:  # noqa: ARG002
        """Pass each complete message to its callback."""
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            kind, *body = json.loads(line.decode())
            if kind == "reply":
                number, result, error = body
                self._pending.pop(number)(result, unpack_error(error) if error else None)
            else:
                self._on_message(kind, body)

    def connection_lost(self, exc: Exception | None) -> None:  # noqa: ARG002
        """Fail all pending requests, because the worker has ended."""
        self._transport.close()
        reason = self._kill_reason or f"exit status {self._transport.get_returncode()}"
        error = WorkerGoneError("worker_failed", reason=reason)
        self.ended.set_result(error)
        pending, self._pending = self._pending, {}
        for on_reply in pending.values():
            on_reply(None, error)


def _resolve(reply: asyncio.Future[Any], result: object, error: DriverError | None) -> None:
    if reply.done():  # its caller was cancelled
        return
    if error:
        reply.set_exception(error)
    else:
        reply.set_result(result)
