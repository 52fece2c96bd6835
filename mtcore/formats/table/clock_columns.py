"""Times that are spread over columns, kept on a 12-hour clock, or dated only outside their rows."""

import re

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.table.body import as_text
from mtcore.formats.table.columns import Table
from mtcore.formats.table.headings import in_english
from mtcore.formats.table.numbers import CellError, parse_numbers
from mtcore.formats.table.times import match_time, numeric_dates, split_times
from mtcore.formats.table.written_times import afternoons, date_in
from mtcore.utc import DAY, format_time

_MONTH = ("bulan", "bln", "month")
_CLOCK_PARTS = (
    (r"(.* )?(jam|hours?|hh?|hr|j)( wi(b|ta?)| utc)?", "an hour", 24, 3600),
    (r"(.* )?(menit|minutes?|mm?|min|mnt)", "a minute", 60, 60),
    (r"(.* )?(detik|seconds?|ss?|sec|dtk|d)", "a second", 61, 1),
)


def _backwards(table: Table, first: int) -> list[int]:
    """Where the hours come last."""
    names = in_english(table.names)
    for count in (3, 2):
        columns = list(range(first, min(first + count, len(names))))[::-1]
        named = [c for c, (pattern, *_) in zip(columns, _CLOCK_PARTS, strict=False) if re.fullmatch(pattern, names[c])]
        if len(named) == count and all(table.columns[column].dtype.kind == "f" for column in named):
            return columns
    return []


def clock_columns(table: Table, first: int) -> list[int]:
    """The columns of hours, minutes and perhaps seconds that start at `first`; none if the time is in one column."""
    columns, names = list[int](), in_english(table.names)
    for column, (pattern, *_) in zip(range(first, len(names)), _CLOCK_PARTS, strict=False):
        values = table.columns[column]
        under_merged_cell = not names[column] and bool(columns) and table.has_header
        merged_cell = column == first and names[first + 1 : first + 2] == [""] and table.has_header
        if values.dtype.kind != "f" or not (re.fullmatch(pattern, names[column]) or under_merged_cell or merged_cell):
            break
        if merged_cell and ((values % 1 > 0) | (values > 24)).any():
            break
        columns.append(column)
    return columns if len(columns) > 1 else _backwards(table, first)


def spread_clock(table: Table, columns: list[int]) -> np.ndarray:
    """UTC seconds after midnight, from the `clock_columns`. Empty seconds are 0."""
    clock = np.full(len(table), -(table.zone(columns[0]) or 0.0))
    for column, (_, name, most, size) in zip(columns, _CLOCK_PARTS, strict=False):
        values = table.numbers(column)
        if column == columns[0] and (merged := np.isnan(values) & np.isfinite(table.numbers(columns[1]))).any():
            values = parse_numbers(table.continued(column, as_text(values), merged), ".")
        if (wrong := (values < 0) | (values > most)).any():
            raise table.bad_cell(int(wrong.argmax()), column, name)
        clock += size * (np.nan_to_num(values) if size == 1 else values)
    return clock


def day_column(table: Table) -> int | None:
    """That of the day of the month, beside one of months."""
    day = table.find("hari", "day")
    return day if day is not None and table.columns[day].dtype.kind == "f" and table.find(*_MONTH) is not None else None


def _completed(table: Table, day: int, month: int | None, year: int | None) -> np.ndarray | None:
    """Dates such as `14` or `14-Agu`, with their month's name and their year from other columns or from the title."""
    first = [cell for cell in as_text(table.columns[day][:200]) if cell]
    if not first or not all(re.fullmatch(r"\d\d?([- ][^\W\d]{3,9})?", cell) for cell in first):
        return None
    title, columns = " ".join(table.preamble[-100:]), [c for c in (day, month, year) if c is not None]
    dates = [" ".join(cells) if cells[0] else "" for cells in zip(*map(table.text, columns), strict=True)]
    needs_month = next(filter(None, dates), "").isdecimal()
    ends = set(re.findall(r"[^\W\d]{3,9} 20\d\d\b" if needs_month else r"\b20\d\d\b", title))
    ends = {end for end in ends if not needs_month or match_time(f"1 {end}")}
    end = ends.pop() if len(ends) == 1 and year is None else ""
    try:
        days = split_times(np.array([date and f"{date} {end}".strip() for date in dates], object), False, 0.0)[0]
    except CellError as error:
        problem = "is no whole date; write its month and year, as in 14 Aug 2024, or give them in the title"
        raise table.cell_error(error.row, day, problem) from None
    if end:
        table.advise(f"the dates are completed with {end}, from the title")
    written = np.isfinite(days["dmy"])
    return days["dmy"][np.maximum.accumulate(np.where(written, np.arange(len(table)), 0))] * DAY


def spread_date(table: Table, day: int) -> np.ndarray | None:
    """The start of each row's day, where its month and year stand elsewhere; otherwise None."""
    month, year = table.find(*_MONTH), table.find("tahun", "thn", "year")
    if month is None or year is None or table.columns[month].dtype.kind != "f":
        return _completed(table, day, month, year)
    if table.columns[day].dtype.kind != "f" or (table.columns[day] > 31).any():
        return None
    years = table.numbers(year)
    packed = 10000 * np.where(years < 100, years + 2000, years) + 100 * table.numbers(month) + table.numbers(day)
    if (days := numeric_dates(packed)) is None:
        raise SfericError("the columns of day, month and year hold a date that does not exist; correct it", table.path)
    return days


def with_afternoons(table: Table, local: np.ndarray) -> np.ndarray:
    """Times on the crew's clock, with those of a 12-hour clock moved past noon."""
    if (late := afternoons(local)).any():
        table.advise(f"from line {table.lines[late][0]}, the times are taken as afternoon")
    return local + late * DAY / 2


def _day_in(table: Table, texts: list[str]) -> float | None:
    try:
        return date_in(texts, table.options.dates)
    except CellError as error:
        table.advise(error.problem.replace(";", ", and is not used;", 1), error.setting)
        return None


def stated_day(table: Table, names: bool = True) -> float | None:
    """The start of the day that the title gives, or with `names` the sheet's or the file's name.

    The sheet's name comes first, as a title is copied from one day's sheet to the next.
    """
    places = {"title": list(table.preamble[-100:])}
    if names:
        years = set(re.findall(r"\b(?:19|20)\d\d\b", " ".join([*places["title"], table.path.stem.replace("_", " ")])))
        yearless = re.search(r"\d ?[^\W\d_]{3,9}$", table.sheet) and len(years) == 1  # 14 Agustus
        sheet = f"{table.sheet} {years.pop()}" if yearless else table.sheet
        places = {"sheet's name": [sheet], **places, "file's name": [table.path.stem]}
    for place, texts in places.items():
        if (day := _day_in(table, texts)) is not None:
            table.advise(f"the date, {format_time(day)[:10]}, is taken from the {place}")
            return day
    return None


def days_between_rows(table: Table, untimed: np.ndarray) -> np.ndarray | None:
    """The start of each row's day, where rows such as `Tanggal: 15 Agustus 2024` part the days; otherwise None."""
    texts = dict(table.asides)
    words = [table.text(c) for c, values in enumerate(table.columns) if values.dtype.kind != "f" and untimed.any()]
    texts |= {int(table.lines[row]): " ".join(cells[row] for cells in words) for row in np.flatnonzero(untimed)[:1000]}
    marks = {line: day for line, text in sorted(texts.items()) if (day := _day_in(table, [text])) is not None}
    if not marks:
        return None
    first = np.nan if min(marks) <= table.lines.min() else stated_day(table)
    if first is None:
        cure = "write it above them, or add a column of dates"
        raise SfericError(f"line {min(marks)} gives a date, but the rows above it have none; {cure}", table.path)
    table.advise(f"from line {min(marks)}, the dates are taken from the rows between the readings")
    return np.array([first, *marks.values()])[np.searchsorted(list(marks), table.lines, side="right")]
