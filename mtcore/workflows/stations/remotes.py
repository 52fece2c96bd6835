"""Chooses each run's remote by measurement: the time in common, the distance, and the coherence of H.

The method and its limits are Sferic's own.
"""

import contextlib
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.processing.likeness import Likeness, likeness
from mtcore.processing.overrides import end_to_end
from mtcore.project.file import Keys, Project
from mtcore.project.stamps import runs_during
from mtcore.recording import Recording
from mtcore.workflows.stations.grouping import SAME_PLACE_M
from mtcore.workflows.stations.overview import (
    Candidate,
    Facts,
    overlap,
    run_facts,
    site_facts,
    suggest_remotes,
)
from mtcore.workflows.stations.recordings import open_recording

_MEASURED = 5  # candidates for each run
_LEAST_COMMON = 0.5  # time without the remote is lost to the estimate
_LEAST_COHERENCE, _LEAST_BEST = 0.2, 0.5  # over all octaves, or else in one
_COPY = 0.9999  # two pairs of coils are never so coherent
_FAR_M = 2000.0  # from here on, two stations seldom share their noise
_SHARING_M = 400.0  # and within this they often do
_NEAR_COST, _TURNED_COST = 0.15, 0.2  # of the merit: for each decade under 10 km, and for a layout that differs


@dataclass(frozen=True)
class Measured:
    """A possible remote. `common` is the share of time and rates. `elsewhere` is its coherence with a third station."""

    candidate: Candidate
    common: float
    field: Likeness
    elsewhere: float = 0.0

    @property
    def name(self) -> str:
        return self.candidate.name

    @property
    def quality(self) -> float:
        """Noise at the station lowers its coherence with a good remote, and raises it with a neighbour that shares it.

        So a far remote counts as good if it is coherent with any station at that time.
        """
        return max(self.field.coherence, self.elsewhere)

    @property
    def usable(self) -> bool:
        return self.candidate.share >= _LEAST_COMMON and (
            self.quality >= _LEAST_COHERENCE or self.field.best >= _LEAST_BEST
        )

    @property
    def merit(self) -> float:
        """Errors fall with the root of the time, so a battery change costs a far remote little."""
        decades = np.clip(4 - np.log10(np.nan_to_num(self.candidate.distance_m, nan=1000.0)), 0, 2)
        layout = 1.0 if self.field.aligned else 1 - _TURNED_COST
        return float(np.sqrt(self.common) * self.quality * (1 - _NEAR_COST * decades) * layout)

    def __str__(self) -> str:
        distance = self.candidate.distance_m
        parts = [self.name, f"{self.candidate.share:.0%} of the time"]
        parts += [] if np.isnan(distance) else [f"{distance / 1000:.1f} km away"]
        if distance < _SHARING_M:
            parts[-1] += " (it may share the noise)"
        parts.append(f"H coherence {self.field.coherence:.2f}")
        if self.elsewhere > self.field.coherence + _LEAST_COHERENCE:
            parts[-1] += f" ({self.elsewhere:.2f} with others, so the fault is here)"
        if self.candidate.lacking:
            parts.append(f"lacks {' and '.join(f'{rate:g}' for rate in self.candidate.lacking)} Hz")
        if not self.field.aligned:
            parts.append("laid out otherwise")
        return ", ".join(parts)


def _measure(
    project: Project, run: str, own: Facts, sites: Mapping[str, Facts], read: Callable[[str], Recording]
) -> list[Measured]:
    site, found = project.site_and_run(run)[0], []
    for each in suggest_remotes(site, {**sites, site: own})[:_MEASURED]:
        with contextlib.suppress(SfericError):  # one that cannot be read is no candidate
            parts = [read(other) for other in runs_during(project, run, each.name)]
            if parts and (field := likeness(read(run), end_to_end(*parts))):
                # A remote at another rate is resampled, and serves up to its own highest frequency.
                fastest = max(sites[each.name].rates)
                reach = np.mean([min(fastest / rate, 1) ** 0.25 for rate in own.rates])
                found.append(Measured(each, each.share * float(reach), field))
    return [each for each in found if each.field.coherence < _COPY or each.candidate.distance_m > SAME_PLACE_M]


def measure_remotes(
    project: Project, runs: Sequence[str], facts: Mapping[str, Facts], progress: Progress = no_progress
) -> dict[str, list[Measured]]:
    """The possible remotes of each of these runs, best first. `facts` are those of all the project's runs."""
    sites = {name: site_facts([facts[run] for run in project.runs(name)]) for name in project.names}
    read = functools.lru_cache(2 * _MEASURED + 2)(functools.partial(open_recording, project))
    runs = [run for run in runs if facts[run].timed and {"hx", "hy"} <= {*facts[run].channels}]
    # A run's neighbours in time vouch for its far candidates, so they are measured too.
    witnesses = [
        other
        for other in project.all_runs
        if other not in runs and any(overlap(facts[run], facts[other]) for run in runs)
    ]
    every, found = sorted([*runs, *witnesses[:_MEASURED]], key=lambda run: facts[run].spans[0][0]), {}
    for done, run in enumerate(every):
        progress(done / len(every), f"remotes of {run}")
        found[run] = _measure(project, run, facts[run], sites, read)

    def vouched(run: str, each: Measured) -> Measured:
        others = [own for other, own in found.items() if overlap(facts[run], facts[other]) >= _LEAST_COMMON]
        far = [m for own in others for m in own if m.name == each.name and m.candidate.distance_m >= _FAR_M]
        is_far = each.candidate.distance_m >= _FAR_M
        return replace(each, elsewhere=max(m.field.coherence for m in far)) if is_far and far else each

    def rank(each: Measured) -> tuple[bool, float]:
        return each.usable, each.merit

    return {run: sorted((vouched(run, each) for each in found[run]), key=rank, reverse=True) for run in runs}


def remote_changes(project: Project, measured: Mapping[str, Sequence[Measured]]) -> tuple[dict[Keys, Any], list[str]]:
    """The edit that gives each run its best remote and the reason, and a line on each. Nothing is edited."""
    changes: dict[Keys, Any] = {}
    lines = []
    for run, found in measured.items():
        if not found:
            continue
        best = found[0]
        why = str(best) if best.usable else f"none, as the best falls short: {best}"
        remote = best.name if best.usable else ""
        changes["stations", run, "remote"] = remote if remote or project.station(run).remote else None
        changes["stations", run, "remote_why"] = why
        lines.append(f"{run}: remote {why}")
    return project.placed(changes), lines


def best_remotes(
    project: Project, names: Sequence[str], progress: Progress = no_progress
) -> tuple[dict[Keys, Any], list[str]]:
    """`remote_changes` for every run of these stations, whatever remote it has now."""
    runs = [run for name in names for run in project.runs(name)]
    return remote_changes(project, measure_remotes(project, runs, run_facts(project), progress))
