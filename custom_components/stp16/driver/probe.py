"""Brief uses of a chain that is not running. Each leaves it dark."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

from . import detection, waveform
from ._kinds import KINDS
from .clock import Clock
from .config import ChainConfig
from .detection import Problem, Readings
from .errors import InputError, PortError
from .parts import MAX_CHIPS, OUTPUTS_PER_CHIP
from .ports import make_gate, make_port
from .ports._borrowing import foreign_setup, restored_on_failure
from .wires import Wires
from .wiring import Measured


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What a test of the wiring found out. None where the chain cannot tell."""

    chips: int | None = None
    # The outputs on which an LED answered.
    healthy: Sequence[int] | None = None
    # Why the chips did not answer error detection.
    problem: Problem | None = None
    measured: Measured | None = None


def _opened(config: ChainConfig) -> closing[Wires]:
    clock = Clock()
    wires = Wires(make_port(config, clock), make_gate(config.wiring, clock))
    wires.open()
    return closing(wires)


def _count(wires: Wires) -> int:
    if (chips := detection.count_chips(wires)) is None:
        raise PortError("no_echo")
    return chips


def count(config: ChainConfig) -> int:
    """Return the number of chips that answer, whatever the configuration says."""
    with restored_on_failure(config, Clock()), _opened(config) as wires:
        return _count(wires)


def refuse_foreign(config: ChainConfig) -> None:
    """Raise an error if the chain's expander is set up as something else."""
    if error := foreign_setup(config, Clock()):
        raise error


def survey(config: ChainConfig) -> Findings:
    """Count the chips, time the port and test every output, which flashes the LEDs.

    If the chain does not answer, an expander or PCA9685 is put back as it was.
    """
    with restored_on_failure(config, Clock()), _opened(config) as wires:
        chips = None
        if config.reads_back:
            chips = _count(wires)
        else:
            # The chain may be longer than configured, and all of it has to be dark.
            wires.play(waveform.frame(bytes(MAX_CHIPS * OUTPUTS_PER_CHIP)))
        dark = bytes((chips or config.chips) * OUTPUTS_PER_CHIP)
        measured = wires.measure(dark)
        if not config.can_detect:
            return Findings(chips=chips, measured=measured)
        check = detection.check(wires, range(len(dark)), dark, everything=True)
    healthy = None if check.problem else sorted(set(check.tested) - set(check.faulty))
    return Findings(chips=chips, healthy=healthy, problem=check.problem, measured=measured)


def probe(config: ChainConfig) -> None:
    """Raise an error that names the cause, unless the hardware is as configured.

    The LEDs flash only if the chips do not answer detection in their sleep.
    """
    with restored_on_failure(config, Clock()), _opened(config) as wires:
        if config.reads_back and (found := _count(wires)) != config.chips:
            raise InputError("wrong_count", found=found, chips=config.chips)
        if config.can_detect:
            dark = bytes(config.outputs)
            check = detection.check(wires, (), dark)
            if not check.timing:
                check = detection.check(wires, (), dark, everything=True)
            if check.problem:
                raise PortError(check.problem, part=config.part.name)


def readings(config: ChainConfig) -> Readings:
    """Return what the chips do where the datasheets are silent."""
    if not config.can_detect:
        raise InputError("no_detection")
    with _opened(config) as wires:
        return detection.readings(wires, config.chips)


def darken(config: ChainConfig) -> None:
    """Turn off whatever a stopped chain still holds."""
    with _opened(config) as wires:
        KINDS[config.wiring.port].make_display(config, wires).hold([0] * config.outputs)
