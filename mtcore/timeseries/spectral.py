"""Power spectra, coherence, spectrograms and autocorrelation, to look at. Impedances do not come from here.

Densities are one-sided, in units squared per Hz, from detrended Hann windows at half overlap (Welch, 1967):

    S_ab(f) = 2 <A(f) conj(B(f))> / (rate · Σ w²)

A and B are the FFTs of two channels times the window w, and < > is the mean over windows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtcore.errors import Progress, no_progress
from mtcore.recording import Run

T = TypeVar("T")
SHORTEST_WINDOW = 16
_AT_ONCE = 1 << 16  # samples
_ROUNDING = 1e-10  # of a channel's power: all that is left of one that is dead, or wholly explained


@dataclass(frozen=True, eq=False)
class BeforeAfter(Generic[T]):
    """An estimate from raw data, and from cleaned data if any are left.

    `size` is the samples in a window, or the longest lag. `share` is how much of the data was read.
    """

    before: T
    after: T | None
    size: int
    share: float = 1.0


@dataclass(frozen=True, eq=False)
class CrossSpectra:
    """`matrix[f, a, b]` is the mean of A·conj(B) as a density. `count` is the number of products in each mean."""

    frequencies: np.ndarray
    matrix: np.ndarray
    count: np.ndarray

    def power(self, channel: int) -> np.ndarray:
        return self.matrix[:, channel, channel].real

    def in_bands(self, edges: np.ndarray) -> "CrossSpectra":
        """Means between rising `edges` in Hz. A band that holds no frequency is left out."""
        cuts = np.unique(np.searchsorted(self.frequencies, edges))
        if len(cuts) < 2:
            return CrossSpectra(self.frequencies[:0], self.matrix[:0], self.count[:0])
        firsts, sizes = cuts[:-1], np.diff(cuts)
        frequencies, matrix, count = (
            np.add.reduceat(values[: cuts[-1]], firsts) for values in (self.frequencies, self.matrix, self.count)
        )
        return CrossSpectra(frequencies / sizes, matrix / sizes[:, None, None], count)

    def coherence(self, a: int, b: int, given: int | None = None) -> np.ndarray:
        """Squared coherence: ordinary, or partial once what channel `given` explains is taken from both.

        It is |S_ab|² / (S_aa S_bb). Given g, each S_ij first becomes S_ij - S_ig S_gj / S_gg.
        """
        s = self.matrix
        with np.errstate(all="ignore"):
            if given is not None:
                s = s - s[:, :, given, None] * s[:, None, given, :] / s[:, given, given, None, None]
            power_a, power_b = (
                np.where(s[:, i, i].real > _ROUNDING * self.power(i), s[:, i, i].real, np.nan) for i in (a, b)
            )
            return np.clip(np.abs(s[:, a, b]) ** 2 / (power_a * power_b), 0, 1)

    def multiple_coherence(self, output: int, first: int, second: int) -> np.ndarray:
        """The share of the output's power that two inputs explain together: 1 less what neither explains."""
        left_by_first = 1 - self.coherence(output, first)
        left_by_second = 1 - self.coherence(output, second, given=first)
        return 1 - left_by_first * left_by_second


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """`power` (channel, frequency, column) between the edges `times`. A column without a window is NaN.

    `size` is the samples in a window. `share` is how much of the data was read.
    """

    times: np.ndarray
    frequencies: np.ndarray
    power: np.ndarray
    size: int
    share: float = 1.0

    def in_bands(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The edges in Hz of `count` bands of equal width on a log axis, and the mean power in each."""
        known = np.isfinite(self.power).any(axis=(0, 2))
        half = (self.frequencies[1] - self.frequencies[0]) / 2
        low, high = self.frequencies[known] - half, self.frequencies[known] + half
        edges = np.geomspace(low[0] + half, high[-1], count + 1)
        overlap = np.maximum(np.minimum(edges[1:, None], high) - np.maximum(edges[:-1, None], low), 0)
        return edges, overlap / np.diff(edges)[:, None] @ self.power[:, known]


def window_size(parts: Sequence[Run], windows: int, longest: int) -> int:
    """The longest power of two of which the parts hold about `windows`, and which suits most of their samples."""
    sizes = np.array([part.n for part in parts], int)
    size = longest
    while size > SHORTEST_WINDOW:
        held = np.maximum(2 * sizes // size - 1, 0).sum()  # windows, at half overlap
        usable = sizes[sizes >= size].sum()  # samples
        if held >= windows and usable >= sizes.sum() / 2:
            break
        size //= 2
    return size


def _coefficients(samples: np.ndarray, rate: float, size: int) -> np.ndarray:
    """Fourier coefficients (channel, window, frequency), scaled so that their squares are densities.

    Zero frequency and half the rate are left out.
    """
    frames = sliding_window_view(samples, size, axis=1)[:, :: size // 2].astype(float)
    ramp = np.arange(size) - (size - 1) / 2
    frames -= frames.mean(axis=2, keepdims=True)
    frames -= np.einsum("cws,s->cw", frames, ramp / (ramp @ ramp))[..., None] * ramp
    hann = np.sin(np.pi * np.arange(size) / size) ** 2
    frames *= hann * np.sqrt(2 / (rate * (hann @ hann)))
    return np.fft.rfft(frames)[..., 1:-1]


def _windows(parts: Sequence[Run], size: int, progress: Progress) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The middle times and the coefficients of all windows, a block at a time."""
    done, total, hop = 0, sum(part.n for part in parts), size // 2
    stride = max(_AT_ONCE // hop, 1) * hop
    for part in parts:
        for first in range(0, part.n - size + 1, stride):
            progress((done + first) / total, "reading")
            found = _coefficients(part.read(first, first + stride + hop), part.rate, size)
            yield part.start + (first + hop * (1 + np.arange(found.shape[1]))) / part.rate, found
        done += part.n


def _frequencies(size: int, rate: float) -> np.ndarray:
    return np.fft.rfftfreq(size, 1 / rate)[1:-1]


def cross_spectra(parts: Sequence[Run], size: int, progress: Progress = no_progress) -> CrossSpectra | None:
    """The mean over all windows of `size` samples; None if no part is that long. No window crosses a gap."""
    total, count = np.zeros(()), 0
    for times, found in _windows(parts, size, progress):
        by_frequency = found.transpose(2, 0, 1)
        total, count = total + by_frequency @ by_frequency.conj().transpose(0, 2, 1), count + len(times)
    if count == 0:
        return None
    return CrossSpectra(_frequencies(size, parts[0].rate), total / count, np.full(len(total), count))


def spectrogram(
    parts: Sequence[Run], size: int, times: np.ndarray, progress: Progress = no_progress
) -> Spectrogram | None:
    """The mean power of the windows whose middles lie between each two of the evenly spaced `times`.

    Where columns are narrower than half a window, each takes the nearest one. None if there is no window.
    """
    columns, width = len(times) - 1, times[1] - times[0]
    total, count = None, np.zeros(columns)
    for middles, found in _windows(parts, size, progress):
        power = (found.real**2 + found.imag**2).transpose(1, 0, 2)
        total = np.zeros((columns, *power.shape[1:])) if total is None else total
        hop = size / 2 / parts[0].rate  # s from one window to the next
        if hop > width:
            centres = times[:-1] + width / 2
            column = np.flatnonzero((centres >= middles[0] - hop) & (centres < middles[-1] + hop))
            sums, windows = power[np.abs(centres[column, None] - middles).argmin(axis=1)], np.ones(len(column), int)
        else:
            places = np.clip((middles - times[0]) // width, 0, columns - 1).astype(int)
            column, firsts, windows = np.unique(places, return_index=True, return_counts=True)
            sums = np.add.reduceat(power, firsts)
        total[column] += sums
        count[column] += windows
    if total is None:
        return None
    power = total.transpose(1, 2, 0) / np.where(count > 0, count, np.nan)
    return Spectrogram(times, _frequencies(size, parts[0].rate), power, size)


def autocorrelation(parts: Sequence[Run], lags: int, progress: Progress = no_progress) -> np.ndarray | None:
    """(channel, lag) for 0 to `lags` samples, 1 at lag 0; None without parts. Each part is read whole.

    This is the biased estimate r(k) = Σ x(t) x(t + k) / Σ x(t)², with each part's mean removed. The sums come from
    an FFT that is padded so that no lag wraps around. A dead channel is NaN.
    """
    if not parts:
        return None
    total = np.zeros(())
    for done, part in enumerate(parts):
        progress(done / len(parts), "reading")
        samples = part.read().astype(float)
        size = 1 << (part.n + lags).bit_length()
        spectrum = np.fft.rfft(samples - samples.mean(axis=1, keepdims=True), size)
        total = total + np.fft.irfft(np.abs(spectrum) ** 2, size)[:, : lags + 1]
    return total / np.where(total[:, :1] > 0, total[:, :1], np.nan)
