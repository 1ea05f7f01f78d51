"""How fast a port plays waveforms, according to its nominal figures or to a measurement.

A waveform is a sequence of *states*. Each state gives the levels of SDI, CLK, LE and OE.
"""

from dataclasses import dataclass
from typing import NamedTuple


class Measured(NamedTuple):
    """The result of timing a port's transfers."""

    # The time that a transfer takes in addition to its bits. On GPIO, the time of one write.
    overhead_ns: float = 0
    # The time that the bits really take, divided by the time expected from the speed setting.
    stretch: float = 1


@dataclass(frozen=True, kw_only=True)
class Pace:
    """The speed and the limits of a port, from which a frame is planned."""

    # How long one state lasts.
    state_ns: float
    # The frame length that the planner aims for.
    frame_ns: float
    states_per_transfer: int = 1 << 30
    # The time that each transfer takes in addition to its states.
    gap_ns: float = 0
    # Whether the port can send a single clock pulse. If not, it can only send whole frames.
    single_clocks: bool = True
    # The shortest pulse that the port can make on OE.
    shortest_pulse_ns: float = 0
    # The largest number of slices in a frame. See `planes.py`.
    slices: int = 16
    # The measured duration of a state, divided by `state_ns`. It is the same for all states.
    slowdown: float = 1

    def duration_s(self, states: int) -> float:
        """Return the expected duration of a waveform with this many states."""
        transfers = -(-states // self.states_per_transfer)
        return (states * self.state_ns * self.slowdown + transfers * self.gap_ns) / 1e9
