"""Short tests of a chain that is not running. Each test leaves the chain dark."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
import logging

from . import detection, waveform
from ._pico.port import PlayerPort
from ._pico.serial.usb import SerialPort
from .clock import Clock
from .config import ChainConfig, _can_switch_modes
from .detection import Problem, _answers_in_other_order, _Readings, _readings, _reset_gain
from .errors import DriverError, InputError, PortError
from .parts import MAX_CHIPS, OUTPUTS_PER_CHIP
from .ports import make_gate, make_port
from .ports._borrowing import foreign_gate, foreign_setup, restored_on_failure
from .ports._hosts import doubtful_lines, refuse_lines
from .wires import Wires
from .wiring import Measured, OeSource, Wiring

_LOGGER = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class _Findings:
    """The results of a test of the wiring. A field is None if this chain cannot provide it."""

    chips: int | None = None
    # The outputs on which an LED answered.
    healthy: Sequence[int] | None = None
    # Why the chips did not answer error detection.
    problem: Problem | None = None
    measured: Measured | None = None
    # The unique id of a Pico on a serial port.
    board: str | None = None


class _UndetectedError(Exception):
    """The failure of a detection test. It is raised so that the test's changes are undone."""

    def __init__(self, found: _Findings) -> None:
        self.found = found


def count(config: ChainConfig) -> int:
    """Return the number of chips that answer, whatever the configuration says."""
    with restored_on_failure(config, Clock()), _opened(config) as wires:
        return _count(wires)


def probe(config: ChainConfig) -> None:
    """Raise an error that names the cause, unless the hardware is as configured.

    The LEDs flash only if the chips do not answer error detection while they sleep.
    """
    found = _survey(config, find_leds=False)
    if found.chips not in (None, config.chips):
        raise InputError("wrong_count", found=found.chips, chips=config.chips)
    if found.problem:
        raise PortError(found.problem, part=config.part.name)


def darken(config: ChainConfig) -> None:
    """Turn off any lights that a stopped chain has left on."""
    if (port := make_port(config, Clock())).keeps_playing:
        port.stop_playing()
        return
    with _opened(config) as wires:
        wires.play(waveform.frame(bytes(config.outputs)))


def _holder(config: ChainConfig) -> str | None:
    """Return the owner that is driving a chain's board. None if there is none, or no answer."""
    port = make_port(config, Clock())
    try:
        return port.holder() if isinstance(port, PlayerPort) else None
    except DriverError as error:
        _LOGGER.debug("The board does not say who has it: %s", error)
        return None


def _refuse_foreign(config: ChainConfig) -> None:
    """Raise an error if a line or a chip of the chain may be in use by something else.

    A pin of another bus is not refused, because the user may have chosen it on purpose.
    """
    refuse_lines(config.wiring)
    for question in _questions(config):
        if question.key != "other_bus_pin":
            raise question


def _questions(config: ChainConfig, present: Wiring | None = None) -> list[InputError]:
    """Return what the user must confirm before a test of hardware that is new to the chain."""
    wiring, old = config.wiring, present or Wiring()
    questions: list[InputError | None] = [*doubtful_lines(wiring, present)]
    if _expander_of(wiring) != _expander_of(old):
        questions.append(foreign_setup(config, Clock()))
    if _pca9685_of(wiring) != _pca9685_of(old):
        questions.append(foreign_gate(config, Clock()))
    return [question for question in questions if question]


def _expander_of(wiring: Wiring) -> tuple[object, ...]:
    return wiring.port, wiring.device, wiring.address


def _pca9685_of(wiring: Wiring) -> tuple[object, ...]:
    return wiring.oe_source is OeSource.PCA9685, wiring.oe_device, wiring.pca9685_address


def _survey(config: ChainConfig, *, find_leds: bool = True) -> _Findings:
    """Count the chips, measure the port's timing, and test error detection.

    With `find_leds`, all LEDs flash. If the test fails, the registers of an expander or a PCA9685
    are restored.
    """
    try:
        with restored_on_failure(config, Clock()), _opened(config) as wires:
            found = _examine(wires, config, find_leds=find_leds)
    except _UndetectedError as error:
        found = error.found
    return replace(found, board=wires.port.board) if isinstance(wires.port, SerialPort) else found


def _examine(wires: Wires, config: ChainConfig, *, find_leds: bool) -> _Findings:
    chips = None
    if config.reads_back:
        chips = _count(wires)
    else:
        # The chain may be longer than configured, and all of it has to be dark.
        wires.play(waveform.frame(bytes(MAX_CHIPS * OUTPUTS_PER_CHIP)))
    dark = bytes((chips or config.chips) * config.part.outputs)
    measured = wires.measure(dark)
    has_gain = config.part.has_gain
    if has_gain and _can_switch_modes(config):
        # If the wrong model was chosen earlier, ST's test may have changed the gain.
        _reset_gain(wires, dark)
    if not config.can_detect:
        return _Findings(chips=chips, measured=measured)
    if not find_leds and detection.check(wires, (), dark).timing:
        return _Findings(chips=chips, measured=measured)
    check = detection.check(wires, range(len(dark)), dark, everything=True)
    problem, healthy = check.problem, sorted(set(check.tested) - set(check.faulty))
    # In ST's test, TI's chips seem to have no LEDs. In TI's test, ST's chips may pass.
    if not problem and (has_gain or not healthy) and _answers_in_other_order(wires, len(dark)):
        problem = Problem.WRONG_MODEL
    if not has_gain and not healthy:
        # These may be TI's chips. ST's test has then changed their gain, so restore the gain.
        _reset_gain(wires, dark)
    if problem:
        raise _UndetectedError(_Findings(chips=chips, problem=problem, measured=measured))
    return _Findings(chips=chips, healthy=healthy, measured=measured)


def _take_readings(config: ChainConfig) -> _Readings:
    """Measure the behaviour of the chips that the datasheets do not specify."""
    if not config.can_detect:
        raise InputError("no_detection")
    with _opened(config) as wires:
        return _readings(wires, config.chips)


def _opened(config: ChainConfig) -> closing[Wires]:
    clock = Clock()
    if isinstance(port := make_port(config, clock), PlayerPort):
        port.is_brief = True
    wires = Wires(port, make_gate(config.wiring, clock), config)
    wires.open()
    return closing(wires)


def _count(wires: Wires) -> int:
    if (chips := detection.count_chips(wires)) is None:
        raise PortError("no_echo")
    return chips
