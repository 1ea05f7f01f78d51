"""One strip on the board: the inputs that feed its rules, and how far its sweep has come.

All times are in ms.
"""

from .commands import OFF, ON, PRESS_START, READY
from .motion import INSTANTLY, KEEP_ON, LAST, MOTION_LEVEL, TOGETHER, TOGGLE, TRIGGER, MotionRules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The height of a step that has finished fading in. A dark step has the height 0.
FULL_HEIGHT = 1024


def name_of_pin(pin: int) -> str:
    """Return the name under which the rules and the host know an input."""
    return f"GP{pin}"


def is_any_sweeping(strips: "list[Strip]", time: int) -> bool:
    """Tell whether a step of any strip is fading at this time, or is about to."""
    for strip in strips:  # noqa: SIM110  # A generator would allocate memory on every tick.
        if time < strip.sweep_ends:
            return True
    return False


class Strip:
    """The motion light of a strip that has inputs on this board."""

    def __init__(self, key: str) -> None:
        self.key = key
        self.rules = MotionRules()
        # The host sends facts whenever a report says that they are needed.
        self.needs_facts = True
        # For each step: the positions of its outputs' bits in the first plane of a picture.
        self.steps: list[list[int]] = []
        # The brightness level of the steps. It does not change while they go dark.
        self.level = MOTION_LEVEL
        # When the light last came on or went out, and when the last of its fades ends.
        self._changed_at = self.sweep_ends = 0
        self._setup: dict[str, Any] = {}
        # By pin: the role of each input that counts for as long as it is on.
        self._roles: dict[int, int] = {}
        self._decision = self.rules.decision()
        self._next_update: int | None = None
        # For each step: its height before its fade, and the start and length of that fade. The
        # start counts from `_changed_at`, not from the start of the board. After 12 days, that time
        # no longer fits in a small integer, and MicroPython would allocate memory for each step.
        self._fades: list[tuple[int, int, int]] = []
        # The serial number, end and start time of each sweep since the light last changed.
        self._sweeps: list[tuple[int, int, int]] = []

    def configure(self, setup: "dict[str, Any]", now: int) -> None:
        """Take this strip's part of a SETUP. A running sweep continues."""
        roles = {pin: role for pin, role, is_momentary in setup["sensors"] if not is_momentary}
        if setup["keep_on"] is not None:
            roles[setup["keep_on"]] = KEEP_ON
        for pin, role in self._roles.items():
            if pin not in roles:
                self.rules.sense(name_of_pin(pin), role, now, is_on=False)
        if len(self._fades) != (count := len(setup["steps"])):
            self._fades = [(FULL_HEIGHT if self.rules.is_lit else 0, 0, 1)] * count
        self._setup, self._roles, self.steps = setup, roles, setup["steps"]
        self.rules.configure(
            now,
            is_enabled=setup["enabled"],
            wait_ms=setup["wait_ms"],
            longest_ms=setup["longest_ms"],
        )
        self._next_update = now

    def sense(self, pin: int, event: int, now: int, *, is_on: bool) -> None:
        """Take an event of an input. For READY, `is_on` gives the state of the input."""
        if pin in self._roles and event in (OFF, ON, READY):
            is_on = is_on if event == READY else event == ON
            self._next_update = now
            self.rules.sense(name_of_pin(pin), self._roles[pin], now, is_on=is_on)
        if pin in self._setup.get("wall_switches", ()) and event in (OFF, ON, PRESS_START):
            self._next_update = now
            self.rules.act((TOGGLE, name_of_pin(pin)), now)
        for sensor_pin, role, is_momentary in self._setup["sensors"]:
            if sensor_pin == pin and is_momentary and event in (ON, PRESS_START):
                self._next_update = now
                self.rules.act((TRIGGER, name_of_pin(pin), role), now)

    def take_facts(self, facts: "dict[str, Any]", actions: "list[Any]", now: int) -> None:
        """Take the facts and actions that the host has sent."""
        self.needs_facts, self._next_update = False, now
        self.rules.take_facts(facts, now)
        for action in actions:
            self.rules.act(action, now)

    def lose_facts(self, now: int) -> None:
        """Stop trusting the facts, because the host has been silent for too long."""
        self.needs_facts, self._next_update = True, now
        self.rules.lose_facts(now)

    def update(self, now: int, serial: int) -> bool:
        """Run the rules if they are due. Return whether there is news, which gets this number."""
        if self._next_update is None or now < self._next_update:
            return False
        rules, was_lit = self.rules, self.rules.is_lit
        ends = rules.update(now)
        heights = self.heights(now, is_lit=was_lit) if ends else []
        if rules.is_lit != was_lit:
            self._sweeps, self._changed_at = [], now
        sweeps_before = len(self._sweeps)
        for end in ends:
            self._start_sweep(end, heights, now, serial)
        if rules.is_lit:
            self.level = rules.level
        before, self._decision = self._decision, rules.decision()
        self._next_update = rules.next_update()
        return len(self._sweeps) != sweeps_before or self._decision != before

    def report(self, now: int) -> "tuple[object, ...]":
        """Return this strip's part of a report."""
        sweeps = self._sweeps if now < self.sweep_ends else []
        ages = [(serial, end, now - start) for serial, end, start in sweeps]
        return self._decision, ages, self.needs_facts

    def heights(self, now: int, *, is_lit: bool) -> "list[int]":
        """Return how far each step has faded in, from 0 to FULL_HEIGHT.

        The steps are fading in if `is_lit`, and otherwise they are fading out.
        """
        heights = [FULL_HEIGHT if is_lit else 0] * len(self._fades)
        if now >= self.sweep_ends:
            return heights
        age_ms = now - self._changed_at
        for step in range(len(heights)):
            before, start, fade_ms = self._fades[step]
            if age_ms < start:
                heights[step] = before
            elif age_ms < start + fade_ms:
                change = (age_ms + 1 - start) * FULL_HEIGHT // fade_ms
                height = before + change if is_lit else before - change
                heights[step] = max(0, min(height, FULL_HEIGHT))
        return heights

    def _start_sweep(self, end: int, heights: "list[int]", now: int, serial: int) -> None:
        """Give each step a fade. Where two sweeps meet, a step keeps the fade that starts first."""
        interval_ms, fade_ms = self._setup["pace_ms"]
        if end in (TOGETHER, INSTANTLY):
            interval_ms, fade_ms = 0, self._setup["together_ms"] if end == TOGETHER else 0
        age_ms = now - self._changed_at
        fades = []
        for step, height in enumerate(heights):
            start = age_ms + interval_ms * (len(heights) - 1 - step if end == LAST else step)
            is_reached_earlier = self._sweeps and self._fades[step][1] <= start
            fades.append(self._fades[step] if is_reached_earlier else (height, start, fade_ms or 1))
        if fades != self._fades or not self._sweeps:
            self._fades = fades
            self._sweeps.append((serial, end, now))
            self.sweep_ends = self._changed_at + max(start + length for _, start, length in fades)
