"""A survey of one traverse: its readings against distance, and as a grid of one row that the filters take."""

import numpy as np

from mtcore.errors import SfericError
from mtcore.grid import Grid, Readings
from mtcore.magnetics.traverse import Traverse
from mtcore.words import significant

_FEWEST = 4  # stations
_PROBES = 100  # along the path
_WINDING = 1.5  # the longest path, as a multiple of the distance that it covers
_WIDEST, _THIN = 0.15, 0.002  # spread across the line as a share of that along it: in order; and in any order
_ASIDE = 0.05  # of the length; stations farther from the straight line get a warning
_SAMPLES_A_STEP, _MOST_SAMPLES = 4, 20_000


def _axes(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distances along and across the best straight line, which runs the way that the points do."""
    centred = points - points.mean(axis=0)
    across, along = (centred @ np.linalg.eigh(centred.T @ centred)[1]).T
    return along * (1 if along[-1] >= along[0] else -1), across


def is_one_line(readings: Readings) -> bool:
    """Whether the readings follow one path, which may bend a little, with none beside another."""
    from mtcore.magnetics.gridding import are_collinear

    points = np.c_[readings.x, readings.y][readings.usable]
    if len(points) < _FEWEST or not np.ptp(points, axis=0).any():
        return False
    along, across = _axes(points)
    if across.std() > _WIDEST * along.std():
        return False
    path = np.hypot(*np.diff(points[:: 1 + len(points) // _PROBES], axis=0).T).sum()
    return bool(path < _WINDING * np.ptp(along) or are_collinear(points))


def line_profile(readings: Readings) -> tuple[Traverse, tuple[str, ...]]:
    """The readings against distance along their best straight line, with those at one place averaged; and warnings."""
    usable = readings.usable
    x, y, height = readings.x[usable], readings.y[usable], readings.column("height")[usable]
    along, across = _axes(np.c_[x, y])
    distance, station, count = np.unique((along - along.min()).round(3), return_inverse=True, return_counts=True)
    if len(distance) < _FEWEST:
        raise SfericError(
            f"too few points: a traverse needs {_FEWEST} places or more; add readings, or check the columns"
        )
    if (known := np.isfinite(height)).any():
        order = np.argsort(along[known])
        height = np.where(known, height, np.interp(along, along[known][order], height[known][order]))
    x, y, values, height = (np.bincount(station, each) / count for each in (x, y, readings.values[usable], height))
    notes = []
    if (aside := np.abs(across).max()) > _ASIDE * distance[-1]:
        notes.append(
            f"the traverse strays {significant(aside)} m from a straight line, but filters and polygons take it as one"
        )
    return Traverse(distance, x, y, values, readings.unit, height=height if known.any() else None), tuple(notes)


def strip(profile: Traverse, cell: float | None = None) -> Grid:
    """The profile at even steps, as one row that starts at (0, 0) and is turned to its bearing.

    A filter takes such a grid to go on unchanged to both sides: the bodies strike at right angles to the line.
    """
    from scipy.interpolate import CubicSpline, PchipInterpolator

    steps, length = np.diff(profile.distance), float(profile.distance[-1])
    usual = float(np.median(steps))
    count = int(np.clip(round(length / (cell or usual / _SAMPLES_A_STEP)), _FEWEST, _MOST_SAMPLES))
    # A spline overshoots between readings that are very unevenly spaced.
    curve = CubicSpline if steps.min() > usual / 2 and steps.max() < 3 * usual else PchipInterpolator
    values = curve(profile.distance, profile.values)(np.linspace(0, length, count + 1))
    return Grid(values[None], 0, 0, length / count, length, "local", profile.unit, 90 - profile.bearing, spacing=usual)
