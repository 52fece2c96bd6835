"""What the stations measure of a field on the edges: sparse rows for Ex, Ey, Hx, Hy and Hz."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import sparse

from mtcore.errors import SfericError
from mtcore.inversion3d.edges import Edges, to_nodes
from mtcore.inversion3d.maxwell import Medium, air_layers
from mtcore.inversion3d.mesh import Model3D


def station_cells(model: Model3D, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cell that each site (x, y, z) stands on: under the nearest level of nodes, and never in the air."""
    mesh = model.mesh
    for axis in (0, 1):
        low, high = mesh.nodes(axis)[[0, -1]]
        if len(outside := np.flatnonzero(~((sites[:, axis] >= low) & (sites[:, axis] <= high)))):
            raise SfericError(
                f"a site at {'xy'[axis]} = {sites[outside[0], axis]:.0f} m is outside the mesh, which runs from "
                f"{low:.0f} to {high:.0f} m; check the model's origin"
            )
    i, j = mesh.cell(0, sites[:, 0]), mesh.cell(1, sites[:, 1])
    nearest = np.abs(mesh.nodes(2)[:-1] - sites[:, 2:]).argmin(axis=1)
    return i, j, np.maximum(nearest, model.ground_layer[i, j])


def _linear(grid: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Weights (site, grid point) that interpolate linearly."""
    index = np.interp(positions, grid, np.arange(len(grid)))
    return np.maximum(1 - np.abs(index[:, None] - np.arange(len(grid))), 0)


def _slope(weights: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    """From weights on a derivative, to weights on the values between which it is taken."""
    return -np.diff(weights / spacing, axis=1, prepend=0, append=0)


def _rows(edges: Edges, component: int, z: np.ndarray, x: np.ndarray, y: np.ndarray) -> sparse.csr_array:
    """For each site, the outer product of its weights along the three axes, on one component of E."""
    shapes, site = edges.shapes, np.arange(len(z))
    columns, values = np.zeros((len(z), 1), int), np.ones((len(z), 1))
    for weights in (z, x, y):
        most = max(np.count_nonzero(weights, axis=1).max(), 1)
        used = np.argsort(weights == 0, axis=1, kind="stable")[:, :most]
        columns = (columns[:, :, None] * weights.shape[1] + used[:, None]).reshape(len(z), -1)
        values = (values[:, :, None] * weights[site[:, None], used][:, None]).reshape(len(z), -1)
    columns += sum(int(np.prod(shape)) for shape in shapes[:component])
    starts = np.arange(len(z) + 1) * columns.shape[1]
    rows = sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(z), edges.size))
    rows.sort_indices()  # which makes sums of them quick
    return rows


@dataclass(frozen=True)
class _Layout:
    """Equal to another if its `key` is: that of the mesh, the ground and the sites."""

    key: tuple[bytes, ...]
    model: Model3D = field(compare=False)
    sites: np.ndarray = field(compare=False)


@lru_cache(maxsize=1)  # every period and every step of an inversion has the same
def _fields_and_curls(layout: _Layout) -> sparse.csr_array:
    """Rows (channel, site) that give Ex, Ey and the three components of curl E at the ground."""
    model, sites = layout.model, layout.sites
    mesh, air, (i, j, layer) = model.mesh, air_layers(model), station_cells(model, sites)
    dx, dy, dz, node = mesh.dx, mesh.dy, np.r_[air, mesh.dz], layer + len(air)
    edges = Edges(len(dz), len(dx), len(dy))
    x_cells, y_cells = (_linear(mesh.centres(axis), sites[:, axis]) for axis in (0, 1))
    x_nodes, y_nodes = (_linear(mesh.nodes(axis), sites[:, axis]) for axis in (0, 1))
    level, above = np.eye(len(dz) + 1)[node], np.eye(len(dz))[node - 1]

    def curl_z(x: np.ndarray, y: np.ndarray, z: np.ndarray = level) -> sparse.csr_array:
        return _rows(edges, 1, z, _slope(x, dx), y) - _rows(edges, 0, z, x, _slope(y, dy))

    def across(weights: np.ndarray, widths: np.ndarray) -> np.ndarray:
        """Weights on cells, for a derivative at the inner nodes."""
        return _slope(weights[:, 1:-1], to_nodes(widths)[1:-1])

    down = _slope(above, dz)
    curl_x = _rows(edges, 2, above, x_nodes, _slope(y_cells, dy)) - _rows(edges, 1, down, x_nodes, y_cells)
    curl_y = _rows(edges, 0, down, x_cells, y_nodes) - _rows(edges, 2, above, _slope(x_cells, dx), y_nodes)
    half_cell = level * dz[node - 1, None] / 2
    curl_x += curl_z(across(x_nodes, dx), y_cells, half_cell)
    curl_y += curl_z(x_cells, across(y_nodes, dy), half_cell)

    # Beside a step in the ground, E is taken from the ground alone.
    x_ground = x_cells * (layer[:, None] >= model.ground_layer[:, j].T)
    y_ground = y_cells * (model.ground_layer[i] <= layer[:, None])
    ex = _rows(edges, 0, level, x_ground / x_ground.sum(axis=1, keepdims=True), y_nodes)
    ey = _rows(edges, 1, level, x_nodes, y_ground / y_ground.sum(axis=1, keepdims=True))
    return sparse.vstack([ex, ey, curl_x, curl_y, curl_z(x_cells, y_cells)], format="csr")


def sensors(model: Model3D, medium: Medium, sites: np.ndarray) -> sparse.csr_array:
    """Rows (channel, site) that give E in V/m and H = -curl E / (iωμ0) in A/m.

    Horizontal H lies half a cell above the site. Ampère's law brings it down through that half cell of air or sea:
    ∂Hx/∂z = ∂Hz/∂x + σ Ey, and ∂Hy/∂z = ∂Hz/∂y - σ Ex.
    """
    mesh, count = model.mesh, len(sites)
    key = tuple(np.asarray(each).tobytes() for each in (*mesh.widths, mesh.origin, model.ground_layer, sites))
    rows = _fields_and_curls(_Layout(key, model, sites))
    i, j, layer = station_cells(model, sites)
    above = layer + medium.air_count - 1
    conductance = medium.conductivity[above, i, j] * medium.dz[above] / 2
    ex, ey, hx, hy, _ = np.arange(5 * count).reshape(5, count)
    scales = sparse.diags_array(np.repeat([1, -1 / medium.i_omega_mu], [2 * count, 3 * count]))
    currents = sparse.csr_array((np.r_[conductance, -conductance], (np.r_[hx, hy], np.r_[ey, ex])), scales.shape)
    return sparse.csr_array(scales + currents) @ rows
