"""Records: what the player's PIO program runs. Times are in its cycles, eight to a clock.

A record is a 32-bit word, followed by the bits that it shifts. The word holds the number
of clocks minus one, a count of cycles, and the address of the code that runs the record.
"""

from math import ceil
import re
from typing import NamedTuple

from ..._planning.digits import DIGIT_OF_SDI
from ...waveform import CLK, LE, OE, SAMPLE

CYCLES_PER_CLOCK = 8
SHORTEST_WAIT = 8
SHORTEST_PULSE = 3
# A `flash` goes dark this many cycles sooner after its bits than a `latch` after a `shift`.
FLASH_LEAD = 4

_WAIT = {0: 4, LE: 6, OE: 8, OE | LE: 10}
_READ, _SHIFT = 14, 20
_MOST_READ, _MOST_SHIFTED = 32, 1024

_WAKE_NS = 1000
# Three such states make the 2 us that a detection test needs.
_STATE_NS = 1000
# With this, even a single clock keeps OE low for long enough.
_SET_UP_CYCLES = 16

_LEVELS = bytes(state & (CLK | LE | OE) for state in range(256))
# Clocks in a row under the same LE and OE, or else one state.
_PIECE = re.compile(rb"(.[\x02\x06\x0a\x0e])\1*|.", re.DOTALL)


class Waveform(NamedTuple):
    """A waveform as records."""

    records: bytes
    # For each word that comes back, the bits in it that were asked for, in order.
    sampled: list[list[int]]

    def samples(self, words: bytes) -> bytes:
        """Return one byte, 0 or 1, for each sample."""
        return bytes(
            words[4 * index + bit // 8] >> bit % 8 & 1
            for index, bits in enumerate(self.sampled)
            for bit in bits
        )


def cycles(time_ns: float, speed_hz: int) -> float:
    """Return a time in cycles."""
    return time_ns * speed_hz * CYCLES_PER_CLOCK / 1e9


def wake_rounds(speed_hz: int) -> int:
    """Return the rounds, of four cycles, that a chip is given to wake after each latch."""
    return ceil(cycles(_WAKE_NS, speed_hz) / 4)


def wait(levels: int, duration: int) -> bytes:
    """Set LE and OE as in a waveform's state, and wait."""
    return _word(_WAIT[levels], count=max(0, duration - SHORTEST_WAIT))


def shift(clocks: int) -> bytes:
    """Clock in the bits that follow, under LE and OE as they stand."""
    return _word(_SHIFT, clocks)


def shift_cycles(clocks: int) -> int:
    """Return how long a `shift` takes."""
    return 5 + clocks * CYCLES_PER_CLOCK


def latch(speed_hz: int, gap: int = 0) -> bytes:
    """Go dark for at least `gap` cycles, latch, and let the chips wake.

    The chips take longer to go dark than to latch.
    """
    wake = latch_cycles(speed_hz, gap) - 2 * SHORTEST_WAIT
    return wait(OE, SHORTEST_WAIT) + wait(OE | LE, SHORTEST_WAIT) + wait(OE, wake)


def latch_cycles(speed_hz: int, gap: int = 0) -> int:
    """Return how long a `latch` takes."""
    return max(SHORTEST_WAIT + ceil(cycles(_WAKE_NS, speed_hz)), 3 * SHORTEST_WAIT, gap)


def flash(clocks: int, pulse: int) -> bytes:
    """Shift and latch the bits that follow, and light them for this many cycles. End dark."""
    return _word(_SHIFT, clocks, pulse - 2)


def flash_cycles(speed_hz: int) -> int:
    """Return how long a `flash` takes beyond its shift and its pulse."""
    return 15 + 4 * wake_rounds(speed_hz)


def bits(digits: bytes) -> bytes:
    """Return a row of the digits 0 and 1 as the words that shift it, the last first."""
    return int(digits, 2).to_bytes(4 * words(len(digits)), "little")


def words(clocks: int) -> int:
    """Return the number of words that hold this many bits."""
    return ceil(clocks / 32)


def translate(states: bytes, speed_hz: int) -> Waveform:
    """Translate a plain waveform, which has its samples just before clocks."""
    records, sampled = [], []
    for piece in _PIECE.finditer(states.translate(_LEVELS)):
        levels = piece[0][0]
        if not piece[1]:
            records.append(wait(levels, ceil(cycles(_STATE_NS, speed_hz))))
            continue
        records.append(wait(levels, _SET_UP_CYCLES))
        clocks = states[piece.start() : piece.end() : 2]
        reads = any(state & SAMPLE for state in clocks)
        size = _MOST_READ if reads else _MOST_SHIFTED
        for start in range(0, len(clocks), size):
            part = clocks[start : start + size][::-1]
            asked = [bit for bit, state in enumerate(part) if state & SAMPLE]
            records.append(_word(_READ if asked else _SHIFT, len(part)))
            records.append(bits(part.translate(DIGIT_OF_SDI)))
            if asked:
                sampled.append(asked[::-1])
    return Waveform(b"".join(records), sampled)


def _word(address: int, clocks: int = 1, count: int = 0) -> bytes:
    return (clocks - 1 | count << 10 | address << 27).to_bytes(4, "little")
