"""The messages about the chain itself."""

MESSAGES = {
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
}
