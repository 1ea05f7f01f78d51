"""A simulated chain: a model of the chips' pins, and the port that feeds it."""

from .chips import Chips
from .port import CHAIN_FAULTS, OUTPUT_FAULTS, SimulatorPort

__all__ = ["CHAIN_FAULTS", "OUTPUT_FAULTS", "Chips", "SimulatorPort"]
