"""The stored settings of a chain's connection. `Wiring` adds the values derived from them."""

from dataclasses import dataclass
from enum import StrEnum


class PortKind(StrEnum):
    """The kind of hardware that drives SDI, CLK and LE."""

    SIMULATOR = "simulator"
    GPIO = "gpio"
    SPI = "spi"
    SPI_EXPANDER = "spi_expander"
    I2C_EXPANDER = "i2c_expander"
    PICO = "pico"
    PICO_WIFI = "pico_wifi"


class OeSource(StrEnum):
    """The kind of hardware that drives OE."""

    PIN = "pin"
    PWM = "pwm"
    PCA9685 = "pca9685"
    GROUND = "ground"


@dataclass(frozen=True, kw_only=True)
class WiringFields:
    """The settings of one chain's connection.

    Devices are stored under names that stay the same when the kernel renumbers them.
    """

    port: PortKind = PortKind.SIMULATOR
    device: str = ""
    expander: str = "mcp23s17"
    address: int = 0
    sdi: int = 0
    clk: int = 1
    le: int = 2
    oe: int = 3
    # None if SDO is not wired. On direct SPI, any number means that SDO is wired to MISO.
    sdo: int | None = 4
    oe_source: OeSource = OeSource.PIN
    # The device that drives OE: a PWM controller, the PCA9685's I2C bus, or, on direct SPI, a GPIO
    # chip.
    oe_device: str = ""
    pwm_channel: int = 0
    pca9685_address: int = 0x40
    speed_hz: int = 10_000_000

    def __post_init__(self) -> None:
        """Convert strings, as they come from JSON, into the enumerations."""
        object.__setattr__(self, "port", PortKind(self.port))
        object.__setattr__(self, "oe_source", OeSource(self.oe_source))
