"""`stp16 inputs`: prints a Pico's spare pins as they change."""
# ruff: noqa: T201

import argparse
from dataclasses import replace

from .._pico.board.commands import OFF, ON
from .._planning.kinds import KINDS
from ..clock import Clock
from ..config import ChainConfig
from ..dimming import Dimming
from .engine import InputEngine
from .setup import InputSetup

_LEVELS = {ON: "low", OFF: "high"}


def watch(config: ChainConfig, clock: Clock, pins: list[int] | None, seconds: float) -> None:
    """Pull these pins up, by default all that are spare, and print them for so long."""
    spare = KINDS[config.wiring.port].spare_pins(config.wiring)
    if not spare:
        raise argparse.ArgumentError(None, "Only a Pico has inputs.")
    if taken := set(pins or ()).difference(spare):
        raise argparse.ArgumentError(None, f"GP{min(taken)} is not a spare pin.")
    engine = InputEngine(replace(config, dimming=Dimming.NONE, detection=False), clock)
    engine.set_up(InputSetup([(pin, "switch", False) for pin in pins or spare], {}))
    engine.open()
    known: set[int] = set()
    try:
        end = clock.now() + seconds
        while clock.now() < end:
            clock.sleep(min(engine.step(), 0.01))
            if engine.problem:
                raise engine.problem
            while engine.reports:
                report = engine.reports.pop(0)
                first = [(pin, ON if on else OFF) for pin, on in report["on"] if pin not in known]
                edges = [(pin, event) for pin, event in report["events"] if event in _LEVELS]
                for pin, event in sorted(first) + edges:
                    known.add(pin)
                    print(f"GP{pin} {_LEVELS[event]}", flush=True)
    finally:
        engine.close(hold=False)
