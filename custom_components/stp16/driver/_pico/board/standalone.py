"""Runs the motion lights of the strips that have inputs on this board, with or without a host.

A *picture* holds the brightness of every output, and the *player* shows it on the LEDs. The *host*
is the computer that runs Home Assistant, and normally sends all the pictures.

The board decides when a motion light is lit, and sends the host a report. The host then *draws* the
fade, which means that it sends pictures with a finely graded fade. It confirms each report with a
*receipt*. Until the host's fade has ended, the board also *paints*: it adds the lit steps to each
picture by itself, with a coarse fade. Each output shows the brighter of the two fades. So the
stairs light up without waiting for the network, and they do not blink
when the host stops or starts.

Painting adds electric current. So if the chain has a current limit, each receipt says whether the
board may paint. Without a host, the board paints on a *fallback picture*, which the host has sent
earlier, and which keeps to the limit.
"""

import json
import time

from .commands import (
    AT_START,
    AT_TIME_OUT,
    FACTS,
    FALLBACK,
    LEAVE,
    POLL,
    PRESENT,
    PRESS_START,
    READY,
    RECEIPT,
    SETUP,
    join,
)
from .inputs import InputPins
from .painter import Painter
from .player import SCHEDULE, SHOW, Player
from .reports import Reports
from .strip import Strip, is_any_sweeping

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# Who draws the motion lights.
_HOST_DRAWS = "host"  # The fades have ended. The board shows the host's pictures as they are.
_BOTH_DRAW = "both"  # The host is drawing a fade. The board paints too, if the host allows it.
_NEW_HOST = "new host"  # A host has connected, and knows no decision yet. The board paints.
_ALONE = "alone"  # The board paints on the fallback picture, and shows no picture of the host.

# A running host sends something every 2 s. After this silence, the board no longer relies on it.
_SILENCE_MS = 3000
# After this silence, the board discards the host's facts, and assumes that it is dark. The time is
# long, so that a slow connection does not light the stairs during the day.
_FACTS_HOLD_MS = 10_000
# While the host forbids painting, the board gives the host this much time to light the steps.
_HOST_DRAWS_WITHIN_MS = 250


class Standalone:
    """A wrapper of the player that adds the inputs and the motion lights.

    While `is_sensing` is true, its owner must call `tick` every TICK_MS.
    """

    def __init__(
        self,
        player: Player,
        picture: bytes,
        on_paint: "Callable[[bytearray], None] | None" = None,
    ) -> None:
        """Take a player and the picture that it shows.

        `on_paint` is called with each painted picture just before that picture is shown. A Pico W
        uses it to notice lights that overload the supply.
        """
        self._player, self._painter = player, Painter(player, picture, on_paint)
        self.inputs, self._reports = InputPins(), Reports()
        self._setup: dict[str, Any] = {}
        self._strips: list[Strip] = []
        self._parts: list[bytes] = []
        self._now, self._ticks = 0, time.ticks_ms()

        # The board is alone until the first command, because it may have started with no host.
        self._drawing = _ALONE
        self._heard_at = -_FACTS_HOLD_MS
        self._are_facts_lost = False
        self._has_room = False
        self._decision_serial = self._decided_at = 0

    @property
    def setup(self) -> bytes:
        """The settings as JSON. A Pico W stores them, and calls `configure` after a power cut."""
        if not self._setup:
            return b""
        stored = self._setup.copy()
        for name in (AT_START, AT_TIME_OUT):
            if name in self._painter.fallbacks:
                stored[name] = self._painter.fallbacks[name].fields
        return json.dumps(stored).encode()

    @property
    def is_sensing(self) -> bool:
        """Whether the board has any inputs."""
        return bool(self.inputs.by_pin)

    @property
    def is_lit(self) -> bool:
        """Whether any motion light is lit."""
        return any(strip.rules.is_lit for strip in self._strips)

    @property
    def is_sweeping(self) -> bool:
        """Whether any step is fading, or is about to."""
        return is_any_sweeping(self._strips, self._now)

    def handle(self, command: int, number: int, data: "bytes | memoryview") -> bytes:
        """Carry out a command of the host, or pass it on to the player. Return its result."""
        is_first_command = self._heard_at < 0
        self._heard_at, self._are_facts_lost = self._advance_clock(), False
        result = b""
        if command == SHOW:
            self._painter.take_host_picture(data)
            self._paint()
        elif command == POLL:
            if number == LEAVE:
                self._set_drawing(_ALONE)
            result = self._report()
        elif command == RECEIPT:
            self._take_receipt(*json.loads(bytes(data)))
            if self._reports.confirmed_serial != self._reports.serial:
                result = self._report()
        elif command in (SETUP, FALLBACK, FACTS):
            if (whole := join(self._parts, number, data)) is not None:
                result = self._take_whole(command, whole)
        else:
            result = self._player.handle(command, number, data)
        if command == SCHEDULE or is_first_command:
            self._welcome_host()
        return result

    def configure(self, data: bytes) -> None:
        """Take a SETUP from the host, or what `setup` gave before a power cut."""
        setup = json.loads(data) if data else {}
        self.inputs.configure(setup.get("inputs", []))
        for name in (AT_START, AT_TIME_OUT):
            if name in setup:
                self._painter.update_fallback(name, setup.pop(name))
        known = {strip.key: strip for strip in self._strips}
        strips = [known.get(key) or Strip(key) for key in setup.get("strips", ())]
        for strip in strips:
            strip.configure(setup["strips"][strip.key], self._now)
            self._sense_all_pins(strip)
        self._strips = strips  # Only now, since any allocation above can fail.
        if not self._strips:
            self._painter.fallbacks.clear()
        self._setup = setup
        self._painter.configure(*setup.get("planes", (0, 0)))
        self._follow_own_lights()
        self._reports.add_news(self._now)
        self._paint()  # Without inputs there is no next tick to do this.

    def darken(self) -> None:
        """Turn the lights off, because the host is gone and the user has chosen that for a stop.

        If the host has sent a fallback picture for this case, the motion lights keep working.
        """
        painter = self._painter
        if self._drawing == _ALONE and painter.fallback and painter.fallback_name == AT_TIME_OUT:
            return
        painter.choose_fallback(AT_TIME_OUT)
        if painter.fallback:
            self._set_drawing(_ALONE)
            self._paint()
        else:
            painter.darken()

    def stop(self) -> None:
        """Release the hardware of the inputs, because the program ends."""
        self.inputs.stop()

    def tick(self) -> "bytes | None":
        """Read the inputs, run the rules and paint. Return a report if one should be sent."""
        now = self._advance_clock()
        silent_ms = now - self._heard_at
        if silent_ms >= _FACTS_HOLD_MS and not self._are_facts_lost:
            self._are_facts_lost = True
            for strip in self._strips:
                strip.lose_facts(now)
            self._reports.add_news(now)
        for _, pin, event in self.inputs.read():
            self._take_event(pin, event)
        self._decide()
        if self._drawing in (_BOTH_DRAW, _NEW_HOST) and self._has_host_failed():
            self._set_drawing(_ALONE)
        if self._painter.is_due(self._strips, now):
            self._paint()
        # Reports that nobody reads would block a serial line.
        return self._report() if silent_ms < _SILENCE_MS and self._reports.is_due(now) else None

    def _advance_clock(self) -> int:
        ticks = time.ticks_ms()
        self._now += max(0, time.ticks_diff(ticks, self._ticks))
        self._ticks = ticks
        return self._now

    def _report(self) -> bytes:
        return self._reports.make(self.inputs, self._strips, self._now)

    def _take_whole(self, command: int, data: bytes) -> bytes:
        """Carry out a command that has arrived in parts."""
        if command == SETUP:
            self.configure(data)
            return b""
        if command == FALLBACK:
            name, changes = json.loads(data)
            self._painter.update_fallback(name, changes)
            if name == PRESENT:
                self._painter.choose_fallback(PRESENT)
            return b""
        key, facts, actions = json.loads(data)
        for strip in self._strips:
            if strip.key == key:
                strip.take_facts(facts, actions, self._now)
                # The facts can list an input as stuck, although that input is off by now.
                self._sense_all_pins(strip)
        self._decide()
        return self._report()

    def _take_receipt(self, serial: int, has_finished: bool, has_room: bool) -> None:  # noqa: FBT001
        self._reports.confirmed_serial, self._has_room = serial, has_room
        if serial >= self._decision_serial:
            is_done = has_finished and not self.is_sweeping
            self._set_drawing(_HOST_DRAWS if is_done else _BOTH_DRAW)
            if self._painter.fallback_name != PRESENT:
                self._painter.choose_fallback(PRESENT)

    def _take_event(self, pin: int, event: int) -> None:
        if event != PRESS_START:
            self._reports.add_event(pin, event, self._now)
        is_on = pin in self.inputs.by_pin and bool(self.inputs.by_pin[pin].is_on)
        for strip in self._strips:
            strip.sense(pin, event, self._now, is_on=is_on)

    def _sense_all_pins(self, strip: Strip) -> None:
        for pin in self.inputs.by_pin.values():
            if pin.is_on is not None:
                strip.sense(pin.pin, READY, self._now, is_on=pin.is_on)

    def _decide(self) -> None:
        """Run the rules of each strip. After a new decision, send a report and start to paint."""
        for strip in self._strips:
            if strip.update(self._now, self._reports.serial + 1):
                self._await_host()
                if self._drawing == _HOST_DRAWS:
                    self._set_drawing(_BOTH_DRAW)

    def _await_host(self) -> None:
        """Have a report sent, and keep painting until the host has confirmed that report."""
        self._reports.add_news(self._now)
        self._decision_serial, self._decided_at = self._reports.serial, self._now
        self._painter.is_outdated = True

    def _has_host_failed(self) -> bool:
        """Tell whether the board must take over.

        That is so if the host is silent. It is also so if the host has forbidden painting, and is
        late with lighting the steps.
        """
        if self._now - self._heard_at >= _SILENCE_MS:
            return True
        if self._has_room or self._drawing == _NEW_HOST:
            return False
        is_unconfirmed = self._reports.confirmed_serial < self._decision_serial
        is_late = is_unconfirmed and self._now - self._decided_at >= _HOST_DRAWS_WITHIN_MS
        return is_late and self.is_lit

    def _welcome_host(self) -> None:
        was_alone = self._drawing == _ALONE
        self._reports.drop_events()
        self._set_drawing(_NEW_HOST)
        self._painter.await_first_picture(was_alone=was_alone)

    def _set_drawing(self, drawing: str) -> None:
        self._painter.is_outdated |= drawing != self._drawing
        self._drawing = drawing
        if drawing in (_ALONE, _NEW_HOST):
            self._await_host()
            for strip in self._strips:
                strip.needs_facts = True
            self._follow_own_lights()

    def _follow_own_lights(self) -> None:
        """Without a host, find out from the fallback picture which strips a user has turned on.

        The picture has the field `unlit` only for such strips, to say how they look when off.
        """
        fallback = self._painter.fallback
        if self._drawing == _ALONE and fallback:
            for strip in self._strips:
                strip.rules.is_strip_on = bool(fallback.lookup("unlit", strip))

    def _paint(self) -> None:
        drawing, fallback = self._drawing, self._painter.fallback
        may_paint = drawing in (_ALONE, _NEW_HOST) or (drawing == _BOTH_DRAW and self._has_room)
        with_steps = may_paint and (self.is_sweeping or self.is_lit)
        on_fallback = drawing == _ALONE
        if drawing == _NEW_HOST and with_steps and fallback:
            # A new host does not know yet that steps are lit. Its pictures together with the steps
            # could exceed the current limit.
            on_fallback = fallback.fields.get("has_limit", True)
        self._painter.paint(self._strips, self._now, with_steps=with_steps, on_fallback=on_fallback)
