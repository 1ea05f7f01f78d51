"""A chain of simulated chips with their LEDs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from random import Random

from ..parts import Part
from ..waveform import CLK, LE, OE, SAMPLE
from .logic import Build, Outcome, State, run


class Chips:
    """A model of a chain and its LEDs. It takes the states of the pins, and reports the light."""

    def __init__(self, part: Part, chips: int, timing: str = "B", seed: int | None = None) -> None:
        self.part = part
        self.outputs = chips * part.outputs
        # The three behaviours that ST does not specify. `Build` explains them.
        self.timing = timing
        self.off_reads = 0
        self.asleep_measures = True
        # Open or shorted: either way the LED is dark, and detection cannot tell which.
        self.faulty: set[int] = set()
        # Shorted LEDs on a chip that cannot detect shorts. They are dark, but read as healthy.
        self._unseen: set[int] = set()
        self.overheated = False
        self.violations: Counter[str] = Counter()
        self._random = Random(seed)  # noqa: S311
        self.state = self._power_up(OE)

    def _power_up(self, pins: int) -> State:
        shift, latch = (self._random.getrandbits(self.outputs) for _ in range(2))
        if self.part.power_save:
            latch = 0
        return State(shift=shift, latch=shift if pins & LE else latch, pins=pins)

    def set_fault(self, output: int, fault: str) -> None:
        """Make an LED `open` or `short`, or repair it with `none`."""
        self.faulty.discard(output)
        self._unseen.discard(output)
        if fault == "short" and self.part.healthy_below_v is None:
            self._unseen.add(output)
        elif fault != "none":
            self.faulty.add(output)

    def power_cycle(self) -> None:
        """Switch the chips off and on, without the host knowing."""
        self.state = replace(self._power_up(self.state.pins), may_enable=True, may_resume=True)

    def force(self, pins: int) -> None:
        """Set the pins as a hardware fault would. This does not count as a violation."""
        state = run(self._build(), self.state, bytes([pins & ~SAMPLE]), 0).state
        stray_clock = bool(pins & ~self.state.pins & CLK)
        self.state = replace(state, may_enable=True, may_resume=state.may_resume or stray_clock)

    def drive(self, states: bytes, state_ns: float) -> Outcome:
        """Apply a waveform."""
        outcome = run(self._build(), self.state, states, state_ns)
        self.state = outcome.state
        if outcome.violations:
            self.violations += outcome.violations
        return outcome

    def light(self, outcomes: Sequence[Outcome] = ()) -> list[float]:
        """Return each LED's share of full light: during the outcomes, or else now."""
        outcomes = outcomes or [self._now()]
        lit_ns = [0.0] * self.outputs
        working = ~(self._build().failing | sum(1 << output for output in self._unseen))
        for outcome in outcomes:
            for latched, time_ns in outcome.exposure_ns.items():
                for output, bit in enumerate(reversed(f"{latched & working:b}")):
                    if bit == "1":
                        lit_ns[output] += time_ns
        elapsed_ns = sum(outcome.elapsed_ns for outcome in outcomes)
        return [time_ns / elapsed_ns * self._gain(output) for output, time_ns in enumerate(lit_ns)]

    def _gain(self, output: int) -> float:
        """Return an output's current, as a share of its current at the default gain."""
        code = self.state.gain >> output - output % self.part.outputs & 0xFF
        if code == 0xFF:
            return 1
        multiplier, high, fine = code & 1, code >> 1 & 1, int(f"{code >> 2:06b}"[::-1], 2)
        return (1 + high) * (64 + fine) / 254 / (1 if multiplier else 3)

    def power_save(self, outcomes: Sequence[Outcome] = ()) -> list[bool]:
        """Return whether each chip slept: all through the outcomes, or else now."""
        latched = self.state.latch
        for outcome in outcomes:
            latched |= outcome.ever_latched
        return [
            self.part.power_save and not latched >> start & (1 << self.part.outputs) - 1
            for start in range(0, self.outputs, self.part.outputs)
        ]

    def _now(self) -> Outcome:
        return run(self._build(), self.state, bytes([self.state.pins]), 1)

    def _build(self) -> Build:
        failing = -1 if self.overheated else sum(1 << output for output in self.faulty)
        if self.part.has_gain:  # TI specifies the three behaviours that ST does not
            return Build(
                self.outputs,
                has_modes=True,
                timing="A",
                failing=failing,
                has_gain=True,
                overheated=self.overheated,
            )
        return Build(
            self.outputs,
            self.part.detection,
            self.timing,
            failing,
            self.off_reads,
            self.asleep_measures,
            latches_on_edge=self.part.latches_on_edge,
        )
