"""D+: the best that any layered earth can do for a curve, which tests its resistivity against its phase.

Every layered earth has an admittance c = Z / (iω) of the form

    c(ω) = a₀ + Σ aₙ / (λₙ + iω),   with all a ≥ 0 and λ ≥ 0   (Parker, 1980).

On a fixed comb of λ that is linear in the a, so non-negative least squares finds the best fit with no starting model.
TM data of a 2D earth obey it too, and TE data nearly always. A 3D earth can break it, so a misfit only warns.
"""

from dataclasses import replace

import numpy as np

from mtcore.estimation.nonnegative import nonnegative_fit
from mtcore.transfer import TransferFunction

ERROR_FLOOR = 0.02
"""Of |Z|."""
_UNKNOWN_ERROR = 0.05  # of |Z|, for a file that gives none
_FEWEST_PERIODS = 5
_POLES_A_DECADE, _MARGIN_DECADES = 8, 2
_OUTLIER, _ROUNDS = 2.0, 4  # errors beyond which a period loses weight, and the fits in which it does


def relative_errors(tf: TransferFunction) -> np.ndarray:
    """Those (n, 2) of Zxy and Zyx by which the fit weighs them."""
    errors = tf.relative_err[:, [0, 1], [1, 0]]
    return np.where(np.isfinite(errors) & (errors > 0), np.maximum(errors, ERROR_FLOOR), _UNKNOWN_ERROR)


def fit_dplus(periods: np.ndarray, z: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The layered response nearest to `z`, which lies in the first quadrant, given its relative `errors`.

    Outliers lose weight as in Huber's fit. Missing periods are filled in; with too few known, all are NaN.
    """
    known = np.isfinite(z) & (z != 0)
    if known.sum() < _FEWEST_PERIODS:
        return np.full(len(z), complex(np.nan, np.nan))
    omega = 2 * np.pi / periods
    low, high = np.log10(omega.min()) - _MARGIN_DECADES, np.log10(omega.max()) + _MARGIN_DECADES
    poles = np.r_[0, np.logspace(low, high, round(_POLES_A_DECADE * (high - low)))]
    terms = 1j * omega[:, None] * np.c_[np.ones(len(omega)), 1 / (poles + 1j * omega[:, None])]
    sigma, weights = errors[known] * np.abs(z[known]), np.ones(known.sum())
    amounts = np.zeros(terms.shape[1])
    for _ in range(_ROUNDS):
        rows, wanted = terms[known] * (weights / sigma)[:, None], z[known] * weights / sigma
        norms = np.linalg.norm(rows, axis=0)
        matrix, data = np.r_[rows.real, rows.imag] / norms, np.r_[wanted.real, wanted.imag]
        amounts = nonnegative_fit(matrix, data, amounts * norms) / norms
        fitted = terms @ amounts
        misfit = np.abs(fitted[known] - z[known]) / sigma
        if misfit.max() <= _OUTLIER:
            break
        weights = np.sqrt(_OUTLIER / np.maximum(misfit, _OUTLIER))
    return np.where(fitted == 0, complex(np.nan, np.nan), fitted)


def dplus(tf: TransferFunction) -> TransferFunction:
    """The D+ curves of Zxy and Zyx, to draw over the data. A reversed mode is fitted in the quadrant that it has."""
    z, errors = np.full_like(tf.z, complex(np.nan, np.nan)), relative_errors(tf)
    for row in (0, 1):
        data = tf.z[:, row, 1 - row]
        sign = 1 if np.nansum(np.cos(np.angle(data) - np.pi / 4)) >= 0 else -1
        z[:, row, 1 - row] = sign * fit_dplus(tf.periods, sign * data, errors[:, row])
    curves = TransferFunction.create(tf.station, tf.periods, z, rotation=tf.rotation)
    return replace(curves, latitude=tf.latitude, longitude=tf.longitude, elevation=tf.elevation)
