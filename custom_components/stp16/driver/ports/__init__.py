"""Ports move the chain's pins, and gates drive OE where it is not one of them.

Each is imported only when it is used: the worker stays small, and the simulator needs no
library.
"""
# ruff: noqa: PLC0415

from .._kinds import KINDS
from ..clock import Clock
from ..config import ChainConfig
from ..wiring import OeSource, Wiring
from .base import Gate, Port

__all__ = ["Gate", "Port", "make_gate", "make_port"]


def make_port(config: ChainConfig, clock: Clock) -> Port:
    """Return a chain's port, not yet open."""
    return KINDS[config.wiring.port].make_port(config, clock)


def make_gate(wiring: Wiring, clock: Clock) -> Gate | None:
    """Return a chain's source of OE, not yet open; None if OE is a pin of the port."""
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
