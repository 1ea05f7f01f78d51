"""Simulated chips on wires that several devices can move, in virtual time."""

from custom_components.stp16.driver.clock import Clock
from custom_components.stp16.driver.simulator import Chips
from custom_components.stp16.driver.simulator.logic import Outcome
from custom_components.stp16.driver.waveform import CLK, LE, OE, SDI

SIGNALS = {"sdi": SDI, "clk": CLK, "le": LE, "oe": OE}
_WITH_OE = {level: bytes(state & ~OE | level for state in range(256)) for level in (0, OE)}


class FakeClock(Clock):
    def __init__(self):
        self.time = 1000.0

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds

    def wait_until(self, due):
        self.time = max(self.time, due)

    def overlap(self, transfer, work):
        result = work()
        transfer()
        return result


class Leds:
    def __init__(self, clock, part, chips, timing):
        self.clock = clock
        self.chips = Chips(part, chips, timing, seed=16)
        self.sdo_wired = True
        # The share of time for which OE is low, unless OE is one of the port's pins.
        self.gate = None
        self._pins = OE
        self._time = clock.now()
        self.clear()

    def clear(self):
        """Start the light meter afresh."""
        self._time = self.clock.now()
        self._meter = Outcome(self.chips.state)
        self._dark_since = None
        self.longest_dark_s = 0

    def light(self):
        """Return each output's share of the time lit, since the meter was cleared."""
        self._catch_up()
        return self.chips.light([self._meter])

    def lit(self):
        """Return the outputs that give light now."""
        latch = self.chips.state.latch
        enabled = self.gate if self.gate is not None else not self._pins & OE
        return [output for output in range(self.chips.outputs) if enabled and latch >> output & 1]

    def ever_lit(self):
        return [output for output, share in enumerate(self.light()) if share]

    @property
    def sdo(self):
        return self.sdo_wired and self.chips.state.shift >> self.chips.outputs - 1

    def drive(self, states, state_ns=0):
        """Move the port's pins, which takes time."""
        self._catch_up()
        if (
            self._pwm_runs
            and self.chips.part.detection
            and any(state & CLK for state in states[1:])
        ):
            self.chips.violations["clock_under_pwm"] += 1
        self._apply(states, state_ns)
        self._time = self.clock.time = self.clock.time + len(states) * state_ns / 1e9

    def set_gate(self, duty, *, fault=False):
        self._catch_up()
        self.gate = duty
        if fault:
            self.force(self._pins)
        self._apply(bytes([self._pins]), 0)

    def force(self, pins):
        """Move the pins as a fault does."""
        self._catch_up()
        self._pins = pins
        self.chips.force(self._gated(bytes([pins]))[0])

    @property
    def _pwm_runs(self):
        return self.gate not in (None, 0, 1)

    def _gated(self, states):
        return states if self.gate is None else states.translate(_WITH_OE[0 if self.gate else OE])

    def _catch_up(self):
        if idle_s := self.clock.now() - self._time:
            self._apply(bytes([self._pins]), idle_s * 1e9)
            self._time = self.clock.now()

    def _apply(self, states, state_ns):
        if self._pwm_runs and self.chips.part.detection and states[0] & ~self._pins & CLK:
            self.chips.violations["clock_under_pwm"] += 1
        self._pins = states[-1]
        outcome = self.chips.drive(self._gated(states), state_ns)
        meter = self._meter
        for latch, time_ns in outcome.exposure_ns.items():
            meter.exposure_ns[latch] = meter.exposure_ns.get(latch, 0) + time_ns * (self.gate or 1)
        meter.elapsed_ns += outcome.elapsed_ns
        if any(outcome.exposure_ns):
            self._dark_since = None
        else:
            if self._dark_since is None:
                self._dark_since = meter.elapsed_ns - outcome.elapsed_ns
            self.longest_dark_s = max(
                self.longest_dark_s, (meter.elapsed_ns - self._dark_since) / 1e9
            )
