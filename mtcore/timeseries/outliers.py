"""Finds samples that linear prediction from both sides cannot explain, and what they should have been.

Each channel is searched on its own. The fill then uses all channels, because E and H predict each other far
better than either predicts itself. Sferics are not searched at all (see `sferics`). Where they are too few to be
known as a group, the joint model still spares an event that is in E and H in the right ratio.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtcore.timeseries.autoregression import precision, solve_excess, spread_pieces, upper_median
from mtcore.timeseries.prediction import convolve_taps
from mtcore.timeseries.sferics import SIGMA_PER_MEDIAN, classify

ORDER = 24
"""Samples on either side that predict a sample. So many at each end of a series are not searched."""
_JOINT_ORDER = 12
_LOCAL = 256  # samples that share one measure of the usual residual
_ROUNDS = 12
_EARLY_ROUNDS = 4  # in which the usual residual is measured again
_SETTLED = 0.02  # a late round that adds a smaller share of outliers ends the search
_SPARSE = 0.003  # a share of outliers too small to spoil a model, which avoids the wildest anyway
_RETURN = np.arange(-3, 12)  # around a jump, where a spike would come back
_WIDE = 6  # outliers this close may be one spike
_SIDE_LOBE = 0.6  # of the highest residual within reach; a lower peak waits for a later round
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


def _usual(residual: np.ndarray, floor: float) -> np.ndarray:
    """The standard deviation around each `_LOCAL` samples, from medians, so that loud spans raise it."""
    own = np.maximum(upper_median(np.abs(residual.reshape(-1, _LOCAL)[:, ::3])) * SIGMA_PER_MEDIAN, floor)
    usual = own.copy()
    np.maximum(usual[1:], own[:-1], out=usual[1:])
    np.maximum(usual[:-1], own[1:], out=usual[:-1])
    return usual


def _union(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """As `np.union1d`, which is slower since it hashes."""
    both = np.sort(np.concatenate([first, second]))
    fresh = np.ones(len(both), bool)
    fresh[1:] = both[1:] != both[:-1]
    return both[fresh]


def _search(
    series: np.ndarray, kernel: np.ndarray, threshold: float, spared: np.ndarray, rounds: int = _ROUNDS
) -> tuple[np.ndarray, ...]:
    """Index, excess and size of the outliers in rows (piece, sample), indexed as if laid end to end."""
    taps, length = kernel[0, 0] / kernel[0, 0, ORDER], series.shape[1]
    n, reach = series.size, np.arange(-ORDER, ORDER + 1)
    lobes, searched = taps.astype(np.float32), ~spared
    searched[:, :ORDER] = searched[:, length - ORDER :] = False
    searched = np.concatenate([searched.ravel(), np.zeros(-n % _LOCAL, bool)])
    first = convolve_taps(series.ravel(), taps)[ORDER:-ORDER].astype(np.float32)
    first.reshape(series.shape)[:, :ORDER] = first.reshape(series.shape)[:, length - ORDER :] = 0
    first = np.concatenate([first, first[-2 : -2 - (-n % _LOCAL) : -1]])
    # Residuals below the rounding of the numbers, or of whole counts, mean nothing.
    some = series.ravel()[:: max(n // 1024, 1)]
    floor = max(1e-6 * np.abs(some).max(), 0.3 if (some == np.round(some)).all() else 1e-30)
    residual, index, excess = first, np.empty(0, int), np.empty(0)
    for turn in range(rounds):
        if turn < _EARLY_ROUNDS:
            usual = _usual(residual, floor)
        merged = _union(index, _peaks(np.abs(residual), threshold * usual, searched))
        settled = 0.0 if turn < _EARLY_ROUNDS else _SETTLED
        if len(merged) <= len(index) * (1 + settled) or len(merged) > _MOST * n:
            break
        index = _widened(merged, index, searched) if turn > 1 else merged
        excess = solve_excess(taps[None, None], np.zeros_like(index), index, first[index])
        residual = first.copy()
        np.subtract.at(residual, (index[:, None] + reach).ravel(), np.outer(excess.astype(np.float32), lobes).ravel())
    for _ in range(2):
        real = np.abs(excess) > threshold / 2 * usual[index // _LOCAL]
        if not real.all():
            index = index[real]
            excess = solve_excess(taps[None, None], np.zeros_like(index), index, first[index])
    return index, excess, np.abs(excess) / usual[index // _LOCAL]


def _peaks(height: np.ndarray, limits: np.ndarray, searched: np.ndarray) -> np.ndarray:
    """Samples over their limit that are not the side lobes of a higher one."""
    high = np.flatnonzero((height.reshape(-1, _LOCAL) > limits[:, None]).ravel() & searched)
    for lag in range(1, _WIDE - 1):
        own = height[high]
        high = high[(own >= height[high - lag]) & (own > height[high + lag])]
    return high[height[high] >= _SIDE_LOBE * height[high[:, None] + np.arange(-ORDER, ORDER + 1)].max(axis=1)]


def _widened(index: np.ndarray, before: np.ndarray, searched: np.ndarray) -> np.ndarray:
    """A peak that turns up close to an earlier one is part of a wide spike, so its neighbours are suspect too."""
    close, near = index[1:] - index[:-1] <= _WIDE, np.zeros(len(index), bool)
    near[1:] = close
    near[:-1] |= close
    near[np.searchsorted(index, before)] = False
    around = (index[near, None] + np.arange(-3, 4)).ravel()
    return _union(index, around[searched[around]])


def _model(series: np.ndarray, threshold: float, spared: np.ndarray) -> np.ndarray:
    """A channel's own model. It is fitted again without the outliers that it finds, since they spoil it."""
    pieces, count = spread_pieces(series[None]), 0
    spared_pieces = spread_pieces(spared[None])[0] > 0
    kernel = precision(pieces, ORDER)
    for _ in range(3):
        index, excess, _ = _search(pieces[0], kernel, threshold, spared_pieces)
        if len(index) <= max(1.1 * count, _SPARSE * pieces.size):
            break
        cleaned, suspect, count = pieces.copy(), np.zeros(pieces.shape[1:], bool), len(index)
        cleaned.ravel()[index] -= excess
        suspect.ravel()[index] = True
        kernel = precision(cleaned, ORDER, suspect)
    return kernel


def _is_calm(series: np.ndarray, threshold: float) -> bool:
    """Whether nothing at all stands out, so that neither sferics nor a better model need be sought."""
    kernel = precision(spread_pieces(series[None]), ORDER)
    return len(_search(series[None], kernel, threshold, np.zeros((1, len(series)), bool), rounds=1)[0]) == 0


def _joint_excess(samples: np.ndarray, kernel: np.ndarray, found: Outliers) -> np.ndarray:
    patches = sliding_window_view(samples, 2 * _JOINT_ORDER + 1, axis=1)
    pull = np.empty(len(found.index))
    for row in np.unique(found.row):
        own = found.row == row
        pull[own] = np.einsum("cjl,cl->j", patches[:, found.index[own] - _JOINT_ORDER], kernel[row])
    return solve_excess(kernel, found.row, found.index, pull)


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
    natural = left < 0.1 * np.bincount(event[tested], weight * e.excess**2, len(both))
    # Among dense spikes, a few fall together in the right ratio by chance.
    return natural[event] & (natural.sum() > 0.2 * both.sum())


class _Analysis:
    """The outliers of the channels that vary, the samples without them, and the joint model of those."""

    def __init__(
        self, samples: np.ndarray, names: Sequence[str], threshold: float, earlier: "_Analysis | None" = None
    ) -> None:
        """An `earlier` analysis of nearly the same samples lends its sferics, and says what the models should avoid."""
        self.live = np.flatnonzero(np.ptp(samples, axis=1) > 0) if samples.shape[1] >= 8 * ORDER else np.empty(0, int)
        self.found = Outliers(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0))
        if len(self.live) == 0 or (not earlier and all(_is_calm(samples[row], threshold) for row in self.live)):
            return
        if earlier and np.array_equal(earlier.live, self.live):
            self.sferics: np.ndarray = earlier.sferics
            models = [earlier.refitted(samples[row], place) for place, row in enumerate(self.live)]
        else:
            events = classify(samples[self.live], [names[row] for row in self.live.tolist()])
            self.sferics = events.protected(samples.shape[1], ORDER)
            models = [_model(samples[row], threshold, self.sferics) for row in self.live]
        each = [
            _search(samples[row][None], model, threshold, self.sferics[None])
            for row, model in zip(self.live, models, strict=True)
        ]
        if not any(len(index) for index, _, _ in each):
            return
        row = np.repeat(np.arange(len(each)), [len(index) for index, _, _ in each])
        index, excess, size = map(np.concatenate, zip(*each, strict=True))
        found = Outliers(row, index, excess, size).take(np.argsort(index, kind="stable"))
        samples, where = samples[self.live], (found.row, found.index)
        self.cleaned = samples.copy()
        self.cleaned[where] -= found.excess
        for _ in range(2):
            self.kernel = precision(spread_pieces(self.cleaned), _JOINT_ORDER)
            self.cleaned[where] -= _joint_excess(self.cleaned, self.kernel, found)
        found = replace(found, excess=(samples[where] - self.cleaned[where]).astype(float))
        electric = np.array([names[row][0] == "e" for row in self.live.tolist()])
        self.found = found.take(~_natural(samples, self.kernel, found, electric))

    def refitted(self, series: np.ndarray, row: int) -> np.ndarray:
        """The model of a new version of one channel, away from the outliers that it had."""
        suspect = np.zeros((1, len(series)), bool)
        suspect[0, self.found.index[self.found.row == row]] = True
        return precision(spread_pieces(series[None]), ORDER, spread_pieces(suspect)[0] > 0)

    def by_channel(self, found: Outliers) -> Outliers:
        return replace(found, row=self.live[found.row])


def find_outliers(samples: np.ndarray, names: Sequence[str], threshold: float) -> Outliers:
    """The outliers of (channel, sample) that are beyond `threshold` standard deviations and are not signal."""
    analysis = _Analysis(samples, names, threshold)
    return analysis.by_channel(analysis.found)


class RepeatedSearch:
    """`find_outliers` for one series, again and again as its pulses are taken out. Sferics are sought only once."""

    def __init__(self, names: Sequence[str], threshold: float) -> None:
        self.names, self.threshold = names, threshold
        self._last: _Analysis | None = None

    def __call__(self, samples: np.ndarray) -> Outliers:
        self._last = _Analysis(samples, self.names, self.threshold, self._last)
        return self._last.by_channel(self._last.found)


def find_steps(samples: np.ndarray, names: Sequence[str], threshold: float) -> Outliers:
    """Lasting jumps: `excess` is added from sample `index + 1` on. A spike comes back, and is no step."""
    analysis = _Analysis(np.diff(samples), names, threshold)
    found = analysis.found
    keep = np.zeros(len(found.index), bool)
    for row in np.unique(found.row):
        own = found.take(found.row == row)
        event = np.cumsum(np.diff(own.index, prepend=own.index[:1]) > len(_RETURN))
        net = np.bincount(event, own.excess)
        lasting = np.abs(net) > 0.6 * np.bincount(event, np.abs(own.excess))
        # The way back may be too gentle to stand out, so the samples around the jump are filled too.
        index, first = np.unique((own.index[lasting[event], None] + _RETURN).ravel(), return_index=True)
        around = Outliers(np.full(len(index), row), index, np.zeros(len(index)), np.zeros(len(index)))
        gentle = _joint_excess(analysis.cleaned, analysis.kernel, around)
        back = np.bincount(event[lasting[event]][first // len(_RETURN)], gentle, len(net))
        keep[found.row == row] = (lasting & ((net + back) * net > 0.6 * net**2))[event]
    return analysis.by_channel(found.take(keep))
