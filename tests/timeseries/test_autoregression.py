"""The despiker's algebra against closed forms and NumPy, and its repair of planted pulses."""

import numpy as np
import pytest
from scipy import signal

from mtcore.recording import COMPONENTS
from mtcore.timeseries.autoregression import precision, solve_excess, spread_pieces
from mtcore.timeseries.filters import Despike
from mtcore.timeseries.prediction import convolve_taps
from tests import noise_cases as cases


@pytest.mark.parametrize(("n", "taps"), [(1, 1), (64, 25), (1000, 49), (128, 65)])
def test_convolution_equals_numpy_s(n, taps):
    series, kernel = np.split(np.random.default_rng(0).normal(size=n + taps), [n])
    np.testing.assert_allclose(convolve_taps(series, kernel), np.convolve(series, kernel), atol=1e-12)


def test_the_precision_of_a_known_process():
    """x is a random walk, and y(t) - y(t-1) = 0.8 (x(t-1) - x(t-2)) + noise."""
    first, second = np.random.default_rng(0).normal(size=(2, 8192))
    samples = np.cumsum([first, signal.lfilter([0, 0.8], 1, first) + second], axis=1)
    kernel = precision(spread_pieces(samples), 3)
    walk = np.array([0, 0, -1, 2, -1, 0, 0])
    np.testing.assert_allclose(kernel[0, 0], (1 + 0.8**2) * walk, atol=0.25)
    np.testing.assert_allclose(kernel[1, 1], walk, atol=0.25)
    np.testing.assert_allclose(kernel[0, 1], -0.8 * np.roll(walk, 1), atol=0.25)
    np.testing.assert_allclose(kernel[1, 0], kernel[0, 1, ::-1], atol=1e-12)


def test_a_gap_in_a_random_walk_is_filled_by_a_line():
    taps, index = np.array([-1.0, 2, -1]), np.array([2, 3, 4, 7])
    series = np.array([0.0, 1, 9, -4, 7, 5, 6, 0, 8])
    excess = solve_excess(taps[None, None], np.zeros(4, int), index, np.convolve(series, taps, "same")[index])
    np.testing.assert_allclose(series[index] - excess, [2, 3, 4, 7], atol=1e-6)


def test_ringing_pulses_of_one_shape_are_subtracted():
    """Filling alone leaves about a third of their power."""
    rng, lags = np.random.default_rng(0), np.arange(40)
    quiet, _ = cases.make("gaussian", 1 << 15, 2400.0)
    onsets = np.zeros(quiet.shape)
    sizes = 30 * rng.uniform(0.5, 1.5, 300) * rng.choice([-1, 1], 300)
    onsets[:, rng.integers(100, 32000, 300)] = np.diff(quiet).std(axis=1, keepdims=True) * sizes
    added = signal.lfilter(np.exp(-lags / 8) * np.cos(lags), 1, onsets)
    left = Despike().transform(quiet + added, 2400.0, COMPONENTS) - quiet
    assert np.median(left.var(axis=1) / added.var(axis=1)) < 0.03
