"""A fake worker process, and helpers for tests that use real workers."""

import asyncio

import psutil


def leap(board, seconds):
    """Let a long time pass at once. Then let the workers show the frames for the new time."""
    board.clock.sleep(seconds)
    board.run(0.01)


def real_workers():
    return [
        child for child in psutil.Process().children() if "launch.py" in " ".join(child.cmdline())
    ]


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


class Worker:
    """A stand-in for the worker's process and its pipe.

    The real session runs on the test's own event loop, in the fake host's virtual time.
    """

    def __init__(self, session_type, protocol, clock):
        self._protocol = protocol
        self._loop = asyncio.get_running_loop()
        self.session = session_type(self._send, clock)
        self.alive = True
        self.hung = False
        protocol.connection_made(self)

    def _send(self, data):
        self._loop.call_soon(self._protocol.pipe_data_received, 1, data)

    def step(self):
        return None if self.hung else self.session.step()

    def write(self, data):
        if not self.hung:
            self.session.receive(data)
            self.session.step()

    def kill(self):
        """End as a killed process does: the descriptors close, and the pins stay as they are."""
        if self.alive:
            self.alive = False
            if engine := self.session._engine:  # noqa: SLF001
                engine.wires.close()
            self._loop.call_soon(self._protocol.connection_lost, None)

    def close(self):
        if self.alive and not self.hung:
            self.session.end()
        self.kill()

    def is_closing(self):
        return not self.alive

    def get_pipe_transport(self, _descriptor):
        return self

    def get_returncode(self):
        return -9
