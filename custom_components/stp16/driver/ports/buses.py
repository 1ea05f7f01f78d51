"""Chips with registers, on I2C or behind an MCP23S17's opcodes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
import errno
from fcntl import ioctl

from smbus2 import SMBus, i2c_msg

from ..errors import PortError
from .base import named_errors
from .devices import locate
from .spidev import Message, Spidev

MCP23S17_OPCODE = 0x40
_I2C_SLAVE = 0x0703


class Bus(ABC):
    """The way to one chip. Transfers raise OSError."""

    address: int

    @abstractmethod
    def open(self) -> str:
        """Open the bus and return the name of its node."""

    @abstractmethod
    def close(self) -> None:
        """Close the bus, if it is open."""

    @abstractmethod
    def write(self, *messages: bytes) -> None:
        """Send messages, in one transaction."""

    @abstractmethod
    def read(self, register: bytes) -> int:
        """Return one byte, from a register if the chip has any."""

    def refuse_owned(self, node: str) -> None:  # noqa: B027
        """Refuse a chip that a kernel driver owns. On SPI, such a chip has no device node."""

    @contextmanager
    def first_contact(self, node: str) -> Iterator[None]:
        """Take a failure to set the chip up to mean that it is not there."""
        try:
            yield
        except PortError as error:
            raise PortError("no_answer", address=f"{self.address:#x}", device=node) from error


class I2cBus(Bus):
    """One address on an I2C bus. No other is ever spoken to."""

    def __init__(self, device: str, address: int) -> None:
        self.address = address
        self._device = device
        self._bus = SMBus()

    def open(self) -> str:
        """Open the bus and return the name of its node."""
        path = locate("i2c", self._device)
        with named_errors(path.name):
            self._bus.open(str(path))
        return path.name

    def close(self) -> None:
        """Close the bus, if it is open."""
        self._bus.close()

    def refuse_owned(self, node: str) -> None:
        """Ask the kernel, which sends nothing for this. Its transfers make no such check."""
        assert self._bus.fd is not None  # noqa: S101
        with named_errors(node):
            try:
                ioctl(self._bus.fd, _I2C_SLAVE, self.address)
            except OSError as error:
                if error.errno != errno.EBUSY:
                    raise
                address = f"{self.address:#x}"
                raise PortError("address_owned", address=address, device=node) from error

    def write(self, *messages: bytes) -> None:
        """Send messages, in one transaction."""
        self._bus.i2c_rdwr(*(i2c_msg.write(self.address, message) for message in messages))

    def read(self, register: bytes, size: int = 1) -> int:
        """Return bytes as a number, the lowest first."""
        # The read comes last, as a Raspberry Pi's controller demands.
        pointer = [i2c_msg.write(self.address, register)] if register else []
        self._bus.i2c_rdwr(*pointer, answer := i2c_msg.read(self.address, size))
        return int.from_bytes(bytes(answer), "little")


class Mcp23s17Bus(Bus):
    """One hardware address on an SPI chip select."""

    def __init__(self, device: str, address: int, speed_hz: int) -> None:
        self.address = address
        self._spi = Spidev(device)
        self._speed_hz = speed_hz
        self._reads: dict[bytes, Message] = {}

    def open(self) -> str:
        """Open the device and return the name of its node."""
        return self._spi.open()

    def close(self) -> None:
        """Close the device, if it is open."""
        self._spi.close()

    def write(self, *messages: bytes) -> None:
        """Send messages, in one transaction."""
        self.write_to(self.address, *messages)

    def write_to(self, address: int, *messages: bytes) -> None:
        """Send messages under any hardware address."""
        opcode = bytes([MCP23S17_OPCODE | address << 1])
        self._spi.send(Message([(opcode + message, self._speed_hz) for message in messages]))

    def read(self, register: bytes, address: int | None = None) -> int:
        """Return a register, of our chip unless another hardware address is given."""
        address = self.address if address is None else address
        request = bytes([MCP23S17_OPCODE | address << 1 | 1, *register, 0])
        if request not in self._reads:
            self._reads[request] = Message([(request, self._speed_hz)], read=True)
        return self._spi.send(self._reads[request])[-1]
