"""Counts the resets that follow new light, for a board that stores nothing by itself."""

import math

from ...clock import Clock
from ..board.supply import SHORT_LIVES, SOON_MS


class ShortLives:
    """A life is short if the board is last heard soon after the most light of that life."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._in_a_row = self._most_load = 0
        self._lit = self._heard = -math.inf

    @property
    def would_be_short(self) -> bool:
        """Whether this life is short, if it has ended."""
        return self._most_load > 0 and self._heard < self._lit + SOON_MS / 1000

    def expect(self, load: int) -> None:
        """Take a measure of the light that is about to be shown."""
        if load > self._most_load:
            self._most_load, self._lit = load, self._clock.now()

    def hear(self) -> None:
        """Take note that the board still runs."""
        self._heard = self._clock.now()

    def begin_another(self) -> bool:
        """Take note that the board has lost its player. Return whether it must start dark."""
        if self._most_load:
            self._in_a_row = self._in_a_row + 1 if self.would_be_short else 0
        self._most_load = 0
        if self._in_a_row < SHORT_LIVES:
            return False
        self._in_a_row = 0
        return True
