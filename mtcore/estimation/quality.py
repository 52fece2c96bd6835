"""A grade for the evening's question: is this station good, or must it be measured again?

The method and its limits are Sferic's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mtcore.estimation.physics import MODES, inconsistent, near_field, physics_findings
from mtcore.estimation.uncertainty import UNBIASED_COHERENCE
from mtcore.estimation.wiring import unit_findings, wiring_findings
from mtcore.findings import Code, Finding
from mtcore.transfer import TransferFunction
from mtcore.words import period_span

GRADES = {"A": "good", "B": "usable", "C": "poor", "D": "correct or measure again"}
_GOOD_ERROR, _GOOD_SCATTER = 0.05, 0.1  # of |Z|
_DOUBTFUL = 0.5  # what a clean period counts for at low coherence: the noise is harmless if it is in E
_LEAST_SHARE = {"A": 0.85, "B": 0.65, "C": 0.4, "D": 0.0}
_QUADRANT = 50.0  # degrees either side of 45: the quadrant, and 5 more for noise
_FAILING = {
    Code.UNCALIBRATED: "uncalibrated",
    Code.DEAD: "a channel is dead",
    Code.SWAPPED: "channels look swapped",
    Code.REVERSED: "a channel looks reversed",
    Code.NEIGHBOURS: "the resistivity is far from its neighbours'",
    Code.UNITS: "the units look wrong",
}
"""The station's own faults that give a D however smooth its curves are, the weightiest first.

The same faults cost nothing at the remote. In Z = <E R*> <H R*>⁻¹ any invertible mixture of the remote's channels R
cancels, and a swap, a reversal or a wrong gain is one. A remote's noise or wrong clock widens the errors, and is
graded by them.
"""
_UNRESOLVED = {
    Code.NEAR_FIELD: "a near-field source",
    Code.ROTATED: "the layout is turned against the remote's",
    Code.GAIN: "a coil's gain differs from the remote's",
    Code.CHANGED: "a channel's response changed during the record",
    Code.RUNS: "its runs disagree",
    Code.HALVES: "the halves of the record disagree",
    Code.INCONSISTENT: "resistivity and phase disagree",
}
"""Warnings that give a C at best, the weightiest first, if they touch the target band."""
_SPARE_DECADES, _SHORT_CURVE = 1.0, 1.5  # at the long end that nobody asked for; a curve this short has none to spare
_PERIODS_A_DECADE = 7  # by which a part of the target band that has no data is counted
_BAND_EDGE = 1.001

Target = tuple[float | None, float | None]
"""The shortest and the longest period that a survey needs, in s. None leaves that end to the data."""


@dataclass(frozen=True)
class Quality:
    """`grade` is a key of `GRADES`. `modes` holds the grades of the xy and the yx curve alone, where they are known."""

    grade: str
    reason: str
    modes: tuple[str, ...] = field(default=(), compare=False)


def _bears_on_impedance(finding: Finding) -> bool:
    """A fault of hz alone spoils only the tipper."""
    return not finding.subject.remote and finding.subject.channels != ("hz",)


def _failure(findings: list[Finding]) -> str:
    """The reason for a D, or nothing."""
    for code, reason in _FAILING.items():
        suspects = {name for finding in findings if finding.code == code for name in finding.subject.channels}
        if code == Code.REVERSED and ({"ex", "ey"} <= suspects or {"hx", "hy"} <= suspects):
            return "two channels look reversed"
        if any(finding.code == code for finding in findings):
            return reason
    return ""


def _in_band(periods: np.ndarray, target: Target) -> np.ndarray:
    return (periods * _BAND_EDGE >= (target[0] or 0)) & (periods <= (target[1] or np.inf) * _BAND_EDGE)


def _unresolved(findings: Sequence[Finding], target: Target) -> str:
    """The reason for a C at best, or nothing."""
    shortest, longest = target[0] or 0, target[1] or np.inf
    codes = set()
    for finding in findings:
        first, last = finding.subject.periods or (shortest, longest)
        if finding.warning and first <= longest and last >= shortest:
            codes.add(finding.code)
    return next((reason for code, reason in _UNRESOLVED.items() if code in codes), "")


def curve_findings(tf: TransferFunction) -> list[Finding]:
    """What the curves alone show, other than what `tf` already lists: every check that needs no time series."""
    listed = {finding.code for finding in tf.findings if not finding.subject.remote}
    found = [*wiring_findings(tf), *unit_findings(tf), *physics_findings(tf)] if len(tf.periods) else []
    if listed & {Code.SWAPPED, Code.REVERSED}:
        listed |= {Code.SWAPPED, Code.REVERSED}
    if Code.SIGNS in listed:  # whose correction is the one to offer for a file
        found = [replace(finding, corrections=()) for finding in found]
    return [finding for finding in found if finding.code not in listed]


def _flaws(tf: TransferFunction) -> dict[str, np.ndarray]:
    """Where (n, 2) Zxy and Zyx are not clean, by cause."""
    z = tf.z[:, [0, 1], [1, 0]] * [1, -1] * np.sqrt(tf.periods)[:, None]
    middle = np.r_[z[:1], (z[:-2] + z[2:]) / 2, z[-1:]]
    return {
        "missing": np.isnan(z),
        "near-field source": near_field(tf),
        "out of quadrant": np.abs(np.angle(z, deg=True) - 45) > _QUADRANT,
        "errors over 5%": tf.relative_err[:, [0, 1], [1, 0]] > _GOOD_ERROR,
        "scatter over 10%": np.abs(z - middle) > _GOOD_SCATTER * np.abs(z),
        "resistivity and phase disagree": inconsistent(tf),
    }


def _judged(periods: np.ndarray, clean: np.ndarray, target: Target) -> np.ndarray:
    """The periods that count. Every record ends in periods of too few cycles: unasked for, they count only if clean."""
    judged = _in_band(periods, target)
    if target[1] is None and judged.any():
        decades = np.log10(periods[-1] / periods[judged][0])
        spare = np.clip(2 * (decades - _SHORT_CURVE), 0, _SPARE_DECADES)
        judged &= (periods <= periods[-1] / 10**spare * _BAND_EDGE) | (clean.min(axis=1) == 1)
    return judged


def _reached(periods: np.ndarray, target: Target) -> float:
    """The share of the target band, in log period, that the data reach to within one step."""
    step = 10 ** (1 / _PERIODS_A_DECADE)
    shortest, longest = target[0] or periods[0], target[1] or periods[-1]
    reached = min(longest, periods[-1] * step) / max(shortest, periods[0] / step)
    return float(np.clip(np.log(reached) / np.log(longest / shortest), 0, 1)) if longest > shortest else 1.0


def _letter(share: float) -> str:
    return next(letter for letter, least in _LEAST_SHARE.items() if share >= least)


def _by_periods(tf: TransferFunction, target: Target, biased: bool) -> Quality:
    """By the share of the target band in which Zxy and Zyx are clean."""
    flaws = _flaws(tf)
    clean = 1.0 - np.any(list(flaws.values()), axis=0)
    if biased:
        flaws["low coherence"] = tf.coherence[:, :2] < UNBIASED_COHERENCE
        clean[flaws["low coherence"]] *= _DOUBTFUL
    judged, reached = _judged(tf.periods, clean, target), _reached(tf.periods, target)
    if not judged.any():
        return Quality("D", "no period is in the target band")
    periods, clean = tf.periods[judged], clean[judged] * reached
    share, modes = clean.min(axis=1).mean(), tuple(map(_letter, clean.mean(axis=0)))
    letter = _letter(share)
    # Noise from one bearing spoils one mode, and leaves the other worth having.
    if letter == "D" and clean.mean() >= _LEAST_SHARE["C"] and share >= _LEAST_SHARE["C"] / 2:
        letter = "C"
    if letter == "A":
        whole = "" if judged.all() else f" from {period_span(periods[0], periods[-1])}"
        return Quality(letter, f"{share:.0%} of periods{whole} are clean", modes)
    bad = {name: flags[judged].any(axis=1) for name, flags in flaws.items()}
    worst = max(bad, key=lambda name: bad[name].sum())
    if 1 - reached > bad[worst].mean():
        return Quality(letter, f"the data reach {reached:.0%} of the target band", modes)
    first, last = periods[bad[worst]][[0, -1]]
    reason = f"{worst} at {bad[worst].sum()} of {len(periods)} periods, {period_span(first, last)}"
    if modes[0] != modes[1]:
        reason += f" ({', '.join(f'{mode} {own}' for mode, own in zip(MODES, modes, strict=True))})"
    return Quality(letter, reason, modes)


def grade(tf: TransferFunction, target: Target = (None, None)) -> Quality:
    """By the codes of its findings and of its curves' own, then by the share of the `target` band that is clean.

    A clean period is precise, smooth, in its quadrant, free of a near source, and fitted by D+.
    """
    findings = [finding for finding in (*tf.findings, *curve_findings(tf)) if _bears_on_impedance(finding)]
    if reason := _failure(findings):
        return Quality("D", reason)
    if len(tf.periods) < 3:
        return Quality("D", "fewer than three periods")
    quality = _by_periods(tf, target, any(finding.code == Code.BIAS for finding in findings))
    causes = (_UNRESOLVED[Code.NEAR_FIELD], _UNRESOLVED[Code.RUNS])  # of wide errors, so they say more than those do
    if (reason := _unresolved(findings, target)) and (quality.grade != "D" or reason in causes):
        return Quality(max(quality.grade, "C"), reason, quality.modes)
    seams = [finding.subject.periods for finding in findings if finding.code == Code.SEAM]
    if quality.grade == "A" and any(not at or _in_band(np.array(at), target).any() for at in seams):
        return Quality("B", "the curves of two sample rates do not meet", quality.modes)
    return quality
