"""The resets of a Pico W: why the last one came, and when the board resets itself.

The file `crash` is JSON: the `exception`, the `program`, its `uptime_s` if that is known, and
`is_new` until a host has logged the crash.
"""

import json

import machine

from . import files
from .health import BOARD_HEALTH

_CRASH, _SELF_RESETS = files.FOLDER + "crash", files.FOLDER + "self_resets"

# Two registers of the watchdog. Both keep their values through a reset, but not a power cut.
_REASON, _SCRATCH = 0x08, 0x0C
_TIME_RAN_OUT, _PROGRAM_RAN = 1, 0x16161616

# How long failures must go on before the first reset, and before the second. There is no third
# until a host has been heard, since each reset makes the lights blink.
_RESET_AFTER_MS = (180_000, 900_000)
# A failure that comes so long after the last one begins a new series.
_LONGEST_GAP_MS = 60_000


def record_crash(exception: str, program: str, *, has_uptime: bool = True) -> None:
    """Store what is ending the program, for the next host."""
    uptime_s = BOARD_HEALTH.uptime_s if has_uptime else None
    crash = {"exception": exception, "program": program, "uptime_s": uptime_s, "is_new": True}
    files.write_if_possible(_CRASH, json.dumps(crash).encode())


def record_watchdog_reset(watchdog: int, program: str) -> None:
    """At the start, store a crash if the watchdog at this address has reset a hung program."""
    # The watchdog also restarts a board that has been given new firmware, hence the mark.
    has_run = machine.mem32[watchdog + _SCRATCH] == _PROGRAM_RAN
    if has_run and machine.mem32[watchdog + _REASON] & _TIME_RAN_OUT:
        record_crash("The program hung, and the watchdog reset it.", program, has_uptime=False)
    machine.mem32[watchdog + _SCRATCH] = _PROGRAM_RAN


def read_crash() -> "dict[str, object] | None":
    """Return the last crash, if there is a sound record of one."""
    try:
        crash = json.loads(files.read(_CRASH))
    except ValueError:
        return None
    return crash if isinstance(crash, dict) else None


def mark_as_logged(crash: "dict[str, object] | None") -> None:
    """Take note that a host has logged the last crash."""
    if crash and crash.get("is_new"):
        crash["is_new"] = False
        files.write_if_possible(_CRASH, json.dumps(crash).encode())


class LastResort:
    """The rule for faults that only a reset repairs. All times are milliseconds since the start.

    These are a radio that does not start, because its driver keeps the state machines of each
    failed start, and memory that stays exhausted.
    """

    def __init__(self) -> None:
        """Read how often the board has reset itself since it last heard a host."""
        self._resets = len(files.read(_SELF_RESETS))
        # The present series of failures. The reason is empty while there is none.
        self.reason = ""
        self._first_failure = self._last_failure = 0

    @property
    def has_given_up(self) -> bool:
        """Whether no more resets are allowed."""
        return self._resets >= len(_RESET_AFTER_MS)

    def fail(self, reason: str, now: int) -> None:
        """Take note of a failure."""
        if not self.reason or now - self._last_failure > _LONGEST_GAP_MS:
            self._first_failure = now
        self.reason, self._last_failure = reason, now

    def hear_host(self) -> None:
        """Take note that the board is in reach, so that all is well."""
        self.reason = ""
        if self._resets:
            self._resets = 0
            files.remove(_SELF_RESETS)

    def is_due(self, now: int) -> bool:
        """Tell whether the failures have gone on for long enough, and still go on."""
        if not self.reason or self.has_given_up or now - self._last_failure > _LONGEST_GAP_MS:
            return False
        return self._last_failure - self._first_failure >= _RESET_AFTER_MS[self._resets]

    def count_reset(self) -> bool:
        """Count a reset. Return False if that fails, since the resets would then never end."""
        if files.write_if_possible(_SELF_RESETS, bytes(self._resets + 1)):
            return True
        self._resets = len(_RESET_AFTER_MS)
        return False
