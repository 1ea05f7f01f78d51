"""The commands for the inputs and the motion lights. The host reads this file too.

The data of these commands is JSON. SETUP, LOAD, FALLBACK and FACTS are sent in parts. The parts
are numbered from 0, and the number of the last part has LAST_PART added.

SETUP       The inputs and the strips. No data means that the board has no inputs.
            `inputs`: [pin, kind, inverted] for each input
            `strips`: the settings of each strip by its key, as `Strip` reads them
            `planes`: [the bytes from one plane of a picture to the next, the number of planes]
POLL        Asks for a report. With the number LEAVE, the host says that it is leaving.
LOAD        On a serial line, one file of the code for inputs. With no data, the command asks
            whether the board has all the files, and has a result if it has.
FALLBACK    [a name, the fields that have changed]. `Fallback` in `painter.py` describes the
            fields. If the fields are null, the board forgets the fallback picture of that name.
FACTS       [the key of a strip, facts, actions], as `motion.py` describes them
RECEIPT     [the serial number of the latest report that the host has drawn, whether the host's
            sweeps have ended, whether the current limit has room for the board to paint].
            If the board has later news, the result is a report.

A report has these fields:

    serial  A number that grows with each piece of news
    events  [serial number, pin, event] for each recent event
    on      [pin, whether the input is active] for each input
    strips  By the key of each strip: [its decision, its running sweeps, whether it needs facts].
            A sweep is [serial number, the end at which it started, its age in ms].

A Pico W stores its SETUP, with the fallback pictures AT_START and AT_TIME_OUT as two more fields.
An earlier program reads that file after a failed update, so no field may ever be removed.
"""

# Earlier programs have used 18 for another purpose.
SETUP, POLL, LOAD, FALLBACK, FACTS, RECEIPT = 17, 19, 20, 21, 22, 23
LAST_PART, LEAVE = 0x8000, 1
# The names of the fallback pictures: the lights as they are now, after a power cut, and after the
# host has timed out.
PRESENT, AT_START, AT_TIME_OUT = "present", "start", "dark"
# What an input can report. READY is the first state of an input, which is not a change.
# PRESS_START comes as soon as a button closes, and only the board's own motion lights use it.
OFF, ON, READY, PRESS, DOUBLE_PRESS, LONG_PRESS, LONG_RELEASE, PRESS_START = range(8)
# On a serial line, a report that nobody has asked for is a reply with this tag.
REPORT_TAG = bytes(4)
# How often the board reads its inputs.
TICK_MS = 8


def join(parts: "list[bytes]", number: int, data: "bytes | memoryview") -> "bytes | None":
    """Add a part to a list. After the last part, empty the list and return the whole data."""
    parts[number & ~LAST_PART :] = [bytes(data)]
    if not number & LAST_PART:
        return None
    whole = b"".join(parts)
    parts.clear()
    return whole
