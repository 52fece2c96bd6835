"""Takes lasting jumps out of the decimated E, from which the long periods come.

A step that is too small or too gradual to stand out among the samples can still swamp the long periods. It does
stand out in the part of E that H leaves unexplained, and that part also gives its size best.
The method is Sferic's own.
"""

from dataclasses import replace

import numpy as np

from mtcore.estimation.bands import H
from mtcore.estimation.spectra import Spectra

_SHORTEST = 2048  # samples in a piece
_THRESHOLD = 7.0  # standard deviations
_ROUNDS = 10
_MOST = 3000  # samples that may be changed in a piece
_ALL_COUPLED, _COUPLED = 500, 100  # samples that are solved for exactly; and neighbours of each, among more
_RIDGE = 1e-9  # keeps their system solvable
_LOCAL = 512  # samples that share one measure of the scatter
_TILTS = (0, 1, 2)  # powers of the period: each favours slower steps than the last
_FEWEST_BINS, _WIDENING = 24, 1.3  # a band's bins, four to each coefficient; and its top over its bottom
_TAPERED = 0.03  # of a piece, at each end
_MAD_TO_SIGMA = 1.48  # for Gaussian noise
_UNEXPLAINED = 0.3  # of what H explains at that time: the least that a step must add


class _Fit:
    """A piece's differenced E against H, in bands of frequency."""

    def __init__(self, coils: np.ndarray) -> None:
        n = coils.shape[1]
        self.size = 1 << int(np.ceil(np.log2(n)))
        self.taper = (
            np.sin(np.pi / 2 * np.minimum(np.minimum(np.arange(n), np.arange(n)[::-1]) / (_TAPERED * n), 1)) ** 2
        )
        h = self.spectrum(coils)
        self.bins = np.maximum(np.arange(h.shape[1]), 1.0)
        edges = [0]
        while edges[-1] < h.shape[1] / 1.6:
            edges.append(max(edges[-1] + _FEWEST_BINS, int(_WIDENING * edges[-1])))
        self.edges, self.counts = np.array(edges), np.diff([*edges, h.shape[1]])
        self.centres = np.add.reduceat(np.log(self.bins), self.edges) / self.counts
        x = np.log(self.bins) - np.repeat(self.centres, self.counts)
        self.bases = [
            np.linalg.qr(np.vstack([part, part * offset, part * offset**2]).T)[0]
            for part, offset in zip(np.split(h, edges[1:], axis=1), np.split(x, edges[1:]), strict=True)
        ]

    def spectrum(self, changes: np.ndarray) -> np.ndarray:
        return np.fft.rfft((changes - changes.mean(axis=-1, keepdims=True)) * self.taper, self.size)

    def explained(self, e: np.ndarray) -> np.ndarray:
        parts = zip(self.bases, np.split(e, self.edges[1:]), strict=True)
        return np.concatenate([basis @ (part.conj() @ basis).conj() for basis, part in parts])

    def weights(self, e: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """The inverse of the residual's smoothed power."""
        power = np.add.reduceat(np.abs(residual) ** 2 + 1e-6 * np.abs(e) ** 2, self.edges) / self.counts
        return np.exp(-np.interp(np.log(self.bins), self.centres, np.log(power + 1e-60)))

    def series(self, spectrum: np.ndarray) -> np.ndarray:
        return np.fft.irfft(spectrum, self.size)[: len(self.taper)]


def _peaks(response: np.ndarray, reach: int, taper: np.ndarray) -> np.ndarray:
    """Samples that stand out from the scatter around them, and are the highest within `reach`."""
    height = np.abs(response)
    local = max(_LOCAL, 32 * reach)
    blocks = np.pad(height, (0, -len(height) % local), "reflect").reshape(-1, local)
    scatter = np.pad(_MAD_TO_SIGMA * np.median(blocks[:, ::4], axis=1), 1, "edge")
    scatter = np.max([scatter[:-2], scatter[1:-1], scatter[2:]], axis=0)
    # The taper itself leaves a little unexplained.
    high = np.flatnonzero(
        height * np.where(taper < 1, taper / 4, 1) > _THRESHOLD * np.repeat(scatter, local)[: len(height)]
    )
    for lags in np.arange(1, reach + 1)[:, None] * [-1, 1]:
        high = high[height[high] >= height[np.clip(high[:, None] + lags, 0, len(height) - 1)].max(axis=1, initial=0)]
    return high


def _missing_excess(weights: np.ndarray, index: np.ndarray, pull: np.ndarray) -> np.ndarray:
    """Solves K[index, index]·excess = pull, where K is the convolution whose spectrum is `weights`.

    Among many samples only near ones are coupled, under a triangle, which keeps K positive definite. The next round
    takes up the little that this leaves.
    """
    kernel = np.fft.irfft(weights)
    if len(index) <= _ALL_COUPLED:
        return np.linalg.solve(kernel[np.abs(index[:, None] - index)] + _RIDGE * kernel[0] * np.eye(len(index)), pull)
    from scipy.linalg import solveh_banded

    reach, own = len(kernel) * _COUPLED // len(index), np.arange(len(index))
    near = kernel[: reach + 1] * np.linspace(1, 0, reach + 1)
    near[0] *= 1 + _RIDGE
    width = int((np.searchsorted(index, index + reach) - own).max())
    lags = index.take(own + np.arange(width)[:, None], mode="clip") - index
    return solveh_banded(near.take(lags, mode="clip"), pull, lower=True)


def _steps(changes: np.ndarray, fit: _Fit) -> tuple[np.ndarray, int]:
    """The part of one channel's `changes` that is sudden and unexplained, and how many lasting steps it holds."""
    e, excess = fit.spectrum(changes), np.zeros(len(changes))
    peaks, cleaned, count = np.empty(0, int), e, 0
    for _ in range(_ROUNDS):
        explained = fit.explained(cleaned)
        weights = fit.weights(cleaned, cleaned - explained)
        for tilt in _TILTS:
            tilted = weights * (fit.bins + _FEWEST_BINS) ** -(tilt / 2)
            response = fit.series((cleaned - explained) * tilted)
            new = _peaks(response, 4 << tilt, fit.taper)
            # The onset of a storm is in H too, and is never explained perfectly.
            if len(new):
                new = new[np.abs(response[new]) > _UNEXPLAINED * np.abs(fit.series(explained * tilted)[new])]
            peaks = np.r_[peaks, new[np.argsort(-np.abs(response[new]))]]
            if len(new):
                break
        if len(peaks) <= 1.03 * count:
            break
        count, reach = len(peaks), np.arange(-2, 3) if 5 * len(peaks) <= _MOST else np.arange(-1, 2)
        around = np.clip(peaks[:, None] + reach, 0, len(changes) - 1).ravel()
        index = np.sort(around[np.sort(np.unique(around, return_index=True)[1])[:_MOST]])
        excess[index] += _missing_excess(weights, index, fit.series((cleaned - explained) * weights)[index])
        cleaned = e - np.fft.rfft(excess, fit.size)
    found = np.flatnonzero(excess)
    excess[found] /= np.maximum(fit.taper[found], 0.05)
    event = np.cumsum(np.diff(found, prepend=-9) > 8)
    lasting = np.abs(np.bincount(event, excess[found])) > 0.5 * np.bincount(event, np.abs(excess[found]))
    return excess, int(lasting.sum())


def without_slow_steps(spectra: Spectra) -> tuple[Spectra, dict[str, int]]:
    """The spectra with their long periods cleared of steps, and how many each dipole had."""
    counts, streams = {"ex": 0, "ey": 0}, []
    for stream in spectra.streams:
        pieces = list(stream.pieces)
        for place, piece in enumerate(pieces):
            if piece.shape[1] < _SHORTEST:
                continue
            changes = np.diff(piece[: H.stop].astype(float))
            fit = _Fit(changes[H])
            for row, name in enumerate(counts):
                excess, count = _steps(changes[row], fit) if changes[row].any() else (changes[row], 0)
                if count:
                    pieces[place] = pieces[place].astype(float)
                    pieces[place][row, 1:] -= np.cumsum(excess)
                    counts[name] += count
        streams.append(replace(stream, pieces=pieces))
    return replace(spectra, streams=streams), {name: count for name, count in counts.items() if count}
