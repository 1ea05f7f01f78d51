"""Which display goes with which kind of port."""

from .config import ChainConfig
from .display import Display
from .pico._display import PicoDisplay
from .pico.ahead._display import AheadDisplay
from .pico.ahead._port import AheadPort
from .wires import Wires
from .wiring import PortKind

# The other ports are sent every frame.
_DISPLAYS: dict[PortKind, type[Display]] = {PortKind.PICO: PicoDisplay}


def make_display(config: ChainConfig, wires: Wires) -> Display:
    """Return what puts codes on the LEDs, given wires that have just been opened."""
    if isinstance(wires.port, AheadPort):
        return AheadDisplay(config, wires)
    return _DISPLAYS.get(config.wiring.port, Display)(config, wires)
