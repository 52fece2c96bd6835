"""Cross-power editing of a project's station: stacks again in memory as its masks and weights change."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.estimation.editing import AutoEdit, auto_edit
from mtcore.estimation.options import Mask
from mtcore.estimation.stacking import Estimate
from mtcore.project.file import Project
from mtcore.project.processing import Result, finish
from mtcore.project.recordings import kind_of, remote_of
from mtcore.project.stations import estimate_station


@dataclass(frozen=True, eq=False)
class Unedited:
    """A station's result with no masks and no weighting, and the spectra behind it."""

    name: str
    result: Result
    has_remote: bool
    memo: dict[Any, Any] = field(default_factory=dict)

    def restack(self, masks: Sequence[Mask], weighting: str = "none") -> Estimate:
        """The numbers that `sferic process` gives with these masks and weights."""
        result = self.result
        if not masks and weighting == "none":
            return result.estimate
        estimation = replace(result.settings.estimation, weighting=weighting)
        settings = replace(result.settings, masks=tuple(masks), estimation=estimation)
        remote = result.remote_settings if self.has_remote else None
        return finish(result.prepared, settings, remote, self.name).estimate


def unedited_key(project: Project, name: str) -> Hashable:
    """Equal for as long as `unedited` gives the same."""

    def bearing(each: str) -> Hashable:
        station = project.station(each)
        return replace(
            station, masks=(), estimation=replace(station.estimation, weighting="none"), note="", accepted=""
        )

    return name, bearing(name), (remote := remote_of(project, name)) and bearing(remote)


def unedited(project: Project, name: str, progress: Progress = no_progress) -> Unedited:
    """From cached spectra where they still hold."""
    if kind_of(project, name) != "recording":
        raise SfericError(f"{name} was imported and has no partial estimates; mask whole periods on its curves instead")
    plain = project.trial({("stations", name, "masks"): [], ("stations", name, "estimation", "weighting"): "none"})
    return Unedited(name, estimate_station(plain, name, progress), remote_of(project, name) is not None)


def edit_automatically(
    project: Project, name: str, options: AutoEdit | None = None, progress: Progress = no_progress
) -> int:
    """Add masks for a station's worst partial estimates to the project, and give how many those are."""
    partials = estimate_station(project, name, progress).estimate.partials
    masks, count = auto_edit(partials, project.station(name).masks, options or AutoEdit())
    project.change(name, f"automatic editing of {name}", masks=masks)
    return count
