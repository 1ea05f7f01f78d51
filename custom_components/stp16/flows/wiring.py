"""The wiring fields of the connection form, and their conversion from and to a `Wiring`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from functools import partial
import logging
from typing import Any

from homeassistant.helpers.selector import BooleanSelector, SelectSelector, SerialPortSelector

from ..driver._planning.kinds import KINDS
from ..driver._planning.kinds.pico import Pico
from ..driver.config import _at_rated_clock, _check_clock
from ..driver.errors import DriverError
from ..driver.parts import Part
from ..driver.ports._hosts import proposed_wiring, refuse_lines, with_lasting_names
from ..driver.ports.devices import BUSES, Device, find_devices, locate
from ..driver.wiring import EXPANDERS, OE_BUS, PCA9685_ADDRESSES, OeSource, PortKind, Wiring
from .fields import (
    Fields,
    FormError,
    at_field,
    choice,
    collapsed,
    labelled,
    number,
    read_whole,
    with_defaults,
)

_LOGGER = logging.getLogger(__name__)

PINS = "pins"
ADVANCED = "advanced"
# A serial port is not chosen from a fixed list. It can be typed, and can be on another host.
SERIAL = "serial"
# On these buses, the user chooses from the devices that this host has.
_LISTED_BUSES = ("gpio", "spi", "i2c", "pwm")

_SIGNALS = ("sdi", "clk", "le", "oe", "sdo")
# The field for the device that drives OE, by the kind of that device.
_OE_DEVICE = {"pwm": "pwm_device", "i2c": "pca9685_device", "gpio": "oe_device"}
# These fields may be left empty, because only some sources of OE need them.
_FOR_SOME_SOURCES = ("oe", "pwm_channel", "pca9685_address", *_OE_DEVICE.values())
_GOES_TO = "\N{NO-BREAK SPACE}→\N{NO-BREAK SPACE}"
_BUS_PINS = {"sdi": "MOSI", "clk": "SCLK", "le": "CS", "sdo": "MISO"}

# Where each of the driver's errors is shown. All others are shown at the device field. The frontend
# can show an error at a section, but not at a field inside a section.
_ERROR_FIELDS = {
    "address_owned": "address",
    "bad_address": "address",
    "bad_pin": PINS,
    "bad_speed": ADVANCED,
    "header_place": PINS,
    "leaky_oe": PINS,
    "line_busy": PINS,
    "no_answer": "address",
    "no_echo": PINS,
    "off_header": PINS,
    "output_only": PINS,
    "own_bus_pin": PINS,
    "pico_pins": PINS,
    "pin_twice": PINS,
    "pins_apart": PINS,
    "pwm_busy": PINS,
    "read_only": PINS,
    "reserved_address": ADVANCED,
    "too_fast": ADVANCED,
    "wrong_width": "model",
}


def _read_pin(value: float) -> int:
    if value < 0:
        raise FormError("negative_pin", PINS, number=f"{value:g}")
    return read_whole(value, PINS)


def _read_address(text: str) -> int:
    return int(text, 16)


type _Readers = dict[str, Callable[[Any], Any]]

_READERS: _Readers = {
    "device": str.strip,
    "expander": str,
    "address": _read_address,
    "sdi": _read_pin,
    "clk": _read_pin,
    "le": _read_pin,
    "speed_hz": partial(read_whole, field=ADVANCED),
}
_OE_READERS: dict[OeSource, _Readers] = {
    OeSource.PIN: {"oe": _read_pin},
    OeSource.PWM: {"pwm_channel": _read_pin},
    OeSource.PCA9685: {"pwm_channel": _read_pin, "pca9685_address": _read_address},
    OeSource.GROUND: {},
}


class WiringForm:
    """The wiring fields for one kind of port, with the devices that this host has."""

    def __init__(self, port: PortKind, present: Wiring | None) -> None:
        """Find the host's devices, and propose `present` if it fits this port. This blocks."""
        self._kind = KINDS[port]
        self._present = present
        self._devices: dict[str, list[Device]] = {}
        self._errors: dict[str, DriverError] = {}
        for bus in BUSES if self._kind.fields else ():
            try:
                self._devices[bus] = find_devices(bus)
            except DriverError as error:
                self._devices[bus], self._errors[bus] = [], error
        self._by_source = {source: proposed_wiring(port, oe_source=source) for source in OeSource}
        self._proposal = proposed_wiring(port)
        if present and {present.port, port} == {PortKind.PICO, PortKind.PICO_WIFI}:
            present = replace(present, port=port, device="")  # the pins stay as they are
        if present and present.port is port:
            present = with_lasting_names(present)
            self._proposal = replace(
                present,
                device=self._keep_if_found(self._kind.bus, present.device) or self._proposal.device,
                oe_device=self._keep_if_found(present.oe_bus, present.oe_device)
                or self._by_source[present.oe_source].oe_device,
            )
        # The wiring that the user last entered.
        self.wiring = self._proposal

    def missing(self, bus: str | None) -> FormError | DriverError | None:
        """Return an error if a device on this bus is needed and the host has none."""
        if bus not in _LISTED_BUSES:
            return None
        if bus in self._errors:
            return self._errors[bus]
        return None if self._devices[bus] else FormError(f"no_{bus}")

    def connection(self) -> Fields:
        """Return the main fields: the device, the expander and its address."""
        kind = self._kind
        selectors: Fields = {}
        if kind.bus == SERIAL:
            selectors["device"] = SerialPortSelector()
        elif kind.bus in _LISTED_BUSES:
            selectors["device"] = self._device_list(kind.bus)
        if "expander" in kind.fields:
            selectors["expander"] = labelled({name: name.upper() for name in kind.expanders})
        if "address" in kind.fields:
            spans = (span for name in kind.expanders for span in EXPANDERS[name].addresses)
            selectors["address"] = _address_list({address for span in spans for address in span})
        return with_defaults(self._values(), selectors)

    def sections(self, opened: str | None) -> Fields:
        """Return the sections for pins and advanced settings. `opened` names one to open."""
        kind, values = self._kind, self._values()
        pins: Fields = {name: number() for name in ("sdi", "clk", "le", "sdo")}
        if not kind.numbered_pins:
            pins["sdo"] = BooleanSelector()
        pins |= {
            "oe_source": choice("oe_source", OeSource),
            "oe": number(),
            "pwm_channel": number(),
        }
        pins = {name: selector for name, selector in pins.items() if name in kind.fields}

        advanced: Fields = {"speed_hz": number(unit="Hz")} if "speed_hz" in kind.fields else {}
        if "oe_device" in kind.fields:
            for wiring in self._by_source.values():
                if (bus := wiring.oe_bus) and self._devices[bus]:
                    advanced[_OE_DEVICE[bus]] = self._device_list(bus)
            if self._devices[OE_BUS[OeSource.PCA9685]]:
                advanced["pca9685_address"] = _address_list(PCA9685_ADDRESSES)

        clearable = (*_FOR_SOME_SOURCES, "sdo") if kind.numbered_pins else _FOR_SOME_SOURCES
        fields: Fields = {}
        for name, selectors in ((PINS, pins), (ADVANCED, advanced)):
            section = with_defaults(values, selectors, clearable)
            fields |= collapsed(name, section, opened=name == opened)
        return fields

    def summary(self) -> str:
        """Return a line that shows where each signal is wired. It needs no translation."""
        wiring, prefix = self.wiring, self._kind.pin_prefix
        ends = {} if self._kind.numbered_pins else dict(_BUS_PINS)
        ends["oe"] = {
            OeSource.PWM: f"PWM{wiring.pwm_channel}",
            OeSource.PCA9685: f"PCA9685 LED{wiring.pwm_channel}",
        }.get(wiring.oe_source, "GND")
        ends |= {signal: f"{prefix}{pin}" for signal, pin in wiring.pins.items()}
        signals = _SIGNALS if wiring.sdo is not None else _SIGNALS[:-1]
        return ", ".join(signal.upper() + _GOES_TO + ends[signal] for signal in signals)

    def read(self, user_input: Mapping[str, Any], part: Part) -> Wiring:
        """Return the wiring that was entered, ignoring the fields it does not use. This blocks."""
        entered = {**user_input, **user_input.get(PINS, {}), **user_input.get(ADVANCED, {})}
        changes = {name: read(entered[name]) for name, read in _READERS.items() if name in entered}
        if PINS in user_input:
            changes["sdo"] = self._read_sdo(entered.get("sdo"))
        changes |= self._read_oe(entered)
        self.wiring = with_lasting_names(replace(self._proposal, **changes))
        try:
            self._as_new(self.wiring).validate(new=True)
            self.wiring.validate()
            self.wiring = self._limit_clock(self.wiring, part)
            refuse_lines(self.wiring, self._present)
        except DriverError as error:
            raise self.place(error) from error
        return self.wiring

    def place(self, error: DriverError) -> FormError:
        """Return a driver's error as a form error, at the field that the user must correct."""
        field = _ERROR_FIELDS.get(error.key, "device")
        if field == "address" and error.details["address"] != f"{self.wiring.address:#x}":
            field = ADVANCED  # it is the PCA9685's address
        if field == "device" and error.details.get("device") in self._oe_device_names():
            field = ADVANCED
        if field == "device" and field not in self._kind.fields:
            field = "base"
        return at_field(error, field)

    def _limit_clock(self, wiring: Wiring, part: Part) -> Wiring:
        """Lower a proposed clock to the part's rating. Refuse a faster clock that was typed."""
        if wiring.speed_hz != self._proposal.speed_hz:
            _check_clock(wiring, part)
        return _at_rated_clock(wiring, part)

    def _oe_device_names(self) -> set[str]:
        """Return the names that errors use for OE's device, unless the port uses it too."""
        wiring = self.wiring
        if not wiring.oe_bus or wiring.oe_device == wiring.device:
            return set()
        devices = self._devices[wiring.oe_bus]
        return {wiring.oe_device} | {
            device.path.name for device in devices if device.name == wiring.oe_device
        }

    def _as_new(self, wiring: Wiring) -> Wiring:
        """Return the wiring to check against the stricter limits for new chains.

        An existing chain may keep its speed, its PCA9685 address and its OE pin. So if these are
        unchanged, they are replaced with the usual values, which pass the check.
        """
        present, usual = self._proposal, Wiring.proposed(wiring.port)
        if wiring.speed_hz == present.speed_hz:
            wiring = replace(wiring, speed_hz=usual.speed_hz)
        if isinstance(self._kind, Pico) and wiring.oe == present.oe:
            wiring = replace(wiring, **self._kind.proposal)
        had_pca9685 = present.oe_source is OeSource.PCA9685
        if had_pca9685 and wiring.pca9685_address == present.pca9685_address:
            wiring = replace(wiring, pca9685_address=usual.pca9685_address)
        return wiring

    def _read_sdo(self, value: float | None) -> int | None:
        if self._kind.numbered_pins:
            return None if value is None else _read_pin(value)
        return Wiring.proposed(self._proposal.port).sdo if value else None

    def _read_oe(self, entered: Mapping[str, Any]) -> dict[str, Any]:
        """Return the wiring's fields for the source of OE. An empty field gets the usual value."""
        source = OeSource(entered.get("oe_source", self._proposal.oe_source))
        usual = self._proposal if source is self._proposal.oe_source else self._by_source[source]
        changes: dict[str, Any] = {
            "oe_source": source,
            "oe_device": usual.oe_device,
            "pwm_channel": usual.pwm_channel,
        }
        if PINS in entered and "pwm_channel" in _OE_READERS[source]:
            changes["pwm_channel"] = self._by_source[source].pwm_channel
        for name, read in _OE_READERS[source].items():
            if name in entered:
                changes[name] = read(entered[name])
        if bus := usual.oe_bus:
            if error := self.missing(bus):
                raise at_field(error, PINS)
            changes["oe_device"] = entered.get(_OE_DEVICE[bus], usual.oe_device)
        return changes

    def _values(self) -> dict[str, Any]:
        wiring = self._proposal
        values = asdict(wiring) | {
            "oe_source": wiring.oe_source.value,
            "address": _address_text(wiring.address),
            "pca9685_address": _address_text(wiring.pca9685_address),
        }
        if not self._kind.numbered_pins:
            values["sdo"] = wiring.sdo is not None
        if wiring.pca9685_address not in PCA9685_ADDRESSES:  # an unused one was never checked
            values["pca9685_address"] = _address_text(PCA9685_ADDRESSES[0])
        if wiring.oe_source in (OeSource.PIN, OeSource.GROUND):
            # The usual channel depends on the source, which is not chosen yet.
            values["pwm_channel"] = None
        for variant in (*self._by_source.values(), wiring):
            if variant.oe_bus:
                values[_OE_DEVICE[variant.oe_bus]] = variant.oe_device
        return values

    def _keep_if_found(self, bus: str | None, name: str) -> str:
        """Return the name of a chain's device, or an empty string if the device has gone.

        A device that exists but would not normally be offered is added to the list.
        """
        if bus not in _LISTED_BUSES:
            return name
        try:
            device = Device(name, locate(bus, name))
        except DriverError as error:
            _LOGGER.debug("Proposing another device: %s", error)
            return ""
        if device not in self._devices[bus]:
            self._devices[bus].append(device)
        return name

    def _device_list(self, bus: str) -> SelectSelector:
        return labelled({device.name: device.label for device in self._devices[bus]})


def _address_text(address: int) -> str:
    return str(address) if address < 8 else f"{address:#x}"


def _address_list(addresses: Iterable[int]) -> SelectSelector:
    """Return a list of addresses in both hexadecimal and decimal, as other programs use both."""
    return labelled(
        {
            _address_text(address): str(address) if address < 8 else f"{address:#x} ({address})"
            for address in sorted(addresses)
        }
    )
