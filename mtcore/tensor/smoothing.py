"""Curve smoothing: robust local parabolas in log period."""

from dataclasses import replace

import numpy as np

from mtcore.tensor.invariants import ratio
from mtcore.transfer import TransferFunction

_ROUNDS = 5  # of reweighting
_MEDIAN_POINTS = 5  # in the running median; a shorter curve is left as it is
_OUTLIER = 3  # times the median misfit: a point this far off counts as if its error were doubled
_WIDENING = 1.1  # so that the furthest of the least points still has some weight
_LEAST_POINTS = 7  # in a window, which widens where the periods are sparse
_FLOOR = 0.01  # of the relative error


def _fitted(x: np.ndarray, y: np.ndarray, weights: np.ndarray, width: float) -> np.ndarray:
    offsets = x - x[:, None]
    nearest = np.sort(np.abs(offsets), axis=1)[:, min(_LEAST_POINTS, len(x)) - 1]
    offsets = offsets / np.maximum(width / 2, _WIDENING * nearest)[:, None]
    tricube = np.maximum(1 - np.abs(offsets) ** 3, 0) ** 3
    roots = np.sqrt(tricube * weights)
    design = roots[..., None] * offsets[..., None] ** np.arange(3)
    return (np.linalg.pinv(design)[:, 0] * roots) @ y


def _smooth(periods: np.ndarray, values: np.ndarray, errors: np.ndarray, width: float) -> np.ndarray:
    """Complex values, weighted by their errors and against outliers. Missing stays missing."""
    known, result = np.isfinite(values), values.copy()
    if known.sum() < _MEDIAN_POINTS:
        return result
    x, y, errors = np.log10(periods[known]), values[known], errors[known]
    stated = errors > 0
    usual = np.median(errors[stated]) if stated.any() else 0
    errors = np.maximum(np.where(stated, errors, usual), _FLOOR)
    # A running median starts it, which an outlier cannot drag along.
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(y, _MEDIAN_POINTS // 2, "edge"), _MEDIAN_POINTS)
    fit = np.median(windows.real, axis=1) + 1j * np.median(windows.imag, axis=1)
    for _ in range(_ROUNDS):
        misfit = np.abs(y - fit) / errors
        limit = _OUTLIER * max(float(np.median(misfit)), 1.0)
        fit = _fitted(x, y, 1 / (errors * (1 + (misfit / limit) ** 2)) ** 2, width)
    result[known] = fit
    return result


def _smooth_log(periods: np.ndarray, z: np.ndarray, relative_err: np.ndarray, width: float) -> np.ndarray:
    """Log resistivity and phase, with the cut of the phase opposite its mean."""
    z = np.where(z == 0, np.nan, z * np.sqrt(periods))
    turn = np.exp(1j * np.angle(np.nansum(z * (1 / np.abs(z)))))
    return np.exp(_smooth(periods, np.log(z * turn.conj()), relative_err, width)) * turn / np.sqrt(periods)


def smooth_curves(tf: TransferFunction, width: float) -> TransferFunction:
    """Smoothed in its own axes, over windows `width` decades wide. The errors stay those of the measurements.

    At each period a parabola in log10(period) is fitted to ln(Z √T), or to the tipper. Its weights are (1 - |u|³)³
    / error², with u the offset over half the width. This is local regression; the start from a running median and
    the treatment of the diagonal are our own.
    """
    z, tipper = tf.z.copy(), tf.tipper.copy()
    for row in range(2):
        z[:, row, 1 - row] = _smooth_log(tf.periods, tf.z[:, row, 1 - row], tf.relative_err[:, row, 1 - row], width)
        tipper[:, row] = _smooth(tf.periods, tf.tipper[:, row], tf.tipper_err[:, row], width)
    # The diagonal passes through zero, so it is smoothed as a share of the other element in its column.
    for i, other in enumerate((z[:, 1, 0], z[:, 0, 1])):
        share = _smooth(tf.periods, ratio(tf.z[:, i, i], other), ratio(tf.z_err[:, i, i], np.abs(other)), width)
        z[:, i, i] = np.where(np.isfinite(share), share * other, tf.z[:, i, i])
    return replace(tf, z=z, tipper=tipper)
