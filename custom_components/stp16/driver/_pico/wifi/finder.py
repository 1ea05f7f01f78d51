"""Finds a board at its last address, or else by name. Only the key proves which board it is."""

from collections.abc import Iterator
from contextlib import closing, suppress
from ipaddress import IPv4Address
import socket
from socket import getaddrinfo
from threading import Thread
import time
from typing import NamedTuple

from ...clock import Clock
from ...errors import PortError
from .connection import Connection, read_key

_LOOK_UP_S = 1
_RETRY_S = 1
# If another board has been given the address, it can take this long to find ours by name.
_SEARCH_S = 8


class Identity(NamedTuple):
    """A board that has proved its key."""

    name: str
    mac: str
    # Its IPv4 address.
    host: str


class Finder:
    """The search for one board. Threads look its names up, and a late result is used next time."""

    def __init__(self, name: str, host: str, key: str, clock: Clock) -> None:
        """Take a board's name and its address or host name, either of which may be empty."""
        # Where the board last proved its key, or else is said to be.
        self.address = host if _is_address(host) else ""
        self._names = [host] if host and not self.address else []
        if name:
            self._names += [f"{name}.local", name]
        self._label = name or host
        self._key, self._clock = key, clock
        self._threads: dict[str, Thread] = {}
        self._found: dict[str, str] = {}
        self._has_name = bool(name)
        # Since when a board with another key has been answering.
        self._stranger_since: float | None = None

    def connect(self, wait_s: float = 0) -> Connection:
        """Return a connection to the board. Keep trying for this long, if that can help."""
        deadline = self._clock.now() + wait_s
        while True:
            try:
                return self._try_each_address()
            except PortError as error:
                is_final = error.key == "wrong_key" and not self._has_name
                if is_final or self._clock.now() >= deadline:
                    raise
            self._clock.sleep(_RETRY_S)

    def _try_each_address(self) -> Connection:
        key = read_key(self._key)
        error = PortError("wifi_unreachable", device=self._label, reason="its name is not known")
        for address in self._addresses():
            try:
                connection = Connection(address, key, self._clock)
            except PortError as raised:
                if error.key != "wrong_key":
                    error = raised
            else:
                self.address, self._stranger_since = address, None
                return connection
        if error.key == "wrong_key" and self._has_name:
            if self._stranger_since is None:
                self._stranger_since = self._clock.now()
            if self._clock.now() < self._stranger_since + _SEARCH_S:
                reason = "what answers at its address has another key"
                raise PortError("wifi_unreachable", device=self._label, reason=reason) from error
        raise error

    def _addresses(self) -> Iterator[str]:
        if self.address:
            yield self.address
        for name in self._names:
            if name not in self._threads or not self._threads[name].is_alive():
                self._threads[name] = Thread(target=self._look_up, args=[name], daemon=True)
                self._threads[name].start()
        deadline = time.monotonic() + _LOOK_UP_S
        for thread in self._threads.values():
            thread.join(max(0, deadline - time.monotonic()))
        found = [self._found.pop(name) for name in self._names if name in self._found]
        yield from (address for address in dict.fromkeys(found) if address != self.address)

    def _look_up(self, name: str) -> None:
        # The board answers for its name with IPv6 too, but does not listen there.
        with suppress(OSError, ValueError):
            self._found[name] = str(getaddrinfo(name, None, socket.AF_INET)[0][4][0])


def identify(host: str, key: str, *, name: str = "", wait_s: float = 0) -> Identity:
    """Find a board by address or name, and check its key. This disturbs no light and no host."""
    with closing(Finder(name, host.strip(), key, Clock()).connect(wait_s)) as connection:
        identity = connection.identify()
        return Identity(identity["name"], identity["mac"], connection.host)


def _is_address(host: str) -> bool:
    try:
        IPv4Address(host)
    except ValueError:
        return False
    return True
