"""Finds samples that linear prediction from both sides cannot explain, and what they should have been.

Each channel is searched on its own. The fill then uses all channels, because E and H predict each other far
better than either predicts itself. That also tells a sferic, which is in both in the right ratio, from a spike.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

ORDER = 24
"""Samples on either side that predict a sample. So many at each end of a series are not searched."""
_JOINT_ORDER = 12
_PIECES, _PIECE = 16, 512  # what a model is fitted to
_LOCAL = 256  # samples that share one measure of the usual residual
_ROUNDS = 16
_MOST = 0.2  # share of a channel that may be replaced


@dataclass(frozen=True)
class Outliers:
    """By rising `index`: each one's channel `row`, its `excess` over the fill, and that in usual residuals."""

    row: np.ndarray
    index: np.ndarray
    excess: np.ndarray
    size: np.ndarray

    def take(self, keep: np.ndarray) -> "Outliers":
        return Outliers(self.row[keep], self.index[keep], self.excess[keep], self.size[keep])

    def events(self) -> np.ndarray:
        """A number for each outlier, shared by those within three samples of each other."""
        return np.cumsum(np.diff(self.index, prepend=self.index[:1]) > 3)


def _pieces(samples: np.ndarray) -> np.ndarray:
    """Evenly spread pieces (channel, piece, sample)."""
    n = samples.shape[1]
    size = min(_PIECE, n)
    firsts = np.linspace(0, n - size, min(_PIECES, -(-n // size))).astype(int)
    return sliding_window_view(samples, size, axis=1)[:, firsts].astype(float)


def _precision(pieces: np.ndarray, order: int) -> np.ndarray:
    """The inverse covariance (channel, channel, lag) of an autoregression fitted to the quieter pieces.

    The fit is to first differences, so that offsets count for nothing.
    """
    width, steps = len(pieces), np.diff(pieces)
    power = (np.diff(steps) ** 2).mean(axis=2)
    loud = (power / (np.median(power, axis=1, keepdims=True) + 1e-300)).max(axis=0)
    steps = steps[:, loud <= max(3, np.median(loud))]
    scale = np.sqrt((steps**2).mean(axis=(1, 2))) + 1e-30
    lagged = sliding_window_view(steps / scale[:, None, None], order, axis=2)[..., ::-1]
    rows = lagged.transpose(3, 0, 1, 2).reshape(order * width, -1)
    # The top rows of the inverse Gram matrix are the prediction filter over the innovations' covariance.
    top = np.linalg.inv(rows @ rows.T / rows.shape[1] + 1e-9 * np.eye(len(rows)))[:width]
    whitening = np.linalg.solve(np.linalg.cholesky(top[:, :width]), top).reshape(width, order, width) / scale
    taps = np.diff(whitening, axis=1, prepend=0, append=0)
    lags = [np.einsum("kic,kid->cd", taps[:, lag:], taps[:, : order + 1 - lag]) for lag in range(order + 1)]
    return np.stack([m.T for m in lags[:0:-1]] + lags, axis=2)


def _solve(kernel: np.ndarray, row: np.ndarray, index: np.ndarray, pull: np.ndarray) -> np.ndarray:
    """The excesses at (row, index) whose removal best explains `pull`, the residuals there."""
    from scipy.linalg import solveh_banded

    order, count = kernel.shape[2] // 2, len(index)
    width = int((np.searchsorted(index, index + order, side="right") - np.arange(count)).max())
    bands = np.zeros((width, count))
    for offset in range(width):
        lag = index[offset:] - index[: count - offset]
        near = np.flatnonzero(lag <= order)
        bands[offset, near] = kernel[row[near], row[near + offset], order + lag[near]]
    bands[0] *= 1 + 1e-9
    return pull / bands[0] if width == 1 else solveh_banded(bands, pull, lower=True, check_finite=False)


def _usual(residual: np.ndarray, floor: float) -> np.ndarray:
    """The standard deviation around each `_LOCAL` samples, from medians, so that loud spans raise it."""
    sparse = np.abs(residual.reshape(-1, _LOCAL)[:, ::3])
    own = np.partition(sparse, sparse.shape[1] // 2, axis=1)[:, sparse.shape[1] // 2] * 1.48
    padded = np.r_[own[0], own, own[-1]]
    return np.maximum(np.maximum(own, floor), np.maximum(padded[:-2], padded[2:]))


def _search(series: np.ndarray, kernel: np.ndarray, threshold: float) -> tuple[np.ndarray, ...]:
    """Index, excess and size of the outliers in rows (piece, sample), indexed as if laid end to end."""
    taps, length = kernel[0, 0] / kernel[0, 0, ORDER], series.shape[1]
    n, reach = series.size, np.arange(-ORDER, ORDER + 1)
    searched = np.ones(series.shape, bool)
    searched[:, :ORDER] = searched[:, length - ORDER :] = False
    searched = np.r_[searched.ravel(), np.zeros(-n % _LOCAL, bool)]
    first = np.convolve(series.ravel(), taps, "same").astype(np.float32)
    first = np.pad(first * searched[:n], (0, -n % _LOCAL), "reflect")
    # Residuals below the rounding of the numbers, or of whole counts, mean nothing.
    some = series.ravel()[:: max(n // 1024, 1)]
    floor = max(1e-6 * np.abs(some).max(), 0.3 if (some == np.round(some)).all() else 1e-30)
    residual, index, excess = first, np.empty(0, int), np.empty(0)
    for turn in range(_ROUNDS):
        if turn < 4:
            usual = _usual(residual, floor)
        height = np.abs(residual)
        high = np.flatnonzero((height.reshape(-1, _LOCAL) > threshold * usual[:, None]).ravel() & searched)
        for lag in range(1, 5):
            high = high[(height[high] >= height[high - lag]) & (height[high] > height[high + lag])]
        peaks = high[height[high] >= 0.6 * height[high[:, None] + reach].max(axis=1)]
        merged = np.union1d(index, peaks)
        if len(merged) == len(index) or len(merged) > _MOST * n:
            break
        index = merged
        excess = _solve(taps[None, None], np.zeros_like(index), index, first[index])
        residual = first.copy()
        np.subtract.at(residual, (index[:, None] + reach).ravel(), np.outer(excess, taps).astype(np.float32).ravel())
    size = np.abs(excess) / usual[index // _LOCAL]
    real = size > threshold / 2
    if real.any() and not real.all():
        excess[real] = _solve(taps[None, None], np.zeros_like(index[real]), index[real], first[index[real]])
    return index[real], excess[real], size[real]


def _in_channel(series: np.ndarray, threshold: float) -> tuple[np.ndarray, ...]:
    """The model is fitted again to its pieces as they are cleaned, since outliers spoil the first fit."""
    pieces, count = _pieces(series[None])[0], 0
    kernel = _precision(pieces[None], ORDER)
    for _ in range(4):
        index, excess, _ = _search(pieces, kernel, threshold)
        if len(index) <= 1.05 * count:
            break
        cleaned, count = pieces.copy(), len(index)
        cleaned.ravel()[index] -= excess
        kernel = _precision(cleaned[None], ORDER)
    return _search(series[None], kernel, threshold)


def _joint_excess(samples: np.ndarray, kernel: np.ndarray, found: Outliers) -> np.ndarray:
    patches = sliding_window_view(samples, 2 * _JOINT_ORDER + 1, axis=1)
    pull = np.empty(len(found.index))
    for row in np.unique(found.row):
        own = found.row == row
        pull[own] = np.einsum("cjl,cl->j", patches[:, found.index[own] - _JOINT_ORDER], kernel[row])
    return _solve(kernel, found.row, found.index, pull)


def _natural(samples: np.ndarray, kernel: np.ndarray, found: Outliers, electric: np.ndarray) -> np.ndarray:
    """Which outliers belong to events in which the H that was recorded explains the E."""
    event, in_e = found.events(), electric[found.row]
    both = (np.bincount(event, in_e) > 0) & (np.bincount(event, ~in_e) > 0)
    tested = in_e & both[event]
    if not tested.any():
        return tested
    e = found.take(tested)
    weight = kernel[e.row, e.row, _JOINT_ORDER]
    left = np.bincount(event[tested], weight * _joint_excess(samples, kernel, e) ** 2, len(both))
    return (left < 0.1 * np.bincount(event[tested], weight * e.excess**2, len(both)))[event]


def find_outliers(samples: np.ndarray, names: Sequence[str], threshold: float) -> Outliers:
    """The outliers of (channel, sample) that are beyond `threshold` standard deviations and are not signal."""
    live = np.flatnonzero(np.ptp(samples, axis=1) > 0) if samples.shape[1] >= 8 * ORDER else np.empty(0, int)
    each = [_in_channel(samples[row], threshold) for row in live]
    if not any(len(index) for index, _, _ in each):
        return Outliers(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0))
    row = np.repeat(np.arange(len(live)), [len(index) for index, _, _ in each])
    index, excess, size = map(np.concatenate, zip(*each, strict=True))
    found = Outliers(row, index, excess, size).take(np.argsort(index, kind="stable"))
    samples = samples[live]
    cleaned = samples.copy()
    cleaned[found.row, found.index] -= found.excess
    for _ in range(2):
        kernel = _precision(_pieces(cleaned), _JOINT_ORDER)
        cleaned[found.row, found.index] -= _joint_excess(cleaned, kernel, found)
    excess = (samples[found.row, found.index] - cleaned[found.row, found.index]).astype(float)
    found = Outliers(found.row, found.index, excess, found.size)
    natural = _natural(samples, kernel, found, np.array([names[row][0] == "e" for row in live.tolist()]))
    return Outliers(live[found.row], found.index, excess, found.size).take(~natural)


def find_steps(samples: np.ndarray, names: Sequence[str], threshold: float) -> Outliers:
    """Lasting jumps: `excess` is added from sample `index + 1` on. A spike jumps back, and is no step."""
    found = find_outliers(np.diff(samples), names, threshold)
    keep = np.zeros(len(found.index), bool)
    for row in np.unique(found.row):
        own = found.take(found.row == row)
        event = np.cumsum(np.diff(own.index, prepend=own.index[:1]) > ORDER // 2)
        net, moved = np.bincount(event, own.excess), np.bincount(event, np.abs(own.excess))
        keep[found.row == row] = (np.abs(net) > 0.6 * moved)[event]
    return found.take(keep)
