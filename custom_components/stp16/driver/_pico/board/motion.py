"""When a strip's motion light is lit. Home Assistant and the board both run this file.

It has no clock and no I/O. Tell it what has happened, and then call `update`. Times are in ms.
"""

# Where the light starts.
FIRST, LAST, TOGETHER = range(3)
# How long a reading of the light may trail what it belongs to.
_READING_MS = 2000
# A reading this soon after the motion may have been taken with it, before the stairs lit.
_WITH_MOTION_MS = 200


class MotionRules:
    """The state machine of one strip."""

    def __init__(self) -> None:
        """Start dark. The first six attributes are for the caller to set."""
        self.enabled, self.keep_on, self.is_dark = True, False, True
        self.wait_ms, self.longest_ms, self.sweep_ms = 60_000, 1_800_000, 2000
        self.lit, self.end = False, TOGETHER
        # When somebody was last seen, until the wait is over.
        self._seen: int | None = None
        # By name, since when each sensor has been on, and at which end it is.
        self._on: dict[object, tuple[int, int]] = {}
        self._unavailable: dict[object, tuple[int, int]] = {}
        # The time and end of each new motion that has had no light yet.
        self._arrivals: list[tuple[int, int]] = []
        self._own_light_from = self._own_light_until = 0
        # Whether a bright reading came with the motion. It counts once the light has gone out,
        # since a sensor that saw only that light has then said so.
        self._may_be_day = False

    def sense(self, name: object, end: int, is_on: "bool | None", now: int) -> None:
        """Take the state of a sensor, which is None while it is unavailable."""
        self._extend_wait(now)
        on, unavailable = self._on.pop(name, None), self._unavailable.pop(name, None)
        if is_on is None:
            if before := on or unavailable:
                self._unavailable[name] = before
        elif is_on and unavailable:
            # This is no new motion. It holds a light that is still lit, and otherwise is stuck.
            self._on[name] = (now - self.longest_ms, end) if self._seen is None else unavailable
        elif is_on:
            self._on[name] = on or (now, end)
            if not on:
                self.trigger(end, now)

    def trigger(self, end: int, now: int) -> None:
        """Take motion that has no duration, such as a door's opening."""
        self._arrivals.append((now, end))

    def measure(self, now: int, *, is_dark: bool, is_strip_on: bool) -> None:
        """Take a reading of the light sensor, unless it may be of the stairs' own light."""
        if is_dark or not (self.lit or is_strip_on or now < self._own_light_until):
            self.is_dark, self._may_be_day = is_dark, False
        elif now < self._own_light_from and not is_strip_on:
            self._may_be_day = True

    def dismiss(self, now: int) -> None:
        """End the wait, unless a sensor still sees somebody."""
        if not self._occupied(now):
            self._seen = None

    def wait_left(self, now: int) -> "int | None":
        """Return how long the light would stay if every sensor cleared now."""
        self._extend_wait(now)
        return None if self._seen is None else self._seen + self.wait_ms - now

    def resume(self, wait_left: "int | None", end: int, now: int) -> None:
        """Take over the wait from another machine, and the end from which it lit."""
        self._seen = None if wait_left is None else now + wait_left - self.wait_ms
        if wait_left is not None:
            # Whatever is on when it returns may be somebody new, whom only that machine has seen.
            self.end, self._unavailable = end, {}

    def next_change(self) -> "int | None":
        """Return when `update` is next due if nothing more happens."""
        if self._seen is None:
            return self._own_light_until if self._may_be_day and not self.lit else None
        stuck = [since + self.longest_ms for since, _ in self._on.values()]
        return max([self._seen] + stuck) + self.wait_ms  # noqa: RUF005

    def update(self, now: int) -> "list[tuple[bool, int]]":
        """Return the sweeps to start: whether each is to on, and from which end."""
        was_lit, ends = self.lit, []
        self._extend_wait(now)
        if not self.enabled or (self._seen is not None and now >= self._seen + self.wait_ms):
            self._seen = None
        if self._may_be_day and not was_lit and now >= self._own_light_until:
            self.is_dark = self._may_be_day = False
        self._arrivals = [one for one in self._arrivals if now - one[0] <= _READING_MS]
        if self.enabled and self.is_dark:
            ends, self._arrivals = [end for _, end in self._arrivals], []
            if self._seen is None and not ends:
                ends = self._occupied(now)
            if ends:
                self._seen = now
        self.lit = self.enabled and (self.keep_on or self._seen is not None)
        if self.lit and not was_lit:
            self._own_light_from = now + _WITH_MOTION_MS * bool(ends)
            ends = ends or [TOGETHER if self._seen is None else self.end]
            self.end = ends[0]
        if was_lit and not self.lit:
            self._own_light_until = now + self.sweep_ms + _READING_MS
            return [(False, self.end)]
        return [(True, end) for end in ends]

    def _occupied(self, now: int) -> "list[int]":
        """Return the ends at which a sensor that is not stuck sees somebody."""
        return [end for since, end in self._on.values() if now < since + self.longest_ms]

    def _extend_wait(self, now: int) -> None:
        if self._seen is not None:
            for since, _ in self._on.values():
                self._seen = max(self._seen, min(now, since + self.longest_ms))
