"""The one reader for every text or Excel table."""

import csv
import io
import re
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import TextOptions
from mtcore.formats.files import decode, read_bytes
from mtcore.utc import from_datetime, parse_time

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "*", "-", "--"}
_DATA = re.compile(r"[-+]?[.,]?\d")
_UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*$")
_EXCEL = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of numbers or text.

    `names` are in lower case with `_` for blanks and without their `units`; all empty with no header.
    `preamble` is the lines above the data, and `first_line` the number of the first data line.
    """

    path: Path
    names: tuple[str, ...]
    units: tuple[str, ...]
    columns: tuple[np.ndarray, ...]
    preamble: tuple[str, ...] = ()
    first_line: int = 1
    options: TextOptions = field(default_factory=TextOptions)

    def __len__(self) -> int:
        return len(self.columns[0])

    @property
    def has_header(self) -> bool:
        return any(self.names)

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that is present."""
        return next((self.names.index(name) for name in names if name in self.names), None)

    def text(self, column: int) -> list[str]:
        values = self.columns[column]
        return [f"{v:.15g}" for v in values] if values.dtype.kind == "f" else list(values)

    def numbers(self, column: int) -> np.ndarray:
        """Floats, NaN where a cell is empty."""
        if self.columns[column].dtype.kind == "f":
            return self.columns[column]
        values = np.empty(len(self))
        for row, cell in enumerate(self.columns[column]):
            try:
                values[row] = np.nan if cell.lower() in _MISSING else float(cell.replace(",", "."))
            except ValueError:
                raise self.bad_cell(row, column, "a number") from None
        return values

    def times(self, column: int, clock: int | None = None) -> np.ndarray:
        """UTC seconds from a column of dates or times, with the time of day from `clock` if given.

        Numbers are taken as seconds, and a bare time of day as seconds after midnight.
        """
        if self.columns[column].dtype.kind == "f" and clock is None:
            return self.columns[column]
        cells = self.text(column)
        if clock is not None:
            cells = [f"{date} {time}" for date, time in zip(cells, self.text(clock), strict=True)]
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = self._time(cell)
            except ValueError:
                raise self.bad_cell(row, column, "a time such as 2024-05-01 03:00:00") from None
        return values

    def degrees(self, column: int) -> np.ndarray:
        """Signed degrees from decimal degrees or degrees, minutes and seconds."""
        if self.columns[column].dtype.kind == "f":
            return self.columns[column]
        values = np.empty(len(self))
        for row, cell in enumerate(self.columns[column]):
            try:
                values[row] = np.nan if cell.lower() in _MISSING else parse_degrees(cell)
            except ValueError:
                raise self.bad_cell(row, column, "an angle such as -7.25 or 7 15 00 S") from None
        return values

    def bad_cell(self, row: int, column: int, wanted: str) -> SfericError:
        return SfericError(
            f"line {self.first_line + row}, column {self.names[column] or column + 1}: "
            f"{self.columns[column][row]!r:.40} is not {wanted}; correct or empty that cell",
            self.path,
        )

    def _time(self, cell: str) -> float:
        if re.fullmatch(r"[-+]?\d+([.,]\d*)?", cell):
            return float(cell.replace(",", "."))
        if re.fullmatch(r"\d?\d:\d\d(:\d\d([.,]\d+)?)?", cell):
            return parse_time("1970-01-01 " + cell.zfill(len(cell) + (cell[1] == ":")))
        if found := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})\s*(.*)", cell):
            if self.options.dates == "auto":
                raise SfericError(f"{cell!r} is ambiguous; give --dates dmy or --dates mdy", self.path)
            day, month = (found[1], found[2]) if self.options.dates == "dmy" else (found[2], found[1])
            date = from_datetime(datetime(int(found[3]), int(month), int(day)))
            return date + (self._time(found[4]) if found[4] else 0)
        return parse_time(cell.replace("/", "-"))


def parse_degrees(text: str) -> float:
    """Decimal or sexagesimal degrees. The sign comes from the text, so `-0:30` is south."""
    parts = [float(part.replace(",", ".")) for part in re.findall(r"\d+(?:[.,]\d*)?", text)]
    if not 1 <= len(parts) <= 3 or any(part > 60 for part in parts[1:]):
        raise ValueError(text)
    sign = -1 if re.search(r"^\s*[-SW]|[SW]\s*$", text.upper()) else 1
    return sign * sum(part / 60**place for place, part in enumerate(parts))


def read_table(path: Path, options: TextOptions | None = None) -> Table:
    """Read delimited text, or the first sheet of an Excel file."""
    data = read_bytes(path)
    if data.startswith(_EXCEL):
        return _from_rows(_excel_rows(path), path, options or TextOptions())
    return parse_table(decode(data), path, options)


def peek_table(path: Path, head: bytes) -> Table | None:
    """The table in a file's first bytes, for detecting formats; None if they hold none."""
    try:
        if head.startswith(_EXCEL):
            return read_table(path)
        text = decode(head)
        return None if "\0" in text else parse_table(text.rpartition("\n")[0] or text, path)
    except SfericError:
        return None


def parse_table(text: str, path: Path, options: TextOptions | None = None) -> Table:
    """Read a table from text, such as the data block of a larger file."""
    options = options or TextOptions()
    lines = text[:65536].split("\n")
    sample = next((line for line in reversed(lines[:-1] or lines) if line.strip()), "")
    delimiter = next((mark for mark in ";\t," if mark in sample), None)

    def split(line: str) -> list[str]:
        line = line.lstrip("#/% ")
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))] if delimiter else line.split()

    try:
        first = next((i for i, line in enumerate(lines) if line[:1] != "#" and _is_data(split(line))), 0)
        if text.strip() and (numbers := _plain_numbers(text, delimiter, first)) is not None:
            return _build([split(line) for line in lines[:first]], tuple(numbers.T), path, options)
        return _from_rows([split(line) for line in text.split("\n")], path, options)
    except csv.Error as error:
        raise SfericError(f"is not a table ({error}); save it as CSV", path) from None


def _plain_numbers(text: str, delimiter: str | None, skip: int) -> np.ndarray | None:
    try:
        return np.loadtxt(io.StringIO(text), delimiter=delimiter, skiprows=skip, ndmin=2, comments=None)
    except ValueError:
        return None


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and 2 * sum(bool(_DATA.match(cell)) for cell in filled) >= len(filled)


def _from_rows(rows: list[list[str]], path: Path, options: TextOptions) -> Table:
    first = next((i for i, row in enumerate(rows) if _is_data(row)), None)
    if first is None:
        raise SfericError("holds no rows of numbers; check that it is the right file", path)
    body = [row for row in rows[first:] if any(row)]
    width = max(map(len, body))
    columns = zip(*(row + [""] * (width - len(row)) for row in body), strict=True)
    return _build(rows[:first], tuple(np.array(column, object) for column in columns), path, options)


def _build(above: list[list[str]], columns: tuple[np.ndarray, ...], path: Path, options: TextOptions) -> Table:
    header = next((row for row in reversed(above) if len(row) >= len(columns)), [""] * len(columns))
    header = header[: len(columns)]
    names = tuple(re.sub(r"\s+", "_", _UNIT.sub("", cell).lower()) for cell in header)
    units = tuple(found[1] if (found := _UNIT.search(cell)) else "" for cell in header)
    return Table(path, names, units, columns, tuple(" ".join(row) for row in above), len(above) + 1, options)


def _excel_rows(path: Path) -> list[list[str]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    except CalamineError as error:
        raise SfericError(f"is not a readable Excel file ({error}); save it again", path) from None
    return [[str(cell).strip() for cell in row] for row in rows]
