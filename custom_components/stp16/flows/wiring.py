"""The wiring's fields of a port's form, to and from a `Wiring`."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from homeassistant.helpers.selector import BooleanSelector, TextSelector

from ..driver.errors import DriverError
from ..driver.ports.devices import BUSES, Device, find_devices, likeliest
from ..driver.wiring import EXPANDERS, PORT_BUS, OeSource, PortKind, Wiring
from .fields import (
    Fields,
    FormError,
    choice,
    collapsed,
    labelled,
    number,
    read_whole,
    with_defaults,
)

ADVANCED = "advanced"
# The field that names OE's own device, by the kind of that device.
_OE_DEVICE = {"pwm": "pwm_device", "i2c": "pca9685_device", "gpio": "oe_device"}
_PINS = ("sdi", "clk", "le", "oe", "sdo")
_NUMBERS = (*_PINS, "pwm_channel", "speed_hz")
_ADDRESSES = ("address", "pca9685_address")


class WiringForm:
    """The fields for one kind of port, given the devices that this host has."""

    def __init__(self, port: PortKind, present: Wiring | None) -> None:
        """Propose the present wiring, if it is of this kind. This looks for devices, and blocks."""
        self._port = port
        self._devices: dict[str, list[Device]] = {}
        self._errors: dict[str, DriverError] = {}
        for bus in BUSES if port in PORT_BUS else ():
            try:
                self._devices[bus] = find_devices(bus)
            except DriverError as error:
                self._devices[bus], self._errors[bus] = [], error
        self._wiring = Wiring.proposed(port)
        if present and present.port is port:
            self._wiring = present
        elif self._wiring.oe_bus and not self._devices[self._wiring.oe_bus]:
            self._wiring = replace(self._wiring, oe_source=OeSource.PIN)

    def require(self, bus: str | None) -> None:
        """Raise why the host has no device of a kind, if it has none."""
        if bus and not self._devices[bus]:
            raise self._errors.get(bus) or FormError(f"no_{bus}")

    def fields(self) -> Fields:
        """Return the fields."""
        port = self._port
        if port is PortKind.SIMULATOR:
            return {}
        main: Fields = {"device": self._device_list(PORT_BUS[port])}
        if port is PortKind.I2C_EXPANDER:
            main["expander"] = labelled(
                {name: name.upper() for name in EXPANDERS if name != "mcp23s17"}
            )
        if port in (PortKind.I2C_EXPANDER, PortKind.SPI_EXPANDER):
            main["address"] = TextSelector()
        if port is PortKind.SPI:
            main["sdo"] = BooleanSelector()
        else:
            main |= {pin: number(0) for pin in ("sdi", "clk", "le", "sdo")}
        main |= {
            "oe_source": choice("oe_source", OeSource),
            "oe": number(0),
            "pwm_channel": number(0),
        }
        advanced: Fields = {"speed_hz": number(unit="Hz")}
        for bus, name in _OE_DEVICE.items():
            if self._devices[bus] and (bus != "gpio" or port is PortKind.SPI):
                advanced[name] = self._device_list(bus)
        if "pca9685_device" in advanced:
            advanced["pca9685_address"] = TextSelector()
        values = self._values()
        clearable = () if port is PortKind.SPI else ("sdo",)
        return with_defaults(values, main, clearable) | collapsed(
            ADVANCED, with_defaults(values, advanced)
        )

    def read(self, user_input: Mapping[str, Any]) -> Wiring:
        """Return the wiring that was entered."""
        if self._port is PortKind.SIMULATOR:
            return self._wiring
        values = {**self._values(), "sdo": None, **user_input, **user_input.get(ADVANCED, {})}
        if self._port is PortKind.SPI:
            values["sdo"] = Wiring.proposed(self._port).sdo if values["sdo"] else None
        changes = {name: values[name] for name in ("device", "expander", "oe_source")}
        changes |= {
            name: None if values[name] is None else read_whole(values[name]) for name in _NUMBERS
        }
        changes |= {name: _address(values[name]) for name in _ADDRESSES}
        wiring = replace(self._wiring, **changes)
        self.require(bus := wiring.oe_bus)
        return replace(wiring, oe_device=values[_OE_DEVICE[bus]] if bus else "")

    def _values(self) -> dict[str, Any]:
        wiring = self._wiring
        values = asdict(wiring) | {
            "oe_source": wiring.oe_source.value,
            "device": self._proposed(PORT_BUS[self._port], wiring.device),
            "address": str(wiring.address) if wiring.address < 8 else f"{wiring.address:#x}",
            "pca9685_address": f"{wiring.pca9685_address:#x}",
        }
        if self._port is PortKind.SPI:
            values["sdo"] = wiring.sdo is not None
        return values | {
            name: self._proposed(bus, wiring.oe_device) for bus, name in _OE_DEVICE.items()
        }

    def _proposed(self, bus: str, present: str) -> str:
        devices = self._devices[bus]
        if not devices or any(device.name == present for device in devices):
            return present
        return likeliest(devices, expander=self._port is PortKind.SPI_EXPANDER).name

    def _device_list(self, bus: str) -> object:
        return labelled({device.name: device.label for device in self._devices[bus]})


def _address(text: str) -> int:
    try:
        return int(text, 16)
    except ValueError:
        raise FormError("not_an_address", text=text[:20]) from None
