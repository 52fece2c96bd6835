"""Steps that were tried and did not help are told in one short finding, so that they crowd out no other."""

from collections.abc import Sequence
from dataclasses import replace

from mtcore.findings import Code, Finding, Subject

_KIND = "dropped"
_OPENING = "Cleaning that did not help was tried and dropped: "


def dropped_finding(what: str, code: Code, rate: float = 0.0) -> Finding:
    return Finding(_KIND, f"{_OPENING}{what}.", code=code, subject=Subject(rate=rate))


def gather_dropped(findings: Sequence[Finding]) -> list[Finding]:
    """With the dropped steps as one finding, last. It has the code and rate of mains, or else of the first."""
    tried = [finding for finding in findings if finding.kind == _KIND]
    others = [finding for finding in findings if finding.kind != _KIND]
    if not tried:
        return others
    listed = "; ".join(dict.fromkeys(finding.text.removeprefix(_OPENING).removesuffix(".") for finding in tried))
    chief = min(tried, key=lambda finding: finding.code != Code.MAINS)
    return [*others, replace(chief, text=f"{_OPENING}{listed}.")]
