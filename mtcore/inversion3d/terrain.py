"""The height of the ground under a 3D mesh, from a DEM or from the stations' elevations."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.geography import distances
from mtcore.grid import Grid
from mtcore.inversion.observations import list_names
from mtcore.inversion3d.observations import Observations3D
from mtcore.inversion3d.volume import Placement

Terrain = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Elevations in metres, from east and north."""
_OFF, _FAR_OFF = 50.0, 200.0  # m between a station and the DEM: worth a warning, and an error
_STEEPEST = 1.0  # the slope from a station to all its near neighbours, beyond which its elevation is a blunder
_NEAR = 3  # neighbours


def level(data: Observations3D) -> Terrain:
    known = data.elevations[np.isfinite(data.elevations)]
    return lambda east, north: np.full(np.shape(east), known.mean() if len(known) else 0.0)


def through_stations(data: Observations3D) -> tuple[Terrain, list[str]]:
    """A surface that never overshoots the stations, by a linear radial basis; and notes."""
    from scipy.interpolate import RBFInterpolator

    heights, notes = data.elevations.copy(), []
    if np.isfinite(heights).sum() <= _NEAR:
        return level(data), ["too few stations have an elevation, so the ground is taken as flat"]
    if lost := [data.names[at] for at in np.flatnonzero(np.isnan(heights))]:
        notes.append(f"there is no elevation for {list_names(lost)}, so it is taken from the neighbours")
    if sunk := [data.names[at] for at in np.flatnonzero(heights < -_OFF)]:
        notes.append(f"the ground at {list_names(sunk)} is below sea level, and is taken as dry; for a sea, give a DEM")
    known = np.flatnonzero(np.isfinite(heights))
    apart = distances(data.points[known], data.points[known])
    near = np.argsort(apart, axis=1)[:, 1 : _NEAR + 1]
    slopes = (heights[known, None] - heights[known][near]) / np.take_along_axis(apart, near, axis=1)
    unset = (heights[known] == 0) & (np.abs(heights[known][near]).min(axis=1) > _FAR_OFF)
    wrong = unset | (np.abs(slopes).min(axis=1) > _STEEPEST)
    if wrong.any() and not wrong.all():
        names = list_names([data.names[at] for at in known[wrong]])
        notes.append(f"the elevation of {names} is far from its neighbours', and is taken from them; check it")
        known = known[~wrong]
    surface = RBFInterpolator(data.points[known], heights[known], kernel="linear")

    def terrain(east: np.ndarray, north: np.ndarray) -> np.ndarray:
        found = surface(np.c_[np.ravel(east), np.ravel(north)]).reshape(np.shape(east))
        return found.clip(heights[known].min(), heights[known].max())

    return terrain, notes


def _system_of(dem: Grid, data: Observations3D) -> str:
    """A grid that states none is in degrees if its corners could be, or else in the stations' UTM zone."""
    west, east, south, north = dem.bounds
    in_degrees = west >= -180 and east <= 360 and south >= -90 and north <= 90
    return dem.crs if crs.is_placed(dem.crs) else crs.LONLAT if in_degrees else crs.utm_of(*data.places.T)


def from_dem(dem: Grid, data: Observations3D) -> tuple[Terrain, list[str]]:
    """Beyond its edges and in its holes, a DEM has its nearest value. Stations are set on it."""
    from scipy.ndimage import distance_transform_edt

    system, placement = _system_of(dem, data), Placement.amid(data)
    at_stations = dem.sample(*crs.transform(data.places[:, 0], data.places[:, 1], crs.LONLAT, system))
    if outside := [data.names[at] for at in np.flatnonzero(np.isnan(at_stations))]:
        raise SfericError(
            f"the DEM, taken to be in {crs.title(system)}, does not cover {list_names(outside)}; give one that does",
            setting="dem",
        )
    above = np.nan_to_num(data.elevations - at_stations)

    def beyond(limit: float) -> str:
        worst = [at for at in np.argsort(-np.abs(above)) if abs(above[at]) > limit]
        return list_names(
            [f"{data.names[at]} is {abs(above[at]):.0f} m {'above' if above[at] > 0 else 'under'}" for at in worst]
        )

    if far := beyond(_FAR_OFF):
        cure = "correct the elevations, or check that the DEM is in metres and in its right place"
        raise SfericError(f"stations are off the DEM: {far}; {cure}", station=data.names[np.abs(above).argmax()])
    notes = [f"stations are set on the DEM, though {off}; check their positions"] if (off := beyond(_OFF)) else []
    nearest = distance_transform_edt(np.isnan(dem.values), return_distances=False, return_indices=True)
    filled = replace(dem, values=dem.values[tuple(nearest)])

    def terrain(east: np.ndarray, north: np.ndarray) -> np.ndarray:
        row, column = filled.index(*crs.transform(*placement.degrees(east, north), crs.LONLAT, system))
        rows, columns = np.array(filled.values.shape) - 1 - 1e-6
        return filled.sample(*filled.position(np.clip(row, 1e-6, rows), np.clip(column, 1e-6, columns)))

    return terrain, notes
