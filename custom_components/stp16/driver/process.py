"""One worker process, seen from asyncio."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from contextlib import suppress
import json
import os
from pathlib import Path
import sys
from typing import Any

from .errors import PortError
from .session import encode, unpack_error

_LAUNCH = Path(__file__).with_name("launch.py")
_EXIT_S = 5


class WorkerGoneError(PortError):
    """The worker ended before it answered."""


class Process(asyncio.SubprocessProtocol):
    """Sends requests and matches their replies."""

    def __init__(self, on_message: Callable[[str, list[Any]], None]) -> None:
        """Take a listener for what the worker says unasked."""
        self._on_message = on_message
        self._loop = asyncio.get_running_loop()
        # Its result is the error that pending requests were given.
        self.ended: asyncio.Future[WorkerGoneError] = self._loop.create_future()
        self._transport: asyncio.SubprocessTransport
        self._pipe: asyncio.WriteTransport
        self._replies: dict[int, asyncio.Future[Any]] = {}
        self._count = 0
        self._unread = b""
        self._reason: str | None = None

    async def spawn(self) -> None:
        """Start the worker, which finds the same packages as this process."""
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

    def request(self, name: str, arguments: object, reply: asyncio.Future[Any]) -> None:
        """Send a request. Its result or error goes to `reply`."""
        if self.ended.done():
            reply.set_exception(self.ended.result())
            return
        self._count += 1
        self._replies[self._count] = reply
        if not self._pipe.is_closing():
            self._pipe.write(encode(self._count, name, arguments))

    async def call(self, name: str, timeout_s: float, **arguments: object) -> Any:
        """Send a request and return its result. A worker that does not answer is killed."""
        reply = self._loop.create_future()
        self.request(name, arguments, reply)
        timer = self._loop.call_later(timeout_s, self.kill, "no answer")
        try:
            return await reply
        finally:
            timer.cancel()

    def kill(self, reason: str) -> None:
        """End the worker at once."""
        self._reason = reason
        with suppress(ProcessLookupError):
            self._transport.kill()

    async def close(self) -> None:
        """Close the requests, on which the worker parks the chain, and see it end."""
        self._pipe.close()
        timer = self._loop.call_later(_EXIT_S, self.kill, "no exit")
        try:
            await asyncio.shield(self.ended)
        finally:
            timer.cancel()

    def connection_made(self, transport: Any) -> None:
        """Keep the process and its input."""
        self._transport = transport
        self._pipe = transport.get_pipe_transport(0)

    def pipe_data_received(self, fd: int, data: bytes) -> None:  # noqa: ARG002
        """Hand out the messages that are complete."""
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            kind, *body = json.loads(line.decode())
            if kind != "reply":
                self._on_message(kind, body)
                continue
            number, result, error = body
            if (reply := self._replies.pop(number)).done():
                continue
            if error:
                reply.set_exception(unpack_error(error))
            else:
                reply.set_result(result)

    def connection_lost(self, exc: Exception | None) -> None:  # noqa: ARG002
        """Fail what is pending, now that the worker has gone."""
        self._transport.close()
        reason = self._reason or f"exit status {self._transport.get_returncode()}"
        error = WorkerGoneError("worker_failed", reason=reason)
        self.ended.set_result(error)
        for reply in self._replies.values():
            if not reply.done():
                reply.set_exception(error)
        self._replies.clear()
