"""The driver's errors. Each has a key, so that a user interface can translate it."""

from . import _wifi_errors

MESSAGES = _wifi_errors.MESSAGES | {
    "address_owned": (
        "A kernel driver owns address {address} on {device}, so that chip already has another "
        "job. Check the address, or remove the driver's overlay from config.txt and reboot."
    ),
    "bad_address": "{address} is not an address of the {chip}. It answers at {valid}.",
    "bad_chips": "A chain has 1 to 64 chips, not {chips}.",
    "bad_dimming": "This wiring cannot do {dimming} dimming. Choose another mode.",
    "bad_outputs": ("Cannot read “{text}” as outputs. Give numbers and ranges, such as 0-11, 14."),
    "bad_pin": "The {chip} has no pin {pin}. Its pins are 0 to {last}.",
    "bad_r_ext": "R-EXT must be {low} to {high} Ω on the {part}, not {r_ext} Ω.",
    "bad_scheme": "Cannot use “{device}”. Give a serial port's path, or socket://host:port.",
    "bad_speed": "The bus speed must be {low} to {high} Hz on this port.",
    "board_taken": (
        "Another host is driving the board at {device}, such as a second Home Assistant or the "
        "bench command. Stop it there first."
    ),
    "boot_flash": (
        "{device} is the Raspberry Pi's boot flash. Enable SPI in config.txt, reboot and "
        "choose spidev0.0."
    ),
    "bus_error": "A transfer on {device} failed ({reason}). Check the wiring.",
    "connection_silent": (
        "Nothing comes back over the connection to {device}. Check the network, the computer "
        "that runs ser2net, and the board on it."
    ),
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
    "leaky_oe": (
        "GP{pin} cannot be OE: it leaks while the Pico has no power, which lights the LEDs at "
        "full current. Choose LE and OE from GP0 to GP22."
    ),
    "line_busy": "Line {pin} is held by “{holder}”. Free it or choose another line.",
    "no_answer": (
        "Nothing answers at address {address} on {device}. Check the address pins, "
        "the power and the wiring."
    ),
    "no_connection": (
        "Cannot connect to {device} ({reason}). Check the host and port, and that ser2net is "
        "running there."
    ),
    "no_detection": (
        "This chain cannot check its outputs. That needs an STP16DPPS05 or "
        "STAP16DPS05, SDO wired, an OE that is not tied to ground, and a port other "
        "than direct SPI."
    ),
    "no_echo": (
        "No data comes back through SDO. Check the chips' power and the wires from "
        "SDI to the last chip's SDO, or leave SDO unwired."
    ),
    "no_permission": (
        "No permission to use {device}. Add the user to the device's group; in a "
        "container, map the device."
    ),
    "not_a_pico": (
        "This board runs MicroPython for {board}, so it is not a Pico. Use a Raspberry Pi Pico, "
        "Pico W, Pico 2 or Pico 2 W."
    ),
    "not_micropython": (
        "{device} does not answer as MicroPython. Check the port, or hold BOOTSEL while "
        "plugging the Pico in and copy MicroPython onto it. If it has MicroPython already, "
        "remove its boot.py and main.py, which may refuse to stop."
    ),
    "not_simulated": "This chain is real hardware. Choose a simulated chain.",
    "off_header": (
        "The Raspberry Pi's header has no pin {pin} that a chain can use. Lines go by GPIO "
        "number, from 0 to 27."
    ),
    "old_micropython": (
        "The board has MicroPython {version} and needs {needed} or later. Hold BOOTSEL while "
        "plugging it in and copy a newer one onto it."
    ),
    "one_level": (
        "Dimming “{dimming}” cannot show these levels: shared has one level for all lit "
        "outputs, and none has only 255."
    ),
    "other_bus_pin": (
        "GPIO{pin} is a usual pin of {bus}, which is enabled on this host. If it is on that "
        "pin, a test stops it until the next boot."
    ),
    "output_only": "Pin {pin} of the {chip} is output-only. Wire SDO to another pin.",
    "own_bus_pin": (
        "GPIO{pin} is a pin of {bus}, which this chain also uses. Choose another line."
    ),
    "pico_missing": (
        "No board was found at {device}. Plug it in with a cable that carries data; in a "
        "container or virtual machine, pass it through."
    ),
    "pico_pins": (
        "The Pico's PIO cannot use these pins together. Choose from GP0 to GP22, with OE on the "
        "next number after LE, such as LE on GP4 and OE on GP5. SDI, CLK and SDO can also be on "
        "GP26 to GP28."
    ),
    "pico_silent": (
        "The board at {device} has stopped answering. Check its cable, or unplug it and plug "
        "it in again."
    ),
    "pin_twice": "Pin {pin} is given for both {first} and {second}. Each needs its own.",
    "pins_apart": (
        "The pins must be on one port of the expander: all within 0 to 7, or all within 8 to 15."
    ),
    "port_busy": "{device} is in use by another program. Close that, or choose another port.",
    "port_reset": "{device} keeps losing its settings. Check its power supply.",
    "program_running": (
        "A program on the board at {device} will not stop. Remove or rename its boot.py and "
        "main.py, for example with Thonny, and plug the board in again."
    ),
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
    "twin_boards": (
        "Several boards have the serial number in {device}. Give the chain's own as its serial "
        "port: one of {boards}."
    ),
    "unknown_output": "There is no output {output}. This chain has outputs 0 to {last}.",
    "unsteady": (
        "The check gave no steady result. Shorten the wires, lower the bus speed and "
        "check the LED supply."
    ),
    "worker_failed": "The process that drives the chain stopped ({reason}).",
    "wrong_bus": "The {chip} is not an expander for {bus}.",
    "wrong_count": (
        "Counting the chips gives {found}, not {chips}. Enter {found}, or check the chain."
    ),
    "wrong_model": (
        "The chips pass data but do not answer error detection, so they are probably "
        "not {part}. Check the model printed on them, and the OE and LE wires."
    ),
}


class DriverError(Exception):
    """Something that the user can be told about."""

    def __init__(self, key: str, /, **details: object) -> None:
        """Take a key of MESSAGES and the values of its placeholders."""
        self.key = key
        self.details = {name: str(value) for name, value in details.items()}
        super().__init__(MESSAGES[key].format_map(self.details))


class InputError(DriverError):
    """A setting or request that cannot be right."""


class PortError(DriverError):
    """The hardware is missing or failing."""


class ResetError(PortError):
    """A device has lost its settings and must be set up from scratch."""
