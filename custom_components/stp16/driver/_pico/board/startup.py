"""The program's start. Light comes first, since compiling the rest takes a while."""
# mypy: disable-error-code="attr-defined, import-not-found"

import time

import micropython

from .playback import Playback

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def run(alive: "Callable[[], None]", version: str) -> None:
    """Serve for ever, or until Ctrl-C on USB, which leaves the chain dark and the radio off."""
    started, playback, server = time.ticks_ms(), Playback(), None
    try:
        playback.restore()
        from .server import Server  # noqa: PLC0415

        server = Server(playback, version, started)
        while True:
            alive()
            server.turn()
    except KeyboardInterrupt:
        micropython.kbd_intr(-1)  # a host repeats it, which would cut the radio's stop short
        playback.darken()
        if playback.standalone:
            playback.standalone.stop()
        playback.supply.erase_count()
        if server:
            server.radio.stop()
        raise
