"""Warns of places, dates and units that can be read, but may not be what the crew meant."""

import re

import numpy as np

from mtcore.formats.table.columns import Table
from mtcore.formats.table.headings import stated_side
from mtcore.formats.utm import UTM_MOST_NORTHING_M
from mtcore.utc import DAY

_INDONESIA_NORTH = 6.1  # degrees
_INDONESIA_EAST = (95, 141)
_INDONESIAN = re.compile(r"(?i)\b(lintang|bujur|titik|stasiun|sumur|elevasi|ketinggian|tinggi|nama|keterangan)\b")
_METRES_IN_A_DEGREE = 111e3
_STRAY_M, _STRAY_RATIO = 50e3, 20  # a stray is this far out, and this many times as far as most
_LONGEST_BREAK_S = 25 * DAY  # a slip in the month moves a date by 28 days or more


def note_unit_in_title(table: Table, column: int, assumed: str, others: str) -> None:
    """Where a column states no unit, and the title has one that matches `others`."""
    titles = [line for line in table.preamble[-100:] if not all(label in line for label in table.labels)]
    found = re.search(rf"(?i)(?<![a-z])({others})(?![a-z])", " ".join(titles))
    if found and not table.units[column]:
        read = f"column {table.labels[column] or column + 1} is read in {assumed}"
        table.advise(f"{read}, though the title says {found[1]}; write its unit in brackets in its heading")


def note_strays(table: Table, east: np.ndarray, north: np.ndarray, degrees: bool) -> None:
    """Where a place is far from all the others, as a lost figure or sign puts it. Zeros are no place."""
    rows = np.flatnonzero(np.isfinite(east + north) & ((east != 0) | (north != 0)))
    if len(rows) < 4:
        return
    across, along = (axis[rows] - np.median(axis[rows]) for axis in (east, north))
    if degrees:
        across, along = _METRES_IN_A_DEGREE * ((across + 180) % 360 - 180), _METRES_IN_A_DEGREE * along
    else:  # northings start again at the equator
        along = np.where(np.abs(along) > 0.95 * UTM_MOST_NORTHING_M, np.abs(along) - UTM_MOST_NORTHING_M, along)
    distances = np.hypot(across, along)
    if distances.max() > max(_STRAY_M, _STRAY_RATIO * np.quantile(distances, 0.75, method="lower")):
        line, far = table.lines[rows[distances.argmax()]], distances.max() / 1000
        table.advise(f"line {line} lies {far:.0f} km from most of the others; look for a wrong figure or sign in it")


def _has_north_beside(table: Table, column: int) -> bool:
    """In a column of hemispheres before an angle, or after its degrees, minutes and seconds."""
    return any(part.written[0] in ("N", "U", "LU") for part in table.parts[max(column - 1, 0) : column + 4])


def note_doubtful_degrees(table: Table, column: int, latitudes: np.ndarray, longitudes: np.ndarray) -> None:
    """Of a lost hemisphere, or else of a stray. `column` holds the latitudes."""
    label, known = table.labels[column], np.isfinite(latitudes + longitudes)
    north, east = latitudes[known], longitudes[known]
    offshore = (north > _INDONESIA_NORTH) & (east > _INDONESIA_EAST[0]) & (east < _INDONESIA_EAST[1])
    lettered = any(re.search(r"(?i)[nu]", str(cell)) for cell in table.parts[column].written[:200] if cell == cell)
    sideless = not (stated_side(label, table.units[column]) or lettered or _has_north_beside(table, column))
    if sideless and offshore.any() and (north > 0).all() and _INDONESIAN.search(" ".join(table.labels)):
        table.advise(f"{label} has no sign, which puts stations north of Indonesia; head it LS if they are south")
    elif len(north) and np.ptp(north) > 1 + 4 * np.ptp(np.abs(north)):
        table.advise("the latitudes mirror each other across the equator; look for a minus or an S that is missing")
    else:
        note_strays(table, longitudes, latitudes, degrees=True)


def note_leaps(table: Table, times: np.ndarray) -> None:
    """Where the date leaps between rows, as it does where a spreadsheet swapped day and month, or counted years."""
    rows = np.flatnonzero(np.isfinite(times))
    steps = np.abs(np.diff(times[rows]))
    if len(leaps := np.flatnonzero(steps > _LONGEST_BREAK_S)):
        line, days = table.lines[rows[leaps[0] + 1]], steps[leaps[0]] / DAY
        table.advise(f"line {line} is {days:.0f} days from the line above; check the day, month and year of both")
