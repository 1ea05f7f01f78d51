"""Sensors and buttons on the board's spare pins. All times are in ms.

A PIO state machine samples all pins into a ring buffer, without interrupts. So no pulse is lost
while Python is busy, and a chattering pin cannot keep the program from its other work.
"""
# The assembler supplies the names in a PIO program.
# ruff: noqa: F403, F405

from array import array

import machine
import rp2
import uctypes

from .commands import DOUBLE_PRESS, LONG_PRESS, LONG_RELEASE, OFF, ON, PRESS, PRESS_START, READY
from .memory import SAMPLE_RING
from .player import UNPACED, claim_channel, control

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from rp2.asm_pio import *

_SAMPLE_MS, _SAMPLES = 4, len(SAMPLE_RING)
# The radio takes the first state machine of PIO 1. These are the last one and its DMA request.
_MACHINE, _SAMPLE_REQUEST = 7, 15
_WRITE_AND_TRIGGER = 11
# How long a level must last to count. So a bouncing contact closes early and opens late.
_ON_MS, _OFF_MS = 12, 32
_DOUBLE_MS, _LONG_MS = 350, 600
# After a burst of this many pulses, an input reports *off* at most once a second.
_BURST, _CALM_MS = 10, 1000


# The PIO has room for this program only once, so every try to start the sampler uses this object.
# GP0 to GP29 fit in an integer that MicroPython does not need to allocate.
@rp2.asm_pio(autopush=True, push_thresh=30)
def _sample_pins() -> None:
    in_(pins, 30)[15]


class Sampler:
    """A state machine and two DMA channels that fill the ring for ever.

    The channel `data` moves the samples, and `rewind` starts it again at the end of the ring.
    """

    def __init__(self) -> None:
        """Allocate the memory, then claim the hardware, and start."""
        self._start = array("I", [uctypes.addressof(SAMPLE_RING)])
        self._data, self._rewind = data, rewind = claim_channel(), claim_channel()
        self._machine = rp2.StateMachine(_MACHINE, _sample_pins, freq=16_000 // _SAMPLE_MS)
        rewind.ctrl = control(UNPACED, rewind, reads=False, writes=False)
        rewind.read = self._start
        rewind.write = data.registers[_WRITE_AND_TRIGGER:]
        rewind.count = 1
        data.ctrl = control(_SAMPLE_REQUEST, rewind, reads=False, writes=True)
        data.config(read=self._machine, write=SAMPLE_RING, count=_SAMPLES, trigger=True)
        self._machine.active(1)

    def position(self) -> int:
        """Return the place in the ring to which the next sample will be written."""
        return (self._data.write - self._start[0]) // 4 % _SAMPLES

    def stop(self) -> None:
        """Stop sampling. Before MicroPython 1.27, a soft reset would not stop the channels."""
        self._machine.active(0)
        self._data.ctrl = self._rewind.ctrl = 0
        self._data.active(0)
        self._rewind.active(0)


class InputPin:
    """One input. It debounces its pin, and recognises the kinds of press of a button."""

    def __init__(self, pin: int, kind: str, inverted: bool, now: int) -> None:  # noqa: FBT001
        """Set the pin up. Its kind is `motion`, `switch` or `button`."""
        self.pin, self.wiring = pin, (pin, kind, inverted)
        self.is_on: bool | None = None
        self._is_button, self._on_level = kind == "button", (kind == "motion") != inverted
        # On an RP2350 a pull-down cannot be relied on, so it is used only on a driven pin.
        is_driven_high = kind == "motion" and not inverted
        pull = machine.Pin.PULL_DOWN if is_driven_high else machine.Pin.PULL_UP
        self._gpio = machine.Pin(pin, machine.Pin.IN, pull)
        self._raw: bool | None = None
        self._since = self._calm_at = now
        # The time of a press's last edge, for as long as the kind of press is not known.
        self._undecided: int | None = None
        self._is_in_long_press = False

    @property
    def is_settled(self) -> bool:
        """Whether no event can come before the pin changes again."""
        return self._raw is not None and self._raw == self.is_on and self._undecided is None

    @property
    def is_coming_on(self) -> bool:
        """Whether the pin is active right now, although the input still counts as off."""
        return self.is_on is False and self._gpio.value() == self._on_level

    def take(self, word: int, now: int, events: "list[tuple[int, int, int]]") -> None:
        """Add the events up to now to a list, and take the sample that is valid from now on."""
        raw, since = self._raw, self._since
        if raw is not None and raw != self.is_on:
            if raw and now - since >= _ON_MS:
                self._edge(events)
            elif not raw and now - since >= _OFF_MS:
                if self._calm_at - now < _BURST * _CALM_MS:
                    self._calm_at = max(self._calm_at, now) + _CALM_MS
                    self._edge(events)
                else:
                    self._undecided = None  # a delayed release must not look like a long press
        self._decide(now if raw == self.is_on else since, events)
        is_on = bool(word >> self.pin & 1) == self._on_level
        if is_on != raw:
            self._raw, self._since = is_on, now

    def _edge(self, events: "list[tuple[int, int, int]]") -> None:
        time, is_first = self._since, self.is_on is None
        self._decide(time, events)
        self.is_on = self._raw
        if self._is_button and self.is_on and not is_first:
            events.append((time, self.pin, PRESS_START))
        if is_first or not self._is_button:
            edge = ON if self.is_on else OFF
            events.append((time, self.pin, READY if is_first else edge))
        elif self._is_in_long_press:
            self._is_in_long_press = False
            events.append((time, self.pin, LONG_RELEASE))
        elif self.is_on and self._undecided is not None:
            self._undecided = None
            events.append((time, self.pin, DOUBLE_PRESS))
        elif self.is_on or self._undecided is not None:
            self._undecided = time

    def _decide(self, time: int, events: "list[tuple[int, int, int]]") -> None:
        needed_ms, press = (_LONG_MS, LONG_PRESS) if self.is_on else (_DOUBLE_MS, PRESS)
        if self._undecided is not None and time - self._undecided >= needed_ms:
            self._undecided, self._is_in_long_press = None, press == LONG_PRESS
            events.append((time, self.pin, press))


class InputPins:
    """All the inputs of a board. Their clock is the count of samples."""

    def __init__(self) -> None:
        self.by_pin: dict[int, InputPin] = {}
        self._inputs: list[InputPin] = []
        self._sampler: Sampler | None = None
        # The place in the ring of the next sample to read, and that sample's time.
        self._position = self._now = 0
        # The bits of the inputs in a sample, and the latest sample.
        self._mask = self._word = 0
        self._events: list[tuple[int, int, int]] = []

    @property
    def is_any_coming_on(self) -> bool:
        """Whether any input still counts as off, although its pin is active."""
        for known in self._inputs:  # noqa: SIM110  # A generator would allocate memory.
            if known.is_coming_on:
                return True
        return False

    def configure(self, wirings: "list[tuple[int, str, bool]]") -> None:
        """Take each input's pin, kind and inversion. An unchanged input keeps its state."""
        if wirings and not self._sampler:
            self._sampler = Sampler()
        self._follow_samples()
        kept = {known.wiring: known for known in self._inputs}
        inputs = [
            kept.get((pin, kind, inverted)) or InputPin(pin, kind, inverted, self._now)
            for pin, kind, inverted in wirings
        ]
        by_pin = {known.pin: known for known in inputs}
        self._mask = sum(1 << pin for pin in by_pin)
        self.by_pin, self._inputs = by_pin, inputs

    def read(self) -> "Sequence[tuple[int, int, int]]":
        """Return the time, pin and kind of each event since the last call, in order.

        While nothing happens, this allocates no list.
        """
        self._follow_samples()
        if not self._events:
            return ()
        events, self._events = sorted(self._events), []
        return events

    def _follow_samples(self) -> None:
        end = self._sampler.position() if self._sampler else 0
        if end == self._position:
            return
        while self._position != end:
            word = SAMPLE_RING[self._position]
            if changed := (word ^ self._word) & self._mask:
                for known in self._inputs:
                    if changed >> known.pin & 1:
                        known.take(word, self._now, self._events)
            self._word, self._position = word, (self._position + 1) % _SAMPLES
            self._now += _SAMPLE_MS
        for known in self._inputs:
            if not known.is_settled:
                known.take(self._word, self._now, self._events)

    def stop(self) -> None:
        """Release the hardware."""
        if self._sampler:
            self._sampler.stop()
