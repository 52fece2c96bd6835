"""Gives each period the reference that does best: the remotes, in one of three ways, or the station itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from mtcore.estimation.bands import DIPOLES, REMOTE, Band, H, sum_cells
from mtcore.estimation.intersite import by_quietness, smooth_transfers, without_local_source
from mtcore.estimation.options import Estimation
from mtcore.estimation.robust import robust_weights, solve
from mtcore.estimation.sorting import coherence
from mtcore.estimation.steady_noise import without_steady_noise
from mtcore.estimation.uncertainty import greatest_bias
from mtcore.processing.verdict import judge
from mtcore.threads import spread

_FEWEST_WINDOWS = 8
_WORTH = 2.0  # times less variance, for which plain remote reference is given up
_CHANCE = 3.0  # mean squared difference of two estimates over its variance; chance gives 1
_NEIGHBOURS = 0.75  # in ln T: the reach over which that is averaged
_LIKELY_BIAS = 0.5  # of the greatest, as the noise may as well be in E


@dataclass(frozen=True, eq=False)
class _Fit:
    """Z (2, 2) under the robust weights, and its `variance`; the `coherence` (2,) of each dipole with H."""

    z: np.ndarray
    variance: np.ndarray
    coherence: np.ndarray

    @classmethod
    def of(cls, band: Band) -> "_Fit":
        """variance = <r r*> / (n − 2) · diag(<H R*>⁻ᴴ <R R*> <H R*>⁻¹), for residual r and reference R."""
        rows, reference = [], band.reference
        for row, weights in enumerate(np.nan_to_num(robust_weights(band)[0][DIPOLES])):
            cross = sum_cells(band, weights)
            z = solve(cross, slice(row, row + 1), H, reference)[0]
            residual = abs(cross[row, row] - 2 * (z @ cross[H, row]).real + z @ cross[H, H] @ z.conj())
            inverse = np.linalg.pinv(cross[H, reference])
            spread = np.abs(np.diag(inverse.conj().T @ cross[reference, reference] @ inverse))
            rows.append((z, residual * spread / max(band.independent(weights) - 2, 0.5), coherence(cross)[row]))
        z, variance, coherent = map(np.array, zip(*rows, strict=True))
        return cls(z, variance if band.doubt is None else variance + band.doubt[DIPOLES], coherent)

    @property
    def scatter(self) -> float:
        return float(self.variance[np.isfinite(self.z)].sum())


def _allowed(before: Sequence[Band], changed: Sequence[Band], must_help: bool) -> list[Band]:
    """The bands, with each change that the judge lets through."""
    verdict = judge(before, changed)
    kept = set(verdict.periods[verdict.helps if must_help else ~verdict.harms].tolist())
    by_period = {band.period: band for band in changed if band.period in kept}
    return [by_period.get(band.period, band) for band in before]


def _quietened(bands: Sequence[Band]) -> list[Band]:
    changed = [quiet for band in bands if (quiet := by_quietness(band)) is not None]
    return _allowed(bands, changed, must_help=True)


def _separated(bands: Sequence[Band]) -> list[Band]:
    suspects, changed = [_has_source(band) for band in bands], []
    if not any(suspects):
        return list(bands)
    for band, transfer in compress(zip(bands, smooth_transfers(bands), strict=True), suspects):
        plain, trial = _Fit.of(band), band
        # The plain weights favour cells that suit the source, so the second round has weights of its own.
        for _ in range(2):
            separated = without_local_source(band, transfer, np.nan_to_num(robust_weights(trial)[0]))
            if separated is None or _WORTH * separated.doubt_of_z > plain.scatter:
                break
            trial = separated
        if trial is not band and _WORTH * _Fit.of(trial).scatter < plain.scatter:
            changed.append(trial)
    return _allowed(bands, changed, must_help=False)


def _has_source(band: Band) -> bool:
    """Whether H and the remote together leave under half as much of a dipole unexplained as Z·H does."""
    cross, inputs = sum_cells(band, np.nan_to_num(robust_weights(band)[0][DIPOLES]).mean(axis=0)), np.r_[H, REMOTE]
    z, own = solve(cross, DIPOLES, H, REMOTE), cross[DIPOLES, DIPOLES]
    plain = np.diag(own - 2 * z @ cross[H, DIPOLES] + z @ cross[H, H] @ z.conj().T).real
    both = cross[DIPOLES, inputs] @ np.linalg.pinv(cross[np.ix_(inputs, inputs)]) @ cross[inputs, DIPOLES]
    return bool((_WORTH * np.diag(own - both).real < plain).any())


def _remote_costs(band: Band) -> bool:
    """Whether the remote explains so little of H that it multiplies the variance of Z by `_WORTH` or more."""
    cross = sum_cells(band, np.nan_to_num(robust_weights(band)[0][DIPOLES]).mean(axis=0))
    explained = np.diag(solve(cross, H, REMOTE, REMOTE) @ cross[REMOTE, H]).real
    return not (_WORTH * explained > np.diag(cross[H, H]).real).all()


def _alone_where_better(bands: Sequence[Band]) -> list[Band]:
    """The station alone, where its bias cannot be as large as the remote's scatter and the two estimates agree.

    A coherent source gives a bias that coherence does not show. The agreement, a test after Hausman (1978), does.
    """
    costly = [band for band in bands if _remote_costs(band)]
    alone = [replace(band, powers=band.powers[: REMOTE.start, : REMOTE.start], origin="alone") for band in costly]
    fits = [(_Fit.of(far), _Fit.of(own)) for far, own in zip(costly, alone, strict=True)]
    apart = np.array([np.nansum(np.abs(own.z - far.z) ** 2) / max(far.scatter, 1e-300) for far, own in fits])
    x, changed = np.log([band.period for band in costly]), []
    for band, (far, own), middle in zip(alone, fits, x, strict=True):
        bias = np.nansum((_LIKELY_BIAS * greatest_bias(own.coherence)[:, None] * np.abs(own.z)) ** 2)
        agree = apart[np.abs(x - middle) < _NEIGHBOURS].mean() < _CHANCE
        if np.isnan(far.z).all() or (agree and _WORTH * own.scatter + bias < far.scatter):
            changed.append(band)
    return _allowed(bands, changed, must_help=False)


def best_references(bands: Sequence[Band], options: Estimation) -> list[Band]:
    """The bands in their order, each with the reference that does best. Its `origin` says which."""
    if options.estimator != "robust":
        return list(bands)
    usable = [band for band in bands if len(band) * band.windows >= _FEWEST_WINDOWS and len(band) > 3]
    list(spread(robust_weights, usable))  # every choice below starts from them, and they are remembered
    referred, single = ([band for band in usable if band.has_remote == wanted] for wanted in (True, False))
    if options.quiet_times:
        referred = _quietened(referred)
    if options.best_reference:
        referred = _alone_where_better(referred)
    if options.separate_source:
        referred = [band for band in referred if not band.has_remote] + _separated(
            [b for b in referred if b.has_remote]
        )
    if options.steady_noise:
        single = without_steady_noise(single)
    chosen = {band.period: band for band in (*referred, *single)}
    return [chosen.get(band.period, band) for band in bands]
