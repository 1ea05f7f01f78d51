"""Paints the steps of the motion lights into a picture.

The board knows no brightness curves. Instead, the host gives it a *ladder* for each step: the
*masks* that the step passes through as it fades in. A mask has one bit for each plane of a
picture, which is set if the output is lit in that plane. A greater mask gives more light.
"""
# Viper supplies its pointers.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, untyped-decorator"

from binascii import a2b_base64

import micropython

from .strip import FULL_HEIGHT, Strip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The field of a fallback picture that has the ladders for each brightness level of `motion.py`.
_LADDERS_OF_LEVEL = ("strips", "wall", "chosen")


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


class Canvas:
    """A picture that is being painted. Its memory is used again for each picture."""

    def __init__(self, stride: int, planes: int) -> None:
        """Take the bytes from one plane of a picture to the next, and the number of planes."""
        self.picture = bytearray()
        self._stride, self._planes = stride, planes

    def start(self, background: "bytes | bytearray") -> None:
        """Begin a new picture with a copy of another."""
        if len(self.picture) == len(background):
            self.picture[:] = background
        else:
            self.picture = bytearray(background)

    def remove_own_light(self, strip: Strip, fallback: Fallback) -> None:
        """Show a strip as it is when its own light is off. Its night light stays."""
        masks = fallback.lookup("unlit", strip)
        for step, bits in enumerate(strip.steps):
            mask = masks[step] if masks else 0
            for bit in bits:
                present = read_mask(self.picture, bit, self._stride, self._planes)
                if mask < present:
                    flip_planes(self.picture, bit, self._stride, present ^ mask)

    def paint_steps(self, strip: Strip, fallback: Fallback, now: int) -> None:
        """Light each step as far as its sweep has come, unless the step is brighter already."""
        indices = fallback.lookup(_LADDERS_OF_LEVEL[strip.level], strip)
        if not indices:
            return
        for step in range(len(indices)):
            if not (height := strip.height(step, now)):
                continue
            # The rung is rounded down, so that the host's finer fade shows whenever it is on time.
            ladder = fallback.fields["ladders"][indices[step]]
            mask = ladder[max(0, height * len(ladder) // FULL_HEIGHT - 1)]
            for bit in strip.steps[step]:
                present = read_mask(self.picture, bit, self._stride, self._planes)
                if mask > present:
                    flip_planes(self.picture, bit, self._stride, present ^ mask)
