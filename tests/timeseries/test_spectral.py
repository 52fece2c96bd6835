"""Against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import signal

from mtcore.recording import Run
from mtcore.timeseries import spectral

RATE = 128.0


def noise(channels, n, seed=0):
    return np.random.default_rng(seed).normal(size=(channels, n))


def spectra_of(data, size=256):
    return spectral.cross_spectra([Run.from_array(np.array(data), RATE)], size)


def test_cross_spectra_and_coherence_are_scipys():
    a, b = noise(2, 150_000)
    data = np.array([a.cumsum(), np.roll(a, 2) + b])
    found, options = spectra_of(data), {"fs": RATE, "nperseg": 256, "detrend": "linear"}
    frequencies, cross = signal.csd(data[1], data[0], **options)
    np.testing.assert_allclose(found.frequencies, frequencies[1:-1])
    np.testing.assert_allclose(found.matrix[:, 0, 1], cross[1:-1], rtol=1e-8)
    np.testing.assert_allclose(found.power(1), signal.welch(data[1], **options)[1][1:-1], rtol=1e-8)
    np.testing.assert_allclose(found.coherence(0, 1), signal.coherence(*data, **options)[1][1:-1], rtol=1e-8)


def test_the_density_of_a_sine_sums_to_its_variance():
    found = spectra_of([3 * np.sin(2 * np.pi * 20.3 * np.arange(8192) / RATE)])
    assert found.power(0).sum() * RATE / 256 == pytest.approx(4.5, rel=1e-3)


def test_partial_and_multiple_coherence_of_correlated_inputs():
    """With x2 = x1 + b and y = 2 x2 + n, all of unit variance: y depends on x1 only through x2."""
    x1, b, n = noise(3, 200_000)
    found = spectra_of([2 * (x1 + b) + n, x1, x1 + b]).in_bands(np.array([1, 30, 64]))
    np.testing.assert_allclose(found.coherence(0, 1), 4 / 9, atol=0.01)
    np.testing.assert_allclose(found.coherence(0, 1, given=2), 0, atol=0.001)
    np.testing.assert_allclose(found.coherence(0, 2, given=1), 4 / 5, atol=0.01)
    np.testing.assert_allclose(found.multiple_coherence(0, 1, 2), 8 / 9, atol=0.005)


def test_the_coherence_of_a_dead_channel_is_missing():
    found = spectra_of([noise(1, 4096)[0], np.zeros(4096)])
    assert np.isnan(found.coherence(0, 1)).all()


def test_no_window_crosses_a_gap():
    """Two runs at different levels: a window across them would be full of the step."""
    runs = [Run.from_array(noise(1, 1000, seed) + 1e6 * seed, RATE, 100.0 * seed) for seed in (0, 1)]
    assert np.median(spectral.cross_spectra(runs, 256).power(0)) == pytest.approx(2 / RATE, rel=0.1)
    assert spectral.cross_spectra(runs, 1024) is None


def test_the_spectrogram_is_scipys_and_blank_in_a_gap():
    data = noise(1, 64 * 41)
    _, middles, power = signal.spectrogram(data[0], RATE, "hann", 128, 64, detrend="linear")
    found = spectral.spectrogram([Run.from_array(data, RATE)], 128, np.arange(0.25, 31, 2))
    assert middles[0] == 0.5
    np.testing.assert_allclose(found.power[0, :, :10], power[1:-1].reshape(63, 10, 4).mean(axis=2), rtol=1e-8)
    assert np.isnan(found.power[0, :, 10:]).all()


def test_the_bands_of_a_spectrogram_keep_its_power():
    sine = 2 * np.sin(2 * np.pi * 20.3 * np.arange(4096) / RATE)
    edges, power = spectral.spectrogram([Run.from_array(sine[None], RATE)], 128, np.array([0.0, 32.0])).in_bands(12)
    loudest = power[0, :, 0].argmax()
    assert edges[loudest] < 20.3 < edges[loudest + 1]
    assert power[0, :, 0] @ np.diff(edges) == pytest.approx(2, rel=1e-3)


def test_the_autocorrelation_of_an_autoregression_falls_geometrically():
    data = np.array([signal.lfilter([1], [1, -0.8], noise(1, 200_000)[0]) + 7, np.ones(200_000)])
    found = spectral.autocorrelation([Run.from_array(data, RATE)], 10)
    np.testing.assert_allclose(found[0], 0.8 ** np.arange(11), atol=0.01)
    assert np.isnan(found[1]).all()
