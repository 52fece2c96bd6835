"""A table with a point in each row."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from mtcore.crs import LONLAT
from mtcore.errors import SfericError
from mtcore.features import Feature, Layer
from mtcore.formats.gis.meaning import NAMES
from mtcore.formats.positions_columns import named_columns
from mtcore.formats.table import Table, read_table
from mtcore.formats.table.choice import best_column
from mtcore.formats.table.coordinates import best_angle, note_if_packed, spread_degrees, stated_system
from mtcore.formats.table.thousands import EASTING_M, ELEVATION_M, Plausible, plausible_numbers

_MOST_ROWS = 200_000
_DEPTH_M = Plausible(100, 8000)
_IN_THOUSANDS = {r"elev\w*|ketinggian": ELEVATION_M, r"(total_)?depth|kedalaman|md|tvd|td": _DEPTH_M}


def _cells(table: Table, column: int) -> list[Any]:
    """Numbers where the whole column is of numbers, so that decimal commas are understood."""
    ranges = [each for name, each in _IN_THOUSANDS.items() if re.fullmatch(name, table.names[column])]
    in_metres = table.units[column] in ("m", "mdpl")
    try:
        return (plausible_numbers(table, column, ranges[0]) if ranges and in_metres else table.numbers(column)).tolist()
    except SfericError:
        return list(table.text(column))


def _places(table: Table) -> tuple[str, np.ndarray, list[int]]:
    """The CRS, if it is known; x and y (n, 2); and their columns. They are headed as in a table of positions."""
    named = named_columns(table)
    if named.keys() >= {"longitude", "latitude"}:
        columns = {axis: best_angle(table, named[axis], axis, "") for axis in ("longitude", "latitude")}
        note_if_packed(table, columns["latitude"][0], columns["longitude"][0])
        degrees = [spread_degrees(table, own, axis) for axis, own in columns.items()]
        return LONLAT, np.column_stack(degrees), [*columns["longitude"], *columns["latitude"]]
    if not named.keys() >= {"easting", "northing"}:
        cure = "head two columns longitude and latitude, or easting and northing"
        raise SfericError(f"has no positions; {cure}", table.path)
    east, north = (best_column(table, named[axis], axis, "") for axis in ("easting", "northing"))
    y = table.numbers(north)
    x = plausible_numbers(table, east, EASTING_M) if (y > EASTING_M.low).any() else table.numbers(east)
    return stated_system(table, x, y), np.c_[x, y], [east, north]


def read_features(path: Path) -> Layer:
    """A row with no position has that of the last row of its name, as the readings down a well do."""
    table = read_table(path)
    system, points, placing = _places(table)
    named = table.find(*NAMES)
    names = [""] * len(table) if named is None else table.text(named)
    others = {label: _cells(table, at) for at, label in enumerate(table.labels) if at not in (*placing, named)}
    features, last = [], dict[str, np.ndarray]()
    for row in range(0, len(table), 1 + len(table) // _MOST_ROWS):
        name, point = names[row], points[row : row + 1]
        if np.isfinite(point).all():
            last[name] = point
        attributes = {label: cells[row] for label, cells in others.items()}
        features.append(Feature("point", last.get(name, point) if name else point, name, attributes))
    return Layer(path.stem, features, system, warnings=table.warnings)
