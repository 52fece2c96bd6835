"""Cultural noise, as villages, fences and railways make it. Each function gives what to add to `fields`.

Strengths are in units of each channel's typical change from one sample to the next. The models are our own,
and their numbers are made up.
"""

from collections.abc import Sequence

import numpy as np

from mtcore.synthetic.fields import random_spectra

_DRIFT_PERIODS_S = (190, 37, 71)  # of the mains: two of its frequency, and one of its amplitude
_NEAR_COUPLING = np.array([[0.4, 2.0], [-1.6, 0.5], [1.0, 0.2], [-0.3, 1.0], [0.7, 0.7]])  # (channel, current); made up
_SLOW_DRIFT, _QUICK_DRIFT, _AMPLITUDE_DRIFT = 0.0015, 0.0005, 0.2  # the share by which each of those changes it
_STEP_SIZES = (0.5, 1.5)  # the least and the most, as shares of the strength


def _unit(fields: np.ndarray) -> np.ndarray:
    return np.diff(fields[:, : 1 << 16]).std(axis=1, keepdims=True)


def mains_hum(
    fields: np.ndarray,
    rate: float,
    rng: np.random.Generator,
    strength: float = 50.0,
    frequency: float = 50.0,
    harmonics: Sequence[int] = (1, 2, 3, 5, 7, 9, 11),
) -> np.ndarray:
    """Drifts by about 0.2% in frequency and 20% in amplitude. Harmonics above half the rate are left out."""
    t = np.arange(fields.shape[1]) / rate
    waves = [np.sin(2 * np.pi * (t / period + rng.random())) for period in _DRIFT_PERIODS_S]
    phase = 2 * np.pi * frequency * np.cumsum(1 + _SLOW_DRIFT * waves[0] + _QUICK_DRIFT * waves[1]) / rate
    hum = np.zeros(fields.shape)
    for k in harmonics:
        if k * frequency < rate / 2:
            hum += rng.normal(size=(len(fields), 2)) @ np.array([np.cos(k * phase), np.sin(k * phase)]) / k
    return strength * _unit(fields) * hum * (1 + _AMPLITUDE_DRIFT * waves[2])


def spikes(
    fields: np.ndarray, rng: np.random.Generator, strength: float = 100.0, share: float = 0.005, width: int = 1
) -> np.ndarray:
    """On every channel, at its own times. Each decays over `width` samples."""
    pulses = (rng.random(fields.shape) < share) * rng.normal(size=fields.shape)
    shaped = np.sum([np.roll(pulses, lag, axis=1) * (1 - lag / width) for lag in range(width)], axis=0)
    return strength * _unit(fields) * shaped


def square_steps(fields: np.ndarray, rng: np.random.Generator, strength: float = 100.0, count: int = 100) -> np.ndarray:
    """A load that switches on and off `count` times in all, seen in E alone."""
    steps = np.zeros(fields.shape)
    for row in (0, 1):
        edges = np.sort(rng.integers(0, fields.shape[1], count))
        levels = np.arange(count + 1) % 2 * rng.uniform(*_STEP_SIZES, count + 1)
        steps[row] = np.repeat(levels, np.diff(np.r_[0, edges, fields.shape[1]]))
    return strength * _unit(fields) * steps


def on_and_off(n: int, rng: np.random.Generator, spans: int, share: float = 0.25) -> np.ndarray:
    """True in `spans` stretches that together fill `share` of `n` samples."""
    slot, on = n // spans, np.zeros(n, bool)
    for first in np.arange(spans) * slot + rng.integers(0, int(slot * (1 - share)), spans):
        on[first : first + int(slot * share)] = True
    return on


def near_source(
    fields: np.ndarray, on: np.ndarray, rng: np.random.Generator, strength: float = 5.0, slope: float = 1.0
) -> np.ndarray:
    """A grounded source close by: E is in phase with H and in one ratio at all periods, as in the near field."""
    n = fields.shape[1]
    current = np.fft.irfft(random_spectra(rng, 2, n, 1.0, slope), n)
    for first, stop in np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2):
        current[:, first:stop] -= np.linspace(current[:, first], current[:, stop - 1], stop - first).T
    return strength * _unit(fields) * (_NEAR_COUPLING @ current) / _unit(current).mean() * on
