"""Takes the bias of steady noise in H out of a single station's estimate.

Let P = z₀·H be what the usual fit predicts of a dipole's E, at a squared coherence γ². If a share θ of the unexplained
power comes from noise in H, then z₀ is too low by the factor b = 1 − θ·(1 − γ²).

The natural field comes and goes, and steady noise does not. So with weights a = activity − its mean, noise cancels:

    b = Σ a·<P P*> / Σ a·<E P*>

Activity is taken from other times and periods than the cell's own, so that it knows nothing of the cell's noise.
Noise that grows with the field counts as E's, and is left alone. The method is Sferic's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.estimation.activity import strong_cell_weights
from mtcore.estimation.bands import DIPOLES, EX, EY, HX, Band, H, mix_rows, sum_cells, unpack
from mtcore.estimation.robust import quadratic, robust_weights, solve

_COHERENT = 0.96  # above this squared coherence the bias is too small to measure
_FEWEST_CELLS = 40
_NEAR_TIMES = (2, 4)  # cells away; the next one shares half a window
_NEAR_PERIODS = (0.6, 2.4)  # in ln T; nearer bands share the taper's main lobe
_POOLED = 0.9  # in ln T: the reach over which θ is taken to be alike
_GROUPS = 24
_SIGNIFICANT = 3.0  # errors by which θ must exceed 0
_PREDICTED = 2.0  # errors by which activity must predict the coherent power
_ABOVE_CHANCE = 30.0  # γ² times the number of independent coefficients; chance gives 2
_SFERICS_S = 0.1  # at shorter periods the strong cells have the first say
_LEAST_SCATTER = 0.1  # of θ between periods
_POOR = 0.5  # under this squared coherence, residuals cannot show a burst in H
_GROWTH = 1.05  # of Z, from which other weights are worth their scatter
_LEAST_ACTIVE = 0.05  # of the mean activity
# A bias under the first goes into the error alone, and one over the second is undone in full. On Doliani, undoing small
# ones smoothed the curves but took them further from EMTF's, with no remote to say which is right.
_SMALL = (0.1, 0.16)
_LOWEST = 0.2  # the least b that is believed
_FEW = 0.1  # cells of mean strength that are added to every mean, so that an empty one is 1


@dataclass(frozen=True, eq=False)
class _Powers:
    """For each dipole and cell: the robust `weights`, and with them <P P*> as `own` and <E P*> as `shared`."""

    band: Band
    z: np.ndarray
    coherence: np.ndarray
    weights: np.ndarray
    own: np.ndarray
    shared: np.ndarray

    @classmethod
    def of(cls, band: Band) -> "_Powers":
        weights = np.nan_to_num(robust_weights(band)[0][DIPOLES])
        sums = [sum_cells(band, each) for each in weights]
        z = np.nan_to_num([solve(sums[row], DIPOLES, H, H)[row] for row in (EX, EY)])
        own = weights * (quadratic(z) @ band.powers[H, H].reshape(4, -1))
        cells = unpack(band.powers[: H.stop, : H.stop].transpose(2, 0, 1))[:, DIPOLES, H]
        shared = weights * np.einsum("cij,ij->ic", cells, z.conj())
        coherence = own.sum(axis=1) / np.maximum([sums[row][row, row].real for row in (EX, EY)], 1e-300)
        return cls(band, z, coherence, weights, own, shared)

    @property
    def measurable(self) -> np.ndarray:
        """For each dipole, whether it follows H surely, and yet so poorly that there may be a bias."""
        counts = np.array([self.band.independent(weights) for weights in self.weights])
        return (self.coherence * counts > _ABOVE_CHANCE) & (self.coherence < _COHERENT)

    @property
    def relative(self) -> np.ndarray:
        """The weighted coherent power, scaled to the sum of the weights."""
        return self.shared.real * (self.weights.sum(axis=1) / np.maximum(self.own.sum(axis=1), 1e-300))[:, None]

    def between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The mean coherent power (dipole, span) between these times, over that of the whole record."""
        first, stop = np.searchsorted(self.band.end, start), np.searchsorted(self.band.start, end)
        sums = np.pad(np.cumsum([self.relative, self.weights], axis=2, dtype=float), ((0, 0), (0, 0), (1, 0)))
        power, count = sums[..., np.maximum(stop, first)] - sums[..., first] + _FEW
        return power / count

    def beside(self) -> np.ndarray:
        """The same (dipole, cell) just before and after each cell."""
        ring = np.abs(np.arange(-_NEAR_TIMES[1], _NEAR_TIMES[1] + 1)) >= _NEAR_TIMES[0]
        power, count = (np.array([np.convolve(row, ring, "same") for row in x]) for x in (self.relative, self.weights))
        return (power + _FEW) / (count + _FEW)


def _signs(powers: _Powers, others: Sequence[_Powers]) -> np.ndarray:
    """Signs of activity (sign, cell): the coherent power at other times, at shorter periods and at longer ones."""
    band, signs = powers.band, [powers.beside()]
    apart = np.log([other.band.period / band.period for other in others])
    for side in (-1, 1):
        near = [other for other, x in zip(others, side * apart, strict=True) if _NEAR_PERIODS[0] < x < _NEAR_PERIODS[1]]
        if near:
            trust = np.array([other.coherence for other in near])[..., None] + 1e-9
            signs.append((trust * [other.between(band.start, band.end) for other in near]).sum(0) / trust.sum(0))
    every = np.vstack(signs)
    return np.minimum(every, np.quantile(every, 0.99, axis=1, keepdims=True))


def _activity(signs: np.ndarray, weights: np.ndarray, power: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """What the signs predict of each cell's coherent `power`, less the mean.

    Each group of cells gets the regression of the other groups, as one that had seen its noise would favour it.
    """
    signs = signs - (signs @ weights / weights.sum())[:, None]
    normal = np.add.reduceat(signs[:, None] * signs * weights, edges, axis=2).transpose(2, 0, 1)
    right = np.add.reduceat(signs * power, edges, axis=1).T[..., None]
    coefficients = np.linalg.pinv(normal.sum(axis=0) - normal, 1e-9) @ (right.sum(axis=0) - right)
    activity = (np.repeat(coefficients[..., 0], np.diff([*edges, len(weights)]), axis=0) * signs.T).sum(axis=1)
    return activity - activity @ weights / weights.sum()


def _share(powers: _Powers, row: int, signs: np.ndarray) -> tuple[float, float]:
    """θ of one dipole and its variance, from one band. The variance is infinite where the band cannot tell."""
    coherence, edges = powers.coherence[row], np.linspace(0, len(powers.band), _GROUPS, endpoint=False).astype(int)
    if not powers.measurable[row]:
        return 0.0, np.inf
    weights = powers.weights[row]
    activity = _activity(signs, weights, powers.relative[row], edges)
    # Taking out the means changes no sum, and keeps them out of the scatter between groups.
    centred = (power[row] - weights * power[row].sum() / weights.sum() for power in (powers.own, powers.shared))
    own, shared = (np.add.reduceat(activity * power, edges) for power in centred)
    if not shared.sum().real > _PREDICTED * np.sqrt(_GROUPS) * shared.real.std():  # the signs predict nothing
        return 0.0, np.inf
    factor = own.sum() / shared.sum()
    scatter = own - np.clip(factor.real, coherence, 1) * shared.real
    # Noise in H turns no phase. A coherent source that comes and goes does, and is not to be trusted.
    variance = _GROUPS * scatter.var(ddof=1) / shared.sum().real ** 2 + (_SIGNIFICANT * factor.imag) ** 2
    return (1 - factor.real) / (1 - coherence), variance / (1 - coherence) ** 2


def _raised(powers: _Powers, share: np.ndarray, variance: np.ndarray) -> Band | None:
    """The band with each E divided by its b, or None if neither needs it."""
    band, unexplained = powers.band, 1 - powers.coherence
    shown = (share > _SIGNIFICANT * np.sqrt(variance)) & powers.measurable
    for row in np.flatnonzero(shown & (band.period < _SFERICS_S)).tolist():
        shown[row] = strong_cell_weights(band, row, powers.weights[row]) is None
    if not shown.any():
        return None
    factor = np.where(shown, np.maximum(1 - np.minimum(share, 1) * unexplained, _LOWEST), 1)
    change, doubt = np.eye(len(band.powers), dtype=complex), np.zeros((3, 2))
    bias = 1 / factor - 1
    undone = bias * np.interp(bias, _SMALL, (0, 1))
    change[DIPOLES, DIPOLES] = np.diag(1 + undone)
    left = shown * variance * unexplained**2 / factor**4 + (bias - undone) ** 2
    doubt[DIPOLES] = np.abs(powers.z) ** 2 * left[:, None]
    return replace(mix_rows(band, change), origin="activity", doubt=doubt)


def _favoured(powers: _Powers, signs: np.ndarray) -> Band | None:
    """The band with less weight on cells whose H is stronger than the activity accounts for; None if that is no gain.

    Where E is very noisy, a burst in H leaves no residual to be known by. The weight is Wiener's, signal over power.
    It knows nothing of the cell's E, so it can raise Z only as far as noise in H has lowered it.
    """
    band, favour = powers.band, np.ones((3, len(powers.band)), np.float32)
    if band.period < _SFERICS_S or len(signs) == 2:
        return None
    activity = np.maximum(signs[2:].reshape(-1, 2, len(band))[:, powers.coherence.argmax()].mean(axis=0), _LEAST_ACTIVE)
    for row in np.flatnonzero((powers.coherence > 0) & (powers.coherence < _POOR)).tolist():
        coil = HX + int(np.abs(powers.z[row]).argmax())
        power = np.maximum(band.powers[coil, coil], 1e-30)
        trial = np.minimum(activity * np.median(power) / power, 1)
        z = solve(sum_cells(band, powers.weights[row] * trial), DIPOLES, H, H)[row]
        if np.linalg.norm(z) > _GROWTH * np.linalg.norm(powers.z[row]):
            favour[row] = trial
    return replace(band, origin="favoured", favour=favour) if (favour < 1).any() else None


def without_steady_noise(bands: Sequence[Band]) -> list[Band]:
    """Those of a single station's bands in which H proves to be noisy, with the bias undone or else lessened."""
    every = [_Powers.of(band) for band in bands if len(band) >= _FEWEST_CELLS]
    poor = [powers for powers in every if ((powers.coherence > 0) & (powers.coherence < _COHERENT)).any()]
    if not poor:
        return []
    signs = [_signs(powers, [other for other in every if other.band.rate == powers.band.rate]) for powers in poor]
    found = [[_share(powers, row, own) for row in (EX, EY)] for powers, own in zip(poor, signs, strict=True)]
    shares, variances = np.array(found).transpose(2, 0, 1)
    x, changed = np.log([powers.band.period for powers in poor]), []
    for powers, own, middle in zip(poor, signs, x, strict=True):
        trust = np.exp(-(((x - middle) / _POOLED) ** 2))[:, None] / (variances + _LEAST_SCATTER**2)
        total = trust.sum(axis=0) + 1e-9
        changed.append(_raised(powers, (trust * shares).sum(axis=0) / total, 1 / total) or _favoured(powers, own))
    return [band for band in changed if band is not None]
