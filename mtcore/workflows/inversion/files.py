"""The files that an inversion writes."""

import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mtcore import crs
from mtcore.formats.files import safe_name, write_text
from mtcore.formats.model import write_vtk
from mtcore.formats.table_writer import write_table
from mtcore.grid import Grid
from mtcore.inversion.columns import Columns, layered_column, section_columns
from mtcore.inversion.cross_section import CrossSection, of_section
from mtcore.inversion.data1d import Fit1D
from mtcore.inversion.fields2d import COMPONENTS
from mtcore.inversion.mesh import middles
from mtcore.inversion.search import State
from mtcore.inversion.section import Section
from mtcore.project.outputs import (
    check_outputs,
    distinct_names,
)

_GRID_COLUMNS, _GRID_ROWS = 400, 200
_STALE = "out of date"
XYZ = "model_utm.xyz"
"""Its stem is its own, or a GIS would take its .prj for that of `model.grd`, whose axes are not a map's."""
_FILES = (
    XYZ,
    "model.csv",
    "model.grd",
    "model.vtk",
    "fit.csv",
    "sounding_fit.csv",
    "section.csv",
    "section.grd",
    "stations.csv",
    "summary.json",
)


def check_folder(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder in which a file of an inversion's results would replace an input or a project's data."""
    check_outputs([folder / name for name in _FILES], inputs)


def write_json(path: Path, facts: Mapping[str, Any]) -> None:
    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple | np.ndarray):
            return [plain(item) for item in value]
        return (float(f"{value:.7g}") if math.isfinite(value) else None) if isinstance(value, float) else value

    write_text(path, json.dumps(plain(facts), indent=2) + "\n")


def write_noted_table(path: Path, columns: Mapping[str, Any], stale: bool) -> None:
    """With a last column that says so, if it is out of date."""
    rows = len(next(iter(columns.values())))
    write_table(path, {**columns, **({"note": [_STALE] * rows} if stale else {})})


def noted_title(title: str, stale: bool) -> str:
    return f"{title} ({_STALE})" if stale else title


def write_xyz(models: Columns, path: Path) -> None:
    """Columns of text between blanks, under one row of names. A .prj beside it states the UTM zone.

    Models with no position give no file. Those that are out of date have a comment under the names.
    """
    if not models.zone:
        return
    cells, text = models.cells(), io.StringIO()
    header = " ".join(cells) + (f"\n# {_STALE}" if models.stale else "")
    np.savetxt(text, np.transpose(list(cells.values())), "%.1f %.1f %.1f %.5g %.1f", header=header, comments="")
    write_text(path, text.getvalue())
    write_text(path.with_suffix(".prj"), crs.esri_wkt(models.zone))


def write_layers_xyz(fits: Sequence[Fit1D], folder: Path) -> None:
    """The 1D models of any stations, in one file."""
    check_folder(folder)
    write_xyz(Columns(columns=tuple(map(layered_column, fits)), stale=any(fit.stale for fit in fits)), folder / XYZ)


def search_facts(state: State, kept: int) -> dict[str, Any]:
    history = dict(zip(("rms", "roughness", "tradeoff"), state.history.T, strict=True)) | {"robust_rms": state.misfits}
    return {"iteration_kept": kept, "robust_rms": state.misfits[kept], "history": history}


def layer_columns(fit: Fit1D) -> dict[str, Any]:
    columns = {
        "top_m": fit.tops,
        "resistivity_ohm_m": fit.resistivities,
        "thickness_m": np.r_[fit.thicknesses, np.nan],
        "resolved": (fit.tops < fit.doi).astype(int),
    }
    names = ("resistivity_factor", "thickness_factor", "top_factor")
    return columns if fit.factors is None else columns | dict(zip(names, fit.factors.T, strict=True))


def write_fit(fit: Fit1D, folder: Path, settings: Mapping[str, Any]) -> None:
    """`model.csv`, the XYZ, `fit.csv`, `summary.json`, and with a sounding `sounding_fit.csv`."""
    check_folder(folder)
    write_noted_table(folder / "model.csv", layer_columns(fit), fit.stale)
    write_layers_xyz([fit], folder)
    seen, predicted = fit.observed, fit.predicted
    columns = {
        "period_s": seen.periods,
        "rho_observed": seen.rho,
        "rho_err": seen.rho_err,
        "rho_predicted": predicted.rho,
    }
    columns |= {"phase_observed": seen.phase, "phase_err": seen.phase_err, "phase_predicted": predicted.phase}
    write_noted_table(folder / "fit.csv", columns, fit.stale)
    if gates := fit.sounding:
        columns = {"time_s": gates.times, "rho_observed": gates.rho, "rho_err": gates.rho_err}
        write_table(folder / "sounding_fit.csv", columns | {"rho_predicted": fit.predicted_sounding})
    names = ("rms", "iterations", "stopped_because", "station", "mode", "method", "warnings")
    facts = {name: getattr(fit, name) for name in names} | {"reached_target": fit.rms <= settings["target"]}
    more = {"depth_of_investigation_m": fit.doi, "static_shift_decades": fit.shift, "settings": settings}
    facts |= {"poor_fits": [vars(band) for band in fit.poor_fits]}
    if fit.search:
        facts |= search_facts(fit.search, fit.chosen)
    write_json(folder / "summary.json", facts | more)


def write_grid(picture: CrossSection, path: Path, stale: bool = False) -> None:
    """log10 of resistivity against distance and elevation, as Surfer ASCII. The air is blank."""
    from mtcore.formats.magnetic import write_grid

    x = np.linspace(*picture.span, _GRID_COLUMNS)
    ground = picture.ground(x)
    y = np.linspace(ground.min() - picture.usual_depth, ground.max(), _GRID_ROWS)
    values, note = np.log10(picture.sampled(x, y)[0]), _STALE if stale else ""
    write_grid(Grid(values, x[0], y[0], x[1] - x[0], y[1] - y[0], unit="log10 ohm m", note=note), path)


def write_stitched(picture: CrossSection, fits: Sequence[Fit1D], folder: Path) -> None:
    """`section.csv` and `section.grd`."""
    check_folder(folder)
    columns: dict[str, list[Any]] = {}
    for fit, distance in zip(fits, picture.distances, strict=True):
        own: dict[str, Any] = {"station": [fit.station] * len(fit.tops), "distance_m": np.full(len(fit.tops), distance)}
        if any(each.stale for each in fits):
            own["note"] = [_STALE if fit.stale else ""] * len(fit.tops)
        for name, values in (
            own | {"top_elevation_m": picture.ground(distance) - fit.tops} | layer_columns(fit)
        ).items():
            if not name.endswith("factor"):
                columns.setdefault(name, []).extend(values)
    write_table(folder / "section.csv", columns)
    write_grid(picture, folder / "section.grd", any(fit.stale for fit in fits))


def cell_columns(section: Section) -> dict[str, np.ndarray]:
    """One row for each earth cell, the padding included."""
    mesh = section.mesh
    distance, depth = np.meshgrid(middles(mesh.y), middles(mesh.depth), indexing="ij")
    columns = {
        "distance_m": distance,
        "depth_m": depth,
        "elevation_m": middles(mesh.ground)[:, None] - depth,
        "resistivity_ohm_m": section.resistivity,
        "resolved": (depth <= section.doi[:, None]).astype(int),
    }
    return {name: values.ravel() for name, values in columns.items()}


def _write_sheet(section: Section, picture: CrossSection, path: Path) -> None:
    """The cells under the line, standing in UTM across strike through the middle of the stations."""
    mesh, data = section.mesh, section.data
    zone = crs.utm_of(*data.places.T)
    east, north = (values.mean() for values in crs.transform(data.places[:, 0], data.places[:, 1], crs.LONLAT, zone))
    bearing = np.radians(data.strike + 90 + crs.true_north(zone, *data.places[len(data.places) // 2]))
    first, last = np.searchsorted(mesh.y, picture.span) - [1, 0]
    layers = int(np.searchsorted(middles(mesh.depth), 2 * picture.usual_depth)) + 1
    along = mesh.y[first : last + 1, None] - data.distances.mean()
    height = mesh.ground[first : last + 1, None] - mesh.depth[: layers + 1]
    corners = np.stack(np.broadcast_arrays(east + along * np.sin(bearing), north + along * np.cos(bearing), height), -1)
    rho, resolved = section.resistivity, cell_columns(section)["resolved"].reshape(mesh.shape)
    cells = {"resistivity_ohm_m": rho, "log10_resistivity": np.log10(rho), "resolved": resolved}
    title = noted_title(f"Resistivity section: easting and northing in {zone}, elevation in m", bool(section.stale))
    write_vtk(path, title, corners, {name: values[first:last, :layers] for name, values in cells.items()})


def write_section(section: Section, folder: Path, settings: Mapping[str, Any]) -> None:
    """`model.csv`, `model.grd`, `model.vtk`, the XYZ, `stations.csv` and, last, `summary.json`."""
    picture, data, state = of_section(section), section.data, section.state
    stale = bool(section.stale)
    write_noted_table(folder / "model.csv", cell_columns(section), stale)
    write_grid(picture, folder / "model.grd", stale)
    _write_sheet(section, picture, folder / "model.vtk")
    write_xyz(section_columns(section, ""), folder / XYZ)
    stations = {"station": data.names, "distance_m": data.distances, "elevation_m": data.elevations}
    stations |= {"rms": section.rms_over((0, 2)), "depth_of_investigation_m": picture.doi(data.distances)}
    stations |= {"shift_xy": section.shifts[:, 0], "shift_yx": section.shifts[:, 1]}
    write_noted_table(folder / "stations.csv", stations, stale)
    facts = {
        "rms": section.rms,
        "iterations": state.iterations,
        "stopped_because": state.stopped_because,
        "reached_target": not section.shortfall,
        **{f"rms_{name}": rms for name, rms in zip(COMPONENTS, section.rms_over((0, 1)), strict=True)},
        "strike": section.strike,
        "data": int(2 * data.known.sum()),
        "cells": section.mesh.shape,
        "warnings": [*data.notes, *section.warnings],
        **search_facts(state, section.iteration),
        "poor_fits": [vars(band) for band in section.poor_fits],
        "depth_check": section.depth_check and vars(section.depth_check),
        "body_test": section.body_test and vars(section.body_test) | {"needed": section.body_test.needed},
        "settings": settings,
    }
    write_json(folder / "summary.json", facts)


def station_folders(fits: Sequence[Fit1D], folder: Path) -> list[Path]:
    return [folder / name for name in distinct_names(safe_name(fit.station) for fit in fits)]
