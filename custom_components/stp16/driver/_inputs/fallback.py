"""Works out a fallback picture, which `Fallback` in `board/painter.py` describes.

The board cannot keep to the current limit by itself. So a fallback picture leaves room for every
motion light that can come on, all at once and each at its highest brightness.
"""

from base64 import b64encode
from binascii import crc32
from collections.abc import Mapping, Sequence
from typing import Any, cast

from .._pico.board.motion import CHOSEN_LEVEL, MOTION_LEVEL, WALL_LEVEL
from .._pico.frames.planner import PicoPlan
from ..animation import Move
from ..animation._light import _between
from ..animation._overlay import brightest, overlaid, within_limit
from ..config import ChainConfig
from ..dimming import Dimming
from .setup import StripSetup

# The number of masks in a ladder. In a sweep of the usual speed, a step shows about half of them.
_RUNGS = 32
_FIELDS = {MOTION_LEVEL: "strips", WALL_LEVEL: "wall", CHOSEN_LEVEL: "chosen"}


class FallbackPicture:
    """The fallback picture for one state of the other lights."""

    def __init__(
        self,
        config: ChainConfig,
        strips: Mapping[str, StripSetup],
        lit_levels: Mapping[str, int],
        lights: Sequence[float],
    ) -> None:
        """Take the level of each motion light that is lit, and the light of the other outputs."""
        self._config, self._strips, self._lights = config, strips, lights
        self._plan = plan = cast("PicoPlan", config.plan)
        self._levels = {
            key: levels
            for key, strip in strips.items()
            if (levels := _possible_levels(strip, lit_levels.get(key)))
        }
        highest = {
            key: max(map(strips[key].style.move, levels), key=lambda move: move.light)
            for key, levels in self._levels.items()
        }
        self._moves = within_limit(highest, lights, config.dimming, config.limit)
        # The most light that the board may paint on each output.
        self.reserved = brightest(self._moves.values(), config.outputs)
        shared_level = None
        if config.dimming is Dimming.SHARED:
            for_motion = (strips[key].style.lights[MOTION_LEVEL] for key in self._levels)
            shared_level = max(lights) or min(for_motion, default=0)
        self._all_lit = overlaid(lights, self.reserved, shared_level)
        self._codes, self._is_limited = plan.codes(self._all_lit, config.limit)
        self._scale = 1.0
        if self._is_limited:
            self._scale = sum(self._codes) / sum(plan.codes(self._all_lit)[0])

    def fields(self) -> dict[str, Any]:
        """Return the fields of the FALLBACK command."""
        plan, ladders = self._plan, dict[tuple[int, ...], int]()
        fields: dict[str, Any] = {field: {} for field in _FIELDS.values()}
        for key, levels in self._levels.items():
            for level in levels:
                move = self._strips[key].style.move(level)._replace(fill=self._moves[key].fill)
                indices = [
                    ladders.setdefault(ladder, len(ladders)) for ladder in self._ladders(move)
                ]
                fields[_FIELDS[level]][key] = indices
        return fields | {
            "schedule": crc32(plan.schedule),
            "idle": b64encode(
                plan.encode(plan.codes(self._lights, self._config.limit)[0])
            ).decode(),
            "active": b64encode(self._active_picture()).decode(),
            "limited": self._is_limited,
            "has_limit": self._config.limit is not None,
            "ladders": list(ladders),
            "unlit": {key: masks for key in self._strips if (masks := self._unlit_masks(key))},
        }

    def _code(self, output: int, light: float) -> int:
        """Return the code for a light, lowered as far as the current limit demands."""
        if not light:
            return 0
        return min(self._codes[output], int(round(light * self._plan.steps) * self._scale) or 1)

    def _active_picture(self) -> bytearray:
        """Return the picture with every step lit, but with the planes of the other lights only."""
        plan = self._plan
        other_codes = [
            self._codes[output] if light == self._all_lit[output] else self._code(output, light)
            for output, light in enumerate(self._lights)
        ]
        # Under shared dimming, the brightness is in the part of the picture after the planes.
        picture = bytearray(plan.encode(self._codes))
        picture[plan.plane_bytes] = plan.encode(other_codes)[plan.plane_bytes]
        return picture

    def _ladders(self, move: Move) -> list[tuple[int, ...]]:
        """Return the ladder of each step."""
        config = self._config
        count = _RUNGS if config.dimming is Dimming.PER_OUTPUT else 1
        rungs = [
            _between(0, move.light, (rung + 1) / count, config.floor) / move.light
            for rung in range(count)
        ]
        return [
            tuple(self._plan.masks([self._code(output, share * rung) for rung in rungs]))
            for output, share in zip(move.layout.outputs, move.shares(), strict=True)
        ]

    def _unlit_masks(self, key: str) -> list[int]:
        """Return each step's mask without the strip's own light, or nothing if that is off."""
        strip = self._strips[key]
        outputs = strip.style.layout.outputs
        glow = list(zip(outputs, strip.night_light or [0.0] * len(outputs), strict=True))
        if all(self._lights[output] <= light + 1e-9 for output, light in glow):
            return []
        return self._plan.masks([self._code(output, light) for output, light in glow])


def _possible_levels(strip: StripSetup, lit_level: int | None) -> list[int]:
    """Return the brightness levels that the board may need for a strip, without the host."""
    levels = {MOTION_LEVEL} if strip.enabled else set()
    if strip.wall_switches:
        levels.add(WALL_LEVEL)
    if lit_level is not None:
        levels.add(lit_level)
    return sorted(levels)
