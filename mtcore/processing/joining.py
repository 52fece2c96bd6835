"""Compares the estimates of one site's runs, and stacks them. Each is already calibrated and in geographic axes.

Runs are independent, so Z = Σ w·Z / Σ w with w = 1 / variance, and its variance is 1 / Σ w. Where they scatter more
than their errors allow, that is multiplied by χ² per degree of freedom, the square of the Birge ratio.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from mtcore.estimation.stacking import Estimate, Partials
from mtcore.findings import Code, Correction, Finding, Subject
from mtcore.tensor.rotation import rotate
from mtcore.transfer import TransferFunction
from mtcore.words import period_span

_TOLERANCE = 0.04  # of |Z|, or of the tipper's unit: two good layouts at one site differ by this much
_SIGMAS = 3.0
_USEFUL = 0.15  # the largest joint error, in the same measure, at which a period can tell runs apart
_FEWEST_APART, _SHARE_APART = 4, 0.25  # of the useful periods
_ROWS = (("xy", "ex"), ("yx", "ey"), ("the tipper", "hz"))


def _rows(tfs: Sequence[TransferFunction], periods: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values and errors (run, period, 3, 2), and coherence (run, period, 3). The third row is the tipper."""
    values = np.full((len(tfs), len(periods), 3, 2), complex(np.nan, np.nan))
    errors, coherence = np.full(values.shape, np.nan), np.full(values.shape[:3], np.nan)
    for run, tf in enumerate(tfs):
        at = np.searchsorted(periods, tf.periods)
        values[run, at] = np.concatenate([tf.z, tf.tipper[:, None]], axis=1)
        errors[run, at] = np.concatenate([tf.z_err, tf.tipper_err[:, None]], axis=1)
        coherence[run, at] = tf.coherence
    return values, errors, coherence


def _in_one_frame(tfs: Sequence[TransferFunction]) -> tuple[list[TransferFunction], np.ndarray]:
    """In the axes of the fullest, with the periods of all. Only a run with one live dipole has axes of its own."""
    fullest = max(tfs, key=lambda tf: np.isfinite(tf.z).all(axis=(1, 2)).sum())
    bearing = fullest.rotation[0]
    turned = [tf if (tf.rotation == bearing).all() else rotate(tf, bearing) for tf in tfs]
    return turned, np.unique(np.concatenate([tf.periods for tf in tfs]))


def _difference(row: int, a: np.ndarray, b: np.ndarray) -> str:
    """In words, how the rows (period, 2) of the second run differ from those of the first."""
    if row == 2:
        return f"the tipper differs by {np.median(np.linalg.norm(b - a, axis=1)):.2f}"
    ratio = b[:, 1 - row] / a[:, 1 - row]
    percent, degrees = 100 * (np.median(np.abs(ratio)) ** 2 - 1), np.median(np.abs(np.angle(ratio, deg=True)))
    if abs(percent) < 200 * _TOLERANCE and degrees < np.degrees(_TOLERANCE):
        return f"{_ROWS[row][0][0] * 2} differs"
    return f"{_ROWS[row][0]} differs by {percent:+.0f}% in resistivity and {degrees:.0f}° in phase"


def _common_factor(a: np.ndarray, b: np.ndarray) -> float | None:
    """The one positive factor that turns Z (period, 2, 2) of `a` into that of `b`, as wrong dipole lengths give."""
    if len(a) < _FEWEST_APART or not a[:, [0, 1], [1, 0]].all():
        return None
    ratios = b[:, [0, 1], [1, 0]] / a[:, [0, 1], [1, 0]]
    factor = float(np.median(ratios.real))
    alike = (np.median(np.abs(ratios - factor), axis=0) < _TOLERANCE * factor).all()
    return factor if alike else None


def disagreements(runs: Mapping[str, TransferFunction]) -> list[Finding]:
    """A finding for each pair of runs that differ, at several periods, by more than their errors and a tolerance."""
    return list(_by_pair(runs).values())


def outvoted_rows(runs: Mapping[str, TransferFunction]) -> dict[str, list[int]]:
    """The rows of each run to leave out of the stack, as the mean of a right curve and a wrong one is wrong too.

    Of two that disagree, that one stays which disagrees with fewer others, then which has fewer warnings of its own,
    then whose errors are under half the other's, and else the first. The third row is the tipper.
    """
    pairs = _by_pair(runs)
    errors = {run: np.ma.median(np.ma.masked_invalid(tf.relative_err[:, [0, 1], [1, 0]])) for run, tf in runs.items()}

    def doubt(run: str) -> tuple[int, int, bool]:
        warnings = sum(each.warning and not each.subject.remote for each in runs[run].findings)
        return sum(run in pair for pair in pairs), warnings, bool(errors[run] > 2 * min(errors.values()))

    ranked, lost = sorted(runs, key=doubt), {run: list[int]() for run in runs}
    for at, run in enumerate(ranked):
        for better in ranked[:at]:
            finding = pairs.get((run, better)) or pairs.get((better, run))
            apart = [row for row, (_, channel) in enumerate(_ROWS) if finding and channel in finding.subject.channels]
            lost[run] += [row for row in apart if row not in (*lost[better], *lost[run])]
    return {run: sorted(rows) for run, rows in lost.items() if rows}


def _by_pair(runs: Mapping[str, TransferFunction]) -> dict[tuple[str, str], Finding]:
    findings = {}
    for a, b in itertools.combinations(runs, 2):
        (first, second), _ = _in_one_frame([runs[a], runs[b]])
        periods = first.periods
        values, errors, _ = _rows([first, second.at(periods)], periods)
        # An element that either lacks is not compared, and one without an error is taken as exact.
        both = np.isfinite(values).all(axis=0)
        values, errors = np.where(both, values, 0), np.where(both, np.nan_to_num(errors), 0)
        size = np.linalg.norm(values, axis=3).mean(axis=0)
        size[:, 2] = 1.0
        with np.errstate(all="ignore"):
            distance = np.linalg.norm(values[0] - values[1], axis=2) / size
            error = np.sqrt((errors**2).sum(axis=(0, 3))) / size
        useful = (error < _USEFUL) & both.any(axis=2)
        apart = distance > np.hypot(_TOLERANCE, _SIGMAS * error)
        rows = np.flatnonzero(apart.sum(axis=0) >= np.maximum(_FEWEST_APART, _SHARE_APART * useful.sum(axis=0)))
        if not len(rows):
            continue
        how = "; ".join(_difference(row, *values[:, apart[:, row], row]) for row in rows.tolist())
        shortest, longest = periods[apart[:, rows].any(axis=1)][[0, -1]].tolist()
        text = (
            f"The runs {a} and {b} disagree from {period_span(shortest, longest)} ({how}); "
            "check their dipole lengths, bearings and polarity, and correct one or switch it off"
        )
        subject = Subject(tuple(_ROWS[row][1] for row in rows), periods=(shortest, longest))
        corrections = [Correction(off=(b,)), Correction(off=(a,))]
        if rows.tolist() == [0, 1] and (factor := _common_factor(*values[:, useful[:, :2].all(axis=1), :2])):
            text += (
                f". The dipoles of {b} may be {factor:.3g} times their stated length, or those of {a} {1 / factor:.3g}"
            )
            for run, gain in ((b, float(f"{factor:.3g}")), (a, float(f"{1 / factor:.3g}"))):
                corrections.append(Correction(gains=(("ex", gain), ("ey", gain)), run=run))
        findings[a, b] = Finding("runs", text, True, Code.RUNS, "runs", subject, tuple(corrections))
    return findings


def _joined_partials(parts: Sequence[Partials], shares: Sequence[np.ndarray]) -> Partials:
    """The groups of several runs at one period, in time order. `shares` (3,) are the runs' in the stack."""
    parts = [replace(part, weight=part.weight * share) for part, share in zip(parts, shares, strict=True)]
    order = np.argsort(np.concatenate([part.start for part in parts]), kind="stable")
    by_group = [each.name for each in fields(Partials) if isinstance(getattr(parts[0], each.name), np.ndarray)]
    arrays: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts])[order] for name in by_group}
    return replace(parts[int(np.argmax(np.sum(shares, axis=1)))], **arrays)


def _header(tfs: Sequence[TransferFunction]) -> dict[str, str]:
    """The first run's layout and start, a remote of any run, and the last run's end."""
    ends = {key: value for key, value in tfs[-1].header.items() if key == "ENDDATE"}
    return {key: value for tf in reversed(tfs) for key, value in tf.header.items()} | ends


def joined_estimate(estimates: Sequence[Estimate]) -> Estimate:
    """One estimate from several runs'. An element that a run lacks comes from the others."""
    if len(estimates) == 1:
        return estimates[0]
    tfs, periods = _in_one_frame([estimate.tf for estimate in estimates])
    values, errors, coherence = _rows(tfs, periods)
    known = np.isfinite(values) & np.isfinite(errors)
    variances = np.where(known, errors, 0) ** 2
    # Both elements of a row take one weight, which is steadier than each one's own.
    weights = known / np.maximum(variances.sum(axis=3, keepdims=True), 1e-100)
    shares = weights / np.maximum(weights.sum(axis=0), 1e-300)
    mean = (shares * np.nan_to_num(values)).sum(axis=0)
    misfit = np.where(known, np.abs(values - mean) ** 2 / np.maximum(variances, 1e-100), 0).sum(axis=(0, 3))
    birge = np.maximum(misfit / np.maximum(known.sum(axis=(0, 3)) - 2, 1), 1)
    error = np.sqrt((shares**2 * variances).sum(axis=0) * birge[..., None])
    lost, row_shares = ~known.any(axis=0), shares.max(axis=3)
    mean[lost], error[lost] = complex(np.nan, np.nan), np.nan
    coherent = np.where(lost.all(axis=2), np.nan, (row_shares * np.nan_to_num(coherence)).sum(axis=0))
    placed = next((tf for tf in tfs if np.isfinite(tf.latitude)), tfs[0])
    tf = TransferFunction.create(
        placed.station,
        periods,
        mean[:, :2],
        z_err=error[:, :2],
        tipper=mean[:, 2],
        tipper_err=error[:, 2],
        coherence=coherent,
        rotation=tfs[0].rotation[0],
        latitude=placed.latitude,
        longitude=placed.longitude,
        elevation=placed.elevation,
        header=_header(tfs),
    )
    by_period = [{each.period: each for each in estimate.partials} for estimate in estimates]
    partials = []
    for at, period in enumerate(periods.tolist()):
        having = [run for run, own in enumerate(by_period) if period in own]
        partials.append(_joined_partials([by_period[run][period] for run in having], list(row_shares[having, at])))
    found = set(periods[~lost.all(axis=(1, 2))].tolist())
    in_part = set(periods[lost[:, :2].any(axis=(1, 2))].tolist())
    missing = {
        period: why
        for each, own in zip(estimates, by_period, strict=True)
        for period, why in each.missing.items()
        if period not in found or (period in in_part and period in own)
    }
    return replace(estimates[0], tf=tf, partials=partials, missing=dict(sorted(missing.items())))
