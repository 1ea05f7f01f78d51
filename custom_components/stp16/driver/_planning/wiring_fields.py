"""What is stored of a chain's connection. `Wiring` adds what follows from it."""

from dataclasses import dataclass
from enum import StrEnum


class PortKind(StrEnum):
    """What drives SDI, CLK and LE."""

    SIMULATOR = "simulator"
    GPIO = "gpio"
    SPI = "spi"
    SPI_EXPANDER = "spi_expander"
    I2C_EXPANDER = "i2c_expander"
    PICO = "pico"
    PICO_WIFI = "pico_wifi"


class OeSource(StrEnum):
    """What drives OE."""

    PIN = "pin"
    PWM = "pwm"
    PCA9685 = "pca9685"
    GROUND = "ground"


@dataclass(frozen=True, kw_only=True)
class WiringFields:
    """Devices go by names that survive renumbering."""

    port: PortKind = PortKind.SIMULATOR
    device: str = ""
    expander: str = "mcp23s17"
    address: int = 0
    sdi: int = 0
    clk: int = 1
    le: int = 2
    oe: int = 3
    # None if unwired. On direct SPI, any number means that SDO goes to MISO.
    sdo: int | None = 4
    oe_source: OeSource = OeSource.PIN
    # The PWM device, the PCA9685's bus, or the GPIO chip that has direct SPI's OE line.
    oe_device: str = ""
    pwm_channel: int = 0
    pca9685_address: int = 0x40
    speed_hz: int = 10_000_000

    def __post_init__(self) -> None:
        """Take the names of the enumerations too, as JSON gives them."""
        object.__setattr__(self, "port", PortKind(self.port))
        object.__setattr__(self, "oe_source", OeSource(self.oe_source))
