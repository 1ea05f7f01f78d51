"""The engine: keeps one chain showing its lights, whatever the hardware does."""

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
from .config import ChainConfig, _with_live_settings
from .detection import Check, Problem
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
# A check gives each tested output about 10 us of full light. That is 5 % of what this light gives
# in the 0.1 s over which a dark-adapted eye sums.
_HIDES_A_CHECK = 0.002

# These stand still at a stop. A light that is on must not be left between two blinks.
_FROZEN = frozenset({*EFFECTS, *STRIP_EFFECTS}).difference(ON_OFF_EFFECTS)

_T = TypeVar("_T")


@dataclass(frozen=True)
class Status:
    """What can be said about the chain without asking it."""

    # None where SDO is not wired.
    link: bool | None = None
    # For each chip: whether any output is lit, or is in a fade, effect or flash.
    awake: Sequence[bool] = ()
    limiting: bool = False
    # What the present plan follows from, as in `ChainConfig`.
    measured: Measured | None = None
    # Whether all lights were dropped, since they kept resetting the board. The next move ends it.
    started_dark: bool = False

    def __post_init__(self) -> None:
        """Take the measurement as a list too, as JSON gives it."""
        if self.measured:
            object.__setattr__(self, "measured", Measured(*self.measured))

    def asleep(self, chip: int) -> bool | None:
        """Tell whether a chip's latches are all zero, unless the link leaves that in doubt."""
        return None if self.link is False else not self.awake[chip]


class Engine:
    """Synchronous: its owner calls `step` whenever that asks for it."""

    def __init__(self, config: ChainConfig, clock: Clock) -> None:
        self.config = config
        self.wires = Wires(make_port(config, clock), make_gate(config.wiring, clock), config)
        # Set while the hardware is out of reach.
        self.problem: PortError | None = None
        # The check made on opening, until somebody takes it.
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
        """Take the hardware. The first light that it shows is that of `changes`."""
        self._animator.apply(changes, self._clock.now())
        self.wires.open()
        self._drop_lights_if_started_dark()
        try:
            display = self._display = _make_display(self.config, self.wires)
            display.expect(self._future())
            display.begin(self._codes())
            detection.resume(self.wires)
            if self.config.can_detect:
                # A crash may have left the chips in either mode. This ends in normal mode.
                self.opening_check = self._check(
                    self._bright(range(self.config.outputs)), lit_only=True
                )
            else:
                display.watch(at_once=True)
            if self._must_measure:
                # What a stopped chain was holding is lit again first.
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
        """Leave lit what the hardware can hold by itself, or nothing, and let go of it."""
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
        """Test outputs for opens and shorts; with `unseen`, only those bright enough to hide it."""
        if not self.config.can_detect:
            raise InputError("no_detection")

        def check_and_show() -> Check:
            result = self._check(self._bright(outputs) if unseen else outputs, lit_only=lit_only)
            self._show()
            return result

        return self._guarded(check_and_show)

    def step(self) -> float:
        """Do what is due. Return the seconds until more is."""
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
        # This port holds only full light, so an effect just decides which outputs stay lit.
        return [
            shown and light
            for shown, light in zip(frozen, self._animator.resting(now), strict=True)
        ]

    def _adopt(self, config: ChainConfig) -> None:
        self.config, self._plan = config, config.plan
        self._display.configure(config)
        self._animator.tune(least_light=config.floor, step=1 / self._plan.steps)

    def _measure(self) -> None:
        """Time the port. The plan stays unless it no longer fits, so that lights look the same."""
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
        # Slow writes are no fault until they make the light flicker.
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
            # Between frames the dimmed outputs are dark, so work done there would dim them all.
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
        # Both are held through an effect, or they would follow its every blink.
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
        self._timer.pause()
        return result

    def _guarded(self, action: Callable[[], _T]) -> _T:
        """Run an action. If the hardware fails, set it up afresh and try once more."""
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
