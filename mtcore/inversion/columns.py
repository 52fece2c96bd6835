"""Any model as columns of resistivity under points. Maps, slices and XYZ files take models in this form alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mtcore import crs
from mtcore.geography import metres_per_degree
from mtcore.inversion.data1d import Fit1D
from mtcore.inversion.mesh import middles
from mtcore.inversion.section import Section

AS_GOOD = 1.1
"""A model is equivalent to another if its misfit is within this factor of the other's, or of the target."""


@dataclass(frozen=True, eq=False)
class Layering:
    """`resistivities` in ohm m below `tops`, which are metres below the ground and start at 0. The last has no base.

    `smooth` layers are cells that sample a gradual change, so log resistivity is interpolated between their centres.
    """

    tops: np.ndarray
    resistivities: np.ndarray
    smooth: bool = True

    @property
    def centres(self) -> np.ndarray:
        """The last layer counts as thick as the one above it."""
        thicknesses = np.diff(self.tops)
        return self.tops + np.r_[thicknesses, thicknesses[-1:] if len(thicknesses) else 0] / 2

    def at(self, depths: Any) -> np.ndarray:
        if self.smooth:
            return np.exp(np.interp(depths, self.centres, np.log(self.resistivities)))
        return self.resistivities[np.searchsorted(self.tops[1:], depths, side="right")]


@dataclass(frozen=True, eq=False)
class Column:
    """The earth under one point, in WGS 84 degrees and metres. `station` is empty for a point between stations.

    `doi` is the depth of investigation; NaN if it is not known. `equivalents` fit the data as well as `model` does.
    They are `sampled` if they were drawn at random, so that their median is a better estimate than any one.
    """

    station: str
    longitude: float
    latitude: float
    elevation: float
    model: Layering
    doi: float = np.nan
    equivalents: tuple[Layering, ...] = ()
    sampled: bool = False
    rms: float = np.nan

    def resistivity(self, depth: float) -> float:
        """NaN in the air, and below the depth of investigation."""
        return float(self.model.at(depth)) if depth >= 0 and not depth > self.doi else np.nan


@dataclass(frozen=True, eq=False)
class Columns:
    """A set of models: `title` says which, and `notes` are warnings. Sets are joined with `+`."""

    title: str = ""
    columns: tuple[Column, ...] = ()
    notes: tuple[str, ...] = ()
    stale: bool = False

    def __add__(self, other: "Columns") -> "Columns":
        title = ", ".join(filter(None, [self.title, other.title]))
        return Columns(title, self.columns + other.columns, self.notes + other.notes, self.stale or other.stale)

    @property
    def places(self) -> np.ndarray:
        """Longitude and latitude, as (column, 2)."""
        return np.reshape([(each.longitude, each.latitude) for each in self.columns], (-1, 2))

    @property
    def zone(self) -> str:
        """Their UTM zone; empty if none has a position."""
        places = self.places
        return crs.utm_of(*places.T) if np.isfinite(places).all(axis=1).any() else ""

    def points(self) -> np.ndarray:
        """Easting and northing in `zone`, as (column, 2); NaN for a column with no position."""
        longitudes, latitudes = self.places.T
        zone = self.zone
        return np.transpose(crs.transform(longitudes, latitudes, crs.LONLAT, zone)) if zone else self.places * np.nan

    def cells(self) -> dict[str, np.ndarray]:
        """The centre of each layer of each column that is above its depth of investigation, in UTM."""

        def rows(column: Column, point: np.ndarray) -> np.ndarray:
            depths, model = column.model.centres, column.model
            table = np.c_[np.tile(point, (len(depths), 1)), column.elevation - depths, model.resistivities, depths]
            return table[~(model.tops > column.doi)]

        pairs = zip(self.columns, self.points(), strict=True)
        table = np.concatenate([rows(column, point) for column, point in pairs if np.isfinite(point).all()])
        names = "easting_m", "northing_m", "elevation_m", "resistivity_ohm_m", "depth_m"
        return dict(zip(names, table.T, strict=True))


def layered_column(fit: Fit1D) -> Column:
    """A station's 1D model, with no equivalents."""
    model = Layering(fit.tops, fit.resistivities, smooth=fit.method == "occam")
    return Column(fit.station, *fit.place, model, fit.doi, rms=fit.rms)


def _section_places(section: Section, distances: np.ndarray) -> np.ndarray:
    """Longitude and latitude (n, 2) on the straight line through the stations. Each then moves along strike only."""
    data = section.data
    origin, scale = data.places[0], np.array(metres_per_degree(data.places[:, 1].mean()))
    metres = ((data.places - origin + 180) % 360 - 180) * scale
    slope, start = np.polyfit(data.distances, metres, 1)
    return origin + (start + np.outer(distances, slope)) / scale


def section_columns(section: Section, title: str) -> Columns:
    """Under each station, and under each column of cells between the outer ones.

    The equivalents are the run's other iterations that fit as well. They share its mesh and its smoothing.
    """
    mesh, data, misfits = section.mesh, section.data, section.state.misfits
    centres, tops = middles(mesh.y), mesh.depth[:-1]
    allowed = AS_GOOD * max(section.misfit, section.target)
    others = [
        each.resistivity
        for number, each in section.iterates.items()
        if number != section.iteration and misfits[number] <= allowed
    ]

    def under(resistivity: np.ndarray, distance: float) -> Layering:
        return Layering(tops, np.exp([np.interp(distance, centres, layer) for layer in np.log(resistivity).T]))

    def column(name: str, place: np.ndarray, distance: float, rms: float = np.nan) -> Column:
        ground, doi = np.interp(distance, mesh.y, mesh.ground), np.interp(distance, centres, section.doi)
        model, equivalents = under(section.resistivity, distance), tuple(under(each, distance) for each in others)
        return Column(name, place[0], place[1], float(ground), model, float(doi), equivalents, rms=rms)

    between = centres[(centres > data.distances[0]) & (centres < data.distances[-1])]
    columns = [
        *map(column, data.names, data.places, data.distances, section.rms_over((0, 2))),
        *(column("", place, at) for place, at in zip(_section_places(section, between), between, strict=True)),
    ]
    return Columns(title, tuple(columns), stale=bool(section.stale))
