"""The commands for the inputs. The host reads this file too.

They carry JSON. LOAD, SETUP and SCENE come in parts, numbered from 0, with LAST_PART in the
number of the last. A Pico W stores its SETUP, so that only ever gains keys.

    LOAD    on a serial line, a file of the inputs' code. With no data, it asks whether all are
            there, and has a result if so.
    SETUP   `inputs`: [pin, kind, inverted] for each; `strips`: by key, as `Strip` reads them;
            `planes`: [bytes from one to the next, their number]; and the scenes for after a
            power cut and a time-out, `start` and `dark`. No data means no inputs.
    SCENE   the scene of the lights at rest. `schedule`: its CRC; in base64, `idle`, and `active`
            for while a step is lit; `limited`: whether the current limit lowers that; `ladders`;
            and `strips`: by key, each step's ladder
    SYNC    [the serial number that it answers, by key [is dark, wait left, end]], or no data.
            With the number LEAVE, the host is going. The result is a report.
    report  `serial`; `events`: [serial, pin, event] for each; `on`: [pin, is on] for each; and
            `waits`, while alone: by key, [wait left, end]
"""

SETUP, SCENE, SYNC, LOAD = 17, 18, 19, 20
LAST_PART, LEAVE = 0x8000, 1
# What an input can report. READY is its first state, which is no edge.
OFF, ON, READY, PRESS, DOUBLE_PRESS, LONG_PRESS, LONG_RELEASE = range(7)
# On a serial line, a report that nobody has asked for is a reply with this tag.
REPORT_TAG = bytes(4)
# How often the board looks at its inputs.
TICK_MS = 8


def join(parts: "list[bytes]", number: int, data: "bytes | memoryview") -> "bytes | None":
    """Add a part to a list. After the last, empty the list and return the whole."""
    parts[number & ~LAST_PART :] = [bytes(data)]
    if not number & LAST_PART:
        return None
    whole = b"".join(parts)
    parts.clear()
    return whole
