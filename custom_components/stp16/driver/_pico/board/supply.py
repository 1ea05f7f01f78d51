"""The defence against a supply that the LEDs pull down, which resets the board.

A life is short if it ends soon after new light. A reset gives no warning, so the life is counted
before that light is shown, and the count is erased once the light has lasted.
"""

from . import files

# The host does the same for a Pico on USB.
SHORT_LIVES, SOON_MS = 3, 20_000

_PATH = files.FOLDER + "short_lives"


class Supply:
    """All times are milliseconds since the start."""

    def __init__(self) -> None:
        """Read how many lives in a row were short."""
        self._short_lives = min(len(files.read(_PATH)), SHORT_LIVES)
        # While this is set, the board must light nothing by itself. A host's DARKEN clears it.
        self.started_dark = self._short_lives == SHORT_LIVES
        self._is_counted = False
        self._erase_at: int | None = SOON_MS if self._short_lives else None
        # Each bit that any picture of this life has had.
        self._bits = 0

    def expect(self, picture: bytes, now: int) -> None:
        """Take a picture that is about to be shown. One with no new bit costs no write."""
        bits = self._bits | int.from_bytes(picture, "little")
        if bits == self._bits:
            return
        self._bits, self._erase_at = bits, now + SOON_MS
        if not self._is_counted:
            self._is_counted = True
            try:  # noqa: SIM105
                files.write(_PATH, bytes(self._short_lives + 1))
            except OSError:
                pass  # a full board still gives light

    def tend(self, now: int) -> None:
        """Erase the count, once the light has lasted."""
        if self._erase_at is not None and now >= self._erase_at:
            self.erase_count()

    def acknowledge(self) -> None:
        """Count from zero after a dark start, now that a host has turned everything off."""
        if self.started_dark:
            self._short_lives, self.started_dark = 0, False
            self.erase_count()

    def erase_count(self) -> None:
        """Take note that the supply is not to blame if this life ends now."""
        self._is_counted, self._erase_at = False, None
        files.remove(_PATH)
