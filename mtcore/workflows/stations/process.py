"""Runs one station of a project. The app and the commands both use this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mtcore.errors import Progress, SfericError, no_progress, part_of
from mtcore.estimation.bands import Band
from mtcore.estimation.quality import Quality
from mtcore.estimation.spectra import Spectra, Stream, Target
from mtcore.findings import Code, Correction, Finding, Subject
from mtcore.formats.transfer.edi_writer import edi_text
from mtcore.processing import options
from mtcore.processing.options import Processing
from mtcore.processing.pipeline import Prepared, Result, finish, of_remote, prepare
from mtcore.processing.site import left_out, site_result
from mtcore.project import cache, stamps
from mtcore.project.file import Keys, Project, differences
from mtcore.project.outputs import check_replaceable, edi_path
from mtcore.project.stamps import remote_of
from mtcore.recording import Recording
from mtcore.workflows.stations import provenance
from mtcore.workflows.stations.grading import grade_settings
from mtcore.workflows.stations.loose import write_result
from mtcore.workflows.stations.recordings import open_recording, require_h
from mtcore.workflows.stations.remembered import with_earlier_findings
from mtcore.workflows.stations.remote_field import AS_IT_IS, cleaned_field, further_fields
from mtcore.workflows.stations.results import curves_fingerprint

_CACHED = (Prepared, Spectra, Stream, Band, Target, Finding, Subject, Correction)


@dataclass(frozen=True)
class Outcome:
    """What processing a station gave. `choices` are the diagnosis's, as (before, after) values for the file."""

    name: str
    edi: Path | None = None
    quality: Quality | None = None
    findings: tuple[Finding, ...] = ()
    choices: dict[Keys, tuple[Any, Any]] = field(default_factory=dict)
    error: str = ""
    skipped: bool = False
    remote_only: bool = False
    setting: str = ""
    """The setting that cures the `error`."""


@dataclass(frozen=True)
class _Estimated:
    """A result, the files that were read for it, and the edit that records what the diagnosis chose."""

    result: Result
    files: list[Path]
    changes: dict[Keys, Any]
    cover: str = ""


def _prepare(
    project: Project,
    names: list[str],
    recordings: list[Recording],
    settings: list[Processing],
    progress: Progress,
    more: Sequence[Recording],
) -> tuple[Prepared, list[Processing]]:
    """For a run and its remote's runs. A remote that was found clean is not examined again for each of its stations."""
    if len(names) == 1:
        prepared, own, _ = prepare(recordings[0], None, settings[0], settings[0], progress, more)
        return prepared, [own]
    entries = [
        (cache.cache_path(project, "clean", name), stamps.as_remote(project, name) + stamps.files(recording.files))
        for name, recording in zip(names[1:], recordings[1:], strict=True)
    ]
    known = [cache.load(*entry) for entry in entries]
    given = [replace(own, auto_filters=False) if clean else own for own, clean in zip(settings[1:], known, strict=True)]
    if len(given) == 1:
        prepared, own, *remotes = prepare(recordings[0], recordings[1], settings[0], given[0], progress, more)
    else:
        field_, remotes, found = cleaned_field(recordings[1:], given, part_of(progress, 0, 0.1))
        prepared, own, _ = prepare(recordings[0], field_, settings[0], AS_IT_IS, part_of(progress, 0.1, 1), more)
        prepared = replace(prepared, findings=(*prepared.findings, *dict.fromkeys(map(of_remote, found))))
    for entry, remote in zip(entries, remotes, strict=True):
        if remote.auto_filters:
            cache.store(*entry, True)
    return prepared, [
        own,
        *(old if clean else new for old, new, clean in zip(settings[1:], remotes, known, strict=True)),
    ]


def _choices(project: Project, names: Sequence[str], settings: Sequence[Processing]) -> dict[Keys, Any]:
    """The edit that gives these stations the settings that the diagnosis left them with."""
    changes: dict[Keys, Any] = {}
    for name, own in zip(names, settings, strict=False):
        changes |= differences(("stations", name), project.station(name), own)
    return changes


def _shift_stamp(project: Project, name: str) -> dict[Keys, Any]:
    """A computed shift of Sferic 0.1 names no curves. They are the ones that are about to be replaced."""
    shift = project.value(("statics", "shifts", name)) or {}
    if shift.get("method", "manual") == "manual" or "curves" in shift or not edi_path(project, name).exists():
        return {}
    return {("statics", "shifts", name, "curves"): curves_fingerprint(project, name)}


def _without_remote(project: Project, run: str, label: str) -> list[Finding]:
    """Says so if none of the remote's runs overlaps this one."""
    if not (remote := remote_of(project, run)) or stamps.remote_runs(project, run):
        return []
    text = f"{label}: {remote} did not record at this time, so this is single-station; choose another remote"
    return [Finding("remote", text, True, Code.NO_OVERLAP, "remote", Subject(remote=True))]


def _estimate_run(
    project: Project, names: list[str], opened: Mapping[str, Recording], progress: Progress
) -> _Estimated:
    """`names` are a run and its remote's runs."""
    recordings, further = [opened[each] for each in names], stamps.more_remote_runs(project, names[0])
    name, label, every = names[0], recordings[0].label, [*names, *(each for runs in further for each in runs)]
    require_h(recordings[0])
    settings: list[Processing] = [project.station(each) for each in names]
    files = [file for each in every for file in opened[each].files]
    path = cache.cache_path(project, "spectra", name)
    prepared = cache.load(path, stamps.spectra(project, name) + stamps.files(files), *_CACHED)
    if prepared is None:
        more, settled, found = further_fields(
            [[(opened[each], project.station(each)) for each in runs] for runs in further]
        )
        prepared, settings = _prepare(project, names, recordings, settings, progress, more)
        notes = [*map(of_remote, found), *([] if more else _without_remote(project, name, label))]
        prepared, settings = replace(prepared, findings=(*prepared.findings, *notes)), settings + settled
        after = project.trial(_choices(project, every, settings))
        cache.store(path, stamps.spectra(after, name) + stamps.files(files), prepared)
    progress(0.95, "stacking")
    result = finish(prepared, settings[0], settings[1] if names[1:] else None, label)
    return _Estimated(result, files, project.placed(_choices(project, every, settings)))


def _estimate(project: Project, name: str, progress: Progress) -> _Estimated:
    """Each run alone, and then their stack. A run that can be read but gives no curves is left out, and named."""
    progress(0, "reading")
    opened = {run: open_recording(project, run) for run in stamps.sources(project, name)}
    cover = provenance.remote_cover(project, name, opened)
    runs, results, errors = project.runs(name), {}, {}
    changes: dict[Keys, Any] = {}
    for done, run in enumerate(runs):
        names, label = [run, *stamps.remote_runs(project, run)], project.site_and_run(run)[1]
        share = part_of(progress, done / len(runs), (done + 1) / len(runs))
        try:
            estimated = _estimate_run(project.trial(changes), names, opened, share)
        except SfericError as error:
            errors[label] = error
            continue
        if run == name:
            return replace(estimated, cover=cover)
        results[label], changes = estimated.result, changes | estimated.changes
    if not results:
        raise next(iter(errors.values()))
    notes = [left_out(run, str(error)) for run, error in errors.items()]
    files = [file for recording in opened.values() for file in recording.files]
    return _Estimated(site_result(name, results, notes), files, changes, cover)


def estimate_station(project: Project, name: str, progress: Progress = no_progress) -> Result:
    """Estimate as the project says, from cached spectra where they still hold. Only the cache is written."""
    return _estimate(project, name, progress).result


def raw_project(project: Project) -> Project:
    """A snapshot with no filters and no automatic selection."""
    runs = project.all_runs
    return project.trial(_choices(project, runs, [options.raw(project.station(run)) for run in runs]))


def run_station(project: Project, name: str, progress: Progress = no_progress, raw: bool = False) -> Outcome:
    """Estimate a station and write its EDI. The project is only read: pass the outcome to `record_choices`."""
    try:
        check_replaceable(edi_path(project, name))
        project = raw_project(project) if raw else project
        estimated = _estimate(project, name, progress)
        result, files, changes = estimated.result, estimated.files, estimated.changes | _shift_stamp(project, name)
        remote = next(iter(stamps.remote_runs(project, project.runs(name)[0])), None)
        after = project.trial(changes)
        inputs = provenance.input_lines(after, name, files, provenance.values_checksum(edi_text(result.tf).encode()))
        inputs = [
            *provenance.run_lines(after, name),
            *([f"Remote cover: {estimated.cover}"] if estimated.cover else []),
            *inputs,
        ]
        remote_settings = after.station(remote) if remote else None
        result, target = with_earlier_findings(project, name, result), grade_settings(project).target
        quality = write_result(result.tf, edi_path(project, name), after.station(name), remote_settings, inputs, target)
    except SfericError as error:
        return Outcome(name, error=str(error), setting=error.setting)
    choices = {keys: (project.value(keys), after.value(keys)) for keys in changes}
    return Outcome(name, edi_path(project, name), quality, result.findings, choices)


def record_choices(project: Project, outcome: Outcome) -> None:
    """Write the diagnosis's choices into the project, except for a station that was edited meanwhile."""
    if not outcome.choices:
        return
    with project.locked():
        edited = {keys[1] for keys, values in outcome.choices.items() if project.value(keys) not in values}
        changes = {keys: after for keys, (_, after) in outcome.choices.items() if keys[1] not in edited}
        project.edit(changes, f"automatic cleaning of {outcome.name}")
