"""The driver's errors and their English messages.

Each error has a key, so that a user interface can translate the message.
"""


class DriverError(Exception):
    """An error with a message that can be shown to the user."""

    def __init__(self, key: str, /, **details: object) -> None:
        """Take a key of MESSAGES and the values for the placeholders in its message."""
        self.key = key
        self.details = {name: str(value) for name, value in details.items()}
        super().__init__(MESSAGES[key].format_map(self.details))


class InputError(DriverError):
    """An error in a setting or in a request."""


class PortError(DriverError):
    """An error caused by hardware that is missing or failing."""


class ResetError(PortError):
    """An error raised when a device has lost its settings and must be set up again."""


MESSAGES = {
    # The host's buses, pins and expanders.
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
    # The chain itself.
    "bad_chips": "A chain has 1 to 64 chips, not {chips}.",
    "bad_dimming": "This wiring cannot do {dimming} dimming. Choose another mode.",
    "bad_load": (
        "An output of the {part} is rated for {high} mA, not {current} mA. Choose a smaller "
        "load, or give each output a transistor."
    ),
    "bad_outputs": ("Cannot read “{text}” as outputs. Give numbers and ranges, such as 0-11, 14."),
    "bad_r_ext": "R-EXT must be {low} to {high} Ω on the {part}, not {r_ext} Ω.",
    "bad_switching_time": "The switching time must be {low} to {high} µs.",
    "no_detection": (
        "This chain cannot check its outputs. That needs chips with error detection, no "
        "transistors on them, SDO wired, an OE that is not tied to ground, and a port other "
        "than direct SPI."
    ),
    "no_echo": (
        "No data comes back through SDO. Check the chips' power and the wires from "
        "SDI to the last chip's SDO, or leave SDO unwired."
    ),
    "not_simulated": "This chain is real hardware. Choose a simulated chain.",
    "one_level": (
        "Dimming “{dimming}” cannot show these levels: shared has one level for all lit "
        "outputs, and none has only 255."
    ),
    "too_fast": "The {part} is rated for a clock of up to {high} Hz. Lower the speed.",
    "unknown_output": "There is no output {output}. This chain has outputs 0 to {last}.",
    "unsteady": (
        "The check gave no steady result. Shorten the wires, lower the bus speed and "
        "check the LED supply."
    ),
    "worker_failed": "The process that drives the chain stopped ({reason}).",
    "wrong_count": (
        "Counting the chips gives {found}, not {chips}. Enter {found}, or check the chain."
    ),
    "wrong_model": (
        "The chips pass data but do not answer error detection, so they are probably "
        "not {part}. Check the model printed on them, and the OE and LE wires."
    ),
    "wrong_width": (
        "The chain has {outputs} outputs, but each {part} has {each}. Check the model printed "
        "on the chips."
    ),
    # A Pico, on any connection.
    "bad_scheme": "Cannot use “{device}”. Give a serial port's path, or socket://host:port.",
    "board_taken": (
        "Another host is driving the board at {device}, such as a second Home Assistant or the "
        "bench command. Stop it there first."
    ),
    "connection_silent": (
        "Nothing comes back over the connection to {device}. Check the network, the computer "
        "that runs ser2net, and the board on it."
    ),
    "leaky_oe": (
        "GP{pin} cannot be OE: it leaks while the Pico has no power, which lights the LEDs at "
        "full current. Choose LE and OE from GP0 to GP22."
    ),
    "no_connection": (
        "Cannot connect to {device} ({reason}). Check the host and port, and that ser2net is "
        "running there."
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
    "old_micropython": (
        "The board has MicroPython {version} and needs {needed} or later. Hold BOOTSEL while "
        "plugging it in and copy a newer one onto it."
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
    "port_busy": "{device} is in use by another program. Close that, or choose another port.",
    "program_running": (
        "A program on the board at {device} will not stop. Remove or rename its boot.py and "
        "main.py, for example with Thonny, and plug the board in again."
    ),
    "twin_boards": (
        "Several boards have the serial number in {device}. Give the chain's own as its serial "
        "port: one of {boards}."
    ),
    # A Pico W on Wi-Fi.
    "bad_key": "A key is 32 hexadecimal digits, as `stp16 prepare` printed it.",
    "bad_password": "A Wi-Fi password has at most 128 bytes. Leave it empty for an open network.",
    "bad_ssid": "A network's name has 1 to 32 bytes. A letter with an accent counts as two.",
    "board_failed": "The board at {device} reports an error ({reason}). Try again.",
    "foreign_main": (
        "The board at {device} has a boot.py or main.py of its own. Preparing sets those aside, "
        "and keeps copies on the board."
    ),
    "join_failed": (
        "The board could not join “{ssid}”. Move it nearer to the access point, and check that "
        "the network uses WPA2 or WPA3 with a password, not a user name."
    ),
    "lost_on_network": (
        "The board joined “{ssid}” but could not be reached there, so it has gone back. Enter "
        "the address that it gets there, and check that the network is open to this host."
    ),
    "no_address": (
        "The board joined “{ssid}” but was given no address. Check the router's DHCP server, "
        "and any list of allowed devices."
    ),
    "no_network": (
        "The board cannot find “{ssid}”. Check the name and the range. It has only 2.4 GHz, so "
        "a 5 GHz network does not work."
    ),
    "no_radio": (
        "The board at {device} has no radio, or MicroPython for a board without one. Use a "
        "Pico W or Pico 2 W, with the MicroPython for that model."
    ),
    "no_storage": (
        "The board at {device} has no file system. Unplug it and plug it in again, which makes "
        "one, or else copy MicroPython onto it afresh."
    ),
    "not_on_usb": (
        "Plug the board into this computer to prepare it. Through {device}, the password would "
        "cross the network unprotected."
    ),
    "old_program": (
        "The board {device} has an older program, which cannot take a network over Wi-Fi. Start "
        "its chain, which updates it, or prepare it again over USB."
    ),
    "storage_full": (
        "The file system of the board at {device} is full. Free 350 kB on it, for example with "
        "Thonny."
    ),
    "update_failed": (
        "The board {device} could not be updated ({reason}), and has gone back to a program "
        "that this version cannot drive. It will be tried again."
    ),
    "wifi_restarting": "The board {device} is being updated, or is restarting for new pins.",
    "wifi_unreachable": (
        "Cannot reach the board at {device} ({reason}). Check that it has power and is in range, "
        "and that its network is open to this host: a guest network often is not."
    ),
    "wrong_key": (
        "The board at {host} has another key. Check the address and the key; each preparation "
        "makes a new one."
    ),
    "wrong_password": "“{ssid}” did not accept the password.",
}
