"""Builds schedules, which tell a Pico how to expand a short picture into a long frame.

A *frame* is the list of 32-bit words that the Pico plays again and again to dim the LEDs. A
*picture* holds only the words that depend on the brightness of the outputs. The other words are the
same in every frame, and are called the *constants*.

The Pico keeps a *pool* of words: first the picture, and then the constants. A *run* selects
consecutive words of the pool. A frame consists of the words of all runs, in order.

A schedule contains these parts:

    16 bits               the number of runs
    16 bits               the number of bytes in a picture
    16 bits for each run  64 * the index of the run's first word + the number of its words
    the rest              the constants
"""

from collections.abc import Iterable
import struct

# The number of words in a run must fit in 6 bits.
_LONGEST_RUN = 63

# A part of a frame. Bytes are constants. A range gives the indexes of words in the picture.
Piece = bytes | range


def schedule(pieces: Iterable[Piece], picture_words: int) -> bytes:
    """Return the schedule for a frame that consists of these pieces."""
    joined: list[Piece] = []
    for piece in pieces:
        if joined and isinstance(piece, bytes) and isinstance(joined[-1], bytes):
            joined[-1] += piece
        else:
            joined.append(piece)

    constants = b""
    places = {}
    for records in dict.fromkeys(piece for piece in joined if isinstance(piece, bytes)):
        first = picture_words + len(constants) // 4
        places[records] = range(first, first + len(records) // 4)
        constants += records

    spans = [places[piece] if isinstance(piece, bytes) else piece for piece in joined]
    runs = [
        64 * first + min(span.stop - first, _LONGEST_RUN)
        for span in spans
        for first in span[::_LONGEST_RUN]
    ]
    return struct.pack(f"<HH{len(runs)}H", len(runs), 4 * picture_words, *runs) + constants
