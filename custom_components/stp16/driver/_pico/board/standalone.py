"""Wraps the player: reports the inputs, and keeps the motion lights working with no host.

The board runs each strip's rules all the time. It paints a sweep that it starts over the host's
pictures at once, and then leaves the light to the host. Each report asks for a SYNC. If none
comes, the board is *alone*, and paints over a *scene* instead: a picture with no motion light.
"""
# mypy: disable-error-code="attr-defined"

from binascii import a2b_base64, crc32
import json
import time

from .commands import LEAVE, READY, SCENE, SETUP, SYNC, join
from .inputs import InputPins
from .player import SCHEDULE, SHOW, Player
from .strip import Strip, brighten

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# With the debouncing and a frame, the light is then on within 0.3 s.
_ANSWER_MS = 230
# A running host is heard every 2 s. Reports that nobody reads would block a serial line.
_SILENCE_MS = 3000
_REPEAT_MS, _FRESH_MS, _MOST_EVENTS = 100, 2000, 32
# The host's own sweep starts later, and is covered until it has surely ended.
_HANDOVER_MS = 1000
_FRAME_MS = 15


class Standalone:
    """Call `tick` every TICK_MS while `is_sensing`."""

    def __init__(
        self,
        player: Player,
        picture: bytes,
        on_paint: "Callable[[bytes], None] | None" = None,
    ) -> None:
        """Take a player, the picture that it shows, and who is to see painted ones first."""
        self._player, self._on_paint = player, on_paint
        self._inputs = InputPins()
        self._strips: dict[str, Strip] = {}
        # The data of the latest SETUP, and what that holds.
        self.setup = b""
        self._setup: dict[str, Any] = {}
        self._parts: list[bytes] = []
        self._scene: dict[str, Any] | None = None
        # The host's latest picture, the one to paint over, and what was last painted there.
        self._picture = self._base = picture
        self._painted: list[tuple[list[int], int]] = []
        self._is_alone = False
        self._now, self._ticks = 0, time.ticks_ms()
        self._heard = self._shown = self._host_shown = -_SILENCE_MS
        self._paint_until = self._report_at = self._report_until = self._serial = 0
        self._deadline: int | None = None
        self._events: list[tuple[int, list[int]]] = []

    @property
    def is_sensing(self) -> bool:
        """Whether there are any inputs."""
        return bool(self._inputs.by_pin)

    @property
    def is_lit(self) -> bool:
        """Whether any motion light is lit."""
        return any(strip.rules.lit for strip in self._strips.values())

    @property
    def is_sweeping(self) -> bool:
        """Whether any step is on its way."""
        return any(self._now < strip.moves_until for strip in self._strips.values())

    def handle(self, command: int, number: int, data: "bytes | memoryview") -> bytes:
        """Carry out a command, or pass it on."""
        self._heard = now = self._advance_clock()
        if command == SHOW:
            self._picture = self._base = bytes(data)
            self._host_shown = now
            self._show(self._masks())
            return b""
        if command == SYNC:
            self._sync(number, bytes(data))
            return self._report()
        if command in (SETUP, SCENE):
            if (whole := join(self._parts, number, data)) is not None:
                if command == SETUP:
                    self.configure(whole)
                else:
                    self._use(json.loads(whole))
            return b""
        result = self._player.handle(command, number, data)
        if command == SCHEDULE:
            if len(self._base) != len(self._player.schedule.picture):
                self._base = self._picture = b""
            # A host has connected. It has yet to learn of a walk, and must hear of nothing old.
            self._is_alone, self._events = bool(self._strips), []
            self._serial += 1
            self._use(self._scene)
        return result

    def configure(self, data: bytes) -> None:
        """Take a SETUP."""
        setup = json.loads(data) if data else {"inputs": [], "strips": {}}
        self._inputs.configure(setup["inputs"])
        self.setup, self._setup = data, setup
        self._strips = {key: self._strips.get(key) or Strip() for key in setup["strips"]}
        for key, strip in self._strips.items():
            strip.configure(setup["strips"][key], self._now)
            strip.rules.keep_on = False
            for pin, one in self._inputs.by_pin.items():
                strip.sense(pin, READY, bool(one.is_on), self._now)
        self._use(self._scene or setup.get("start"))
        if self._painted:  # with no input left, no tick would put it out
            self._show(self._masks())

    def darken(self) -> None:
        """Turn every output off, but for the motion lights."""
        if self._strips and self._use(self._setup.get("dark")):
            self._serial += 1  # a host that was only paused must answer, to get its picture back
            self._go_alone()
        else:
            self._base = self._picture = b""
            self._player.darken()

    def stop(self) -> None:
        """Let go of the inputs' hardware, as the program ends."""
        self._inputs.stop()

    def tick(self) -> "bytes | None":
        """Follow the inputs and paint. Return a report, if one is to be sent."""
        now = self._advance_clock()
        for _, pin, event in self._inputs.read():
            self._ask_host()
            self._events = self._events[1 - _MOST_EVENTS :] + [(now, [self._serial, pin, event])]  # noqa: RUF005
            one = self._inputs.by_pin.get(pin)
            is_on = bool(one and one.is_on) if event >= READY else bool(event)
            for strip in self._strips.values():
                strip.sense(pin, event, is_on, now)
        if self._deadline is not None and now >= self._deadline:
            self._go_alone()
        for strip in self._strips.values():
            strip.rules.is_dark |= self._is_alone
            if strip.update(now):
                self._ask_host()
                # Under a current limit, only the host knows how much room there is just now.
                if strip.rules.lit and not (self._scene and self._scene["limited"]):
                    self._paint_until = max(self._paint_until, strip.moves_until + _HANDOVER_MS)
        is_trusted = not self._is_alone and self._deadline is None
        if is_trusted and self.is_sweeping and now - self._host_shown > _ANSWER_MS:
            self._ask_host()  # it may have gone in the middle of a sweep
        if now - self._shown >= _FRAME_MS and (masks := self._masks()) != self._painted:
            self._show(masks)
        if self._report_at <= now < min(self._report_until, self._heard + _SILENCE_MS):
            self._report_at = now + _REPEAT_MS
            return self._report()
        return None

    def _advance_clock(self) -> int:
        ticks = time.ticks_ms()
        self._now += max(0, time.ticks_diff(ticks, self._ticks))
        self._ticks = ticks
        return self._now

    def _ask_host(self) -> None:
        now = self._now
        self._serial += 1
        self._report_at, self._report_until = now, now + _FRESH_MS
        # Going out can wait. The late pictures of a slow host would light the steps again.
        is_going_out = self.is_sweeping and not any(one.rules.lit for one in self._strips.values())
        wait_ms = _FRESH_MS if is_going_out else _ANSWER_MS
        deadline = now + wait_ms if now - self._heard < _SILENCE_MS else now
        if self._deadline is None or deadline < self._deadline:
            self._deadline = deadline

    def _report(self) -> bytes:
        inputs, now = self._inputs.by_pin, self._now
        report: dict[str, object] = {
            "serial": self._serial,
            "events": [event for time, event in self._events if now - time < _FRESH_MS],
            "on": [(pin, one.is_on) for pin, one in inputs.items() if one.is_on is not None],
        }
        if self._is_alone:
            rules = [(key, strip.rules) for key, strip in self._strips.items()]
            report["waits"] = {key: (one.wait_left(now), one.end) for key, one in rules}
        return json.dumps(report).encode()

    def _sync(self, number: int, data: bytes) -> None:
        if number == LEAVE:
            self._go_alone()
        if not data:
            return
        serial, states = json.loads(data)
        self._events = [one for one in self._events if one[1][0] > serial]
        if serial != self._serial:
            return  # the host has yet to hear the latest
        now, was_alone = self._now, self._is_alone
        self._is_alone, self._deadline, self._report_until = False, None, 0
        for key, strip in self._strips.items():
            if key in states:
                strip.rules.is_dark, wait_left, end = states[key]
                strip.rules.resume(wait_left, end, now)
                strip.update(now)
            if was_alone:
                self._paint_until = max(self._paint_until, now + strip.sweep_ms + _HANDOVER_MS)
        self._host_shown = now
        self._set_base(self._picture)

    def _go_alone(self) -> None:
        self._is_alone, self._deadline = True, None
        # The host's last picture may have its motion light in it. A queued fade may play on.
        if self._scene and self._strips and self._now - self._host_shown >= _ANSWER_MS:
            self._set_base(self._scene["idle"])

    def _set_base(self, picture: bytes) -> None:
        if picture != self._base:
            self._base = picture
            self._show(self._masks())

    def _use(self, scene: "dict[str, Any] | None") -> bool:
        """Take a scene. Return whether it fits the schedule, and so can be used."""
        self._scene = None
        if scene and scene["schedule"] == crc32(self._player.schedule.data):
            for name in ("idle", "active"):
                if isinstance(scene[name], str):
                    scene[name] = a2b_base64(scene[name])
            self._scene = scene
        return self._scene is not None

    def _masks(self) -> "list[tuple[list[int], int]]":
        masks, scene = [], self._scene
        if scene and (self._is_alone or self._now < self._paint_until):
            for key, strip in self._strips.items():
                ladders = [scene["ladders"][number] for number in scene["strips"].get(key, ())]
                masks += strip.masks(ladders, self._now)
        return masks

    def _show(self, masks: "list[tuple[list[int], int]]") -> None:
        picture, scene = self._base, self._scene
        self._painted, self._shown = masks, self._now
        if masks and scene and picture:
            # Under a limit, a host that has just come back has yet to make room for the steps.
            is_own = scene["limited"] or picture == scene["idle"]
            painted = bytearray(scene["active"] if is_own else picture)
            stride, planes = self._setup["planes"]
            for bits, mask in masks:
                for bit in bits:
                    brighten(painted, bit, stride, planes, mask)
            picture = bytes(painted)
            if self._on_paint:
                self._on_paint(picture)
        if picture:
            self._player.handle(SHOW, 0, picture)
