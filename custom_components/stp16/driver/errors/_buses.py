"""The messages about the host's buses, pins and expanders."""

MESSAGES = {
    "address_owned": (
        "A kernel driver owns address {address} on {device}, so that chip already has another "
        "job. Check the address, or remove the driver's overlay from config.txt and reboot."
    ),
    "bad_address": "{address} is not an address of the {chip}. It answers at {valid}.",
    "bad_pin": "The {chip} has no pin {pin}. Its pins are 0 to {last}.",
    "bad_speed": "The bus speed must be {low} to {high} Hz on this port.",
    "boot_flash": (
        "{device} is the Raspberry Pi's boot flash. Enable SPI in config.txt, reboot and "
        "choose spidev0.0."
    ),
    "bus_error": "A transfer on {device} failed ({reason}). Check the wiring.",
    "device_missing": (
        "The {bus} device {device} was not found. Enable the bus in config.txt and "
        "reboot; in a container, map the device."
    ),
    "foreign_expander": (
        "The expander at address {address} on {device} is already set up as something else, "
        "such as a relay board. A test would switch its pins. Check the address."
    ),
    "foreign_pca9685": (
        "The chip at address {address} on {device} does not read like a PCA9685. A test would "
        "overwrite its registers. Check the address."
    ),
    "header_place": (
        "GPIO{pin} is not on the Raspberry Pi's header, and may carry its Ethernet or Wi-Fi. "
        "Lines go by GPIO number: if you mean place {pin} on the header, enter {gpio}."
    ),
    "i2c_too_fast": (
        "The {chip} is rated for {rated} kHz at 3.3 V. On a faster bus the wrong outputs can "
        "light. Lower the host's I2C speed, and enter the new one."
    ),
    "line_busy": "Line {pin} is held by “{holder}”. Free it or choose another line.",
    "no_answer": (
        "Nothing answers at address {address} on {device}. Check the address pins, "
        "the power and the wiring."
    ),
    "no_permission": (
        "No permission to use {device}. Add the user to the device's group; in a "
        "container, map the device."
    ),
    "off_header": (
        "The Raspberry Pi's header has no pin {pin} that a chain can use. Lines go by GPIO "
        "number, from 0 to 27."
    ),
    "other_bus_pin": (
        "GPIO{pin} is a usual pin of {bus}, which is enabled on this host. If it is on that "
        "pin, a test stops it until the next boot."
    ),
    "output_only": "Pin {pin} of the {chip} is output-only. Wire SDO to another pin.",
    "own_bus_pin": (
        "GPIO{pin} is a pin of {bus}, which this chain also uses. Choose another line."
    ),
    "pin_twice": "Pin {pin} is given for both {first} and {second}. Each needs its own.",
    "pins_apart": (
        "The pins must be on one port of the expander: all within 0 to 7, or all within 8 to 15."
    ),
    "port_reset": "{device} keeps losing its settings. Check its power supply.",
    "pwm_busy": "Channel {channel} of {device} is held by a kernel driver. Choose another.",
    "read_only": (
        "{device} is read-only. In a container, mount /sys writable, or take OE from "
        "a pin or a PCA9685."
    ),
    "reserved_address": (
        "Every PCA9685 on a bus answers at {address}, its All Call address. Give this one "
        "another with its address pins."
    ),
    "spi_without_dma": (
        "{device} has no DMA on this Raspberry Pi, so dimmed lights can flicker while the "
        "host is busy. Use spidev0.0 if you can."
    ),
    "wrong_bus": "The {chip} is not an expander for {bus}.",
}
