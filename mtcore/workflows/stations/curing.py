"""Applies the corrections that findings carry. Nothing here runs unless the user asks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mtcore.errors import SfericError
from mtcore.findings import Code, Correction, Finding
from mtcore.processing.options import Overrides
from mtcore.project import stamps
from mtcore.project.file import Keys, Project, differences
from mtcore.project.runs import run_id
from mtcore.recording import COMPONENTS
from mtcore.timeseries.selection import Interval
from mtcore.workflows.stations.grading import grade_settings, run_of
from mtcore.workflows.stations.overview import standing_of
from mtcore.workflows.stations.recordings import kind_of

Cure = tuple[Finding, Correction]
FAILED = "failed channel"
"""The reason given to an interval that a correction rejects."""


def cures_of(findings: Sequence[Finding]) -> list[Cure]:
    """Every correction on offer, in the findings' order. A finding with several leaves the choice to the crew."""
    return [(finding, correction) for finding in findings for correction in finding.corrections]


def at_remote(finding: Finding) -> bool:
    """Whether its correction is made at the remote. A clock is set at the station, which disturbs no other."""
    return finding.subject.remote and finding.code != Code.CLOCK


def _swapped(overrides: Overrides, a: str, b: str) -> Overrides:
    """Flips and gains act after the swap, so those that are set follow their data to the other name."""
    pairs = list(zip(overrides.swap[::2], overrides.swap[1::2], strict=True))
    if any(set(pair) != {a, b} and set(pair) & {a, b} for pair in pairs):
        raise SfericError(f"{a} or {b} is swapped with another channel already; set the swap", setting="overrides.swap")
    others = [pair for pair in pairs if set(pair) != {a, b}]
    swap = tuple(name for pair in (others if others != pairs else [*pairs, (a, b)]) for name in pair)
    gains = {f"{a}_gain": getattr(overrides, f"{b}_gain"), f"{b}_gain": getattr(overrides, f"{a}_gain")}
    return replace(overrides, swap=swap, flip=tuple({a: b, b: a}.get(name, name) for name in overrides.flip), **gains)


def corrected_overrides(overrides: Overrides, correction: Correction) -> Overrides:
    """The overrides that a result was made with, and the correction on top of them."""
    named = {*correction.swap, *correction.flip, *dict(correction.gains)} - {*COMPONENTS, "time"}
    if unknown := named | set(dict(correction.azimuths)) - set(COMPONENTS[:4]):
        raise SfericError(f"a correction names {min(unknown)!r}, which is no channel; process the station again")
    for a, b in zip(correction.swap[::2], correction.swap[1::2], strict=False):
        overrides = _swapped(overrides, a, b)
    values: dict[str, Any] = {f"{name}_azimuth": angle for name, angle in correction.azimuths}
    values |= {f"{name}_gain": gain * (getattr(overrides, f"{name}_gain") or 1) for name, gain in correction.gains}
    return replace(
        overrides,
        flip=tuple(name for name in COMPONENTS if (name in overrides.flip) != (name in correction.flip)),
        conjugate=overrides.conjugate != ("time" in correction.flip),
        clock=overrides.clock + correction.clock,
        **values,
    )


def _changes(project: Project, name: str, finding: Finding, correction: Correction) -> dict[Keys, Any]:
    if correction.off:
        runs = [run_id(name, run) for run in correction.off]
        if not set(runs) < set(project.runs(name)):
            raise SfericError(
                f"the runs of {name} have changed since {correction} was offered; process it again", setting="process"
            )
        return project.placed({("stations", run, "enabled"): False for run in runs})
    run = run_id(name, correction.run) if correction.run else run_of(project, name, finding)
    if kind_of(project, name) != "recording" and replace(correction, flip=()) != Correction():
        raise SfericError(f"{name} was imported, so only its signs can be corrected; process its recording instead")
    changes: dict[Keys, Any] = {}
    for each in stamps.remote_runs(project, run) if at_remote(finding) else [run]:
        old = project.station(each)
        new = replace(old, overrides=corrected_overrides(old.overrides, correction))
        if correction.reject:
            start, end = correction.reject
            new = replace(new, rejected=(*old.rejected, Interval(start=start, end=end, reason=FAILED)))
        changes |= differences(("stations", each), old, new)
    return project.placed(changes)


def apply_corrections(project: Project, name: str, cures: Sequence[Cure] | None = None) -> list[Cure]:
    """Write corrections into the project, as one edit that can be undone, and give those that were written.

    `cures` come from `cures_of` the station's standing. By default they are all that leave no choice, of the station
    itself. A correction adds to the settings that the result was made with, so that result must be current.
    """
    with project.locked():
        standing = standing_of(project, name)
        if standing.state in ("new", "out of date", "unreadable"):
            raise SfericError(
                f"{name} is {standing.state}, so it has no findings to go by; process it first", setting="process"
            )
        offered = cures_of(standing.found)
        if cures is None:
            cures = [cure for cure in offered if len(cure[0].corrections) == 1 and not cure[0].subject.remote]
        if not cures:
            choices = " or ".join(str(correction) for _, correction in offered)
            advice = (
                f"the data cannot decide for {name}; choose: {choices}" if offered else f"{name} needs no correction"
            )
            raise SfericError(advice)
        if any(cure not in offered for cure in cures) or len({finding for finding, _ in cures}) < len(cures):
            raise SfericError(f"take at most one correction from each of the findings that {name} has now")
        changes: dict[Keys, Any] = {}
        for finding, correction in sorted(cures, key=lambda cure: cure[0].code == Code.GAIN):  # gains follow any swap
            changes |= _changes(project.trial(changes), name, finding, correction)
        project.edit(changes, f"correct {name}")
    return list(cures)


def confirm_layout(project: Project, name: str, confirmed: bool = True) -> None:
    """Record that a station lay as its files say, so that a disagreement with its remote is the remote's fault."""
    project.station(name)  # refuses an unknown name
    with project.locked():
        names = [each for each in grade_settings(project).confirmed if each != name]
        names += [name] if confirmed else []
        project.edit({("grade", "confirmed"): names or None}, f"confirm the layout of {name}")
