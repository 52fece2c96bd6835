"""The mesh of a forward model, from its stations, skin depths, elevations and the corners of its bodies."""

import numpy as np

from mtcore.inversion.earth import Model
from mtcore.inversion.mesh import Mesh, graded_edges, middles, skin_depth

_SAMPLES = 6  # each way in a cell
_PADDING = 4  # skin depths at the longest period
_SHARP = 0.1  # radians: a bend of the ground or of an outline beyond this is a corner


def _reach(model: Model, y: np.ndarray, period: float, skin_depths: float) -> np.ndarray:
    """The depth under each `y` at which the field has passed through so many skin depths."""
    depth = np.r_[0, np.geomspace(0.01, 1e8, 600)]
    passed = np.cumsum(np.diff(depth) / skin_depth(model.resistivity(y[:, None], middles(depth)), period), axis=1)
    return np.array([np.interp(skin_depths, np.r_[0, column], depth) for column in passed])


def _bends(points: np.ndarray) -> np.ndarray:
    """The angle by which a closed outline turns at each point."""
    heading = np.angle((np.roll(points, -1, axis=0) - points) @ [1, 1j])
    return np.abs((heading - np.roll(heading, 1) + np.pi) % (2 * np.pi) - np.pi)


def _corners(model: Model) -> np.ndarray:
    """Rows of distance, depth below the ground, and the length over which the field changes there."""
    rows = []
    for block in model.blocks:
        left, right, top, bottom = block.bounds
        for y in filter(np.isfinite, (left, right)):
            upper, lower = np.maximum(np.array([top, bottom]) + model.cover(y), 0)
            size = min(right - left, lower - upper)
            rows += [(y, depth, size) for depth in (upper, lower) if np.isfinite(depth) and size > 0]
    for polygon in model.polygons:
        points = np.array(polygon.points)
        area = abs(sum(y0 * z1 - y1 * z0 for (y0, z0), (y1, z1) in polygon.edges)) / 2
        size = max(4 * area / sum(np.hypot(*np.subtract(*edge)) for edge in polygon.edges), 1.0)
        for (y, depth), bend in zip(points, _bends(points), strict=True):
            rows.append((y, max(depth + model.cover(y), 0), size * np.clip(0.5 / max(bend, _SHARP), 1, 3)))
    return np.array(rows).reshape(-1, 3)


def _slanting_edges(model: Model) -> np.ndarray:
    """Rows as in `_corners`, along the edges that cut through cells."""
    rows = []
    for polygon in model.polygons:
        height = np.ptp(np.array(polygon.points)[:, 1])
        for start, end in polygon.edges:
            if start[0] != end[0] and start[1] != end[1]:
                for y, depth in np.linspace(start, end, 12):
                    rows.append((y, max(depth + model.cover(y), 0), height))
    return np.array(rows).reshape(-1, 3)


def _ground_features(model: Model) -> np.ndarray:
    """Rows of distance and the length over which the ground bends there."""
    stations = np.sort(model.stations)
    y = np.array([y for y, _ in model.topography]) if model.topography else np.sort(np.r_[stations, middles(stations)])
    height = model.ground(y)
    if np.ptp(height) == 0:
        return np.empty((0, 2))
    bend = np.abs(np.diff(np.r_[0, np.arctan(np.diff(height) / np.diff(y)), 0]))
    spacing = np.minimum(np.r_[np.inf, np.diff(y)], np.r_[np.diff(y), np.inf])
    return np.c_[y, spacing / np.maximum(bend, 1e-9)][bend > 1e-6]


def model_mesh(model: Model) -> Mesh:
    """Cells are small at corners and at the stations near them. Over a layered earth they need not be."""
    stations, refine = np.array(model.stations), model.refine
    corners, edges, bends = _corners(model), _slanting_edges(model), _ground_features(model)
    probes = np.unique(np.r_[stations, corners[:, 0] - 1, corners[:, 0] + 1, -1e9, 1e9])
    far = 1.1 * _reach(model, probes, max(model.periods), _PADDING).max()  # and into any conductor that ends it
    near = _reach(model, stations, min(model.periods), 1)

    # A corner matters less the further it is from a station, and more where the field dies away quickly.
    features = np.vstack([corners, edges])
    apart = np.hypot(features[:, :1] - stations, features[:, 1:2])
    away = apart.min(axis=1)
    scale = np.maximum(np.minimum(features[:, 2], np.maximum(away, near.min())), away / 2)
    scale *= np.maximum(away / (5 * features[:, 2]), 1)
    fine = scale / np.r_[np.full(len(corners), 40), np.full(len(edges), 20)]
    bend_away = np.abs(bends[:, :1] - stations).min(axis=1)
    bend_size = np.maximum(np.minimum(bends[:, 1] / 40, np.maximum(near.min() / 4, bends[:, 1] / 200)), bend_away / 10)
    at_stations = np.maximum(apart.min(axis=0, initial=far), near) / 8

    places = np.r_[stations, features[:, 0], bends[:, 0]]
    sizes = np.r_[at_stations, fine, bend_size] / refine
    # Through the air, a side of the mesh that stood on a slope would be felt far beyond a skin depth.
    extent = np.r_[stations, np.clip(bends[:, 0], stations.min() - 50 * far, stations.max() + 50 * far)]
    left, right = extent.min() - far, extent.max() + far
    fixed = np.r_[corners[:, 0], bends[bends[:, 1] < 50 * bend_size * 10, 0]]
    fixed = np.r_[left, right, stations, fixed[(fixed > left) & (fixed < right)]]
    y = graded_edges(fixed, places, sizes, 1 + 0.25 / refine)

    tops = [layer.top for layer in model.layers] + [side for block in model.blocks for side in block.bounds[2:]]
    levels = np.r_[np.add.outer(tops, np.unique(model.cover(np.array([left, right])))).ravel(), corners[:, 1]]
    places, sizes = np.r_[0, features[:, 1]], np.r_[min(near.min() / 4, bend_size.min(initial=np.inf) / 2), fine]
    if np.ptp(cover := model.cover(y)) > 0:  # level interfaces cut through the draped cells
        crossed = np.add.outer([top for top in tops[1:] if np.isfinite(top)], np.linspace(cover.min(), cover.max(), 9))
        crossed = crossed[crossed > 0]
        places, sizes = np.r_[places, crossed], np.r_[sizes, np.maximum(crossed, near.min()) / 25]
    fixed = np.r_[0, far, levels[(levels > 0) & (levels < far)]]
    mesh = Mesh(y, graded_edges(fixed, places, sizes / refine, 1 + 0.25 / refine, 1e-6), model.ground(y))
    mesh.check_size(model.max_cells, "lower refine, or use fewer stations and corners")
    return mesh


def cell_resistivities(model: Model, mesh: Mesh) -> np.ndarray:
    """Ohm m of each cell. One that a boundary cuts keeps its conductance."""
    shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    y = (mesh.y[:-1, None] + np.diff(mesh.y)[:, None] * shares).reshape(-1, 1)
    conductivity = np.zeros(mesh.shape)
    for share in shares:
        sampled = 1 / model.resistivity(y, mesh.depth[:-1] + share * np.diff(mesh.depth))
        conductivity += sampled.reshape(mesh.shape[0], _SAMPLES, -1).mean(axis=1) / _SAMPLES
    return 1 / conductivity
