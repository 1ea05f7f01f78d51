"""The engine, which keeps a chain showing its lights and recovers from hardware faults."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
import logging
from typing import Any, TypeVar

from . import detection
from ._pico.display import PicoDisplay
from ._pico.port import PlayerPort
from ._pico.queued.display import QueuedDisplay
from ._pico.queued.port import QueuedPort
from ._planning.kinds import KINDS, Kind
from ._planning.switch_limit import without_extras
from .animation import (
    EFFECTS,
    LONGEST_PERIOD_S,
    ON_OFF_EFFECTS,
    STRIP_EFFECTS,
    Animator,
    SharedAnimator,
    _Input,
)
from .clock import Clock
from .config import ChainConfig, _can_switch_modes, _with_live_settings
from .detection import Check, Problem, _reset_gain
from .dimming import STEADY_HZ, Dimming
from .display import Display, Future, Picture
from .errors import InputError, PortError, ResetError
from .ports import make_gate, make_port
from .timing import FrameTimer
from .wires import Wires
from .wiring import Measured

_LOGGER = logging.getLogger(__name__)

WATCH_S = Kind.watch_s
_WATCH_BROKEN_LINK_S = 2
_WATCH_PIECE_S = 0.1
_REOPEN_S = 2
# The lowest share of full light at which a check is invisible. A check lights each tested output
# fully for about 10 us. A dark-adapted eye adds up the light of 0.1 s, and at this brightness the
# check adds 5 % to that sum.
_HIDES_A_CHECK = 0.002

# These effects freeze when the engine stops. The blinking effects end instead, because a light
# that is on must not be left dark between two blinks.
_FROZEN = frozenset({*EFFECTS, *STRIP_EFFECTS}).difference(ON_OFF_EFFECTS)

_T = TypeVar("_T")


@dataclass(frozen=True)
class Status:
    """The state of a chain as the engine knows it. Reading it causes no bus traffic."""

    # Whether data comes back from the last chip. None if SDO is not wired.
    link: bool | None = None
    # For each chip: whether any output is lit, or is in a fade, effect or flash.
    awake: Sequence[bool] = ()
    limiting: bool = False
    # The port's timing, from which the present plan was made.
    measured: Measured | None = None
    # Whether all lights were turned off because their current kept resetting the board. The next
    # move clears this.
    started_dark: bool = False

    def __post_init__(self) -> None:
        """Convert a measurement that arrives from JSON as a list."""
        if self.measured:
            object.__setattr__(self, "measured", Measured(*self.measured))

    def asleep(self, chip: int) -> bool | None:
        """Tell whether a chip's latches are all zero. Return None if the link is broken."""
        return None if self.link is False else not self.awake[chip]


class Engine:
    """The driver of one chain. It animates the lights, checks the LEDs and reopens failed hardware.

    The engine has no thread. Its owner calls `step`, which returns the time until the next call.
    """

    def __init__(self, config: ChainConfig, clock: Clock) -> None:
        self.config = config
        self.wires = Wires(make_port(config, clock), make_gate(config.wiring, clock), config)
        # Set while the hardware is out of reach.
        self.problem: PortError | None = None
        # The result of the check that `open` made. The owner reads and clears it.
        self.opening_check: Check | None = None
        self._clock = clock
        self._kind = KINDS[config.wiring.port]
        self._animator = _make_animator(config)
        self._started_dark = False
        self._display = _make_display(config, self.wires)
        self._timer = FrameTimer()
        self._awake: list[bool] = []
        self._limiting = False
        self._limited_until = 0.0
        self._commanded = False
        self._due = 0.0
        self._errors_seen = 0
        self._resets = 0
        self._must_measure = bool(config.plan.planes or config.plan.pulse_states)
        self._adopt(config)

    @property
    def status(self) -> Status:
        """The present status."""
        link, measured = self._display.link, self.config.measured
        return Status(link, self._awake, self._limiting, measured, self._started_dark)

    def statistics(self) -> dict[str, Any]:
        """Return the timing of the frames and the counts of errors."""
        return {
            "timing": self._timer.summary(self._nominal_frame_s())
            if self._plan.refresh_hz
            else None,
            "failed_transfers": self.wires.errors,
            "port_resets": self._resets,
        } | self._display.statistics()

    def open(self, changes: _Input = ()) -> None:
        """Open the hardware. `changes` are applied first, so the first picture includes them."""
        self._animator.apply(changes, self._clock.now())
        self.wires.open()
        self._drop_lights_if_started_dark()
        try:
            display = self._display = _make_display(self.config, self.wires)
            display.expect(self._future())
            display.begin(self._codes())
            detection.resume(self.wires)
            if self.config.can_detect:
                # A crash may have left the chips in either mode. A check ends in normal mode.
                self.opening_check = self._check(
                    self._bright(range(self.config.outputs)), lit_only=True
                )
            else:
                display.watch(at_once=True)
                self._restore_gain()
            if self._must_measure:
                # First restore the lights that stayed on while the chain was stopped.
                display.hold(display.codes)
                if not display.measuring_shows:
                    self._measure()
            self._show()
        except PortError:
            self.wires.close()
            raise
        self.problem = None
        self._errors_seen = self.wires.errors
        self._due = self._clock.now() + self._kind.watch_s

    def close(self, *, hold: bool) -> None:
        """Release the hardware. With `hold`, the lights that it can keep lit by itself stay on."""
        try:
            self._guarded(lambda: self._park(hold=hold))
        except PortError as error:
            _LOGGER.debug("The chain is left as it stands: %s", error)
        self.wires.close()

    def configure(self, config: ChainConfig) -> None:
        """Take the settings that need no new worker, for the next `step` to show."""
        self._adopt(_with_live_settings(self.config, config))
        self._note_command()

    def apply(self, changes: _Input) -> None:
        """Take moves, for the next `step` to show."""
        self._animator.apply(changes, self._clock.now())
        self._started_dark = False
        self._note_command()

    def check(
        self, outputs: Collection[int], *, lit_only: bool = False, unseen: bool = False
    ) -> Check:
        """Test outputs for open and shorted LEDs.

        With `lit_only`, outputs that are off are skipped. With `unseen`, outputs are skipped if
        they are so dim that the test would be visible.
        """
        if not self.config.can_detect:
            raise InputError("no_detection")

        def check_and_show() -> Check:
            result = self._check(self._bright(outputs) if unseen else outputs, lit_only=lit_only)
            self._show()
            return result

        return self._guarded(check_and_show)

    def step(self) -> float:
        """Do the work that is due. Return the number of seconds until the next call is due."""
        started = self._clock.now()
        try:
            if not self.problem:
                self._guarded(self._advance)
            elif self._clock.now() >= self._due:
                self._reopen()
        except PortError as error:
            _LOGGER.debug("The hardware is out of reach: %s", error)
        wait = max(0, self._due - self._clock.now())
        if self.problem:
            return wait
        if self._display.frame:
            return 0
        if self._animator.moving:
            return min(wait, self._kind.fade_pause_s(self._clock.now() - started))
        return wait

    def _park(self, *, hold: bool) -> None:
        if hold:
            self._display.hold(self._plan.codes(self._resting(), self.config.limit)[0])
        else:
            self._display.darken()

    def _drop_lights(self, config: ChainConfig) -> None:
        self._animator = _make_animator(config)
        self._adopt(config)

    def _drop_lights_if_started_dark(self) -> None:
        if isinstance(port := self.wires.port, PlayerPort) and port.started_dark:
            port.started_dark, self._started_dark = False, True
            self._drop_lights(self.config)

    def _note_command(self) -> None:
        self._commanded, self._limited_until = True, 0
        self._display.expect(self._future())

    def _future(self) -> Future:
        return Future(lambda time: self._limited(self._animator.at(time))[0], self._animator.moves)

    def _resting(self) -> list[float]:
        now = self._clock.now()
        frozen = self._animator.resting(now, _FROZEN)
        if self.wires.port.keeps_playing:
            return frozen
        # This port can only hold outputs that are fully on. An effect therefore only decides which
        # outputs stay lit.
        return [
            shown and light
            for shown, light in zip(frozen, self._animator.resting(now), strict=True)
        ]

    def _adopt(self, config: ChainConfig) -> None:
        self.config, self._plan = config, config.plan
        self._display.configure(config)
        self._animator.tune(least_light=config.floor, step=1 / self._plan.steps)

    def _measure(self) -> None:
        """Measure the port's timing. Keep the plan if it still fits, so that no light changes."""
        fresh = self._display.measure()
        self._must_measure = False
        config, old = self.config, self.config.measured or Measured()
        if fresh and self._kind.outdates(config.wiring, config.outputs, old, fresh):
            _LOGGER.debug("Planning anew from %s", fresh)
            self._adopt(replace(self.config, measured=fresh))
            self.wires.port.retime(self.config)

    def _nominal_frame_s(self) -> float:
        """Return how long a frame takes if the bus is as fast as it should be."""
        frame_s = 1 / self._plan.refresh_hz
        if self._kind.clocked:
            return frame_s / (self.config.measured or Measured()).stretch
        # Slow writes only count as a fault when they make the light flicker.
        nominal = replace(self.config, measured=None).plan
        return min(frame_s, 1 / min(STEADY_HZ, nominal.refresh_hz))

    def _advance(self) -> None:
        # A transfer that failed half way, and was repeated, may have shifted too far.
        disturbed = self.wires.errors != self._errors_seen
        if disturbed or self._clock.now() >= self._due:
            self._errors_seen = self.wires.errors
            if not self._display.watch(at_once=disturbed):
                wait = _WATCH_PIECE_S
            else:
                wait = _WATCH_BROKEN_LINK_S if self._display.link is False else self._kind.watch_s
            self._due = self._clock.now() + wait
        works_ahead = self._display.frame and self._plan.planes and self._kind.clocked
        if not self._animator.moving:
            self._refresh()
        elif self._commanded or not works_ahead:
            self._show()
        else:
            # The dimmed outputs are dark between frames, so a longer gap would dim them. The next
            # picture is therefore computed while this frame is being sent.
            self._display.show(self._clock.overlap(self._refresh, self._compose))

    def _limited(self, lights: Sequence[float]) -> tuple[list[int], bool]:
        """Return the codes for lights, and whether the current limit lowered them."""
        limit = self.config.limit
        codes, limiting = self._plan.codes(lights, limit)
        if limiting and self.config.dimming is Dimming.NONE:
            codes, _ = self._plan.codes(without_extras(lights, self._animator.targets()), limit)
        return codes, limiting

    def _codes(self) -> list[int]:
        now = self._clock.now()
        codes, limiting = self._limited(self._animator.lights(now))
        if limiting:
            self._limited_until = now + LONGEST_PERIOD_S
        each = self.config.part.outputs
        # `limiting` and `awake` stay set during an effect, or they would change with every blink.
        moving = {output // each for output in self._animator.moving}
        self._limiting = limiting or (now < self._limited_until and bool(moving))
        self._awake = [
            chip in moving or any(codes[start : start + each])
            for chip, start in enumerate(range(0, len(codes), each))
        ]
        return codes

    def _compose(self) -> Picture:
        codes = self._codes()
        return self._display.compose(codes, moving=bool(self._animator.moving))

    def _show(self) -> None:
        commanded, self._commanded = self._commanded, False
        picture = self._compose()
        if picture.frame and self._must_measure:
            self._measure()
            picture = self._compose()
        passing = bool(self._animator.moving) and not commanded
        self._display.show(picture._replace(passing=passing))
        self._refresh()

    def _refresh(self) -> None:
        if not self._display.frame:
            self._timer.pause()
            return
        start = self._clock.now()
        self._display.refresh()
        self._timer.add(start, self._clock.now())

    def _bright(self, outputs: Collection[int]) -> list[int]:
        lights = self._animator.beneath(self._clock.now())
        return [output for output in outputs if lights[output] >= _HIDES_A_CHECK]

    def _check(self, outputs: Collection[int], *, lit_only: bool) -> Check:
        display = self._display
        if lit_only:
            targets = self._animator.targets()  # a blinking light may be dark just now
            outputs = [output for output in outputs if display.codes[output] or targets[output]]
        display.watch(at_once=True)
        if display.link:
            result = detection.check(
                self.wires, outputs, display.full_outputs, everything=not lit_only
            )
            display.forget()
        else:
            result = Check(sorted(outputs), problem=Problem.NO_ECHO)
            self._restore_gain()
        self._timer.pause()
        return result

    def _restore_gain(self) -> None:
        """Write the default current gain, which noise may have changed. A check does this too."""
        if self.config.part.has_gain and _can_switch_modes(self.config):
            _reset_gain(self.wires, self._display.full_outputs)
            self._display.forget()

    def _guarded(self, action: Callable[[], _T]) -> _T:
        """Run an action. If the hardware fails, reopen it and try once more."""
        if self.problem:
            raise self.problem.with_traceback(None)
        try:
            return action()
        except PortError as error:
            self._resets += isinstance(error, ResetError)
            _LOGGER.debug("Setting the hardware up afresh: %s", error)
        self._reopen()
        try:
            return action()
        except PortError as error:
            self._give_up(error)
            raise

    def _reopen(self) -> None:
        self.wires.close()
        self._timer.pause()
        try:
            self.open()
        except PortError as error:
            self._give_up(error)
            raise

    def _give_up(self, error: PortError) -> None:
        self.wires.close()
        self.problem = error
        self._due = self._clock.now() + _REOPEN_S


def _make_animator(config: ChainConfig) -> Animator:
    return (SharedAnimator if config.dimming is Dimming.SHARED else Animator)(config.outputs)


def _make_display(config: ChainConfig, wires: Wires) -> Display:
    if isinstance(wires.port, QueuedPort):
        return QueuedDisplay(config, wires)
    if isinstance(wires.port, PlayerPort):
        return PicoDisplay(config, wires)
    return Display(config, wires)
