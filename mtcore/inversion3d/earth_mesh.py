"""The mesh for an `Earth`: its planes lie on the bodies' sides, and its cells are small at the sites."""

import numpy as np

from mtcore.geography import distances
from mtcore.inversion.mesh import graded_edges, skin_depth
from mtcore.inversion3d.earth import Earth
from mtcore.inversion3d.mesh import Mesh3D, Model3D

_SIDEWAYS, _DOWNWARD = 1.45, 1.2  # growth from one cell to the next
_ACROSS_A_BODY, _THROUGH_A_BODY, _UP_A_HILL, _TO_A_SKIN_DEPTH = 12, 6, 12, 5  # cells
_PADDING = 2.0  # skin depths at the longest period
_ENDLESS = 1e7  # m; a side beyond this is no side
_MERGE = 0.1  # of a cell: a plane so near another is dropped


def _lateral(earth: Earth, axis: int, places: np.ndarray, cell: float, padding: float) -> np.ndarray:
    """`places` are the sites along the axis."""
    fixed, fine, sizes = [], list(places), [cell] * len(places)
    for body in earth.bodies:
        sides = [side for side in body.spans[axis] if abs(side) < _ENDLESS]
        size = np.ptp(body.spans[axis]) / _ACROSS_A_BODY
        fixed += sides
        fine += sides
        # A side far from every site needs less.
        sizes += [min(size, max(cell / 2, np.abs(places - side).min() / 4)) for side in sides]
    for hill in earth.hills:
        fine += list((hill.north, hill.east)[axis] + hill.radius * np.linspace(-1.5, 1.5, 7))
        sizes += [hill.radius / 5] * 7
    ends = [min(fine) - padding, max(fine) + padding]
    return graded_edges(fixed + ends, fine, np.array(sizes) / earth.refine, _SIDEWAYS ** (1 / earth.refine), _MERGE)


def _vertical(earth: Earth, ground: np.ndarray, sites: np.ndarray, shortest: float, padding: float) -> np.ndarray:
    """`ground` is the z of every column."""
    high, low, flooded = ground.min(), ground.max(), earth.sea is not None and ground.max() > 0
    under_sites = earth.resistivity(sites[:, 0], sites[:, 1], earth.ground(sites[:, 0], sites[:, 1]) + 1e-3)
    first = skin_depth(under_sites.min(), shortest) / _TO_A_SKIN_DEPTH
    fixed, fine, sizes = [high, *([0.0] if flooded else [])], [high], [first]
    if low - high > first / 10:
        fine += list(np.linspace(high, low, _UP_A_HILL))
        sizes += [(low - high) / _UP_A_HILL] * _UP_A_HILL
    fixed += [depth for depth in (-earth.elevation, *(layer.top for layer in earth.layers[1:])) if depth > high]
    for body in earth.bodies:
        sides = [max(side, high) for side in body.depth if side < _ENDLESS]
        fixed += sides
        fine += sides
        sizes += [np.ptp(body.depth) / _THROUGH_A_BODY] * len(sides)
    fixed.append(max(*fixed, low) + padding)
    return graded_edges(fixed, fine, np.array(sizes) / earth.refine, _DOWNWARD ** (1 / earth.refine))


def _widths(edges: np.ndarray) -> np.ndarray:
    """The solver needs two cells along each axis, and a coarse mesh of a plain earth may get by with one."""
    widths = np.diff(edges)
    return widths if len(widths) > 1 else np.repeat(widths / 2, 2)


def mesh_for(earth: Earth, sites: np.ndarray, periods: np.ndarray) -> Mesh3D:
    """`sites` are (n, 2) or more: north and east."""
    host = max(layer.resistivity for layer in earth.layers)
    apart = distances(sites[:, :2], sites[:, :2])
    nearest = np.where(apart > 0, apart, np.inf).min(axis=1)
    cell = min(np.median(nearest) / 2, skin_depth(host, periods.max()) / _TO_A_SKIN_DEPTH)
    padding = max(_PADDING * skin_depth(host, periods.max()), apart.max())
    x, y = (_lateral(earth, axis, sites[:, axis], cell, padding) for axis in (0, 1))
    ground = earth.ground((x[1:] + x[:-1])[:, None] / 2, (y[1:] + y[:-1]) / 2)
    z = _vertical(earth, ground, sites, periods.min(), padding / 2)
    return Mesh3D(_widths(x), _widths(y), _widths(z), (float(x[0]), float(y[0]), float(z[0])))


def model_on(earth: Earth, mesh: Mesh3D) -> Model3D:
    """Each cell takes the resistivity at its centre."""
    return Model3D(mesh, earth.resistivity(*np.ix_(*map(mesh.centres, range(3)))))
