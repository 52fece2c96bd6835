"""The transfer between a station's H and its remote's, and what it tells of the station's own noise.

    H = T·R + L

T is smooth in period. The left-over L is local noise: it shows the quiet times, and the part of E that follows it
is a local source's. The two-source regression is after Larsen and others (1996); the smoothing of T, the weights and
the errors are Sferic's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.estimation.bands import DIPOLES, OUTPUTS, REMOTE, Band, H, mix_rows, sum_cells
from mtcore.estimation.robust import Regression, robust_weights, solve
from mtcore.estimation.smoothing import running_mean, smooth_curve
from mtcore.utc import merge_spans, true_runs

_SMOOTHED_WINDOWS = 6  # whose mean power scatters by about a fifth
_QUIETEST = 0.03  # the quantile of the left-over power that is taken for its floor
_USUAL, _LOUD = 4.0, 12.0  # times that floor: what steady noise can reach, and what is worth cutting out
_MISMATCH = 0.1**2  # share of the natural power that T may leave over, so that storms are not taken for noise
_FEWEST_CELLS = 40  # in which to look for quiet times
_TIMING_CELLS, _TIMING_BANDS = 400, 5  # the bands that time the loud spans: the longest with so many cells
_MOST_CELLS, _FEWEST_QUIET = 0.6, 12  # a share of the cells, and a number of them
_FINER, _HEARD = 10.0, 0.9  # times shorter, the period that sharpens a span's ends; the share of it that must be loud
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Transfer:
    """T (2, 2) at one period, and the variance of each element."""

    value: np.ndarray
    variance: np.ndarray


def _own_transfer(band: Band) -> Transfer:
    """By least squares: var T[i, j] = <L_i L_i*> · <R R*>⁻¹[j, j] / n, for n independent coefficients."""
    weights = robust_weights(band)[0][DIPOLES].mean(axis=0)
    weights = np.nan_to_num(weights) if np.nansum(weights) > 0 else np.ones(len(band))
    cross = sum_cells(band, weights)
    value = solve(cross, H, REMOTE, REMOTE)
    left = np.abs(np.diag(cross[H, H] - value @ cross[REMOTE, H]))
    inverse = np.abs(np.diag(np.linalg.pinv(cross[REMOTE, REMOTE])))
    return Transfer(value, np.outer(left, inverse) / max(band.independent(weights) - 2, 0.5))


def smooth_transfers(bands: Sequence[Band]) -> list[Transfer]:
    """T of each band, as all bands of its sample rate give it. Another rate may have other filters."""
    found = [_own_transfer(band) for band in bands]
    for rate in {band.rate for band in bands}:
        places = [i for i, band in enumerate(bands) if band.rate == rate and np.isfinite(found[i].value).all()]
        if len(places) > 2:
            values, variances = smooth_curve(
                np.log([bands[i].period for i in places]),
                np.array([found[i].value.ravel() for i in places]),
                np.array([found[i].variance.ravel() for i in places]),
            )
            for i, value, variance in zip(places, values, variances, strict=True):
                found[i] = Transfer(value.reshape(2, 2), variance.reshape(2, 2))
    return found


def loudness(band: Band) -> np.ndarray:
    """The power of L around each cell, over that of the quietest times."""
    if len(band) < _FEWEST_CELLS:
        return np.ones(len(band))
    regression, width = Regression(band, H, REMOTE, REMOTE), max(_SMOOTHED_WINDOWS // band.windows, 3)
    weights, ratio = np.ones(len(band), np.float32), np.ones(len(band))
    for _ in range(_ROUNDS):
        fit = np.nan_to_num(regression.fit(np.array([weights, weights])))
        left = running_mean(regression.residuals(fit).sum(axis=0), width)
        natural = running_mean(regression.input_power, width) * (np.abs(fit) ** 2).sum() / 2
        ratio = left / np.maximum(np.quantile(left, _QUIETEST) + _MISMATCH * natural, 1e-300)
        weights = (1 / np.maximum(ratio, 1)).astype(np.float32)
    return ratio


def by_quietness(band: Band) -> Band | None:
    """The band's quiet cells, however few they are, each scaled by the inverse of its noise.

    None if most cells are quiet, since the robust weights then deal with the rest.
    """
    ratio = loudness(band)
    quiet = ratio < _LOUD
    if np.quantile(ratio, _MOST_CELLS) <= _USUAL or quiet.sum() < _FEWEST_QUIET:
        return None
    return replace(band, powers=band.powers / np.maximum(ratio / _USUAL, 1).astype(np.float32), origin="quiet").take(
        quiet
    )


def _sharpened(spans: np.ndarray, band: Band, blur: float) -> np.ndarray:
    """Each span as a band of shorter windows hears it, if that band is loud to within `blur` seconds of its ends."""
    loud, middle, spans = loudness(band) > _USUAL, band.middle, spans.copy()
    for span in spans:
        first, stop = np.searchsorted(middle, span + np.array([blur, -blur]))
        if stop > first and loud[first:stop].mean() > _HEARD:
            heard = np.flatnonzero(loud & (middle >= span[0]) & (middle < span[1]))
            span[:] = np.clip([band.start[heard[0]], band.end[heard[-1]]], *span)
    return spans


def loud_spans(bands: Sequence[Band]) -> np.ndarray:
    """Spans (n, 2) in which most bands have far more local noise than at the quietest times, to the millisecond."""
    long_enough = [band for band in bands if band.has_remote and len(band) >= _TIMING_CELLS]
    timing = long_enough[-_TIMING_BANDS:]
    if not timing:
        return merge_spans([])
    grid = timing[0]
    votes = [np.interp(grid.middle, band.middle, loudness(band)) for band in timing]
    ratio = np.median(votes, axis=0)
    # A span lasts until the noise is back to what is usual.
    runs = [(first, stop) for first, stop in true_runs(ratio > _USUAL).tolist() if ratio[first:stop].max() > _LOUD]
    spans = np.reshape([(grid.start[first], grid.end[stop - 1]) for first, stop in runs], (-1, 2))
    if runs:
        finer = next(band for band in long_enough if band.rate == grid.rate and band.period > grid.period / _FINER)
        blur = _SMOOTHED_WINDOWS / 2 * float(np.median(timing[-1].end - timing[-1].start))
        spans = _sharpened(spans, finer, blur)
    return merge_spans(np.c_[np.floor(spans[:, 0] * 1e3), np.ceil(spans[:, 1] * 1e3)] / 1e3)


def without_local_source(band: Band, transfer: Transfer, weights: np.ndarray) -> Band | None:
    """The band with E − D·L for E, where D·L is what a local source adds to E beyond Z·L.

    Regress E = A·H + B·R. The natural field has H = T·R, so Z = A + B·T⁻¹ and D = A − Z. With the band's own T this
    is plain remote reference: all the gain is from smoothing. An error δT moves Z by D·δT·T⁻¹, which is the `doubt`.
    `weights` (output, cell) are those of the regression. None if T has no inverse.
    """
    if not np.isfinite(transfer.value).all() or np.linalg.cond(transfer.value) > 1e6:
        return None
    inverse, inputs = np.linalg.inv(transfer.value), np.r_[H, REMOTE]
    change, coupling = np.eye(len(band.powers), dtype=complex), np.zeros((3, 2), complex)
    for row in range(OUTPUTS.stop):
        cross = sum_cells(band, weights[row])
        scale = 1 / np.sqrt(np.maximum(cross[inputs, inputs].real, 1e-300))
        normal = cross[np.ix_(inputs, inputs)] * np.outer(scale, scale)
        both = cross[row, inputs] * scale @ np.linalg.pinv(normal, 1e-6) * scale
        coupling[row] = -both[2:] @ inverse
    change[OUTPUTS, H], change[OUTPUTS, REMOTE] = -coupling, coupling @ transfer.value
    doubt = np.abs(coupling) ** 2 @ transfer.variance @ np.abs(inverse) ** 2
    return replace(mix_rows(band, change), origin="separated", doubt=doubt)
