"""A table, whose columns are read as numbers, times or angles when they are asked for."""

import contextlib
import functools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.findings import Code, Finding
from mtcore.formats.base import TextOptions
from mtcore.formats.table import times as clocks
from mtcore.formats.table.angles import LETTER_O, parse_degrees
from mtcore.formats.table.body import as_text
from mtcore.formats.table.headings import hemisphere_letters, meaning_of_o, stated_side
from mtcore.formats.table.numbers import MISSING, CellError, parse_numbers
from mtcore.formats.table.packed_angles import unpack_degrees
from mtcore.formats.table.written_times import hours_and_minutes, packed_dates, with_colons, zone_in

_FAILED = re.compile(r"#.*[!?]|\*{2,}|[-+]?inf(inity)?", re.IGNORECASE)  # a failed formula, or an overflow
_DATED = re.compile(r"date|(hari\W*_?)?tanggal|tgl|fecha|datum")
_CLOCK_HEADING = re.compile(r"(?i)time|waktu|jam|pukul")
# One number, unless its hemisphere has shown that it is packed, as in 073036S.
_PLAIN_ANGLE = re.compile(r"[-+−]?\d+([.,]\d+)?|\D*\d{1,3}[.,]\d+\D*")
_ROW_NUMBERS = ("", "no", "nr", "n", "nomor", "num", "number", "index", "idx", "row", "rownumber", "unnamed0")
_SECONDS = dict.fromkeys(("s", "sec", "secs", "seconds", "detik"), 1.0)
_SECONDS |= {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60.0, "minutes": 60.0}
_SECONDS |= {"menit": 60.0}
_SECONDS |= dict.fromkeys(("h", "hr", "hours"), 3600.0) | dict.fromkeys(("d", "days"), clocks.DAY)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


@dataclass(frozen=True, eq=False)
class Column:
    """`values` are floats, or the cells if any is not a number. `written` is the first cells as the file has them."""

    label: str
    name: str
    unit: str
    values: np.ndarray
    written: Sequence
    mark: str


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of numbers or text. `preamble` is the lines above the data, and `lines` each row's line number.

    `asides` are the rows of text among the data, by line. `findings` are the notes that a setting cures.
    """

    path: Path
    parts: tuple[Column, ...]
    lines: np.ndarray
    preamble: tuple[str, ...] = ()
    options: TextOptions = field(default_factory=TextOptions)
    notes: list[str] = field(default_factory=list)
    sheet: str = ""
    asides: dict[int, str] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> tuple[str, ...]:
        """In lower case, with `_` for blanks and without their units; all empty with no header."""
        return tuple(part.name for part in self.parts)

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(part.unit for part in self.parts)

    @property
    def labels(self) -> tuple[str, ...]:
        """The header's cells as written."""
        return tuple(part.label for part in self.parts)

    @property
    def columns(self) -> tuple[np.ndarray, ...]:
        """Floats where every cell is a number or missing, and otherwise the cells."""
        return tuple(part.values for part in self.parts)

    @property
    def has_header(self) -> bool:
        return any(self.names)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was left out or assumed. Reading times may add to it."""
        return tuple(dict.fromkeys(self.notes))

    def advise(self, text: str, setting: str = "") -> None:
        """Warn of what was assumed, and name the setting that changes it."""
        self.notes.append(text := f"{self.path}: {text}")
        if setting and (finding := Finding("file", text, True, Code.FILE, setting)) not in self.findings:
            self.findings.append(finding)

    def zone(self, column: int) -> float | None:
        """Seconds ahead of UTC, by the column's heading or cells, a heading of dates, or else the title."""
        headings = [f"{part.label} {part.unit}" for part in self.parts]
        dates = " ".join(heading for heading in headings if _DATED.match(heading.lower()))
        beside = [{str(cell).lower() for cell in part.written[:200]} - {""} for part in self.parts]
        named = " ".join(min(cells) for cells in beside if len(cells) == 1 and cells <= {"wib", "wita", "wit", "utc"})
        in_cells = " ".join(cell for cell in self.parts[column].written[:200] if isinstance(cell, str))
        for text in (headings[column], in_cells, dates, named):
            if len(zones := clocks.zones_in(text)) == 1:
                return zones.pop()
        if _CLOCK_HEADING.search(" ".join(heading for heading in headings if clocks.zones_in(heading))):
            return None
        if any(zone_in(cell) is not None for part in self.parts for cell in part.written[:1] if isinstance(cell, str)):
            return None
        zones = clocks.zones_in(" ".join(self.preamble[-100:]))
        if len(zones) > 1:
            self.advise("the title names several time zones, so none is used; head the times as in time (UTC+7)")
        elif any(zones):
            cure = "head them as in time (UTC) if that is wrong"
            self.advise(f"the times are taken as UTC{max(zones) / 3600:+g}, as the title says; {cure}")
        return zones.pop() if len(zones) == 1 else None

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that is present. Case and punctuation do not count."""
        return next((self._by_name[key] for name in names if (key := _bare(name) or name) in self._by_name), None)

    @functools.cached_property
    def _by_name(self) -> dict[str, int]:
        """The first column of each bare name or label."""
        found: dict[str, int] = {}
        for column, part in enumerate(self.parts):
            for key in (part.name, *filter(None, (_bare(part.name), _bare(part.label)))):
                found.setdefault(key, column)
        return found

    def without_row_numbers(self) -> "Table":
        """Without a first column that counts the rows from 0 or 1, unless its name says that it is something else."""
        first = self.parts[0]
        numeric = len(self.parts) > 1 and len(self) > 1 and first.values.dtype.kind == "f"
        if numeric and _bare(first.name) in _ROW_NUMBERS and first.values[0] in (0, 1):
            return replace(self, parts=self.parts[1:]) if (np.diff(first.values) == 1).all() else self
        return self

    def text(self, column: int) -> list[str]:
        """As written, so that station 007 keeps its zeros, but without the quote that guards a formula's sign."""
        part = self.parts[column]
        cells = as_text(np.array(part.written, object)) + as_text(part.values[len(part.written) :])
        return [cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell for cell in cells]

    def continued(self, column: int, cells: list[str], needed: np.ndarray) -> list[str]:
        """With the cell above in each empty one that is `needed`, as merged cells leave them."""
        cells, rows = list(cells), []
        for row in np.flatnonzero(needed[1:]) + 1:
            if not cells[row] and cells[row - 1]:
                cells[row] = cells[row - 1]
                rows.append(row)
        if rows:
            count = f"{len(rows)}, from line {self.lines[rows[0]]}"
            self.advise(f"empty cells of column {self.labels[column] or column + 1} take the one above ({count})")
        return cells

    def numbers(self, column: int) -> np.ndarray:
        """Floats, NaN where a cell is empty."""
        part = self.parts[column]
        if part.values.dtype.kind == "f":
            return part.values
        cells = part.values.tolist()
        with self._naming(column):
            return parse_numbers(cells, part.mark, self.options.decimal != "auto")

    def times(self, column: int, clock: int | None = None) -> np.ndarray:
        """UTC seconds from a column of dates or times, with the time of day from `clock` if given; NaN where empty.

        Numbers are seconds unless the header says otherwise, and a bare time of day is seconds after midnight.
        A time with no date, below one that has a date, takes that date.
        """
        part, dates = self.parts[column], functools.partial(self.advise, setting="read.dates")
        dated = clock is not None or bool(_DATED.match(part.name))
        with self._naming(column):
            numeric = part.values.dtype.kind == "f"
            packed = packed_dates(part.values, part.written) if numeric and dated else None
            if numeric and (packed is None or self.options.dates in ("serial", "seconds")):
                start = self._numeric_times(column, dated)
                days, seconds = np.divmod(start + self._zone(column), clocks.DAY) if clock is not None else (0.0, start)
            else:
                cells = self._cells(column) if packed is None else packed
                cells = cells if dated else with_colons(cells, part.name.startswith(("jam", "pukul")))
                orders, seconds = clocks.split_times(cells, not dated, self._zone(column))
                nearby = " ".join([*self.preamble, *(str(c) for p in self.parts for c in p.written[:200])])
                days = clocks.choose_order(orders, self.options.dates, nearby, dates)
        if clock is not None:
            seconds = self.clock(clock)
        if isinstance(days, np.ndarray):
            days = self._dated(days, seconds)
        return days * clocks.DAY + seconds

    def dated(self, column: int, clock: np.ndarray) -> np.ndarray:
        """UTC seconds from a column of dates, and each row's seconds after midnight."""
        days = np.floor((self.times(column) + self._zone(column)) / clocks.DAY)
        return self._dated(days, clock) * clocks.DAY + clock

    def _dated(self, days: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """Where a date is written only on each day's first row, or in merged cells. A bare time of day is on day 0."""
        undated = ~(np.abs(days) > 0) & np.logical_or.accumulate(days > 365)
        if not (rows := np.flatnonzero(undated & np.isfinite(seconds))).size:
            return days
        days, back = clocks.carried_down(days, seconds, undated)
        self.advise(f"rows with no date take the one above ({len(rows)}, from line {self.lines[rows[0]]})")
        if len(back):
            self.advise(f"line {self.lines[back[0]]} goes back in time with no new date; write it if the day changed")
        return days

    def clock(self, column: int) -> np.ndarray:
        """UTC seconds after midnight from a column of times of day, such as 08:15:00, 8.15.00 or 081500."""
        part, zone = self.parts[column], self._zone(column)
        with self._naming(column):
            if cells := self._with_halves_beside(column):
                return clocks.split_times(np.array(cells, object), True, zone)[1]
            if part.values.dtype.kind != "f":
                return clocks.split_times(with_colons(self._cells(column), True), True, zone)[1]
            if (size := self._time_unit(part)) is not None:
                return part.values * size - zone
            stated = bool(
                re.search(r"(?i)\b(hh\W?mm|jj\W?mm|jam\W?menit)\b(?!\W?(ss|dd|detik))", f"{part.label} {part.unit}")
            )
            short = hours_and_minutes(
                part.values, part.written, stated, part.name.startswith(("jam", "pukul", "waktu"))
            )
            if short is not None and np.nanmax(part.values, initial=0) > 1:
                if not stated:
                    self.advise(f"column {part.label or column + 1} is read as hours and minutes")
                return short - zone
            padded = all(re.match(r"\d{6}", str(cell)) for cell in part.written[:50] if cell != "")
            return clocks.numeric_clock(part.values, padded) - zone

    def _with_halves_beside(self, column: int) -> list[str]:
        """With AM or PM from the next column; empty if that holds other things."""
        halves = {str(cell).lower() for part in self.parts[column + 1 : column + 2] for cell in part.written} - {""}
        if not halves or not halves <= {"am", "pm", "pagi", "siang", "sore", "malam"}:
            return []
        times = [
            f"{cell:.2f}" if isinstance(cell, float) and cell == cell else cell
            for cell in self.columns[column].tolist()
        ]
        pairs = zip(as_text(np.array(times, object)), self.text(column + 1), strict=True)
        return [f"{time} {half}".strip() if time else "" for time, half in pairs]

    def degrees(self, column: int, cells: Sequence[str] = ()) -> np.ndarray:
        """Signed degrees, from decimal degrees or from degrees, minutes and seconds.

        The hemisphere may be in the cell, in a column of its own, or in the header.
        `cells` stand for the column's, where an angle is spread over several.
        """
        part = self.parts[column]
        cells = cells or self._with_letters_beside(column)
        side = stated_side(part.label, part.unit)
        if not cells and part.values.dtype.kind == "f" and not (np.abs(part.values) >= 1000).any():
            values, lettered = self._unpacked(column, part.values), np.zeros(len(self), bool)
        else:
            cells = cells or self.text(column)
            if rows := [row for row, cell in enumerate(cells) if LETTER_O.search(cell)]:
                letter = ("W" if side < 0 else "E") if side else self._meaning_of_o(column, rows[0], cells)
                cells = [LETTER_O.sub(letter, cell) for cell in cells]
            values = np.array([self._angle(cell, row, column) for row, cell in enumerate(cells)])
            lettered = np.array([bool(re.search(r"(?i)^[a-z]|[a-z](?<![domgnc])$|(?<!mi)n$", cell)) for cell in cells])
            plain = np.array([bool(_PLAIN_ANGLE.fullmatch(cell)) for cell in cells]) | (np.abs(values) > 360)
            values = np.where(plain, self._unpacked(column, np.where(plain, values, np.nan)), values)
        # Cells that have their own signs or letters overrule the header.
        bare = values[~lettered]
        if side == 0 and len(bare) and not (bare < 0).any() and self._title_says_south(part.label):
            self.advise(f"column {part.label} is taken as south, as the title says; write N in the cells if it is not")
            side = -1
        if side in (0, 1) or not (bare > 0).any():
            return values
        if (bare < 0).any():
            self.advise(f"column {part.label} has both signs, so its positive angles are taken as north or east")
            return values
        if side is None and self._meaning_of_o(column, int(np.argmax(values > 0)), ()) == "E":
            return values
        return np.where(lettered, values, -values)

    def _unpacked(self, column: int, numbers: np.ndarray) -> np.ndarray:
        part, title = self.parts[column], " ".join(self.preamble[-100:])
        name = f"column {part.label or column + 1}"
        with self._naming(column):
            return unpack_degrees(
                numbers, f"{part.label} {part.unit}", title, lambda note: self.advise(f"{name} {note}")
            )

    def _title_says_south(self, label: str) -> bool:
        title = " ".join(self.preamble[-100:])
        return bool(re.search(r"(?i)\b(lat|lintang)", label) and re.search(r"\bLS\b|(?i:lintang selatan)", title))

    def _with_letters_beside(self, column: int) -> list[str]:
        """With the hemispheres on their right; or on their left, if the heading tells that those are theirs."""
        letters = hemisphere_letters(self.labels[column])
        for other in (column + 1, column - 1)[: 1 if {"N", "E"} <= letters else 2]:
            if 0 <= other < len(self.parts) and self.columns[other].dtype.kind != "f":
                pairs = zip(self.text(column), beside := self.text(other), strict=True)
                if set(beside) <= {"", *letters}:
                    return [f"{cell} {side}" if re.search(r"\d\W*$", cell) and side else cell for cell, side in pairs]
        return []

    def _meaning_of_o(self, column: int, row: int, cells: Sequence[str]) -> str:
        if not (letter := meaning_of_o(self.labels, cells)):
            problem = "may be west (oeste) or east (Ost); write W or E for O, or head that column lon_W or lon_E"
            raise self.cell_error(row, column, problem)
        self.advise(f"O is read as {'west' if letter == 'W' else 'east'}; write W or E for it if that is wrong")
        return letter

    def bad_cell(self, row: int, column: int, wanted: str) -> SfericError:
        return self.cell_error(row, column, f"is not {wanted}; correct or empty that cell")

    def filled(self, column: int) -> np.ndarray:
        """Which cells of a column of numbers hold a number, or a spreadsheet's error such as #VALUE! in its place."""
        filled = np.isfinite(self.numbers(column))
        written = self.parts[column].written[: len(filled)]
        filled[: len(written)] |= np.array([bool(_FAILED.fullmatch(str(cell))) for cell in written], bool)
        return filled

    def cell_error(self, row: int, column: int, problem: str, setting: str = "") -> SfericError:
        part = self.parts[column]
        cell = part.written[row] if row < len(part.written) else as_text(part.values[row : row + 1])[0]
        place = f"line {self.lines[row]}, column {part.name or column + 1}"
        return SfericError(f"{place}: {cell!r:.40} {problem}", self.path, setting=setting)

    @contextlib.contextmanager
    def _naming(self, column: int) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise self.cell_error(error.row, column, error.problem, error.setting) from None

    def _cells(self, column: int) -> np.ndarray:
        values = self.columns[column]
        return np.array(self.text(column), object) if values.dtype == object else values

    def _angle(self, cell: str, row: int, column: int) -> float:
        try:
            return np.nan if MISSING.fullmatch(cell) else parse_degrees(cell)
        except ValueError:
            try:
                return float(parse_numbers([cell], ".")[0])
            except CellError:
                raise self.bad_cell(row, column, "an angle such as -7.25 or 7 15 00 S") from None

    def _zone(self, column: int) -> float:
        return self.zone(column) or 0.0

    @staticmethod
    def _time_unit(part: Column) -> float | None:
        return _SECONDS.get(part.unit.lower() or re.split(r"[_/]", part.name)[-1])

    def _numeric_times(self, column: int, dated: bool) -> np.ndarray:
        part = self.parts[column]
        values, size, asked = part.values, self._time_unit(part), self.options.dates
        if size is not None or asked == "seconds":
            return values * (size or 1.0)
        if asked == "serial":
            return clocks.serial_seconds(np.clip(values, -1e9, 1e9)) - self._zone(column)
        dates, top = clocks.numeric_dates(values), np.nanmax(np.abs(values), initial=0)
        if dates is not None and (dated or top > 1e13):
            return dates - self._zone(column)
        if dates is not None and 30000 < top < 60000 and np.nanmax(np.abs(values - values.round(4))) > 1e-9:
            raise CellError(0, "may be seconds or a spreadsheet's date; say which, seconds or serial", "read.dates")
        if dated and top < 1e8:
            raise CellError(0, clocks.NO_TIME)
        # Unix time may be in milli-, micro- or nanoseconds.
        return values / next((size for size in (1e9, 1e6, 1e3) if top > 1e8 * size), 1.0)
