"""What a crew's own sheet adds to a table: repeats in columns, merged cells, base visits, flags and null values."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import replace
from itertools import takewhile

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.magnetic.unnamed import is_numeric, is_total_field
from mtcore.formats.table import Table
from mtcore.formats.table.packed_angles import states_packing
from mtcore.formats.utm import UTM_MOST_NORTHING_M, is_utm_easting
from mtcore.grid import EARTH_NT, TOTAL_FIELD_NT

BASE_NAME = re.compile(
    r"(?:titik |sta(?:tion|siun)? )?(?:base|bs|basis)(?: ?(?:station|stasiun|camp))?"
    r"(?: ?\d{1,2}| [a-z]| ?(?:awal|akhir|pagi|siang|sore|buka|tutup|start|end|open|close|in|out|am|pm))*"
)
VALID = re.compile(r".*(?<!in)valid(ity)?( flag)?|(is )?(ok|good)")
_INVALID = re.compile(r".*invalid|bad|reject(ed)?")
_NO = ("0", "false", "no", "n", "f", "tidak", "bad", "invalid")
_YES = ("1", "true", "yes", "y", "t", "ya", "x")
_NUMBERED = re.compile(r"(.*?[^\W\d_])(?: ?(?:ke )?([1-9])| (i{1,3}|iv|v))( nt)?")
_SENSOR = re.compile(r".*(sensor|coil|probe|top|bottom)")
_NINES = [sign * (10.0**digits - step) for sign in (1, -1) for digits in range(4, 10) for step in (1, 0.1, 0.01, 0.001)]
_NULLS = np.round([*_NINES, -999.25], 3)


def words(label: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", label).lower()))


def holds_total_field(table: Table, column: int) -> bool:
    values = table.columns[column]
    return values.dtype.kind == "f" and bool(np.isfinite(values).any()) and is_total_field(values[np.isfinite(values)])


def numbered_like(table: Table, column: int) -> list[int]:
    """The columns whose names differ from this one's only by a number, as F1, F2 and F3 do; or else itself alone."""
    families = defaultdict(list)
    for other, name in enumerate(table.names):
        found = _NUMBERED.fullmatch(f"reading {name}" if name in ("i", "ii", "iii", "iv", "v") else words(name))
        if found and not _SENSOR.match(found[1]):
            families[found[1]].append(other)
    return next((family for family in families.values() if column in family), [column])


def with_repeats_numbered(table: Table) -> Table:
    """Where one heading is merged or repeated over several columns of total fields, with a number on each."""
    parts, runs = list(table.parts), list[list[int]]()
    for column, part in enumerate(parts):
        if runs and part.label in (parts[runs[-1][0]].label, ""):
            runs[-1].append(column)
        else:
            runs.append([column])
    for run in (run for run in runs if len(run) > 1 and parts[run[0]].label):
        first, repeats = parts[run[0]], list(takewhile(lambda column: holds_total_field(table, column), run))
        for count, column in enumerate(repeats if len(repeats) > 1 else (), 1):
            label, name = f"{first.label} {count}", f"{first.name}_{count}"
            parts[column] = replace(parts[column], label=label, name=name, unit=first.unit)
    return replace(table, parts=tuple(parts))


def are_repeats(table: Table, columns: list[int], has_stations: bool) -> bool:
    """Whether they are one numbered family. With no stations, Mag1 and Mag2 are more likely two sensors."""
    family = numbered_like(table, columns[0])
    return set(columns) <= set(family) and (has_stations or len(family) > 2)


def nulls(values: np.ndarray) -> np.ndarray:
    """Where a number such as 99999 or -9999.9 stands for no value."""
    return np.isin(values, _NULLS)


def row_medians(cells: np.ndarray) -> np.ndarray:
    """Of each row of (n, repeats), passing over NaN."""
    return np.ma.median(np.ma.masked_invalid(cells), axis=1).filled(np.nan) if cells.shape[1] > 1 else cells[:, 0]


def combined_columns(cells: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The median of each row's repeats, and their `spread` and count. An impossible total field is no repeat."""
    if cells.shape[1] == 1:
        return cells[:, 0], {}
    if 2 * (cells > TOTAL_FIELD_NT[0]).sum() > (np.abs(cells) > 0).sum():
        cells = np.where((cells < EARTH_NT[0]) | (cells > EARTH_NT[1]), np.nan, cells)
    count = np.isfinite(cells).sum(axis=1).astype(float)
    spread = np.fmax.reduce(cells, axis=1) - np.fmin.reduce(cells, axis=1)
    return row_medians(cells), {"repeats": count, "spread": np.where(count > 1, spread, np.nan)}


def invalid_rows(table: Table, value: int) -> np.ndarray | None:
    """The rows that a column such as MagValid rules out; None if there is no such column."""
    names = [words(name) for name in table.names]
    flags = [column for column, name in enumerate(names) if VALID.fullmatch(name) or _INVALID.fullmatch(name)]
    own = [column for column in flags if names[column].startswith(names[value])]
    general = [column for column in flags if not re.search(r"\d|gps|gnss|imu|compass", names[column])]
    if not (chosen := own or general):
        return None
    cells = np.array([cell.lower().removesuffix(".0") for cell in table.text(chosen[0])])
    return np.isin(cells, _NO if VALID.fullmatch(names[chosen[0]]) else _YES)


def merged_rows(stations: np.ndarray, east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """For each row, the row that names its station: the one above, where it has no name and no place of its own."""
    owner = np.arange(len(stations))
    for row in np.flatnonzero(stations[1:] == "") + 1:
        above = owner[row - 1]
        same_place = np.isnan(east[row] + north[row]) or (east[row], north[row]) == (east[above], north[above])
        if stations[above] and same_place:
            owner[row] = above
    return owner


def base_rows(table: Table, station: int | None, name: str) -> np.ndarray:
    """The rows that are called BASE, BS or the given `name`: as a station, or else in any other column of text."""
    texts = [c for c in range(len(table.names)) if c != station and not is_numeric(table, c)]
    for column in texts if station is None else [station, *texts]:
        cells = table.text(column)
        called = {cell for cell in set(cells) if _is_called(cell, name)}
        if called:
            return np.array([cell in called for cell in cells])
    return np.zeros(len(table), bool)


def _is_called(cell: str, name: str) -> bool:
    return words(cell) == words(name) if name else bool(BASE_NAME.fullmatch(words(cell)))


def utm_under_degrees(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """The roles, with x and y in place of longitude and latitude if those columns hold UTM metres."""
    if not {"longitude", "latitude"} <= roles.keys() or {"x", "y"} & roles.keys():
        return roles
    east, north = roles["longitude"], roles["latitude"]
    if states_packing(f"{table.labels[north]} {table.units[north]}"):
        return roles
    try:
        sizes = {column: table.numbers(column) for column in (east, north)}
    except SfericError:
        return roles
    if not all(np.isfinite(values).any() for values in sizes.values()):
        return roles
    usual = {column: float(np.nanquantile(values, 0.5, method="lower")) for column, values in sizes.items()}
    if not is_utm_easting(usual[east]):
        east, north = north, east
    if not (is_utm_easting(usual[east]) and 360 < abs(usual[north]) <= 1.1 * UTM_MOST_NORTHING_M):
        return roles
    table.notes.append(
        f"{table.path}: {table.labels[east]} and {table.labels[north]} hold metres, "
        "and are read as UTM easting and northing"
    )
    others = {role: column for role, column in roles.items() if role not in ("longitude", "latitude")}
    return others | {"x": east, "y": north}
