"""Reads and writes lists of outputs as text, such as `0-11, 14`."""

from collections.abc import Iterable
import re

from .errors import InputError

MAX_TEXT = 10_000

# Also accept the dashes and commas that word processors and East Asian keyboards produce.
_DASH = r"(?:[-\u2010-\u2015\u2212\u301c\u30fc\ufe58\ufe63\uff0d\uff5e]|\.\.)"
_SEPARATORS = " ,;\u3001\ufe50\uff0c\uff1b\uff64"
_ITEM = re.compile(rf"(\d{{1,20}})(?: ?{_DASH} ?(\d{{1,20}}))?(?:[{_SEPARATORS}]+|$)")


def check_output(output: int, count: int) -> int:
    """Return `output`, or raise InputError if a chain of `count` outputs does not have it."""
    if not 0 <= output < count:
        raise InputError("unknown_output", output=output, last=count - 1)
    return output


def parse_runs(text: str, count: int) -> list[range]:
    """Read a text such as `15-8, 3` into ranges, in the order in which they were typed."""
    if len(text) > MAX_TEXT:
        raise InputError("bad_outputs", text=f"{text[:20]}…")
    tidy = " ".join(text.split()).lstrip(_SEPARATORS)
    runs = []
    position = 0
    while position < len(tidy):
        if not (item := _ITEM.match(tidy, position)):
            raise InputError("bad_outputs", text=tidy[position : position + 20])
        first = check_output(int(item[1]), count)
        last = check_output(int(item[2] or first), count)
        step = 1 if last >= first else -1
        runs.append(range(first, last + step, step))
        position = item.end()
    return runs


def parse_outputs(text: str, count: int) -> list[int]:
    """Read a text such as `0-11, 14` into sorted numbers. A blank text gives an empty list."""
    return sorted(set().union(*parse_runs(text, count)))


def format_runs(outputs: Iterable[int]) -> str:
    """Write distinct outputs in the given order, as a text that `parse_runs` can read."""
    runs: list[list[int]] = []
    for output in outputs:
        if runs and abs(output - runs[-1][-1]) == 1:
            runs[-1].append(output)
        else:
            runs.append([output])
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def format_outputs(outputs: Iterable[int]) -> str:
    """Write outputs as the shortest text that `parse_outputs` can read."""
    return format_runs(sorted(outputs))
