"""An access point, and TCP between the host and the Pico Ws on it, in virtual time.

The boards run whenever that time passes. Nothing here touches a real network.
"""

from collections import deque
import errno
from itertools import count
import math
from random import Random
import socket
import struct
from typing import NamedTuple

from custom_components.stp16.driver._pico.board.protocol import TCP_PORT

SSID, PASSWORD = "Home", "correct horse"
HOST = "192.0.2.1"
# As the firmware has them.
_SEGMENT, _WINDOW, _SOCKETS = 800, 6400, 5
# lwIP's heap, and what each message takes of it beside its bytes.
_STACK_BYTES, _MESSAGE_OVERHEAD = 8000, 100
# The least time after which each side repeats a segment that nothing follows.
_HOST_RTO_S, _BOARD_RTO_S = 0.2, 1.5


class Network(NamedTuple):
    password: bytes
    # What a board is given there.
    address: str
    isolates: bool = False


class _Stream:
    """One direction of a connection: in order, within the windows, and repeated when lost."""

    def __init__(self, air, passes, rto_s):
        self._air, self._passes, self._rto_s = air, passes, rto_s
        self.arrived, self.ended = b"", False
        self.flying = deque()
        self._acks, self._latest = deque(), 0
        self._congestion, self._wait_s = 10 * _SEGMENT, rto_s

    @property
    def due(self):
        return self.flying[0][0] if self.flying else math.inf

    def unacknowledged(self):
        now = self._air.clock.now()
        acks = sum(size for time, size in self._acks if time > now)
        return max(acks, sum(len(data) for _, data in self.flying))

    def send(self, data):
        air = self._air
        for start in range(0, len(data), _SEGMENT):
            segment, leaves = data[start : start + _SEGMENT], air.clock.now()
            room = min(self._congestion, _WINDOW) - len(segment)
            while self._acks and sum(size for _, size in self._acks) > room:
                leaves = max(leaves, self._acks.popleft()[0])
            self._congestion = min(self._congestion + _SEGMENT**2 / self._congestion, _WINDOW)
            rto_s = self._rto_s
            while air.random.random() < air.loss:
                leaves += rto_s + air.latency() + air.latency()
                self._congestion, rto_s = max(0.7 * self._congestion, 2 * _SEGMENT), 2 * rto_s
            self._latest = max(self._latest, leaves + air.latency())
            self.flying.append([self._latest, segment])
            self._acks.append((self._latest + air.latency(), len(segment)))

    def deliver(self):
        while self.due <= (now := self._air.clock.now()):
            if self._passes():
                self.arrived += self.flying.popleft()[1]
                self._wait_s = self._rto_s
            else:
                self.flying[0][0], self._wait_s = now + self._wait_s, 2 * self._wait_s


class _End:
    """A socket."""

    def __init__(self, air, incoming, outgoing):
        self._air, self.incoming, self.outgoing = air, incoming, outgoing
        self.is_open, self._timeout = True, 0

    @property
    def is_ready(self):
        return bool(self.incoming.arrived or self.incoming.ended)

    def recv(self, size):
        assert self.is_open
        if not self.is_ready:
            raise BlockingIOError(errno.EAGAIN, "EAGAIN")
        data, self.incoming.arrived = self.incoming.arrived[:size], self.incoming.arrived[size:]
        return data

    def send(self, data):
        assert self.is_open
        if self.incoming.ended:
            raise ConnectionResetError(errno.ECONNRESET, "Connection reset by peer")
        self.outgoing.send(bytes(data))
        return len(data)

    def setsockopt(self, *_option):
        pass

    def setblocking(self, blocking):
        assert not blocking


class _BoardEnd(_End):
    """Unlike a socket of the host, it can block although it is told not to."""

    pause = None

    def readinto(self, buffer):
        if not self.is_ready:
            return None
        data = self.recv(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def send(self, data):
        """While lwIP's heap is full, the firmware tries again for 10 s."""
        for _ in range(200):
            held = [len(segment) + _MESSAGE_OVERHEAD for _, segment in self.outgoing.flying]
            if sum(held) + len(data) + _MESSAGE_OVERHEAD <= _STACK_BYTES:
                return super().send(data)
            self.pause(0.05)
        raise OSError(errno.ENOMEM, "ENOMEM")

    def close(self):
        self.is_open = False


class _HostEnd(_End):
    def __init__(self, air, pico, source):
        def passes():
            if not pico.radio.hears(self.address):
                return False
            try:
                air.board.begin_transfer()
            except OSError:
                return False
            return True

        super().__init__(
            air,
            _Stream(air, lambda: pico.radio.hears(self.address), _BOARD_RTO_S),
            _Stream(air, passes, _HOST_RTO_S),
        )
        self.pico, self.address, self.source = pico, pico.radio.present_address, source
        self.far = _BoardEnd(air, self.outgoing, self.incoming)
        self.sent = b""

    def settimeout(self, seconds):
        self._timeout = seconds

    def recv(self, size):
        self._air.run(self._air.clock.now() + self._timeout, lambda: self.is_ready)
        if not self.is_ready and self._timeout:
            raise TimeoutError("timed out")
        return super().recv(size)

    def sendall(self, data):
        self.sent = (self.sent + data) if len(self.sent) < 1 << 16 else self.sent
        self.send(self._air.tamper(data))

    def close(self):
        """Send the end, which is lost if the board is out of reach."""
        self.is_open = False
        self.outgoing.flying.clear()
        self.outgoing.ended = self.pico.radio.hears(self.address)

    def deliver(self):
        """Return whether anything more can happen on this connection."""
        if self.is_open:
            self.outgoing.deliver()
            self.incoming.deliver()
        # A board that has lost its power tells of that only when it is next spoken to.
        is_over = not self.far.is_open and (self.far.said_so or self.outgoing.arrived)
        if is_over and not self.incoming.flying and self.pico.radio.hears(self.address):
            self.incoming.ended = True
        return self.is_open


class Listener:
    def __init__(self, sockets, pause):
        self._pause = pause
        self._sockets, self.backlog, self._limit = sockets, deque(), 0

    @property
    def is_ready(self):
        return bool(self.backlog)

    def bind(self, address):
        assert address == ("0.0.0.0", TCP_PORT)  # noqa: S104

    def listen(self, limit):
        self._limit = limit

    def offer(self, end):
        """Return whether there is room for a connection."""
        self._sockets[:] = [one for one in self._sockets if one.is_open]
        if len(self.backlog) >= self._limit or len(self._sockets) >= _SOCKETS:
            return False
        end.far.said_so, end.far.pause = True, self._pause
        self._sockets.append(end.far)
        self.backlog.append((end.far, (end.source, 50_000)))
        return True

    def accept(self):
        return self.backlog.popleft()

    setsockopt, setblocking = _End.setsockopt, _End.setblocking


class Air:
    """Any attribute may be changed at any time."""

    def __init__(self, board, patch):
        self.board, self.clock = board, board.clock
        self.up, self.ssid, self.password = True, SSID.encode(), PASSWORD.encode()
        self.wpa3_only, self.gives_addresses, self.rssi = False, True, -55
        # The name, strength and lock of the other networks in range.
        self.neighbours = []
        # More networks that can be joined, by their names: see `Network`.
        self.others = {}
        # Whether each join is reported as failed 300 ms before it succeeds.
        self.stumbles = False
        # Each way.
        self.delay_s, self.jitter_s, self.loss = 0.001, 0, 0
        # Whether the host is kept from the boards, and whether it can look up their names.
        self.isolates, self.resolves = False, True
        self.tamper = lambda data: data
        self.random = Random(19)
        self.addresses = (f"192.0.2.{number}" for number in count(50))
        self.connections = []
        self._is_running = False
        self.clock.sleep = lambda seconds: self.run(self.clock.time + seconds)

        wifi = "custom_components.stp16.driver._pico.wifi"
        patch(f"{wifi}.connection.create_connection", self.connect)
        patch(f"{wifi}.connection.ioctl", self._undelivered)
        patch(f"{wifi}.finder.getaddrinfo", self._look_up)
        patch(f"{wifi}.finder.Clock", lambda: self.clock)
        patch(f"{wifi}.move.Clock", lambda: self.clock)
        patch(f"{wifi}.console.Clock", lambda: self.clock)

    @property
    def picos(self):
        return [pico for pico in self.board.usb.picos if hasattr(pico, "radio")]

    def held(self):
        return [end for end in self.connections if end.is_open and end.source == HOST]

    def latency(self):
        return self.delay_s + self.jitter_s * self.random.random()

    def connect(self, address, timeout=2, source=HOST):
        """Return a socket, as `socket.create_connection` does."""
        assert address[1] == TCP_PORT
        self.clock.sleep(self.latency() + self.latency())
        for _ in range(round(timeout)):
            for pico in self.picos:
                if pico.radio.hears(address[0]) and self.random.random() >= self.loss:
                    end = _HostEnd(self, pico, source)
                    if not pico.listener:
                        raise ConnectionRefusedError(errno.ECONNREFUSED, "Connection refused")
                    if pico.listener.offer(end):
                        self.connections.append(end)
                        return end
            self.clock.sleep(1)
        raise TimeoutError("timed out")

    def run(self, end, done=lambda: False):
        """Let time pass, until `end` or until something is done."""
        clock = self.clock
        if self._is_running or not self.picos:
            clock.wait_until(end)
            return
        self._is_running = True
        try:
            while True:
                self.connections = [one for one in self.connections if one.deliver()]
                if [pico for pico in self.picos if pico.run_if_due()]:
                    continue
                if done() or clock.now() >= end:
                    return
                streams = [way for one in self.connections for way in (one.incoming, one.outgoing)]
                clock.wait_until(min([end, *(one.due for one in (*streams, *self.picos))]))
        finally:
            self._is_running = False

    def _undelivered(self, end, _request, _buffer):
        return struct.pack("i", end.outgoing.unacknowledged())

    def _look_up(self, name, _port, family):
        assert family == socket.AF_INET
        for radio in (pico.radio for pico in self.picos):
            address = radio.present_address
            if self.resolves and name == f"{radio.hostname}.local" and radio.hears(address):
                return [(family, socket.SOCK_STREAM, 6, "", (address, 0))]
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
