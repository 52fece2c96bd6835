"""How Z changes within a band, from the neighbouring periods, so that the band's mean can be taken to its centre.

Fits and errors are (period, 3, 2): the rows of Z, then the tipper. The method is Sferic's own.
"""

import numpy as np

_POWERS = [[0.5], [0.5], [0]]  # of the period, which make a half-space's rows constant
CURVATURE = 0.15
"""The usual second derivative of Z in ln f, over Z."""
_USUAL_SLOPE = 0.3  # the usual first derivative, beyond a half-space's; the prior that shrinks a slope
_REACH = 0.45  # in ln T: the nearest neighbours count most, at seven periods a decade
_ERROR_FLOOR = 0.02  # of Z, so that no one neighbour rules a line
_EVEN = 1.2  # times the least spacing of periods; a wider one has a period missing
_MOST_REMOVED = 0.98  # of the curvature's variance, as a second difference is itself a little off


def slopes(periods: np.ndarray, fits: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The change (period, 3, 2) of each element with ln f, beyond that of a half-space.

    It is a weighted line through the neighbouring periods, shrunk towards 0 where they are poor:
    slope = Σ w·x·Z / (Σ w·x² + 1/s²), with x = ln f about its weighted mean and s the usual slope.
    """
    flat = fits * periods[:, None, None] ** _POWERS
    size = np.linalg.norm(fits, axis=2, keepdims=True)
    known = np.isfinite(fits + errors) & (size > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        trust = np.where(known, 1 / ((errors / size) ** 2 + _ERROR_FLOOR**2), 0)
    x = -np.subtract.outer(np.log(periods), np.log(periods)).T[..., None, None]
    w = trust * np.exp(-((x / _REACH) ** 2))
    x = x - (w * x).sum(axis=1, keepdims=True) / (w.sum(axis=1, keepdims=True) + 1e-30)
    slope = (w * x * np.where(known, flat, 0)).sum(axis=1) / ((w * x * x).sum(axis=1) + 1 / _USUAL_SLOPE**2)
    slope /= periods[:, None, None] ** _POWERS
    return slope * np.minimum(1, np.nan_to_num(size) / (np.abs(slope) + 1e-30))


def without_curvature(
    periods: np.ndarray, fits: np.ndarray, errors: np.ndarray, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Fits and errors at the bands' centres. `widths` (period, 3) are the bands' variances of ln f.

    Z(centre) = Z(mean) − Z″·width/2, with Z″ the second difference in ln f.
    Where the neighbours are too poor to give the curvature, the usual one goes into the error instead.
    """
    scale = periods[:, None, None] ** _POWERS
    usual = (CURVATURE * np.abs(fits)) ** 2
    bend, gain = np.zeros_like(fits), np.zeros_like(errors)
    if len(periods) > 2:
        steps = np.diff(np.log(periods))[:, None, None]
        spans = (steps[1:] + steps[:-1]) / 2
        second = np.diff(np.diff(fits * scale, axis=0) / steps, axis=0) / spans / scale[1:-1]
        noise = (errors * scale) ** 2
        noise = (noise[:-2] + 4 * noise[1:-1] + noise[2:]) / (spans**2 * scale[1:-1]) ** 2
        trust = usual[1:-1] / (usual[1:-1] + noise + 1e-300) * (spans < _EVEN * steps.min())
        bend[1:-1], gain[1:-1] = np.nan_to_num(trust * second), np.nan_to_num(trust)
    half = widths[..., None] / 2
    variance = errors**2 + half**2 * usual * (1 - _MOST_REMOVED * gain)
    return fits - half * bend, np.sqrt(variance)
