"""Coordinate reference systems, named by EPSG code or WKT. x is always the easting or the longitude."""

import functools
from typing import Any

import numpy as np

from mtcore.errors import SfericError

LONLAT = "EPSG:4326"
LOCAL = "local"
"""The CRS of coordinates that are known to be metres, but are tied to no place."""


@functools.lru_cache(32)
def _parsed(crs: str) -> Any:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        found = CRS.from_user_input(crs).to_2d()
        if found.is_projected or found.is_geographic:
            return found
    except (CRSError, ValueError):
        pass
    raise SfericError(f"the CRS {crs!r:.50} is unknown; give a UTM zone such as 49S, an EPSG code, lonlat or local")


def _utm(zone: int, south: bool) -> str:
    """The EPSG code of a WGS 84 UTM zone."""
    return f"EPSG:{(32700 if south else 32600) + zone}"


def standard_name(text: str) -> str:
    """The usual name of a CRS given as a UTM zone (`49S`), an EPSG code, WKT, `lonlat` or `local`."""
    word = text.strip().lower().replace(" ", "").removeprefix("utm").removeprefix("zone")
    if word in ("", LOCAL, "lonlat"):
        return LONLAT if word == "lonlat" else word
    if word[:-1].isdecimal() and word[-1] in "ns" and 1 <= int(word[:-1]) <= 60:
        return _utm(int(word[:-1]), south=word[-1] == "s")
    found = _parsed(f"EPSG:{word}" if word.isdecimal() else text.strip())
    code = found.to_epsg()
    return f"EPSG:{code}" if code else found.to_wkt()


def is_placed(crs: str) -> bool:
    """Whether the CRS ties coordinates to the earth."""
    return crs not in ("", LOCAL)


def length_unit(crs: str) -> str:
    """Such as `metre`, `degree` or `foot`."""
    if not is_placed(crs) or (len(crs) == 10 and crs.startswith(("EPSG:326", "EPSG:327")) and crs[-2:] <= "60"):
        return "metre"
    return _parsed(crs).axis_info[0].unit_name.lower().replace("meter", "metre")


def title(crs: str) -> str:
    """Such as `WGS 84 / UTM zone 49S`."""
    return _parsed(crs).name if is_placed(crs) else crs


def esri_wkt(crs: str) -> str:
    """The text of a .prj file."""
    return _parsed(crs).to_wkt("WKT1_ESRI")


@functools.lru_cache(32)
def _mover(source: str, target: str) -> Any:
    """Slow to make, and safe to share between threads."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(_parsed(source), _parsed(target), always_xy=True)
    except ProjError:
        raise SfericError(f"{title(source)} cannot be turned into {title(target)}; give another CRS") from None


def transform(x: Any, y: Any, source: str, target: str) -> tuple[np.ndarray, np.ndarray]:
    """NaN where a point has no place in the target."""
    points, mover = np.array(np.broadcast_arrays(x, y), float), _mover(source, target)
    flat = np.tile(points.reshape(2, -1), 2 if points.size == 2 else 1)  # pyproj takes one point for a scalar
    moved = np.array(mover.transform(*flat))[:, : points.size // 2].reshape(points.shape)
    moved = np.where(np.isfinite(moved).all(axis=0), moved, np.nan)
    return moved[0], moved[1]


def utm_of(longitude: np.ndarray, latitude: np.ndarray) -> str:
    """The WGS 84 UTM zone of the middle of a survey, which may straddle zones or the equator."""
    known = np.isfinite(longitude + latitude)
    turn = np.radians(longitude[known])
    middle = np.degrees(np.arctan2(np.median(np.sin(turn)), np.median(np.cos(turn))))
    zone = int((middle + 180) // 6) % 60 + 1  # 60 zones of 6 degrees, from 180 west
    return _utm(zone, south=bool(np.median(latitude[known]) < 0))


def true_north(crs: str, longitude: float, latitude: float) -> float:
    """The bearing of true north on the map, in degrees clockwise from its y axis."""
    x, y = transform([longitude] * 2, [max(latitude - 1e-3, -90), min(latitude + 1e-3, 90)], LONLAT, crs)
    return float(np.degrees(np.arctan2(x[1] - x[0], y[1] - y[0])))


def map_scales(crs: str, x: float, y: float) -> tuple[float, float]:
    """The least and the greatest length on the map of a metre on the ground: the axes of Tissot's indicatrix.

    Both are 1 where the CRS is not a projection in metres, or does not reach the place.
    """
    if not is_placed(crs) or length_unit(crs) != "metre":
        return 1.0, 1.0
    from pyproj import Geod

    step = 100.0
    longitude, latitude = transform([x, x + step, x], [y, y, y + step], crs, LONLAT)
    if np.isnan(longitude).any():
        return 1.0, 1.0
    bearing, _, metres = Geod(ellps="WGS84").inv(longitude[[0, 0]], latitude[[0, 0]], longitude[1:], latitude[1:])
    ground = metres * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    longest, shortest = np.linalg.svd(ground, compute_uv=False)
    return (float(step / longest), float(step / shortest)) if shortest > 0 else (1.0, 1.0)


def is_true_scale(least: float, most: float) -> bool:
    """Whether `map_scales` are within 2% of 1, which is less than the error of any estimate of depth."""
    return least > 0.98 and most < 1.02
