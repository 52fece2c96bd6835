"""Finds lines that are not the mains, such as a pump's, with their harmonics and how far they wander."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtcore.timeseries.filters.mains import alias_frequencies
from mtcore.utc import true_runs

_STEP = 0.01  # of its frequency: the width of a band
_LOWEST = 48  # cycles in a piece
_AROUND = 30  # bands on either side, which give the background
_BACKGROUND = 0.3  # the quantile of the power around a line, which itself raises the median
_HIGH = 5.0  # times the background, which natural peaks such as Schumann's stay under
_MOST_LINES, _MOST_HARMONICS = 3, 40
_WIDEST = 0.2  # to either side; a wider peak is no line
_SLACK = 0.015  # beyond the range that is seen, since the sample is only part of the recording
_MAINS_SLACK = 0.004  # of a harmonic's frequency


@dataclass(frozen=True)
class FoundLine:
    """A line that strays by the share `wander` around `frequency` Hz. `height` is over the background's power."""

    frequency: float
    wander: float
    harmonics: tuple[int, ...]
    height: float


def _heights(pieces: Sequence[np.ndarray], rate: float) -> tuple[np.ndarray, np.ndarray]:
    """The bands' edges in Hz, and each band's power over the background, in the channel where that is highest."""
    size = 1 << int(np.log2(np.median([piece.shape[1] for piece in pieces])))
    frames = np.array([piece[:, :size] for piece in pieces if piece.shape[1] >= size])
    window = np.sin(np.pi * (np.arange(size - 1) + 0.5) / (size - 1)).astype(np.float32) ** 2
    tapered = np.zeros(frames.shape, np.float32)
    tapered[..., :-1] = np.diff(frames) * window
    power = np.abs(np.fft.rfft(tapered, norm="forward")).astype(float) ** 2  # only so does NumPy keep to float32
    # Pieces count alike, so that the chance peaks of a loud one do not pass for lines.
    power /= np.median(power[..., :: 1 + size // 512], axis=2, keepdims=True) + 1e-30
    edges = np.unique((_LOWEST * np.exp(np.arange(0, np.log(size / 2 / _LOWEST), _STEP))).astype(int))
    bands = np.add.reduceat(power.mean(axis=0), edges, axis=1)[:, :-1] / np.diff(edges)
    around = sliding_window_view(np.pad(bands, ((0, 0), (_AROUND, _AROUND)), "edge"), 2 * _AROUND + 1, axis=1)
    background = np.sort(around, axis=2)[..., int(_BACKGROUND * 2 * _AROUND)]
    # On a steep slope, such as a logger's low-pass gives, the power on the higher side is the background.
    sides = np.maximum(np.median(around[..., :_AROUND], axis=2), np.median(around[..., -_AROUND:], axis=2))
    chance = 1 + 4 / (len(frames) * np.diff(edges))
    heights = bands / (np.maximum(background, sides / 2) + 1e-30) / chance
    return (edges - 0.5) * rate / size, heights.max(axis=0)


def find_lines(pieces: Sequence[np.ndarray], rate: float, mains: Sequence[float] = ()) -> list[FoundLine]:
    """The lines in pieces (channel, sample), from the lowest. `mains` lists the frequencies of its harmonics."""
    if np.median([piece.shape[1] for piece in pieces]) < 16 * _LOWEST:
        return []
    edges, heights = _heights(pieces, rate)
    runs = true_runs(heights > _HIGH)
    tops = np.array([heights[first:stop].max() for first, stop in runs])
    # A strong line has skirts, which are no part of its range.
    cores = [
        first + np.flatnonzero(heights[first:stop] > top / 300) for (first, stop), top in zip(runs, tops, strict=True)
    ]
    low, high = edges[[core[0] for core in cores]], edges[[core[-1] + 1 for core in cores]]
    free = high - low < _WIDEST * (high + low)
    for harmonic in mains:
        seen, slack = alias_frequencies(np.array(harmonic), rate), _MAINS_SLACK * harmonic + 2 * _STEP * high
        free &= (low < seen - slack) | (high > seen + slack)
    found: list[FoundLine] = []
    while free.any() and len(found) <= 4 * _MOST_LINES:
        first = int(free.argmax())
        frequency, half = (high[first] + low[first]) / 2, (high[first] - low[first]) / 2
        orders = np.arange(1, min(int(rate / 2 / frequency), _MOST_HARMONICS) + 1)[:, None]
        meets = (orders * low[first] < high) & (orders * high[first] > low)
        own = (meets & free).any(axis=0)
        free &= ~own
        free[first] = False
        # High harmonics overlap as they wander, and no longer stand out.
        count = int(orders[(meets & own).any(axis=1)].max(initial=1))
        harmonics = tuple(orders[: count + 2 if count > 2 else count, 0].tolist())
        wander = 1.5 * half / frequency + _SLACK
        found.append(FoundLine(float(frequency), float(min(wander, 0.3)), harmonics, float(tops[own].max(initial=1))))
    # So many are the comb of a train of pulses, among which only the highest may be a line.
    return found if len(found) <= _MOST_LINES else [max(found, key=lambda line: line.height)]
