"""The checks that processing makes of a station: on its spectra before any noise is rejected, and on its stack."""

from collections.abc import Sequence

import numpy as np

from mtcore.estimation.changes import change_findings, settle_if_rejected, without_failures
from mtcore.estimation.layout import layout_findings, reconcile_findings
from mtcore.estimation.options import Estimation
from mtcore.estimation.spectra import Spectra
from mtcore.estimation.windows import all_bands
from mtcore.findings import Code, Finding
from mtcore.recording import Recording
from mtcore.threads import one_blas_thread
from mtcore.utc import Span, merge_spans, seconds_covered


def audit_spectra(
    spectra: Spectra, local: Recording, remote: Recording | None, options: Estimation, leave_out: bool = True
) -> tuple[Spectra, list[Finding]]:
    """Changes of response and faults of layout. With `leave_out`, the spectra exclude a failed channel's time."""
    bands = all_bands(spectra, merge_spans([]), options)
    with one_blas_thread():
        findings = change_findings(bands)
        if leave_out:
            spectra, findings = without_failures(spectra, findings)
        if remote is None:
            return spectra, findings
        # A layout is judged on the part before a change, or a failed coil would pass for a wrong gain.
        changed = merge_spans(np.reshape([finding.corrections[0].reject for finding in findings], (-1, 2)))
        sound = [band.take(seconds_covered(changed, band.start, band.end) == 0) for band in bands]
        return spectra, [*findings, *layout_findings(sound, local, remote)]


def of_clocks(findings: Sequence[Finding]) -> list[Finding]:
    """Those of a correlation with the remote, but for what it says of coils, which the audit tells better."""
    return [finding for finding in findings if finding.code not in (Code.SWAPPED, Code.REVERSED)]


def merge_findings(before: Sequence[Finding], of_stack: Sequence[Finding], rejected: Sequence[Span]) -> list[Finding]:
    """The findings from `before` the stack and those of the stack, with each fault told once."""
    holes = merge_spans(rejected)
    findings = reconcile_findings([settle_if_rejected(finding, holes) for finding in before], of_stack)
    if any(finding.code == Code.CHANGED and len(finding.corrections) > 1 for finding in findings):
        return [finding for finding in findings if finding.code not in (Code.DRIFT, Code.HALVES)]
    return findings
