"""The ways to read a group of stations that `StationSet` has replaced."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.project.file import Project
from mtcore.project.schema.statics import StaticsSettings
from mtcore.project.schema.tensor import Treatment
from mtcore.transfer import TransferFunction
from mtcore.workflows.curves.export import for_export
from mtcore.workflows.curves.station_set import StationSet
from mtcore.workflows.curves.treatment import apply_treatment
from mtcore.workflows.statics.files import loose_inputs, paired_soundings, project_inputs
from mtcore.workflows.statics.soundings import Filed


@dataclass
class Gathered:
    stations: list[TransferFunction] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    project: Project | None = None


@dataclass
class Survey:
    stations: list[TransferFunction] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    sounding_files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _set_of(stations: Sequence[TransferFunction], project: Project | None) -> StationSet:
    return StationSet(tuple(stations), tuple(Path(tf.station) for tf in stations), (), project)


def _gathered(found: StationSet) -> Gathered:
    return Gathered(list(found.stations), found.sources, found.notes, found.project)


def gather(paths: Sequence[Path], names: Sequence[str] = (), progress: Progress = no_progress) -> Gathered:
    return _gathered(StationSet.open(paths, names, progress))


def from_project(project: Project, names: Sequence[str] = (), progress: Progress = no_progress) -> Gathered:
    return _gathered(StationSet.of_project(project, names, progress))


def read_stations(
    project: Project, names: Sequence[str], progress: Progress = no_progress
) -> tuple[list[TransferFunction], list[str]]:
    known = [name for name in names if name in project.names]
    found = StationSet.of_project(project, known, progress) if known else StationSet()
    unknown = [f"unknown station {name!r} (left out)" for name in names if name not in known]
    return list(found.stations), found.notes + unknown


def read_inputs(paths: Sequence[Path], output: Path) -> tuple[list[TransferFunction], list[Path]]:
    found = StationSet.open(paths, outputs=output / "response").named_apart()
    if found.skipped:
        raise found.skipped[0]
    return list(found.stations), list(found.files)


def chosen(project: Project, stations: Sequence[TransferFunction]) -> list[TransferFunction]:
    return list(_set_of(stations, project).of_profile().stations)


def reason_for_none(notes: Sequence[str]) -> str:
    """What to say where no station is left, given the notes on those that were left out."""
    if notes and all("not processed" in note for note in notes):
        return "no station is processed yet; process them first"
    return f"no station is on the profile; {notes[0] if notes else 'choose some, or add some to the project'}"


def all_finished(
    stations: Sequence[TransferFunction], treatments: Sequence[Treatment], project: Project | None = None
) -> tuple[list[TransferFunction], list[str]]:
    if not stations:
        raise SfericError("no station has curves yet; process some")
    ready = for_export(_set_of(stations, project), treatments).required()
    known = {text for tf in stations for text in tf.warnings}
    return list(ready.stations), [text for text in ready.warnings if text not in known]


def finished(tf: TransferFunction, treatment: Treatment, project: Project | None = None) -> TransferFunction:
    ready = for_export(_set_of([tf], project), [treatment]).stations
    return ready[0] if ready else apply_treatment(tf, treatment)


def loose_survey(paths: Sequence[Path], output: Path | None = None) -> Survey:
    found, soundings = loose_inputs(paths, output)
    return Survey(list(found.stations), list(found.files), soundings, found.notes)


def project_survey(project: Project, progress: Progress = no_progress) -> Survey:
    found = project_inputs(project, progress)
    return Survey(list(found.stations), list(found.files), [], found.notes)


def loose_soundings(survey: Survey, settings: StaticsSettings) -> tuple[list[Filed | None], list[str]]:
    return paired_soundings(StationSet(tuple(survey.stations), tuple(survey.files)), survey.sounding_files, settings)
