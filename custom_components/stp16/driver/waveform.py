"""Waveforms: one byte for each state of the pins, as in the chips' truth tables.

SDI, LE and OE never change while CLK rises. An argument named `bits` has one byte, 0 or 1,
for each output, in the order of the outputs' numbers.
"""

from collections.abc import Iterator
from itertools import pairwise
import re

SDI = 0x01
CLK = 0x02
LE = 0x04
OE = 0x08  # high is dark
SAMPLE = 0x10  # not a pin: read SDO after this state has been sent

DARK = bytes([OE])
LIT = bytes([0])
LATCH = bytes([OE | LE, OE])

_SET_UP = bytes(state & SDI | OE for state in range(256))
_RISE = bytes(state | CLK for state in _SET_UP)
_ENABLE = bytes(state & ~OE for state in range(256))
_HAS = {flag: bytes(bool(state & flag) for state in range(256)) for flag in (LE, SAMPLE)}

_SAME_OE = re.compile(rb"[\x00-\x07\x10-\x17]+|[\x08-\x0f\x18-\x1f]+")
# One alternative for each state. On long runs, this is much faster than a backreference or a loop.
_SAME_STATE = re.compile(b"|".join(rb"\x%02x\x%02x*" % (n, n) for n in range(2 * SAMPLE)))


def _clock(*, oe: int, le: int = 0, sdi: int = 0) -> bytes:
    state = oe * OE | le * LE | sdi * SDI
    return bytes([state, state | CLK])


def _mode_switch(*le_levels: int, sdi: int = 0, pause: bytes = b"") -> bytes:
    levels = zip((1, 0, 1, 1, 1), le_levels, strict=True)
    first, *rest = (_clock(oe=oe, le=le, sdi=sdi) for oe, le in levels)
    return first + pause + b"".join(rest) + DARK


ENTER_DETECTION = _mode_switch(0, 0, 0, 1, 0)
RESUME_NORMAL = _mode_switch(0, 0, 0, 0, 0)
# The same two switches for TI's chips, which need a longer pulse on OE. Other chips may latch
# during the entry. SDI is high, so that a chain that is full of ones then latches only ones.
_ENTER_SPECIAL = _mode_switch(0, 0, 0, 1, 0, sdi=1, pause=LIT)
_LEAVE_SPECIAL = _mode_switch(0, 0, 0, 0, 0, pause=LIT)


def shift(bits: bytes, sampled: range = range(0)) -> bytes:
    """Shift bits in with OE high, the last bit first. Read SDO before the `sampled` clocks."""
    states = bytearray(2 * len(bits))
    states[::2] = bits[::-1].translate(_SET_UP)
    states[1::2] = bits[::-1].translate(_RISE)
    for clock in sampled:
        states[2 * clock] |= SAMPLE
    return bytes(states)


def frame(bits: bytes) -> bytes:
    """Shift and latch one bit for each output, with OE high."""
    return shift(bits) + LATCH


def enabled(states: bytes) -> bytes:
    """Return the same states with OE low."""
    return states.translate(_ENABLE)


def measure(sdi: int) -> bytes:
    """Let the chips wake, then test the latched outputs: two clocks, 2 us, and a third clock."""
    clock = _clock(oe=0, sdi=sdi)
    return DARK + LIT + clock * 2 + clock[:1] * 3 + clock


def pulse(lit: int, dark: int) -> bytes:
    """Return one period of PWM on OE."""
    return LIT * lit + DARK * dark


def under_pulses(states: bytes, lit: int, dark: int) -> Iterator[bytes]:
    """Spread a shift over periods of PWM on OE, so that the light stays on meanwhile.

    The clocks are sent in the longer part of each period. They are sent in pairs, because a mode
    switch begins if OE is low for exactly one clock.
    """
    room = max(lit, dark) // 4 * 4
    for start in range(0, len(states), room):
        part = states[start : start + room]
        if lit > dark:
            yield enabled(part).ljust(lit, LIT) + DARK * dark
        else:
            yield LIT * lit + part.ljust(dark, DARK)


def transfers(states: bytes, size: int) -> tuple[bytes, ...]:
    """Cut a frame into transfers that end dark, so that a gap cannot lengthen a bit plane."""
    parts = []
    while len(states) > size:
        cut = size - 1
        if states[cut] & CLK:  # OE must not change together with a rising clock
            cut -= 1
        parts.append(states[:cut] + bytes([states[cut - 1] & ~SAMPLE | OE]))
        states = states[cut:]
    return (*parts, states)


def runs(states: bytes) -> list[tuple[int, int]]:
    """Return each run of equal states as the state and its length."""
    return [(run[0], len(run)) for run in _SAME_STATE.findall(states)]


def split_at_oe(states: bytes) -> list[bytes]:
    """Cut a waveform wherever OE changes."""
    return _SAME_OE.findall(states)


def split_at_samples(states: bytes) -> list[bytes]:
    """Cut a waveform after each state that asks for a sample."""
    ends = [index + 1 for index in find(states, SAMPLE)]
    return [states[start:end] for start, end in pairwise([0, *ends, len(states)]) if start < end]


def find(states: bytes, flag: int) -> Iterator[int]:
    """Yield the index of each state that has a flag, which must be LE or SAMPLE."""
    marks = states.translate(_HAS[flag])
    index = -1
    while (index := marks.find(1, index + 1)) >= 0:
        yield index
