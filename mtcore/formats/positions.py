"""Station positions from a table: in decimal degrees, in degrees, minutes and seconds, or in UTM."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import isnan
from pathlib import Path

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.findings import Finding, with_warnings
from mtcore.formats.base import TextOptions
from mtcore.formats.positions_columns import ROLES, Layout, find_layout, holds_positions
from mtcore.formats.registry import naming_other_formats
from mtcore.formats.table import Table, read_tables
from mtcore.formats.table.choice import standing
from mtcore.formats.table.coordinates import note_if_packed, spread_degrees
from mtcore.formats.table.doubts import note_doubtful_degrees, note_strays
from mtcore.formats.table.reshaping import one_below_another
from mtcore.formats.table.thousands import EASTING_M, ELEVATION_M, metres
from mtcore.formats.utm import UTM_EASTINGS_M, UTM_MOST_NORTHING_M, system_of, zone_named
from mtcore.settings import setting

_ELEVATIONS_M = (-12000, 9000)  # the deepest trench and the highest peak


@dataclass(frozen=True, kw_only=True)
class PositionOptions(TextOptions):
    """What a table of positions does not say itself."""

    crs: str = setting("", help="For eastings and northings: a UTM zone with N or S, such as 48S, or an EPSG code")
    columns: tuple[str, ...] = setting(
        (), choices=(*ROLES, "_"), help="What each column holds, if the header does not say; _ skips one"
    )


@dataclass(frozen=True)
class Position:
    """Degrees on WGS 84, and metres; the elevation may be NaN."""

    station: str
    latitude: float
    longitude: float
    elevation: float


def _degrees(table: Table, layout: Layout, role: str) -> np.ndarray:
    """From one column, or from its degrees, minutes, seconds and hemisphere in several."""
    values = spread_degrees(table, layout[role], role)
    for row in np.flatnonzero(np.abs(values) > (90 if role == "latitude" else 360)).tolist():
        column, problem = layout[role][0], f"is not a {role} in degrees"
        if abs(values[row]) > 360:
            raise table.cell_error(row, column, f"{problem}; correct it, or add (ddmmss) or (ddmm.mm) to the heading")
        if (np.abs(values) > 90).sum() == np.isfinite(values).sum():
            raise table.cell_error(row, column, f"{problem}; if the two are swapped, name the columns", "columns")
        raise table.bad_cell(row, column, f"a {role} in degrees")
    return values


def _projected(table: Table, layout: Layout, options: PositionOptions) -> tuple[np.ndarray, np.ndarray]:
    north = metres(table, layout["northing"][0])
    east = metres(table, layout["easting"][0], EASTING_M if (north > EASTING_M.low).any() else None)
    stated = zone_named(" ".join((*table.preamble, *table.labels)))
    if "zone" in layout and not options.crs:
        zones = np.array(["".join(cells) for cells in zip(*map(table.text, layout["zone"]), strict=True)])
        zones = np.array(table.continued(layout["zone"][0], zones.tolist(), np.isfinite(east + north)))
    elif zone := options.crs or stated:
        zones = np.full(len(table), zone)
    else:
        raise SfericError("eastings and northings need their zone; give it, such as 48S", table.path, setting="crs")
    latitude, longitude, known = np.full(len(table), np.nan), np.full(len(table), np.nan), np.isfinite(east + north)
    beyond_utm = (east < UTM_EASTINGS_M[0]) | (east > UTM_EASTINGS_M[1]) | (np.abs(north) > UTM_MOST_NORTHING_M)
    for zone in dict.fromkeys(zones[known].tolist()):
        rows = known & (zones == zone)
        try:
            system = system_of(zone, None if options.crs else north[rows])
            # A negative northing is measured from the equator, which a southern zone puts at 10,000 km.
            equator = UTM_MOST_NORTHING_M if system.startswith("EPSG:327") else 0.0
            northings = np.where(north[rows] < 0, north[rows] + equator, north[rows])
            longitude[rows], latitude[rows] = crs.transform(east[rows], northings, system, crs.LONLAT)
        except SfericError as error:
            raise error.at(table.path) from None
        for row in np.flatnonzero(rows & ((beyond_utm & ("UTM" in crs.title(system))) | ~(np.abs(latitude) <= 90))):
            raise SfericError(
                f"line {table.lines[row]}: easting {east[row]:.10g} and northing {north[row]:.10g} are not in {zone}; "
                "correct them, name the columns, or give the zone",
                table.path,
                setting="crs",
            )
    return latitude, longitude


def _elevations(table: Table, layout: Layout) -> np.ndarray:
    if "elevation" not in layout:
        return np.full(len(table), np.nan)
    column = layout["elevation"][0]
    elevations = metres(table, column, ELEVATION_M)
    for row in np.flatnonzero((elevations < _ELEVATIONS_M[0]) | (elevations > _ELEVATIONS_M[1])).tolist():
        raise table.bad_cell(row, column, "an elevation in metres")
    return elevations


def _note_doubts(table: Table, layout: Layout, latitudes: np.ndarray, longitudes: np.ndarray) -> None:
    note_if_packed(table, layout["latitude"][0], layout["longitude"][0])
    note_doubtful_degrees(table, layout["latitude"][0], latitudes, longitudes)
    known = np.isfinite(latitudes + longitudes)
    latitudes, longitudes = latitudes[known], longitudes[known]
    if len(latitudes) > 1 and not (latitudes % 1).any() and not (longitudes % 1).any():
        table.advise("the positions are whole degrees; name the columns of their minutes and seconds too", "columns")


def _rows(table: Table, options: PositionOptions) -> Iterator[tuple[int, Position]]:
    """Each position, with its line."""
    layout = find_layout(table, options.columns)[0]
    if "latitude" in layout:
        latitudes, longitudes = (_degrees(table, layout, role) for role in ("latitude", "longitude"))
        _note_doubts(table, layout, latitudes, longitudes)
    else:
        latitudes, longitudes = _projected(table, layout, options)
        note_strays(table, longitudes, latitudes, degrees=True)
    names, elevations = table.text(layout["station"][0]), _elevations(table, layout)
    rows = zip(table.lines.tolist(), names, latitudes.tolist(), longitudes.tolist(), elevations.tolist(), strict=True)
    for line, name, latitude, longitude, elevation in rows:
        if name in ("", "nan") or isnan(latitude + longitude):
            table.advise(f"line {line} has no name or no position, and is left out")
        else:
            yield line, Position(name, latitude, longitude - 360 * (longitude > 180), elevation)


def _tables(path: Path, options: PositionOptions) -> list[Table]:
    """Every sheet of positions, but not one of planned positions beside one of actual ones."""
    tables = read_tables(path, options, holds_positions)
    # Columns that the user names describe one layout.
    chosen = [table for table in tables if not options.columns or table.names == tables[0].names]
    planned = [table for table in chosen if standing(table.sheet) < 0 and not re.search("(?i)bas|remote", table.sheet)]
    chosen = [table for table in chosen if table not in planned] or chosen
    if len(tables) > 1:
        others = ", ".join(table.sheet for table in tables if table not in chosen)
        read = f"the positions are read from {', '.join(table.sheet for table in chosen)}"
        chosen[0].advise(f"{read}, not {others}; choose the sheet if that is wrong" if others else read, "read.sheet")
    return chosen if options.columns else [one_below_another(table) for table in chosen]


def positions_with_findings(
    path: str | Path, options: PositionOptions | None = None
) -> tuple[list[Position], list[Finding]]:
    """The positions in a text or Excel table, and what was assumed or left out."""
    with naming_other_formats(Path(path), "a table of positions"):
        return _read(Path(path), options or PositionOptions())


def _read(path: Path, options: PositionOptions) -> tuple[list[Position], list[Finding]]:
    tables, found = _tables(path, options), dict[str, Position]()
    for table in tables:
        of_other_sheets = set(found)
        for line, position in _rows(table, options):
            name = position.station
            if replace(found.setdefault(name, position), elevation=0) == replace(position, elevation=0):
                continue
            if name in of_other_sheets:
                cause = f"sheet {table.sheet}, line {line}: {name} has another position in an earlier sheet"
                raise SfericError(f"{cause}; choose one sheet", path, setting="read.sheet")
            raise SfericError(f"line {line}: {name} has another position above; keep one of them", path)
    if not found:
        raise SfericError("holds no station with a position; check that it is the right file", path)
    findings = (finding for table in tables for finding in with_warnings(table.findings, table.warnings))
    briefly = (replace(each, text=each.text.replace(str(path), path.name, 1)) for each in findings)
    return list(found.values()), list(dict.fromkeys(briefly))


def read_positions(path: str | Path, options: PositionOptions | None = None) -> tuple[list[Position], list[str]]:
    """The positions in a text or Excel table, and warnings."""
    positions, findings = positions_with_findings(path, options)
    return positions, [finding.text for finding in findings]
