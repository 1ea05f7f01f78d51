"""Paints the steps of the motion lights into a picture.

The board knows no brightness curves. Instead, the host gives it a *ladder* for each step: the
*masks* that the step passes through as it fades in. A mask has one bit for each plane of a
picture, which is set if the output is lit in that plane. A greater mask gives more light.
"""

from binascii import a2b_base64, crc32

import micropython

from .commands import AT_START
from .memory import copied
from .player import SHOW, Player
from .strip import FULL_HEIGHT, Strip, is_any_sweeping

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .firmware import ptr8

# The field of a fallback picture that has the ladders for each brightness level of `motion.py`.
_LADDERS_OF_LEVEL = ("strips", "wall", "chosen")
# The time between two pictures of a sweep that the board paints by itself.
_FRAME_MS = 15


@micropython.viper
def read_mask(picture: ptr8, bit: int, stride: int, planes: int) -> int:
    """Return the mask of the output that has this bit in the first plane."""
    mask = 0
    for plane in range(planes):
        if picture[(bit >> 3) + plane * stride] & (1 << (bit & 7)):
            mask |= 1 << plane
    return mask


@micropython.viper
def flip_planes(picture: ptr8, bit: int, stride: int, changes: int) -> int:
    """Invert the bit of an output in each plane that is set in `changes`."""
    index = bit >> 3
    while changes:
        if changes & 1:
            picture[index] = picture[index] ^ (1 << (bit & 7))
        changes >>= 1
        index += stride
    return 0


class Fallback:
    """A picture of the other lights, which the board paints on while it has no host.

    The host sends these fields:

        schedule    The CRC of the schedule that the pictures are for
        idle        In base64, the picture to show while no step is lit
        active      In base64, the picture to paint lit steps on. It leaves room for the steps
                    under the current limit, and under shared dimming it has their brightness.
                    If a change has `idle` without `active`, the two are the same.
        limited     Whether the current limit has lowered `active` and the ladders
        has_limit   Whether the chain has a current limit at all
        ladders     A list of all the different ladders
        strips      By the key of each strip: the index of each step's ladder for motion
        wall        The same for the brightness of a wall switch
        chosen      The same for the brightness that a `turn_on` has chosen
        unlit       By the key of each strip whose own light is on in these pictures: the mask
                    that each step has when that light is off
    """

    def __init__(self) -> None:
        self.fields: dict[str, Any] = {}
        self.idle = self.active = b""

    def update(self, changes: "dict[str, Any]") -> None:
        """Take the fields that have changed."""
        if "idle" in changes:
            changes.setdefault("active", changes["idle"])
            self.idle, self.active = a2b_base64(changes["idle"]), a2b_base64(changes["active"])
        self.fields.update(changes)

    def lookup(self, field: str, strip: Strip) -> "list[int] | None":
        """Return what a field has for each step of a strip, if it has anything."""
        by_key = self.fields.get(field)
        values = by_key.get(strip.key) if by_key else None
        # When the length of a strip changes, its new ladders arrive a moment after its SETUP.
        return values if values and len(values) == len(strip.steps) else None


class Painter:
    """Puts together what the player shows: a background picture, and the lit steps on top of it.

    The background is either the host's latest picture or a fallback picture.
    """

    def __init__(
        self, player: Player, picture: bytes, on_paint: "Callable[[bytearray], None] | None"
    ) -> None:
        """Take a player and the picture that it shows. `on_paint` sees painted pictures first."""
        self.fallbacks: dict[str, Fallback] = {}
        self.fallback_name = AT_START
        # The fallback picture of that name, unless it is missing or is for another schedule.
        self.fallback: Fallback | None = None
        self.is_outdated = False
        self._player, self._on_paint = player, on_paint
        self._stride = self._planes = 0
        # The memory of these three is used again for each picture.
        self._host_picture, self._shown_picture = bytearray(picture), bytearray(picture)
        self._canvas = bytearray(picture)
        self._painted_at = 0

    def configure(self, stride: int, planes: int) -> None:
        """Take the bytes from one plane of a picture to the next, and the number of planes."""
        self._stride, self._planes = stride, planes
        self.choose_fallback(self.fallback_name)

    def update_fallback(self, name: str, changes: "dict[str, Any] | None") -> None:
        """Take the fields of a fallback picture that have changed, or with None forget it."""
        if changes is None:
            self.fallbacks.pop(name, None)
        else:
            fallback = self.fallbacks.get(name) or Fallback()
            fallback.update(changes)
            self.fallbacks[name] = fallback  # Only now, since any allocation above can fail.
        self.choose_fallback(self.fallback_name)

    def choose_fallback(self, name: str) -> None:
        """Use the fallback picture of this name from now on."""
        fallback = self.fallbacks.get(name)
        fits = fallback and fallback.fields.get("schedule") == crc32(self._player.schedule.data)
        self.fallback_name, self.fallback = name, fallback if fits else None
        self.is_outdated = True

    def take_host_picture(self, picture: "bytes | memoryview") -> None:
        """Take the host's latest picture, for the next `paint`."""
        self._host_picture = copied(picture, self._host_picture)

    def await_first_picture(self, *, was_alone: bool) -> None:
        """Leave the LEDs as they are until a new host sends a picture. Its schedule may differ."""
        self.choose_fallback(self.fallback_name)
        if was_alone and self.fallback:
            self.take_host_picture(self.fallback.idle)  # The last host's picture is out of date.
        elif len(self._host_picture) != len(self._player.schedule.picture):
            self._host_picture = bytearray()
        self._shown_picture, self.is_outdated = bytearray(), False

    def darken(self) -> None:
        """Turn every output off, until the host sends another picture."""
        self._host_picture, self._shown_picture = bytearray(), bytearray()
        self._player.darken()

    def is_due(self, strips: "list[Strip]", now: int) -> bool:
        """Tell whether it is time to call `paint` again."""
        if self.is_outdated:
            return True
        return is_any_sweeping(strips, self._painted_at) and now - self._painted_at >= _FRAME_MS

    def paint(
        self, strips: "list[Strip]", now: int, *, with_steps: bool, on_fallback: bool
    ) -> None:
        """Put the picture together and show it, unless it is showing already."""
        picture = self._host_picture
        if fallback := self.fallback:
            background: bytes | bytearray = fallback.idle if on_fallback else picture
            if with_steps and background == fallback.idle:
                background = fallback.active
            picture = self._canvas = copied(background, self._canvas)
            for strip in strips if picture else ():
                is_lit_by_host = strip.rules.is_lit and not with_steps
                if strip.rules.must_turn_strip_off and not is_lit_by_host:
                    self._remove_own_light(strip, fallback)
                if with_steps:
                    self._paint_steps(strip, fallback, now)
        if picture and picture != self._shown_picture:
            if self._on_paint and picture != self._host_picture:
                self._on_paint(picture)
            self._player.handle(SHOW, 0, memoryview(picture))
            self._shown_picture = copied(picture, self._shown_picture)
        # This comes last, so that a picture is painted again if an allocation has failed.
        self._painted_at, self.is_outdated = now, False

    def _remove_own_light(self, strip: Strip, fallback: Fallback) -> None:
        """Show a strip as it is when its own light is off. Its night light stays."""
        masks = fallback.lookup("unlit", strip)
        for step, bits in enumerate(strip.steps):
            mask = masks[step] if masks else 0
            for bit in bits:
                present = read_mask(self._canvas, bit, self._stride, self._planes)
                if mask < present:
                    flip_planes(self._canvas, bit, self._stride, present ^ mask)

    def _paint_steps(self, strip: Strip, fallback: Fallback, now: int) -> None:
        """Light each step as far as its sweep has come, unless the step is brighter already."""
        is_lit = strip.rules.is_lit
        if not is_lit and now >= strip.sweep_ends:
            return
        indices = fallback.lookup(_LADDERS_OF_LEVEL[strip.level], strip)
        if not indices:
            return
        heights = strip.heights(now, is_lit=is_lit)
        for step in range(len(indices)):
            if not (height := heights[step]):
                continue
            # The rung is rounded down, so that the host's finer fade shows whenever it is on time.
            ladder = fallback.fields["ladders"][indices[step]]
            mask = ladder[max(0, height * len(ladder) // FULL_HEIGHT - 1)]
            for bit in strip.steps[step]:
                present = read_mask(self._canvas, bit, self._stride, self._planes)
                if mask > present:
                    flip_planes(self._canvas, bit, self._stride, present ^ mask)
