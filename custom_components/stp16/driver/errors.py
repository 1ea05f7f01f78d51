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
        "A kernel driver owns address {address} on {device}, so that chip is already used for "
        "something else. Check the address, or remove the driver's overlay from config.txt and "
        "reboot."
    ),
    "bad_address": (
        "{address} is not an address of the {chip}. Its possible addresses are {valid}."
    ),
    "bad_pin": "The {chip} has no pin {pin}. Its pins are 0 to {last}.",
    "bad_speed": "The bus speed must be {low} to {high} Hz on this port.",
    "boot_flash": (
        "{device} is the Raspberry Pi's boot flash. Enable SPI in config.txt, reboot and "
        "choose spidev0.0."
    ),
    "bus_error": "A transfer on {device} failed ({reason}). Check the wiring.",
    "device_missing": (
        "The {bus} device {device} was not found. Enable the bus in config.txt and reboot. If you "
        "use a container, map the device into the container."
    ),
    "foreign_expander": (
        "The expander at address {address} on {device} is already set up as something else, "
        "such as a relay board. A test would switch its pins. Check the address."
    ),
    "foreign_pca9685": (
        "The chip at address {address} on {device} does not seem to be a PCA9685. A test would "
        "overwrite its registers. Check the address."
    ),
    "header_place": (
        "GPIO{pin} is not on the Raspberry Pi's header, and the Pi may use it for Ethernet or "
        "Wi-Fi. Use GPIO numbers: if you mean position {pin} on the header, enter {gpio}."
    ),
    "i2c_too_fast": (
        "The {chip} is rated for {rated} kHz at 3.3 V. On a faster bus, the wrong outputs can "
        "turn on. Lower the host's I2C speed, and enter the new speed in the settings."
    ),
    "line_busy": (
        "Line {pin} is in use by “{holder}”. Stop that program or driver, or choose another line."
    ),
    "no_answer": (
        "Nothing answers at address {address} on {device}. Check the address pins, "
        "the power and the wiring."
    ),
    "no_permission": (
        "No permission to use {device}. Add the user to the device's group. If you use a "
        "container, map the device into the container."
    ),
    "off_header": (
        "The Raspberry Pi's header has no pin {pin} that a chain can use. Enter a GPIO number "
        "from 0 to 27."
    ),
    "other_bus_pin": (
        "GPIO{pin} is normally a pin of {bus}, which is enabled on this host. If that bus uses "
        "this pin, a test will stop the bus until the next reboot."
    ),
    "output_only": "Pin {pin} of the {chip} is output-only. Wire SDO to another pin.",
    "own_bus_pin": (
        "GPIO{pin} is a pin of {bus}, which this chain also uses. Choose another line."
    ),
    "pin_twice": (
        "Pin {pin} is given for both {first} and {second}. Choose a different pin for each signal."
    ),
    "pins_apart": (
        "The pins must be on one port of the expander: all within 0 to 7, or all within 8 to 15."
    ),
    "port_reset": "{device} keeps losing its settings. Check its power supply.",
    "pwm_busy": (
        "Channel {channel} of {device} is in use by a kernel driver. Choose another channel."
    ),
    "read_only": (
        "{device} is read-only. If you use a container, mount /sys as writable. You can also "
        "choose a pin or a PCA9685 as the source of OE."
    ),
    "reserved_address": (
        "{address} is the All Call address, which every PCA9685 on a bus answers. Use the address "
        "pins to give this PCA9685 another address."
    ),
    "spi_without_dma": (
        "{device} has no DMA on this Raspberry Pi, so dimmed lights can flicker while the "
        "host is busy. Use spidev0.0 if you can."
    ),
    "wrong_bus": "The {chip} is not an expander for {bus}.",
    # The chain itself.
    "bad_chips": "A chain has 1 to 64 chips, not {chips}.",
    "bad_dimming": "This wiring does not support {dimming} dimming. Choose another mode.",
    "bad_load": (
        "An output of the {part} is rated for {high} mA, not {current} mA. Choose a smaller "
        "load, or give each output a transistor."
    ),
    "bad_outputs": "Cannot read “{text}” as outputs. Enter numbers and ranges, such as 0-11, 14.",
    "bad_r_ext": "R-EXT must be {low} to {high} Ω on the {part}, not {r_ext} Ω.",
    "bad_switching_time": "The switching time must be {low} to {high} µs.",
    "no_detection": (
        "This chain cannot check its outputs. A check needs chips with error detection, and SDO "
        "must be wired. A check is not possible with transistors on the outputs, with OE tied to "
        "ground, or on direct SPI."
    ),
    "no_echo": (
        "No data comes back through SDO. Check the chips' power and the wires from SDI to the "
        "last chip's SDO. If SDO is not wired, remove it from the settings."
    ),
    "not_simulated": "This chain is real hardware. Choose a simulated chain.",
    "one_level": (
        "Dimming “{dimming}” cannot show these levels. With “shared”, all outputs that are on "
        "must have the same level. With “none”, each level must be 0 or 255."
    ),
    "too_fast": "The {part} is rated for a clock of up to {high} Hz. Lower the speed.",
    "unknown_output": "There is no output {output}. This chain has outputs 0 to {last}.",
    "unsteady": (
        "The result of the check kept changing. Shorten the wires, lower the bus speed and check "
        "the LED supply."
    ),
    "worker_failed": "The process that drives the chain stopped ({reason}).",
    "wrong_count": (
        "The number of chips that answer is {found}, not {chips}. Enter {found}, or check the "
        "wiring."
    ),
    "wrong_model": (
        "The chips pass data but do not respond to error detection, so they are probably not "
        "{part}. Check the model that is printed on the chips, and the OE and LE wires."
    ),
    "wrong_width": (
        "The chain has {outputs} outputs, but each {part} has {each}. Check the model printed "
        "on the chips."
    ),
    # A Pico, on any connection.
    "bad_scheme": "Cannot use “{device}”. Enter the path of a serial port, or socket://host:port.",
    "board_taken": (
        "Another host is driving the board at {device}. This can be a second Home Assistant or "
        "the stp16 command. Stop that program first."
    ),
    "connection_silent": (
        "Nothing comes back over the connection to {device}. Check the network, the computer that "
        "runs ser2net, and the board's USB cable."
    ),
    "leaky_oe": (
        "GP{pin} cannot be OE. This pin leaks current while the Pico has no power, which would "
        "turn the LEDs fully on. Choose LE and OE from GP0 to GP22."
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
        "{device} does not answer as MicroPython. Check that this is the right port. To install "
        "MicroPython, hold BOOTSEL while you plug in the Pico, and copy the MicroPython file onto "
        "it. If MicroPython is already installed, remove boot.py and main.py from the board, "
        "because they may block the connection."
    ),
    "old_micropython": (
        "The board has MicroPython {version} and needs {needed} or later. Hold BOOTSEL while you "
        "plug in the board, and copy a newer MicroPython file onto it."
    ),
    "pico_missing": (
        "No board was found at {device}. Plug the board in with a USB data cable. If you use a "
        "container or virtual machine, pass the USB device through to it."
    ),
    "pico_pins": (
        "The Pico cannot use these pins together. Choose pins from GP0 to GP22. The number of OE "
        "must be one higher than that of LE, such as LE on GP4 and OE on GP5. SDI, CLK and SDO "
        "can also be on GP26 to GP28."
    ),
    "pico_silent": (
        "The board at {device} has stopped answering. Check its cable, or unplug it and plug "
        "it in again."
    ),
    "port_busy": (
        "{device} is in use by another program. Close that program, or choose another port."
    ),
    "program_running": (
        "A program on the board at {device} will not stop. Remove or rename its boot.py and "
        "main.py, for example with Thonny, and plug the board in again."
    ),
    "twin_boards": (
        "Several boards have the same serial number, so {device} could be any of them. Enter the "
        "serial port of this chain's board, which is one of these: {boards}."
    ),
    # A Pico W on Wi-Fi.
    "bad_key": (
        "A key has 32 hexadecimal digits. Enter the key exactly as `stp16 prepare` printed it."
    ),
    "bad_password": (
        "A Wi-Fi password can be at most 128 bytes long. Leave the password empty for an open "
        "network."
    ),
    "bad_ssid": (
        "A network name must be 1 to 32 bytes long. A letter with an accent counts as two bytes."
    ),
    "board_failed": "The board at {device} reports an error ({reason}). Try again.",
    "foreign_main": (
        "The board at {device} already has a boot.py or main.py. Preparing the board replaces "
        "these files, and keeps copies of them on the board."
    ),
    "join_failed": (
        "The board could not join “{ssid}”. Move the board closer to the access point. Check that "
        "the network uses WPA2 or WPA3 with only a password, and no user name."
    ),
    "lost_on_network": (
        "The board joined “{ssid}” but could not be reached there, so it has returned to its "
        "previous network. Enter the board's IP address on the new network, and check that this "
        "computer can reach that network."
    ),
    "no_address": (
        "The board joined “{ssid}” but did not get an IP address. Check the router's DHCP server, "
        "and its list of allowed devices if it has one."
    ),
    "no_network": (
        "The board cannot find “{ssid}”. Check the name, and that the board is in range. The "
        "board needs a 2.4 GHz network and cannot use 5 GHz."
    ),
    "no_radio": (
        "The board at {device} has no Wi-Fi, or its version of MicroPython has no Wi-Fi support. "
        "Use a Pico W or Pico 2 W, and install the MicroPython file for that model."
    ),
    "no_storage": (
        "The board at {device} has no file system. Unplug the board and plug it in again to "
        "create a file system. If that does not help, install MicroPython again."
    ),
    "not_on_usb": (
        "Plug the board into this computer to prepare it. Through {device}, the Wi-Fi password "
        "would be sent over the network without encryption."
    ),
    "old_program": (
        "The board {device} has an older program, which cannot change its network over Wi-Fi. "
        "The program is updated when Home Assistant connects to the board, so enable or reload the "
        "board's chain. You can also prepare the board again over USB."
    ),
    "storage_full": (
        "The file system of the board at {device} is full. Free 350 kB on it, for example with "
        "Thonny."
    ),
    "update_failed": (
        "The board {device} could not be updated ({reason}). The board has returned to its "
        "previous program, which is too old for this integration. The update will be tried again."
    ),
    "wifi_restarting": (
        "The board {device} is being updated, or is restarting to use new pins. Wait a moment."
    ),
    "wifi_unreachable": (
        "Cannot reach the board at {device} ({reason}). Check that the board has power and is in "
        "Wi-Fi range. Also check that this computer can reach the board's network. Guest networks "
        "often block such connections."
    ),
    "wrong_key": (
        "The board at {host} has another key. Check the address and the key. A board gets a new "
        "key each time it is prepared."
    ),
    "wrong_password": "“{ssid}” did not accept the password. Check the password and try again.",
}
