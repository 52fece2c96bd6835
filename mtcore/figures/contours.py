"""Contours at round values."""

import numpy as np

from mtcore.features import Feature
from mtcore.figures.ticks import linear_ticks

_MOST_CROSSINGS = 30  # of contours, along a line across a map
_LOG_STEPS = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))
_SPANNED = (0.005, 0.995)  # quantiles; outliers get no contours of their own


def contour_levels(values: np.ndarray, log: bool = False, most: int = 10) -> np.ndarray:
    """Over all but the wildest values; fewer where the lines would blacken a rough map."""
    known = values[np.isfinite(values) & (values > 0 if log else True)]
    low, high = np.quantile(known, _SPANNED) if len(known) else (0, 0)
    if not high - low > 1e-9 * abs(high):
        return np.empty(0)
    if log and high > 3 * low:
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
        choices = [np.outer(decades, steps).ravel() for steps in _LOG_STEPS]
    else:
        choices = [np.array(list(linear_ticks(low, high, count))) for count in (most, 6, 4, 3)]
    for choice in choices:
        levels = choice[(choice > low) & (choice < high)]
        bands = np.ma.array(np.digitize(values, levels), mask=~np.isfinite(values))
        changes = max(np.ma.filled(abs(np.diff(bands, axis=axis)).mean(), 0) for axis in (0, 1))
        if len(levels) <= most and changes * max(values.shape) <= _MOST_CROSSINGS:
            break
    return levels


def contour_features(
    x: np.ndarray, y: np.ndarray, values: np.ndarray, log: bool = False, unit: str = ""
) -> list[Feature]:
    """Lines through `values` (y, x) at nodes, each with its `value`."""
    from contourpy import contour_generator

    if min(values.shape) < 2:
        return []
    tracer = contour_generator(x, y, np.ma.masked_invalid(values), line_type="Separate")
    return [
        Feature("line", np.asarray(line), f"{level:.10g}", {"value": level, "unit": unit})
        for level in contour_levels(values, log).tolist()
        for line in tracer.lines(level)
    ]
