"""2D inversions on disk: checkpoints, results, and the named runs of a project."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.formats.files import safe_name
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.inversion.invert2d import Inversion2D
from mtcore.inversion.options import Options2D
from mtcore.inversion.section import Section
from mtcore.project import old_stamps
from mtcore.project.file import Project
from mtcore.project.outputs import (
    check_outputs,
    distinct_names,
    edi_paths_like,
    results_folder,
)
from mtcore.project.schema.inversion import RunSettings
from mtcore.statics.shift import implausible
from mtcore.workflows.curves.profile import line_of, profile_stations
from mtcore.workflows.curves.station_set import StationSet
from mtcore.workflows.curves.treatment import settings_of
from mtcore.workflows.inversion import files, named
from mtcore.workflows.inversion.folders import CHECKPOINTS, move_aside
from mtcore.workflows.inversion.result_file import load_result, write_result
from mtcore.workflows.inversion.swift import SwiftInversion, axes_turn


@dataclass(frozen=True, eq=False)
class SectionJob:
    """A checked inversion, the folder of its results, the file of each predicted station, and what to warn of.

    With `keeps`, a finished result of other data or settings is set aside instead of replaced.
    """

    inversion: Inversion2D
    folder: Path
    responses: list[Path]
    notes: list[str]
    keeps: bool = False

    def made(self, section: Section) -> bool:
        """Whether a section came from these data and settings, in this release or in 0.1."""
        inversion, mesh = self.inversion, section.mesh
        old = old_stamps.run_settings(inversion.data.names, inversion.options)
        known = inversion.fingerprint, inversion.fingerprint_with(old, (mesh.y, mesh.depth, mesh.ground))
        return section.fingerprint in known

    def resumable(self) -> Section | None:
        """What an earlier start of this same run left."""
        section = load_section(self.folder)
        if section is None or not self.made(section):
            return None
        section = replace(section, data=self.inversion.data, fingerprint=self.inversion.fingerprint)
        return section if self.inversion.can_resume(section) else None

    def set_aside(self) -> Path | None:
        """Move a finished result of other data or settings to the first free folder of NAME.1, NAME.2 and so on."""
        section = load_section(self.folder) if self.keeps else None
        if section is None or not section.state.stopped_because or self.made(section):
            return None
        return move_aside(self.folder)

    def complete(
        self, restart: bool = False, progress: Progress = no_progress, watch: Callable[[Section], None] | None = None
    ) -> Section:
        """Go on from the checkpoint to the end, and write the results. `watch` sees each iteration once it is saved."""
        self.set_aside()
        path = checkpoint(self.folder)
        for section in self.inversion.iterations(None if restart else self.resumable(), progress):
            write_result(path, section)
            if watch:
                watch(section)
        predicted = self.inversion.responses(section, lambda *_: progress(1, "writing the results"))
        section = _with_shifts_judged(section)
        for tf, file in zip(predicted, self.responses, strict=True):
            write_edi(tf, file)
        files.write_section(section, self.folder, self.inversion.options.to_table(everything=True))
        return section


def shift_warnings(section: Section) -> list[str]:
    """On the implausible ones among the static shifts that were solved for."""
    return list(implausible(section.data.names, section.shifts))


def _with_shifts_judged(section: Section) -> Section:
    notes = dict.fromkeys([*section.data.notes, *shift_warnings(section)])
    return replace(section, data=replace(section.data, notes=tuple(notes)))


def checkpoint(folder: Path) -> Path:
    return folder / CHECKPOINTS / "section.npz"


def load_section(folder: Path) -> Section | None:
    """The last iteration that was saved in a folder of results; None if there is none that is whole."""
    return load_result(checkpoint(folder))


def _earlier(options: Options2D, own: Path, project: Project | None = None) -> Section | None:
    """The result that `start_run` names: a project's run, or else a folder. `own` is the new run's folder."""
    if not (name := getattr(options, "start_run", "")):
        return None
    folders = [folder_of(project, name), project.resolve(name)] if project else [Path(name)]
    folder = next((each for each in folders if checkpoint(each).is_file()), folders[0])
    setting = "inversion.runs.start_run"
    if folder.resolve() == own.resolve():
        raise SfericError("a run cannot start from its own result; make another run", folder, setting=setting)
    if (section := load_section(folder)) is None or not section.state.stopped_because:
        raise SfericError("holds no finished 2D inversion to start from; run that one first", folder, setting=setting)
    return section


def run_of_files(paths: Sequence[Path], options: Options2D, folder: Path) -> SectionJob:
    """From transfer functions, or folders of them. Axes that turn with period are kept, unless a strike is given."""
    found = StationSet.open(paths, outputs=folder / "response").named_apart()
    responses = edi_paths_like(found.own_files, folder / "response")
    check_outputs(responses, found.sources)
    files.check_folder(folder, found.sources)
    swift, notes = getattr(options, "swift", None), found.warnings
    if swift is None and any(map(axes_turn, found.stations)):
        swift = options.strike is None
        if not swift:
            notes.append("the files' axes turn with period, and are all rotated to the one strike that is given")
    start = _earlier(options, folder)
    try:
        inversion = (SwiftInversion if swift else Inversion2D)(found.stations, options, start=start)
    except SfericError as error:
        everything = f"{paths[0]} and the rest" if len(paths) > 1 else paths[0]
        raise error.at(dict(zip(found.names, found.files, strict=True)).get(error.station, everything)) from None
    return SectionJob(inversion, folder, responses, list(dict.fromkeys([*notes, *inversion.data.notes])))


def folder_of(project: Project, name: str) -> Path:
    return results_folder(project, "invert2d", safe_name(name))


def _line_stations(project: Project, run: RunSettings) -> tuple[StationSet, bool]:
    """The corrected stations of a run's line, and whether they are at Swift's angles."""
    found = profile_stations(project, line=run.line)
    treatments = found.treatments()
    if run.swift:
        treatments = [replace(each, swift=True, angle=None, decompose=None) for each in treatments]
    elif run.swift is not None:
        treatments = [replace(each, swift=None) for each in treatments]
    return found.corrected(treatments), any(each.swift for each in treatments)


def run_of_project(project: Project, name: str, folder: Path | None = None) -> SectionJob:
    """The stations of a named run's line, with their masks, rotation and static shifts, and the run's settings.

    The strike is the run's, or else the line's. Unless a `folder` is named, no other result is replaced.
    """
    options, keeps, folder = named.run_settings(project, name), folder is None, folder or folder_of(project, name)
    found, swift = _line_stations(project, options)
    profile = found.along_line()
    if options.strike is None:
        options = replace(options, strike=line_of(project, options.line).strike)
    start, hint = _earlier(options, folder, project), settings_of(project).angle
    try:
        inversion = (SwiftInversion if swift else Inversion2D)(profile.stations, options, hint, start)
    except SfericError as error:
        more = f" ({profile.notes[0]})" if profile.notes and len(profile.stations) < 3 else ""
        raise SfericError(f"{error}{more}", project.path, station=error.station, setting=error.setting) from None
    responses = [folder / "response" / f"{stem}.edi" for stem in distinct_names(map(safe_name, profile.names))]
    check_outputs(responses, [project.resolve(project.station(each).path) for each in project.names])
    files.check_folder(folder, [project.path])
    return SectionJob(inversion, folder, responses, [*profile.notes, *inversion.data.notes], keeps)


def is_current(project: Project, name: str, section: Section) -> bool:
    """Whether the project's data and settings are still those that a section came from."""
    try:
        job = run_of_project(project, name)
        return job.made(section) and not any(tf.stale for tf in job.inversion.stations)
    except SfericError:
        return False
