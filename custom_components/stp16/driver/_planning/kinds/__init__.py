"""The facts about each kind of port. `ports.make_port` creates the port itself."""

from ..wiring_fields import PortKind
from .base import Kind
from .expanders import I2cExpander, Simulator, SpiExpander
from .host import DirectSpi, Gpio
from .pico import Pico, PicoWifi

__all__ = ["KINDS", "Kind"]

# The most recommended port comes first.
KINDS: dict[PortKind, Kind] = {
    PortKind.PICO: Pico(),
    PortKind.PICO_WIFI: PicoWifi(),
    PortKind.SPI_EXPANDER: SpiExpander(),
    PortKind.SPI: DirectSpi(),
    PortKind.GPIO: Gpio(),
    PortKind.I2C_EXPANDER: I2cExpander(),
    PortKind.SIMULATOR: Simulator(),
}
