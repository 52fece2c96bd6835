"""What is drawn and gridded of an earth, be it a 2D inversion, stitched 1D models or a forward model."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtcore.inversion.data1d import Fit1D
from mtcore.inversion.earth import Model
from mtcore.inversion.mesh import ground_through, middles, skin_depth
from mtcore.inversion.options import blocks_of
from mtcore.inversion.section import Section


@dataclass(frozen=True, eq=False)
class CrossSection:
    """Stations by rising distance, and functions of distance and of depth below the ground; all in metres and ohm m.

    `doi` is the depth of investigation, NaN if it is not known. `usual_depth` is how deep a first view should go.
    """

    names: tuple[str, ...]
    distances: np.ndarray
    ground: Callable[[Any], np.ndarray]
    resistivity: Callable[[Any, Any], np.ndarray]
    doi: Callable[[Any], np.ndarray]
    usual_depth: float
    places: np.ndarray | None = None
    """The longitude and latitude of each station, if they are known."""
    outlines: tuple[tuple[str, np.ndarray], ...] = ()
    """What the user put in and the data did not: each a name, and points (n, 2) of distance and depth."""

    @property
    def span(self) -> tuple[float, float]:
        """The line, and a little more."""
        first, last = float(self.distances[0]), float(self.distances[-1])
        margin = (last - first) * max(0.5 / max(len(self.names) - 1, 1), 0.02) or self.usual_depth
        return first - margin, last + margin

    def sampled(self, distances: np.ndarray, elevations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Resistivity (elevation, distance), which is NaN in the air; and where it is not resolved."""
        depths = self.ground(distances) - elevations[:, None]
        values = self.resistivity(np.broadcast_to(distances, depths.shape), np.maximum(depths, 0))
        return np.where(depths < 0, np.nan, values), depths > self.doi(distances)


def _usual_depth(doi: np.ndarray, distances: np.ndarray) -> float:
    """What the data see, but no more than half the line's length."""
    return float(np.fmin(1.3 * np.median(doi), np.ptp(distances) / 2 or np.inf))


def _outlines(section: Section) -> Iterator[tuple[str, np.ndarray]]:
    """Around the cells of each fixed or tested body, which are those whose centres it holds; and the sea floor."""
    mesh, tested = section.mesh, section.body_test.body if section.body_test else ()
    for name, bodies in (("fixed", section.fixed), ("tested body", tested)):
        for block in blocks_of(bodies):
            columns, layers = np.nonzero(block.holds(middles(mesh.y)[:, None], middles(mesh.depth)))
            left, right = mesh.y[[columns.min(), columns.max() + 1]]
            top, bottom = mesh.depth[[layers.min(), layers.max() + 1]]
            along = mesh.y[(mesh.y >= left) & (mesh.y <= right)]
            upper, lower = (np.c_[along, np.full(len(along), depth)] for depth in (top, bottom))
            yield name, np.r_[upper, lower[::-1], upper[:1]]
    if section.sea:
        water = np.interp(mesh.y, section.sea[::2], section.sea[1::2])
        wet_or_shore = np.convolve(water > 0, np.ones(3), "same") > 0
        yield "sea floor", np.c_[mesh.y, np.where(wet_or_shore, water, np.nan)]


def of_section(section: Section) -> CrossSection:
    """Log resistivity is interpolated between the cells' centres."""
    from scipy.interpolate import RegularGridInterpolator

    mesh, distances = section.mesh, section.data.distances
    y, z = middles(mesh.y), middles(mesh.depth)
    between = RegularGridInterpolator((y, z), np.log(section.resistivity))
    return CrossSection(
        section.data.names,
        distances,
        lambda at: np.interp(at, mesh.y, mesh.ground),
        lambda at, depth: np.exp(between((np.clip(at, y[0], y[-1]), np.clip(depth, z[0], z[-1])))),
        lambda at: np.interp(at, y, section.doi),
        _usual_depth(np.interp(distances, y, section.doi), distances),
        section.data.places,
        tuple(_outlines(section)),
    )


def stitch_layers(
    fits: Sequence[Fit1D], distances: np.ndarray, elevations: np.ndarray, places: np.ndarray | None = None
) -> CrossSection:
    """Each station's layers reach half way to its neighbours. The stations must be in order of distance."""
    known, doi = np.isfinite(elevations), np.array([fit.doi for fit in fits])
    spots, heights = (distances[known], elevations[known]) if known.any() else (distances[:1], np.zeros(1))

    def nearest(at: Any) -> np.ndarray:
        return np.searchsorted(middles(distances), at)

    def resistivity(at: Any, depth: Any) -> np.ndarray:
        which, depth = np.broadcast_arrays(nearest(at), depth)
        values = np.empty(which.shape)
        for index in np.unique(which):
            values[which == index] = fits[index].at(depth[which == index])
        return values

    return CrossSection(
        tuple(fit.station for fit in fits),
        distances,
        lambda at: ground_through(spots, heights, at),
        resistivity,
        lambda at: doi[nearest(at)],
        _usual_depth(doi, distances),
        places,
    )


def of_model(model: Model) -> CrossSection:
    order = np.argsort(model.stations)
    distances = np.array(model.stations)[order]
    reach = skin_depth(model.resistivity(distances, np.zeros(len(order))), max(model.periods))
    return CrossSection(
        tuple(model.station_names[index] for index in order),
        distances,
        model.ground,
        model.resistivity,
        lambda at: np.full(np.shape(at), np.nan),
        _usual_depth(reach, distances),
    )
