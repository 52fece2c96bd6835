"""What each stage depends on, stated once. A value is current for as long as its stamp is the same.

    recording → spectra → result → curves → corrected → profile → run

Each stamp is its parent's with its own settings. The first three are digests of settings alone, and may be stored.
The others also follow the files of curves on disk, and are for keys in memory.
"""

import functools
import math
import os
from collections.abc import Callable, Hashable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from mtcore.digests import canonical, digest
from mtcore.processing.options import rejected_by_user
from mtcore.project.file import Project
from mtcore.project.outputs import edi_path
from mtcore.settings import Stage
from mtcore.timeseries.selection import Interval
from mtcore.utc import Span

T = TypeVar("T")


def lender_of(project: Project, name: str) -> str | None:
    """The station whose hx and hy this one uses, if they are not its own."""
    lender = project.station(name).h_from
    return lender if lender not in ("", project.site_and_run(name)[0]) else None


def remote_of(project: Project, name: str) -> str | None:
    """A default remote is not its own remote. Nor is the station whose H is already the input."""
    site = project.site_and_run(name)[0]
    remote, own_coils = project.station(name).remote, lender_of(project, name) or site
    if remote in ("", site) or (lender_of(project, remote) or remote) == own_coils:
        return None
    return remote


def why_remote(project: Project, run: str) -> str:
    """The remote and what was measured when it was chosen; nothing once the user has chosen another."""
    why = project.station(run).remote_why
    return why if why.startswith(f"{remote_of(project, run) or 'none'}, ") else ""


def times_of(project: Project, run: str) -> Span:
    """When a run recorded, by the true clock; all time if the project does not say."""
    own = project.station(run)
    if own.start is None or own.end is None:
        return -math.inf, math.inf
    return own.start - own.overrides.clock, own.end - own.overrides.clock


def runs_during(project: Project, run: str, other: str | None) -> list[str]:
    """Those of another station's runs that overlap this run. Its other nights bear on nothing here."""
    if other is None or not project.station(other).runs:
        return [other] if other else []
    start, end = times_of(project, run)
    times = {each: times_of(project, each) for each in project.runs(other)}
    return [each for each, (first, last) in times.items() if first < end and last > start]


def remote_runs(project: Project, run: str) -> list[str]:
    """The runs that give this one its reference."""
    return runs_during(project, run, remote_of(project, run))


def more_remotes_of(project: Project, run: str) -> list[str]:
    """The further remotes, without the first, the station itself, and any whose H is already the input."""
    own_coils = lender_of(project, run) or project.site_and_run(run)[0]
    others = dict.fromkeys(project.station(run).more_remotes)
    taken = (project.site_and_run(run)[0], remote_of(project, run))
    return [other for other in others if other not in taken and (lender_of(project, other) or other) != own_coils]


def more_remote_runs(project: Project, run: str) -> list[list[str]]:
    """For each further remote that recorded with this run, its runs that did."""
    return [runs for other in more_remotes_of(project, run) if (runs := runs_during(project, run, other))]


def sources(project: Project, name: str) -> list[str]:
    """Every run that is opened to process a station: its own, and their remotes'."""
    groups = ([[run], remote_runs(project, run), *more_remote_runs(project, run)] for run in project.runs(name))
    return list(dict.fromkeys(each for group in groups for runs in group for each in runs))


def serving(project: Project) -> set[str]:
    """The stations that are the remote of some run."""
    every = ((remote_of(project, run), *more_remotes_of(project, run)) for run in project.all_runs)
    return {remote for remotes in every for remote in remotes if remote}


def remotes_in_words(project: Project, name: str) -> str | None:
    """The remotes of a site's runs, each once."""
    return " ".join(dict.fromkeys(filter(None, (remote_of(project, run) for run in project.runs(name))))) or None


def rejected_h(project: Project, name: str) -> list[Interval]:
    """What is left out of the H that a station or run lends to another."""
    start, end = times_of(project, name) if project.site_and_run(name)[1] else (-math.inf, math.inf)
    return [each for each in rejected_by_user(project.station(name)) if each.start < end and each.end > start]


def on_disk(path: Path) -> tuple[int, ...] | None:
    """Changes when the file is written or replaced."""
    try:
        status = os.stat(path)  # noqa: PTH116 (this is the quicker form)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ino


def files(paths: Iterable[Path]) -> str:
    """The same for many files."""
    return digest([(path.name, (on_disk(path) or ())[:2]) for path in paths])


def _once_an_edit(stamp: Callable[[Project, str], T]) -> Callable[[Project, str], T]:
    @functools.wraps(stamp)
    def remembered(project: Project, name: str) -> T:
        if (stamp, name) not in project.memo:
            project.memo[stamp, name] = stamp(project, name)
        return project.memo[stamp, name]

    return remembered


def _until_stations_change(stamp: Callable[[Project, str], T]) -> Callable[[Project, str], T]:
    @functools.wraps(stamp)
    def remembered(project: Project, name: str) -> T:
        if (stamp, name) not in project.station_memo:
            project.station_memo[stamp, name] = stamp(project, name)
        return project.station_memo[stamp, name]

    return remembered


def _together(parts: Sequence[T]) -> T | list[T] | None:
    """One part stands for itself, so a station keeps its stamps when it becomes a run of a site."""
    return list(parts) if len(parts) > 1 else parts[0] if parts else None


def _over_runs(stamp: Callable[[Project, str], str]) -> Callable[[Project, str], str]:
    """A site's stamp is that of its runs that are on."""

    @functools.wraps(stamp)
    def of_site(project: Project, name: str) -> str:
        parts = [stamp(project, run) for run in project.runs(name)]
        return parts[0] if len(parts) == 1 else digest(parts)

    return of_site


def _own(project: Project, name: str, stage: Stage) -> object:
    return canonical(project.station(name), stage)


@_until_stations_change
@_over_runs
def recording(project: Project, name: str) -> str:
    """Which files are read, how, and with what corrections."""
    lenders = runs_during(project, name, lender_of(project, name))
    lent = _together([(_own(project, lender, "recording"), rejected_h(project, lender)) for lender in lenders])
    return digest(_own(project, name, "recording"), lent)


@_until_stations_change
@_over_runs
def as_remote(project: Project, name: str) -> str:
    """The cleaned H that a station gives to others."""
    station = project.station(name)
    return digest(recording(project, name), station.filters, station.auto_filters)


@_until_stations_change
@_over_runs
def spectra(project: Project, name: str) -> str:
    """The slow half of processing."""
    remote = _together([as_remote(project, each) for each in remote_runs(project, name)])
    # What is rejected at a further remote is a gap in it, which the others fill.
    further = (each for runs in more_remote_runs(project, name) for each in runs)
    more = [(as_remote(project, each), rejected_h(project, each)) for each in further]
    return digest(recording(project, name), _own(project, name, "spectra"), remote, *more)


@_until_stations_change
@_over_runs
def result(project: Project, name: str) -> str:
    """All that processing the station would use."""
    remote = _together([rejected_h(project, each) for each in remote_runs(project, name)])
    return digest(spectra(project, name), _own(project, name, "result"), remote)


@_until_stations_change
def _curve_files(project: Project, name: str) -> tuple[Path, ...]:
    return edi_path(project, name), *(project.resolve(project.station(run).path) for run in project.runs(name))


def curves(project: Project, name: str) -> Hashable:
    """The station's last result or imported file, and whether that is out of date."""
    return name, result(project, name), *map(on_disk, _curve_files(project, name))


@_once_an_edit
def table(project: Project, keys: str) -> str:
    """One part of the project file, such as `inversion.layered`, for a view that depends on it as well."""
    return digest(project.value(tuple(keys.split("."))))


def corrected(project: Project, name: str) -> Hashable:
    """The curves with the project's rotation and static shift."""
    return curves(project, name), table(project, "tensor"), table(project, "statics")


def survey(project: Project) -> Hashable:
    """The curves of every station."""
    return tuple(curves(project, name) for name in project.names)


def rotated(project: Project, surveyed: Hashable = None) -> Hashable:
    """Every station in the project's axes, and which of them make the profile.

    `surveyed` is the stamp of the survey, if that is at hand: it takes a look at every station's files.
    """
    return surveyed or survey(project), table(project, "tensor"), table(project, "profile")


def profile(project: Project, surveyed: Hashable = None) -> Hashable:
    """The corrected stations along the line."""
    return rotated(project, surveyed), table(project, "statics")


def run(project: Project, name: str) -> Hashable:
    """A 2D inversion of the profile."""
    return profile(project), name, digest(project.value(("inversion", "runs", name)))
