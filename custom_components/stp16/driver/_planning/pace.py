"""How fast a port plays waveforms: by its nominal figures, or by what was measured."""

from dataclasses import dataclass
from typing import NamedTuple


class Measured(NamedTuple):
    """What timing a port's transfers showed."""

    # What a transfer costs beyond its bits. On GPIO, that is the time of one write.
    overhead_ns: float = 0
    # The time that the bits take, over what the set speed implies.
    stretch: float = 1


@dataclass(frozen=True, kw_only=True)
class Pace:
    """How fast a port plays waveforms."""

    state_ns: float
    # The length of frame to aim for.
    frame_ns: float
    states_per_transfer: int = 1 << 30
    # What each transfer costs beyond its states.
    gap_ns: float = 0
    # False where only whole frames can be sent.
    single_clocks: bool = True
    shortest_pulse_ns: float = 0
    slices: int = 16
    # How much longer than `state_ns` the states were found to last, all alike.
    slowdown: float = 1

    def duration_s(self, states: int) -> float:
        """Return the expected time for a waveform."""
        transfers = -(-states // self.states_per_transfer)
        return (states * self.state_ns * self.slowdown + transfers * self.gap_ns) / 1e9
