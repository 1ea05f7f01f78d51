"""The rules that decide when the motion light of a strip is lit.

If a strip has a sensor or switch on the Pico, the Pico runs these rules for it. Otherwise, Home
Assistant runs them. The rules have no clock and no I/O. The caller tells them what has happened,
and then calls `update`. All times are in ms. The *wait* is the time for which the stairs stay lit
after the last motion.

Home Assistant gives the rules *facts*, which are a dictionary with these keys:

    is_dark      Whether it is dark enough for motion to light the strip
    is_strip_on  Whether the strip's own light entity is on
    sensors      [role, state] for the name of each sensor. The roles are listed below. The state
                 is True, False, or None if the sensor is unavailable.
    ignored      The names of the sensors that were being ignored before a restart. A sensor is
                 ignored, for example, if it is *stuck*: on for longer than `longest_ms`.

It also gives them *actions*. An action is a list: a verb from below, and then its arguments.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

# The *end* of a change says how the steps change: in a sweep from the FIRST or the LAST step,
# TOGETHER in one fade, or INSTANTLY. The *role* of a motion sensor is the end that it uses: FIRST,
# LAST or TOGETHER. A sensor with the role KEEP_ON keeps the light on for as long as it is on.
FIRST, LAST, TOGETHER, INSTANTLY, KEEP_ON = range(5)

# The light has one of three brightness settings. One is for motion, one is for wall switches, and
# one is the brightness that a `turn_on` call has given.
MOTION_LEVEL, WALL_LEVEL, CHOSEN_LEVEL = range(3)

# The states. In IDLE and PAUSED, the light is dark unless a KEEP_ON sensor is on.
IDLE = "idle"
PAUSED = "paused"  # A person has just darkened the stairs, so motion is ignored.
WAITING = "waiting"  # The light is lit, and goes out when the wait is over.
EMPTYING = "emptying"  # The light is lit until no sensor sees somebody.
HELD = "held"  # A wall switch has lit the light.

# The verbs of the actions.
TRIGGER = "trigger"  # Motion without a duration, such as a door that opens. Takes a name and role.
TOGGLE = "toggle"  # A wall switch was used. Takes its name.
TURN_ON = "turn_on"  # Light the stairs and start the wait. Its argument is `has_brightness`.
TURN_OFF = "turn_off"  # A person darkens the stairs.
TURN_OFF_WHEN_EMPTY = "turn_off_when_empty"
DISMISS = "dismiss"  # End the wait, but only if no sensor sees somebody now.
STRIP_IS_OFF = "strip_is_off"  # Home Assistant has acted on `must_turn_strip_off`.

_LIT_STATES = (WAITING, EMPTYING, HELD)
_PAUSE_MS = 5000
# Some sensors report motion first and darkness a moment later. The motion still lights the stairs
# if the report of darkness arrives within this time.
_LATE_DARKNESS_MS = 2000


class MotionRules:
    """The state machine of the motion light of one strip."""

    def __init__(self) -> None:
        self.state = IDLE
        self.is_dark = self.is_strip_on = False
        # The decision. `cause` is the name of the sensor or switch behind the last change of
        # `is_lit`. `must_turn_strip_off` asks Home Assistant to turn the strip's own light off.
        self.is_lit = self.must_turn_strip_off = False
        self.end, self.level = TOGETHER, MOTION_LEVEL
        self.cause: str | None = None
        # The names of the sensors that are ignored. A sensor leaves this set when it turns off.
        self._ignored: set[str] = set()
        self._is_enabled, self._wait_ms, self._longest_ms = True, 60_000, 1_800_000
        # The time at which PAUSED or HELD ends, and the time of the last motion on the lit stairs.
        self._state_ends = 0
        self._last_seen: int | None = None
        # By name: when each motion sensor came on, and its role. A sensor that becomes
        # unavailable while it is on moves to `_lost`.
        self._on: dict[str, tuple[int, int]] = {}
        self._lost: dict[str, tuple[int, int]] = {}
        # The KEEP_ON sensors that are on. The value is None, unless the sensor has become
        # unavailable. Then the value is the time at which the sensor stops keeping the light on.
        self._keeping: dict[str, int | None] = {}
        # The time, role and name of each new motion that has not lit anything yet.
        self._arrivals: list[tuple[int, int, str]] = []
        self._next_cause: str | None = None
        # The roles of the sensors in the latest facts, or None before the first facts.
        self._host_roles: dict[str, int] | None = None

    def decision(self) -> "tuple[bool, int, str | None, list[str] | None, bool]":
        """Return `is_lit`, `level`, `cause`, the ignored sensors and `must_turn_strip_off`.

        Before the first facts arrive, the list of ignored sensors is incomplete, so None is
        returned in its place.
        """
        ignored = None if self._host_roles is None else sorted(self._ignored)
        return self.is_lit, self.level, self.cause, ignored, self.must_turn_strip_off

    def configure(self, now: int, *, is_enabled: bool, wait_ms: int, longest_ms: int) -> None:
        """Take new settings. Disabling ends the light, unless a wall switch has lit it."""
        self._advance(now)
        if self._is_enabled and not is_enabled and self.state in (WAITING, EMPTYING):
            self.state = IDLE
        self._is_enabled, self._wait_ms, self._longest_ms = is_enabled, wait_ms, longest_ms

    def take_facts(self, facts: "dict[str, Any]", now: int) -> None:
        """Take what Home Assistant knows."""
        self._advance(now)
        self.is_dark, self.is_strip_on = facts["is_dark"], facts["is_strip_on"]
        if self._host_roles is None:
            self._ignored.update(facts["ignored"])
        for name, role in (self._host_roles or {}).items():
            if name not in facts["sensors"]:
                self.sense(name, role, now, is_on=False)
        self._host_roles = {}
        for name, (role, is_on) in facts["sensors"].items():
            self._host_roles[name] = role
            self.sense(name, role, now, is_on=is_on)

    def lose_facts(self, now: int) -> None:
        """Continue without Home Assistant. Assume darkness, and treat its sensors as lost."""
        for name, role in (self._host_roles or {}).items():
            self.sense(name, role, now, is_on=None)
        self.is_dark = True

    def sense(self, name: str, role: int, now: int, *, is_on: "bool | None") -> None:
        """Take the state of a sensor. None means that the sensor is unavailable."""
        self._advance(now)
        if is_on is False:
            self._ignored.discard(name)
        was_on, was_lost = self._on.pop(name, None), self._lost.pop(name, None)
        before = was_on or was_lost
        if role == KEEP_ON:
            self._sense_keep_on(name, now, is_on=is_on)
            return
        self._keeping.pop(name, None)
        if is_on is None and before:
            self._lost[name] = before
        elif is_on:
            self._on[name] = before or (now, role)
            if was_lost and self.state not in _LIT_STATES:
                # The sensor was on before it became unavailable, so this is not new motion.
                self._ignored.add(name)
            elif not before and name not in self._ignored:
                self._arrivals.append((now, role, name))

    def act(self, action: "Sequence[Any]", now: int) -> None:
        """Carry out an action."""
        self._advance(now)
        verb = action[0]
        if verb == TRIGGER:
            self._arrivals.append((now, action[2], action[1]))
        elif verb == TOGGLE:
            self._toggle(action[1], now)
        elif verb == TURN_ON:
            self._turn_on(now, has_brightness=action[1])
        elif verb == TURN_OFF:
            self._darken(now)
        elif verb == STRIP_IS_OFF:
            self.must_turn_strip_off = False
        elif self.state in _LIT_STATES and (verb == TURN_OFF_WHEN_EMPTY or not self._occupied()):
            self.state = EMPTYING

    def update(self, now: int) -> "list[int]":
        """Bring the decision up to date, and return the sweeps that must start now.

        The list has the end of each sweep: FIRST, LAST, TOGETHER or INSTANTLY.
        """
        self._advance(now)
        arrivals, was_lit = self._admit_arrivals(now), self.is_lit
        ends = [role for _, role, _ in arrivals]
        cause, self._next_cause = self._next_cause, None
        self.is_lit = self._should_be_lit()
        if not self.is_lit:
            self.level = MOTION_LEVEL
        if self.is_lit == was_lit:
            return ends
        if arrivals:
            _, self.end, cause = arrivals[0]
        elif self.is_lit and self.state not in _LIT_STATES:
            self.end = TOGETHER
        self.cause = cause
        return ends or [self.end]

    def next_update(self) -> "int | None":
        """Return when `update` must next be called, if nothing happens before then."""
        times = [since + self._longest_ms for since, _, _ in self._occupied()]
        times += [expiry for expiry in self._keeping.values() if expiry is not None]
        if (state_ends := self._end_of_state()) is not None:
            times.append(state_ends)
        return min(times) if times else None

    def lit_until(self, now: int) -> "int | None":
        """Return the time at which WAITING or HELD would end if all sensors turned off now."""
        self._advance(now)
        return self._end_of_state() if self.state in _LIT_STATES else None

    def resume(self, state: str, state_ends: int, end: int, level: int) -> None:
        """Continue in WAITING or HELD, after a restart of Home Assistant has interrupted it."""
        self.state, self._state_ends, self.end, self.level = state, state_ends, end, level
        self._last_seen = state_ends - self._wait_ms if state == WAITING else None

    def _end_of_state(self) -> "int | None":
        if self.state == WAITING and self._last_seen is not None:
            return self._last_seen + self._wait_ms
        return self._state_ends if self.state in (PAUSED, HELD) else None

    def _advance(self, now: int) -> None:
        """Make the changes that the passing of time alone causes."""
        for since, _, name in self._occupied():
            stuck_at = since + self._longest_ms
            if self._motion_counts():
                seen = min(now, stuck_at)
                self._last_seen = seen if self._last_seen is None else max(seen, self._last_seen)
            if now >= stuck_at or self.state == PAUSED:
                self._ignored.add(name)
        for name, expiry in list(self._keeping.items()):
            if expiry is not None and now >= expiry:
                del self._keeping[name]
        if self.state == PAUSED:
            self._arrivals.clear()
        if self.state == HELD and now >= self._state_ends:
            # Somebody who is on the stairs just now gets the rest of a normal wait.
            self.state = IDLE if self._last_seen is None else WAITING
        state_ends = self._end_of_state()
        is_over = state_ends is not None and now >= state_ends
        if is_over or (self.state == EMPTYING and not self._occupied()):
            self.state = IDLE

    def _admit_arrivals(self, now: int) -> "list[tuple[int, int, str]]":
        """Return the recent motion that is allowed to light the stairs, and restart the wait."""
        arrivals = [arrival for arrival in self._arrivals if now - arrival[0] <= _LATE_DARKNESS_MS]
        if not self._motion_counts():
            self._arrivals = arrivals
            return []
        self._arrivals = []
        if self.state == IDLE:
            # It may also have become dark while a sensor was on.
            arrivals = arrivals or self._occupied()
            self.state = WAITING if arrivals else IDLE
        if arrivals:
            self._last_seen = now
        return arrivals

    def _sense_keep_on(self, name: str, now: int, *, is_on: "bool | None") -> None:
        was_on = name in self._keeping
        if is_on:
            self._keeping[name] = None
        elif is_on is False:
            self._keeping.pop(name, None)
        elif was_on and self._keeping[name] is None:
            self._keeping[name] = now + self._longest_ms
        if was_on != (name in self._keeping):
            self._next_cause = name

    def _toggle(self, name: str, now: int) -> None:
        self._next_cause = name
        if self._should_be_lit() or (self.is_strip_on and not self.must_turn_strip_off):
            self.must_turn_strip_off |= self.is_strip_on
            self._darken(now)
        else:
            self.state, self._state_ends, self._last_seen = HELD, now + self._longest_ms, None
            self.end, self.level = TOGETHER, WALL_LEVEL

    def _turn_on(self, now: int, *, has_brightness: bool) -> None:
        if not self._should_be_lit():
            self.state, self._last_seen, self.end = WAITING, now, TOGETHER
        if has_brightness:
            self.level = CHOSEN_LEVEL

    def _darken(self, now: int) -> None:
        self.state, self._state_ends, self.end = PAUSED, now + _PAUSE_MS, INSTANTLY
        self._ignored.update(self._keeping)

    def _should_be_lit(self) -> bool:
        is_kept_on = any(name not in self._ignored for name in self._keeping)
        return self.state in _LIT_STATES or (self._is_enabled and is_kept_on)

    def _motion_counts(self) -> bool:
        """Tell whether motion lights the stairs now, or keeps them lit."""
        if self.state == PAUSED or not self._is_enabled:
            return False
        return self.is_dark or self.state == WAITING

    def _occupied(self) -> "list[tuple[int, int, str]]":
        """Return the start time, role and name of each sensor that is on and is not ignored."""
        return [
            (since, role, name)
            for name, (since, role) in self._on.items()
            if name not in self._ignored
        ]
