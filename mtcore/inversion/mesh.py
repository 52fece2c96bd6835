"""The 2D mesh. It is draped on the ground: each column of cells hangs from the surface, so slopes have no steps."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.transfer import MU0

_AIR_GROWTH = 1.8  # from one layer of air to the next; empirical
_OPAQUE = 8.0  # skin depths in every column: what returns through them is 1e-7 of the field
_FEWEST_LAYERS = 3
_SPARE_CELL = 0.2  # a stretch that needs less than this share of one more cell does without it


def skin_depth(resistivity: Any, period: Any) -> Any:
    """δ = √(ρ T / (π μ0)) in metres, from ohm m and seconds: a half-space weakens the field by e over it."""
    return np.sqrt(resistivity * period / (np.pi * MU0))


def middles(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cell edges in metres: `y` across strike, with the elevation of the `ground` at each; `depth` below the ground.

    Arrays of cells are (column, layer).
    """

    y: np.ndarray
    depth: np.ndarray
    ground: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y) - 1, len(self.depth) - 1

    @property
    def slopes(self) -> np.ndarray:
        return np.diff(self.ground) / np.diff(self.y)

    @property
    def air(self) -> np.ndarray:
        """Thicknesses of the layers of air from the top down. Together they are half as high as the mesh is wide."""
        first = max(self.depth[1], np.diff(self.y).min() / 4)
        count = np.log1p(np.ptp(self.y) / 2 / first * (_AIR_GROWTH - 1)) / np.log(_AIR_GROWTH)
        return first * _AIR_GROWTH ** np.arange(np.ceil(count))[::-1]

    def layers_reached(self, resistivity: np.ndarray, period: float) -> int:
        """How many layers a field of this period enters, in cells of these ohm m. What lies deeper has no effect."""
        skin_depths = np.cumsum(np.diff(self.depth) / skin_depth(resistivity, period), axis=1).min(axis=0)
        return min(max(int(np.searchsorted(skin_depths, _OPAQUE)) + 1, _FEWEST_LAYERS), self.shape[1])

    def check_size(self, most_cells: int, cure: str, setting: str = "") -> None:
        """Refuse a mesh of more cells. `setting` is the one that holds the limit."""
        columns, layers = self.shape
        if columns * layers > most_cells:
            raise SfericError(
                f"the mesh would have {columns} x {layers} = {columns * layers} cells, "
                f"over the limit of {most_cells}; {cure}, or raise max_cells",
                setting=setting,
            )


def graded_edges(fixed: Any, places: Any, sizes: Any, growth: float, merge: float = 1e-3) -> np.ndarray:
    """Edges through all `fixed` points. Cells have `sizes` at `places`, and away from them grow by `growth` each.

    A fixed point within `merge` local cell sizes of the one before it is dropped.

    The size wanted at x is h(x) = min(size + ln(growth) · |x - place|). Between two fixed points, the edges are at
    equal steps of ∫ dx / h. All lengths are in one unit.
    """
    places, sizes = np.broadcast_arrays(np.asarray(places, float), np.asarray(sizes, float))

    def size_at(x: np.ndarray) -> np.ndarray:
        return (sizes + np.log(growth) * np.abs(x[:, None] - places)).min(axis=1)

    points = np.unique(fixed)
    kept = [points[0]]
    for point, size in zip(points[1:], size_at(points[1:]), strict=True):
        if point - kept[-1] > merge * size:
            kept.append(point)
    # The integral is sampled densely near both ends of a stretch, where the cells may be tiny.
    half = np.geomspace(1e-9, 0.5, 200)
    shares = np.unique(np.r_[np.linspace(0, 1, 201), half, 1 - half])
    edges = [np.array(kept[:1])]
    for start, end in pairwise(kept):
        x = start + shares * (end - start)
        cells = np.r_[0, np.cumsum(np.diff(x) / size_at(middles(x)))]
        count = max(int(np.ceil(cells[-1] - _SPARE_CELL)), 1)
        edges.append(np.r_[np.interp(np.arange(1, count) * cells[-1] / count, cells, x), end])
    return np.concatenate(edges)


def ground_through(distances: np.ndarray, elevations: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A smooth surface through the stations, which never overshoots them and is level beyond the ends.

    It is SciPy's monotone cubic (PCHIP). All are in metres, and the result has the shape of `y`.
    """
    from scipy.interpolate import PchipInterpolator

    places, first = np.unique(distances, return_index=True)
    heights = elevations[first]
    if len(places) == 1:
        return np.full(np.shape(y), heights[0])
    ends = np.r_[2 * places[0] - places[1], places, 2 * places[-1] - places[-2]]
    return PchipInterpolator(ends, np.r_[heights[0], heights, heights[-1]])(np.clip(y, places[0], places[-1]))
