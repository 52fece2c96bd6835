"""What a view shows: charts, tables and text, in rows and columns."""

import re
import textwrap
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Union

from mtcore.figures.chart import Chart
from tui.widgets.cells import Cells
from tui.widgets.plot import draw_chart, shares

Styled = str | tuple[str, str]
"""Text, or text and its style."""
Frame = Union[Chart, "Table", "Text", "Split"]
_LABEL = re.compile(r".{0,12}\S  +|[-!•*] ")


@dataclass(frozen=True)
class Table:
    """Shows the page that holds the `cursor` row. Columns in `right` are aligned right; the last are cut first."""

    header: Sequence[str]
    rows: Sequence[Sequence[Styled]]
    cursor: int | None = None
    right: Collection[int] = ()
    widest: int = 40
    widths: Sequence[int] | None = None
    """Fixed widths of the columns, which then stay put from page to page."""
    more: tuple[bool, bool] = (False, False)
    """Whether further columns lie to the left and to the right."""


@dataclass(frozen=True)
class Text:
    """A line is a piece of text, which wraps, or a list of pieces, which does not."""

    lines: Sequence[Styled | list[Styled]]


@dataclass(frozen=True)
class Split:
    """Frames with their sizes: a whole number of cells, or a float as a share of the rest."""

    parts: Sequence[tuple[Frame, int | float]]
    across: bool = False


def rows(*parts: tuple[Frame, int | float]) -> Split:
    return Split(parts)


def columns(*parts: tuple[Frame, int | float]) -> Split:
    return Split(parts, across=True)


def leaves(frame: Frame) -> Iterator[Chart | Table | Text]:
    if isinstance(frame, Split):
        for part, _ in frame.parts:
            yield from leaves(part)
    else:
        yield frame


def unstyled(piece: Styled) -> str:
    return piece if isinstance(piece, str) else piece[0]


def _style(piece: Styled) -> str:
    return "" if isinstance(piece, str) else piece[1]


def _table(cells: Cells, table: Table) -> None:
    page = max(cells.height - 1, 1)
    first = (table.cursor or 0) // page * page
    shown = table.rows[first : first + page]
    measured = () if table.widths else table.rows if len(table.rows) <= 100 else shown
    texts = [[cells.look.text(unstyled(piece)) for piece in row] for row in (table.header, *measured)]
    widths = table.widths or [min(max(map(len, column)), table.widest) for column in zip(*texts, strict=True)]
    for y, row in enumerate([table.header, *shown]):
        x, current = 1, y > 0 and first + y - 1 == table.cursor
        if current:
            cells.write(0, y, ">".ljust(cells.width), "reverse")
        for place, (piece, width) in enumerate(zip(row, widths, strict=True)):
            text, last = cells.look.text(unstyled(piece)), place + 1 == len(widths)
            width = min(cells.width if last and place not in table.right else width, cells.width - x)
            text = text[: max(width - 1, 0)] + "…" if len(text) > width else text
            style = "reverse" if current else _style(piece) if y else "bold"
            cells.write(x, y, text.rjust(width) if place in table.right else text, style)
            x += width + 2
            if x >= cells.width - 1:
                break
    for x, sign, shown_at_edge in zip((0, cells.width - 1), "◀▶", table.more, strict=True):
        cells.write(x, 0, sign * shown_at_edge, "bold yellow")


def wrapped(cells: Cells, lines: Sequence[Styled | list[Styled]]) -> list[list[Styled]]:
    """Lines as the rows that they take in `cells`."""
    found: list[list[Styled]] = []
    for line in lines:
        if isinstance(line, list):
            found.append(line)
            continue
        text = cells.look.text(unstyled(line))
        # A line that starts with a label and two blanks goes on below the text after them.
        label = _LABEL.match(text)
        indent = " " * (label.end() if label else 0)
        parts = textwrap.wrap(text, max(cells.width - 2, len(indent) + 4), subsequent_indent=indent)
        found += [[(f" {part}", _style(line))] for part in parts or [""]]
    return found


def _text(cells: Cells, text: Text) -> None:
    """An ellipsis ends what is cut, at the right or below."""
    lines, x = wrapped(cells, text.lines[: cells.height + 1]), 0
    for y, line in enumerate(lines[: cells.height]):
        x = 0
        for piece in line:
            x = cells.write(x, y, unstyled(piece), _style(piece))
        if len(cells.look.text("".join(map(unstyled, line))).rstrip()) > cells.width:
            cells.write(cells.width - 1, y, "…", "grey")
    if any(unstyled(piece).strip() for line in lines[cells.height :] for piece in line):
        cells.write(min(x + 1, cells.width - 1), cells.height - 1, "…", "grey")


def draw(cells: Cells, frame: Frame) -> None:
    if cells.width < 1 or cells.height < 1:
        return
    if isinstance(frame, Chart):
        draw_chart(cells, frame)
    elif isinstance(frame, Table):
        _table(cells, frame)
    elif isinstance(frame, Text):
        _text(cells, frame)
    else:
        sizes = [size for _, size in frame.parts]
        rest = (cells.width if frame.across else cells.height) - sum(s for s in sizes if isinstance(s, int))
        flexible, at = iter(shares(rest, [s for s in sizes if isinstance(s, float)] or [1])), 0
        for part, size in frame.parts:
            length = size if isinstance(size, int) else next(flexible)
            draw(
                cells.part(at, 0, length, cells.height) if frame.across else cells.part(0, at, cells.width, length),
                part,
            )
            at += length
