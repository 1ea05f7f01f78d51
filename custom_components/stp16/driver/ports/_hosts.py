"""Adapts a wiring to this host: which devices to propose, and what to warn about.

All these functions read files, so do not call them on the event loop.
"""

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

# The channel that `dtoverlay=pwm` puts on GPIO18. It is 0, except on a Pi 5.
_GPIO18_CHANNEL = {"1f00098000.pwm": 2}
# SPI1 and SPI2 of a Pi 3 or 4, and SPI3 to SPI6 of a Pi 4.
_WITHOUT_DMA = re.compile(r"((3f|fe)2150[8c]0|fe204[68ac]00)\.spi:\d+")


def proposed_wiring(port: PortKind, **chosen: Any) -> Wiring:
    """Return the manual's wiring for this host, keeping the fields that are already `chosen`.

    If the host lacks a device, its name is left empty. Opening the port then reports the cause.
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
    """Return the wiring with device names that stay the same when the kernel renumbers them."""
    return replace(
        wiring,
        device=_lasting_name(KINDS[wiring.port].bus, wiring.device),
        oe_device=_lasting_name(wiring.oe_bus, wiring.oe_device),
    )


def common_hardware(wiring: Wiring, other: Wiring) -> set[str]:
    """Return the hardware that both wirings use, even if they name it differently."""
    if wiring.port is other.port is PortKind.PICO and is_same_board(wiring.device, other.device):
        return wiring.claims
    return with_lasting_names(wiring).claims & with_lasting_names(other).claims


def cautions(wiring: Wiring) -> list[DriverError]:
    """Return warnings about a wiring that works but has a weakness."""
    device = _find_device(KINDS[wiring.port].bus, wiring.device)
    if device and _WITHOUT_DMA.fullmatch(device.name):
        return [DriverError("spi_without_dma", device=device.path.name)]
    if wiring.port is PortKind.I2C_EXPANDER and wiring.speed_hz > I2C_RATED_HZ[wiring.expander]:
        rated_khz = I2C_RATED_HZ[wiring.expander] // 1000
        return [DriverError("i2c_too_fast", chip=wiring.expander.upper(), rated=rated_khz)]
    return []


def refuse_lines(wiring: Wiring, present: Wiring | None = None) -> None:
    """Raise InputError for a GPIO line that cannot be right, unless `present` already uses it."""
    if refusals := _new_objections(line_refusals, wiring, present):
        raise refusals[0]


def doubtful_lines(wiring: Wiring, present: Wiring | None = None) -> list[InputError]:
    """Return warnings about GPIO lines, except about lines that `present` already uses."""
    return _new_objections(line_questions, wiring, present)


def _new_objections(
    objections: Callable[[Wiring], list[InputError]], wiring: Wiring, present: Wiring | None
) -> list[InputError]:
    """Return the objections to `wiring` that do not also apply to `present`."""
    known = set(map(str, objections(with_lasting_names(present)))) if present else set()
    return [error for error in objections(with_lasting_names(wiring)) if str(error) not in known]


def _likeliest(bus: str | None) -> str:
    try:
        devices = find_devices(bus) if bus in BUSES else []
    except DriverError as error:
        _LOGGER.debug("No device to propose: %s", error)
        return ""
    return likeliest(devices).name if devices else ""


def _find_device(bus: str | None, name: str) -> Device | None:
    try:
        return _identify(bus, name) if bus in BUSES else None
    except DriverError as error:
        _LOGGER.debug("Cannot look up %s: %s", name, error)
        return None


def _lasting_name(bus: str | None, name: str) -> str:
    device = _find_device(bus, name)
    return device.name if device else name
