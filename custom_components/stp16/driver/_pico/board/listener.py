"""Accepts connections, and passes on only authenticated requests.

The firmware has five TCP sockets. One is the host's, and no newcomer can take it. Two are for
*guests*: peers that are not the host, or not yet. The rest are for connections that are being
opened or closed.
"""

from hashlib import sha256
import os
import select
import socket
import time

from . import protocol

_MOST_GUESTS = 2
# A new peer has so long to prove the key.
_PROOF_MS = 5000
# A host sends a message every two seconds.
_SILENCE_MS = 10_000
# Enough for a greeting and for IDENTIFY. A guest that sends more gets a larger buffer.
_GUEST_BYTES = 32
# The network stack keeps what is unacknowledged in a heap of 8,000 bytes. When that heap is full,
# `send` blocks for 10 s even on a non-blocking socket, and the watchdog resets the board.
_MOST_REPORTS, _MOST_REPORT_BYTES = 4, 1600


class Peer:
    """One connection, with the part of a message that has arrived on it."""

    def __init__(self, connection: socket.socket, address: str, now: int) -> None:
        self.connection, self.address = connection, address
        self.deadline = now + _PROOF_MS
        # None until both sides have sent their greetings.
        self.channel: protocol.Channel | None = None
        # The name that the peer gave to ATTACH.
        self.owner = ""
        self.buffer, self.filled = memoryview(bytearray(_GUEST_BYTES)), 0
        # The size of each report that the peer has not confirmed yet.
        self.unconfirmed: list[int] = []

    @property
    def has_proved(self) -> bool:
        """Whether the peer has proved that it has the key."""
        return self.channel is not None and self.channel.opened > 0

    def fill(self, length: int) -> bool:
        """Read until the buffer holds so many bytes. Return False if they have not all arrived."""
        if length > len(self.buffer):
            larger = memoryview(bytearray(length))
            larger[: self.filled] = self.buffer[: self.filled]
            self.buffer = larger
        if self.filled < length:
            count = self.connection.readinto(self.buffer[self.filled : length])
            if count == 0:
                raise EOFError
            self.filled += count or 0
        return self.filled >= length


class Listener:
    """The board's sockets. All times are milliseconds since the start."""

    def __init__(self, key: protocol.Signer, starts: int) -> None:
        """Listen, on whatever address the radio gets."""
        self.host: Peer | None = None
        self.peers: list[Peer] = []
        self.refused = 0
        self._key = key
        self._seed = str(starts).encode()
        # The host's messages are long and frequent, so they all go through this one buffer.
        self._host_buffer = memoryview(bytearray(protocol.LONGEST_BODY + protocol.SEAL_BYTES))
        self._has_caller = False
        self._listener = listener = socket.socket()
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(("0.0.0.0", protocol.TCP_PORT))  # noqa: S104
        listener.listen(2)
        listener.setblocking(False)  # noqa: FBT003
        self._poll = select.poll()
        self._poll.register(listener, select.POLLIN)

    def wait(self, wait_ms: int) -> bool:
        """Wait until any socket is ready, at most for so long. Return whether one is."""
        is_ready = self._has_caller = False
        for event in self._poll.ipoll(wait_ms):
            is_ready = True
            if event[0] is self._listener:
                self._has_caller = True
        return is_ready

    def read(self, peer: Peer, now: int) -> "memoryview | None":
        """Return a peer's next request, if it is whole. It is valid until the next `read`."""
        try:
            if peer.channel:
                request = self._read_request(peer, peer.channel)
                if request is not None:
                    peer.deadline = now + _SILENCE_MS
                    return request
            else:
                self._read_greeting(peer)
            if now <= peer.deadline:
                return None
        except ValueError:
            self.refused += 1
        except (OSError, EOFError):  # fmt: skip
            pass
        self.drop(peer)
        return None

    def accept(self, now: int) -> None:
        """Accept a new connection, if `wait` has found one."""
        if not self._has_caller:
            return
        try:
            connection, (address, _) = self._listener.accept()
        except OSError:
            return  # the caller has gone again
        try:
            self._make_room(address)
            connection.setblocking(False)  # noqa: FBT003
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.peers.append(Peer(connection, address, now))
            self._poll.register(connection, select.POLLIN)
        except OSError:
            connection.close()
        except MemoryError:
            connection.close()
            raise

    def answer(self, peer: Peer, body: bytes) -> None:
        """Send an answer. A peer that takes no data is dropped, rather than waited for."""
        if peer.channel and peer in self.peers:
            self._send(peer, peer.channel.seal(body))

    def report(self, body: bytes) -> None:
        """Send a report to the host, unless too many are unconfirmed. The inputs repeat theirs."""
        if not (host := self.host):
            return
        waiting = host.unconfirmed
        is_full = len(waiting) >= _MOST_REPORTS or sum(waiting) + len(body) > _MOST_REPORT_BYTES
        if not waiting or not is_full:
            waiting.append(len(body))
            self.answer(host, body)

    def attach(self, peer: Peer, owner: str, *, take_over: bool) -> None:
        """Make a peer the host."""
        host = self.host
        if peer not in self.peers or (host and host.owner != owner and not take_over):
            raise ValueError("taken")
        if host and host is not peer:
            self.drop(host)
        self.host, peer.owner, peer.buffer = peer, owner, self._host_buffer

    def drop(self, peer: Peer) -> None:
        """Close a connection."""
        if peer in self.peers:
            self.peers.remove(peer)
            self._poll.unregister(peer.connection)
            peer.connection.close()
        if peer is self.host:
            self.host = None

    def _make_room(self, address: str) -> None:
        """Drop a guest if there are too many for a newcomer from this address."""
        guests = [peer for peer in self.peers if peer is not self.host]
        if len(guests) >= _MOST_GUESTS:
            # Prefer a guest from the same address, so that a flood cannot push a host out.
            strangers = [peer for peer in guests if not peer.has_proved] or guests
            self.drop(([peer for peer in strangers if peer.address == address] or strangers)[0])

    def _read_request(self, peer: Peer, channel: protocol.Channel) -> "memoryview | None":
        if not peer.fill(protocol.LENGTH_BYTES):
            return None
        length = channel.message_bytes(peer.buffer)
        if not peer.fill(length):
            return None
        peer.filled = 0
        return channel.verify(peer.buffer[:length])

    def _read_greeting(self, peer: Peer) -> None:
        is_whole = peer.fill(protocol.GREETING_BYTES)
        heard = bytes(peer.buffer[: peer.filled])
        if not protocol.GREETING.startswith(heard[: len(protocol.GREETING)]):
            raise ValueError("stranger")
        if is_whole:
            # The firmware's random numbers may be poor, so the nonces differ even without them.
            self._seed = sha256(
                self._seed + os.urandom(16) + str(time.ticks_ms()).encode()
            ).digest()
            greeting = protocol.GREETING + self._seed[: protocol.NONCE_BYTES]
            peer.channel = protocol.Channel(self._key, heard + greeting, protocol.BOARD)
            peer.filled = 0
            self._send(peer, greeting + peer.channel.seal(b""))

    def _send(self, peer: Peer, data: bytes) -> None:
        try:
            if peer.connection.send(data) < len(data):
                self.drop(peer)
        except OSError:
            self.drop(peer)
