"""Builds records, which are the commands for the PIO program in `board/player.py`.

The PIO is the small processor in a Pico that drives the pins. A *cycle* is one tick of the PIO. A
*clock* is one pulse on CLK, which shifts one bit into the chips and takes eight cycles. All times
are in cycles, unless their name gives another unit.

A record is a 32-bit word, followed by any bits that the record shifts. The word has three fields:

    bits 0 to 9     the number of clocks, minus 1
    bits 10 to 26   a number of cycles to wait
    bits 27 to 31   the address of the PIO instructions that run the record

There are four kinds of record. A *wait* sets LE and OE, and waits. A *shift* sends bits to the
chips. A *flash* shifts bits, latches them, and lights the LEDs briefly. A *read* shifts bits, and
also takes a *sample* of SDO before each clock.
"""

from math import ceil
import re
from typing import NamedTuple

from ..._planning.digits import DIGIT_OF_SDI
from ...waveform import CLK, LE, OE, SAMPLE

CYCLES_PER_CLOCK = 8
# The length of the shortest wait record.
SHORTEST_WAIT = 8
# The shortest time for which a flash record can light the LEDs.
SHORTEST_PULSE = 3
# The LEDs can still be lit by the previous pulse while bits are shifted. After the last bit,
# `flash` turns the LEDs off this many cycles sooner than `shift` followed by `latch` does.
FLASH_LEAD = 4

# The addresses in the PIO program. Each combination of LE and OE has its own wait.
_WAIT = {0: 4, LE: 6, OE: 8, OE | LE: 10}
_READ, _SHIFT = 14, 20
# The largest number of clocks in a read record and in a shift record.
_MOST_READ, _MOST_SHIFTED = 32, 1024

# A chip with no lit output goes to sleep. The chip gets this long to wake after a latch.
_WAKE_NS = 1000
# The length of a state without a clock. Three such states cover the 2 us that fault detection
# needs.
_STATE_NS = 1000
# The wait before a series of clocks. With this wait, OE is low for long enough even if the series
# has only one clock.
_SET_UP_CYCLES = 16

# A table for `bytes.translate` that keeps only CLK, LE and OE of each state.
_LEVELS = bytes(state & (CLK | LE | OE) for state in range(256))
# Matches a series of clocks during which LE and OE do not change, or else a single state.
_PIECE = re.compile(rb"(.[\x02\x06\x0a\x0e])\1*|.", re.DOTALL)


class Waveform(NamedTuple):
    """A waveform that has been translated into records, with the positions of its samples."""

    # The records that play the waveform.
    records: bytes
    # The Pico returns one word for each read record. For each of these words, this list gives the
    # positions of the bits that the waveform asked for, in the order in which they were read.
    sampled: list[list[int]]

    def samples(self, words: bytes) -> bytes:
        """Pick the samples out of the Pico's words. Return one byte, 0 or 1, for each sample."""
        return bytes(
            words[4 * index + bit // 8] >> bit % 8 & 1
            for index, bits in enumerate(self.sampled)
            for bit in bits
        )


def cycles(time_ns: float, speed_hz: int) -> float:
    """Convert a time from nanoseconds to cycles."""
    return time_ns * speed_hz * CYCLES_PER_CLOCK / 1e9


def wake_rounds(speed_hz: int) -> int:
    """Return how often the PIO runs its loop of four cycles while the chips wake after a latch."""
    return ceil(cycles(_WAKE_NS, speed_hz) / 4)


def wait(levels: int, duration: int) -> bytes:
    """Return a record that sets LE and OE to `levels`, and lasts for `duration` cycles."""
    return _word(_WAIT[levels], count=max(0, duration - SHORTEST_WAIT))


def shift(clocks: int) -> bytes:
    """Return a record that shifts the bits that follow it. LE and OE do not change."""
    return _word(_SHIFT, clocks)


def shift_cycles(clocks: int) -> int:
    """Return the number of cycles that a shift record takes."""
    return 5 + clocks * CYCLES_PER_CLOCK


def latch(speed_hz: int, gap: int = 0) -> bytes:
    """Return records that turn the LEDs off, latch the bits, and wait for the chips to wake.

    The records last for at least `gap` cycles. The LEDs are turned off before the latch, because
    the chips take longer to go dark than to latch.
    """
    wake = latch_cycles(speed_hz, gap) - 2 * SHORTEST_WAIT
    return wait(OE, SHORTEST_WAIT) + wait(OE | LE, SHORTEST_WAIT) + wait(OE, wake)


def latch_cycles(speed_hz: int, gap: int = 0) -> int:
    """Return the number of cycles that the records of `latch` take."""
    return max(SHORTEST_WAIT + ceil(cycles(_WAKE_NS, speed_hz)), 3 * SHORTEST_WAIT, gap)


def flash(clocks: int, pulse: int) -> bytes:
    """Return a record that shifts and latches the bits that follow it, and then lights the LEDs.

    The LEDs are lit for `pulse` cycles, and are dark afterwards.
    """
    return _word(_SHIFT, clocks, pulse - 2)


def flash_cycles(speed_hz: int) -> int:
    """Return the number of cycles that a flash record takes in addition to its shift and pulse."""
    return 15 + 4 * wake_rounds(speed_hz)


def bits(digits: bytes) -> bytes:
    """Pack a string of the digits 0 and 1 into words. The last digit is shifted first."""
    return int(digits, 2).to_bytes(4 * words(len(digits)), "little")


def words(clocks: int) -> int:
    """Return the number of words that hold this many bits."""
    return ceil(clocks / 32)


def translate(states: bytes, speed_hz: int) -> Waveform:
    """Translate a waveform into records.

    `states` has one byte for each state of the pins. The waveform may ask for a sample only in the
    state just before a clock.
    """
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
    """Return the first word of a record."""
    return (clocks - 1 | count << 10 | address << 27).to_bytes(4, "little")
