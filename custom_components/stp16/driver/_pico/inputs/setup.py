"""What a board is told of its inputs, in the form of `board/commands.py`."""

from __future__ import annotations

from base64 import b64encode
from binascii import crc32
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

from ...animation import Layout, Move, Sweep
from ...animation._light import _between
from ...animation._overlay import brightest, overlaid
from ...config import ChainConfig
from ...dimming import Dimming
from ..frames import records
from ..frames.planner import PicoPlan

# The levels between dark and lit. A step of a usual sweep has time for half of them.
_RUNGS = 32


class StripSetup(NamedTuple):
    """A motion light that has inputs of its own board."""

    # The strip as motion lights it.
    move: Move
    sweep: Sweep
    together_s: float
    # For each sensor: its pin, its end of the strip, and whether it counts only for a moment.
    sensors: Sequence[tuple[int, int, bool]]
    keep_on: int | None
    enabled: bool
    wait_ms: int
    longest_ms: int


class InputSetup(NamedTuple):
    """All the inputs of a board."""

    # For each: its pin, its kind, and whether it is inverted.
    inputs: Sequence[tuple[int, str, bool]]
    # By the key of each one's overlay.
    strips: Mapping[str, StripSetup]

    @classmethod
    def read(cls, inputs: list[Any], strips: dict[str, Any]) -> InputSetup:
        """Return a set-up as it came through the pipe."""
        read = {}
        for key, ((layout, *move), sweep, *rest) in strips.items():
            read[key] = StripSetup(Move(Layout(*layout), *move), Sweep(*sweep), *rest)
        return cls(inputs, read)

    def for_board(self, config: ChainConfig) -> dict[str, Any]:
        """Return the SETUP."""
        plan, dark = cast("PicoPlan", config.plan), [0.0] * config.outputs
        stride = 4 * records.words(config.outputs)
        first, end = plan.plane_bytes.start, plan.plane_bytes.stop
        setup: dict[str, Any] = {
            "inputs": self.inputs,
            "strips": {
                key: _strip(strip, last_bit=8 * first + config.outputs - 1)
                for key, strip in self.strips.items()
            },
            "planes": (stride, (end - first) // stride),
        }
        if self.strips and config.power_on is not None:
            setup["start"] = self.scene(config, config.power_on or dark)
        if self.strips and not config.hold:
            setup["dark"] = self.scene(config, dark)
        return setup

    def scene(self, config: ChainConfig, lights: Sequence[float]) -> dict[str, Any]:
        """Return the scene for these other lights. It keeps to the limit with every step lit."""
        plan = cast("PicoPlan", config.plan)
        moves = [strip.move for strip in self.strips.values() if strip.enabled]
        overlay = brightest(moves, config.outputs)
        level = None
        if config.dimming is Dimming.SHARED:
            level = max(lights) or min((move.light for move in moves), default=0)
        all_lit = overlaid(lights, overlay, level)
        idle = plan.codes(lights, config.limit)[0]
        codes, is_limited = plan.codes(all_lit, config.limit)
        if is_limited and config.dimming is Dimming.NONE:
            codes = idle
        scale = sum(codes) / (sum(plan.codes(all_lit)[0]) or 1) if is_limited else 1

        def code(output: int, light: float) -> int:
            return min(codes[output], int(round(light * plan.steps) * scale) or 1) if light else 0

        # Under `shared` this has the level of the lit steps, but none of them.
        active = bytearray(plan.encode(codes))
        beneath = [
            codes[output] if light == all_lit[output] else code(output, light)
            for output, light in enumerate(lights)
        ]
        active[plan.plane_bytes] = plan.encode(beneath)[plan.plane_bytes]
        ladders: dict[tuple[int, ...], int] = {}
        strips: dict[str, list[int]] = {key: [] for key in self.strips}
        for key, (move, *_) in self.strips.items():
            rungs = _rungs(move.light, config)
            for output, share in zip(move.layout.outputs, move.shares(), strict=True):
                ladder = tuple(plan.masks([code(output, share * rung) for rung in rungs]))
                strips[key].append(ladders.setdefault(ladder, len(ladders)))
        return {
            "schedule": crc32(plan.schedule),
            "idle": b64encode(plan.encode(idle)).decode(),
            "active": b64encode(active).decode(),
            "limited": is_limited,
            "ladders": list(ladders),
            "strips": strips,
        }


def _rungs(light: float, config: ChainConfig) -> list[float]:
    """Return the levels of a fade, as shares of the light that it ends at."""
    count = _RUNGS if config.dimming is Dimming.PER_OUTPUT else 1
    return [_between(0, light, (rung + 1) / count, config.floor) / light for rung in range(count)]


def _strip(strip: StripSetup, last_bit: int) -> dict[str, Any]:
    layout = strip.move.layout
    return {
        "sensors": strip.sensors,
        "keep_on": strip.keep_on,
        "enabled": strip.enabled,
        "wait_ms": strip.wait_ms,
        "longest_ms": strip.longest_ms,
        "pace_ms": [round(1000 * seconds) for seconds in strip.sweep.pace(len(layout.outputs))],
        "together_ms": round(1000 * strip.together_s),
        "steps": [[last_bit - output for output in step] for step in layout.steps()],
    }
