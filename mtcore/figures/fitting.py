"""The range of the good data, so that one outlier or overlay does not flatten the rest of a plot."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_NEIGHBOURS = 2  # on each side, in the running median
_STEPS = 5  # a spike stands this many usual steps from the running median
_BARS = 3  # a loose value's error is this many times the usual one
_BULK = 0.02  # the share of a map's values at each end that may be outliers
_FEWEST = 8  # values among which an outlier can be told


def trusted_values(values: np.ndarray, errors: np.ndarray | None, spike: float, loose: float) -> np.ndarray:
    """Those values of one curve, in order, that are neither loose nor spikes.

    A value is loose if its error is over `loose` and far over the curve's usual error. It is a spike if it lies
    further than `spike` from the running median, and far further than the curve's usual step. A steep curve thus
    keeps its ends, which a fence of quantiles would cut off.
    """
    known = np.isfinite(values)
    if errors is not None and np.isfinite(errors[known]).any():
        usual = np.nanmedian(errors[known])
        known &= ~(errors > max(loose, _BARS * usual))
    values = values[known]
    if len(values) <= 2 * _NEIGHBOURS:
        return values
    medians = np.median(sliding_window_view(values, 2 * _NEIGHBOURS + 1), axis=1)
    running = np.pad(medians, _NEIGHBOURS, mode="edge")
    usual_step = np.median(np.abs(np.diff(values)))
    return values[np.abs(values - running) <= max(spike, _STEPS * usual_step)]


def widen_range(low: float, high: float, others: np.ndarray, reach: float) -> tuple[float, float]:
    """A range that also holds those of `others` that lie within `reach` of it."""
    near = others[(others >= low - reach) & (others <= high + reach)]
    return float(near.min(initial=low)), float(near.max(initial=high))


def bulk_range(values: np.ndarray) -> tuple[float, float]:
    """The ends of finite values in no order, without the few that lie far from the rest."""
    low = float(np.quantile(values, _BULK, method="higher"))
    high = float(np.quantile(values, 1 - _BULK, method="lower"))
    if len(values) < _FEWEST or high <= low:
        return float(values.min()), float(values.max())
    return widen_range(low, high, values, (high - low) / 2)
