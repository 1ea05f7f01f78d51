"""The supported port expanders, with figures from their datasheets."""

from dataclasses import dataclass

from ..errors import InputError

SPI_MESSAGE_BYTES = 4096


@dataclass(frozen=True, kw_only=True)
class Expander:
    """The facts about one model of port expander."""

    pins: int
    addresses: tuple[range, ...] = (range(0x20, 0x28),)
    # The pins that the datasheet does not allow as inputs.
    output_only: tuple[int, ...] = ()
    # How many bytes on the bus it takes to change the pins once.
    bytes_per_state: int = 1
    # An I2C transaction is kept short, because other devices must wait for the bus.
    states_per_transfer: int = 256


EXPANDERS = {
    "mcp23s17": Expander(pins=16, addresses=(range(8),), states_per_transfer=SPI_MESSAGE_BYTES - 2),
    "mcp23017": Expander(pins=16, output_only=(7, 15)),
    "mcp23008": Expander(pins=8, output_only=(7,)),
    "pcf8574": Expander(
        pins=8,
        addresses=(range(0x20, 0x28), range(0x38, 0x40)),
        bytes_per_state=2,
        # Each state is sent as its own I2C message. Keep them few, because a Pi 5 joins two
        # messages if its FIFO becomes full between them.
        states_per_transfer=32,
    ),
    "pca9555": Expander(pins=16, bytes_per_state=2),
}

# The I2C expanders, and the fastest clock that each is rated for at 3.3 V.
I2C_RATED_HZ = {"mcp23017": 400_000, "mcp23008": 400_000, "pcf8574": 100_000, "pca9555": 400_000}


def check_pin(chip: str, pin: int, count: int) -> None:
    """Raise InputError if a chip does not have this pin."""
    if not 0 <= pin < count:
        raise InputError("bad_pin", chip=chip, pin=pin, last=count - 1)


def check_address(chip: str, address: int, *valid: range) -> None:
    """Raise InputError if a chip cannot have this address."""
    if not any(address in span for span in valid):
        spans = ", ".join(f"{span[0]:#x}-{span[-1]:#x}" for span in valid)
        raise InputError("bad_address", chip=chip, address=f"{address:#x}", valid=spans)
