"""The mesh of a 2D inversion, from its stations, skin depths and elevations; and the roughness on it."""

import numpy as np

from mtcore.errors import SfericError
from mtcore.inversion.mesh import Mesh, graded_edges, ground_through, middles, skin_depth
from mtcore.inversion.observations import Observations, apparent_resistivity
from mtcore.inversion.options import Options2D
from mtcore.inversion.smoothing import Direction, Smoothing, even

_CELLS_A_GAP = 4
_TOGETHER = 0.1  # of the usual spacing: stations this close share a node
_PADDING = 3  # skin depths
_STEEPEST = 1.0
_GROWTH, _DEEP_GROWTH = 0.14, 0.3  # of the layers, as a share of their depth
_FLATNESS = 5.0


def usual_spacing(distances: np.ndarray) -> float:
    """Metres between stations; that of an even line at most, and a quarter of that at least."""
    gaps = np.diff(distances)
    return float(np.clip(np.median(gaps), gaps.mean() / 4, gaps.mean()))


def _places(data: Observations) -> tuple[np.ndarray, np.ndarray]:
    """The distances and elevations of the stations, with close ones taken as one."""
    close, starts = _TOGETHER * usual_spacing(data.distances), [0]
    for index, distance in enumerate(data.distances):
        starts += [index] * bool(distance - data.distances[starts[-1]] > close)
    counts = np.diff(np.r_[starts, len(data.distances)])
    places, heights = (np.add.reduceat(values, starts) / counts for values in (data.distances, data.elevations))
    for gap in np.flatnonzero(np.abs(np.diff(heights)) > _STEEPEST * np.diff(places)):
        first, second = (data.names[starts[index]] for index in (gap, gap + 1))
        raise SfericError(
            f"the ground between {first} and {second} would change by {abs(np.diff(heights)[gap]):.0f} m in "
            f"{np.diff(places)[gap]:.0f} m; correct their elevations, or turn topography off"
        )
    return places, heights


def section_mesh(data: Observations, options: Options2D) -> Mesh:
    """Four cells between stations, and layers that thicken with depth; both grow quickly beyond the line."""
    depths = skin_depth(apparent_resistivity(data.periods, data.values[..., :2]), data.periods[:, None, None])
    depths = depths[:, np.isfinite(depths).any(axis=0)]
    shallow, deep = np.quantile(np.nanmin(depths, axis=0), 0.2), np.quantile(np.nanmax(depths, axis=0), 0.8)
    (places, heights), spacing, refine = _places(data), usual_spacing(data.distances), options.refine
    length, gaps = np.ptp(places), np.diff(places)
    far = max(_PADDING * deep, length)

    nearest = np.minimum(np.r_[np.inf, gaps], np.r_[gaps, np.inf])
    sizes = np.clip(np.r_[nearest, gaps], spacing / 2, np.r_[np.full(len(places), spacing), gaps + spacing])
    fixed = np.r_[places[0] - far, places, places[-1] + far]
    y = graded_edges(fixed, np.r_[places, middles(places)], sizes / _CELLS_A_GAP / refine, 1 + 0.45 / refine)

    first = min(shallow / 6, spacing / 8)
    edges = [0.0]
    while edges[-1] < far:
        growth = _GROWTH if edges[-1] < min(max(length / 2, 3 * shallow), deep) else _DEEP_GROWTH
        edges.append(edges[-1] + (first + growth * edges[-1]) / refine)
    mesh = Mesh(y, np.array(edges), ground_through(places, heights, y))
    mesh.check_size(options.max_cells, "lower refine, or invert the line in parts")
    return mesh


def section_smoothing(mesh: Mesh, distances: np.ndarray, lateral: float) -> Smoothing:
    """Resolution fades with depth, so gradients are weighted by it: down the section, and along it too."""
    spacing, inside = usual_spacing(distances), np.clip(mesh.y, distances[0], distances[-1])
    across = even(inside / spacing + np.arcsinh((mesh.y - inside) / spacing))
    levels = np.log(mesh.depth + mesh.depth[1] ** 2 / (mesh.depth[2] - 2 * mesh.depth[1]))  # these are evenly spaced
    down, reach = even(levels), 1 + np.exp(middles(levels)) / spacing
    return Smoothing(Direction(down.sizes * _FLATNESS * lateral * reach**2, down.links), across)
