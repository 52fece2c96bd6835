"""The mesh of a 3D inversion, from the stations' spacing, the skin depths and the ground. Its numbers are empirical."""

from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.grid import Grid
from mtcore.inversion.mesh import graded_edges, middles, skin_depth
from mtcore.inversion3d import terrain as terrains
from mtcore.inversion3d.mesh import Mesh3D
from mtcore.inversion3d.observations import USUAL_FLOOR, Observations3D
from mtcore.inversion3d.options import Options3D
from mtcore.inversion3d.volume import Domain, Placement, neighbours

_CELLS_BETWEEN = 3  # two stations
_USUAL_COLUMNS = 1200  # in the core; a survey that would need more gets wider cells, up to its stations' spacing
_MARGIN = 1.5  # cells of the core beyond the outer stations
_PADDING_GROWTH, _LAYER_GROWTH, _DEEP_GROWTH = 1.7, 1.2, 1.5
_LEAST_PADDING, _MOST_PADDING = 1.0, 5.0  # times the survey's width; between them, it is the longest skin depth
_TOP_LAYER = 0.1  # of the shortest skin depth
_THINNEST, _THICKEST = 0.02, 0.15  # the top layer, as a share of a cell's width
_RELIEF_LAYERS = 12  # at most, between the lowest and the highest ground of the core
_WORTH_TURNING = 0.75  # the share of the columns that must be left, for the mesh to turn from north
_NEARLY_ALL = 0.99  # of the columns
_MOST_COLUMNS = 10_000_000


def _bearing(points: np.ndarray) -> float:
    """North, unless a turned mesh holds the stations in far fewer cells."""
    bearings = np.arange(-45.0, 45.0)
    areas = [np.ptp(Placement(0, 0, 0, bearing).on_mesh(*points.T), axis=1).prod() for bearing in bearings]
    return float(bearings[np.argmin(areas)]) if min(areas) < _WORTH_TURNING * areas[45] else 0.0


def skin_depths(data: Observations3D) -> tuple[float, float]:
    """At the shortest and the longest period: the lower quartile of the stations', and their median."""
    depths = skin_depth(data.apparent, data.periods[:, None, None]).reshape(len(data.periods), -1)
    curves = depths[:, np.isfinite(depths).any(axis=0)]
    return float(np.quantile(np.nanmin(curves, axis=0), 0.25)), float(np.median(np.nanmax(curves, axis=0)))


def _growing(first: float, growth: float, length: float) -> np.ndarray:
    """Widths from `first` up that add up to at least `length`."""
    count = np.ceil(np.log1p(length / first * (growth - 1)) / np.log(growth))
    return first * growth ** np.arange(max(count, 2))


def _across(places: np.ndarray, cell: float, padding: np.ndarray) -> np.ndarray:
    count = int(np.ceil(np.ptp(places) / cell + 2 * _MARGIN - 1e-3))
    widths = np.r_[padding[::-1], np.full(count, cell), padding]
    return np.r_[0, np.cumsum(widths)] - widths.sum() / 2 + (places.min() + places.max()) / 2


def _mean_heights(terrain: terrains.Terrain, placement: Placement, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Over 3 by 3 points of each column."""
    within = (np.arange(3) + 0.5) / 3
    fine_x, fine_y = ((edges[:-1, None] + np.diff(edges)[:, None] * within).ravel() for edges in (x, y))
    heights = terrain(*placement.on_map(*np.meshgrid(fine_x, fine_y, indexing="ij")))
    return heights.reshape(len(x) - 1, 3, len(y) - 1, 3).mean(axis=(1, 3))


def _is_gentle(heights: np.ndarray, x: np.ndarray, y: np.ndarray, floor: float) -> bool:
    """Whether the relief would change Z by less than an error floor in percent.

    A hill changes E by a share that is about its steepest slope. Steps of whole cells would add more error than
    such a slope does, and take three times as long to solve.
    """
    slopes = np.hypot(*np.gradient(heights, middles(x), middles(y)))
    return bool(np.quantile(slopes, _NEARLY_ALL) < floor / 100)


def _levels(
    heights: np.ndarray, at_stations: np.ndarray, first: float, depths: tuple[float, float], refine: float
) -> np.ndarray:
    """Falling elevations of the layers' edges: even among the stations, and thickening above and below them.

    They thicken slowly to the first of `depths`, and fast from there to the second.
    """
    low, high = float(at_stations.min()), float(at_stations.max())
    step = max(first, (high - low) / _RELIEF_LAYERS / refine)
    if np.ptp(heights) < step / 2:
        among = np.array([at_stations.mean()])
    else:
        among = low + step * np.arange(round((high - low) / step), -1, -1)
    if (rise := heights.max() - among[0]) > step / 2:
        among = np.r_[among[0] + graded_edges([0, rise], 0, step, _DEEP_GROWTH)[:0:-1], among]
    slow = _growing(step, _LAYER_GROWTH ** (1 / refine), depths[0])
    deepest = max(depths[1], 2 * (among[-1] - heights.min()))
    fast = _growing(slow[-1] * _DEEP_GROWTH, _DEEP_GROWTH, max(deepest - slow.sum(), 0))
    return np.r_[among, among[-1] - np.cumsum(np.r_[slow, fast])]


def design(data: Observations3D, options: Options3D, dem: Grid | None = None) -> tuple[Domain, list[str]]:
    """The mesh with its ground and sea, and notes on them."""
    placement = Placement.amid(data, _bearing(data.points) if options.bearing is None else options.bearing)
    site_x, site_y = placement.on_mesh(*data.points.T)
    area, width = np.ptp(site_x) * np.ptp(site_y), max(np.ptp(site_x), np.ptp(site_y))
    usual = np.clip(np.sqrt(area / _USUAL_COLUMNS), data.spacing / _CELLS_BETWEEN, data.spacing)
    cell = float(options.cell or max(usual, np.sqrt(area / _USUAL_COLUMNS) / 2)) / options.refine
    if area / cell**2 > _MOST_COLUMNS:
        raise SfericError(f"cells of {cell:g} m would make {area / cell**2:.0e} columns; widen them", setting="cell")
    shallow, deep = skin_depths(data)
    reach = float(np.clip(deep, _LEAST_PADDING * width, _MOST_PADDING * width))
    padding = _growing(cell * _PADDING_GROWTH, _PADDING_GROWTH, reach)
    x, y = _across(site_x, cell, padding), _across(site_y, cell, padding)

    terrain, notes = terrains.level(data), list[str]()
    if options.topography:
        terrain, notes = terrains.from_dem(dem, data) if dem else terrains.through_stations(data)
    heights, at_stations = _mean_heights(terrain, placement, x, y), terrain(*data.points.T)
    has_sea = bool(dem and options.topography and options.sea_resistivity and (heights < 0).any())
    gentle = not has_sea and _is_gentle(heights, x, y, options.error_floor or USUAL_FLOOR)
    # E is taken between the four nearest columns, and a step among those would put it in the air.
    for i, _ in neighbours(middles(x), site_x):
        for j, _ in neighbours(middles(y), site_y):
            heights[i, j] = at_stations
    lift = heights - at_stations.mean() if gentle else np.zeros(heights.shape)
    if gentle:
        heights, at_stations = (np.full(each.shape, at_stations.mean()) for each in (heights, at_stations))
    surface = np.maximum(heights, 0) if has_sea else heights

    first = float(np.clip(_TOP_LAYER * shallow / options.refine, _THINNEST * cell, _THICKEST * cell))
    fine_depth = min(deep, width)
    levels = _levels(np.r_[heights, surface], at_stations, first, (fine_depth, 1.5 * deep), options.refine)
    top, ground = (np.abs(levels[:-1] - each[..., None]).argmin(axis=2) for each in (surface, heights))
    levels, top, ground = levels[top.min() :], top - top.min(), ground - top.min()
    mesh = Mesh3D(np.diff(x), np.diff(y), -np.diff(levels), (float(x[0]), float(y[0]), 0.0))
    layers = int(np.searchsorted(-levels, max(fine_depth, min(deep, 2 * width)) - at_stations.min()))
    core = *((len(padding), count - len(padding)) for count in mesh.shape[:2]), (0, min(layers, mesh.shape[2]))
    flooding = np.divide(levels[top] - levels[ground], surface - heights, np.ones(top.shape), where=ground > top)
    domain = Domain(mesh, replace(placement, elevation=float(levels[0])), top, ground, core, lift, flooding)

    if np.ptp(lift) > first:
        notes.append("the ground's slopes are under the error floor, so it is solved as level, and shown at its height")
    if domain.sea.any():
        share = (ground > top).mean()
        notes.append(f"{share:.0%} of the columns are under 0 m, and taken as sea; if dry, set sea_resistivity to 0")
    if shared := len(site_x) - len(np.unique(np.c_[mesh.cell(0, site_x), mesh.cell(1, site_y)], axis=0)):
        notes.append(f"{shared} of the stations share a cell of {cell:.0f} m with another; to part them, set cell")
    return domain, notes
