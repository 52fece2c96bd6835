"""Which columns of a table of positions hold what."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.table import Table
from mtcore.formats.table.choice import best_column, is_of_something_else
from mtcore.formats.table.coordinates import all_match, best_angle, spread
from mtcore.formats.table.headings import in_english
from mtcore.formats.table.packed_angles import states_packing
from mtcore.formats.utm import UTM_EASTINGS_M, is_utm_easting

Layout = dict[str, list[int]]
"""The columns of each role. An angle or a zone may be spread over several."""

ROLES = ("station", "latitude", "longitude", "elevation", "easting", "northing", "zone")
# In order of preference, in English and Indonesian; other languages are translated first.
_NAMES = {
    "station": (
        r"stations?|stasiun|site|titik|sounding|sta|stn",
        r"name|nama|nombre|nome?|naam|point|code|kode|label|patok|waypoint|wpt",
        "lokasi|location",
        "id",
    ),
    "latitude": (r"lat|latitude|lintang|l[su]",),
    "longitude": (r"lon|long|lng|longitude|bujur|b[tb]",),
    "elevation": (
        r"ele|elev|elv|elevation|topo|topografi|elevasi|alt|altitude|ketinggian|masl|mdpl|dpl|rl",
        "height|tinggi",
        "z|h",
    ),
    "easting": (r"easting|east|timur|utme|utmx", "e|me", "x"),
    "northing": (r"northing|north|utara|utmn|utmy", "n|mn", "y"),
    "zone": (r"zone|zona|epsg",),
}
_MOST_DEGREES = 360
_SURELY_NORTHING_M = 1e6  # no easting has seven digits
_CURE = "add a header, or name the columns, such as station,latitude,longitude,elevation"


def _words(table: Table, column: int) -> list[str]:
    return re.findall(r"[a-z]+", in_english(table.names)[column])


def _largest(table: Table, column: int) -> float:
    """NaN for a column of other things than angles or numbers."""
    for read in (table.numbers, table.degrees):
        try:
            return float(np.nan_to_num(np.abs(read(column))).max())
        except SfericError:
            continue
    return np.nan


def _holds_names(table: Table, column: int) -> bool:
    """Rather than a count of the rows, or the name of the whole area."""
    cells = [cell for cell in table.text(column) if cell]
    counts = cells == [str(row + 1) for row in range(len(cells))]
    return not counts and len(set(cells)) > min(1, len(cells) - 1)


def named_columns(table: Table) -> Layout:
    """For each role, the columns whose headings suit it best."""
    found: Layout = {}
    words = [re.findall(r"[a-z]+", name) for name in in_english(table.names)]
    free = [column for column, label in enumerate(table.labels) if not is_of_something_else(label)]
    for role in ("latitude", "longitude", "easting", "northing", "elevation", "zone", "station"):
        for pattern in _NAMES[role]:
            named = [column for column in free if any(re.fullmatch(pattern, word) for word in words[column])]
            if role in ("easting", "northing", "elevation"):
                named = [c for c in named if len(table.names[c]) > 3 or np.isfinite(_largest(table, c))]
            if named:
                found[role] = found.get(role, []) + named
                free = [column for column in free if column not in named]
                if role != "station" or any(_holds_names(table, column) for column in named):
                    break
    return found


def holds_positions(table: Table) -> bool:
    roles = named_columns(replace(table, notes=[], findings=[])).keys()
    return roles >= {"latitude", "longitude"} or roles >= {"easting", "northing"}


def _by_header(table: Table) -> Layout:
    named, layout = named_columns(table), {}
    axes = ("latitude", "longitude")
    if named.keys() >= set(axes):
        north, east = (_largest(table, named[axis][0]) for axis in axes)
        packed = states_packing(f"{table.labels[named['latitude'][0]]} {table.units[named['latitude'][0]]}")
        if north > _MOST_DEGREES and east > _MOST_DEGREES and is_utm_easting(min(north, east)) and not packed:
            pair = [named.pop(axis) for axis in axes]
            roles = ("northing", "easting") if is_utm_easting(east) else ("easting", "northing")
            named = dict(zip(roles, pair, strict=True)) | named
        else:
            named = {role: columns for role, columns in named.items() if role not in ("easting", "northing", "zone")}
    for role, columns in named.items():
        taken = {column for other, own in named.items() if other != role for column in own}
        if role in axes:
            layout[role] = best_angle(table, columns, role, "columns", taken)
        elif role == "station":
            distinct = [column for column in columns if _holds_names(table, column)]
            ordered = distinct + [column for column in columns if column not in distinct]
            layout[role] = [best_column(table, ordered, role, "columns")]
        elif role == "zone":
            layout[role] = spread(table, columns[0], role, taken)
        else:
            layout[role] = [best_column(table, columns, role, "columns", ask=role in ("easting", "northing"))]
    return layout


def _coordinate_pair(table: Table, rest: list[int]) -> list[list[int]]:
    """The columns of each coordinate: up to its hemisphere, or degrees, minutes and seconds, or a single one."""
    ends = [c for c in rest if all_match(table, c, r"[NSEWO]|L[SU]|B[TB]")]
    starts = [c for c in rest if all_match(table, c, r"[NSEW]\d{1,3}")]
    if len(starts) == 2:  # S7 8.472 E107 47.406
        pair = [[c for c in rest if 0 <= c - start < starts[1] - starts[0]] for start in starts]
    elif len(ends) == 2:
        pair = [[c for c in rest if c <= ends[0]], [c for c in rest if ends[0] < c <= ends[1]]]
    else:
        size = 3 if len(rest) >= 6 and all_match(table, rest[1], r"-?\d\d?") else 1
        pair = [rest[:size], rest[size : 2 * size]]
    if not all(1 <= len(each) <= 4 for each in pair):
        raise SfericError(
            f"there are too few columns for a name and two coordinates; {_CURE}", table.path, setting="columns"
        )
    return pair


def _coordinate_roles(table: Table, pair: list[list[int]]) -> Layout:
    """Which of the two goes north, by its hemisphere or its size."""
    sizes = [_largest(table, each[0]) for each in pair]
    if min(sizes) > _MOST_DEGREES:
        east, north = "easting", "northing"
        northward = [size > _SURELY_NORTHING_M or size < UTM_EASTINGS_M[0] for size in sizes]
    else:
        east, north = "longitude", "latitude"
        lettered = [any(all_match(table, c, r".*(?<![A-Z])L?[NSU]|[NS].*") for c in each) for each in pair]
        northward = lettered if any(lettered) else [size <= 90 for size in sizes]
    if northward[0] == northward[1] or np.isnan(sizes).any():
        raise SfericError(f"cannot tell the {east} from the {north}; {_CURE}", table.path, setting="columns")
    return {north if is_north else east: columns for is_north, columns in zip(northward, pair, strict=True)}


def _by_content(table: Table) -> Layout:
    """A name, two coordinates and perhaps an elevation, where the values leave no doubt which is which."""
    columns = list(range(len(table.columns)))
    numbered = len(columns) > 3 and table.text(0) == [str(row + 1) for row in range(len(table))]
    if numbered and not all_match(table, 1, r"[-+\d].*"):  # otherwise the row numbers are the names
        columns = columns[1:]
    name, *rest = columns
    zone = [c for c in rest if all_match(table, c, r"\d\d? ?[C-X]")][:1]
    rest = [c for c in rest if c not in zone]
    pair = _coordinate_pair(table, rest)
    layout = {"station": [name]} | _coordinate_roles(table, pair)
    after = [c for c in rest if c > pair[1][-1]][:1]
    if after and not table.names[after[0]] and all_match(table, after[0], r"[-+]?[\d.,]+"):
        layout["elevation"] = after
    if zone:
        layout["zone"] = zone
    return layout


def _oriented(table: Table, layout: Layout) -> Layout:
    """Columns named x and y may hold degrees, and in MT x is often north."""
    east, north = layout.pop("easting"), layout.pop("northing")
    sizes = _largest(table, east[0]), _largest(table, north[0])
    degrees = max(sizes) <= _MOST_DEGREES
    if "x" in _words(table, east[0]):
        if (sizes[1] > 90 >= sizes[0]) if degrees else (sizes[0] > _SURELY_NORTHING_M > sizes[1]):
            east, north = north, east
        elif max(sizes) <= 90 or (not degrees and is_utm_easting(sizes[1])):
            table.advise(
                "x is taken as east and y as north; if they are the other way round, name the columns", "columns"
            )
    return layout | ({"longitude": east, "latitude": north} if degrees else {"easting": east, "northing": north})


def find_layout(table: Table, given: Sequence[str] = ()) -> tuple[Layout, list[str]]:
    """By the `given` roles, by the header, or else by the values; and warnings. Degrees come before metres."""
    known = len(table.notes)
    if len(given) > len(table.columns):
        raise SfericError(f"has {len(table.columns)} columns, but {len(given)} are named; name fewer", table.path)
    layout = {role: [c for c, each in enumerate(given) if each == role] for role in ROLES if role in given}
    layout = layout or _by_header(table)
    if not layout.keys() >= {"latitude", "longitude"}:
        layout.pop("latitude", None)
        if layout.keys() >= {"easting", "northing"}:
            layout = layout if given else _oriented(table, layout)
        elif given or table.has_header:
            raise SfericError(
                f"has no latitude and longitude, nor easting and northing; {_CURE}", table.path, setting="columns"
            )
        else:
            layout = _by_content(table)
    used = {column for columns in layout.values() for column in columns}
    free = [column for column in range(len(table.columns)) if column not in used]
    if "station" not in layout and (given or not free):
        raise SfericError(f"has no column of station names; {_CURE}", table.path, setting="columns")
    if "station" not in layout:
        likely = [column for column in free if not is_of_something_else(table.labels[column])] or free
        names = [column for column in likely if not all_match(table, column, r"[-+\d.,/:]+")] or likely
        distinct = [column for column in names if len(set(table.text(column))) == len(table)] or names
        layout["station"] = [best_column(table, distinct, "station", "columns")]
    unused = [c for c in free if c > max(used) and c not in layout["station"] and table.columns[c].dtype.kind == "f"]
    unused = [c for c in unused if table.labels[c] and not is_of_something_else(table.labels[c])]
    if unused and not given and "elevation" not in layout:
        table.advise(f"no elevation is read; if {table.labels[unused[0]]} holds it, name the columns", "columns")
    return layout, table.notes[known:]
