"""A table with a point in each row."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from mtcore.crs import LONLAT
from mtcore.errors import SfericError
from mtcore.features import Feature, Layer
from mtcore.formats.base import TextOptions
from mtcore.formats.gis.meaning import NAMES
from mtcore.formats.magnetic.field_book import merged_rows, words
from mtcore.formats.positions_columns import holds_positions, named_columns
from mtcore.formats.table import Table, read_tables
from mtcore.formats.table.choice import best_column
from mtcore.formats.table.coordinates import best_angle, note_if_packed, spread_degrees, stated_system
from mtcore.formats.table.doubts import note_doubtful_degrees, note_strays, note_unit_in_title
from mtcore.formats.table.thousands import EASTING_M, ELEVATION_M, Plausible, metres

_MOST_ROWS = 200_000
_DEPTH_M = Plausible(100, 8000)
_WELLS = re.compile(r"(?i)well|bore|sumur")
# In order of preference, against the words of a heading and its unit. A column takes the first meaning that fits it.
_MEANINGS = {
    "elevation": (),  # as in a table of positions
    "tvd": (r"(.* )?((m|ft)?tvd|mkt|vertical depth|kedalaman (vertikal|tegak))( .*)?",),
    "depth": (r"(.* )?((m|ft)?md|mku|measured depth)( .*)?", r"(.* )?(depth|kedalaman|td)( .*)?"),
    "temperature": (r"(.* )?(temp|temperatur|temperature|suhu|bht)( .*)?|t( (deg ?)?[cfk])?",),
    "inclination": (r"(inc|incl|inclination|inklinasi)( .*)?",),
    "azimuth": (r"(az|azi|azimuth?)( .*)?",),
}
_PLAIN_DEPTH = re.compile(r"((total|measured|vertical)_)?depth(_m|_ft)?|kedalaman|md|tvd|td")


def _celsius(table: Table, column: int) -> np.ndarray:
    heading, values = words(f"{table.labels[column]} {table.units[column]}"), table.numbers(column)
    if re.search(r"\b((deg|o)?f|fahrenheit)\b", heading):
        return (values - 32) / 1.8
    note_unit_in_title(table, column, "°C", r"(?:°|deg ?)F|fahrenheit|kelvin")
    return values - 273.15 if re.search(r"\b(k|kelvin)\b", heading) else values


def _measured(table: Table, column: int, meaning: str) -> np.ndarray:
    if meaning == "temperature":
        return _celsius(table, column)
    if meaning in ("inclination", "azimuth"):
        return table.numbers(column)
    values = metres(table, column, ELEVATION_M if meaning == "elevation" else _DEPTH_M)
    if meaning != "elevation" and (values < 0).any() and not (values > 0).any():
        table.advise(f"{table.labels[column]} is negative, and is taken as depth below the wellhead")
        return np.abs(values)
    return values


def _cells(table: Table, column: int) -> list[Any]:
    """Numbers where the whole column is of numbers, so that decimal commas are understood."""
    try:
        return table.numbers(column).tolist()
    except SfericError:
        return list(table.text(column))


def _unread(table: Table, columns: Iterable[int]) -> str:
    """The heading of the first of these columns that holds numbers, and does not count the rows."""
    numeric = [c for c in columns if table.columns[c].dtype.kind == "f" and table.names[c] not in ("no", "no.", "")]
    return table.labels[numeric[0]] if numeric else ""


def _attributes(table: Table, free: list[int]) -> dict[str, list[Any]]:
    """The cells by heading. Those that a section draws are in metres and °C, under the names in `_MEANINGS`."""
    of_wells = _WELLS.search(" ".join([table.path.stem, *table.labels]))
    headings = {column: words(f"{table.names[column]} {table.units[column]}") for column in free}
    found: dict[str, list[Any]] = {}
    for meaning, patterns in _MEANINGS.items():
        fitting = [c for pattern in patterns for c, heading in headings.items() if re.fullmatch(pattern, heading)]
        if meaning == "elevation":
            fitting = [column for column in named_columns(table).get(meaning, ()) if column in headings]
        if meaning in ("depth", "tvd") and not of_wells:  # a depth to the basement makes no well
            fitting = [column for column in fitting if _PLAIN_DEPTH.fullmatch(table.names[column])]
        if fitting := [column for column in fitting if "gradien" not in headings[column]]:
            column = best_column(table, list(dict.fromkeys(fitting)), meaning, "")
            headings = {c: heading for c, heading in headings.items() if c not in fitting}
            try:
                found[meaning] = _measured(table, column, meaning).tolist()
                free = [c for c in free if c != column]
            except SfericError as error:
                table.notes.append(str(error))
    if (
        of_wells
        and "elevation" not in found
        and found.keys() & {"depth", "tvd"}
        and (unread := _unread(table, headings))
    ):
        table.advise(f"no elevation is read; head {unread} elevation if it holds them")
    if of_wells and not found.keys() & {"depth", "tvd"} and table.find("depth", "kedalaman") is None:
        table.advise("no depth is read; head a column depth to draw the wells on a section")
    return {table.labels[column]: _cells(table, column) for column in free} | found


def _places(table: Table) -> tuple[str, np.ndarray, list[int]]:
    """The CRS, if it is known; x and y (n, 2); and their columns. They are headed as in a table of positions."""
    named = named_columns(table)
    if named.keys() >= {"longitude", "latitude"}:
        columns = {axis: best_angle(table, named[axis], axis, "") for axis in ("longitude", "latitude")}
        note_if_packed(table, columns["latitude"][0], columns["longitude"][0])
        degrees = [spread_degrees(table, own, axis) for axis, own in columns.items()]
        note_doubtful_degrees(table, columns["latitude"][0], degrees[1], degrees[0])
        return LONLAT, np.column_stack(degrees), [*columns["longitude"], *columns["latitude"]]
    if not named.keys() >= {"easting", "northing"}:
        cure = "head two columns longitude and latitude, or easting and northing"
        raise SfericError(f"has no positions; {cure}", table.path)
    east, north = (best_column(table, named[axis], axis, "") for axis in ("easting", "northing"))
    y = metres(table, north)
    x = metres(table, east, EASTING_M if (y > EASTING_M.low).any() else None)
    note_strays(table, x, y, degrees=False)
    if (x > EASTING_M.high).any() and not (y > EASTING_M.high).any() and (y > EASTING_M.low).any():
        table.advise(f"{table.labels[east]} is taken as east, but as UTM it is north; if so, swap the two headings")
    return stated_system(table, x, y), np.c_[x, y], [east, north]


def _layer(table: Table, unnamed: str) -> Layer:
    """A row with no position has that of the last row of its name, as the readings down a well do."""
    system, points, placing = _places(table)
    named = table.find(*NAMES)
    names = [unnamed] * len(table) if named is None else table.text(named)
    names = [names[row] for row in merged_rows(np.array(names, object), *points.T)]
    spellings = {words(name): name for name in reversed(names)}  # KMJ 1 is KMJ-1
    names = [spellings[words(name)] for name in names]
    others = _attributes(table, [column for column in range(len(table.labels)) if column not in (*placing, named)])
    if not any(names) and others.keys() & {"depth", "tvd"} and len(np.unique(points, axis=0)) < len(points):
        table.advise("each row is taken as a well of its own; head the column of their names well to join them")
    features, last = [], dict[str, np.ndarray]()
    for row in range(0, len(table), 1 + len(table) // _MOST_ROWS):
        name, point = names[row], points[row : row + 1]
        if np.isfinite(point).all():
            last[name] = point
        attributes = {label: cells[row] for label, cells in others.items()}
        features.append(Feature("point", last.get(name, point) if name else point, name, attributes))
    if lost := [row for row, name in enumerate(names) if name and name not in last and np.isnan(points[row]).any()]:
        table.advise(f"line {table.lines[lost[0]]}: {names[lost[0]]} has no position, and is left out")
    return Layer(table.path.stem, features, system, warnings=table.warnings)


def read_features(path: Path) -> Layer:
    """Of several sheets, each gives its name to rows that have none."""
    tables = read_tables(path, TextOptions(), holds_positions)
    first, *others = (_layer(table, table.sheet if len(tables) > 1 else "") for table in tables)
    features, warnings = list(first.features), list(first.warnings)
    for table, layer in zip(tables[1:], others, strict=True):
        if layer.crs in (first.crs, "") and (layer.crs == LONLAT) == (first.crs == LONLAT):
            features += layer.features
            warnings += layer.warnings
        else:
            warnings.append(f"{path}: sheet {table.sheet} has another CRS, and is not read; give it a file of its own")
    return Layer(path.stem, features, first.crs, warnings=tuple(dict.fromkeys(warnings)))
