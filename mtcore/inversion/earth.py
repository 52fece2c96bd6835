"""A 2D earth of layers, blocks and polygons, and the survey over it. This is what a model's TOML file holds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.inversion.mesh import ground_through
from mtcore.settings import Settings, setting

_FAR = 1e8  # m
Point = tuple[float, float]


def _metres(help: str, *default: None) -> Any:
    return setting(*default, unit="m", low=-_FAR, high=_FAR, help=help)


@dataclass(frozen=True, kw_only=True)
class Body(Settings):
    resistivity: float = setting(unit="ohm m", low=1e-8, high=1e8, help="Resistivity")
    name: str = setting("", help="Free text", last=True)


@dataclass(frozen=True, kw_only=True)
class Layer(Body):
    """Reaches from its top to the next layer's. The last is a half-space."""

    top: float = setting(0.0, unit="m", low=-_FAR, high=_FAR, help="Depth of the top")


@dataclass(frozen=True, kw_only=True)
class Block(Body):
    """A rectangle. A side that is left out is at infinity, or at the ground."""

    left: float | None = _metres("Distance of the left side", None)
    right: float | None = _metres("Distance of the right side", None)
    top: float | None = _metres("Depth of the top", None)
    bottom: float | None = _metres("Depth of the bottom", None)

    @property
    def bounds(self) -> tuple[float, ...]:
        """Left, right, top and bottom."""
        sides = zip((self.left, self.right, self.top, self.bottom), (-np.inf, np.inf) * 2, strict=True)
        return tuple(far if side is None else side for side, far in sides)

    def validate(self) -> None:
        left, right, top, bottom = self.bounds
        if left >= right or top >= bottom:
            raise SfericError("a block is empty; make left less than right, and top less than bottom (depth is down)")

    def holds(self, y: np.ndarray, depth: np.ndarray) -> np.ndarray:
        left, right, top, bottom = self.bounds
        return (y >= left) & (y < right) & (depth >= top) & (depth < bottom)


@dataclass(frozen=True, kw_only=True)
class Polygon(Body):
    """Any outline; it is closed from the last point to the first."""

    points: tuple[Point, ...] = _metres("The corners in order, each [distance, depth]")

    @property
    def edges(self) -> list[tuple[Point, Point]]:
        return list(zip(self.points, self.points[1:] + self.points[:1], strict=True))

    def validate(self) -> None:
        if len(self.points) < 3 or np.linalg.matrix_rank(np.subtract(self.points, self.points[0])) < 2:
            raise SfericError("a polygon has no area; give at least three points that are not in one line")

    def holds(self, y: np.ndarray, depth: np.ndarray) -> np.ndarray:
        inside = np.zeros(np.broadcast_shapes(y.shape, depth.shape), bool)
        for (y0, z0), (y1, z1) in self.edges:
            if y0 != y1:
                inside ^= ((y0 <= y) != (y1 <= y)) & (depth < z0 + (y - y0) * (z1 - z0) / (y1 - y0))
        return inside


@dataclass(frozen=True, kw_only=True)
class Model(Settings):
    """An earth and a survey. Blocks are drawn over layers, polygons over blocks, and later ones over earlier."""

    stations: tuple[float, ...] = _metres("Distance of each station across strike")
    periods: tuple[float, ...] = setting(unit="s", low=1e-6, high=1e6, help="The periods to compute")
    layers: tuple[Layer, ...] = setting(help="The background, from the top down")
    blocks: tuple[Block, ...] = setting((), help="Rectangular bodies")
    polygons: tuple[Polygon, ...] = setting((), help="Bodies of any outline")
    names: tuple[str, ...] = setting((), help="The stations' names; S01, S02 and so on if left out")
    elevations: tuple[float, ...] = setting(
        (), unit="m", low=-12000, high=9000, help="Of the stations; the ground is drawn smoothly through them"
    )
    topography: tuple[Point, ...] = setting(
        (), unit="m", low=-_FAR, high=_FAR, help="The ground as [distance, elevation] points, in place of elevations"
    )
    datum: float | None = _metres("The elevation that depths are measured from; the ground if left out", None)
    strike: float = setting(0.0, unit="degrees", low=-360, high=360, help="Distance runs 90 degrees clockwise of it")
    latitude: float = setting(0.0, unit="degrees", low=-89, high=89, help="Where distance is 0")
    longitude: float = setting(0.0, unit="degrees", low=-180, high=360, help="Where distance is 0")
    refine: float = setting(1.0, low=0.2, high=8, help="2 halves the cells of the mesh; 0.5 doubles them")
    max_cells: int = setting(200_000, low=100, help="A larger mesh is refused")

    def validate(self) -> None:
        for name in ("stations", "periods", "layers"):
            if not getattr(self, name):
                raise SfericError(f"{name} is empty; give at least one")
        for name in ("names", "elevations"):
            if len(getattr(self, name)) not in (0, len(self.stations)):
                raise SfericError(f"there are {len(self.stations)} stations; give as many {name}, or none")
        for name, values in (
            ("stations", self.stations),
            ("periods", self.periods),
            ("names", [name.lower() for name in self.names]),
        ):
            if len(set(values)) < len(values):
                raise SfericError(f"two of the {name} are equal; make them differ")
        if np.any(np.diff([layer.top for layer in self.layers]) <= 0):
            raise SfericError("the layers are out of order; give each a top that is deeper than the one before")
        if self.topography and self.elevations:
            raise SfericError("both topography and elevations are given; keep one")
        if np.any(np.diff([y for y, _ in self.topography]) <= 0):
            raise SfericError("topography turns back on itself; list its points by rising distance")

    @property
    def station_names(self) -> tuple[str, ...]:
        digits = max(len(str(len(self.stations))), 2)
        return self.names or tuple(f"S{number:0{digits}d}" for number in range(1, len(self.stations) + 1))

    def ground(self, y: Any) -> np.ndarray:
        """Elevation in metres."""
        if self.elevations:
            return ground_through(np.array(self.stations), np.array(self.elevations), y)
        return np.interp(y, *np.transpose(self.topography or [(0.0, self.datum or 0.0)]))

    def cover(self, y: Any) -> np.ndarray:
        """What is added to a depth of the model to give the depth below the ground."""
        return np.zeros(np.shape(y)) if self.datum is None else self.ground(y) - self.datum

    def resistivity(self, y: Any, depth: Any) -> np.ndarray:
        """Ohm m at distances and depths below the ground, which are broadcast together."""
        y = np.asarray(y, float)
        depth = depth - self.cover(y)
        layer = np.searchsorted([layer.top for layer in self.layers[1:]], depth, side="right")
        values = np.array([layer.resistivity for layer in self.layers])[layer]
        bodies: tuple[Block | Polygon, ...] = (*self.blocks, *self.polygons)
        for body in bodies:
            values = np.where(body.holds(y, depth), body.resistivity, values)
        return values
