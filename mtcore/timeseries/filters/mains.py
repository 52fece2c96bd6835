"""Mains removal by fitting and subtracting sinusoids, which leaves no transient at the ends of a burst."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtcore.settings import setting
from mtcore.timeseries.autoregression import upper_median
from mtcore.timeseries.filters.base import Filter

_DRIFT = 0.03  # how far the frequency may stray, as a share
_MOST_HARMONICS = 200
_AT_ONCE = 1 << 19  # values of the sinusoids held at a time
_STRIDE = 64  # samples; sinusoids are products of a coarse and a fine table
_PULSE = 8.0  # times the median change, for a sample that the fit must not see
_ECHO = 0.15  # of a pulse: the most that a plain fit spreads it to other times
_PULSE_REACH = np.arange(-4, 9)
_REFITS = 2
_MEDIAN_OF = 256  # changes in a frame, at most, that give its usual one
_TRACKED = 3  # harmonics, from the lowest, that give the frequency
_RESOLVED = 2.5  # bins of a frame; closer lines cannot be fitted apart
_INDEPENDENT = 11  # bins of a frame; closer lines leak into each other's fit, which is then repeated
_PASSES = 4


def alias_frequencies(frequencies: np.ndarray, rate: float) -> np.ndarray:
    """Where frequencies appear when sampled at `rate`."""
    return np.abs((frequencies + rate / 2) % rate - rate / 2)


@functools.lru_cache(8)
def _shapes(size: int) -> tuple[np.ndarray, np.ndarray]:
    """A frame's weights, and three polynomials that are orthonormal under them."""
    x = (2 * np.arange(size) + 1) / size - 1
    weight = np.cos(np.pi * x / 2) ** 4
    powers = np.vander(x, 3, increasing=True).T
    return weight, np.linalg.solve(np.linalg.cholesky((powers * weight) @ powers.T), powers)


def _waves(cycles: np.ndarray, size: int) -> np.ndarray:
    """Cosines, then sines (frame, wave, sample) at `cycles` (frame, wave) a sample, by the angle-sum rule."""
    coarse, fine = (
        (2 * np.pi * (cycles[..., None] * samples % 1)).astype(np.float32)
        for samples in (np.arange(0, size, _STRIDE), np.arange(_STRIDE))
    )
    cos, sin = np.cos(coarse), np.sin(coarse)
    turns = np.stack([np.stack([cos, -sin], axis=3), np.stack([sin, cos], axis=3)], axis=1)
    waves = turns @ np.stack([np.cos(fine), np.sin(fine)], axis=2)[:, None]
    return waves.reshape(len(cycles), 2 * cycles.shape[1], -1)[..., :size]


def _bridge_pulses(residual: np.ndarray) -> bool:
    """Draw a line across the largest pulses of (frame, channel, sample), in place. Says whether there were any.

    A fit would answer a sferic or a fence's pulse with an echo in every mains cycle of the frame.
    """
    count, _, size = residual.shape
    change = np.diff(residual)
    np.abs(change, out=change)
    usual, largest = upper_median(change[..., :: 1 + size // _MEDIAN_OF]), change.max(axis=2)
    limit = np.maximum(_PULSE * usual, _ECHO * largest)
    if not (largest > limit).any():
        return False
    # The same samples of every channel, so that E and H keep their ratio.
    frame, pulse = np.divmod(np.flatnonzero((change > limit[..., None]).any(axis=1)), size - 1)
    bridged = np.zeros((count, size), bool)
    bridged[frame[:, None], (pulse[:, None] + _PULSE_REACH).clip(1, size - 2)] = True
    gaps = np.flatnonzero(bridged)
    gaps = gaps[(np.bincount(gaps // size, minlength=count) < size / 4)[gaps // size]]
    # No frame's end is bridged, so a gap lies within one frame.
    firsts = np.flatnonzero(np.diff(gaps, prepend=-2) > 1)
    lengths = np.diff(firsts, append=len(gaps))
    frame, before = np.divmod(gaps[firsts] - 1, size)
    steps = np.arange(1, len(gaps) + 1) - np.repeat(firsts, lengths)
    share = (steps / np.repeat(lengths + 1, lengths)).astype(np.float32)[:, None]
    left, right = (np.repeat(residual[frame, :, end], lengths, axis=0) for end in (before, before + lengths + 1))
    residual[gaps // size, :, gaps % size] = left * (1 - share) + right * share
    return True


@functools.lru_cache(8)
def _tracking_kernel(size: int, nominal: float, harmonics: tuple[int, ...]) -> np.ndarray:
    """The harmonics (sample, wave) under a window, and then under its derivative."""
    x = (2 * np.arange(size) + 1) / size - 1
    window, slope = (np.cos(np.pi * x / 2) ** 4, -4 * np.pi / size * np.cos(np.pi * x / 2) ** 3 * np.sin(np.pi * x / 2))
    wave = np.exp(-2j * np.pi * nominal * np.outer(np.arange(size), harmonics))
    return np.hstack([wave * window[:, None], wave * slope[:, None]]).astype(np.complex64)


def _track(frames: np.ndarray, nominal: float, harmonics: np.ndarray) -> np.ndarray:
    """Each frame's mains frequency in cycles a sample, from the phase drift of its lowest harmonics.

    With X a harmonic's coefficient under a window and X' that under the window's derivative, the line lies
    -Im(X' / X) / 2π from where it was sought. Harmonics and channels are averaged by their power.
    """
    size, harmonics = frames.shape[2], harmonics[:_TRACKED]
    kernel = _tracking_kernel(size, nominal, tuple(harmonics.tolist()))
    plain, sloped = np.split((frames @ kernel.view(np.float32)).view(np.complex64).astype(complex), 2, axis=2)
    # Channels count by how much of them is mains.
    power = np.diff(frames[:, :, : 2 * size // 3 : 3]).var(axis=(0, 2))[:, None].astype(float) + 1e-30
    drift = (-(sloped * plain.conj()).imag * harmonics / power).sum(axis=(1, 2))
    drift /= 2 * np.pi * (np.abs(plain) ** 2 * harmonics**2 / power).sum(axis=(1, 2)) + 1e-300
    return nominal + np.clip(drift, -_DRIFT * nominal, _DRIFT * nominal)


def _hum(frames: np.ndarray, waves: np.ndarray, passes: int) -> np.ndarray:
    """The mains in (frame, channel, sample). Each harmonic's amplitude and phase vary as a parabola:

        hum(t) = sum over harmonics k and p = 0, 1, 2 of P_p(t) (a_kp cos 2πkft + b_kp sin 2πkft)

    The P are orthonormal under the frame's weights, so each a and b is a weighted sum, and no system is solved.
    """
    count, width, size = frames.shape
    weight, shapes = _shapes(size)
    weighted, shapes = (2 * weight * shapes).astype(np.float32), shapes.astype(np.float32)

    def fitted(series: np.ndarray) -> np.ndarray:
        amplitudes = (series[:, :, None] * weighted).reshape(count, -1, size) @ waves.transpose(0, 2, 1)
        parts = (amplitudes @ waves).reshape(count, width, len(shapes), size)
        return np.einsum("fcps,ps->fcs", parts, shapes)

    hum = fitted(frames)
    for _ in range(passes - 1):
        hum += fitted(frames - hum)
    for _ in range(_REFITS):
        residual = frames - hum
        if not _bridge_pulses(residual):
            break
        hum += fitted(residual)
    return hum


@dataclass(frozen=True, kw_only=True)
class Mains(Filter):
    """Track the mains frequency, and subtract it and its harmonics."""

    name = "mains"
    frequency: float = setting(50.0, unit="Hz", low=1, high=1000, help="Mains frequency: 50, 60 or 16.7")
    harmonics: tuple[int, ...] = setting((), low=1, high=1000, help="Such as 1 3 5; if empty, all below half the rate")
    cycles: int = setting(50, low=10, high=2000, help="Mains cycles in a fit; fewer follow faster changes")

    def _size(self, rate: float) -> int:
        return max(2 * round(self.cycles * rate / self.frequency / 2), 64)

    def _harmonics(self, rate: float, size: int) -> np.ndarray:
        """Those that a frame can tell from each other, from 0 Hz and from half the rate."""
        every = range(1, min(int(rate / 2 / self.frequency), _MOST_HARMONICS) + 1)
        kept, taken = [], [0.0, rate / 2]
        for harmonic in sorted(set(self.harmonics)) or every:
            seen = float(alias_frequencies(np.array(harmonic * self.frequency), rate))
            if min(abs(seen - other) for other in taken) > _RESOLVED * rate / size:
                kept.append(harmonic)
                taken.append(seen)
        return np.array(kept, int)

    def waves(self, frames: np.ndarray, nominal: float, harmonics: np.ndarray) -> np.ndarray:
        """Cosines, then sines (frame, wave, sample) that follow the harmonics of about `nominal` cycles a sample."""
        return _waves(np.outer(_track(frames, nominal, harmonics), harmonics), frames.shape[2])

    def margin(self, rate: float) -> int:
        return self._size(rate)

    def gain(self, frequencies: np.ndarray, rate: float) -> np.ndarray:
        size = self._size(rate)
        weight, shapes = _shapes(size)
        spectra = np.fft.rfft(np.vstack([shapes * weight, shapes * np.sqrt(weight)]), 16 * size)
        # The share that the fit takes away, by distance from a line.
        taken = (spectra[:3] * spectra[3:].conj()).sum(axis=0).real
        lines = alias_frequencies(self._harmonics(rate, size) * self.frequency, rate)
        away = np.abs(np.asarray(frequencies)[..., None] - lines).min(axis=-1, initial=rate)
        return np.abs(1 - np.interp(away, np.fft.rfftfreq(16 * size, 1 / rate), taken / taken[0]))

    def transform(self, samples: np.ndarray, rate: float, names: Sequence[str]) -> np.ndarray:
        n = samples.shape[1]
        size = min(self._size(rate), n)
        harmonics = self._harmonics(rate, size)
        if len(harmonics) == 0 or size < 16:
            return samples
        lines = np.sort(alias_frequencies(harmonics * self.frequency, rate))
        closest = np.diff(np.r_[-lines[0], lines, rate - lines[-1]]).min() * size / rate
        firsts = np.linspace(0, n - size, int(np.ceil(2 * (n - size) / size)) + 1).astype(int)
        blend = (np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2).astype(np.float32)
        hum, total = np.zeros(samples.shape, np.float32), np.zeros(n, np.float32)
        for group in np.array_split(
            firsts, min(len(firsts), 1 + len(firsts) * size * (len(harmonics) + 8) // _AT_ONCE)
        ):
            frames = sliding_window_view(samples, size, axis=1)[:, group].transpose(1, 0, 2)
            frames = (frames - frames.mean(axis=2, keepdims=True)).astype(np.float32)
            waves = self.waves(frames, self.frequency / rate, harmonics)
            fitted = _hum(frames, waves, 1 if closest > _INDEPENDENT else _PASSES) * blend
            for first, frame in zip(group.tolist(), fitted, strict=True):
                hum[:, first : first + size] += frame
                total[first : first + size] += blend
        samples -= hum / total
        return samples
