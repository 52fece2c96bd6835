"""The files that a 3D inversion writes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mtcore import crs
from mtcore.formats.model import write_vtk
from mtcore.inversion3d.edges import to_cells
from mtcore.inversion3d.observations import COMPONENTS, gather_observations
from mtcore.inversion3d.options import Options3D
from mtcore.inversion3d.result import Result3D
from mtcore.inversion3d.views import station_points, volume_columns
from mtcore.inversion3d.volume import Volume
from mtcore.project.outputs import check_outputs
from mtcore.statics.shift import implausible
from mtcore.tensor.rotation import rotate
from mtcore.transfer import TransferFunction
from mtcore.workflows.inversion import modem
from mtcore.workflows.inversion.files import XYZ, noted_title, search_facts, write_json, write_noted_table, write_xyz

_FILES = ("model.csv", "model.vtk", "model.ws", XYZ, "stations.csv", "summary.json")


def check_folder(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder in which a file of the results would replace an input or a project's data."""
    check_outputs([folder / name for name in _FILES], inputs)


def all_warnings(result: Result3D) -> list[str]:
    """Of the input, the shifts that were solved for, the model and its fit."""
    stale = [f"inverted with {result.stale}; process them, and invert again"] if result.stale else []
    shifts = implausible(result.data.names, result.shifts)
    return list(dict.fromkeys([*result.data.notes, *stale, *shifts, *result.warnings]))


def cell_columns(volume: Volume) -> dict[str, np.ndarray]:
    """One row for each cell of rock, the padding left out."""
    domain, placement = volume.domain, volume.domain.placement
    x, y, z = np.meshgrid(*(domain.mesh.centres(axis) for axis in range(3)), indexing="ij")
    longitude, latitude = placement.degrees(*placement.on_map(x, y))
    columns = {
        "latitude": latitude,
        "longitude": longitude,
        "depth_m": domain.depths,
        "elevation_m": domain.datums[..., None] - z,
        "resistivity_ohm_m": volume.resistivity,
        "resolved": volume.resolved.astype(int),
    }
    return {name: values[domain.inner][domain.earth[domain.inner]] for name, values in columns.items()}


def _write_block(volume: Volume, path: Path, stale: bool) -> None:
    """The core, standing in UTM. Its cells of air and sea have `rock` = 0."""
    domain, placement = volume.domain, volume.domain.placement
    x, y, z = (domain.mesh.nodes(axis)[first : end + 1] for axis, (first, end) in enumerate(domain.core))
    longitude, latitude = placement.degrees(*placement.on_map(*np.meshgrid(x, y, indexing="ij")))
    zone = crs.utm_of(longitude.ravel(), latitude.ravel())
    east, north = crs.transform(longitude, latitude, crs.LONLAT, zone)
    datums = to_cells(to_cells(np.pad(domain.datums[domain.inner[:2]], 1, mode="edge"), 0), 1)  # at the corners
    corners = np.stack(np.broadcast_arrays(east[..., None], north[..., None], datums[..., None] - z), axis=-1)
    rho = volume.resistivity
    cells = {
        "resistivity_ohm_m": rho,
        "log10_resistivity": np.log10(rho),
        "resolved": volume.resolved,
        "rock": domain.earth,
    }
    title = noted_title(f"Resistivity volume: easting and northing in {zone}, elevation in m", stale)
    write_vtk(path, title, corners, {name: values[domain.inner] for name, values in cells.items()})


def _station_columns(result: Result3D) -> dict[str, Any]:
    data, points, matrices = result.data, station_points(result), result.kept.distortion.reshape(-1, 4)
    columns = {
        "station": data.names,
        "latitude": data.places[:, 1],
        "longitude": data.places[:, 0],
        "elevation_m": data.elevations,
        "rms": result.rms_over((0, 2)),
        "depth_of_investigation_m": result.volume.doi(*points.T),
        "shift_xy": result.shifts[:, 0],
        "shift_yx": result.shifts[:, 1],
    }
    return columns | dict(zip(("c_xx", "c_xy", "c_yx", "c_yy"), matrices.T, strict=True))


def write_volume(result: Result3D, folder: Path, settings: Mapping[str, Any]) -> None:
    """`model.csv`, `model.vtk`, `model.ws`, the XYZ, `stations.csv` and, last, `summary.json`."""
    volume, state, placement = result.volume, result.state, result.domain.placement
    stale = bool(result.stale)
    write_noted_table(folder / "model.csv", cell_columns(volume), stale)
    _write_block(volume, folder / "model.vtk", stale)
    write_xyz(volume_columns(result, ""), folder / XYZ)
    remark = f"; bearing {placement.bearing:z.2f}; datum {placement.elevation:z.2f}"
    modem.write_model(volume.model, folder / "model.ws", noted_title(remark, stale))
    write_noted_table(folder / "stations.csv", _station_columns(result), stale)
    facts = {
        "rms": result.rms,
        "iterations": state.iterations,
        "stopped_because": state.stopped_because,
        "reached_target": result.rms <= result.target if result.has_fit else None,
        **{f"rms_{name.lower()}": rms for name, rms in zip(COMPONENTS, result.rms_over((0, 1)), strict=True)},
        "data": result.data.count,
        "cells": result.domain.mesh.shape,
        "origin": vars(placement),
        "warnings": all_warnings(result),
        **search_facts(state, result.iteration),
        "poor_fits": [vars(band) for band in result.poor_fits],
        "settings": settings,
    }
    write_json(folder / "summary.json", facts)


def _for_modem(tf: TransferFunction, options: Options3D, periods: np.ndarray, bearing: float) -> TransferFunction:
    """In the mesh's axes, at these periods, with only what is fitted and with the floors as its errors."""
    own = rotate(tf, bearing).at(periods)
    data = gather_observations([own], options)
    values, errors = data.values[:, 0], data.errors[:, 0]
    z, z_err = (each[:, :4].reshape(-1, 2, 2) for each in (values, errors))
    own = own.take(np.isin(own.periods, data.periods))
    return replace(own, z=z, z_err=z_err, tipper=values[:, 4:], tipper_err=errors[:, 4:])


def write_modem_set(
    start: Result3D, stations: Iterable[TransferFunction], options: Options3D, periods: np.ndarray, folder: Path
) -> list[Path]:
    """The data, starting model and covariance with which ModEM can make this same run."""
    domain, (x, y, _) = start.domain, start.domain.mesh.origin
    bearing, top = domain.placement.bearing, domain.placement.elevation
    model = replace(start.volume.model, mesh=replace(domain.mesh, origin=(x, y, -top)))
    data = [_for_modem(tf, options, periods, bearing) for tf in stations]
    kept = [index for index, tf in enumerate(data) if len(tf.periods)]
    sites = domain.sites(start.data.places)[kept] - [0, 0, top]
    return modem.write_set(folder, model, [data[index] for index in kept], sites, bearing, domain.sea)
