"""Scattered readings to a grid: the choice of cell and method, block means, and blanking."""

from dataclasses import dataclass, replace

import numpy as np

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.grid import Grid, Readings, check_size, looks_like_degrees
from mtcore.magnetics.coverage import blanks, line_spacing
from mtcore.settings import Settings, setting
from mtcore.threads import one_blas_thread
from mtcore.variogram import MODELS

METHODS = ("spline", "curvature", "kriging", "linear")
_FEWEST = 4
_SPLINE_POINTS, _SPLINE_WORK = 2000, 2e8  # beyond these points, or points x nodes, minimum curvature is much quicker
_BLANK, _MARGIN = 1.5, 0.5  # spacings
_BYTES_A_NODE, _USUAL_BYTES = {"curvature": 260}, 50
_CELLS_A_SPACING = 4  # the customary cell is a quarter of the line spacing
_FEWEST_CELLS, _MOST_CELLS = 50, 4000  # along the longer side, where the cell is chosen
_LEAST_SPACING = 3  # cells; blanking takes the lines to be at least this far apart
_ROUND_CELLS, _ROUND_UP = (1, 2, 2.5, 4, 5, 10), 1.15  # a chosen cell is rounded down to these, or a little up
_SAMPLED = 5000  # points that are checked for spanning an area
# Points lie on a line if their spread across it is under the first share of that along it; or under the second,
# and also under the third share of their spacing.
_STRAIGHT, _NARROW, _WOBBLE = 1e-3, 0.05, 0.3
_LEAST_SPREAD = 0.1  # cells, of the block means across their longest direction


@dataclass(frozen=True, kw_only=True)
class Gridding(Settings):
    """How readings become a grid."""

    method: str = setting(
        "auto", choices=("auto", *METHODS), help="auto is the biharmonic spline, or minimum curvature for many points"
    )
    cell: float | None = setting(
        None, unit="m", low=1e-6, high=1e7, help="Spacing of the nodes; about a quarter of the line spacing if empty"
    )
    blank: float | None = setting(
        None, unit="m", low=0, help="Nodes farther from the data are blank; 1.5 line spacings if empty, none if 0"
    )
    margin: float | None = setting(
        None, unit="m", low=0, help="How far the grid reaches outside the survey; half a line spacing, or blank if set"
    )
    tension: float = setting(0.0, low=0, high=1, help="For curvature: 0.25 or so damps overshoot beside steep slopes")
    variogram: str = setting("auto", choices=("auto", *MODELS), help="For kriging: the model; auto fits the best")
    range: float | None = setting(None, unit="m", low=1e-3, help="For kriging: the variogram's range; fitted if empty")
    nugget: float | None = setting(
        None, low=0, high=0.99, help="For kriging: the nugget's share of the whole sill; fitted if empty"
    )


def are_collinear(points: np.ndarray) -> bool:
    """Whether (n, 2) points span no area."""
    from scipy.spatial import KDTree

    sample = np.unique(points[:: 1 + len(points) // _SAMPLED], axis=0)
    along, across = np.linalg.svd(sample - sample.mean(axis=0), compute_uv=False) / np.sqrt(len(sample))
    if across >= _NARROW * along:
        return False
    spacing = np.median(KDTree(sample).query(sample, 2)[0][:, 1])
    return bool(across < max(_STRAIGHT * along, _WOBBLE * spacing))


def _places(readings: Readings) -> np.ndarray:
    """Of the usable readings, checked to span an area in metres."""
    usable = readings.usable
    points = np.c_[readings.x[usable], readings.y[usable]]
    sample = np.unique(points[:: 1 + len(points) // _SAMPLED], axis=0)
    if len(sample) < _FEWEST:
        raise SfericError(
            f"too few points: gridding needs values at {_FEWEST} places or more, and there are {len(sample)}; "
            "add readings, or check the columns"
        )
    if not readings.crs and looks_like_degrees(readings.bounds):
        raise SfericError(
            "the coordinates look like degrees, but metres are needed; give the CRS as lonlat if x is the longitude "
            "and y the latitude, or as local if they are metres",
            setting="read.crs",
        )
    if are_collinear(points):
        raise SfericError(
            "the points are collinear: they lie along one line and span no area; "
            "plot them as a profile, or correct any stray position",
            setting="traverse",
        )
    return points


def _rounded(length: float) -> float:
    power = 10.0 ** np.floor(np.log10(length))
    step = max(step for step in _ROUND_CELLS if power * step <= _ROUND_UP * length)
    return float(f"{power * step:.3g}")


def _frame(points: np.ndarray, cell: float) -> tuple[np.ndarray, tuple[int, int]]:
    """The first node, on a multiple of the cell, and the shape that covers the points."""
    first = np.floor(points.min(axis=0) / cell + 1e-9)
    columns, rows = np.maximum(np.ceil(points.max(axis=0) / cell - 1e-9) - first + 1, 3)
    check_size(columns, rows, cell)
    return first * cell, (int(rows), int(columns))


def _block_means(places: np.ndarray, values: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean place (row, column) and value of the points nearest to each node. Repeated positions merge here."""
    node = np.rint(places).astype(np.int64) @ [columns, 1]
    _, block, count = np.unique(node, return_inverse=True, return_counts=True)
    row, column, mean = (np.bincount(block, each) / count for each in (*places.T, values))
    return np.c_[row, column], mean


def choose_gridding(readings: Readings, gridding: Gridding) -> Gridding:
    """The settings with the cell, the blanking distance and the method chosen.

    With s the line spacing in metres: cell = s / 4, rounded; blank = 1.5 s; margin = s / 2. The cell is the customary
    one, and the other rules are our own.
    """
    points = _places(readings)
    cell, blank, margin, method = gridding.cell, gridding.blank, gridding.margin, gridding.method
    if cell is not None:
        _frame(points, cell)
    if cell is None or blank is None:
        spacing, extent = line_spacing(points), np.ptp(points, axis=0).max()
        cell = cell or _rounded(np.clip(spacing / _CELLS_A_SPACING, extent / _MOST_CELLS, extent / _FEWEST_CELLS))
        if blank is None:
            spacing = max(spacing, _LEAST_SPACING * cell)
            blank, usual = (float(f"{share * spacing:.2g}") for share in (_BLANK, _MARGIN))
            margin = usual if margin is None else margin
    if method == "auto":
        count, nodes = len(points), np.prod(_frame(points, cell)[1], dtype=float)
        small = count <= _SPLINE_POINTS and count * nodes <= _SPLINE_WORK
        method = "spline" if small and not gridding.tension else "curvature"
    return replace(gridding, cell=cell, blank=blank, margin=margin, method=method)


def _surface(
    places: np.ndarray, values: np.ndarray, shape: tuple[int, int], gridding: Gridding, progress: Progress
) -> np.ndarray:
    if gridding.method == "curvature":
        from mtcore.magnetics.curvature import minimum_curvature

        return minimum_curvature(places[:, 0], places[:, 1], values, shape, gridding.tension, progress)
    if gridding.method == "linear":
        from scipy.interpolate import LinearNDInterpolator

        return LinearNDInterpolator(places, values)(*np.ogrid[: shape[0], : shape[1]])
    from mtcore.magnetics import kernels

    if gridding.method == "spline":
        return kernels.interpolate(places, values, shape, kernels.SPLINE, progress)
    model = None if gridding.variogram == "auto" else gridding.variogram
    range_ = gridding.range and gridding.range / (gridding.cell or 1)
    kernel = kernels.kriging(places, values, model, range_, gridding.nugget)
    return kernels.interpolate(places, values, shape, kernel, progress)


def grid_readings(readings: Readings, gridding: Gridding | None = None, progress: Progress = no_progress) -> Grid:
    """Grid readings whose coordinates are metres. Those with no place or no value are left out.

    The readings nearest to each node are averaged, a surface is put through those means (see `kernels` and
    `curvature`), and distant nodes are blanked. The grid has square cells and the readings' unit.
    """
    import psutil

    gridding = choose_gridding(readings, gridding or Gridding())
    cell, usable = gridding.cell or 1.0, readings.usable
    points = np.c_[readings.x[usable], readings.y[usable]]
    first, shape = _frame(points, cell)
    if (need := shape[0] * shape[1] * _BYTES_A_NODE.get(gridding.method, _USUAL_BYTES)) > psutil.virtual_memory().total:
        raise SfericError(
            f"{shape[1]} x {shape[0]} nodes need about {need / 1e9:.0f} GB, more than this computer has; "
            "give a larger cell",
            setting="gridding.cell",
        )
    places, values = _block_means(((points - first) / cell)[:, ::-1], readings.values[usable], shape[1])
    if len(places) < _FEWEST or np.linalg.svd(places - places.mean(axis=0), compute_uv=False)[1] < _LEAST_SPREAD:
        raise SfericError(
            f"a cell of {cell:g} m is too large for the area of these points; give a smaller cell",
            setting="gridding.cell",
        )
    with one_blas_thread():
        surface = _surface(places, values, shape, gridding, progress)
    if gridding.blank:
        margin = gridding.blank if gridding.margin is None else gridding.margin
        surface[blanks(shape, places, gridding.blank / cell, margin / cell)] = np.nan
    x0, y0 = first.tolist()
    return Grid(
        surface,
        x0,
        y0,
        cell,
        cell,
        readings.crs,
        readings.unit,
        warnings=readings.warnings,
        spacing=line_spacing(points),
    )
