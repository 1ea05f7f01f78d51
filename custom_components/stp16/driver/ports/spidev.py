"""Access to Linux's spidev.

No library is used, because none both sends messages of several transfers and has wheels for musl.
"""

from collections.abc import Sequence
import ctypes
from fcntl import ioctl
import os
import struct

from .base import named_errors
from .devices import locate

# struct spi_ioc_transfer: tx_buf, rx_buf, len, speed_hz, delay_usecs, bits_per_word, cs_change.
_TRANSFER = struct.Struct("=QQIIHBB4x")


def _request(number: int, size: int) -> int:
    return 1 << 30 | size << 16 | ord("k") << 8 | number


class Message:
    """An SPI message that can be sent many times. Chip select rises between its transfers."""

    def __init__(self, transfers: Sequence[tuple[bytes, int]], *, read: bool = False) -> None:
        data = b"".join(sent for sent, _ in transfers)
        self._sent = ctypes.create_string_buffer(data, len(data))
        self.received = ctypes.create_string_buffer(len(data) * read)
        self.request = _request(0, len(transfers) * _TRANSFER.size)
        self.argument = bytearray()
        offset = 0
        for index, (sent, speed_hz) in enumerate(transfers, 1):
            source = ctypes.addressof(self._sent) + offset
            sink = ctypes.addressof(self.received) + offset if read else 0
            # On the last transfer, cs_change would hold chip select low instead.
            cs_change = index < len(transfers)
            self.argument += _TRANSFER.pack(source, sink, len(sent), speed_hz, 0, 8, cs_change)
            offset += len(sent)


class Spidev:
    """The device for one chip select of an SPI bus, used in SPI mode 0."""

    def __init__(self, device: str) -> None:
        self._device = device
        self._descriptor = -1

    def open(self) -> str:
        """Open the device and return the name of its node."""
        path = locate("spi", self._device)
        with named_errors(path.name):
            self._descriptor = os.open(path, os.O_RDWR)
            ioctl(self._descriptor, _request(1, 1), bytes(1))
        return path.name

    def close(self) -> None:
        """Close the device, if it is open."""
        descriptor, self._descriptor = self._descriptor, -1
        if descriptor >= 0:
            os.close(descriptor)

    def send(self, message: Message) -> bytes:
        """Send a message, and return the bytes that were read."""
        ioctl(self._descriptor, message.request, message.argument)
        return message.received.raw
