"""The registers of the expanders and the PCA9685, under their datasheets' names."""

from .._planning.kinds import KINDS
from ..wiring import Wiring
from .buses import Bus, I2cBus, Mcp23s17Bus


class Mcp:
    """The MCP23008, and each port of an MCP23x17."""

    IODIR, IPOL, GPINTEN, DEFVAL, INTCON, IOCON, GPPU, INTF, INTCAP, GPIO, OLAT = range(11)
    IOCON_IN_BANK_0 = 0x0A
    # Its second address there. With BANK=1 this one is unused, whereas 0x0A is OLATA.
    IOCON_TWIN_IN_BANK_0 = 0x0B
    # Bits of IOCON.
    BANK, SEQOP, HAEN, UNIMPLEMENTED = 0x80, 0x20, 0x08, 0x01
    # What we leave in DEFVAL, which does nothing while interrupts are off.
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
    """The first port's registers. The second port's follow each."""

    INPUT, OUTPUT, POLARITY, CONFIGURATION = 0, 2, 4, 6


class Pca9685:
    """The registers that one channel needs."""

    MODE1, MODE2, LED0, PRESCALE = 0x00, 0x01, 0x06, 0xFE
    CHANNEL_BYTES = 4
    # SUBADR1 to SUBADR3 and ALLCALLADR, and what they power up with. Few programs change them.
    ADDRESSES, USUAL_ADDRESSES = range(0x02, 0x06), (0xE2, 0xE4, 0xE8, 0xE0)
    # Bits of MODE1, and of MODE2.
    RESTART, AUTO_INCREMENT, SLEEP = 0x80, 0x20, 0x10
    INVERT = 0x10


def expander_bus(wiring: Wiring) -> Bus:
    """Return the way to a wiring's expander, not yet open."""
    if KINDS[wiring.port].bus == "spi":
        return Mcp23s17Bus(wiring.device, wiring.address, wiring.speed_hz)
    return I2cBus(wiring.device, wiring.address)
