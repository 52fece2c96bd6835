"""A result of ModEM as one of ours, so that it can be sliced, mapped and checked against its data."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore.digests import digest
from mtcore.errors import Progress, SfericError, about, no_progress
from mtcore.formats.modem.data import read_data_file
from mtcore.formats.modem.stations import stations_of
from mtcore.inversion.search import State, rms_of
from mtcore.inversion3d.cost import Cost
from mtcore.inversion3d.design import skin_depths
from mtcore.inversion3d.mesh import SEA, Model3D
from mtcore.inversion3d.observations import Observations3D, gather_observations, turn_axes
from mtcore.inversion3d.options import Options3D
from mtcore.inversion3d.problem import Simulation3D
from mtcore.inversion3d.resolution import near_stations, resolved_cells
from mtcore.inversion3d.result import IMPORTED, Iterate3D, Result3D
from mtcore.inversion3d.sensors import station_cells
from mtcore.inversion3d.tasks import Pool
from mtcore.inversion3d.volume import Domain, Placement
from mtcore.project import stamps
from mtcore.workflows.inversion import modem
from mtcore.workflows.inversion3d import files, store

_AS_GIVEN = Options3D(tipper=True, error_floor=0.01, tipper_floor=1e-4)
_SEA_WITHIN = 2.1  # a factor of the usual resistivity of the sea
_WORTH_WAITING = 20.0  # s, for the responses; what is resolved then takes a few times as long
_ALL_PERIODS = 50.0  # in a decade
_UNSOLVED = "the model would take minutes to solve, so it is dimmed only by distance and by the longest skin depth"
_NO_FIT = "its fit is unknown; compute its responses by a 3D forward run, and import it again with them"
_UNCHECKED = "its responses are taken on trust; a 3D forward run checks them"


def _placed(path: Path) -> tuple[Observations3D, Placement, np.ndarray]:
    """The data, the place of their x and y, and the sites. Positions follow x and y, as the model's cells do."""
    file = read_data_file(path)
    stations = stations_of(file, path)
    has_errors = any(np.isfinite(tf.z_err).any() for tf in stations)
    data = gather_observations(stations, _AS_GIVEN if has_errors else Options3D(tipper=True))
    if len(stations) < 2 or not data.known[..., :4].any():
        raise SfericError("holds no impedances of two sites or more; name the data that were inverted", path)
    notes = [*file.notes, *([] if has_errors else ["the data have no errors, so 5% of |Z| stands for them"])]
    middle = Placement.amid(data, file.remark("bearing") or 0.0)
    points = np.transpose(middle.on_map(*file.sites[:, :2].T))
    if (off := np.hypot(*(points - points.mean(axis=0) - data.points).T).max()) > data.spacing / 10:
        notes.append(
            f"positions follow the file's x and y, up to {off / 1000:.1f} km from its latitudes and longitudes"
        )
    longitude, latitude = middle.degrees(*-points.mean(axis=0))
    placement = Placement(float(longitude), float(latitude), file.remark("datum") or 0.0, middle.bearing)
    places = np.transpose(placement.degrees(*points.T))
    return replace(data, places=places, points=points, notes=tuple(notes)), placement, file.sites


def _domain(model: Model3D, data: Observations3D, placement: Placement, sites: np.ndarray) -> Domain:
    """Its core reaches one cell beyond the sites, and down to the longest skin depth."""
    mesh = model.mesh
    water = np.abs(np.log(model.resistivity / SEA)) < np.log(_SEA_WITHIN)
    ground = np.argmin(model.air | water, axis=2)
    core = [
        (max(int(cells.min()) - 1, 0), min(int(cells.max()) + 2, mesh.shape[axis]))
        for axis in (0, 1)
        for cells in [mesh.cell(axis, sites[:, axis])]
    ]
    layers = int(mesh.cell(2, sites[:, 2].max() + skin_depths(data)[1])) + 1
    return Domain(mesh, placement, model.ground_layer, ground, (*core, (0, layers)))


def _responses_in(path: Path, data: Observations3D) -> np.ndarray:
    """Laid out as the data."""
    by_name = {tf.station: tf for tf in modem.read_stations(path)}
    predicted = np.full(data.values.shape, complex(np.nan, np.nan))
    for index, name in enumerate(data.names):
        if name in by_name:
            own = gather_observations([by_name[name]], Options3D(tipper=True))
            rows, theirs = np.nonzero(np.isclose(data.periods[:, None], own.periods, rtol=1e-4, atol=0))
            turn = data.axes[rows, index] - own.axes[theirs, 0]
            values = turn_axes(np.nan_to_num(own.values[theirs, 0]), turn)
            predicted[rows, index] = np.where(own.known[theirs, 0], values, np.nan)
    if lacking := int((data.known & np.isnan(predicted)).sum()):
        raise SfericError(f"lacks {lacking} of the {data.known.sum()} data; name the responses of that data file", path)
    return predicted


def _rms(data: Observations3D, predicted: np.ndarray) -> float:
    return rms_of(((data.values - predicted)[data.known] / data.errors[data.known]).view(float), data.count)


def _comparison(data: Observations3D, ours: np.ndarray, theirs: np.ndarray) -> str:
    apart = 100 * np.nanmedian(np.abs(ours - theirs)[..., 1:3] / np.abs(theirs[..., 1:3]))
    return (
        f"Sferic's own responses of this model give RMS {_rms(data, ours):.2f}, "
        f"and differ from the file's by a median of {apart:.1f}% of |Z|"
    )


def read_modem_result(
    model_path: Path,
    data_path: Path,
    response_path: Path | None = None,
    pool: Pool | None = None,
    progress: Progress = no_progress,
) -> Result3D:
    """The fit is that of the responses if they are given, or else of ours. A note says how far the two are apart.

    A model that would take minutes is not solved. Without responses, its RMS and its predicted data are then NaN.
    """
    model = modem.read_model(model_path)
    data, placement, sites = _placed(data_path)
    theirs = _responses_in(response_path, data) if response_path else None
    with about(model_path):
        station_cells(model, sites)  # which refuses sites outside the mesh
    domain = _domain(model, data, placement, sites)
    simulation = Simulation3D(data, domain, _ALL_PERIODS)
    if Cost(domain, len(simulation.periods)).forward_seconds(model.contrast) > _WORTH_WAITING:
        ours = np.full(data.values.shape, complex(np.nan, np.nan))
        resolved = near_stations(data, domain) & (domain.depths < skin_depths(data)[1])
        notes = [_UNSOLVED, _NO_FIT if theirs is None else _UNCHECKED]
    else:
        simulation.pool, simulation.tick = pool, lambda: progress(0, "computing the responses")
        with about(model_path):
            ours, solved = simulation.solve(model.resistivity)
        simulation.tick = lambda: progress(0.5, "finding what is resolved")
        resolved = resolved_cells(simulation, solved)
        notes = [] if theirs is None else [_comparison(data, ours, theirs)]
    predicted = ours if theirs is None else theirs
    rms = _rms(data, predicted)
    only = Iterate3D(model.resistivity, predicted, np.full((len(data.names), 2, 2), np.nan))
    state = State(np.empty(0), np.array([[rms, np.nan, np.nan]]), IMPORTED)
    fingerprint = digest(stamps.files([model_path, data_path]), str(rms))
    return Result3D(data, domain, state, (only,), 1.0, fingerprint, resolved=resolved, notes=tuple(notes))


def check_import(folder: Path, inputs: list[Path]) -> None:
    """An import replaces neither its own files nor an inversion."""
    files.check_folder(folder, inputs)
    if (earlier := store.load_volume(folder)) and earlier.state.stopped_because != IMPORTED:
        raise SfericError("holds a 3D inversion, which an import would replace; choose another name", folder)


def keep(result: Result3D, folder: Path, inputs: list[Path]) -> None:
    """Write it as a run's results."""
    check_import(folder, inputs)
    store.save(folder, result)
    files.write_volume(result, folder, {"imported": [path.name for path in inputs]})
