"""What the table of stations shows: the facts in their files, how their results stand, and who can be whose remote."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import nan
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.estimation.quality import Quality, curve_findings, grade
from mtcore.findings import Code, Finding, with_warnings
from mtcore.geography import local_metres
from mtcore.project import cache, stamps
from mtcore.project.file import Project
from mtcore.project.outputs import edi_path
from mtcore.project.stamps import lender_of
from mtcore.recording import Recording
from mtcore.utc import Span, merge_spans, seconds_covered
from mtcore.workflows.stations import grading, provenance
from mtcore.workflows.stations.recordings import kind_of, open_recording
from mtcore.workflows.stations.results import state_of, transfer_function

_MOST_SPANS = 200


@dataclass(frozen=True)
class Facts:
    """What a station's files say, with its overrides. `error` says why they cannot be read, and `setting` cures it.

    `spans` are the recorded times at any rate, and `dipoles` the lengths of ex and ey in metres.
    `stamp` changes with the settings and the `files` that were read. `sensors` gives each channel's serial and the
    source of its calibration, and `h_from` the station whose coils it uses.
    """

    latitude: float = nan
    longitude: float = nan
    elevation: float = nan
    spans: tuple[Span, ...] = ()
    timed: bool = False
    rates: tuple[float, ...] = ()
    channels: tuple[str, ...] = ()
    azimuths: tuple[float, ...] = ()
    dipoles: tuple[float, ...] = ()
    calibrated: bool | None = None
    error: str = ""
    files: tuple[str, ...] = ()
    stamp: str = ""
    sensors: tuple[tuple[str, str], ...] = ()
    h_from: str = ""
    setting: str = ""
    site: str = ""
    """The name in its files."""

    @property
    def seconds(self) -> float:
        return sum(end - start for start, end in self.spans)


@dataclass(frozen=True)
class Standing:
    """How a station's result stands. `state` is one of `stations.State`, or `unreadable` with the `reason`.

    `found` holds its findings, and `findings` the same as (text, whether it is a warning). Give either.
    `alone` is the standing before the rest of the survey had its say, and `banded` whether a target band went into it.
    """

    state: str
    grade: str = ""
    reason: str = ""
    findings: tuple[tuple[str, bool], ...] = ()
    stamp: Any = None
    found: tuple[Finding, ...] = ()
    alone: "Standing | None" = field(default=None, compare=False, repr=False)
    banded: bool = False

    def __post_init__(self) -> None:
        found = self.found or tuple(Finding("file", text, warning) for text, warning in self.findings)
        object.__setattr__(self, "found", found)
        object.__setattr__(self, "findings", tuple((finding.text, finding.warning) for finding in found))


@dataclass(frozen=True)
class Candidate:
    """A possible remote: the share of the station's time that it covers, and the station's rates that it lacks."""

    name: str
    share: float
    distance_m: float
    lacking: tuple[float, ...]


def _stamp(project: Project, name: str, files: tuple[str, ...]) -> str:
    paths = [project.folder / file for file in files]
    folders = sorted({path.parent for path in paths} - {project.folder})
    return stamps.recording(project, name) + stamps.files([*paths, *folders])


def _few(spans: np.ndarray) -> tuple[Span, ...]:
    """With the shortest gaps closed, if they are many."""
    if len(spans) > _MOST_SPANS:
        spans = merge_spans(spans, np.sort(spans[1:, 0] - spans[:-1, 1])[-_MOST_SPANS])
    return tuple((start, end) for start, end in spans.tolist())


def site_facts(runs: Sequence[Facts]) -> Facts:
    """The times, rates and files of all these runs, with the layout of the first that has most channels."""
    if len(runs) == 1 or any(run.error for run in runs):
        return next((run for run in runs if run.error), runs[0])
    return replace(
        max(runs, key=lambda run: len(run.channels)),
        spans=_few(merge_spans([span for run in runs for span in run.spans])),
        rates=tuple(sorted({rate for run in runs for rate in run.rates}, reverse=True)),
        calibrated=all(run.calibrated for run in runs),
        files=tuple(dict.fromkeys(file for run in runs for file in run.files)),
    )


def _read_facts(project: Project, name: str) -> Facts:
    if project.station(name).runs:
        facts = site_facts([_read_facts(project, run) for run in project.runs(name)])
        return replace(facts, stamp=_stamp(project, name, facts.files) if facts.calibrated else "")
    if kind_of(project, name) != "recording" and (tf := transfer_function(project, name)):
        files: tuple[str, ...] = (project.relative(project.resolve(project.station(name).path)),)
        return Facts(tf.latitude, tf.longitude, tf.elevation, files=files, stamp=_stamp(project, name, files))
    facts = recording_facts(project, open_recording(project, name))
    # A missing calibration may turn up anywhere, so it is looked for each time.
    stamp = _stamp(project, name, facts.files) if facts.calibrated else ""
    return replace(facts, stamp=stamp, h_from=lender_of(project, name) or "")


def recording_facts(project: Project, recording: Recording) -> Facts:
    """Of a recording that is open, and need not be in the project yet."""
    return Facts(
        recording.latitude,
        recording.longitude,
        recording.elevation,
        spans=_few(recording.spans()),
        timed=recording.timed,
        rates=recording.rates,
        channels=recording.names,
        azimuths=tuple(channel.azimuth for channel in recording.channels),
        dipoles=tuple(channel.dipole_m for channel in recording.channels),
        calibrated=recording.calibrated,
        files=tuple(map(project.relative, recording.files)),
        sensors=tuple((c.sensor, c.response.source if c.response else "missing") for c in recording.channels),
        site=str(recording.details.get("site", recording.station)),
    )


def facts_of(project: Project, name: str, known: Facts | None = None) -> Facts:
    """Gives `known` back if it still holds. A bad station never raises."""
    if known and known.stamp == _stamp(project, name, known.files):
        return known
    try:
        return _read_facts(project, name)
    except SfericError as error:
        return Facts(error=str(error), setting=error.setting)


def run_facts(project: Project) -> dict[str, Facts]:
    """The facts of every run, from the cache where they still hold."""
    known = stored_facts(project)
    facts = {run: facts_of(project, run, known.get(run)) for run in project.all_runs}
    if any(own is not known.get(run) for run, own in facts.items()):
        store_facts(project, facts)
    return facts


def stored_facts(project: Project) -> dict[str, Facts]:
    """What `store_facts` kept, to pass to `facts_of`."""
    return cache.load(cache.cache_path(project, "overview", "facts"), repr(Facts()), Facts) or {}


def store_facts(project: Project, facts: Mapping[str, Facts]) -> None:
    """Nothing is written beside data that have no project file yet."""
    if project.path.exists():
        wanted = {*project.names, *project.all_runs}
        kept = {name: own for name, own in stored_facts(project).items() if name in wanted}
        cache.store(cache.cache_path(project, "overview", "facts"), repr(Facts()), kept | dict(facts))


def _own_stamp(project: Project, name: str) -> object:
    return stamps.curves(project, name), project.station(name).accepted


def standing_stamp(project: Project, name: str) -> object:
    return _own_stamp(project, name), grading.survey_stamp(project)


def standing_of(project: Project, name: str, known: Standing | None = None) -> Standing:
    """Gives `known` back while the settings and the survey's EDIs are the same. A bad station never raises."""
    stamp = standing_stamp(project, name)
    if known and known.stamp == stamp:
        return known
    alone = _standing_alone(project, name, known and known.alone)
    if not alone.grade:
        return replace(alone, stamp=stamp, alone=alone)
    quality, found = grading.in_survey(project, name, Quality(alone.grade, alone.reason), alone.found, alone.banded)
    return Standing(alone.state, quality.grade, quality.reason, stamp=stamp, found=found, alone=alone)


def _standing_alone(project: Project, name: str, known: Standing | None) -> Standing:
    stamp = _own_stamp(project, name)
    if known and known.stamp == stamp:
        return known
    try:
        state = state_of(project, name)
        tf = transfer_function(project, name) if kind_of(project, name) != "recording" else None
    except SfericError as error:
        return Standing("unreadable", reason=str(error), stamp=stamp)
    if tf is not None:
        quality = grade(tf)
        found = (*with_warnings(tf.findings, tf.warnings), *curve_findings(tf))
        return Standing(state, quality.grade, quality.reason, stamp=stamp, found=found)
    info, found = ("", ()) if state == "new" else provenance.read_record(edi_path(project, name))
    if (recorded := provenance.recorded_quality(info)) is None:
        return Standing(state, stamp=stamp)
    found = tuple(each for each in found if each.code != Code.SIGNS)  # a reader's guess; processing knew better
    banded = bool(provenance.recorded_value(info, "Target band"))
    return Standing(state, recorded.grade, recorded.reason, stamp=stamp, found=found, banded=banded)


def places(names: Sequence[str], facts: Mapping[str, Facts]) -> np.ndarray:
    """Longitude and latitude (n, 2); NaN where unknown."""
    degrees = [(facts[name].longitude, facts[name].latitude) if name in facts else (nan, nan) for name in names]
    return np.reshape(degrees, (-1, 2))


def positions(names: Sequence[str], facts: Mapping[str, Facts]) -> np.ndarray:
    """East and north (n, 2) of the survey's middle, in metres; NaN where unknown."""
    points = local_metres(*places(names, facts).T[::-1])
    return points - np.nanmedian(points, axis=0) if np.isfinite(points).any() else points


def overlap(station: Facts, other: Facts) -> float:
    """The share of the station's time in which the other recorded too. Without clocks nothing is known."""
    if not (station.timed and other.timed and station.seconds and other.spans):
        return 0.0
    if other.spans[0][0] >= station.spans[-1][1] or other.spans[-1][1] <= station.spans[0][0]:
        return 0.0
    return float(seconds_covered(np.array(other.spans), *np.array(station.spans).T).sum() / station.seconds)


def _overlapping(name: str, facts: Mapping[str, Facts]) -> list[Candidate]:
    """The other stations with an hx and hy of their own that recorded during this one."""
    own = facts[name]
    with_coils = [key for key, each in facts.items() if {"hx", "hy"} <= {*each.channels} and not each.h_from]
    shares = {key: overlap(own, facts[key]) for key in with_coils if key != name}
    names = [other for other, share in shares.items() if share > 0]
    points = positions([name, *names], facts)
    return [
        Candidate(other, shares[other], distance, tuple(r for r in own.rates if r not in facts[other].rates))
        for other, distance in zip(names, np.hypot(*(points[1:] - points[0]).T).tolist(), strict=True)
    ]


def in_common(each: Candidate, own: Facts) -> float:
    """The share of time and rates in common."""
    return each.share * (1 - len(each.lacking) / len(own.rates))


def suggest_lenders(name: str, facts: Mapping[str, Facts]) -> list[Candidate]:
    """Those that could give this station their H: by the time and rates in common, to a fifth, then nearest first."""
    own = facts[name]
    found = [each for each in _overlapping(name, facts) if in_common(each, own)]
    return sorted(
        found, key=lambda each: (-round(5 * in_common(each, own)), np.nan_to_num(each.distance_m, nan=np.inf))
    )


def suggest_remotes(
    name: str, facts: Mapping[str, Facts], standings: Mapping[str, Standing] | None = None
) -> list[Candidate]:
    """The stations with hx and hy that overlap this one, best first.

    First comes the share of time and rates in common, to the nearest fifth; then a grade that is not poor;
    then distance, since a near station shares the noise.
    """
    own = facts[name]
    found = [each for each in _overlapping(name, facts) if each.name != own.h_from]
    poor = {key for key, standing in (standings or {}).items() if standing.grade in ("C", "D")}

    def merit(each: Candidate) -> tuple[float, ...]:
        common = in_common(each, own)
        return round(5 * common), each.name not in poor, 0 if np.isnan(each.distance_m) else each.distance_m, common

    return sorted(found, key=merit, reverse=True)
