"""The main loop of the worker process.

The worker is a process because a thread would have to wait for Home Assistant's interpreter lock,
and the LEDs would flicker.
"""

from contextlib import suppress
import ctypes
import gc
import os
import select
import signal
import time
import traceback

from .clock import Clock
from .session import Session, encode

_PRIORITY = 10
# The largest fraction of the time for which the worker may use the processor. The kernel stops a
# real-time process for 50 ms when it has used 95 % of a second.
_MAX_LOAD = 0.9


def serve(requests: int, replies: int, stop: int | None = None, *, realtime: bool = False) -> None:
    """Run a session over two file descriptors, until the client leaves or `stop` is readable."""

    def send(data: bytes) -> None:
        # If the client has died, the loop below notices when the request pipe ends.
        with suppress(ConnectionError):
            while data:
                data = data[os.write(replies, data) :]

    session = Session(send, Clock(), realtime=realtime)
    sources = [requests] if stop is None else [requests, stop]
    wait = None
    try:
        while not session.over:
            ready = select.select([*sources, *session._descriptors()], [], [], wait)[0]  # noqa: SLF001
            if stop in ready or requests in ready:
                if stop in ready or not (data := os.read(requests, 1 << 20)):
                    break
                session.receive(data)
            started, used = time.monotonic(), time.process_time()
            wait = session.step()
            rest = (time.process_time() - used) / _MAX_LOAD - (time.monotonic() - started)
            if wait == 0 and rest > 0:
                wait = rest
    except Exception:
        send(encode("crash", traceback.format_exc()))
        raise
    finally:
        session.end()


def _ask_for_realtime() -> bool:
    """Ask for real-time priority, and return whether it was granted.

    This calls the C library directly, because on musl `os.sched_setscheduler` fails with ENOSYS.
    """
    libc = ctypes.CDLL(None)
    libc.pthread_self.restype = ctypes.c_void_p
    # A `struct sched_param` begins with the priority. On musl, reserved fields follow it.
    parameters = (ctypes.c_int * 16)(_PRIORITY)
    thread = ctypes.c_void_p(libc.pthread_self())
    return bool(libc.pthread_setschedparam(thread, os.SCHED_FIFO, parameters) == 0)


def main() -> None:
    """Serve on standard input and output."""
    # A signal only wakes the main loop, so it can never interrupt a waveform.
    stop, wake = os.pipe2(os.O_NONBLOCK)
    signal.set_wakeup_fd(wake)
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    realtime = _ask_for_realtime()
    gc.freeze()
    serve(0, 1, stop, realtime=realtime)
