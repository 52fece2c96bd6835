"""A 3D model with its place on the earth, as it is sliced, mapped and exported."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mtcore.geography import metres_per_degree
from mtcore.inversion3d.mesh import Mesh3D, Model3D
from mtcore.inversion3d.observations import Observations3D
from mtcore.tensor.rotation import rotation_matrices


@dataclass(frozen=True)
class Placement:
    """Where a mesh lies: x = y = 0 is at this position, z = 0 at this elevation in metres, and x has this bearing.

    East and north are in metres from that position.
    """

    longitude: float
    latitude: float
    elevation: float = 0.0
    bearing: float = 0.0

    @classmethod
    def amid(cls, data: Observations3D, bearing: float = 0.0) -> "Placement":
        """At the middle of the stations, from which their `points` are measured."""
        latitude = float(data.places[:, 1].mean())
        longitude = data.places[0, 0] - data.points[0, 0] / metres_per_degree(latitude)[0]
        return cls(float(longitude), latitude, 0.0, bearing)

    def on_mesh(self, east: Any, north: Any) -> tuple[np.ndarray, np.ndarray]:
        """x and y."""
        cos, sin = rotation_matrices(self.bearing)[0]
        return north * cos + east * sin, east * cos - north * sin

    def on_map(self, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """East and north."""
        cos, sin = rotation_matrices(self.bearing)[0]
        return x * sin + y * cos, x * cos - y * sin

    def degrees(self, east: Any, north: Any) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude."""
        along, up = metres_per_degree(self.latitude)
        return (self.longitude + east / along + 180) % 360 - 180, self.latitude + north / up

    def metres(self, longitude: Any, latitude: Any) -> tuple[np.ndarray, np.ndarray]:
        """East and north."""
        along, up = metres_per_degree(self.latitude)
        return ((longitude - self.longitude + 180) % 360 - 180) * along, (latitude - self.latitude) * up


@dataclass(frozen=True, eq=False)
class Domain:
    """A mesh in its place. Arrays (nx, ny) give each column's first layer under the air, `surface`, and its first of
    rock, `ground`; between them is the sea. `core` is the first and the end index along x, y and z of what is not
    padding. Gentle ground is solved as level, and each column is shown raised by its `lift`, in metres.
    `flooding` is the thickness of a column's cells of sea over the true depth of its water.
    """

    mesh: Mesh3D
    placement: Placement
    surface: np.ndarray
    ground: np.ndarray
    core: tuple[tuple[int, int], ...]
    lift: np.ndarray | float = 0.0
    flooding: np.ndarray | float = 1.0

    @property
    def datums(self) -> np.ndarray:
        """(nx, ny): the elevation of z = 0 in each column."""
        return np.broadcast_to(self.placement.elevation + self.lift, self.ground.shape)

    @property
    def earth(self) -> np.ndarray:
        """(nx, ny, nz), true in rock."""
        return np.arange(self.mesh.shape[2]) >= self.ground[..., None]

    @property
    def sea(self) -> np.ndarray:
        return ~self.earth & (np.arange(self.mesh.shape[2]) >= self.surface[..., None])

    @property
    def ground_z(self) -> np.ndarray:
        return self.mesh.nodes(2)[self.ground]

    @property
    def depths(self) -> np.ndarray:
        """(nx, ny, nz): of the cells' centres below the ground."""
        return self.mesh.centres(2) - self.ground_z[..., None]

    @property
    def inner(self) -> tuple[slice, ...]:
        """The index of the core."""
        return tuple(slice(*ends) for ends in self.core)

    def columns(self, east: Any, north: Any) -> tuple[np.ndarray, np.ndarray]:
        x, y = self.placement.on_mesh(east, north)
        return self.mesh.cell(0, x), self.mesh.cell(1, y)

    def holds(self, east: Any, north: Any) -> np.ndarray:
        """Whether places are over the mesh. `columns` gives the nearest for those that are not."""
        x, y = self.placement.on_mesh(east, north)
        (south, far_north), (west, far_east) = (self.mesh.nodes(axis)[[0, -1]] for axis in (0, 1))
        return (x >= south) & (x <= far_north) & (y >= west) & (y <= far_east)

    def elevation(self, east: Any, north: Any) -> np.ndarray:
        """Of the ground, linear between the columns' centres. With steps, a section would show a fault at each."""
        heights, (x, y) = self.datums - self.ground_z, self.placement.on_mesh(east, north)
        along_x, along_y = neighbours(self.mesh.centres(0), x), neighbours(self.mesh.centres(1), y)
        return np.sum([one * other * heights[i, j] for i, one in along_x for j, other in along_y], axis=0)

    def sites(self, places: np.ndarray) -> np.ndarray:
        """x, y and z (n, 3) of longitudes and latitudes (n, 2), on the ground."""
        east, north = self.placement.metres(*places.T)
        return np.c_[(*self.placement.on_mesh(east, north), self.ground_z[self.columns(east, north)])]


@dataclass(frozen=True, eq=False)
class Volume:
    """`resistivity` (nx, ny, nz) in ohm m, and which cells the data resolve."""

    domain: Domain
    resistivity: np.ndarray
    resolved: np.ndarray

    @property
    def model(self) -> Model3D:
        return Model3D(self.domain.mesh, self.resistivity)

    def at(self, east: Any, north: Any, depth: Any) -> np.ndarray:
        """Ohm m at depths below the ground; NaN above it. ln ρ is linear between the centres of cells."""
        east, north, depth = np.broadcast_arrays(east, north, depth)
        mesh, total = self.domain.mesh, np.zeros(depth.shape)
        x, y = self.domain.placement.on_mesh(east, north)
        logs, ground, ground_z = np.log(self.resistivity), self.domain.ground, self.domain.ground_z
        for i, share_x in neighbours(mesh.centres(0), x):
            for j, share_y in neighbours(mesh.centres(1), y):
                for k, share_z in neighbours(mesh.centres(2), ground_z[i, j] + depth):
                    total += share_x * share_y * share_z * logs[i, j, np.maximum(k, ground[i, j])]
        return np.where(depth < 0, np.nan, np.exp(total))

    def resolves(self, east: Any, north: Any, depth: Any) -> np.ndarray:
        i, j = self.domain.columns(east, north)
        k = self.domain.mesh.cell(2, self.domain.ground_z[i, j] + np.maximum(depth, 0))
        return self.resolved[i, j, k] & self.domain.holds(east, north)

    def doi(self, east: Any, north: Any) -> np.ndarray:
        """The depth of investigation in metres: the bottom of the deepest resolved cell."""
        deepest = (self.resolved * self.domain.mesh.nodes(2)[1:]).max(axis=2)
        depths = np.maximum(deepest - self.domain.ground_z, 0)
        return depths[self.domain.columns(east, north)] * self.domain.holds(east, north)


def neighbours(knots: np.ndarray, places: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The index and the weight of the knot on either side of each place, for linear interpolation."""
    between = np.interp(places, knots, np.arange(len(knots)))
    below = np.minimum(between.astype(int), len(knots) - 2)
    return [(below, 1 - (between - below)), (below + 1, between - below)]
