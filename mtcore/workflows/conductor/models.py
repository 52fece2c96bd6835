"""The models of a project, of loose files or of a folder of results, as columns."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.inversion.columns import Column, Columns, section_columns
from mtcore.inversion.equivalents import fit_column
from mtcore.inversion.invert1d import invert1d
from mtcore.inversion.options import Options1D
from mtcore.inversion.section import Section
from mtcore.inversion3d.result import Result3D
from mtcore.inversion3d.views import volume_columns
from mtcore.project.file import Project, is_project
from mtcore.project.outputs import RESULTS
from mtcore.project.schema.statics import StaticsSettings
from mtcore.settings import unknown
from mtcore.statics.shift import implausible, shift_arrays
from mtcore.transfer import TransferFunction
from mtcore.workflows.curves.station_set import StationSet
from mtcore.workflows.inversion import inversion_of, layered, named, runs
from mtcore.workflows.inversion3d import runs as runs3d
from mtcore.workflows.inversion3d import store


def _each(found: StationSet, column_of: Callable[[TransferFunction], Column], progress: Progress) -> Columns:
    columns, notes = [], list(found.warnings)
    for done, tf in enumerate(found.stations):
        progress(done / len(found.stations), tf.station)
        try:
            columns.append(column_of(tf))
        except SfericError as error:
            notes.append(error.left_out)
    if not columns:
        raise SfericError(f"no station could be inverted: {notes[-1] if notes else 'there are none'}")
    return Columns("1D models", tuple(columns), tuple(notes), any(tf.stale for tf in found.stations))


def columns_of_files(found: StationSet, options: Options1D, progress: Progress = no_progress) -> Columns:
    """The 1D model of each station as it is stored."""
    return _each(found, lambda tf: fit_column(invert1d(tf, options), tf, options), progress)


def _layered_columns(project: Project, progress: Progress) -> Columns:
    stations = StationSet.of_project(project).required(project.path).without_distant_remotes()
    found = _each(stations, lambda tf: layered.station_column(project, tf), progress)
    stored = project.section("statics", StaticsSettings).shifts
    if shifts := {each.station: stored[each.station] for each in found.columns if each.station in stored}:
        found = replace(found, notes=(*found.notes, *implausible(list(shifts), shift_arrays(list(shifts.values()))[0])))
    if stored or inversion_of(project).layered.soundings:
        return found
    note = "no static shifts are corrected; one of 0.2 decades moves a station's depths by a quarter"
    return replace(found, notes=(*found.notes, note))


def is_result(path: Path) -> bool:
    """Whether this is the folder of an inversion."""
    return runs.checkpoint(path).is_file() or store.checkpoint(path).is_file()


def _project_above(folder: Path) -> Project | None:
    """The project in whose results this folder of a run lies."""
    results = folder.resolve().parent.parent
    return Project(results.parent) if results.name == RESULTS and is_project(results.parent) else None


def _is_current(project: Project, folder: Path, result: Section | Result3D) -> bool:
    """A folder that no run writes to holds an earlier result."""
    if isinstance(result, Result3D):
        own = [name for name in store.all_names(project) if store.folder_of(project, name).name == folder.name]
        return any(runs3d.is_current(project, name, result) for name in own)
    own = [name for name in named.all_runs(project) if runs.folder_of(project, name).name == folder.name]
    return any(runs.is_current(project, name, result) for name in own)


def is_outdated(folder: Path, result: Section | Result3D, project: Project | None = None) -> bool:
    """Of the result in a folder, against its `project`, or the one that it lies in."""
    project = project or _project_above(folder)
    return not _is_current(project, folder.resolve(), result) if project else bool(result.stale)


def columns_of_result(folder: Path, title: str = "", project: Project | None = None) -> Columns:
    """From the folder of a finished inversion. It is checked against its `project`, or the one that it lies in."""
    result = runs.load_section(folder) or store.load_volume(folder)
    if result is None or not result.state.stopped_because:
        raise SfericError("holds no finished inversion; run it to its end first", folder, setting="conductor.runs")
    name = title or folder.resolve().name
    found = (
        volume_columns(result, f"3D {name}") if isinstance(result, Result3D) else section_columns(result, f"2D {name}")
    )
    notes, stale = [f"{found.title}: {note}" for note in result.warnings], is_outdated(folder, result, project)
    notes += [f"the run {name} is out of date; invert it again"] if stale else []
    return replace(found, notes=tuple(notes), stale=stale)


def run_names(project: Project) -> list[str]:
    """Of the runs that have results."""
    names = [*named.all_runs(project), *named.kept_results(project), *store.all_names(project)]
    return [name for name in dict.fromkeys(names) if is_result(result_folder(project, name))]


def result_folder(project: Project, name: str) -> Path:
    """Of the 2D run of this name if that has a result, or else of the 3D one."""
    folder = runs.folder_of(project, name)
    return folder if is_result(folder) or name not in store.all_names(project) else store.folder_of(project, name)


def _run_columns(project: Project, name: str) -> Columns:
    known = [*named.all_runs(project), *store.all_runs(project), *run_names(project)]
    if name not in known:
        raise unknown("run", name, dict.fromkeys(known)).at(project.path)
    return columns_of_result(result_folder(project, name), name, project)


def columns_of_project(project: Project, names: Sequence[str] = (), progress: Progress = no_progress) -> Columns:
    """Of the named runs; or with none, the 1D model of every station, with the project's masks and shifts."""
    if not names:
        return _layered_columns(project, progress)
    return sum((_run_columns(project, name) for name in names), Columns())
