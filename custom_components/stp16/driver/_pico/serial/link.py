"""The line to the board: bytes both ways, each with a deadline.

Only raw mode and a lock are needed. A serial library would double the worker's start-up time, and
add 10 MB.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
import errno
import fcntl
import os
from pathlib import Path
import re
from select import POLLIN, POLLOUT, poll
import socket
import termios
from threading import Thread
import tty

from ..._planning.sockets import network_address
from ...clock import Clock
from ...errors import PortError
from ...ports import devices
from ...ports.base import port_error
from .address import could_be_same_board, node

_CONNECT_S = 3
_WRITE_S = 3
_CLOSE_S = 0.5
# More than the longest answer. A device that chatters must not fill the memory.
_KEPT_BYTES = 4096

_GONE = (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO, errno.ENOTDIR)
# What ser2net says before it hangs up.
_SER2NET = {b"Device open failure": "pico_missing", b"already in use": "port_busy"}

# The latest thread to close each serial port.
_closers: dict[Path, Thread] = {}


class Link(ABC):
    """An open line."""

    def __init__(self, device: str, descriptor: int, clock: Clock) -> None:
        """Take a descriptor that does not block."""
        self.device = device
        # What has arrived, and has not been taken by `expect`.
        self.unread = b""
        self.descriptor = descriptor
        self._clock = clock

    def close(self) -> None:
        """Close the line."""
        os.close(self.descriptor)

    def write(self, data: bytes) -> None:
        """Send all of the data."""
        while data:
            if not self._wait(POLLOUT, _WRITE_S):
                raise self.silence()
            try:
                data = data[os.write(self.descriptor, data) :]
            except BlockingIOError:
                continue
            except OSError as error:
                raise self._lost(error) from error

    def expect(self, pattern: re.Pattern[bytes], seconds: float) -> re.Match[bytes] | None:
        """Read up to the pattern's end, unless the time runs out."""
        deadline = self._clock.now() + seconds
        while not (found := pattern.search(self.unread)):
            left = deadline - self._clock.now()
            if left <= 0 or not self._wait(POLLIN, left):
                return None
            self._read()
        self.unread = self.unread[found.end() :]
        return found

    def read_available(self) -> None:
        """Add what has arrived to `unread`."""
        if self._wait(POLLIN, 0):
            self._read()

    def silence(self) -> PortError:
        """Return the error for a board that has answered before, and now does not."""
        return PortError("pico_silent", device=self.device)

    @abstractmethod
    def _lost(self, error: OSError) -> PortError:
        """Name the cause of a failed transfer."""

    def _wait(self, event: int, seconds: float) -> bool:
        # Unlike select, poll takes the high descriptors of a busy Home Assistant.
        waiter = poll()
        waiter.register(self.descriptor, event)
        return bool(waiter.poll(1000 * seconds))

    def _read(self) -> None:
        try:
            data = os.read(self.descriptor, _KEPT_BYTES)
        except BlockingIOError:
            return
        except OSError as error:
            raise self._lost(error) from error
        if not data:
            raise self._lost(OSError(errno.EIO, "closed by the other end"))
        self.unread = self.unread[-_KEPT_BYTES:] + data


class _SerialLink(Link):
    """A serial port, with a lock that other programs can respect."""

    def __init__(self, device: str, clock: Clock) -> None:
        self._node = node(device)
        if (closer := _closers.get(self._node)) and closer.is_alive():
            # Opening would wait until the port has been closed.
            raise PortError("pico_silent", device=device)
        try:
            descriptor = os.open(self._node, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError as error:
            raise _serial_error(error, device) from error
        super().__init__(device, descriptor, clock)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            tty.setraw(descriptor, termios.TCSANOW)
            settings = termios.tcgetattr(descriptor)
            settings[tty.CFLAG] |= termios.CLOCAL
            # USB ignores the speed, but on some boards 1200 baud starts the boot loader.
            settings[tty.ISPEED] = settings[tty.OSPEED] = termios.B115200
            termios.tcsetattr(descriptor, termios.TCSANOW, settings)
        except (OSError, termios.error) as error:
            os.close(descriptor)
            raise _serial_error(OSError(*error.args), device) from error

    def close(self) -> None:
        # The kernel would wait 30 s for a board that reads nothing. This fails if it is unplugged.
        with suppress(termios.error):
            termios.tcflush(self.descriptor, termios.TCOFLUSH)
        # Before Linux 6.6 a USB port ignores the flush, and the worker would seem to hang.
        closer = _closers[self._node] = Thread(target=super().close, daemon=True)
        closer.start()
        closer.join(_CLOSE_S)

    def _lost(self, error: OSError) -> PortError:
        return _serial_error(error, self.device)


class _SocketLink(Link):
    """A TCP connection to ser2net."""

    def __init__(self, device: str, address: tuple[str, int], clock: Clock) -> None:
        self.device, self.unread = device, b""
        try:
            with socket.create_connection(address, _CONNECT_S) as connection:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.setblocking(False)  # noqa: FBT003
                super().__init__(device, connection.detach(), clock)
        except OSError as error:
            raise self._lost(error) from error

    def silence(self) -> PortError:
        # The silence may also be a lost network.
        return PortError("connection_silent", device=self.device)

    def _lost(self, error: OSError) -> PortError:
        for words, key in _SER2NET.items():
            if words in self.unread:
                return PortError(key, device=self.device)
        return PortError("no_connection", device=self.device, reason=error.strerror or error)


def connect(device: str, clock: Clock) -> Link:
    """Open the line to a board. Nothing is sent."""
    address = network_address(device)
    return _SocketLink(device, address, clock) if address else _SerialLink(device, clock)


def has_micropythons_ids(device: str) -> bool:
    """Tell whether USB says that the device runs MicroPython."""
    return any(could_be_same_board(device, board.name) for board in devices.find_devices("serial"))


def _serial_error(error: OSError, device: str) -> PortError:
    if error.errno in _GONE:
        return PortError("pico_missing", device=device)
    if error.errno in (errno.EBUSY, errno.EWOULDBLOCK):
        return PortError("port_busy", device=device)
    if error.errno in (errno.ENOTTY, errno.EISDIR):
        return PortError("not_micropython", device=device)
    return port_error(error, device)
