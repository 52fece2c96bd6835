"""Spikes that ring or decay, as a fence's pulses do once they have passed a coil or a filter.

Their tails are too gentle to stand out, and too long to fill by prediction. But a channel's pulses have one
shape, so that is learnt from them all and subtracted from each.

This is part of `despike`: each channel has pulses of its own, at whole samples, and a block of any length is cleaned
alone. One source that all channels see, at any time and for any length, is for `waveforms`.
"""

import copy
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtcore.timeseries.autoregression import precision, solve_excess, spread_pieces
from mtcore.timeseries.outliers import Outliers
from mtcore.timeseries.prediction import convolve_taps

_LAGS = np.arange(-8, 64)  # of a shape, from its onset
_ORDER = 12
_FEWEST = 12
_ROUNDS = 4
_FITS = 3  # of shape and sizes, in a round
_CORE = 3  # lags after the onset that belong to the spike itself
_STALLED = 0.7  # share of the outliers' power that a round leaves
_CROWDED = 0.002  # pulses a sample, on all channels together
# Of the whitened power that filling takes out, the least that one shape must. Planted pulses of one shape give 0.94
# or more; a real fence gives under 0.9, and filling alone serves it nearly as well in a third of the time.
_ONE_SHAPE = 0.9
_TAIL = 0.05  # of the peak; a tail of less area is left to the despiker
# Which tap of a model (sample of a patch, lag of the shape) joins the two; one past the last where none does.
_TAP = np.arange(len(_LAGS) + 2 * _ORDER)[:, None] - np.arange(len(_LAGS))
_TAP[(_TAP < 0) | (_TAP > 2 * _ORDER)] = 2 * _ORDER + 1


class _Train:
    """One channel's pulses: their onsets `at`, their `sizes`, and the `shape` of all."""

    def __init__(self, row: int, n: int) -> None:
        self.row, self.n = row, n
        self.at, self.sizes, self.shape = np.empty(0, int), np.empty(0), (_LAGS == 0).astype(float)

    def add(self, found: Outliers) -> np.ndarray:
        """Take in each event's onset, or later every outlier, at no size as yet. Gives the sizes that they suggest."""
        own = found.take(found.row == self.row)
        if len(self.at) == 0:
            event, peak = own.events(), np.zeros(len(own.index))
            np.maximum.at(peak, event, np.abs(own.excess))
            own = own.take(np.abs(own.excess) > 0.5 * peak[event])
            own = own.take(np.diff(own.index, prepend=-9) > 1)
        own = own.take((own.index >= _ORDER - _LAGS[0]) & (own.index < self.n - _ORDER - _LAGS[-1]))
        at = np.union1d(self.at, own.index)
        sizes, suggested = np.zeros((2, len(at)))
        sizes[np.searchsorted(at, self.at)], suggested[np.searchsorted(at, own.index)] = self.sizes, own.excess
        self.at, self.sizes = at, sizes
        return suggested

    def _pulls(self, samples: np.ndarray, kernel: np.ndarray) -> np.ndarray:
        """The residuals (pulse, lag) of prediction from both sides and all channels."""
        heard = np.flatnonzero(kernel[self.row].any(axis=1))
        patches = sliding_window_view(samples, len(_TAP), axis=1)[heard[:, None], self.at + _LAGS[0] - _ORDER]
        taps = np.zeros((len(heard), 2 * _ORDER + 2))
        taps[:, :-1] = kernel[self.row, heard]
        return (patches @ taps.take(_TAP, axis=1)).sum(axis=0)

    def fit_shape(self, samples: np.ndarray, kernel: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """What the shape lacks, where that is beyond chance."""
        own = np.pad(kernel[self.row, self.row], len(_LAGS))[_LAGS[:, None] - _LAGS + _ORDER + len(_LAGS)]
        shares = sizes[:, None] * (self._pulls(samples, kernel) @ np.linalg.inv(own))
        power = sizes @ sizes + 1e-300
        change = shares.sum(axis=0) / power
        error = np.sqrt(((shares - np.outer(sizes**2, change)) ** 2).sum(axis=0)) / power
        clear = _LAGS[np.abs(change) > 4 * error]
        return change * (clear.min(initial=0) * 1.5 <= _LAGS) * (clear.max(initial=0) * 1.5 >= _LAGS)

    def fit_sizes(self, samples: np.ndarray, kernel: np.ndarray) -> np.ndarray:
        """What the sizes lack."""
        overlap = np.convolve(kernel[self.row, self.row], np.correlate(self.shape, self.shape, "full"))
        pull = self._pulls(samples, kernel) @ self.shape
        return solve_excess(overlap[None, None], np.zeros_like(self.at), self.at, pull)

    def change(self, samples: np.ndarray, shape: np.ndarray | float = 0.0, sizes: np.ndarray | float = 0.0) -> None:
        before = np.outer(self.sizes, self.shape)
        self.shape, self.sizes = self.shape + shape, self.sizes + sizes
        gained = (np.outer(self.sizes, self.shape) - before).astype(samples.dtype, copy=False)
        np.subtract.at(samples[self.row], (self.at[:, None] + _LAGS).ravel(), gained.ravel())


def _separate(samples: np.ndarray) -> np.ndarray:
    """A model in which each channel predicts only itself."""
    own = np.array([precision(spread_pieces(series[None]), _ORDER)[0, 0] for series in samples])
    return np.eye(len(samples))[..., None] * own


def _filled(samples: np.ndarray, found: Outliers) -> np.ndarray:
    filled = samples.copy()
    filled[found.row, found.index] -= found.excess
    return filled


def _power_removed(series: np.ndarray, part: np.ndarray, taps: np.ndarray) -> float:
    """By how much the whitened power x'Qx falls when `part` is taken from the series: part' Q (2 x - part)."""
    return float(part @ convolve_taps(2.0 * (series - series.mean(dtype=float)) - part, taps)[_ORDER:-_ORDER])


def _ringing(samples: np.ndarray, filled: np.ndarray, kernel: np.ndarray, found: Outliers, row: int) -> _Train | None:
    """A channel's pulses, at the sizes that they suggest, if they have tails and share one shape."""
    train = _Train(row, samples.shape[1])
    sizes = train.add(found)
    if len(sizes) < _FEWEST:
        return None
    # A gentle tail shows best beside the fills; a steep one has been filled, and shows in the raw samples.
    gentle, steep = train.fit_shape(filled, kernel, sizes), train.fit_shape(samples, kernel, sizes)
    if max(np.abs(gentle).sum(), np.abs(steep[_LAGS > _CORE]).sum()) <= _TAIL:
        return None
    # Pulses that are sampled at another phase each time, or come from several sources, have no one shape.
    probe, left = copy.copy(train), samples.copy()
    probe.change(left, shape=steep, sizes=sizes)
    probe.change(left, sizes=probe.fit_sizes(left, kernel))
    by_shape, by_fills = (
        _power_removed(samples[row], samples[row] - each[row], kernel[row, row]) for each in (left, filled)
    )
    if by_shape < _ONE_SHAPE * by_fills:
        return None
    train.change(samples, sizes=sizes)
    return train


def _refine(samples: np.ndarray, trains: list[_Train], found: Outliers, kernel: np.ndarray, joint: bool) -> np.ndarray:
    """Fit shapes and sizes in turn, in place. Gives the model of what is left, of all channels together if `joint`."""
    # Outliers of other channels are filled meanwhile, or they would pass for part of a pulse.
    others = found.take(~np.isin(found.row, [train.row for train in trains]))
    samples[others.row, others.index] -= others.excess
    for _ in range(_FITS):
        for train in trains:
            train.change(samples, shape=train.fit_shape(samples, kernel, train.sizes))
            train.change(samples, sizes=train.fit_sizes(samples, kernel))
        kernel = precision(spread_pieces(samples), _ORDER) if joint else _separate(samples)
    samples[others.row, others.index] += others.excess
    return kernel


def subtract_pulses(samples: np.ndarray, find: Callable[[np.ndarray], Outliers]) -> Outliers:
    """Take pulses with tails out of (channel, sample), in place. Gives the outliers that `find` then sees.

    A channel is modelled as x(t) = field(t) + sum over pulses p of size(p) shape(t - onset(p)). Sizes and shape are
    fitted in turn to minimise the field's whitened power. The method is our own.
    """
    found = find(samples)
    # Only crowded pulses are sought again between rounds, for those that a neighbour's tail has hidden.
    crowded = len(np.unique(found.events())) > _CROWDED * samples.shape[1]
    rounds = _ROUNDS if crowded else 2
    rows = np.flatnonzero(np.bincount(found.row) >= _FEWEST).tolist()
    if not rows:
        return found
    filled = _filled(samples, found)
    kernel = _separate(filled)
    trains = [train for row in rows if (train := _ringing(samples, filled, kernel, found, row))]
    if not trains:
        return found
    for turn in range(rounds):
        # Pulses that strike all channels at once would pass for signal in a joint model, until they are small.
        kernel = _refine(samples, trains, found, kernel, joint=turn > 0)
        if not crowded and turn < rounds - 1:
            continue
        before, found = found, find(samples)
        # Where pulses do not share one shape, further rounds only chase what each subtraction leaves.
        if turn and found.size @ found.size > _STALLED * (before.size @ before.size):
            break
        if turn == rounds - 1 or (sum(train.add(found).any() for train in trains) == 0 and turn):
            break
    return found
