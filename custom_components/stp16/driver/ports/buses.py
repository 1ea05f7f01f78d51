"""Access to a chip's registers, over I2C or over the MCP23S17's SPI protocol."""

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
    """The connection to one chip on a bus. A transfer that fails raises OSError."""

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
        """Read one byte. `register` is empty for a chip that has no registers."""

    def refuse_owned(self, node: str) -> None:  # noqa: B027
        """Raise PortError if a kernel driver owns the chip.

        SPI needs no check, because such a chip has no device node.
        """

    @contextmanager
    def first_contact(self, node: str) -> Iterator[None]:
        """Report a failure in the block as "nothing answers at this address"."""
        try:
            yield
        except PortError as error:
            raise PortError("no_answer", address=f"{self.address:#x}", device=node) from error


class I2cBus(Bus):
    """The connection to one address on an I2C bus. Nothing is ever sent to another address."""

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
        """Raise PortError if a kernel driver owns the address. This sends nothing on the bus.

        The kernel does not check this itself for the kind of transfer that this class uses.
        """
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
        """Read `size` bytes, and return them as a little-endian number."""
        # A Raspberry Pi's controller requires the read to be the last message.
        pointer = [i2c_msg.write(self.address, register)] if register else []
        self._bus.i2c_rdwr(*pointer, answer := i2c_msg.read(self.address, size))
        return int.from_bytes(bytes(answer), "little")


class Mcp23s17Bus(Bus):
    """The connection to one MCP23S17. Several can share a chip select, each with its address."""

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
        """Send messages to the given hardware address."""
        opcode = bytes([MCP23S17_OPCODE | address << 1])
        self._spi.send(Message([(opcode + message, self._speed_hz) for message in messages]))

    def read(self, register: bytes, address: int | None = None) -> int:
        """Read a register of this chip, or of the chip at another hardware address."""
        address = self.address if address is None else address
        request = bytes([MCP23S17_OPCODE | address << 1 | 1, *register, 0])
        if request not in self._reads:
            self._reads[request] = Message([(request, self._speed_hz)], read=True)
        return self._spi.send(self._reads[request])[-1]
