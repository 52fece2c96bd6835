from dataclasses import replace

import numpy as np
import pytest

from mtcore.tensor.smoothing import smooth_curves
from tests.tensors import planted

TRUE = planted(30)


def error(tf):
    return np.linalg.norm(tf.z - TRUE.z, axis=(1, 2)) / np.linalg.norm(TRUE.z, axis=(1, 2))


def test_a_parabola_in_log_period_is_left_alone():
    x = np.log10(TRUE.periods)[:, None, None]
    bent = replace(TRUE, z=np.exp((0.2 + 0.05j) * x**2 - x) * [[0.1j, 1], [-0.5, -0.2]])
    np.testing.assert_allclose(smooth_curves(bent, 1).z, bent.z)
    np.testing.assert_allclose(smooth_curves(TRUE, 1).tipper, TRUE.tipper)


def test_noise_goes_down_and_the_errors_stay():
    noisy = planted(30, noise=0.05)
    smooth = smooth_curves(noisy, 2)
    assert np.mean(error(smooth) ** 2) < 0.35 * np.mean(error(noisy) ** 2)
    assert smooth.z_err is noisy.z_err


@pytest.mark.parametrize("at", [3, 18])
def test_an_outlier_with_a_small_error_is_not_followed(at):
    z = TRUE.z.copy()
    z[at] *= 3j
    assert error(smooth_curves(replace(TRUE, z=z), 1)).max() < 0.03


def test_a_phase_that_crosses_180_degrees_is_smooth_there():
    turned = replace(TRUE, z=TRUE.z * np.exp(-0.7j))
    assert np.ptp(turned.phase[:, 1, 0]) > 300
    np.testing.assert_allclose(smooth_curves(turned, 1).z, smooth_curves(TRUE, 1).z * np.exp(-0.7j), rtol=0.001)


def test_missing_stays_missing():
    z = TRUE.z.copy()
    z[5:9], z[:, 0, 0] = np.nan, np.nan
    smooth = smooth_curves(replace(TRUE, z=z, z_err=TRUE.z_err * np.nan), 1)
    assert (np.isnan(smooth.z) == np.isnan(z)).all()
