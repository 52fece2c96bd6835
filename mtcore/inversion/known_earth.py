"""What is known of a section before it is inverted: its start, its bounds, fixed bodies and the sea."""

import numpy as np

from mtcore.errors import SfericError
from mtcore.geography import distances as distances_between
from mtcore.geography import local_metres
from mtcore.inversion.bounds import Bounds
from mtcore.inversion.cross_section import of_section
from mtcore.inversion.earth import Block
from mtcore.inversion.mesh import Mesh, middles
from mtcore.inversion.observations import Observations, apparent_resistivity, list_names
from mtcore.inversion.options import Options2D, blocks_of
from mtcore.inversion.section import Section

_LEAST_SCALE = 0.5  # metres of this line for each of an earlier one: with fewer, that one runs across it


def water_depth(distances: np.ndarray, options: Options2D) -> np.ndarray:
    """In metres; 0 on land."""
    if not options.sea:
        return np.zeros(len(distances))
    return np.interp(distances, options.sea[::2], options.sea[1::2])


def check_dry(data: Observations, options: Options2D) -> None:
    if wet := [name for name, depth in zip(data.names, water_depth(data.distances, options), strict=True) if depth > 0]:
        raise SfericError(
            f"the sea covers {list_names(wet)}, and stations must be on land; give it a depth of 0 at a shore "
            f"outside the line, which runs from 0 to {data.distances[-1]:.0f} m",
            station=wet[0],
            setting="inversion.runs.sea",
        )


def known_edges(options: Options2D) -> np.ndarray:
    """The distances at which the mesh should have an edge: the sides of fixed bodies, and the points of the sea."""
    return np.array([*options.sea[::2], *(side for block in blocks_of(options.fixed) for side in block.bounds[:2])])


def down_to_the_sea(places: np.ndarray, heights: np.ndarray, options: Options2D) -> tuple[np.ndarray, np.ndarray]:
    """Points of the ground, with those of the sea's surface added at an elevation of 0."""
    distances, wet = np.array(options.sea[::2]), np.array(options.sea[1::2]) > 0
    beside_water = wet | np.r_[wet[1:], False][: len(wet)] | np.r_[False, wet[:-1]][: len(wet)]
    return np.r_[places, distances[beside_water]], np.r_[heights, np.zeros(beside_water.sum())]


def cells_of(block: Block, mesh: Mesh, name: str) -> np.ndarray:
    """Those whose centres it holds. `name` is the setting that gave it."""
    cells = block.holds(middles(mesh.y)[:, None], middles(mesh.depth))
    if not cells.any():
        left, right, top, bottom = block.bounds
        raise SfericError(
            f"the body of {name} from {left:g} to {right:g} m, {top:g} to {bottom:g} m down, holds no cell; "
            "enlarge it, or raise refine",
            setting=f"inversion.runs.{name}",
        )
    return cells


def resample_section(earlier: Section, data: Observations, mesh: Mesh) -> np.ndarray:
    """An earlier section's ohm m in the cells of another mesh, at the same depths below the ground.

    Its stations are placed along the new line, and its distances follow them. So the strike and the stations may
    differ, but the two lines must run over the same ground.
    """
    longitudes, latitudes = np.concatenate([data.places, earlier.data.places]).T
    points, strike = local_metres(latitudes, longitudes), np.radians(data.strike)
    own, theirs = np.split(points @ [np.cos(strike), -np.sin(strike)], [len(data.places)])
    theirs = theirs - np.mean(own - data.distances)
    scale, offset = np.polyfit(earlier.data.distances, theirs, 1)
    nearest = distances_between(*np.split(points, [len(data.places)])).min()
    length = np.ptp(data.distances)
    if abs(scale) < _LEAST_SCALE or theirs.max() < 0 or theirs.min() > length or nearest > length:
        raise SfericError(
            "the run to start from does not lie along this line; name a run of the same ground",
            setting="inversion.runs.start_run",
        )
    along, depth = np.meshgrid((middles(mesh.y) - offset) / scale, middles(mesh.depth), indexing="ij")
    return of_section(earlier).resistivity(along, depth)


def _start(mesh: Mesh, options: Options2D, mean: float, given: np.ndarray | None) -> np.ndarray:
    layers = np.array(options.start_layers or [options.start or mean])
    by_depth = layers[::2][np.searchsorted(np.cumsum(layers[1::2]), middles(mesh.depth))]
    cells = np.tile(by_depth, (mesh.shape[0], 1)) if given is None else given.copy()
    for block in blocks_of(options.start_blocks):
        cells[cells_of(block, mesh, "start_blocks")] = block.resistivity
    return cells


class KnownEarth:
    """Turns a model, which is ln ρ less that of the start, into the cells' resistivities.

    So roughness is that of the departure from the start, whose own steps cost nothing. Fixed cells need not keep
    within the bounds. A cell that the sea floor crosses mixes water and rock by conductance: σ = f σw + (1 - f) σ.
    `start` gives each cell's ohm m, in place of the layers of the options.
    """

    def __init__(self, data: Observations, mesh: Mesh, options: Options2D, start: np.ndarray | None = None) -> None:
        apparent = apparent_resistivity(data.periods, data.values[..., :2])
        self.bounds = Bounds.around(apparent, options.lowest, options.highest)
        mean = np.exp(np.nanmean(np.log(apparent)))
        self._reference = self.bounds.inside(np.log(_start(mesh, options, mean, start)))
        water = water_depth(middles(mesh.y), options)[:, None]
        self._share = np.clip((water - mesh.depth[:-1]) / np.diff(mesh.depth), 0, 1)
        self._known = np.full(mesh.shape, options.sea_resistivity)
        for block in blocks_of(options.fixed):
            cells = cells_of(block, mesh, "fixed")
            self._share[cells], self._known[cells] = 1, block.resistivity
        self.free = self._share == 0

    def _conductivities(self, model: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each cell's free part, and of the whole cell."""
        free = (1 - self._share) / self.bounds.resistivity(self._reference + model)
        return free, free + self._share / self._known

    def resistivity(self, model: np.ndarray) -> np.ndarray:
        return 1 / self._conductivities(model)[1]

    def slope(self, model: np.ndarray) -> np.ndarray:
        """The derivative of each cell's ln ρ by the model."""
        free, whole = self._conductivities(model)
        return self.bounds.slope(self._reference + model) * free / whole
