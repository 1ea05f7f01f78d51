"""Sends the pictures of a fade to a Raspberry Pi Pico before the Pico needs them.

The *host* is the computer that runs this code. The *board* is the Pico, which drives the LEDs. The
*link* is the network connection between them. A link can delay data, which would make a fade
stutter. So the host calculates the fade in advance, and the board keeps the result in a queue.

These terms are used here:

- A *picture* is the data that sets the brightness of all LEDs at one moment. A fade is a series of
  pictures. Each picture is sent with the time at which the board must show it.
- A *frame* is one period of the board's dimming, and lasts about 10.5 ms. The board can change to a
  new picture only between two frames.
- A *message* is one QUEUE command to the board. A message carries one or more pictures.
- The *round trip* is the time from sending a message to receiving the board's answer.
- On a *stop-and-wait* link, the host must receive the answer before it sends the next message.
- The *interval* is the time between two pictures. On a good link, the interval is about one frame.
  The interval is longer if the board or the link cannot handle so much data.
- The *horizon* is the time of the latest picture that has been calculated.
- The *lead* is how far the horizon may be ahead of the present time. The lead is short when a fade
  starts. Then the lead grows to one second, or until the board's queue is nearly full.

For example, the time is 5.0 s, the lead is 0.5 s, the horizon is 5.4 s and the interval is 0.03 s.
The host then sends the pictures for 5.43 s, 5.46 s and 5.49 s, and the horizon becomes 5.49 s. If
the link now stops for 0.4 s, the board still has enough pictures to continue the fade.

All times in this module are in seconds, on the host's clock.
"""

from collections.abc import Callable
import struct

from ..board.queue import AT_ONCE, LEAD as HEADER, LEAD_BYTES as HEADER_BYTES, MOST_BYTES
from .port import QueuedPort

# The lead never grows beyond this time.
_LONGEST_LEAD_S = 1
# When a fade starts, the lead is this time plus two round trips.
_FIRST_LEAD_S = 0.15
# This interval is slightly longer than a frame. The board shows at most one new picture in each
# frame. If pictures were due more often, the board's program would have to wait for a frame to end,
# and could do no other work meanwhile.
_SHORTEST_INTERVAL_S = 0.0108
# On a slow link, fewer pictures are sent. The interval between them grows to this time at most.
_SLOW_LINK_INTERVAL_S = 0.035
# The number of bytes that the board can verify and unpack in a second, besides its other work.
_BYTES_PER_S = 40_000
# The number of bytes to send during one round trip. This is a third of the board's TCP window. The
# other two thirds let the host catch up after a packet was lost.
_BYTES_PER_ROUND_TRIP = 2200
# No picture is added to a message if the message would become larger than this size.
_MESSAGE_BYTES = 2900
# On a fast link, one message carries the pictures for this much of the fade.
_MESSAGE_SPAN_S = 0.04
# The host stops adding pictures to a message after it has worked on the message for this long.
_LONGEST_PACKING_S = 0.04
# A stop-and-wait link carries one message in each round trip. So showing the pictures of a full
# message must take longer than a round trip, by this factor. Otherwise the board's queue could
# become empty before the next message arrives.
_ROUND_TRIPS_PER_MESSAGE = 1.5
# The host fills only this share of the board's queue. The host's estimate of the board's clock is
# not exact, so pictures may stay in the queue for longer than the host expects.
_USABLE_QUEUE_SHARE = 0.9


class Sender:
    """A producer of the messages that keep the board's queue filled during a fade or an effect.

    Call `start` once, and then call `more` regularly. Both methods return the data of a message,
    which the caller must send. When a new command changes the lights, create a new `Sender`.
    """

    def __init__(
        self,
        port: QueuedPort,
        picture_at: Callable[[float], bytes],
        changes_after: Callable[[float], bool],
    ) -> None:
        """Prepare to send a fade over the link of `port`.

        `picture_at(time)` returns the picture that the LEDs must show at the given time.
        `changes_after(time)` returns whether the LEDs may still change after the given time.
        """
        # The estimates of the board's clock and of the round trip.
        self._sync = port.sync
        # The host's clock.
        self._clock = port.clock
        self._is_stop_and_wait = port.takes_turns
        self._picture_at, self._changes_after = picture_at, changes_after
        # The time at which `start` was called.
        self._started = 0.0
        # The time of the latest picture that has been calculated.
        self._horizon = 0.0
        # The latest picture that was sent. An equal picture after it is not sent again.
        self._last_picture = b""

    def start(self, picture: bytes, now: float) -> bytes:
        """Return the first message, which makes the board discard the pictures in its queue.

        The board shows `picture` as soon as the message arrives. The message also carries the next
        pictures of the fade, because some of them will already be due by then.
        """
        self._started = self._horizon = now
        self._last_picture = picture
        return self._extended(at_once(picture), now, now)

    def more(self, now: float) -> bytes:
        """Return the next message, or empty bytes if the board needs no more pictures now."""
        # If the host or the link was blocked for a while, the horizon may be in the past. Skip the
        # pictures that could not reach the board in time.
        return self._extended(b"", now, now + min(self._sync.round_trip_s, _LONGEST_LEAD_S / 2))

    def _extended(self, data: bytes, now: float, earliest: float) -> bytes:
        """Return `data` with the next pictures appended, and advance the horizon.

        No new picture gets a time before `earliest`.
        """
        # A picture cannot get a time until the host has an estimate of the board's clock.
        if not self._sync.is_known:
            return data
        size, round_trip_s = HEADER_BYTES + len(self._last_picture), self._sync.round_trip_s
        interval_s = self._interval_s(size)
        lead_s = self._lead_s(now, queue_s=interval_s * (MOST_BYTES // size))
        if not data and self._horizon + _MESSAGE_SPAN_S > now + lead_s:
            # Each message costs the board time and memory, so wait until it can carry a whole span.
            return data
        is_nearly_empty = self._horizon < now + min(lead_s / 2, 2 * round_trip_s)
        if interval_s > _SHORTEST_INTERVAL_S and is_nearly_empty:
            # The data rate is already at its limit, and the board's queue is nearly empty. Send
            # half as many pictures, so that the horizon advances faster.
            interval_s *= 2
        # The message is full when the horizon reaches `message_end`. The pictures in the message
        # should last until the next message can arrive.
        message_end = max(self._horizon, earliest)
        message_end += max(_MESSAGE_SPAN_S, round_trip_s * (2 if self._is_stop_and_wait else 1))
        while self._horizon + interval_s <= now + lead_s and self._changes_after(self._horizon):
            is_full = self._horizon >= message_end or len(data) + size > _MESSAGE_BYTES
            if data and (is_full or self._clock.now() > now + _LONGEST_PACKING_S):
                break
            self._horizon = max(self._horizon + interval_s, earliest)
            if (picture := self._picture_at(self._horizon)) != self._last_picture:
                self._last_picture = picture
                data += struct.pack(HEADER, self._sync.ticks(self._horizon), len(picture)) + picture
        return data

    def _interval_s(self, size: int) -> float:
        """Return the shortest interval that the board and the link allow.

        `size` is the number of bytes in one picture, including its header.
        """
        round_trip_s = self._sync.round_trip_s
        return max(
            _SHORTEST_INTERVAL_S,
            size / _BYTES_PER_S,
            min(round_trip_s * size / _BYTES_PER_ROUND_TRIP, _SLOW_LINK_INTERVAL_S),
            _ROUND_TRIPS_PER_MESSAGE * round_trip_s * size / _MESSAGE_BYTES
            if self._is_stop_and_wait
            else 0,
        )

    def _lead_s(self, now: float, *, queue_s: float) -> float:
        """Return the present lead.

        `queue_s` is how long the board needs to show all the pictures of a full queue.
        """
        # The lead grows slowly, because each new command discards the pictures that were sent
        # ahead. A user who drags a slider causes many commands in a second.
        grown_s = _FIRST_LEAD_S + 2 * self._sync.round_trip_s + now - self._started
        return min(_LONGEST_LEAD_S, grown_s, _USABLE_QUEUE_SHARE * queue_s)


def at_once(picture: bytes) -> bytes:
    """Return a message that empties the board's queue and shows a picture immediately.

    This message needs no estimate of the board's clock.
    """
    return struct.pack(HEADER, AT_ONCE, len(picture)) + picture
