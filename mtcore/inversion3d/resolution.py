"""Which cells of a 3D model the data resolve."""

import numpy as np

from mtcore.geography import distances
from mtcore.inversion.search import SEEN
from mtcore.inversion3d.observations import Observations3D
from mtcore.inversion3d.problem import Simulation3D
from mtcore.inversion3d.tasks import Task
from mtcore.inversion3d.volume import Domain

_PROBES = 6
_CHANGE = np.log(3)  # of ln ρ
_SPAN = 1.5  # a block reaches from a cell's depth over this to its depth times this


def near_stations(data: Observations3D, domain: Domain) -> np.ndarray:
    """(nx, ny, nz): true in the rock that is within the stations' spacing of one, or within its own depth."""
    mesh = domain.mesh
    columns = np.stack(np.meshgrid(mesh.centres(0), mesh.centres(1), indexing="ij"), axis=-1).reshape(-1, 2)
    to_station = distances(columns, domain.sites(data.places)[:, :2]).min(axis=1).reshape(*mesh.shape[:2], 1)
    return domain.earth & (to_station <= np.maximum(domain.depths, max(data.spacing, mesh.dx.min())))


def resolved_cells(simulation: Simulation3D, solved: list[Task]) -> np.ndarray:
    """(nx, ny, nz): true where trebling the resistivity of a block about a cell moves the data by `SEEN` errors.

    The block is twice as wide as it is deep, and at least as wide as the stations are apart. For a change v, the
    data move by |J v| errors, to first order. Its square is the mean of (rᵀ J v)² over random signs r (Hutchinson,
    1990), so a few adjoint solutions serve for all the blocks. A cell must also be `near_stations`.
    """
    data, domain = simulation.data, simulation.domain
    mesh, earth = domain.mesh, domain.earth
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, *data.values.shape, 2)) @ [1, 1j]
    probes = simulation.transposed(solved, signs * np.nan_to_num(1 / data.errors)) * earth
    usual_ground = np.median(simulation.sites[:, 2])
    depths = np.maximum(mesh.centres(2) - usual_ground, 0)
    # Above the usual ground, a block takes in all the layers down to the stations.
    depths = np.maximum(depths, mesh.dz)
    resolved = np.zeros(mesh.shape, bool)
    for layer, depth in enumerate(depths):
        slab = probes[..., (depths >= depth / _SPAN) & (depths <= depth * _SPAN)].sum(axis=-1)
        half_width = max(depth, data.spacing / 2)
        near_x, near_y = (np.abs(mesh.centres(axis)[:, None] - mesh.centres(axis)) <= half_width for axis in (0, 1))
        moved = _CHANGE * np.sqrt(np.mean((near_x @ slab @ near_y) ** 2, axis=0))
        resolved[..., layer] = moved > SEEN
    # A thin resistor is hard to see, but what lies above a resolved cell is not beyond the data's reach.
    resolved = np.flip(np.logical_or.accumulate(np.flip(resolved, 2), axis=2), 2)
    return resolved & near_stations(data, domain)
