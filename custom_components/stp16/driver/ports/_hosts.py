"""A wiring on this host: what to propose, and what to warn of. All of it looks at files."""

from collections.abc import Callable
from dataclasses import replace
import logging
import re
from typing import Any

from .._pico.serial.address import is_same_board
from .._planning.expanders import I2C_RATED_HZ
from .._planning.kinds import KINDS
from ..errors import DriverError, InputError
from ..wiring import OeSource, PortKind, Wiring
from ._header import line_questions, line_refusals
from .devices import BUSES, Device, _identify, find_devices, likeliest

_LOGGER = logging.getLogger(__name__)

# The channel that `dtoverlay=pwm` puts on GPIO18, where that is not 0: on a Pi 5.
_GPIO18_CHANNEL = {"1f00098000.pwm": 2}
# SPI1 and SPI2 of a Pi 3 or 4, and SPI3 to SPI6 of a Pi 4.
_WITHOUT_DMA = re.compile(r"((3f|fe)2150[8c]0|fe204[68ac]00)\.spi:\d+")


def proposed_wiring(port: PortKind, **chosen: Any) -> Wiring:
    """Return the manual's wiring for this host, around the fields that are chosen already.

    A device that the host lacks is left empty, and opening it names the cause.
    """
    wiring = replace(Wiring.proposed(port), **chosen)
    if "oe_source" not in chosen and wiring.oe_source is OeSource.PWM and not _likeliest("pwm"):
        wiring = replace(wiring, oe_source=OeSource.PIN)
    wiring = replace(
        wiring,
        device=wiring.device or _likeliest(KINDS[port].bus),
        oe_device=wiring.oe_device or _likeliest(wiring.oe_bus),
    )
    if "pwm_channel" not in chosen and wiring.oe_source is OeSource.PWM:
        controller = _lasting_name("pwm", wiring.oe_device)
        wiring = replace(wiring, pwm_channel=_GPIO18_CHANNEL.get(controller, 0))
    return wiring


def with_lasting_names(wiring: Wiring) -> Wiring:
    """Return a wiring with its devices named as they are listed."""
    return replace(
        wiring,
        device=_lasting_name(KINDS[wiring.port].bus, wiring.device),
        oe_device=_lasting_name(wiring.oe_bus, wiring.oe_device),
    )


def common_hardware(wiring: Wiring, other: Wiring) -> set[str]:
    """Return what two wirings both use, by whichever of its names."""
    if wiring.port is other.port is PortKind.PICO and is_same_board(wiring.device, other.device):
        return wiring.claims
    return with_lasting_names(wiring).claims & with_lasting_names(other).claims


def cautions(wiring: Wiring) -> list[DriverError]:
    """Return what a user should know of a wiring that works."""
    device = _present(KINDS[wiring.port].bus, wiring.device)
    if device and _WITHOUT_DMA.fullmatch(device.name):
        return [DriverError("spi_without_dma", device=device.path.name)]
    if wiring.port is PortKind.I2C_EXPANDER and wiring.speed_hz > I2C_RATED_HZ[wiring.expander]:
        rated_khz = I2C_RATED_HZ[wiring.expander] // 1000
        return [DriverError("i2c_too_fast", chip=wiring.expander.upper(), rated=rated_khz)]
    return []


def refuse_lines(wiring: Wiring, present: Wiring | None = None) -> None:
    """Refuse GPIO lines that cannot be meant, unless the chain has them at present."""
    if refusals := _newly(line_refusals, wiring, present):
        raise refusals[0]


def doubtful_lines(wiring: Wiring, present: Wiring | None = None) -> list[InputError]:
    """Return what to ask about GPIO lines that the chain does not have at present."""
    return _newly(line_questions, wiring, present)


def _newly(
    objections: Callable[[Wiring], list[InputError]], wiring: Wiring, present: Wiring | None
) -> list[InputError]:
    known = {str(one) for one in objections(with_lasting_names(present))} if present else set()
    return [one for one in objections(with_lasting_names(wiring)) if str(one) not in known]


def _likeliest(bus: str | None) -> str:
    try:
        devices = find_devices(bus) if bus in BUSES else []
    except DriverError as error:
        _LOGGER.debug("No device to propose: %s", error)
        return ""
    return likeliest(devices).name if devices else ""


def _present(bus: str | None, name: str) -> Device | None:
    try:
        return _identify(bus, name) if bus in BUSES else None
    except DriverError as error:
        _LOGGER.debug("Cannot look up %s: %s", name, error)
        return None


def _lasting_name(bus: str | None, name: str) -> str:
    device = _present(bus, name)
    return device.name if device else name
