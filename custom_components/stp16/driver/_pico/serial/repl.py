"""MicroPython's raw REPL, through which the player gets onto the board."""

import json
import re
from typing import Any

from ...errors import PortError
from .link import Link

_CTRL_A, _CTRL_B, _CTRL_C, _CTRL_D = b"\x01", b"\x02", b"\x03", b"\x04"

# Ends a program or clears a prompt, and asks for the raw REPL. A player ignores it.
INTERRUPT = _CTRL_C + _CTRL_C + _CTRL_A
PROMPT = re.compile(rb"raw REPL; CTRL-B to exit\r\n>")

_OLDEST = (1, 23)
_ANSWER_S = 4
# The source is long, and a slow line may still be carrying it.
_UPLOAD_S = 20
_PARTING_S = 0.5
# How long boot.py may run before it is interrupted, and how often that is tried.
_BOOT_S, _INTERRUPTIONS = 1, 4

_IDENTIFY = b"import sys;i=sys.implementation;print('is',i.name,sys.platform,*i.version[:3])"
_IDENTITY = re.compile(rb"OKis (\w+) ([ -~]{1,40}?) (\d+) (\d+) (\d+)\r\n\x04\x04>")
# A player that has crashed has left this variable behind.
_ASK_FOR_CRASH = b"print('crash',globals().get('stp16_crash'))"
_CRASH = re.compile(rb'OKcrash (?:None|(\[".*", \d+\]))\r\n\x04\x04>')
_ACCEPTED = re.compile(rb"OK")
_FRIENDLY = re.compile(rb">>> ")
_REBOOTING = re.compile(rb"soft reboot")


def check_firmware(link: Link) -> None:
    """At the raw prompt, raise an error unless this is a Pico with a suitable MicroPython."""
    link.write(_IDENTIFY + _CTRL_D)
    if error := objection(link.expect(_IDENTITY, _ANSWER_S), link.device, _OLDEST):
        # The board has another job, so its own program is started again.
        link.write(_CTRL_B + _CTRL_D)
        link.expect(_REBOOTING, _PARTING_S)
        raise error


def read_crash(link: Link) -> dict[str, Any] | None:
    """At the raw prompt, return the crash that has ended the last player, if any."""
    link.write(_ASK_FOR_CRASH + _CTRL_D)
    found = link.expect(_CRASH, _ANSWER_S)
    if not found or not found[1]:
        return None
    exception, uptime_s = json.loads(found[1])
    return {"exception": exception, "uptime_s": uptime_s, "is_new": True}


def upload(link: Link, source: bytes) -> None:
    """At the raw prompt, clear the board of what ran before, and run source."""
    soft_reset(link)
    link.write(source + _CTRL_D)
    if not link.expect(_ACCEPTED, _UPLOAD_S):
        raise link.silence()


def leave(link: Link) -> None:
    """Go from the raw prompt to the normal prompt."""
    link.write(_CTRL_B)
    link.expect(_FRIENDLY, _PARTING_S)


def soft_reset(link: Link) -> None:
    """Do a soft reset. From the raw prompt, that runs boot.py but not main.py."""
    link.write(_CTRL_D)
    if not link.expect(_REBOOTING, _ANSWER_S):
        raise link.silence()
    for _ in range(_INTERRUPTIONS):
        if link.expect(PROMPT, _BOOT_S):
            return
        link.write(_CTRL_C)
    raise PortError("program_running", device=link.device)


def objection(
    identity: re.Match[bytes] | None, device: str, oldest: tuple[int, ...]
) -> PortError | None:
    """Return why a firmware is unsuitable. The groups are its name, platform and version."""
    if not identity or identity[1] != b"micropython":
        return PortError("not_micropython", device=device)
    if identity[2] != b"rp2":
        return PortError("not_a_pico", board=identity[2].decode())
    version = tuple(map(int, identity.group(3, 4, 5)))
    if version < oldest:
        return PortError("old_micropython", version=_dotted(version), needed=_dotted(oldest))
    return None


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
