"""The error of a stack: the root of the expected |Z − true Z|², from the scatter of its partial estimates.

The jackknife for MT responses is after Chave and Thomson (1989). The allowances for persistence and for bias are
Sferic's own.
"""

import numpy as np

from mtcore.estimation.band_shape import CURVATURE

UNBIASED_COHERENCE = 0.85
"""Below this squared coherence, a single station's resistivity can be over a quarter too low."""
MAY_BE_LOW = "may be too low by more than its errors"
_MOST_PERSISTENCE = 0.8  # twenty groups then count as two, the fewest that can show a scatter
_BIAS_SHARE = 0.3  # of the most that noise in H can have lowered a single-station estimate
_BIAS_ERRORS = 1.0  # the allowance for that bias is no more than this many jackknife errors,
_BIAS_FLOOR = 0.005  # or than this share of |Z| where that is more
_SHOWN_SHARE = 0.5  # the share where H is known to be noisy; it has no limit
_LEAST_COHERENCE = 0.05
_MOST_CHANGE = 0.35  # of a row of Z; a group that is further from the stack shows a source, and no change of response
_FEWEST_PAIRS = 6  # of neighbouring groups
_CHANCE = 2.5  # standard errors of their covariance
_REACH = 2.2  # in ln T, to either side: where a cleaner period may lie
_CLEANER = 4.0  # times less unexplained power, for the power that is explained
_SHARPEST = 0.5  # curvature of ln Z in ln T: a thin sheet's Z = iω/(λ + iω) has |iωλ/(λ + iω)²| ≤ 1/2


def jackknife_variance(changes: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The variance (3, 2) of a fit, from its `changes` d (group, 3, 2) as each group in time order is left out.

    variance = (n − 1)/n · Σ|d|² · (1 + r)/(1 − r), for n `groups` (3, 1) that hold data. The last factor is that of
    the mean of a first-order autoregression, with r the correlation between neighbouring groups. It allows for noise
    that outlasts a group, and for a Z that drifts through the night as electrodes settle.
    """
    scatter = (np.abs(changes) ** 2).sum(axis=0)
    neighbours = (changes[1:] * changes[:-1].conj()).real.sum(axis=0)
    # Taking out the mean lowers a sample correlation by 1/n.
    persistence = np.clip(neighbours / np.maximum(scatter, 1e-300) + 1 / groups, 0, _MOST_PERSISTENCE)
    return (groups - 1) / groups * scatter * (1 + persistence) / (1 - persistence)


def greatest_bias(coherence: np.ndarray) -> np.ndarray:
    """The most by which a single station's |Z| can fall short, as a share of it: 1/γ² − 1, if all noise is in H."""
    return 1 / np.maximum(coherence, _LEAST_COHERENCE) - 1


def bias_variance(fit: np.ndarray, variance: np.ndarray, coherence: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """What a single station adds to the `variance` of its `fit` (3, 2), at a squared `coherence` (3,).

    The noise may as well be in E, where it gives no bias, so a large allowance would be a guess that hides the
    measured scatter. It is therefore limited, and `wiring.bias_findings` names the periods where more is possible.
    `shown` (3,) marks the outputs whose strong and weak cells have shown that the noise is in H.
    """
    size = np.abs(fit)
    limit = np.maximum(_BIAS_ERRORS * np.sqrt(variance), _BIAS_FLOOR * size)
    greatest = greatest_bias(coherence)[:, None] * size
    return np.where(shown[:, None], _SHOWN_SHARE * greatest, np.minimum(_BIAS_SHARE * greatest, limit)) ** 2


def drift_variance(fit: np.ndarray, groups: np.ndarray, coherence: np.ndarray) -> np.ndarray:
    """The mean square (3, 2) by which the response strays from the `fit` for long times, beyond chance.

    The jackknife counts each group by its weight, so it misses a level that the robust weights have thrown out, though
    that may be the true one. Here all coherent `groups` (group, 3, 2) count alike. With d their distance from the fit,
    the mean of d·d′* over neighbours holds what lasts, and none of their noise. `coherence` is (group, 3).
    """
    size = np.linalg.norm(fit, axis=1, keepdims=True)
    away = groups - fit
    distance = np.linalg.norm(away, axis=2, keepdims=True)
    sound = (coherence[..., None] > UNBIASED_COHERENCE) & (distance < _MOST_CHANGE * size)
    # Noise in H lowers a group as the field weakens, and so much is no drift.
    growth = (away * fit.conj()).real.sum(axis=2, keepdims=True) / np.maximum(size**2, 1e-300)
    away = away - fit * growth.clip(-greatest_bias(coherence)[..., None], 0)
    variance = np.zeros(fit.shape)
    for row in range(len(fit)):
        own = away[sound[:, row, 0], row]
        if len(own) > _FEWEST_PAIRS:
            covariance = (own[1:] * own[:-1].conj()).real.mean(axis=0)
            noise = np.median(np.abs(np.diff(own, axis=0)) ** 2, axis=0) / (2 * np.log(2))
            variance[row] = np.maximum(covariance - _CHANCE * noise / np.sqrt(2 * (len(own) - 1)), 0)
    return variance


def shown_by_neighbours(periods: np.ndarray, z: np.ndarray, errors: np.ndarray, coherence: np.ndarray) -> np.ndarray:
    """How far one element `z` (period,) is surely off, as cleaner periods on both sides of each one show.

    Noise that is on all night, such as the rest of a line, moves Z and leaves no scatter. But ln Z is smooth in
    x = ln T: between x₀ and x₁ it leaves their line by c·(x − x₀)·(x₁ − x)/2, with c its curvature. A coherent
    period is off only if no layered earth bends so sharply. The surest pair that it misses then says by how much.
    """
    x, noise, off = np.log(periods), 1 / np.maximum(coherence, 1e-9) - 1, np.zeros(len(z))
    known = np.isfinite(z) & np.isfinite(errors) & (z != 0)
    for here in np.flatnonzero(known).tolist():
        cleaner = known & (_CLEANER * noise < noise[here]) & (np.abs(x - x[here]) < _REACH)
        below, above = np.flatnonzero(cleaner & (x < x[here]))[:, None], np.flatnonzero(cleaner & (x > x[here]))
        before, after = x[here] - x[below], x[above] - x[here]
        share = before / (before + after)
        expected = z[below] * (z[above] / z[below]) ** share
        doubt = np.hypot((1 - share) * errors[below] / np.abs(z[below]), share * errors[above] / np.abs(z[above]))
        usual, most = ((bend * before * after / 2 + doubt) * np.abs(expected) for bend in (CURVATURE, _SHARPEST))
        away = np.abs(z[here] - expected)
        if (beyond := away > (most if coherence[here] > UNBIASED_COHERENCE else usual)).any():
            off[here] = (away - usual)[beyond][usual[beyond].argmin()]
    return off
