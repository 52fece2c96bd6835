"""Tells sferics, the natural signal above a few hundred hertz, from cultural pulses.

Both stand out from any prediction. But all sferics are plane waves over one earth, so at each frequency

    E = Z H

holds for them all with one Z, whatever their size and bearing. That Z is fitted to the events themselves, since
the field between them may be mostly noise. An event is cultural if it does not follow Z, or if it keeps time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtcore.timeseries.autoregression import spread_pieces
from mtcore.timeseries.prediction import burg, convolve_taps
from mtcore.timeseries.repetition import Train, find_train

SIGMA_PER_MEDIAN = 1.48
"""A Gaussian's standard deviation over the median of its absolute values."""
_ORDER = 24  # of the whitening filter
_HALF = 16  # samples on either side of an event's peak
_LOUD = 5.0  # standard deviations
_FEWEST = 4  # events that must follow one Z
_COMMON = 0.25  # the least share of all events that they make up
_EXPLAINED = 0.7  # share of an event's E that H must account for
_NOISE = 3.0  # times the background's power, which may go unexplained in a weak event
_KNOWN = 0.7  # coherence above which the background gives Z itself
_CLOSELY = 0.1  # a share left unexplained, under which it gives Z so closely that each sferic must follow it
_CALM_WINDOWS = 256
_REWEIGHTINGS = 4
_HALF_WEIGHT = 0.2  # the unexplained share at which an event counts half in the fit


@dataclass(frozen=True)
class Events:
    """The sample at each event's `peak`, whether it is `natural`, and the `train` of those that keep time."""

    peak: np.ndarray
    natural: np.ndarray
    train: Train | None = None

    def protected(self, length: int, reach: int) -> np.ndarray:
        """Which samples lie within `reach` of a sferic, and are not at a cultural pulse."""
        mask = np.zeros(length, bool)
        mask[np.clip(self.peak[self.natural, None] + np.arange(-reach, reach + 1), 0, length - 1)] = True
        mask[np.clip(self.peak[~self.natural, None] + np.arange(-4, 9), 0, length - 1)] = False
        return mask


def _whitened(samples: np.ndarray) -> np.ndarray:
    """In standard deviations, after one prediction-error filter for all channels, which cancels in Z."""
    changes = np.diff(samples, prepend=samples[:, :1]).astype(np.float32)
    pieces = spread_pieces(changes)
    pieces /= np.median(np.abs(pieces), axis=(1, 2), keepdims=True) + 1e-30
    # The filter should be that of the background, so it is fitted to the calmer pieces.
    roughness = np.abs(np.diff(pieces)).max(axis=(0, 2))
    calm = pieces[:, roughness <= np.quantile(roughness, 0.3)]
    taps = burg(calm.reshape(-1, calm.shape[2]), _ORDER).astype(np.float32)
    white = np.array([convolve_taps(row, taps)[: len(row)] for row in changes])
    white[:, : _ORDER + 1] = 0
    scatter = SIGMA_PER_MEDIAN * np.median(np.abs(white[:, :: 1 + white.shape[1] // 4096]), axis=1, keepdims=True)
    return white / np.maximum(scatter, 1e-6 * np.abs(white).max(axis=1, keepdims=True) + 1e-30)


def _peaks(height: np.ndarray) -> np.ndarray:
    """Loud samples that are the highest within half a window."""
    high = np.flatnonzero(height[_HALF:-_HALF] > _LOUD) + _HALF
    for lag in range(1, _HALF + 1):
        high = high[(height[high] > height[high - lag]) & (height[high] >= height[high + lag])]
    return high


def _spectra(white: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Fourier coefficients (frequency, window, channel), scaled so that the background's power is about 1."""
    lags = np.arange(-_HALF, _HALF)
    taper = np.cos(np.pi * lags / (2 * _HALF)) ** 2
    windows = white[:, centres[:, None] + lags] * (taper / np.sqrt(taper @ taper))
    return np.ascontiguousarray(np.fft.rfft(windows)[..., 1:-1].T)


def _power(spectra: np.ndarray) -> np.ndarray:
    """Of each window, as a mean over frequencies and channels."""
    return (spectra.real**2 + spectra.imag**2).mean(axis=0).mean(axis=1)


def _fit(e: np.ndarray, h: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Z (frequency, H, E) by weighted least squares, and each window's residual had it been left out of the fit."""
    weighted = h.conj().swapaxes(1, 2) * weights
    gram = weighted @ h
    ridge = 1e-3 * np.trace(gram, axis1=1, axis2=2).real[:, None, None] + 1e-30
    projection = np.linalg.inv(gram + ridge * np.eye(h.shape[2])) @ weighted
    leverage = np.einsum("fwc,fcw->fw", h, projection).real[..., None]
    z = projection @ e
    return z, (e - h @ z) / np.maximum(1 - leverage, 0.05)


def _background_denies(e: np.ndarray, h: np.ndarray, z: np.ndarray) -> bool:
    """Whether calm windows give a good Z of their own, and it is not `z`."""
    total = (np.abs(e) ** 2).sum(axis=(1, 2)) + 1e-30
    residuals = _fit(e, h, np.ones(e.shape[1]))[1], e - h @ z
    own, given = (1 - (np.abs(residual) ** 2).sum(axis=(1, 2)) / total for residual in residuals)
    return bool(np.mean((own > _KNOWN) & (given < own / 2)) > 0.5)


def _strays(events: np.ndarray, calm: np.ndarray, outputs: int) -> bool:
    """Whether `calm` windows give Z closely at most frequencies, and the `events` miss it there, where they are loud.

    A smooth pulse is loud at a few frequencies only. At the rest its window holds the natural field, and passes.
    """
    (e, h), (calm_e, calm_h) = (np.split(each, [outputs], axis=2) for each in (events, calm))

    def power(spectra: np.ndarray) -> np.ndarray:
        return (np.abs(spectra) ** 2).mean(axis=1) + 1e-30

    z, residual = _fit(calm_e, calm_h, np.ones(calm.shape[1]))
    known = power(residual) / power(calm_e) < _CLOSELY
    if known.mean() < 0.5:
        return False
    unexplained, loudness = power(e - h @ z) / power(e), power(e) / power(calm_e)
    return bool(np.average(unexplained[known], weights=loudness[known]) > 1 - _EXPLAINED)


def _plane_waves(white: np.ndarray, peak: np.ndarray, free: np.ndarray, outputs: int) -> np.ndarray:
    """Which events follow the Z that the `free` ones share. `white` holds the `outputs` rows, then H."""
    events = _spectra(white, peak)
    e, h = np.split(events, [outputs], axis=2)
    # Events count alike, however large, and then by how well they follow the rest.
    equal = weights = free / (_power(e) + _power(h) + 1e-30)
    for _ in range(_REWEIGHTINGS):
        z, residual = _fit(e, h, weights)
        size = np.maximum(_power(e), _power(h @ z))
        unexplained = _power(residual) / (size + 1e-30)
        weights = equal / (1 + (unexplained / _HALF_WEIGHT) ** 2)
    clear = free & (unexplained < 1 - _EXPLAINED)
    if clear.sum() < max(_FEWEST, _COMMON * free.sum()):
        return np.zeros(len(peak), bool)
    centres = np.linspace(_HALF + _ORDER, white.shape[1] - _HALF, _CALM_WINDOWS).astype(int)
    background = _spectra(white, centres)
    calm = background[:, _power(background) <= np.median(_power(background))]
    if _background_denies(calm[..., :outputs], calm[..., outputs:], z) or _strays(events[:, clear], calm, outputs):
        return np.zeros(len(peak), bool)
    noise = _power(calm[..., :outputs]).mean() + _power(calm[..., outputs:] @ z).mean()
    loud = np.abs(white[:, peak[:, None] + np.arange(-2, 3)]).max(axis=(0, 2)) > _LOUD / 2
    return free & loud & (_power(residual) < (1 - _EXPLAINED) * size + _NOISE * noise)


def classify(samples: np.ndarray, names: Sequence[str]) -> Events:
    """The impulsive events of (channel, sample). Without E and H together, none can be shown to be natural."""
    if samples.shape[1] < 16 * _HALF:
        return Events(np.empty(0, int), np.empty(0, bool))
    white = _whitened(samples)
    peak = _peaks(np.abs(white).max(axis=0))
    sizes = np.abs(white[:, peak[:, None] + np.arange(-2, 3)]).max(axis=2)
    # A fence may be clearest on any channel; often it is Hz, in which sferics are weak.
    trains = [find_train(peak, size, samples.shape[1]) for size in sizes]
    train = max(filter(None, trains), key=lambda train: len(train.members), default=None)
    free = np.ones(len(peak), bool)
    if train:
        free[train.members] = False
    dipoles = [row for row, name in enumerate(names) if name in ("ex", "ey")]
    coils = [row for row, name in enumerate(names) if name in ("hx", "hy")]
    if not dipoles or not coils or free.sum() < _FEWEST:
        return Events(peak, np.zeros(len(peak), bool), train)
    # Hz follows H through the tipper as E does through Z, and a fence is often strongest there.
    outputs = dipoles + [row for row, name in enumerate(names) if name == "hz"]
    return Events(peak, _plane_waves(white[outputs + coils], peak, free, len(outputs)), train)
