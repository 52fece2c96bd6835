"""Gathers a table's rows into columns, a block at a time."""

import re
from collections.abc import Iterable, Sequence
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.dtypes import StringDType

from mtcore.errors import SfericError
from mtcore.formats.table.layout import Layout
from mtcore.formats.table.numbers import HUGE, MISSING, CellError, marks_shown, parse_numbers
from mtcore.formats.table.rows import NUMBERED_NAME, Row, is_value, split_rows

_SUMMARY = re.compile(
    r"(nilai )?((grand |sub)?totals?|sum|mean|median|average|avg|rata(-| )?(rata|2)|rerata|"
    r"(jumlah|total)( titik| data| stasiun)?|selisih|rentang|range|"
    r"(min|max|maks)(imum|imal)?|ter(tinggi|endah|besar|kecil)|std\.? ?(d?ev)?|standard? devia\w+|simpangan baku)",
    re.IGNORECASE,
)
_COMMENT_LINE = re.compile(r'\n[ "]*[#/%!]')
_DITTOS = frozenset(("sda", "Sda", "s.d.a", "s.d.a.", "idem", "Idem", "ditto", '"', '-"-', "''", "〃"))
_SUMMARY_ROWS = 8
_SWAP_MARKS = str.maketrans(",.", ".,")


def as_text(values: np.ndarray) -> list[str]:
    return [cell if isinstance(cell, str) else "" if cell != cell else f"{cell:.15g}" for cell in values.tolist()]


def _listed(lines: list[int]) -> str:
    return ", ".join(map(str, sorted(lines)[:5])) + (f" and {len(lines) - 5} more" if len(lines) > 5 else "")


def _without_dittos(cells: tuple) -> tuple:
    """With the cell above in place of `sda` (sama dengan atas) or a ditto mark."""
    if _DITTOS.isdisjoint(cells):
        return cells
    return tuple(accumulate(cells, lambda above, cell: above if cell in _DITTOS and above != "" else cell))


class Body:
    """The first block settles which columns later blocks can read straight as floats."""

    def __init__(self, layout: Layout, path: Path, decimal: str, ragged: bool) -> None:
        self.layout, self.path, self.ragged = layout, path, ragged
        self.given = {"point": ".", "comma": ","}.get(decimal, "")
        self.marks, self.settled = [self.given] * layout.width, bool(self.given)
        self.parts: list[list[np.ndarray]] = [[] for _ in range(layout.width)]
        self.written: list[Sequence] = []  # the first block's cells
        self.lines: list[np.ndarray] = []
        self.skipped: list[int] = []
        self.short: list[int] = []  # rows whose cells may have moved to the left
        self.asides: dict[int, str] = {}  # the text of the rows that are skipped
        self.notes = list(layout.notes)

    def add_rows(self, rows: Iterable[Row], last: bool = False, whole: bool = True) -> None:
        """`whole` is false if the last row has no line end."""
        rows = [row for row in rows if row.cells and row.line >= self.layout.first]
        if 0 in self.layout.values:  # among numbers, #1 is a row that was commented out
            rows = [row for row in rows if not NUMBERED_NAME.fullmatch(str(row.cells[0]))]
        if last:
            self._drop_footer(rows, whole)
        key, width = self.layout.values[0], self.layout.width if self.layout.joined is None else -1
        lines, table = [], []
        for row in rows:
            cells = row.cells
            if (len(cells) == width and str(cells[key])[-1:].isdigit()) or (cells := self._fitted(row)):
                lines.append(row.line)
                table.append(cells)
        if not table:
            return
        columns = [_without_dittos(cells) for cells in zip(*table, strict=True)]
        self.written = self.written or list(columns)
        if not self.settled:
            self._settle_marks(columns)
        self.lines.append(np.array(lines))
        for column, values in enumerate(columns):
            self.parts[column].append(self._converted(values, column))

    def add_lines(self, text: str, first_line: int) -> None:
        """Whole lines of text, each with its line end."""
        if not self._add_regular(text, first_line):
            self.add_rows(split_rows(text.split("\n"), self.layout.delimiter, first_line))

    def _add_regular(self, text: str, first_line: int) -> bool:
        if not self.lines or self.layout.joined is not None or not text.strip():
            return False
        floats = [parts[0].dtype.kind == "f" and c in self.layout.values for c, parts in enumerate(self.parts)]
        marks = {mark for mark, is_float in zip(self.marks, floats, strict=True) if is_float}
        swap = marks == {","} and self.layout.delimiter != ","
        if not marks or (marks != {"."} and not swap and "." in text):
            return False
        lines = (text.translate(_SWAP_MARKS) if swap else text).split("\n")[:-1]
        kinds = np.dtype([("", float if is_float else object) for is_float in floats])
        try:
            read = np.loadtxt(lines, kinds, comments=None, delimiter=self.layout.delimiter, quotechar='"', ndmin=1)
        except ValueError:
            return False
        columns = [read[name] for name in kinds.names or ()]
        if len(read) != len(lines) or (not floats[0] and _COMMENT_LINE.search("\n" + text)):
            return False
        self.lines.append(first_line + np.arange(len(lines)))
        for parts, values, is_float in zip(self.parts, columns, floats, strict=True):
            if is_float:
                parts.append(np.where(np.abs(values) > HUGE, np.nan, values))
            else:
                cells = "\n".join(values).translate(_SWAP_MARKS).split("\n") if swap else values
                parts.append(np.strings.strip(np.array(cells, StringDType())))
        return True

    def _settle_marks(self, columns: list[tuple]) -> None:
        """Each column's own evidence comes first, then the other columns'. With none, a later block may bring it."""
        shown = [marks_shown(cells) for cells in columns]
        everywhere = set().union(*(shown[column] for column in self.layout.values))
        self.settled = bool(everywhere)
        for column, (own, cells) in enumerate(zip(shown, columns, strict=True)):
            text = "".join(cell for cell in cells if isinstance(cell, str))
            # One slip such as 12,5 does not make thousands of 1.234 where other columns have decimal points.
            found = own | {mark for mark in everywhere if mark in text} if own else everywhere
            if not found and self.layout.delimiter != ";" and "," not in text:
                found = {"."}
            self.marks[column] = min(found) if len(found) == 1 else ""

    def _converted(self, cells: Sequence, column: int) -> np.ndarray:
        if not self.parts[column] or self.parts[column][0].dtype.kind == "f":
            try:
                return parse_numbers(cells, self.marks[column], bool(self.given))
            except CellError:
                pass
        return np.array(cells, StringDType() if all(isinstance(cell, str) for cell in cells) else object)

    def _drop_footer(self, rows: list[Row], whole: bool) -> None:
        if not whole and len(rows) > 1 and any(map(is_value, rows[-1].cells)) and self._ends_early(rows):
            self.notes.append(f"line {rows.pop().line} is cut off and left out; the rest is kept")
        for index in range(len(rows) - 1, max(len(rows) - _SUMMARY_ROWS - 1, 0), -1):
            label = next(str(cell) for cell in rows[index].cells if cell != "")
            lone_word = self.layout.width == 1 and not (is_value(label) or MISSING.fullmatch(label))
            last = index == len(rows) - 1
            if _SUMMARY.fullmatch(label.rstrip(" :")) or (last and (lone_word or self._is_remark(rows[index]))):
                self.skipped.append(rows.pop(index).line)

    def _is_remark(self, row: Row) -> bool:
        """Such as `IGRF, 44800` under columns of values: a word where a value belongs, and one number beside it."""
        filled = [column for column, cell in enumerate(row.cells) if cell != ""]
        if len(filled) != 2 or len(self.layout.values) < 4 or not self.layout.delimiter:
            return False
        return filled[0] in self.layout.values and bool(re.fullmatch(r"[^\W\d]\D{3,}", str(row.cells[filled[0]])))

    def _ends_early(self, rows: list[Row]) -> bool:
        """Whether the last row has fewer cells than the one before, or fewer decimals than all before."""
        *before, last = (len(re.sub(r"^[-+]?\d*", "", row.cells[-1])) for row in rows[-30:])
        fewer_decimals = len(before) >= 20 and min(before) == max(before) > last and is_value(rows[-2].cells[-1])
        return fewer_decimals or len(rows[-1].cells) < min(len(rows[-2].cells), max(self.layout.values) + 1)

    def _without_doubled_tabs(self, row: Row) -> list:
        """A row that was lined up with more or fewer tabs than the others, with a cell under each name."""
        layout, filled = self.layout, [cell for cell in row.cells if cell != ""]
        named = [column for column, name in enumerate(layout.header) if name]
        if layout.delimiter != "\t" or not row.text or len(row.cells) == layout.width or len(filled) != len(named):
            return row.cells
        placed = dict(zip(named, filled, strict=True))
        if not all(is_value(placed.get(column, "")) for column in layout.values):
            return row.cells
        return [placed.get(column, "") for column in range(layout.width)]

    def _fitted(self, row: Row) -> list:
        """An unusual row as wide as the table; empty if it is not data."""
        layout, cells = self.layout, self._without_doubled_tabs(row)
        if layout.joined is not None:
            cells = [*cells[: layout.joined], " ".join(cells[layout.joined :][:2]), *cells[layout.joined + 2 :]]
        found = [cells[column] for column in layout.values if column < len(cells)]
        if layout.width > 1 and not any(map(is_value, found)):
            written, header = [str(cell) for cell in row.cells if cell != ""], [name for name in layout.header if name]
            if written == header:
                return []
            if sorted(written) == sorted(header):
                cure = "give each table a file or a sheet of its own"
                raise SfericError(f"line {row.line} heads the columns in another order; {cure}", self.path)
            if not all(MISSING.fullmatch(cell) for cell in found) or (not found and layout.delimiter is None):
                self.skipped.append(row.line)
                self.asides[row.line] = " ".join(written)
                return []
        extra = [cell for cell in cells[layout.width :] if cell != ""]
        # Between blanks, a missing cell would move the later ones into the wrong columns.
        short = layout.delimiter is None and len(cells) <= max(layout.values)
        if not self.ragged and (short or (extra and is_value(extra[0]) and layout.width - 1 in layout.values)):
            cure = "write NaN where a value is missing" if short else "look for a stray separator or decimal comma"
            raise SfericError(f"line {row.line} should have {layout.width} cells, not {len(cells)}; {cure}", self.path)
        lacks_a_value = len(found) < len(layout.values) or not all(map(is_value, found))
        if layout.delimiter and row.text and not self.ragged and 1 < len(cells) < layout.usual and lacks_a_value:
            self.short.append(row.line)
        return [*cells, *[""] * layout.width][: layout.width]

    def columns(self) -> list[np.ndarray]:
        """Floats where every cell is a number or missing, and otherwise the cells."""
        columns = []
        for parts in self.parts:
            if len({part.dtype.kind for part in parts}) > 1:
                parts[:] = [part.astype(object) for part in parts]
            columns.append(np.concatenate(parts))
            parts.clear()
        return columns

    def warnings(self) -> list[str]:
        notes = list(self.notes)
        if self.skipped:
            notes.append(f"line {_listed(self.skipped)}: text or totals, not data; left out")
        if self.short:
            cure = "add the missing separator if the gap is not at the end"
            notes.append(f"line {_listed(self.short)}: fewer cells than the other rows; {cure}")
        return [f"{self.path}: {note}" for note in notes]
