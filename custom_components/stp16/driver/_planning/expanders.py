"""The port expanders, as figures from their datasheets."""

from dataclasses import dataclass

from ..errors import InputError

SPI_MESSAGE_BYTES = 4096


@dataclass(frozen=True, kw_only=True)
class Expander:
    """A port expander."""

    pins: int
    addresses: tuple[range, ...] = (range(0x20, 0x28),)
    output_only: tuple[int, ...] = ()
    bytes_per_state: int = 1
    # Other devices wait for the bus, so an I2C transaction is kept short.
    states_per_transfer: int = 256


EXPANDERS = {
    "mcp23s17": Expander(pins=16, addresses=(range(8),), states_per_transfer=SPI_MESSAGE_BYTES - 2),
    "mcp23017": Expander(pins=16, output_only=(7, 15)),
    "mcp23008": Expander(pins=8, output_only=(7,)),
    "pcf8574": Expander(
        pins=8,
        addresses=(range(0x20, 0x28), range(0x38, 0x40)),
        bytes_per_state=2,
        # Each state is a message. A Pi 5 joins two messages where its FIFO is full between them.
        states_per_transfer=32,
    ),
    "pca9555": Expander(pins=16, bytes_per_state=2),
}

# The expanders for I2C, and the fastest clock that each is rated for at 3.3 V.
I2C_RATED_HZ = {"mcp23017": 400_000, "mcp23008": 400_000, "pcf8574": 100_000, "pca9555": 400_000}


def check_pin(chip: str, pin: int, count: int) -> None:
    """Refuse a pin that a chip does not have."""
    if not 0 <= pin < count:
        raise InputError("bad_pin", chip=chip, pin=pin, last=count - 1)


def check_address(chip: str, address: int, *valid: range) -> None:
    """Refuse an address that a chip cannot have."""
    if not any(address in span for span in valid):
        spans = ", ".join(f"{span[0]:#x}-{span[-1]:#x}" for span in valid)
        raise InputError("bad_address", chip=chip, address=f"{address:#x}", valid=spans)
