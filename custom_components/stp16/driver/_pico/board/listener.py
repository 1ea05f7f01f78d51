"""Accepts connections, and passes on only authenticated requests.

The firmware has five TCP sockets. One is the host's, which no newcomer can take. Two are for
peers that are not the host, or not yet, and the rest for those that are on their way in or out.
"""
# mypy: disable-error-code="attr-defined"

from hashlib import sha256
import os
import select
import socket
import time

from . import protocol

_MOST_GUESTS = 2
_PROOF_MS = 5000
# A host speaks every two seconds.
_SILENCE_MS = 10_000
_SEGMENT_BYTES = 800


class Peer:
    """One connection."""

    def __init__(self, connection: socket.socket, address: str, now: int) -> None:
        self.connection, self.address = connection, address
        self.deadline = now + _PROOF_MS
        self.greeting = b""
        self.channel: protocol.Channel | None = None
        # What it gave to ATTACH.
        self.owner = ""

    @property
    def has_proved(self) -> bool:
        """Whether it has the key."""
        return self.channel is not None and self.channel.opened > 0


class Listener:
    """All times are milliseconds since the start."""

    def __init__(self, key: protocol.Signer, starts: int) -> None:
        """Listen, on whatever address the radio gets."""
        self.host: Peer | None = None
        self.refused = 0
        self._key = key
        self._seed = str(starts).encode()
        self._peers: list[Peer] = []
        self._listener = listener = socket.socket()
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(("0.0.0.0", protocol.TCP_PORT))  # noqa: S104
        listener.listen(2)
        listener.setblocking(False)  # noqa: FBT003
        self._poll = select.poll()
        self._poll.register(listener, select.POLLIN)

    def wait(self, wait_ms: int) -> "list[object]":
        """Return the sockets that are ready, as soon as any is."""
        return [event[0] for event in self._poll.poll(wait_ms)]

    def read(self, ready: "list[object]", now: int) -> "list[tuple[Peer, bytes]]":
        """Return the requests that have come. Little is read at a time, so no picture waits."""
        requests = []
        for peer in self._peers[:]:
            try:
                if peer.connection in ready:
                    requests += [(peer, body) for body in self._read(peer, now)]
                if now > peer.deadline:
                    self.drop(peer)
            except ValueError:
                self.refused += 1
                self.drop(peer)
            except (OSError, EOFError):  # fmt: skip
                self.drop(peer)
        if self._listener in ready:
            try:  # noqa: SIM105
                self._accept(now)
            except OSError:
                pass  # it has gone again
        return requests

    def answer(self, peer: Peer, body: bytes) -> None:
        """Send an answer. A peer that takes none is dropped, rather than waited for."""
        if peer.channel and peer in self._peers:
            self._send(peer, peer.channel.seal(body))

    def attach(self, peer: Peer, owner: str, *, take_over: bool) -> None:
        """Make a peer the host."""
        host = self.host
        if peer not in self._peers or (host and host.owner != owner and not take_over):
            raise ValueError("taken")
        if host and host is not peer:
            self.drop(host)
        self.host, peer.owner = peer, owner

    def drop(self, peer: Peer) -> None:
        """Hang up."""
        if peer in self._peers:
            self._peers.remove(peer)
            self._poll.unregister(peer.connection)
            peer.connection.close()
        if peer is self.host:
            self.host = None

    def _accept(self, now: int) -> None:
        connection, (address, _) = self._listener.accept()
        guests = [peer for peer in self._peers if peer is not self.host]
        if len(guests) >= _MOST_GUESTS:
            # Evict from the same address first, so that a flood cannot push a host out.
            strangers = [peer for peer in guests if not peer.has_proved] or guests
            self.drop(([peer for peer in strangers if peer.address == address] or strangers)[0])
        self._peers.append(Peer(connection, address, now))
        self._poll.register(connection, select.POLLIN)
        connection.setblocking(False)  # noqa: FBT003
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _read(self, peer: Peer, now: int) -> "list[bytes]":
        channel = peer.channel
        data = peer.connection.recv(
            _SEGMENT_BYTES if channel else protocol.GREETING_BYTES - len(peer.greeting)
        )
        if not data:
            raise EOFError
        if not channel:
            peer.greeting += data
            self._greet(peer)
            return []
        channel.unread += data
        bodies = []
        while (body := channel.open()) is not None:
            peer.deadline = now + _SILENCE_MS
            bodies.append(body)
        return bodies

    def _greet(self, peer: Peer) -> None:
        if not protocol.GREETING.startswith(peer.greeting[: len(protocol.GREETING)]):
            raise ValueError("stranger")
        if len(peer.greeting) == protocol.GREETING_BYTES:
            # The firmware's generator is not vetted, so the nonces differ even if it does not.
            self._seed = sha256(
                self._seed + os.urandom(16) + str(time.ticks_ms()).encode()
            ).digest()
            greeting = protocol.GREETING + self._seed[: protocol.NONCE_BYTES]
            peer.channel = protocol.Channel(self._key, peer.greeting + greeting, protocol.BOARD)
            self._send(peer, greeting + peer.channel.seal(b""))

    def _send(self, peer: Peer, data: bytes) -> None:
        try:
            if peer.connection.send(data) < len(data):
                self.drop(peer)
        except OSError:
            self.drop(peer)
