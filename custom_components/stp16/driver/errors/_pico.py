"""The messages about a Pico."""

MESSAGES = {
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
}
