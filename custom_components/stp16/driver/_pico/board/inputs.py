"""Sensors and buttons on the board's spare pins. Times are in ms.

A PIO samples all pins into a ring, with no interrupt. So no pulse is lost while Python stands
still, and a chattering pin costs no more than any other.
"""
# The assembler supplies the names in a PIO program.
# ruff: noqa: F821
# mypy: disable-error-code="attr-defined, name-defined, untyped-decorator"

from array import array

import machine
import rp2
import uctypes

from .commands import DOUBLE_PRESS, LONG_PRESS, LONG_RELEASE, OFF, ON, PRESS, PRESS_START, READY
from .player import UNPACED, control

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

# The ring outlasts the 20 s that `watchdog.py` grants a hung radio.
_SAMPLE_MS, _SAMPLES = 4, 5120
# The radio takes the first machine of PIO 1, so this is its last, with that one's request.
_MACHINE, _SAMPLE_REQUEST = 7, 15
_WRITE_AND_TRIGGER = 11
# How long a level must last. A contact that bounces is seen to close soon, and to open late.
_ON_MS, _OFF_MS = 12, 32
_DOUBLE_MS, _LONG_MS = 350, 600
# After a burst of so many pulses, an input is let off only once a second.
_BURST, _CALM_MS = 10, 1000


class Sampler:
    """Fills the ring for ever: `data` takes the samples, and `rewind` starts it again."""

    def __init__(self) -> None:
        """Claim a state machine and two DMA channels, and start."""

        # GP0 to GP29 fit in an integer that MicroPython need not allocate.
        @rp2.asm_pio(autopush=True, push_thresh=30)
        def program() -> None:
            in_(pins, 30)[15]

        self._machine = rp2.StateMachine(_MACHINE, program, freq=16_000 // _SAMPLE_MS)
        self._ring = array("I", range(_SAMPLES))
        self._start = array("I", [uctypes.addressof(self._ring)])
        self._next = 0
        self._data, self._rewind = data, rewind = rp2.DMA(), rp2.DMA()
        rewind.ctrl = control(UNPACED, rewind, reads=False, writes=False)
        rewind.read, rewind.write, rewind.count = (
            self._start,
            data.registers[_WRITE_AND_TRIGGER:],
            1,
        )
        data.ctrl = control(_SAMPLE_REQUEST, rewind, reads=False, writes=True)
        data.config(read=self._machine, write=self._ring, count=_SAMPLES, trigger=True)
        self._machine.active(1)

    def take(self) -> "Iterator[int]":
        """Yield the samples since the last call."""
        first, self._next = self._next, (self._data.write - self._start[0]) // 4 % _SAMPLES
        for index in range((self._next - first) % _SAMPLES):
            yield self._ring[(first + index) % _SAMPLES]

    def stop(self) -> None:
        """Before 1.27, the channels would go on writing through a soft reset."""
        self._machine.active(0)
        self._data.ctrl = self._rewind.ctrl = 0
        self._data.active(0)
        self._rewind.active(0)


class InputPin:
    """Debounces one pin, and tells a button's presses apart."""

    def __init__(self, pin: int, kind: str, inverted: bool, now: int) -> None:  # noqa: FBT001
        """Set the pin up. Its kind is `motion`, `switch` or `button`."""
        self.pin, self.wiring = pin, (pin, kind, inverted)
        self.is_on: bool | None = None
        self._is_button, self._on_level = kind == "button", (kind == "motion") != inverted
        # On an RP2350 a pull-down cannot be relied on, so it only backs up a driven output.
        is_driven_high = kind == "motion" and not inverted
        pull = machine.Pin.PULL_DOWN if is_driven_high else machine.Pin.PULL_UP
        machine.Pin(pin, machine.Pin.IN, pull)
        self._raw: bool | None = None
        self._since = self._calm_at = now
        # When the last edge of a press came, until it is known what kind of press that is.
        self._undecided: int | None = None
        self._is_in_long_press = False

    def take(self, word: int, now: int, events: "list[tuple[int, int, int]]") -> None:
        """Take the pins as they are from now on, and add what has happened until now."""
        raw, since = self._raw, self._since
        if raw is not None and raw != self.is_on:
            if raw and now - since >= _ON_MS:
                self._edge(events)
            elif not raw and now - since >= _OFF_MS:
                if self._calm_at - now < _BURST * _CALM_MS:
                    self._calm_at = max(self._calm_at, now) + _CALM_MS
                    self._edge(events)
                else:
                    self._undecided = None  # a release that is held back is no long press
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
    """All the inputs. Their clock is the count of samples."""

    def __init__(self) -> None:
        self.by_pin: dict[int, InputPin] = {}
        self._sampler: Sampler | None = None
        self._mask = self._word = self._now = 0
        self._events: list[tuple[int, int, int]] = []

    def configure(self, wirings: "list[tuple[int, str, bool]]") -> None:
        """Take each input's pin, kind and inversion. One that stays the same goes on as it is."""
        if wirings and not self._sampler:
            self._sampler = Sampler()
        self._events = self.read()
        kept = {one.wiring: one for one in self.by_pin.values()}
        self.by_pin = {
            pin: kept.get((pin, kind, inverted)) or InputPin(pin, kind, inverted, self._now)
            for pin, kind, inverted in wirings
        }
        self._mask = sum(1 << pin for pin in self.by_pin)

    def read(self) -> "list[tuple[int, int, int]]":
        """Return the time, pin and kind of each event since the last call, in order."""
        events, self._events = self._events, []
        before = self._now
        for word in self._sampler.take() if self._sampler else ():
            if changed := (word ^ self._word) & self._mask:
                for one in self.by_pin.values():
                    if changed >> one.pin & 1:
                        one.take(word, self._now, events)
            self._word = word
            self._now += _SAMPLE_MS
        for one in self.by_pin.values() if self._now != before else ():
            one.take(self._word, self._now, events)
        return sorted(events)

    def stop(self) -> None:
        """Let go of the hardware."""
        if self._sampler:
            self._sampler.stop()
