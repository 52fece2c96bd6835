"""Readings from a table: text or Excel."""

import contextlib
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore.crs import LOCAL
from mtcore.errors import SfericError
from mtcore.findings import Code, Finding
from mtcore.formats.arrays import channel_files
from mtcore.formats.files import read_bytes
from mtcore.formats.magnetic import field_book as book
from mtcore.formats.magnetic.clocks import reading_times
from mtcore.formats.magnetic.field_book import words
from mtcore.formats.magnetic.joining import join_readings
from mtcore.formats.magnetic.layout import (
    Layout,
    distance_column,
    find_columns,
    named_roles,
    named_values,
    note_if_swapped,
    note_unused_mean,
)
from mtcore.formats.table import Table, peek_table, read_tables
from mtcore.formats.table.coordinates import note_if_packed, spread, spread_degrees, stated_system
from mtcore.formats.table.doubts import note_doubtful_degrees, note_strays, note_unit_in_title
from mtcore.formats.table.numbers import plain_unit
from mtcore.formats.table.reshaping import one_below_another
from mtcore.formats.table.thousands import EASTING_M, ELEVATION_M, Plausible, metres, plausible_numbers
from mtcore.formats.table.workbook import SIGNATURES
from mtcore.grid import EARTH_NT, Readings
from mtcore.utc import DAY
from mtcore.words import plural

_NANOTESLA = {"ut": 1000.0, "µt": 1000.0, "μt": 1000.0, "pt": 1e-3, "gauss": 1e5, "mgauss": 100.0}
_NANOTESLA |= {"mikrotesla": 1000.0, "microtesla": 1000.0, "mg": 100.0, "mt": 1e6, "tesla": 1e9}
_OTHER_FIELDS = r"mi[ck]ro ?tesla|[µμ]T|(?-i:uT)|gauss|(?:x ?1\.?0+|ribu(?:an)?) ?(?:nT|gamma)"
_DERIVED = r"anom|resid|delta|grav|mgal|bouguer|\b(tfa|d ?[th]|[cs]ba)\b"
_FIELD_NT = Plausible(20_000, 70_000)  # the main field, anywhere on the ground
_CHANNEL = re.compile(r"[ehb] ?[xyz]")


def _is_vector(table: Table, roles: dict[str, list[int]]) -> bool:
    """Whether x and y are components of the field, as an observatory's are."""
    return any("nt" in words(f"{table.labels[c]} {table.units[c]}").split() for c in roles.get("x", ()))


def _is_placed(roles: dict[str, list[int]]) -> bool:
    return {"x", "y"} <= roles.keys() or {"longitude", "latitude"} <= roles.keys()


def _holds_readings(table: Table) -> bool:
    """By its names: magnetic values with places or times; or only x, y and one more."""
    roles = named_roles(table)
    free = [c for c in range(len(table.names)) if not any(c in columns for columns in roles.values())]
    placed = _is_placed(roles)
    timed = bool({"time", "date"} & roles.keys())
    if any(_CHANNEL.match(words(name)) for name in table.names) or _is_vector(table, roles):
        return False
    if named_values(table, free) or (placed and timed and any(book.holds_total_field(table, c) for c in free)):
        return timed or placed or distance_column(table, {}) is not None
    return placed and len(table.names) == 3 and len(free) == 1 and table.columns[free[0]].dtype.kind == "f"


def detect(path: Path, head: bytes) -> bool:
    """With no header: total fields at times, or any one value at places like UTM or degrees."""
    if (table := peek_table(path, head)) is None:
        return False
    if table.has_header and table.names != ("a", "b", "c"):  # a spreadsheet's own headings name nothing
        return _holds_readings(table)
    with contextlib.suppress(SfericError):
        roles = find_columns(replace(table, notes=[], findings=[]), Layout(), raw=True)
        if not roles.keys() & {"x", "latitude"}:
            return not channel_files.detect(path, head)
        if "latitude" in roles or head.startswith(SIGNATURES):
            return True
        x, y = (values[np.isfinite(values)] for values in (table.numbers(roles["x"]), table.numbers(roles["y"])))
        if len(x) and len(y):
            utm = 1e5 < x.min() <= x.max() < 1e6 and 0 < y.min() <= y.max() < 1.1e7
            return bool(utm or (max(np.ptp(x), np.ptp(y)) < 2 and 10 < np.abs([x[0], y[0]]).max() <= 180))
    return False


def _nanotesla(table: Table, column: int, plausible: Plausible | None) -> np.ndarray:
    """`plausible` is the range that settles marks between thousands, where the column is in nT."""
    stated, last_word = table.units[column].lower(), words(table.names[column]).rpartition(" ")[2]
    if not stated and (units := table.find("satuan", "unit")) is not None and len(set(table.text(units))) == 1:
        stated = table.text(units)[0].lower()
    size = _NANOTESLA.get(stated or (last_word if last_word not in ("mg", "mt") else ""))
    if re.search(r"\d\d", stated) and not re.search(r"[a-z]-?\d", stated):
        table.advise(f"the number in ({table.units[column]}) is not applied; write whole values in nT if it must be")
    if not size:
        note_unit_in_title(table, column, "nT", _OTHER_FIELDS)
    values = plausible_numbers(table, column, plausible) if plausible and not size else table.numbers(column)
    unknown = not size and stated.isalpha() and plain_unit(stated) != "nT" and not stated.startswith(("nano", "gamma"))
    if plausible and unknown and not (values > EARTH_NT[0]).any():
        table.advise(f"the unit ({stated}) is not known, and is taken as nT; write one such as (x1000 nT) or (µT)")
    return np.where(np.abs(values) < 1e15, values, np.nan) * (size or 1)


def _metres(table: Table, column: int, plausible: Plausible | None = None) -> np.ndarray:
    values = metres(table, column, plausible)
    return np.where(np.abs(values) < 1e15, values, np.nan)


def _values(table: Table, columns: list[int], raw: bool) -> np.ndarray:
    """(rows, repeats), with NaN for null values."""
    plausible = _FIELD_NT if raw and _is_observed(table, columns[0]) else None
    cells = np.column_stack([_nanotesla(table, column, plausible) for column in columns])
    if (null := book.nulls(cells)).any():
        verb = "is" if null.sum() == 1 else "are"
        table.advise(f"{plural(int(null.sum()), 'value')} of {cells[null][0]:.10g} {verb} taken as missing")
    cells = np.where(null, np.nan, cells)
    possible = (cells >= EARTH_NT[0]) & (cells <= EARTH_NT[1])
    rows = np.flatnonzero((np.abs(cells) > 0).any(axis=1) & ~possible.any(axis=1))
    if plausible and len(rows) and possible.any():
        where = f"line {table.lines[rows[0]]}" + (f" and {len(rows) - 1} more" if len(rows) > 1 else "")
        table.advise(f"{where}: {np.nanmax(cells[rows[0]]):.10g} is no total field; write all its figures, or empty it")
    return cells


def _is_observed(table: Table, column: int) -> bool:
    named = named_values(table, [column]) == [column] or re.fullmatch(
        r"(nilai|[fthb])( ?\d)?", words(table.names[column])
    )
    return bool(named) and not re.search(_DERIVED, words(table.labels[column]))


def _value_unit(table: Table, column: int) -> str:
    """nT or mGal; or any unit, in the heading that Sferic writes."""
    if table.names[column] == "value" and re.match("nT|mGal|degrees", table.units[column]):
        return table.units[column]
    label = f"{table.labels[column]} {table.units[column]}".lower()
    return "mGal" if re.search(r"mgal|bouguer|gravit|\b[cs]ba\b", label) else "nT"


def _places(table: Table, roles: dict[str, int], layout: Layout) -> dict[str, np.ndarray]:
    """x and y, and those of longitude, latitude and height that there are."""
    found = dict.fromkeys("xy", np.full(len(table), np.nan))
    if "distance" in roles:
        along, turn = _metres(table, roles["distance"]), np.radians(layout.bearing or 0)
        found = {"x": along * np.sin(turn), "y": along * np.cos(turn)}
        if layout.bearing is None:
            table.advise("the traverse is taken to run north; give its bearing if it does not", "read.bearing")
    if "height" in roles:
        try:
            heights = _metres(table, roles["height"], ELEVATION_M)
            found["height"] = np.where(book.nulls(heights), np.nan, heights)
        except SfericError as error:
            table.notes.append(f"{error} (the heights are left out)")
    if {"longitude", "latitude"} <= roles.keys():
        for axis in ("longitude", "latitude"):
            columns = spread(table, roles[axis], axis, roles.values()) if table.has_header else [roles[axis]]
            found[axis] = spread_degrees(table, columns, axis)
        note_if_packed(table, roles["latitude"], roles["longitude"])
        note_doubtful_degrees(table, roles["latitude"], found["latitude"], found["longitude"])
    if {"x", "y"} <= roles.keys():
        degrees = layout.crs.lower() in ("lonlat", "4326", "epsg:4326")
        y = table.degrees(roles["y"]) if degrees else _metres(table, roles["y"])
        utm = EASTING_M if (y > EASTING_M.low).any() else None
        x = table.degrees(roles["x"]) if degrees else _metres(table, roles["x"], utm)
        if not (layout.x or layout.y):
            note_if_swapped(table, roles, x, y)
        null = book.nulls(x) & (x == y)
        found |= {"x": np.where(null, np.nan, x), "y": np.where(null, np.nan, y)}
        if "latitude" not in found:
            note_strays(table, found["x"], found["y"], degrees)
    return found


def _times(table: Table, roles: dict[str, int], filled: np.ndarray, raw: bool) -> tuple[np.ndarray, str, float | None]:
    """As `reading_times`. Only `raw` readings must have times that can be read."""
    try:
        times, calendar, offset = reading_times(table, roles, filled)
    except SfericError as error:
        if raw:
            raise
        table.notes.append(f"{error} (the times are left out)")
        return np.full(len(table), np.nan), "date", None
    if (
        raw
        and "date" in roles
        and "time" not in roles
        and len(table.names) > len(roles)
        and not (times % DAY > 0).any()
    ):
        table.advise("no times of day are read; choose their column if there is one", "read.time")
    return times, calendar, offset


def from_table(table: Table, layout: Layout, raw: bool = False, base: bool = False) -> Readings:
    """`raw` prefers what the instrument read to anomalies, and insists on times that can be read."""
    if not any(getattr(layout, role).isdecimal() for role in ("x", "y", "value", "date", "time")):
        table = one_below_another(table)
    if not layout.value:
        table = book.with_repeats_numbered(table)
    roles = find_columns(table, layout, raw, base)
    family = book.numbered_like(table, roles["value"])
    repeated = not layout.value and book.are_repeats(table, family, "station" in roles)
    cells = _values(table, family if repeated else [roles["value"]], raw or "time" in roles)
    values, columns = book.combined_columns(cells)
    if repeated and len(family) > 1:
        note_unused_mean(table, family)
    columns |= {name: np.array(table.text(roles[name]), object) for name in ("line", "station") if name in roles}
    columns |= _places(table, roles, layout)
    times, calendar, offset = _times(table, roles, np.isfinite(cells), raw)
    visits = book.base_rows(table, roles.get("station"), layout.base_name)
    labels = roles.get("station", table.find("no", "nomor", "nr"))
    if labels is not None:
        place = ("longitude", "latitude") if "latitude" in columns else ("x", "y")
        owner = book.merged_rows(np.array(table.text(labels), object), columns[place[0]], columns[place[1]])
        for name in columns.keys() & {"line", "station", "x", "y", "longitude", "latitude", "height"}:
            columns[name] = columns[name][owner]
        times, visits = np.where(np.isfinite(times), times, times[owner]), visits[owner]
    if visits.any():
        columns["base"] = visits.astype(float)
    elif layout.base_name and not base:
        table.notes.append(f"{table.path}: no station is called {layout.base_name!r}; check the base's name")
    if (invalid := book.invalid_rows(table, roles["value"])) is not None and invalid.any():
        columns["doubtful"] = invalid.astype(float)
        table.notes.append(f"{table.path}: {plural(int(invalid.sum()), 'reading')} marked as not valid, and left out")
    x, y, unit = columns.pop("x"), columns.pop("y"), _value_unit(table, roles["value"])
    system = LOCAL if "distance" in roles else ""
    if not (system or layout.crs or base or "latitude" in columns):
        system = stated_system(table, x, y)
    return Readings(x, y, values, times, system, unit, calendar, offset, columns, table.warnings, tuple(table.findings))


def _is_base_sheet(table: Table) -> bool:
    return bool(re.search(r"\b(base|bs|basis)\b", words(table.sheet))) or not _is_placed(named_roles(table))


def _sheets(path: Path, layout: Layout) -> tuple[list[Table], list[Table]]:
    """The tables of the rover, and those of the base."""
    tables = read_tables(path, layout, _holds_readings)
    return [table for table in tables if not _is_base_sheet(table)], list(filter(_is_base_sheet, tables))


def has_base_sheet(path: Path, layout: Layout) -> bool:
    """Whether the file is a workbook with sheets of both the rover and the base."""
    return read_bytes(path, 4).startswith(SIGNATURES) and all(_sheets(path, replace(layout, sheet="")))


def read(path: Path, layout: Layout, raw: bool = False, base: bool = False) -> Readings:
    """Sheets with the same columns as the first are further days."""
    of_rover, of_base = _sheets(path, layout)
    tables = (of_base or of_rover) if base else (of_rover or of_base)
    if raw:  # a summary of anomalies may stand before the days
        tables = sorted(tables, key=lambda table: "time" not in named_roles(table))
    first = from_table(tables[0], layout, raw, base)
    days, unread = {tables[0].sheet: first}, []
    for table in tables[1:]:
        day = from_table(table, layout, raw, base)
        if _is_another_day(day, list(days.values())):
            days[table.sheet] = replace(day, crs=day.crs or first.crs)
        else:
            text = f"{path}: sheet {table.sheet} is no further day, and is not read; choose the sheet to read it"
            unread.append(Finding("file", text, True, Code.FILE, "read.sheet"))
    notes = [finding.text for finding in unread]
    notes += _shared_dates([table for table in tables if table.sheet in days], days)
    if len(days) > 1:
        notes.append(f"{path}: sheets {', '.join(days)} are read as one survey")
        first = join_readings(list(days.values()), [path] * len(days))
    return replace(first, warnings=(*first.warnings, *notes), findings=(*first.findings, *unread))


def _shared_dates(tables: list[Table], days: dict[str, Readings]) -> list[str]:
    """Warnings of sheets with no column of dates that are on one day, as a copied title leaves them."""
    seen, notes = dict[float, str](), []
    for table in tables:
        day = float(np.fmin.reduce(days[table.sheet].time) // DAY)
        if "date" not in named_roles(table) and (earlier := seen.setdefault(day, table.sheet)) != table.sheet:
            cure = "correct its title if it is another day"
            notes.append(f"{table.path}: sheet {table.sheet} has the date of {earlier}; {cure}")
    return notes


def _is_another_day(day: Readings, earlier: list[Readings]) -> bool:
    """Not if it holds another kind of value, or the same readings again, as a sheet of workings does."""
    first = earlier[0]
    if (day.unit, day.is_total_field, "latitude" in day.columns) != (
        first.unit,
        first.is_total_field,
        "latitude" in first.columns,
    ):
        return False
    if np.isfinite(day.time).any() != np.isfinite(first.time).any():
        return False
    seen = {row for each in earlier for row in _identities(each)}
    return sum(row in seen for row in _identities(day)) <= len(day) / 2


def _identities(readings: Readings) -> list[tuple[float, ...]]:
    columns = readings.time, readings.x, readings.y, readings.column("longitude"), readings.column("latitude")
    return list(map(tuple, np.nan_to_num(np.column_stack(columns)).tolist()))
