"""The reports of the inputs and the motion lights, which `commands.py` describes."""

import json

from .inputs import InputPins
from .strip import Strip

# An event is reported while it is fresh. The report is repeated until the host sends a receipt.
_FRESH_MS, _REPEAT_MS, _MOST_EVENTS = 2000, 200, 32


class Reports:
    """The news that the host has not yet confirmed, and when to send it."""

    def __init__(self) -> None:
        self.serial = self.confirmed_serial = 0
        # The time, serial number, pin and kind of each event.
        self._events: list[tuple[int, int, int, int]] = []
        self._news_at = self._send_at = 0

    def add_news(self, now: int) -> None:
        """Have a report sent at once."""
        self.serial += 1
        self._news_at = self._send_at = now

    def add_event(self, pin: int, event: int, now: int) -> None:
        """Have an event of an input reported."""
        self.add_news(now)
        self._events.append((now, self.serial, pin, event))
        del self._events[:-_MOST_EVENTS]

    def drop_events(self) -> None:
        """Forget the events, because a new host must not hear of earlier ones."""
        self._events.clear()

    def is_due(self, now: int) -> bool:
        """Tell whether a report should be sent without being asked for."""
        has_news = self.confirmed_serial != self.serial
        return has_news and self._send_at <= now < self._news_at + _FRESH_MS

    def make(self, inputs: InputPins, strips: "list[Strip]", now: int) -> bytes:
        """Return a report."""
        self._send_at = now + _REPEAT_MS
        self._events = [
            event
            for event in self._events
            if event[1] > self.confirmed_serial and now - event[0] < _FRESH_MS
        ]
        pins = inputs.by_pin.values()
        report = {
            "serial": self.serial,
            "events": [event[1:] for event in self._events],
            "on": [(pin.pin, pin.is_on) for pin in pins if pin.is_on is not None],
            "strips": {strip.key: strip.report(now) for strip in strips},
        }
        return json.dumps(report).encode()
