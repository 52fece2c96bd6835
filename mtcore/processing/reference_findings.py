"""Tells the user what was done with the references."""

from collections.abc import Sequence

import numpy as np

from mtcore.estimation.stacking import Partials
from mtcore.findings import Code, Correction, Finding, Subject
from mtcore.recording import Recording
from mtcore.utc import true_runs
from mtcore.words import period_span

_DONE = {
    "quiet": "Local noise in H for much of the time: the quiet times alone are used at {}.",
    "separated": "Local noise in H that E does not follow as it does the natural field: taken out at {}.",
    "alone": "The remote would add more scatter than it takes out bias, so the station serves alone at {}.",
    "activity": "Steady noise in H, shown by the field's changing strength: its bias is undone or in the errors at {}.",
    "favoured": "H is at times stronger than the natural field accounts for: those times count less at {}.",
}
_SETTINGS = {
    "quiet": "quiet_times",
    "separated": "separate_source",
    "alone": "best_reference",
    "activity": "steady_noise",
    "favoured": "steady_noise",
}


def reference_findings(partials: Sequence[Partials]) -> list[Finding]:
    """One note for each way, other than the plain one, in which periods came by their reference."""
    periods, findings = np.array([each.period for each in partials]), []
    for origin, done in _DONE.items():
        chosen = np.array([each.origin == origin for each in partials], bool)
        if chosen.any():
            where = ", ".join(
                period_span(periods[first], periods[stop - 1], 2) for first, stop in true_runs(chosen).tolist()
            )
            subject = Subject(("hx", "hy"), origin == "alone", tuple(periods[chosen][[0, -1]].tolist()))
            setting = f"estimation.{_SETTINGS[origin]}"
            findings.append(Finding("reference", done.format(where), False, Code.REFERENCE, setting, subject))
    return findings


def clock_findings(remotes: Sequence[Recording], delays: Sequence[float]) -> list[Finding]:
    """Of each remote whose time stamps were made so many seconds later."""
    findings = []
    for remote, delay in zip(remotes, delays, strict=True):
        if delay:
            whose = "the remote's" if len(remotes) == 1 else f"that of the remote {remote.station}"
            text = (
                f"the clock is {abs(delay):.6g} s {'ahead of' if delay > 0 else 'behind'} {whose}, "
                "so the remote is moved to match; check both GPS locks"
            )
            cures = (Correction(clock=float(delay)),) if len(remotes) == 1 else ()
            subject = Subject(remote=True)
            findings.append(Finding("clock", text, True, Code.CLOCK, "align_remote", subject, corrections=cures))
    return findings
