"""Brief uses of a chain that is not running. None of them lights anything."""

from __future__ import annotations

from contextlib import closing

from . import detection, waveform
from .clock import Clock
from .config import ChainConfig
from .errors import InputError, PortError
from .ports import make_gate, make_port
from .wires import Wires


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
    with _opened(config) as wires:
        return _count(wires)


def probe(config: ChainConfig) -> None:
    """Raise an error that names the cause, unless the hardware is as configured."""
    with _opened(config) as wires:
        if config.reads_back and (found := _count(wires)) != config.chips:
            raise InputError("wrong_count", found=found, chips=config.chips)
        if config.can_detect:
            problem = detection.check(wires, (), bytes(config.outputs)).problem
            if problem:
                raise PortError(problem, part=config.part.name)


def darken(config: ChainConfig) -> None:
    """Turn off whatever a stopped chain still holds."""
    with _opened(config) as wires:
        wires.play(waveform.frame(bytes(config.outputs)))
