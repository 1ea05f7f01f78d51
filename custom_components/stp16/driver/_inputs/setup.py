"""The inputs of a board and its motion lights, as Home Assistant describes them to the worker."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

from .._pico.board.motion import INSTANTLY, LAST, TOGETHER
from .._pico.frames import records
from .._pico.frames.planner import PicoPlan
from ..animation import Layout, Move, Sweep
from ..config import ChainConfig


class MotionStyle(NamedTuple):
    """How the motion light of a strip looks and moves."""

    layout: Layout
    # The share of full light at each brightness level of `board/motion.py`.
    lights: Sequence[float]
    # The sweep from the first step, and the length of the fade in which all steps change together.
    sweep: Sweep
    together_s: float

    def move(self, level: int | None) -> Move:
        """Return a move to a brightness level, or to dark, that lets a running sweep continue."""
        return Move(self.layout, 0 if level is None else self.lights[level])

    def start_at(self, end: int, move: Move) -> Move:
        """Return a move with the sweep or fade that starts at one end of the strip."""
        if end in (TOGETHER, INSTANTLY):
            return move._replace(switches=True, level_s=self.together_s if end == TOGETHER else 0)
        sweep = self.sweep._replace(from_last=end == LAST)
        return move._replace(switches=True, level_s=0, sweep=sweep)


class StripSetup(NamedTuple):
    """The settings of the motion light of one strip."""

    style: MotionStyle
    enabled: bool
    wait_ms: int
    longest_ms: int
    # For each sensor on the board: its pin, its role, and whether it counts only for a moment.
    sensors: Sequence[tuple[int, int, bool]] = ()
    # The pins of the other inputs that the strip uses.
    keep_on: int | None = None
    wall_switches: Sequence[int] = ()
    # For each step, the share of full light that the night light gives. Empty if there is none.
    night_light: Sequence[float] = ()


class InputSetup(NamedTuple):
    """All the inputs of a board, and the strips that use them."""

    # For each input: its pin, its kind, and whether it is inverted.
    inputs: Sequence[tuple[int, str, bool]]
    strips: Mapping[str, StripSetup]

    @classmethod
    def read(cls, inputs: list[Any], strips: dict[str, Any]) -> InputSetup:
        """Return a set-up from the JSON in which it came through the pipe."""
        read = {}
        for key, ((layout, lights, sweep, together_s), *settings) in strips.items():
            style = MotionStyle(Layout(*layout), lights, Sweep(*sweep), together_s)
            read[key] = StripSetup(style, *settings)
        return cls(inputs, read)

    def for_board(self, config: ChainConfig) -> dict[str, Any]:
        """Return the data of the SETUP command of `board/commands.py`."""
        plane_bytes = cast("PicoPlan", config.plan).plane_bytes
        stride = 4 * records.words(config.outputs)
        # The bits of a plane are in the order in which they are shifted out, the last output first.
        bit_of_output_0 = 8 * plane_bytes.start + config.outputs - 1
        return {
            "inputs": self.inputs,
            "strips": {key: _strip(strip, bit_of_output_0) for key, strip in self.strips.items()},
            "planes": (stride, (plane_bytes.stop - plane_bytes.start) // stride),
        }


def _strip(strip: StripSetup, bit_of_output_0: int) -> dict[str, Any]:
    layout, _, sweep, together_s = strip.style
    return {
        "sensors": strip.sensors,
        "keep_on": strip.keep_on,
        "wall_switches": strip.wall_switches,
        "enabled": strip.enabled,
        "wait_ms": strip.wait_ms,
        "longest_ms": strip.longest_ms,
        "pace_ms": [round(1000 * seconds) for seconds in sweep.pace(len(layout.outputs))],
        "together_ms": round(1000 * together_s),
        "steps": [[bit_of_output_0 - output for output in step] for step in layout.steps()],
    }
