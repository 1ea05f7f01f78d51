"""Shows codes on the LEDs, with as little bus traffic and as few dark gaps as possible.

A code is an output's brightness as a whole number, from 0 to the plan's number of levels.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from . import waveform
from ._planning.pace import Measured
from ._planning.streamed import HARDWARE_PWM
from .config import ChainConfig, _timing_of
from .wires import Wires

# These bits test the link. They are shifted in before a frame, so they come out of SDO during the
# frame's last clocks. There are eight, because direct SPI can only send whole bytes.
_MARKER = bytes([1, 0, 0, 1, 0, 1, 1, 0])
_SAMPLES = 4

# The longest time for which `watch` pauses a hardware PWM.
_PAUSE_NS = 1e6


class Picture(NamedTuple):
    """The codes of all outputs, together with the signals that show them."""

    codes: Sequence[int]
    # The bits that are latched between frames, and the duty cycle of OE as a code.
    bits: bytes
    level: int
    # The waveform to play over and over, if any.
    frame: bytes | None
    # Whether the picture is from the middle of a fade, so that no command waits for it.
    passing: bool = False


class Future(NamedTuple):
    """A forecast of the lights, which holds until the next command. It has no side effects."""

    codes: Callable[[float], Sequence[int]]
    # Tells whether any light may still change after the given time.
    moves: Callable[[float], bool]


class Display:
    """The output stage of an engine. It knows what the chain shows, and sends only the changes."""

    def __init__(self, config: ChainConfig, wires: Wires) -> None:
        self._config = config
        self._plan = config.plan
        self._pace = config.pace
        self._timing = _timing_of(config)
        self._wires = wires
        self.codes: Sequence[int] = ()
        self.frame: bytes | None = None
        self.link: bool | None = None
        self._latched = b""
        self._level = 0
        self._watch: list[bytes] = []
        self._echo = b""

    @property
    def full_outputs(self) -> bytes:
        """The bits of the outputs that are fully on."""
        return self._full(self.codes)

    @property
    def measuring_shows(self) -> bool:
        """Whether `measure` would interrupt the present light."""
        return not self._pace.single_clocks and self._must_pause(self._level)

    def measure(self) -> Measured | None:
        """Measure the port's timing. Call this only while no frame is playing."""
        self._enable(0 if self.measuring_shows else self._level)
        measured = self._wires.measure(self._latched)
        self._enable(self._level)
        return measured

    def configure(self, config: ChainConfig) -> None:
        """Take a new plan for the same chain. The pins stay as they are."""
        scale = config.plan.steps / self._plan.steps
        self._level = round(self._level * scale)
        self.codes = [round(code * scale) for code in self.codes]
        self._config, self._plan, self._pace = config, config.plan, config.pace

    def expect(self, future: Future) -> None:
        """Take a new forecast of the lights. Only hardware that queues pictures needs it."""

    def statistics(self) -> dict[str, Any]:
        """Return the figures that only this kind of display has."""
        return {}

    def begin(self, codes: Sequence[int]) -> None:
        """Latch the first frame and keep OE high."""
        self._set(self._full(codes), 0)
        self.codes = codes

    def forget(self) -> None:
        """Forget what is latched, because other code has used the wires and left the chain dark."""
        self._latched, self._level, self._watch, self.frame = b"", 0, [], None

    def compose(self, codes: Sequence[int], *, moving: bool = False) -> Picture:
        """Work out how to show codes. This touches no hardware."""
        plan = self._plan
        steady = plan.is_steady(codes)
        # A fade keeps using bit planes, because a brief change of method would be visible on the
        # other outputs.
        if plan.planes and (not steady or (moving and self.frame)):
            frame = self.frame if self.frame and codes == self.codes else plan.planes.encode(codes)
            self._wires.port.prepare(frame)
            return Picture(codes, self._full(codes), plan.steps, frame)
        level = max(codes)
        pulses = None if steady else waveform.pulse(*self._pulse(level))
        return Picture(codes, bytes(map(bool, codes)), level, pulses)

    def show(self, picture: Picture) -> None:
        """Show a picture from now on. If the picture has a frame, `refresh` must play it."""
        if self._plan.planes:
            if picture.frame and self._level == picture.level:
                self._latched = picture.bits  # the frame itself latches them
            elif self.frame:
                self._latched = b""  # latch again, since these bits may stay for hours
        self._set(picture.bits, picture.level)
        self.codes, self.frame = picture.codes, picture.frame

    def hold(self, codes: Sequence[int]) -> None:
        """Show as much of the codes as the hardware can keep lit by itself."""
        if not self._plan.can_hold(codes):
            codes = [code if code == self._plan.steps else 0 for code in codes]
        self.show(Picture(codes, bytes(map(bool, codes)), max(codes), None))

    def darken(self) -> None:
        """Turn all outputs off."""
        self.hold([0] * self._config.outputs)

    def refresh(self) -> None:
        """Play the frame once, if there is one."""
        if self.frame:
            self._watch = []
            self._wires.stream(self.frame)

    def watch(self, *, at_once: bool = False) -> bool:
        """Latch the same bits again, and test the link. Return False if there is more to do.

        This restores the light after the chips have lost power, which they cannot report.
        A hardware PWM must pause meanwhile. On a slow port, the work is therefore split into
        pieces that are too short to see.
        """
        if not self._watch:
            self._wires.verify_gate()
            states = self._marked_shift(self._latched) + waveform.LATCH
            size = len(states)
            if (
                self._must_pause(self._level)
                and self._plan.hardware_pwm
                and self._pace.single_clocks
            ):
                size = max(2, int(_PAUSE_NS / self._pace.state_ns) // 2 * 2)
            self._watch = [states[start : start + size] for start in range(0, len(states), size)]
            self._echo = b""
        count = len(self._watch) if at_once else 1
        self._echo += self._clock(b"".join(self._watch[:count]), self._level)
        del self._watch[:count]
        self._enable(self._level)
        if not self._watch:
            self._judge_link(self._echo)
        return not self._watch

    def _marked_shift(self, bits: bytes) -> bytes:
        """Return a waveform that shifts the marker and the bits, and reads the marker back."""
        sampled = range(len(bits), len(bits) + _SAMPLES * self._config.reads_back)
        return waveform.shift(bits + _MARKER, sampled)

    def _judge_link(self, echo: bytes) -> None:
        if self._config.reads_back:
            self.link = echo == _MARKER[::-1][:_SAMPLES]

    def _full(self, codes: Sequence[int]) -> bytes:
        return bytes(map(self._plan.steps.__eq__, codes))

    def _pulse(self, level: int) -> tuple[int, int]:
        unit = self._plan.pulse_states
        period = self._plan.steps * unit
        lit = int(self._timing.followed(level * unit, period, self._pace.state_ns))
        return lit, period - lit

    def _must_pause(self, level: int) -> bool:
        """Tell whether the dimming on OE has to stop while CLK runs."""
        if level in (0, self._plan.steps):
            return False
        if self._plan.hardware_pwm:
            return self._config.part.may_have_modes
        return not self._pace.single_clocks

    def _enable(self, level: int) -> None:
        """Set OE to the state that it must have between waveforms."""
        if self._plan.hardware_pwm:
            ticks, period_ns = HARDWARE_PWM[self._config.wiring.oe_source]
            lit = self._timing.followed(level * ticks / self._plan.steps, ticks, period_ns / ticks)
            self._wires.enable(lit / ticks)
        else:
            self._wires.enable(1 if level == self._plan.steps else 0)

    def _set(self, bits: bytes, level: int) -> None:
        if bits != self._latched:
            self._watch = []
            # Shift at the lower of the two levels, so that no output is too bright meanwhile.
            self._clock(waveform.frame(bits), min(level, self._level))
            self._latched = bits
        self._enable(level)
        self._level = level

    def _clock(self, states: bytes, level: int) -> bytes:
        """Play a shift, and keep the light at `level` meanwhile if the wiring allows it."""
        if self._must_pause(level):
            level = 0
        self._enable(level)
        if level == self._plan.steps:
            return self._wires.play(waveform.enabled(states))
        if level == 0 or self._plan.hardware_pwm:
            return self._wires.play(states)
        return b"".join(map(self._wires.stream, waveform.under_pulses(states, *self._pulse(level))))
