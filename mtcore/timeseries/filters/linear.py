"""Linear filters: trend removal, notch, delay line, moving average and Butterworth passes."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from mtcore.errors import SfericError
from mtcore.recording import Run
from mtcore.settings import setting
from mtcore.timeseries.filters.base import Filter
from mtcore.timeseries.prediction import extend

_EXACT = 1 << 20  # the trend of a longer run is fitted to evenly spread blocks
_LONGEST_MARGIN = 1 << 20
_BLOCK, _SPREAD_BLOCK, _SPREAD_BLOCKS = 1 << 16, 1 << 12, 64  # samples, samples, and how many
_PADDING_RUNS, _LEAST_PADDING = 4, 16  # prediction reaches at most this many times a run's length, plus these samples
_NOTCH_ORDER = 2
_NOTCH_RING = 2.5  # s times the half-width in Hz; by then its response has fallen to exp(-2π·2.5/√2), or 2e-5
_EDGE_RING = 32  # samples more, for a corner near half the rate
_SINC_REACH = 16  # samples to each side of a fractional delay


def _trend(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's value at the run's first sample, and its slope per sample, by least squares."""
    size = _BLOCK if run.n <= _EXACT else _SPREAD_BLOCK
    firsts = range(0, run.n, size) if run.n <= _EXACT else np.linspace(0, run.n - size, _SPREAD_BLOCKS).astype(int)
    normal, sums = np.zeros((2, 2)), np.zeros((2, 1))
    for first in firsts:
        block = run.read(first, first + size)
        basis = np.stack([np.ones(block.shape[1]), (first + np.arange(block.shape[1])) / run.n])
        normal, sums = normal + basis @ basis.T, sums + basis @ block.T
    offset, slope = (np.linalg.pinv(normal) @ sums)[:, :, None]
    return offset, slope / run.n


@dataclass(frozen=True, kw_only=True)
class Detrend(Filter):
    """Remove each run's mean and linear trend."""

    name = "detrend"

    def apply(self, run: Run, names: Sequence[str]) -> Run:
        trend = functools.cache(lambda: _trend(run))

        def reader(first: int, stop: int) -> np.ndarray:
            (offset, slope), samples = trend(), run.read(first, stop)
            ramp = np.arange(samples.shape[1], dtype=samples.dtype)
            for row, start, step in zip(samples, (offset + first * slope).flat, slope.flat, strict=True):
                row -= float(start)
                row -= ramp * float(step)
            return samples

        return replace(run, reader=reader)


@dataclass(frozen=True, kw_only=True)
class ZeroPhase(Filter):
    """Multiplies the spectrum by `gain`. Ends are continued by linear prediction, so they barely ring."""

    def ring(self, rate: float) -> float:
        """Seconds in which the impulse response dies away."""
        raise NotImplementedError

    def margin(self, rate: float) -> int:
        return min(ceil(self.ring(rate) * rate), _LONGEST_MARGIN)

    def transform(self, samples: np.ndarray, rate: float, names: Sequence[str]) -> np.ndarray:
        from scipy import fft

        n = samples.shape[1]
        pad = min(self.margin(rate), _PADDING_RUNS * n) + _LEAST_PADDING
        size = fft.next_fast_len(n + 2 * pad, real=True)
        gain = self.gain(fft.rfftfreq(size, 1 / rate), rate)
        if (gain == 1).all():
            return samples
        fade = np.sin(np.linspace(0, np.pi / 2, pad // 2)) ** 2
        for row in samples:
            # The line between the ends is taken out, so that they meet, and gets the gain of 0 Hz.
            line = np.linspace(row[0], row[-1], n, dtype=float)
            longer = extend(row - line, pad)
            longer[: len(fade)] *= fade
            longer[-len(fade) :] *= fade[::-1]
            row[:] = fft.irfft(fft.rfft(longer, size) * gain, size)[pad : pad + n] + gain[0] * line
        return samples


def _butterworth(ratio: np.ndarray, order: int) -> np.ndarray:
    """The gain 1 / (1 + x^(2·order)) of a low-pass run forward and back, at x = frequency / corner frequency."""
    return 1 / (1 + np.minimum(np.abs(ratio), 1e9) ** (2 * order))


@dataclass(frozen=True, kw_only=True)
class Notch(ZeroPhase):
    """Zero-phase Butterworth band-stop at the mains frequency and its harmonics."""

    name = "notch"
    frequency: float = setting(50.0, unit="Hz", low=1, high=1000, help="Mains frequency: 50, 60 or 16.7")
    harmonics: str = setting("odd", choices=("odd", "all", "none"), help="Harmonics that are also stopped")
    width: float = setting(0.01, low=0.001, high=0.2, help="Half-width of a stop band over the mains frequency")

    def ring(self, rate: float) -> float:
        return _NOTCH_RING / (self.width * self.frequency) if self.frequency < rate / 2 else 0

    def gain(self, frequencies: np.ndarray, rate: float) -> np.ndarray:
        multiple = np.asarray(frequencies) / self.frequency
        nearest = {
            "odd": 2 * np.floor(multiple / 2) + 1,
            "all": np.maximum(np.round(multiple), 1),
            "none": np.ones_like(multiple),
        }[self.harmonics]
        stop = _butterworth((multiple - nearest) / self.width, _NOTCH_ORDER)
        return np.where(nearest * self.frequency <= rate / 2, 1 - stop, 1.0)


@dataclass(frozen=True, kw_only=True)
class DelayLine(Filter):
    """Subtract the series from one mains cycle before, which stops all harmonics."""

    name = "delay"
    frequency: float = setting(50.0, unit="Hz", low=1, high=1000, help="Mains frequency: 50, 60 or 16.7")

    def acts_at(self, rate: float) -> bool:
        return super().acts_at(rate) and self.frequency <= rate / 2

    def margin(self, rate: float) -> int:
        return ceil(rate / self.frequency) + _SINC_REACH

    def gain(self, frequencies: np.ndarray, rate: float) -> np.ndarray:
        """|1 - exp(-2πi f / f0)|, which is 0 at every multiple of the mains frequency f0."""
        return 2 * np.abs(np.sin(np.pi * np.asarray(frequencies) / self.frequency))

    def transform(self, samples: np.ndarray, rate: float, names: Sequence[str]) -> np.ndarray:
        pad, delay = self.margin(rate), rate / self.frequency
        # A windowed sinc shifts by the part of a sample that the delay holds.
        offsets = np.arange(pad + _SINC_REACH) - _SINC_REACH - delay
        taps = np.sinc(offsets) * np.cos(np.pi / 2 * np.clip(offsets / _SINC_REACH, -1, 1)) ** 2
        for row in samples:
            row -= np.convolve(extend(row, pad), taps / taps.sum())[pad + _SINC_REACH :][: len(row)]
        return samples


@dataclass(frozen=True, kw_only=True)
class MovingAverage(Filter):
    """Replace each sample by the mean of its neighbours."""

    name = "average"
    points: int = setting(5, low=3, high=1001, help="Samples averaged; an odd number")

    def validate(self) -> None:
        if self.points % 2 == 0:
            raise SfericError(f"points is {self.points}, but must be odd")

    def margin(self, rate: float) -> int:
        return self.points // 2

    def gain(self, frequencies: np.ndarray, rate: float) -> np.ndarray:
        """|sin(π N x) / (N sin(π x))| for N points, at x cycles a sample."""
        cycles = np.asarray(frequencies) / rate
        return np.abs(np.sinc(cycles * self.points) / np.sinc(cycles))

    def transform(self, samples: np.ndarray, rate: float, names: Sequence[str]) -> np.ndarray:
        for row in samples:
            padded = np.pad(row, self.points // 2, "reflect", reflect_type="odd")
            row[:] = np.convolve(padded, np.full(self.points, 1 / self.points), "valid")
        return samples


@dataclass(frozen=True, kw_only=True)
class LowPass(ZeroPhase):
    """Zero-phase Butterworth low-pass."""

    name = "lowpass"
    frequency: float = setting(100.0, unit="Hz", low=1e-6, help="Corner, where the amplitude is halved")
    order: int = setting(4, low=1, high=10, help="Order of each of the two passes")

    def ring(self, rate: float) -> float:
        return self.order / self.frequency + _EDGE_RING / rate

    def gain(self, frequencies: np.ndarray, rate: float) -> np.ndarray:
        return _butterworth(np.asarray(frequencies) / self.frequency, self.order)


@dataclass(frozen=True, kw_only=True)
class HighPass(LowPass):
    """Zero-phase Butterworth high-pass."""

    name = "highpass"
    frequency: float = setting(0.1, unit="Hz", low=1e-6, help="Corner, where the amplitude is halved")

    def gain(self, frequencies: np.ndarray, rate: float) -> np.ndarray:
        return 1 - super().gain(frequencies, rate)


@dataclass(frozen=True, kw_only=True)
class BandPass(ZeroPhase):
    """Zero-phase Butterworth band-pass."""

    name = "bandpass"
    low: float = setting(0.1, unit="Hz", low=1e-6, help="Lower corner")
    high: float = setting(100.0, unit="Hz", low=1e-6, help="Upper corner")
    order: int = setting(4, low=1, high=10, help="Order of each of the two passes")

    def validate(self) -> None:
        if self.low >= self.high:
            raise SfericError(f"low is {self.low:g} Hz, but must be below high, {self.high:g} Hz")

    def ring(self, rate: float) -> float:
        return self.order / self.low + _EDGE_RING / rate

    def gain(self, frequencies: np.ndarray, rate: float) -> np.ndarray:
        f = np.asarray(frequencies)
        return _butterworth(f / self.high, self.order) * (1 - _butterworth(f / self.low, self.order))
