"""Samples a fade for the board's queue, and paces the pictures.

The *horizon* is the time of the last picture that has been sent. The *lead* is how far the horizon
may be ahead of now. It starts short after each command, and grows to a second, or to what the
board's queue holds. The *gap* is the time between two pictures. It is one frame on a good link,
and longer if the board or the link could not carry that many bytes.
"""

from collections.abc import Callable
import struct

from ..board.queue import AT_ONCE, LEAD, LEAD_BYTES, MOST_BYTES
from .port import QueuedPort

_LONGEST_LEAD_S = 1
_FIRST_LEAD_S = 0.15
# A little more than a frame, so that the board never waits for its player.
_SHORTEST_GAP_S = 0.0108
_POOR_LINK_GAP_S = 0.035
# How much the board can verify and unpack beside its other work.
_BYTES_PER_S = 40_000
# A third of the board's TCP window, which leaves room to catch up after a loss.
_BYTES_PER_ROUND_TRIP = 2200
_MESSAGE_BYTES = 2900
# The time that a message covers on a quiet link, and the longest time to spend on making one.
_MESSAGE_S = 0.04
# On a stop-and-wait link, a full message must cover more than its own round trip.
_ROUND_TRIPS_PER_MESSAGE = 1.5
# The rest of the board's queue is left free, for the error of its clock's estimate.
_USABLE_QUEUE = 0.9


class Sender:
    """The source of QUEUE commands for one course of the lights. Each new move needs a new one."""

    def __init__(
        self,
        port: QueuedPort,
        picture_at: Callable[[float], bytes],
        moves: Callable[[float], bool],
    ) -> None:
        """Take two functions of a time: its picture, and whether the picture changes later."""
        self._sync, self._clock, self._takes_turns = port.sync, port.clock, port.takes_turns
        self._picture_at, self._moves = picture_at, moves
        self._started = self._horizon = 0.0
        self._last = b""

    def start(self, picture: bytes, now: float) -> bytes:
        """Return what replaces the queue: this picture, and those due by the time it arrives."""
        self._started = self._horizon = now
        self._last = picture
        return self._extended(at_once(picture), now, now)

    def more(self, now: float) -> bytes:
        """Return the next pictures, or nothing if the board has enough."""
        # After a stall, what would arrive too late is left out.
        return self._extended(b"", now, now + min(self._sync.round_trip_s, _LONGEST_LEAD_S / 2))

    def _extended(self, data: bytes, now: float, earliest: float) -> bytes:
        if not self._sync.is_known:
            return data
        size, round_trip_s = LEAD_BYTES + len(self._last), self._sync.round_trip_s
        gap_s = self._gap_s(size)
        lead_s = self._lead_s(now, queue_s=gap_s * (MOST_BYTES // size))
        if gap_s > _SHORTEST_GAP_S and self._horizon < now + min(lead_s / 2, 2 * round_trip_s):
            gap_s *= 2  # a link that is short of room rebuilds its lead with fewer pictures
        enough = max(self._horizon, earliest)
        enough += max(_MESSAGE_S, round_trip_s * (2 if self._takes_turns else 1))
        while self._horizon + gap_s <= now + lead_s and self._moves(self._horizon):
            is_full = self._horizon >= enough or len(data) + size > _MESSAGE_BYTES
            if data and (is_full or self._clock.now() > now + _MESSAGE_S):
                break
            self._horizon = max(self._horizon + gap_s, earliest)
            if (picture := self._picture_at(self._horizon)) != self._last:
                self._last = picture
                data += struct.pack(LEAD, self._sync.ticks(self._horizon), len(picture)) + picture
        return data

    def _gap_s(self, size: int) -> float:
        """Return the time between pictures of this size that the board and the link allow."""
        round_trip_s = self._sync.round_trip_s
        return max(
            _SHORTEST_GAP_S,
            size / _BYTES_PER_S,
            min(round_trip_s * size / _BYTES_PER_ROUND_TRIP, _POOR_LINK_GAP_S),
            _ROUND_TRIPS_PER_MESSAGE * round_trip_s * size / _MESSAGE_BYTES
            if self._takes_turns
            else 0,
        )

    def _lead_s(self, now: float, *, queue_s: float) -> float:
        """Return how far ahead to send, to a queue that holds this much time."""
        # The lead grows slowly, because a dragged slider empties the queue many times a second.
        grown_s = _FIRST_LEAD_S + 2 * self._sync.round_trip_s + now - self._started
        return min(_LONGEST_LEAD_S, grown_s, _USABLE_QUEUE * queue_s)


def at_once(picture: bytes) -> bytes:
    """Return the data that empties the queue and shows a picture, whatever the clocks say."""
    return struct.pack(LEAD, AT_ONCE, len(picture)) + picture
