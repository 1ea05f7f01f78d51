"""Schedules: how the player makes a long frame of a short picture.

The player has a pool of words: the picture, and after it the schedule's constants. A frame
consists of runs of those words. A schedule holds these 16-bit numbers, and then the constants:

    the number of runs, the bytes in a picture, and for each run 64 * its first word + its words
"""

from collections.abc import Iterable
import struct

_LONGEST_RUN = 63

# Records that are the same in every frame, or the numbers of words in the picture.
Piece = bytes | range


def schedule(pieces: Iterable[Piece], picture_words: int) -> bytes:
    """Return the schedule of a frame."""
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
