"""A volume in the forms that other models share: columns for maps, and a cross-section."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mtcore.geography import project_on_line
from mtcore.inversion.columns import AS_GOOD, Column, Columns, Layering
from mtcore.inversion.cross_section import CrossSection
from mtcore.inversion3d.result import Result3D
from mtcore.inversion3d.volume import Volume

_MOST_COLUMNS = 1500  # between the stations
_BEYOND_DOI = 1.3  # a first view goes this much deeper than the data see


def station_points(result: Result3D) -> np.ndarray:
    """East and north (n, 2) of the mesh's origin, in metres."""
    return np.transpose(result.domain.placement.metres(*result.data.places.T))


def usual_depth(result: Result3D) -> float:
    """What the data see, but no more than half the survey's width."""
    points = station_points(result)
    seen = _BEYOND_DOI * float(np.median(result.volume.doi(*points.T)))
    return min(seen or np.inf, float(np.ptp(points, axis=0).max()) / 2)


def volume_columns(result: Result3D, title: str) -> Columns:
    """Under each station, and the resolved columns of the core. Equivalents are iterations that fit as well."""
    domain, volume, misfits = result.domain, result.volume, result.state.misfits
    allowed = AS_GOOD * max(result.misfit, result.target)
    others = [
        result.at_iteration(at).volume for at in np.flatnonzero(misfits <= allowed).tolist() if at != result.iteration
    ]

    def column(name: str, east: float, north: float, rms: float = np.nan) -> Column:
        levels = domain.mesh.nodes(2)[domain.ground[domain.columns(east, north)] :]
        tops, centres = levels[:-1] - levels[0], (levels[1:] + levels[:-1]) / 2 - levels[0]
        model, *equivalents = (
            Layering(tops, each.at(east, north, centres)) for each in [volume, *(others if name else ())]
        )
        longitude, latitude = map(float, domain.placement.degrees(east, north))
        ground, doi = float(domain.elevation(east, north)), float(volume.doi(east, north))
        return Column(name, longitude, latitude, ground, model, doi, tuple(equivalents), rms=rms)

    x, y = (domain.mesh.centres(axis)[domain.inner[axis]] for axis in (0, 1))
    step = int(np.ceil(np.sqrt(len(x) * len(y) / _MOST_COLUMNS)))
    east, north = (each.ravel() for each in domain.placement.on_map(*np.meshgrid(x[::step], y[::step])))
    seen = volume.resolves(east, north, np.zeros(len(east)))
    columns = [
        *map(column, result.data.names, *station_points(result).T, result.rms_over((0, 2))),
        *(column("", *point) for point in zip(east[seen], north[seen], strict=True)),
    ]
    return Columns(title, tuple(columns), stale=bool(result.stale))


def cut(
    volume: Volume, names: Sequence[str], places: np.ndarray, depth: float, azimuth: float | None = None
) -> CrossSection:
    """Along the straight line through some longitudes and latitudes (n, 2), with a first view `depth` deep."""
    points = np.transpose(volume.domain.placement.metres(*places.T))
    line = project_on_line(points, azimuth)
    along = np.array([np.sin(np.radians(line.azimuth)), np.cos(np.radians(line.azimuth))])
    start, order = points.mean(axis=0) - along * line.distance.mean(), np.argsort(line.distance)

    def place(at: Any) -> tuple[np.ndarray, np.ndarray]:
        return start[0] + along[0] * np.asarray(at), start[1] + along[1] * np.asarray(at)

    return CrossSection(
        tuple(names[index] for index in order),
        line.distance[order],
        lambda at: volume.domain.elevation(*place(at)),
        lambda at, below: volume.at(*place(at), below),
        lambda at: volume.doi(*place(at)),
        depth,
        places[order],
    )


def cut_through(result: Result3D, east: float, north: float, northward: bool) -> CrossSection:
    """Across the whole survey, from west to east or from south to north, with the stations near the cut."""
    points, along = station_points(result), int(northward)
    near = np.abs(points - [east, north])[:, 1 - along] <= result.data.spacing / 2
    on_cut = np.tile([east, north], (near.sum() + 2, 1)).astype(float)
    on_cut[:, along] = np.r_[points[near, along], points[:, along].min(), points[:, along].max()]
    names = [*np.array(result.data.names)[near].tolist(), "", ""]
    places = np.transpose(result.domain.placement.degrees(*on_cut.T))
    return cut(result.volume, names, places, usual_depth(result), 0.0 if northward else 90.0)
