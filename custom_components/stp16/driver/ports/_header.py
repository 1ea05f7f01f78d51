"""Finds out whether a GPIO line of a Raspberry Pi belongs to a bus.

The kernel reports a chip select as used, but not the other pins of a bus. If such a pin is
requested as a GPIO line, the bus loses it until the next boot.
"""

import re
from typing import NamedTuple

from .._planning.kinds import KINDS
from ..errors import InputError
from ..wiring import OeSource, Wiring
from .devices import _PI_HEADER_CHIP, _enabled_controllers

_LAST_LINE = 27
# A user may enter a pin's position on the header instead of its GPIO number. For the positions
# above the last GPIO number, this table gives the GPIO that the user probably means.
_GPIO_AT_PLACE = {28: 1, 29: 5, 31: 6, 32: 12, 33: 13, 35: 19, 36: 16, 37: 26, 38: 20, 40: 21}


class _Bus(NamedTuple):
    """A bus of the Raspberry Pi, and the header pins that it uses."""

    name: str
    # A regular expression for the name of the bus's controller.
    controller: str
    # The GPIO lines that the bus's device tree overlay uses by default.
    lines: tuple[int, ...]


_BUSES = (
    _Bus("SPI0", r"(..204000|1f00050000)\.spi", (9, 10, 11)),
    _Bus("SPI1", r"(..215080|1f00054000)\.spi", (19, 20, 21)),
    _Bus("I2C0", r"(..205000|1f00070000)\.i2c", (0, 1)),
    _Bus("I2C1", r"(..804000|1f00074000)\.i2c", (2, 3)),
    _Bus("I2S", r"(..203000|1f000a[04]000)\.i2s", (18, 19, 20, 21)),
    _Bus("UART", r"(..201000|..215040|1f00030000)\.serial", (14, 15)),
    # Only a Pi 4 has these.
    _Bus("SPI3", r"fe204600\.spi", (1, 2, 3)),
    _Bus("SPI4", r"fe204800\.spi", (5, 6, 7)),
    _Bus("SPI5", r"fe204a00\.spi", (13, 14, 15)),
    _Bus("SPI6", r"fe204c00\.spi", (19, 20, 21)),
    _Bus("I2C3", r"fe205600\.i2c", (4, 5)),
    _Bus("I2C4", r"fe205800\.i2c", (8, 9)),
    _Bus("I2C5", r"fe205a00\.i2c", (12, 13)),
    _Bus("I2C6", r"fe205c00\.i2c", (22, 23)),
    _Bus("UART2", r"fe201400\.serial", (0, 1)),
    _Bus("UART3", r"fe201600\.serial", (4, 5)),
    _Bus("UART4", r"fe201800\.serial", (8, 9)),
    _Bus("UART5", r"fe201a00\.serial", (12, 13)),
    # Only a Pi 5 has these.
    _Bus("SPI2", r"1f00058000\.spi", (1, 2, 3)),
    _Bus("SPI3", r"1f0005c000\.spi", (5, 6, 7)),
    _Bus("SPI5", r"1f00064000\.spi", (13, 14, 15)),
    _Bus("I2C2", r"1f00078000\.i2c", (4, 5)),
    _Bus("I2C3", r"1f0007c000\.i2c", (6, 7)),
    _Bus("UART1", r"1f00034000\.serial", (0, 1)),
    _Bus("UART2", r"1f00038000\.serial", (4, 5)),
    _Bus("UART3", r"1f0003c000\.serial", (8, 9)),
    _Bus("UART4", r"1f00040000\.serial", (12, 13)),
    # A PWM channel can be on either of two pins, and this module cannot tell which.
    _Bus("PWM0", r"..20c000\.pwm", (12, 18)),
    _Bus("PWM1", r"..20c000\.pwm", (13, 19)),
    _Bus("PWM0", r"1f00098000\.pwm", (12,)),
    _Bus("PWM1", r"1f00098000\.pwm", (13,)),
    _Bus("PWM2", r"1f00098000\.pwm", (14, 18)),
    _Bus("PWM3", r"1f00098000\.pwm", (15, 19)),
)


def line_refusals(wiring: Wiring) -> list[InputError]:
    """Return an error for each GPIO line that cannot be right.

    The wiring's devices must have their lasting names. See `devices.py`.
    """
    refusals = []
    for line in _header_lines(wiring):
        if line in _GPIO_AT_PLACE:
            refusals.append(InputError("header_place", pin=line, gpio=_GPIO_AT_PLACE[line]))
        elif line > _LAST_LINE:
            refusals.append(InputError("off_header", pin=line))
        elif bus := _owner(line, _own_buses(wiring)):
            refusals.append(InputError("own_bus_pin", pin=line, bus=bus.name))
    return refusals


def line_questions(wiring: Wiring) -> list[InputError]:
    """Return a warning for each GPIO line that an enabled bus may be using. This reads files."""
    if not (lines := _header_lines(wiring)):
        return []
    enabled = _buses_of(_enabled_controllers())
    return [
        InputError("other_bus_pin", pin=line, bus=bus.name)
        for line in lines
        if (bus := _owner(line, enabled))
    ]


def _header_lines(wiring: Wiring) -> list[int]:
    chip = ""
    if wiring.oe_bus == "gpio":
        chip = wiring.oe_device
    elif KINDS[wiring.port].bus == "gpio":
        chip = wiring.device
    return list(wiring.pins.values()) if re.fullmatch(_PI_HEADER_CHIP, chip) else []


def _own_buses(wiring: Wiring) -> list[_Bus]:
    # In a device's name, the controller comes before ":" (chip select) or "/" (multiplexer).
    buses = _buses_of([re.split("[:/]", name)[0] for name in (wiring.device, wiring.oe_device)])
    if wiring.oe_source is OeSource.PWM:
        channel = f"PWM{wiring.pwm_channel}"
        return [bus for bus in buses if bus.name == channel or not bus.name.startswith("PWM")]
    return buses


def _buses_of(controllers: list[str]) -> list[_Bus]:
    return [
        bus for bus in _BUSES if any(re.fullmatch(bus.controller, name) for name in controllers)
    ]


def _owner(line: int, buses: list[_Bus]) -> _Bus | None:
    return next((bus for bus in buses if line in bus.lines), None)
