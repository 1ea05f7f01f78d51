"""The defence against a weak supply, whose voltage drops under the LEDs and resets the board.

A reset counts as a *brown-out reset* if it comes soon after new light. A reset gives no warning.
So it is counted in advance, before the light is shown, and the count is erased once the light has
lasted.
"""

import micropython

from . import files
from .protocol import BROWN_OUT_MS, MOST_BROWN_OUTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .firmware import ptr8
    from .player import Schedule

_PATH = files.FOLDER + "short_lives"


@micropython.viper
def _add_bits(seen: ptr8, picture: ptr8, length: int) -> int:
    """Add a picture's bits to those that were seen before. Return 0 unless any is new."""
    new = 0
    for index in range(length):
        both = seen[index] | picture[index]
        new |= both ^ seen[index]
        seen[index] = both
    return new


def _gives_light(picture: "bytes | bytearray | memoryview", schedule: "Schedule") -> bool:
    """Tell whether a picture lights any output."""
    if len(schedule.pool) > len(schedule.picture):
        # The schedule has the records, so the picture has nothing but planes.
        return any(picture)
    # The picture is a whole frame. Its first record shifts out one bit for each output.
    outputs = 1 + (picture[0] | (picture[1] & 3) << 8)
    return any(picture[4 : 4 + 4 * ((outputs + 31) // 32)])


class Supply:
    """The count of brown-out resets. All times are milliseconds since the start."""

    def __init__(self) -> None:
        """Read how many brown-out resets have come in a row."""
        self._brown_outs = min(len(files.read(_PATH)), MOST_BROWN_OUTS)
        # While this is set, the board must light nothing by itself. A host's DARKEN clears it.
        self.started_dark = self._brown_outs == MOST_BROWN_OUTS
        self._is_counted = False
        self._erase_at: int | None = BROWN_OUT_MS if self._brown_outs else None
        # Each bit that any picture has had since the start.
        self._seen = bytearray()

    def expect(
        self, picture: "bytes | bytearray | memoryview", schedule: "Schedule", now: int
    ) -> None:
        """Take a picture that is about to be shown. Only new light costs a write."""
        if len(picture) != len(self._seen):
            self._seen = bytearray(len(picture))
        if not _add_bits(self._seen, picture, len(picture)) or not _gives_light(picture, schedule):
            return
        self._erase_at = now + BROWN_OUT_MS
        if not self._is_counted:
            self._is_counted = True
            files.write_if_possible(_PATH, bytes(self._brown_outs + 1))

    def tend(self, now: int) -> None:
        """Erase the count, once the light has lasted."""
        if self._erase_at is not None and now >= self._erase_at:
            self.erase_count()

    def acknowledge(self) -> None:
        """Count from zero after a dark start, now that a host has turned everything off."""
        if self.started_dark:
            self._brown_outs, self.started_dark = 0, False
            self.erase_count()

    def erase_count(self) -> None:
        """Take note that the supply is not to blame if the board resets now."""
        files.remove(_PATH)
        self._is_counted, self._erase_at = False, None
