"""The pulses of light in a Pico's frame, with the jitter of its clock and the chips' afterglow."""

from cmath import exp
from itertools import pairwise
from math import pi
from typing import NamedTuple

from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.waveform import CLK, LE, OE, SDI, runs
from tests.moves import moves

# Below this rate, IEEE 1789 puts a modulation of so much for each hertz at low risk.
_SAFE_HZ, _LOW_RISK = 1250, 0.0008


class Light(NamedTuple):
    """One output through one frame."""

    # The start and the end of each, in ns.
    pulses: list
    frame_ns: float

    @property
    def share(self):
        return sum(end - start for start, end in self.pulses) / self.frame_ns

    @property
    def longest_dark_ns(self):
        again = (self.pulses[0][0] + self.frame_ns, None)
        return max(start - end for (_, end), (start, _) in pairwise([*self.pulses, again]))

    @property
    def flicker(self):
        """The worst harmonic, as a share of the low-risk line."""
        frame_hz, worst = 1e9 / self.frame_ns, 0
        for harmonic in range(1, int(_SAFE_HZ / frame_hz) + 1):
            turn = 2j * pi * harmonic / self.frame_ns
            edges = sum(exp(turn * end) - exp(turn * start) for start, end in self.pulses)
            modulation = abs(edges) / (pi * harmonic) / self.share
            worst = max(worst, modulation / (_LOW_RISK * harmonic * frame_hz))
        return worst


def photograph(engine, leds, codes):
    """Show the codes, as many at once as the chain can. Return the light of each."""
    config, lights = engine.config, []
    at_once = 1 if config.dimming is Dimming.SHARED and 0 not in codes else config.outputs
    for first in range(0, len(codes), at_once):
        some = codes[first : first + at_once]
        engine.apply(moves(dict(enumerate(code / config.plan.steps for code in some))))
        engine.step()
        pulses, frame_ns = _pulses(leds.port, config.part.afterglow_ns, config.outputs)
        lights += [
            Light([times for latch, times in pulses if latch >> output & 1], frame_ns)
            for output in range(len(some))
        ]
    return lights


def step_sizes(engine, leds, lowest=32):
    """Return by what share light rises at the lowest codes, and wherever planes hand over."""
    steps = engine.config.plan.steps
    carries = [*range(2, lowest + 1), *(1 << power for power in range(5, steps.bit_length()))]
    carries += [3 << power for power in (4, 5)] + [steps]
    codes = sorted({code - below for code in carries for below in (0, 1)})
    shares = dict(zip(codes, (one.share for one in photograph(engine, leds, codes)), strict=True))
    return {code: shares[code] / shares[code - 1] - 1 for code in carries}


def _pulses(pico, afterglow_ns, outputs):
    """Return what is latched in each pulse on OE with its times, and the frame's length."""
    states, cycle_ns = pico.next_frame()
    board_ns = 1e9 / pico.hertz
    divider = round(256 * cycle_ns / board_ns)
    pulses, cycle, shift, latch, before = [], 0, 0, 0, OE
    for state, cycles in runs(states):
        if state & ~before & CLK:
            shift = (shift << 1 | state & SDI) & (1 << outputs) - 1
        if state & LE:
            latch = shift
        now_ns = cycle * divider // 256 * board_ns
        if before & ~state & OE:
            start_ns = now_ns
        elif state & ~before & OE:
            pulses.append((latch, (start_ns, now_ns + afterglow_ns)))
        cycle, before = cycle + cycles, state
    return pulses, len(states) * cycle_ns
