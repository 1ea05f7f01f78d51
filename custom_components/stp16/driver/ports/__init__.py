"""Ports and gates, which are the hardware that drives a chain's pins.

A *port* drives SDI, CLK and LE, and often OE. A *gate* drives OE if the port does not.

Each port or gate is imported only when it is used. This keeps the worker small, and lets the
simulator run without any hardware library. No port or gate imports this module.
"""
# ruff: noqa: PLC0415

from .._planning.sockets import network_address
from ..clock import Clock
from ..config import ChainConfig
from ..wiring import OeSource, PortKind, Wiring
from .base import Gate, Port

__all__ = ["Gate", "Port", "make_gate", "make_port"]


def make_port(config: ChainConfig, clock: Clock) -> Port:  # noqa: PLR0911
    """Return the port for a chain. It is not open yet."""
    wiring = config.wiring
    match wiring.port:
        case PortKind.PICO if network_address(wiring.device):
            from .._pico.serial.ser2net import Ser2netPort

            return Ser2netPort(config, clock)
        case PortKind.PICO:
            from .._pico.serial.usb import SerialPort

            return SerialPort(config, clock)
        case PortKind.PICO_WIFI:
            from .._pico.wifi.port import WifiPort

            return WifiPort(config, clock)
        case PortKind.SPI_EXPANDER | PortKind.I2C_EXPANDER:
            from .expanders import PORTS

            return PORTS[wiring.expander](config, clock)
        case PortKind.SPI:
            from .spi import SpiPort

            return SpiPort(config, clock)
        case PortKind.GPIO:
            from .gpio import GpioPort

            return GpioPort(wiring.device, wiring.pins, config.pace.state_ns, clock)
        case PortKind.SIMULATOR:
            from ..simulator import SimulatorPort

            return SimulatorPort(config, clock)


def make_gate(wiring: Wiring, clock: Clock) -> Gate | None:
    """Return the gate for a wiring, or None if the port drives OE. It is not open yet."""
    match wiring.oe_source:
        case OeSource.PIN:
            return None
        case OeSource.PWM:
            from .pwm import PwmGate

            return PwmGate(wiring, clock)
        case OeSource.PCA9685:
            from .pca9685 import Pca9685Gate

            return Pca9685Gate(wiring, clock)
        case _:
            return Gate(clock)
