"""Positions in metres, for surveys up to a few hundred kilometres across."""

from dataclasses import dataclass
from typing import Any

import numpy as np

_RADIUS_M, _ECCENTRICITY2 = 6378137.0, 0.00669437999  # WGS 84
FOOT = 0.3048  # m
COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905


def metres_per_degree(latitude: Any) -> tuple[Any, Any]:
    """Of longitude and of latitude.

    They are N cos φ · π/180 and M · π/180 at a latitude φ in degrees. The radii of curvature of the WGS 84
    ellipsoid are N = a / w and M = a (1 - e²) / w³, with w = √(1 - e² sin² φ).
    """
    w = np.sqrt(1 - _ECCENTRICITY2 * np.sin(np.radians(latitude)) ** 2)
    prime_vertical = _RADIUS_M / w
    meridian = _RADIUS_M * (1 - _ECCENTRICITY2) / w**3
    return np.radians(prime_vertical) * np.cos(np.radians(latitude)), np.radians(meridian)


def local_metres(latitudes: Any, longitudes: Any) -> np.ndarray:
    """East and north (n, 2) of the middle of the known positions; NaN for the others.

    Differences in degrees are multiplied by `metres_per_degree` at the mean latitude.
    """
    latitude, longitude = np.asarray(latitudes, float), np.asarray(longitudes, float)
    known = np.isfinite(latitude + longitude)
    if not known.any():
        return np.full((len(latitude), 2), np.nan)
    east = (longitude - longitude[known][0] + 180) % 360 - 180
    along, up = metres_per_degree(latitude[known].mean())
    return np.c_[(east - east[known].mean()) * along, (latitude - latitude[known].mean()) * up]


@dataclass(frozen=True, eq=False)
class Line:
    """Points projected on a line of bearing `azimuth`: `distance` along it and `offset` to its left, in metres."""

    azimuth: float
    distance: np.ndarray
    offset: np.ndarray


def project_on_line(points: np.ndarray, azimuth: float | None = None) -> Line:
    """Project (east, north) on the best-fitting line, or on one of a given bearing.

    Distance runs from the westmost point, or from the southmost on a line within a degree of north.

    The best-fitting line is the first principal axis of the (n, 2) points, which makes Σ offset² least.
    """
    centred = points - points.mean(axis=0)
    if azimuth is None:
        azimuth = float(np.degrees(np.arctan2(*np.linalg.svd(centred, full_matrices=False)[2][0])))
    azimuth = (azimuth + 1) % 180 - 1
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    distance = centred @ [east, north]
    return Line(azimuth, distance - distance.min(), centred @ [-north, east])


def distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """From each of the points `a` (n, 2) to each of `b` (m, 2)."""
    return np.hypot(a[:, None, 0] - b[None, :, 0], a[:, None, 1] - b[None, :, 1])
