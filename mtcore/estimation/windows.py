"""Gives each period the windows that the rejected intervals leave.

The method is Sferic's own.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtcore.estimation import bands
from mtcore.estimation.bands import WINDOW, Band
from mtcore.estimation.decimation import halve
from mtcore.estimation.options import Estimation
from mtcore.estimation.remotes import with_one_reference
from mtcore.estimation.spectra import Spectra, Stream, Target, cell_size
from mtcore.threads import one_blas_thread
from mtcore.utc import merge_spans, seconds_covered, without

FEWEST_WINDOWS = 4
_PLENTY = 24  # windows, for a robust fit and a jackknife
_FEWEST_CYCLES = 2.6  # in a window; with fewer, the taper's main lobe reaches 0 Hz
_MOST_USED, _ENOUGH_USED = 0.7, 0.4  # shares of the good data: to take a size at once, and to bridge no longer holes
_GAIN = 1.1  # times as much data, for which shorter windows are worth their leakage
_MOST_HOLE = 0.35  # of a window
_SMEAR = 8  # samples over which the halvings so far have spread a disturbance
_BRIDGED = (0, 1 / 8, 1 / 3)  # lengths of hole, in periods, that a window may span when it must


def _bridge(piece: np.ndarray, start: float, rate: float, holes: np.ndarray) -> np.ndarray:
    """A straight line across each hole, so that its noise does not spread in further halvings."""
    n = piece.shape[1]
    edges = np.clip(np.round((holes - start) * rate), 0, n).astype(int)
    edges = edges[edges[:, 1] > edges[:, 0]]
    if len(edges) == 0:
        return piece
    piece, sums = piece.copy(), np.c_[np.zeros(len(piece)), piece.cumsum(axis=1, dtype=float)]
    first, stop = edges.T
    # Each end is a mean over the good samples beside it, as one sample would bring in short periods.
    reach = np.maximum((stop - first) // 4, 1)
    low, high = np.maximum(first - reach, np.r_[0, stop[:-1]]), np.minimum(stop + reach, np.r_[first[1:], n])
    a, b = np.c_[low, stop].ravel(), np.c_[first, high].ravel()
    a, b = a[b > a], b[b > a]
    if len(a):
        bad = np.concatenate([np.arange(*edge) for edge in edges.tolist()])
        for row, means in zip(piece, (sums[:, b] - sums[:, a]) / (b - a), strict=True):
            row[bad] = np.interp(bad, (a + b - 1) / 2, means)
    return piece


def _lay(stretches: np.ndarray, size: int) -> tuple[np.ndarray, int]:
    """First samples of windows that fill each stretch at half overlap or more, and the samples so used."""
    stretches = stretches[stretches[:, 1] - stretches[:, 0] >= size]
    room = stretches[:, 1] - stretches[:, 0] - size
    counts = np.ceil(2 * room / size - 0.25).astype(int) + 1
    place = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    firsts = np.repeat(stretches[:, 0], counts) + place * np.repeat(room / np.maximum(counts - 1, 1), counts)
    return firsts.astype(int), int((room + size / 2).sum())


class _Level:
    """All pieces at one rate, differenced and laid end to end."""

    def __init__(self, pieces: list[np.ndarray], starts: np.ndarray, rate: float) -> None:
        lengths = np.array([piece.shape[1] for piece in pieces])
        self.rate, self.starts = rate, starts
        self.offsets = np.cumsum(lengths) - lengths
        self.bounds = np.c_[self.offsets, self.offsets + lengths - 1]
        self.samples = np.diff(np.hstack(pieces)).astype(np.float32, copy=False)

    def time(self, index: np.ndarray) -> np.ndarray:
        piece = np.searchsorted(self.offsets, index, side="right") - 1
        return self.starts[piece] + (index - self.offsets[piece]) / self.rate

    def between(self, holes: np.ndarray) -> np.ndarray:
        """Index ranges that hold no hole."""
        piece = np.maximum(np.searchsorted(self.starts, holes, side="right") - 1, 0)
        at = np.clip(
            self.offsets[piece] + (holes - self.starts[piece]) * self.rate, *self.bounds[piece].transpose(2, 0, 1)
        )
        cuts = merge_spans(np.c_[np.floor(at[:, 0]), np.ceil(at[:, 1])])
        return without(self.bounds, cuts).astype(int)

    def choose(self, period: float, holes: np.ndarray) -> tuple[np.ndarray, int]:
        """The longest windows that use most of the good data, and cross holes only if they must."""
        sizes = (WINDOW, WINDOW // 2, int(np.ceil(_FEWEST_CYCLES * period * self.rate)))
        times = self.time(self.bounds)
        good = (np.diff(times).sum() - seconds_covered(holes, *times.T).sum()) * self.rate
        best_firsts, best_size, best_used = np.empty(0, int), WINDOW, 0
        for bridged in _BRIDGED if len(holes) else (0,):
            stretches = self.between(holes[holes[:, 1] - holes[:, 0] > bridged * period])
            for size in sizes:
                if size < sizes[-1]:
                    continue
                firsts, used = _lay(stretches, size)
                if len(firsts) >= _PLENTY and used >= _MOST_USED * good:
                    return firsts, size
                if used > _GAIN * best_used or len(best_firsts) < _PLENTY // 2 <= len(firsts):
                    best_firsts, best_size, best_used = firsts, size, used
            if best_used >= _ENOUGH_USED * good and len(best_firsts) >= FEWEST_WINDOWS:
                break
        return best_firsts, best_size

    def band(self, target: Target, rate: float, holes: np.ndarray, options: Estimation) -> Band:
        firsts, size = self.choose(target.period, holes)
        start, length = self.time(firsts), size / self.rate
        keep = seconds_covered(holes, start, start + length) < _MOST_HOLE * length
        firsts, start, rows = firsts[keep], start[keep], len(target.weights)
        if len(firsts) == 0:
            return Band(target.period, rate, start, start, np.empty((rows, rows, 0), np.float32))
        per_cell = cell_size(len(firsts), length / 2)
        windows = sliding_window_view(self.samples, size, axis=1)[:, firsts]
        powers = bands.cross_powers(windows, target.kernel(options, self.rate, size), per_cell)
        end = np.maximum.reduceat(start, np.arange(0, len(start), per_cell)) + length
        return Band(target.period, rate, start[::per_cell], end, powers.transpose(1, 2, 0).copy(), per_cell)


def _clean_bands(stream: Stream, rejected: np.ndarray, options: Estimation) -> Iterator[Band]:
    holes = merge_spans([*rejected, *stream.excluded])

    def widened(level: int) -> np.ndarray:
        return merge_spans(holes + np.array([-1, 1]) * _SMEAR * (2**level - 1) / stream.rate)

    for band in stream.bands:
        # The ends of a window are tapered away, so the smear of the halvings may fall there.
        yield band.take(seconds_covered(holes, band.start, band.end) < 0.5 / stream.rate)
    level, holes = stream.level, widened(stream.level)
    rate = stream.rate / 2**level
    pieces = [_bridge(piece, start, rate, holes) for piece, start in zip(stream.pieces, stream.starts, strict=True)]
    starts, joined = stream.starts, None
    for target in stream.targets:
        while level < bands.level_of(target.period, stream.rate):
            long = [index for index, piece in enumerate(pieces) if piece.shape[1] > 16] or [0]
            pieces, starts = [halve(pieces[index]) for index in long], starts[long]
            level, joined = level + 1, None
        joined = joined or _Level(pieces, starts, stream.rate / 2**level)
        yield joined.band(target, stream.rate, holes, options)


def all_bands(spectra: Spectra, rejected: np.ndarray, options: Estimation) -> list[Band]:
    """Every period's cells, by rising period, without the `rejected` spans."""
    with one_blas_thread():
        found = [band for stream in spectra.streams for band in _clean_bands(stream, rejected, options)]
        return with_one_reference(sorted(found, key=lambda band: band.period))
