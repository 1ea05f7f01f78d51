"""Measure the pulses of light in a frame, including clock jitter and the chips' afterglow."""

from cmath import exp
from itertools import pairwise
from math import inf, pi
from typing import NamedTuple
from unittest.mock import patch

from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.waveform import CLK, LE, OE, SDI, runs
from tests.expected import cie
from tests.moves import moves

# Below _SAFE_HZ, IEEE 1789 rates a modulation of up to _LOW_RISK for each hertz as a low risk.
_SAFE_HZ, _LOW_RISK = 1250, 0.0008


class Light(NamedTuple):
    """The light of one output during one frame."""

    # The start and the end of each pulse, in ns.
    pulses: list
    frame_ns: float

    @property
    def share(self):
        return sum(end - start for start, end in self.pulses) / self.frame_ns

    @property
    def longest_dark_ns(self):
        again = (self.pulses[0][0] + self.frame_ns, None)
        return max(start - end for (_, end), (start, _) in pairwise([*self.pulses, again]))

    def late(self, on_ns, off_ns):
        """Return the light of a load with these delays. Pulses that then overlap are joined."""
        pulses = []
        for start, end in self.pulses:
            if pulses and start < pulses[-1][1]:
                pulses[-1] = pulses[-1][0], end + off_ns
            elif end - start > on_ns:
                pulses.append((start + on_ns, end + off_ns))
        return Light(pulses, self.frame_ns)

    @property
    def shortest_ns(self):
        """The shortest pulse, and the shortest gap between two pulses."""
        gaps = [start - end for (_, end), (start, _) in pairwise(self.pulses)]
        return min(end - start for start, end in self.pulses), min(gaps, default=inf)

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


def photograph(engine, leds, codes, afterglow_ns=None):
    """Show the codes, as many at once as the chain can. Return the light of each code."""
    config, lights = engine.config, []
    afterglow_ns = config.part.afterglow_ns if afterglow_ns is None else afterglow_ns
    at_once = 1 if config.dimming is Dimming.SHARED and 0 not in codes else config.outputs
    for first in range(0, len(codes), at_once):
        some = codes[first : first + at_once]
        engine.apply(moves(dict(enumerate(code / config.plan.steps for code in some))))
        engine.step()
        pulses, frame_ns = _pulses(leds.port, afterglow_ns, config.outputs)
        lights += [
            Light([times for latch, times in pulses if latch >> output & 1], frame_ns)
            for output in range(len(some))
        ]
    return lights


def every_brightness(engine, leds):
    """Return the pulses at the chips' outputs for brightness 1 to 255."""
    codes, _ = engine.config.plan.codes([cie(level) for level in range(1, 256)])
    return photograph(engine, leds, codes, afterglow_ns=0)


def against_the_curve(lights, on_ns, off_ns):
    """Return a late load's light at each brightness, and its worst error as a share of full."""
    shares = [light.late(on_ns, off_ns).share for light in lights]
    return shares, max(
        abs(share / shares[-1] - cie(level)) for level, share in enumerate(shares, 1)
    )


def film(leds, action):
    """Return each output's pulses on a streamed port, while an action runs."""
    leds.light()
    chips = leds.chips
    shift, latch, before = chips.state.shift, chips.state.latch, chips.state.pins
    with patch.object(chips, "drive", wraps=chips.drive) as drive:
        action()
        leds.light()
    pulses, now_ns, was_lit = [[] for _ in range(chips.outputs)], 0, 0
    for states, state_ns in (call.args for call in drive.call_args_list):
        for state, count in runs(states):
            if state & ~before & CLK:
                shift = (shift << 1 | state & SDI) & (1 << chips.outputs) - 1
            if state & LE:
                latch = shift
            lit, end_ns = 0 if state & OE else latch, now_ns + count * state_ns
            for output in range(lit.bit_length()):
                if lit >> output & 1:
                    start_ns = pulses[output].pop()[0] if was_lit >> output & 1 else now_ns
                    pulses[output].append((start_ns, end_ns))
            now_ns, before, was_lit = end_ns, state, lit
    return [Light(of_output, now_ns) for of_output in pulses]


def step_sizes(engine, leds, lowest=32):
    """Return the relative rise in light at the lowest codes, and where a higher plane turns on."""
    steps = engine.config.plan.steps
    carries = [*range(2, lowest + 1), *(1 << power for power in range(5, steps.bit_length()))]
    carries += [3 << power for power in (4, 5)] + [steps]
    codes = sorted({code - below for code in carries for below in (0, 1)})
    shares = dict(
        zip(codes, (light.share for light in photograph(engine, leds, codes)), strict=True)
    )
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
