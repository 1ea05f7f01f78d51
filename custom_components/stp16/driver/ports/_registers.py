"""The registers of the expanders and of the PCA9685, with the names from their datasheets."""

from .._planning.kinds import KINDS
from ..wiring import Wiring
from .buses import Bus, I2cBus, Mcp23s17Bus


class Mcp:
    """The registers of the MCP23008. Each 8-bit port (side) of an MCP23x17 has the same set."""

    IODIR, IPOL, GPINTEN, DEFVAL, INTCON, IOCON, GPPU, INTF, INTCAP, GPIO, OLAT = range(11)
    IOCON_IN_BANK_0 = 0x0A
    # With BANK=0, IOCON also has this address. It is the safer one to write if BANK is unknown:
    # with BANK=1 it is unused, whereas 0x0A is OLATA.
    IOCON_TWIN_IN_BANK_0 = 0x0B
    # Bits of IOCON.
    BANK, SEQOP, HAEN, UNIMPLEMENTED = 0x80, 0x20, 0x08, 0x01
    # The driver writes this to DEFVAL to mark the chip. DEFVAL has no effect without interrupts.
    SIGNATURE = 0xA6

    @staticmethod
    def banked(side: int, register: int) -> int:
        """Return a register's address while BANK is 1, or on an MCP23008."""
        return side << 4 | register

    @staticmethod
    def interleaved(side: int, register: int) -> int:
        """Return a register's address while BANK is 0."""
        return register << 1 | side


class Pca9555:
    """The registers of the PCA9555's first port. Add 1 for the second port."""

    INPUT, OUTPUT, POLARITY, CONFIGURATION = 0, 2, 4, 6


class Pca9685:
    """The registers of the PCA9685 that are needed to drive one channel."""

    MODE1, MODE2, LED0, PRESCALE = 0x00, 0x01, 0x06, 0xFE
    CHANNEL_BYTES = 4
    # SUBADR1 to SUBADR3 and ALLCALLADR, and their power-up values. Few programs change them.
    ADDRESSES, USUAL_ADDRESSES = range(0x02, 0x06), (0xE2, 0xE4, 0xE8, 0xE0)
    # Bits of MODE1, and of MODE2.
    RESTART, AUTO_INCREMENT, SLEEP = 0x80, 0x20, 0x10
    INVERT = 0x10


def expander_bus(wiring: Wiring) -> Bus:
    """Return the bus connection to a wiring's expander. It is not open yet."""
    if KINDS[wiring.port].bus == "spi":
        return Mcp23s17Bus(wiring.device, wiring.address, wiring.speed_hz)
    return I2cBus(wiring.device, wiring.address)
