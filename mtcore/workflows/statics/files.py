"""Finds static shifts by the chosen method, and writes corrected EDIs and the table of shifts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.figures.export import export_chart
from mtcore.figures.profile import before_and_after_chart
from mtcore.figures.statics import shifts_chart, validation_chart, variogram_chart
from mtcore.formats.base import TextOptions
from mtcore.formats.files import safe_name
from mtcore.formats.table_writer import write_table
from mtcore.formats.transfer.columns import stale_column
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.project.file import Project
from mtcore.project.outputs import (
    RESULTS,
    check_outputs,
    check_own,
    edi_paths_like,
)
from mtcore.project.schema.statics import StaticsSettings
from mtcore.statics.average import average
from mtcore.statics.cokriging import Cokriged, cokrige
from mtcore.statics.shift import Shift, ShiftEstimate, remove_shift, shift_arrays
from mtcore.statics.tdem import level_all, with_common_shift
from mtcore.tensor.profile import common_periods
from mtcore.transfer import TransferFunction, stale_note
from mtcore.workflows.curves.corrected import statics_of, with_shift_checked
from mtcore.workflows.curves.station_set import StationSet
from mtcore.workflows.statics.soundings import (
    Filed,
    files_beside,
    holds_soundings,
    pair_soundings,
    read_sounding_files,
    sounding_files,
)

FOLDER = f"{RESULTS}/static-shift"
"""Where a project's corrected EDIs go."""
_MARK = "Static shift by Sferic:"


def loose_inputs(
    paths: Sequence[Path], output: Path | None = None, options: TextOptions | None = None
) -> tuple[StationSet, list[Path]]:
    """The stations, and the files of soundings, among files and folders. Earlier results in `output` are skipped."""
    soundings: list[Path] = []
    for path in paths:
        if not path.exists():
            raise SfericError("there is no such file or folder; check the path", path)
        if path.is_dir():
            soundings += sounding_files(path)
        elif holds_soundings(path):
            soundings.append(path)
    if not (others := [path for path in paths if path not in soundings]):
        raise SfericError("there is no transfer function to correct; name EDI files, or their folder", paths[0])
    return StationSet.open(others, outputs=output, options=options), soundings


def shift_stations(found: StationSet) -> StationSet:
    """Those of a project's stations whose shifts are found."""
    listed = statics_of(found.project).stations if found.project else ()
    return found.only(listed) if listed else found.without_distant_remotes()


def project_inputs(project: Project, progress: Progress = no_progress, line: str = "") -> StationSet:
    """Those, rotated as the project says. With a `line`, its stations are among them, and all are at its strike."""
    everyone = StationSet.of_project(project, (), progress)
    found = shift_stations(everyone)
    if line:
        own = everyone.of_profile(line).required(project.path)
        found = replace(everyone.only({*found.names, *own.names}), line=own.line, line_name=own.line_name)
    found = found.rotated().required(project.path)
    return replace(found, files=tuple(Path(f"{safe_name(name)}.edi") for name in found.names))


def paired_soundings(
    survey: StationSet, given: Sequence[Path], settings: StaticsSettings
) -> tuple[list[Filed | None], list[str]]:
    """Each station's, from the soundings that were given, or else from those beside the stations' files."""
    soundings, skipped = read_sounding_files(given or files_beside(survey.files), settings.read)
    if not soundings and skipped:
        raise skipped[0]
    if not soundings:
        raise SfericError(
            "there is no TDEM sounding among or beside the files; add USF or TEM-FAST files, or tables of time_s "
            "and rho, that are named after their stations",
            survey.files[0].parent,
        )
    found, doubts = pair_soundings(survey.stations, survey.files, soundings, settings.tdem.reach)
    if not any(found):
        raise SfericError(
            f"no sounding has the name of a station or lies within {settings.tdem.reach:g} m of one; name each after "
            f"its station, as in {safe_name(survey.stations[0].station)}{soundings[0].path.suffix}",
            soundings[0].path,
        )
    return found, [error.left_out for error in skipped] + doubts


def find_shifts(
    stations: Sequence[TransferFunction],
    settings: StaticsSettings,
    soundings: Sequence[Filed | None] = (),
    progress: Progress = no_progress,
) -> ShiftEstimate:
    """By `settings.method`. `soundings` holds each station's own or None, if the settings use them."""
    own = [each.sounding if each else None for each in soundings]
    if settings.method == "tdem":
        return level_all(stations, own, settings.tdem, progress)
    averaged = settings.method == "average"
    found = average(stations, settings.average) if averaged else cokrige(stations, settings.cokriging, progress)
    if settings.level_to_tdem:
        return with_common_shift(found, level_all(stations, own, settings.tdem, progress))
    return found


def shift_columns(names: Sequence[str], shifts: Sequence[Shift | None]) -> dict[str, list[Any]]:
    """The table `shifts.csv`. A station with no shift has empty cells."""
    keys = {"shift_xy": "xy", "shift_yx": "yx", "shift_xy_err": "xy_error", "shift_yx_err": "yx_error"}
    keys |= {"axes_deg": "axes", "method": "method"}
    columns = {column: [shift and getattr(shift, key) for shift in shifts] for column, key in keys.items()}
    return {"station": list(names), **columns}


def _corrected(tf: TransferFunction, shift: Shift | None) -> TransferFunction:
    done = "none was found"
    if shift:
        done = f"{shift.xy or 0:.4f} (xy) and {shift.yx or 0:.4f} (yx) decades taken out, "
        done += f"with x at {shift.axes:g} degrees ({shift.method})"
    info = "\n".join(filter(None, [tf.info, f"{_MARK} {done}"]))
    return replace(remove_shift(tf, shift) if shift else tf, info=info)


def check_output(survey: StationSet, folder: Path, sources: Sequence[Path]) -> None:
    """Refuse a folder in which a source, or any EDI but an earlier correction, would be replaced."""
    if folder.exists() and not folder.is_dir():
        raise SfericError("this is a file; name a folder for the corrected EDIs", folder)
    targets = edi_paths_like(survey.own_files, folder)
    for target in targets:
        check_own(target, _MARK, "source EDIs are never overwritten; choose another folder for the corrected ones")
    check_outputs([*targets, folder / "shifts.csv"], sources)


def write_corrected(survey: StationSet, shifts: Sequence[Shift | None], folder: Path, sources: Sequence[Path]) -> None:
    """One EDI for each station, corrected or not, and `shifts.csv`."""
    check_output(survey, folder, sources)
    for tf, shift, target in zip(survey.stations, shifts, edi_paths_like(survey.own_files, folder), strict=True):
        write_edi(_corrected(tf, shift), target)
    columns = shift_columns([tf.station for tf in survey.stations], shifts)
    write_table(folder / "shifts.csv", columns | stale_column(survey.stations))


def write_figures(
    survey: StationSet, shifts: Sequence[Shift | None], estimate: ShiftEstimate | None, folder: Path, suffix: str
) -> None:
    """The shifts, pseudosections before and after where there is a line, and co-kriging's fit; in line order."""
    before = survey.along_line()
    place = {id(tf): at for at, tf in enumerate(before.stations)}
    rank = np.argsort([place.get(id(tf), len(place)) for tf in survey.stations], kind="stable")
    names = [survey.stations[at].station for at in rank]
    charts = {"shifts": shifts_chart("Static shifts", names, *shift_arrays(shifts)[:, rank])}
    after = [_corrected(tf, shift) for tf, shift in zip(survey.stations, shifts, strict=True)]
    if len(before.stations) > 1 and len(common_periods(before.stations)) > 1:
        corrected = replace(survey, stations=tuple(after)).along_line()
        charts["pseudosections"] = before_and_after_chart(before, corrected, ("te", "tm"))
    if isinstance(estimate, Cokriged):
        charts["variograms"] = variogram_chart(estimate.modes)
        charts["cross-validation"] = validation_chart(
            [fit.among(rank.argsort(), len(rank)) for fit in estimate.modes], names
        )
    for name, chart in charts.items():
        export_chart(chart.noted(stale_note(survey.stations)), folder / f"{name}.{suffix}")


def project_sources(project: Project) -> list[Path]:
    """The files that a project's stations come from, and its own, which stands for all its other data."""
    return [*(project.resolve(project.station(name).path) for name in project.names), project.path]


def write_project(project: Project, survey: StationSet, folder: Path | None = None) -> Path:
    """With the shifts that the project holds. Gives the folder."""
    folder, stored = folder or project.folder / FOLDER, statics_of(project).shifts
    survey = replace(survey, stations=tuple(with_shift_checked(project, tf) for tf in survey.stations))
    write_corrected(survey, [stored.get(tf.station) for tf in survey.stations], folder, project_sources(project))
    return folder
