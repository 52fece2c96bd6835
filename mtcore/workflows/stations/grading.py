"""What the rest of a survey says about a station: its neighbours, and the other users of its remote."""

import functools
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mtcore.digests import digest
from mtcore.errors import SfericError
from mtcore.estimation.neighbours import nearest, neighbour_finding
from mtcore.estimation.quality import Quality, grade
from mtcore.findings import Code, Finding
from mtcore.project import stamps
from mtcore.project.file import Project
from mtcore.project.outputs import edi_path
from mtcore.project.runs import run_id
from mtcore.project.schema.grade import GradeSettings
from mtcore.transfer import TransferFunction
from mtcore.workflows.stations.results import transfer_function

_WITNESSES = 3  # stations that must all disagree with a remote, before the fault is laid to it
_NO_AUDIT = (Code.INCOHERENT, Code.CLOCK, Code.NO_OVERLAP, Code.SWAPPED, Code.REVERSED)


def grade_settings(project: Project) -> GradeSettings:
    return project.section("grade", GradeSettings)


def survey_stamp(project: Project) -> Hashable:
    """Changes with any station's settings, and whenever a result is written. It costs one look at the disk."""
    if survey_stamp not in project.station_memo:
        results = digest([(name, stamps.result(project, name)) for name in project.names])
        project.station_memo[survey_stamp] = results, edi_path(project, "any").parent
    results, folder = project.station_memo[survey_stamp]
    return results, stamps.table(project, "grade"), stamps.on_disk(folder)


@dataclass(frozen=True)
class _Link:
    """A run of `station` that was processed against `remote`, and the codes of the layout findings between them."""

    station: str
    run: str
    remote: str
    codes: frozenset[Code | None]


class Survey:
    """The curves of a project's stations, who neighbours whom, and who agrees with which remote."""

    def __init__(self, project: Project, curves: dict[str, TransferFunction]) -> None:
        self.curves, stations = curves, list(curves.values())
        self.neighbours = {
            name: [stations[place] for place in places] for name, places in zip(curves, nearest(stations), strict=True)
        }
        self._links: dict[str, list[_Link]] = defaultdict(list)
        for name, tf in curves.items():
            for run in project.runs(name):
                own = [each for each in tf.findings if each.subject.run in ("", project.site_and_run(run)[1])]
                remote = stamps.remote_of(project, run)
                if remote and not tf.stale and not any(each.warning and each.code in _NO_AUDIT for each in own):
                    codes = frozenset(each.code for each in own if each.subject.against)
                    link = _Link(name, project.site_and_run(run)[1], remote, codes)
                    self._links[name].append(link)
                    self._links[remote].append(link)

    def _remote_at_fault(self, name: str, remote: str, code: Code | None) -> bool:
        """Two sites cannot tell which of them lies wrong. A third can: the odd one out disagrees with all."""

        def others(station: str, without: str) -> dict[str, bool]:
            """Whether each station that is linked to this one, but for `without`, disagrees with it."""
            partners = (
                (each.remote if each.station == station else each.station, each) for each in self._links[station]
            )
            return {partner: code in each.codes for partner, each in partners if partner != without}

        of_remote, of_station = others(remote, name), others(name, remote)
        if not all(of_remote.values()) or (of_station and all(of_station.values())):
            return False
        # The remote's own audit, against a station that has no doubt of its own, counts as much as several users.
        own = {each.remote for each in self._links[remote] if each.station == remote and each.remote != name}
        vouched = any(not disagrees for third in own for disagrees in others(third, remote).values())
        return bool(of_station) or vouched or len(of_remote) + 1 >= _WITNESSES

    def _weighed(self, name: str, finding: Finding, confirmed: bool) -> Finding:
        links = (each for each in self._links[name] if each.station == name and finding.subject.run in ("", each.run))
        link = next(links, None)
        if confirmed:
            verdict = "the crew has confirmed this station's layout, so the fault is the remote's"
        elif link and self._remote_at_fault(name, link.remote, finding.code):
            verdict = f"the other stations show that the fault is {link.remote}'s, and it costs this one nothing"
        else:
            return finding
        text = f"{finding.text.partition('; ')[0]}; {verdict}"
        return replace(finding, text=text, warning=False, subject=replace(finding.subject, remote=True), corrections=())

    def _as_remote(self, name: str) -> list[Finding]:
        """What is laid to a station by those that use it as their remote, unless its own audit says so already."""
        if any(each.codes for each in self._links[name] if each.station == name):
            return []
        users: dict[Code | None, list[str]] = defaultdict(list)
        for each in self._links[name]:
            for code in each.codes:
                if self._remote_at_fault(each.station, name, code):
                    users[code].append(each.station)
        cure = "process it with one of them as its remote, which gives the correction"
        return [
            Finding("wiring", f"its coils disagree with those of {', '.join(names)}; {cure}", True, code, "remote")
            for code, names in users.items()
        ]

    def findings(self, name: str, found: Sequence[Finding], confirmed: bool = False) -> tuple[Finding, ...]:
        """A station's own findings as the survey weighs them, and those that only the survey can make."""
        weighed = [self._weighed(name, each, confirmed) if each.subject.against else each for each in found]
        weighed += [] if confirmed else self._as_remote(name)
        explained = any(each.code == Code.NEAR_FIELD and not each.subject.remote for each in found)
        if (
            name in self.curves
            and not explained
            and (odd := neighbour_finding(self.curves[name], self.neighbours[name]))
        ):
            weighed.append(odd)
        return tuple(weighed)


@dataclass
class _Kept:
    """What was last read of one project, so that a change to one station does not read the others again."""

    curves: dict[str, tuple[Hashable, TransferFunction | None]]
    stamp: Hashable = None
    survey: Survey | None = None


@functools.lru_cache(2)
def _kept(path: Path) -> _Kept:
    return _Kept({})


def _curves(project: Project, name: str, kept: _Kept) -> TransferFunction | None:
    stamp = stamps.curves(project, name)
    if name not in kept.curves or kept.curves[name][0] != stamp:
        try:
            kept.curves[name] = stamp, transfer_function(project, name)
        except SfericError:  # its own standing says why
            kept.curves[name] = stamp, None
    return kept.curves[name][1]


def survey_of(project: Project, name: str = "") -> Survey:
    """The project's survey as it is now. The file of the station `name` is looked at anew in any case."""
    kept, stamp = _kept(project.folder / project.path.name), survey_stamp(project)
    survey = kept.survey
    if survey is None or kept.stamp != stamp or (name and _curves(project, name, kept) is not survey.curves.get(name)):
        curves = {each: tf for each in project.names if (tf := _curves(project, each, kept)) is not None}
        survey = Survey(project, curves)
        kept.stamp, kept.survey = stamp, survey
    return survey


def in_survey(
    project: Project, name: str, quality: Quality, found: Sequence[Finding], regrade: bool = False
) -> tuple[Quality, tuple[Finding, ...]]:
    """A station's grade and findings in the light of its survey, and over the project's target band.

    `quality` stands unless one of these bears on it, or `regrade` says that it was given for another band.
    """
    settings, survey = grade_settings(project), survey_of(project, name)
    weighed = survey.findings(name, found, name in settings.confirmed)
    if name in survey.curves and (regrade or weighed != tuple(found) or any(settings.target)):
        quality = grade(replace(survey.curves[name], findings=weighed), settings.target)
    return quality, weighed


def run_of(project: Project, name: str, finding: Finding) -> str:
    """The run that a finding of this station is about, by the name that the project knows it by."""
    run = run_id(name, finding.subject.run)
    return run if run in project.runs(name, every=True) else name
