"""A station's series after its filters and selection, and the files that it is written to."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from mtcore.errors import Progress, SfericError, no_progress, part_of
from mtcore.formats.arrays.writer import rates_to_write, write_recording
from mtcore.formats.phoenix.writer import SUFFIXES, check_phoenix_output, write_phoenix
from mtcore.formats.registry import read_recording
from mtcore.processing.diagnosis import diagnose
from mtcore.processing.options import Processing
from mtcore.processing.pipeline import excluded_spans, process
from mtcore.project import outputs
from mtcore.project.file import Project
from mtcore.project.stamps import lender_of
from mtcore.recording import Recording, Run
from mtcore.timeseries.borrowing import COILS
from mtcore.timeseries.filters import apply_filters
from mtcore.timeseries.selection import spans_of
from mtcore.timeseries.tracks import Track
from mtcore.utc import format_duration, merge_spans
from mtcore.version import __version__
from mtcore.workflows.stations.process import estimate_station
from mtcore.workflows.stations.recordings import kind_of, open_recording, resolve_options

_FEWEST_SAMPLES = 32  # a stretch between two rejections that is shorter holds no window, and shows no sample rate


@dataclass(frozen=True)
class Written:
    """What each file holds, what was done to the series, and what the format could not keep."""

    files: dict[Path, str]
    history: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def clean_recording(recording: Recording, settings: Processing, progress: Progress = no_progress) -> Recording:
    """The recording through the settings' filters, with gaps at the times that they leave out.

    Filters see whole runs, as in processing, and work when samples are read.
    Nothing is diagnosed: see `choose_cleaning`.
    """
    filtered = apply_filters(recording, settings.filters)
    progress(0, "selecting")
    runs: list[Run] = []
    for rate, excluded in excluded_spans(recording, filtered, settings, []).items():
        holes = merge_spans([*spans_of(settings.rejected, rate), *settings.selection.outside(), *excluded])
        parts = Track(filtered, rate).parts(recording.start, recording.end, holes)
        runs += [part for part in parts if part.n >= _FEWEST_SAMPLES or not len(holes)]
    if not runs:
        raise SfericError("the selection leaves no samples; restore some data", recording.label)
    return replace(filtered, runs=tuple(runs))


def _gives_curves(recording: Recording) -> bool:
    return {"hx", "hy"} < set(recording.names)


def choose_cleaning(recording: Recording, settings: Processing, progress: Progress = no_progress) -> Processing:
    """The settings with the automatic choices that single-station processing makes."""
    if _gives_curves(recording) and (settings.auto_filters or settings.auto_reject):
        return process(recording, None, settings, progress).settings
    if settings.auto_filters:
        return replace(settings, filters=diagnose(recording, settings.filters, progress).filters)
    return settings


def _history(before: Recording, after: Recording, settings: Processing) -> list[str]:
    lines = [f"Filter: {step}" for step in settings.filters if any(map(step.acts_at, before.rates))]
    for rate in before.rates:
        whole, kept = (sum(run.n for run in each.runs_at(rate)) for each in (before, after))
        if kept < whole:
            lost = format_duration((whole - kept) / rate)
            lines.append(f"Left out at {rate:g} Hz: {lost} of {format_duration(whole / rate)}")
    return lines


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".npy", *SUFFIXES):
        raise SfericError("a time series is written as .csv or .npy, or as Phoenix's .TBL; use one of those", path)


def _rates(recording: Recording, path: Path, rate: float | None, originals: Sequence[Recording]) -> list[float]:
    """The rate that is asked for, or that of the level which a suffix such as .TS4 names, or else all."""
    if path.suffix.lower() in SUFFIXES[1:] and isinstance(levels := originals[0].details.get("file_rates_hz"), dict):
        by_suffix = {Path(name).suffix.lower(): own for name, own in levels.items()}
        if by_suffix.get(path.suffix.lower()) not in rates_to_write(recording, rate):
            raise SfericError("the recording has no such level; end the name in .TBL to write those that it has", path)
        rate = by_suffix[path.suffix.lower()]
    return rates_to_write(recording, rate)


def check_output(
    recording: Recording,
    path: Path,
    rate: float | None = None,
    originals: Sequence[Recording] = (),
    overwrite: bool = False,
) -> list[float]:
    """Refuse, before any slow work, what `write_series` would. Gives the rates that it would write."""
    check_suffix(path)
    outputs.check_output(path, recording.files)
    originals = originals or [recording]
    if path.suffix.lower() in SUFFIXES:
        check_phoenix_output(path, originals[0], overwrite)
    return _rates(recording, path, rate, originals)


def write_series(
    recording: Recording,
    path: Path,
    settings: Processing | None = None,
    rate: float | None = None,
    counts: bool = False,
    progress: Progress = no_progress,
    originals: Sequence[Recording] = (),
    clock: float = 0.0,
    overwrite: bool = False,
) -> Written:
    """Write a recording as `.csv`, `.npy` or Phoenix's `.TBL` and TSn: cleaned by `settings`, or else as it is.

    The last three arguments are for Phoenix files of a recording that was joined or corrected; see `write_phoenix`.
    """
    rates, originals = check_output(recording, path, rate, originals, overwrite), originals or [recording]
    before = after = replace(recording, runs=tuple(run for run in recording.runs if run.rate in rates))
    history = []
    if settings is not None:
        after = clean_recording(before, settings, progress)
        history = _history(before, after, settings)
    if path.suffix.lower() not in SUFFIXES:
        stored = [f"Written by Sferic {__version__} from {recording.station}", *history]
        return Written(write_recording(after, path, None, counts, progress, stored), history)
    written = Written({}, history)
    kept = [
        each for each in originals if any(each.start < r.end + clock and r.start + clock < each.end for r in after.runs)
    ]
    for done, original in enumerate(kept):
        own = path.with_stem(f"{path.stem}_{done + 1}") if done else path
        share = part_of(progress, done / len(kept), (done + 1) / len(kept))
        files, warnings = write_phoenix(after, original, own, clock, overwrite, share)
        written.files.update(files)
        written.warnings.extend(warnings)
    return written


def write_station_series(
    project: Project,
    name: str,
    path: Path,
    raw: bool = False,
    rate: float | None = None,
    counts: bool = False,
    progress: Progress = no_progress,
) -> Written:
    """Write a station's series with its corrections, and unless `raw` as processing cleans it.

    Choices that the diagnosis has yet to make are made now, and are not recorded. Phoenix files are written over
    only in the project's `results` folder.
    """
    station = project.station(name)
    if kind_of(project, name) != "recording":
        raise SfericError(f"{name} was imported as curves and has no time series; choose another station")
    if len(runs := project.runs(name)) > 1:
        raise SfericError(f"{name} has {len(runs)} runs, each with its own layout; name one, such as {runs[0]}")
    name = runs[0]
    recording, originals = open_recording(project, name), []
    if path.suffix.lower() in SUFFIXES:
        options = replace(resolve_options(project, station.read), declination=None)
        originals = [read_recording(project.resolve(each), options) for each in (station.path, *station.more_paths)]
    notes = []
    if originals and (lender := lender_of(project, name)):
        originals = [each.select([own for own in each.names if own not in COILS]) for each in originals]
        notes.append(f"{path}: the hx and hy of {lender} are not in it; convert that station too")
    overwrite = outputs.in_results(project, path)
    check_output(recording, path, rate, originals, overwrite)
    settings: Processing | None = None
    if not raw and _gives_curves(recording) and (station.auto_filters or station.auto_reject):
        settings = estimate_station(project, name, part_of(progress, 0, 0.5)).settings
    elif not raw:
        settings = choose_cleaning(recording, station, part_of(progress, 0, 0.5))
    share, clock = part_of(progress, 0.5, 1), station.overrides.clock
    written = write_series(recording, path, settings, rate, counts, share, originals, clock, overwrite)
    return replace(written, warnings=[*written.warnings, *notes])
