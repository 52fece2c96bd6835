"""Cross-power editing of a project's station: stacks again in memory as its masks and weights change."""

import itertools
import threading
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.estimation.editing import AutoEdit, auto_edit, with_masked_periods
from mtcore.estimation.options import Mask
from mtcore.estimation.proposals import proposed_masks, with_proposals
from mtcore.estimation.stacking import Estimate, Memo
from mtcore.processing.pipeline import Result, finish
from mtcore.processing.site import SiteResult, site_result
from mtcore.project import stamps
from mtcore.project.file import Keys, Project
from mtcore.workflows.stations.process import estimate_station
from mtcore.workflows.stations.recordings import kind_of
from mtcore.workflows.stations.results import transfer_function


@dataclass(frozen=True, eq=False)
class Unedited:
    """A station's result with no masks and no weighting, and the spectra behind it."""

    name: str
    result: Result
    has_remote: bool
    serial: int = field(default_factory=itertools.count().__next__)
    """Tells it from others in the keys of a cache, without keeping its spectra alive."""
    _memo: Memo = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)
    alone: Collection[str] = ()
    """The runs that have no remote."""

    def restack(self, masks: Sequence[Mask], weighting: str = "none", progress: Progress = no_progress) -> Estimate:
        """The numbers that `sferic process` gives with these masks and weights. Only changed periods are refitted."""
        with self._lock:
            progress(0, "stacking")
            if not isinstance(self.result, SiteResult):
                return self._finished("", self.result, masks, weighting).estimate
            runs, errors = {}, []
            for run, result in self.result.runs.items():
                try:
                    runs[run] = self._finished(run, result, masks, weighting)
                except SfericError as error:  # all of this run is masked
                    errors.append(error)
            if not runs:
                raise errors[0]
            return site_result(self.name, runs).estimate

    def _finished(self, run: str, result: Result, masks: Sequence[Mask], weighting: str) -> Result:
        estimation = replace(result.settings.estimation, weighting=weighting)
        settings = replace(result.settings, masks=tuple(masks), estimation=estimation)
        remote = result.remote_settings if self.has_remote and run not in self.alone else None
        return finish(result.prepared, settings, remote, self.name, self._memo.setdefault(run, {}))


def _without_edits(project: Project, name: str) -> Project:
    return project.trial({("stations", name, "masks"): [], ("stations", name, "estimation", "weighting"): "none"})


def unedited_key(project: Project, name: str) -> Hashable:
    """Equal for as long as `unedited_result` gives the same."""
    if ("unedited", name) not in project.memo:
        project.memo["unedited", name] = stamps.result(_without_edits(project, name), name)
    return name, project.memo["unedited", name]


def unedited_result(project: Project, name: str, progress: Progress = no_progress) -> Unedited:
    """From cached spectra where they still hold."""
    if kind_of(project, name) != "recording":
        cure = "mask whole periods on its curves instead"
        raise SfericError(f"{name} was imported and has no partial estimates; {cure}", setting="masks")
    plain = _without_edits(project, name)
    runs = project.runs(name)
    alone = [project.site_and_run(run)[1] for run in runs if not stamps.remote_runs(project, run)]
    return Unedited(name, estimate_station(plain, name, progress), len(alone) < len(runs), alone=alone)


def known_periods(project: Project, name: str) -> list[float]:
    """The periods of a station's last result, masked ones included; or those that it will have."""
    if (tf := transfer_function(project, name)) is None:
        tf = unedited_result(project, name).result.tf
    return with_masked_periods(tf, project.station(name).masks).periods.tolist()


def mask_worst_points(project: Project, name: str) -> int:
    """Add the masks that a station's curves call for, and give the number of points that they take."""
    with project.locked():
        if (tf := transfer_function(project, name)) is None:
            raise SfericError(f"{name} has no curves yet; process it first", setting="process")
        masks, count = with_proposals(project.station(name).masks, proposed_masks(tf))
        project.change(name, f"automatic masks of {name}", masks=masks)
    return count


def copy_masks(project: Project, name: str, others: Sequence[str]) -> None:
    """Add one station's masks to those of others, in one edit."""
    changes: dict[Keys, Any] = {}
    for other in others:
        both = dict.fromkeys((*project.station(other).masks, *project.station(name).masks))
        changes["stations", other, "masks"] = [mask.to_table() for mask in both]
    project.edit(changes, f"copy the masks of {name}")


def edit_automatically(
    project: Project, name: str, options: AutoEdit | None = None, progress: Progress = no_progress
) -> int:
    """Add masks for a station's worst partial estimates to the project, and give how many those are.

    Imported curves have none, so there it is their worst points.
    """
    if kind_of(project, name) != "recording":
        return mask_worst_points(project, name)
    while True:  # stacking is too slow to do under the lock, so it is done again if its settings change meanwhile
        key, partials = unedited_key(project, name), unedited_result(project, name, progress).result.estimate.partials
        with project.locked():
            if unedited_key(project, name) == key:
                masks, count = auto_edit(partials, project.station(name).masks, options or AutoEdit())
                project.change(name, f"automatic editing of {name}", masks=masks)
                return count
