"""Helpers that start, answer and read the forms that add a chain."""

from homeassistant.helpers.service_info.usb import UsbServiceInfo
from homeassistant.helpers.translation import async_get_translations

from custom_components.stp16.driver.config import ChainConfig
from tests.fakes.board import wiring

BOARD = {
    "device": "/dev/ttyACM0",
    "vid": "2E8A",
    "pid": "0005",
    "serial_number": "e6614103e7452d2f",
    "manufacturer": "MicroPython",
    "description": "Board in FS mode",
}


async def discover(hass, **changes):
    context = {"source": "usb"}
    return await hass.config_entries.flow.async_init(
        "stp16", context=context, data=UsbServiceInfo(**BOARD | changes)
    )


def answers(port):
    """Return the menu entry and the fields that choose a port or expander."""
    kind = wiring(port).port.value
    chosen = {"i2c_expander": {"expander": port}, "spi_expander": {"device": wiring(port).device}}
    return {"menu": kind} | chosen.get(kind, {})


def attach(home, port, oe=None, **settings):
    home.leds = home.board.attach(ChainConfig(wiring=wiring(port, oe), **settings))


def field(form, name):
    """Return a field's marker and selector, in whichever section it is."""
    schema = form["data_schema"].schema
    sections = (value.schema.schema for value in schema.values() if hasattr(value, "schema"))
    return next(item for each in (schema, *sections) for item in each.items() if item[0] == name)


def default(form, name):
    return field(form, name)[0].default()


async def text(home, step):
    """Return the error or abort of a step, as the user reads it."""
    texts = await async_get_translations(home.hass, "en", "config", ["stp16"])
    key = (
        f"abort.{step['reason']}"
        if step["type"] == "abort"
        else f"error.{next(iter(step['errors'].values()))}"
    )
    return texts[f"component.stp16.config.{key}"].format_map(step["description_placeholders"])
