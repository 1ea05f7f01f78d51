"""The start of a Pico W's program. Light comes first, since compiling the rest takes a while."""
# The order of the imports matters. `memory` must be the first, to get its buffers in one piece.
# ruff: noqa: PLC0415

import gc
import time

import micropython

from .memory import Compiling

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def run(alive: "Callable[[], None]", version: str) -> None:
    """Serve for ever. Store any crash for the host, before the loader resets the board."""
    try:
        _serve(alive, version)
    except Exception as error:
        gc.collect()
        from .health import describe
        from .resets import record_crash

        record_crash(describe(error), version)
        raise


def _serve(alive: "Callable[[], None]", version: str) -> None:
    """Serve until Ctrl-C on USB, which leaves the chain dark and the radio off."""
    started, server = time.ticks_ms(), None
    with Compiling():
        from .playback import Playback

    playback = Playback()
    try:
        alive()
        playback.restore()
        alive()
        with Compiling():
            from .server import Server

            server = Server(playback, version, started)
        while True:
            try:
                alive()
                server.turn()
            except MemoryError as error:
                server.recover(error)
    except KeyboardInterrupt:
        micropython.kbd_intr(-1)  # a host repeats Ctrl-C, which would cut the radio's stop short
        if playback.queued:
            playback.queued.stop()
        playback.supply.erase_count()
        if server:
            server.radio.stop()
        raise
