"""The result of a site, from those of its runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from mtcore.estimation.editing import EVERYTHING, without_masked
from mtcore.estimation.options import MASKABLE
from mtcore.estimation.stacking import Estimate
from mtcore.findings import Code, Finding
from mtcore.processing.joining import disagreements, joined_estimate, outvoted_rows
from mtcore.processing.pipeline import Result, missing_findings


@dataclass(frozen=True, eq=False)
class SiteResult(Result):
    """A stack of `runs`, by their own names. The settings and the spectra are those of the first."""

    runs: Mapping[str, Result] = field(default_factory=dict)


def _of_run(run: str, finding: Finding) -> Finding:
    text = finding.text if run in finding.text else f"Run {run}: {finding.text}"
    return replace(finding, text=text, subject=replace(finding.subject, run=run))


def left_out(run: str, why: str) -> Finding:
    """Says that the site does without this run."""
    return _of_run(run, Finding("runs", f"The run {run} is left out: {why}", True, Code.FILE, "runs"))


def _holds_for_site(finding: Finding, runs: Mapping[str, Result]) -> bool:
    """A run's want of periods is no fault where another has them, which the stack's own list tells."""
    return finding.code != Code.MISSING or len(runs) == 1


def _without_rows(estimate: Estimate, rows: Sequence[int]) -> Estimate:
    if not rows:
        return estimate
    mask = replace(EVERYTHING, components=tuple(MASKABLE[row] for row in rows))
    return replace(estimate, tf=without_masked(estimate.tf, [mask]))


def site_result(name: str, runs: Mapping[str, Result], notes: Sequence[Finding] = ()) -> SiteResult:
    """Compare the runs and stack those that agree. Each run's findings are kept, and name it."""
    curves = {run: result.tf for run, result in runs.items()}
    apart = disagreements(curves)
    lost = outvoted_rows(curves) if apart else {}
    estimate = joined_estimate([_without_rows(result.estimate, lost.get(run, [])) for run, result in runs.items()])
    gone = "; ".join(f"{run} in {' and '.join(MASKABLE[row] for row in rows)}" for run, rows in lost.items())
    told = f"Until then the curves do without {gone}, which may be the right one"
    findings = [*notes, *(replace(finding, text=f"{finding.text}. {told}") for finding in apart)]
    for run, result in runs.items():
        findings += [_of_run(run, finding) for finding in result.findings if _holds_for_site(finding, runs)]
    if len(runs) > 1:
        findings += missing_findings(estimate)
    tf = replace(
        estimate.tf,
        station=name,
        info="\n".join(f"WARNING: {finding.text}" if finding.warning else finding.text for finding in findings),
        findings=tuple(findings),
        warnings=tuple(finding.text for finding in findings if finding.warning),
    )
    first = replace(next(iter(runs.values())), estimate=replace(estimate, tf=tf), findings=tuple(findings))
    return SiteResult(**vars(first), runs=runs)
