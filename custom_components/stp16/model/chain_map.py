"""Draws the map of a chain as an SVG image.

The image has its own background, so it is readable with any theme. Everything that a colour shows
is also shown by a word or a shape.
"""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from ..driver.outputs import format_runs

_COLUMNS = 8
_WIDTH, _HEIGHT, _GAP = 56, 58, 4
_MARGIN, _LABEL, _TOP = 12, 68, 68
_PAGE = 2 * _MARGIN + _LABEL + _COLUMNS * (_WIDTH + _GAP) - _GAP
_LONGEST_NAME = 40
_LINE = 20

_STYLE = """
svg{font:13px sans-serif}
text{fill:#1b1b1f}.page{fill:#fafafa}.name{font-size:18px;font-weight:bold}
.cell{fill:#fff;stroke:#74777f}.lit{fill:#ffd866}.note{fill:#53565e}
.absent{fill:none;stroke:#74777f;stroke-dasharray:3 3}.cell-text{text-anchor:middle}
.tag{font-size:10px;font-weight:bold}.step{font-size:11px;font-weight:bold}
.fault{fill:#b3261e;stroke:#1b1b1f;stroke-width:2}.on-fault{fill:#fff}
@media(prefers-color-scheme:dark){
text{fill:#f1f1f4}.page{fill:#1c1c1e}.cell{fill:#2a2a2e;stroke:#9a9da6}.lit{fill:#7a5c00}
.note{fill:#b9bcc4}.fault{stroke:#f1f1f4}}
"""


class Cell(NamedTuple):
    """The data that the map shows for one connected output."""

    brightness: float
    faulty: bool
    # The step of a strip that the output belongs to, counted from 1.
    step: int | None = None


def draw_map(
    name: str,
    cells: Sequence[Cell | None],
    asleep: Sequence[bool],
    fixtures: Sequence[tuple[str, Sequence[int]]],
) -> bytes:
    """Draw each chip as rows of 8 outputs, with a list of the fixtures and their outputs below.

    A cell is None if its output is not connected.
    """
    tags = {
        output: _tag(number) for number, (_, outputs) in enumerate(fixtures) for output in outputs
    }
    outputs_per_chip = len(cells) // len(asleep)
    chip_height = outputs_per_chip // _COLUMNS * (_HEIGHT + _GAP) + 8
    list_top = _TOP + len(asleep) * chip_height
    height = list_top + len(fixtures) * _LINE + (_MARGIN if fixtures else 0)
    size = f'width="{_PAGE}" height="{height}" viewBox="0 0 {_PAGE} {height}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} role="img">',
        f"<title>{escape(_printable(name))}</title><style>{_STYLE}</style>",
        f'<rect class="page" width="{_PAGE}" height="{height}"/>',
        _text("name", _MARGIN, 28, _shortened(name)),
        _text(
            "note",
            _MARGIN,
            52,
            "Output and target brightness. ✕: open or shorted. n/c: not connected.",
        ),
    ]
    for chip, sleeps in enumerate(asleep):
        top = _TOP + chip * chip_height
        parts.append(_text("", _MARGIN, top + 18, f"Chip {chip}"))
        if sleeps:
            parts += [
                _text("note", _MARGIN, top + 36, "asleep"),
                _text("note", _MARGIN, top + 52, "(derived)"),
            ]
        for index in range(outputs_per_chip):
            row, column = divmod(index, _COLUMNS)
            x, y = _MARGIN + _LABEL + column * (_WIDTH + _GAP), top + row * (_HEIGHT + _GAP)
            output = chip * outputs_per_chip + index
            parts += _cell(output, cells[output], tags.get(output), x, y)
    for number, (fixture, outputs) in enumerate(fixtures):
        words = f"{_tag(number)}: {_shortened(fixture)} ({_shortened(format_runs(outputs))})"
        parts.append(_text("", _MARGIN, list_top + 14 + number * _LINE, words))
    return "\n".join([*parts, "</svg>"]).encode()


def _tag(number: int) -> str:
    """Return the letters that mark a fixture's outputs: A to Z, then AA."""
    rounds, letter = divmod(number, 26)
    return (_tag(rounds - 1) if rounds else "") + chr(ord("A") + letter)


def _printable(text: str) -> str:
    # XML has no way to write most control characters.
    return "".join(character if character.isprintable() else " " for character in text)


def _shortened(text: str) -> str:
    return _printable(text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 1]}…")


def _cell(output: int, cell: Cell | None, tag: str | None, x: int, y: int) -> list[str]:
    if cell is None:
        shapes, ink, words = [_box("absent", x, y)], "note", "n/c"
    else:
        words = f"{max(1, round(100 * cell.brightness))}%" if cell.brightness else "off"
        if cell.faulty:
            shapes, ink, words = [_box("fault", x, y)], "on-fault", f"✕{words}"
        else:
            shapes, ink = [_box("cell", x, y)], ""
            if cell.brightness:
                level = max(2, round((_HEIGHT - 2) * cell.brightness))
                shapes.append(_box("lit", x + 1, y + _HEIGHT - 1 - level, _WIDTH - 2, level))
    if tag:
        shapes.append(_text(f"tag {ink}", x + 3, y + 11, tag))
    middle, style = x + _WIDTH // 2, f"cell-text {ink}"
    shapes += [_text(style, middle, y + 18, str(output)), _text(style, middle, y + 35, words)]
    if cell and cell.step:
        shapes.append(_text(f"step {style}", middle, y + 51, f"step {cell.step}"))
    return shapes


def _box(style: str, x: int, y: int, width: int = _WIDTH, height: int = _HEIGHT) -> str:
    return f'<rect class="{style}" x="{x}" y="{y}" width="{width}" height="{height}" rx="3"/>'


def _text(style: str, x: int, y: int, words: str) -> str:
    return f'<text class="{style}" x="{x}" y="{y}">{escape(words)}</text>'
