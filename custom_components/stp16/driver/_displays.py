"""Which display goes with which kind of port."""

from .config import ChainConfig
from .display import Display
from .pico._display import PicoDisplay
from .pico._player_port import PlayerPort
from .pico.ahead._display import AheadDisplay
from .pico.ahead._port import AheadPort
from .wires import Wires


def make_display(config: ChainConfig, wires: Wires) -> Display:
    """Return what puts codes on the LEDs, given wires that have just been opened."""
    if isinstance(wires.port, AheadPort):
        return AheadDisplay(config, wires)
    if isinstance(wires.port, PlayerPort):
        return PicoDisplay(config, wires)
    return Display(config, wires)
