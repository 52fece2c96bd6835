"""Puts readings in metres: longitude and latitude are projected to UTM."""

from dataclasses import replace

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.formats.utm import UTM_MOST_NORTHING_M, is_utm_easting
from mtcore.grid import Readings, looks_like_degrees

_SAME_PLACE_M = 5.0
_WIDEST_DEGREES = 30.0
_NEAR_EQUATOR_M = 5e5


def _checked(longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A receiver with no fix writes zeros."""
    known = np.isfinite(longitude) & np.isfinite(latitude) & ((longitude != 0) | (latitude != 0))
    if len(wrong := np.flatnonzero(known & ((np.abs(longitude) > 360) | (np.abs(latitude) > 90)))):
        raise SfericError(
            f"reading {wrong[0] + 1} is at longitude {longitude[wrong[0]]:.10g}, latitude {latitude[wrong[0]]:.10g}, "
            "which is no place; correct it, swap the columns of x and y, or head them x and y if they are metres",
            setting="read.x",
        )
    return np.where(known, longitude, np.nan), np.where(known, latitude, np.nan)


def _unfixed(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The zeros of a receiver with no fix, among places that are all far from the origin."""
    zero, distance = (x == 0) & (y == 0), np.hypot(x, y)
    others = np.isfinite(distance) & ~zero
    return zero & (others.any() and distance[others].min() > max(1e5, 2 * np.ptp(x[others]), 2 * np.ptp(y[others])))


def _zone_that_fits(readings: Readings, longitude: np.ndarray, latitude: np.ndarray) -> str:
    """The UTM zone in which x and y agree with the longitudes and latitudes beside them; local if there is none."""
    some = np.flatnonzero(np.isfinite(longitude + readings.x + readings.y))[:50]
    if len(some):
        zone = crs.utm_of(longitude, latitude)
        x, y = crs.transform(longitude[some], latitude[some], crs.LONLAT, zone)
        if np.median(np.hypot(x - readings.x[some], y - readings.y[some])) < _SAME_PLACE_M:
            return zone
    return crs.LOCAL


def _across_equator(readings: Readings, zone: str) -> np.ndarray:
    """The northings on one zone's scale. A receiver writes 9,999,900 just south of the equator, and 100 just north."""
    y, fixed = readings.y, is_utm_easting(np.nanmedian(readings.x)) & (readings.x > 0)
    south, north = fixed & (y > UTM_MOST_NORTHING_M - _NEAR_EQUATOR_M), fixed & (y >= 0) & (y < _NEAR_EQUATOR_M)
    if not (south.any() and north.any() and (south | north | ~fixed | np.isnan(y)).all()):
        return y
    if not zone:
        raise SfericError("the northings cross the equator; give the UTM zone, such as 48S", setting="read.crs")
    if zone.startswith("EPSG:327"):
        return y + north * UTM_MOST_NORTHING_M
    return y - south * UTM_MOST_NORTHING_M if zone.startswith("EPSG:326") else y


def _with_note_of_kilometres(readings: Readings, source: str) -> Readings:
    """Where the places lie in a UTM zone only as km, as a spreadsheet that takes 808.196 for a decimal leaves them."""
    west, east, _, north = (1000 * edge for edge in readings.bounds)
    in_zone = is_utm_easting(west) and is_utm_easting(east) and east - west < west / 2 and north <= UTM_MOST_NORTHING_M
    if not (in_zone and crs.is_placed(source) and "UTM" in crs.title(source)):
        return readings
    note = f"the places lie outside {crs.title(source)}, but would fit it as km; if they are, head x and y (km)"
    return replace(readings, warnings=(*readings.warnings, note))


def _at_true_scale(readings: Readings) -> Readings:
    """In UTM, if the metres of their projection are not those on the ground."""
    west, east, south, north = readings.bounds
    if crs.is_true_scale(*crs.map_scales(readings.crs, (west + east) / 2, (south + north) / 2)):
        return readings
    longitude, latitude = crs.transform(readings.x, readings.y, readings.crs, crs.LONLAT)
    target = crs.utm_of(longitude, latitude)
    x, y = crs.transform(longitude, latitude, crs.LONLAT, target)
    note = f"{crs.title(readings.crs)} is far from true scale here, so the readings are placed in {crs.title(target)}"
    return replace(readings, x=x, y=y, crs=target, warnings=(*readings.warnings, note))


def project_readings(readings: Readings, stated: str = "") -> Readings:
    """With x and y in metres where their CRS is known. `stated` replaces the CRS that the file gives."""
    source, x, y = crs.standard_name(stated or readings.crs), readings.x, readings.y
    unit = crs.length_unit(source)
    longitude, latitude = _checked(readings.column("longitude"), readings.column("latitude"))
    columns = readings.columns | (
        {"longitude": longitude, "latitude": latitude} if "latitude" in readings.columns else {}
    )
    readings, has_degrees = replace(readings, columns=columns), np.isfinite(longitude).any()
    if np.isfinite(x + y).any():
        if unit == "metre":
            if crs.is_placed(source) and looks_like_degrees(readings.bounds):
                raise SfericError(
                    f"the coordinates look like degrees, but {source} is in metres; give lonlat as the CRS",
                    setting="read.crs",
                )
            if has_degrees and not source:
                y = _across_equator(readings, crs.utm_of(longitude, latitude))
            else:
                y = _across_equator(readings, source)
            unfixed, readings = _unfixed(x, y), _with_note_of_kilometres(readings, source)
            readings = replace(readings, x=np.where(unfixed, np.nan, x), y=np.where(unfixed, np.nan, y))
            source = source or (_zone_that_fits(readings, longitude, latitude) if has_degrees else "")
            return _at_true_scale(replace(readings, crs=source))
        longitude, latitude = crs.transform(*(_checked(x, y) if unit == "degree" else (x, y)), source, crs.LONLAT)
    elif has_degrees and unit == "degree":
        longitude, latitude = crs.transform(longitude, latitude, source, crs.LONLAT)
    if not np.isfinite(longitude).any():
        return replace(readings, x=longitude, y=latitude, crs="")
    target = source if crs.is_placed(source) and unit == "metre" else crs.utm_of(longitude, latitude)
    known = longitude[np.isfinite(longitude)]
    if np.ptp((known - known[0] + 180) % 360) > _WIDEST_DEGREES and target != source:
        raise SfericError(
            f"the longitudes run from {known.min():.6g} to {known.max():.6g}, too far for one UTM zone; "
            "correct any stray position, or give a projection as the CRS",
            setting="read.crs",
        )
    x, y = crs.transform(longitude, latitude, crs.LONLAT, target)
    return replace(readings, x=x, y=y, crs=target, columns=columns | {"longitude": longitude, "latitude": latitude})
