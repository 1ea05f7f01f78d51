"""Lists of outputs, as people type them."""

from collections.abc import Iterable
from itertools import groupby
import re

from .errors import InputError

MAX_TEXT = 10_000

_DASH = r"(?:[-\u2010-\u2015\u2212]|\.\.)"
_ITEM = re.compile(rf"(\d{{1,20}})(?: ?{_DASH} ?(\d{{1,20}}))?(?:[ ,;]+|$)")


def check_output(output: int, count: int) -> int:
    """Refuse an output that a chain of `count` outputs does not have."""
    if not 0 <= output < count:
        raise InputError("unknown_output", output=output, last=count - 1)
    return output


def parse_outputs(text: str, count: int) -> list[int]:
    """Read a text such as `0-11, 14` into sorted numbers. A blank one gives none."""
    if len(text) > MAX_TEXT:
        raise InputError("bad_outputs", text=f"{text[:20]}…")
    tidy = " ".join(text.split()).lstrip(" ,;")
    found: set[int] = set()
    position = 0
    while position < len(tidy):
        if not (item := _ITEM.match(tidy, position)):
            raise InputError("bad_outputs", text=tidy[position : position + 20])
        ends = [check_output(int(end), count) for end in item.groups() if end]
        found.update(range(min(ends), max(ends) + 1))
        position = item.end()
    return sorted(found)


def format_outputs(outputs: Iterable[int]) -> str:
    """Write outputs as the shortest text that `parse_outputs` reads back."""
    groups = groupby(enumerate(sorted(outputs)), lambda pair: pair[1] - pair[0])
    runs = ([output for _, output in group] for _, group in groups)
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
