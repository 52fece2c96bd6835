"""What the errors must take in beyond scatter, and what is left missing: each on a planted fault."""

import numpy as np

from mtcore.estimation.intersite import loud_spans
from mtcore.estimation.options import Estimation
from mtcore.estimation.spectra import compute_spectra
from mtcore.estimation.stacking import stack
from mtcore.estimation.uncertainty import shown_by_neighbours
from mtcore.estimation.windows import all_bands
from mtcore.recording import Recording
from mtcore.synthetic import noise
from mtcore.utc import merge_spans
from tests import noise_cases as cases

N, RATE = 1 << 16, 512.0


def stacked(samples):
    return stack(compute_spectra(Recording.from_array(samples, RATE)))


def test_a_level_that_the_weights_throw_out_is_in_the_errors():
    samples, _ = cases.make("gaussian", N)
    samples[0, 3 * N // 4 :] *= 1.25
    errors = stacked(samples).tf.relative_err[:6]
    # A quarter of the time is 25% off: 12.5% in the root mean square.
    np.testing.assert_allclose(errors[:, 0, 1], 0.125, rtol=0.25)
    assert (errors[:, 1, 0] < 0.01).all()


def test_a_bias_between_cleaner_periods_is_in_the_errors():
    samples, _ = cases.make("gaussian", N)
    other = np.fft.rfft(cases.make("gaussian", N, seed=1)[0][2:4])
    in_band = np.abs(np.log(np.fft.rfftfreq(N, 1 / RATE).clip(1e-9) / 30)) < 0.4
    samples[2:4] += np.fft.irfft(other * in_band)  # as strong as the field, so Z is half of the truth there
    tf = stacked(samples).tf
    assert cases.errors(tf.periods, tf.z, 0.02, 0.06).max() > 40
    assert cases.misses(tf, 0.02, 0.06).max() < 2
    assert np.median(tf.relative_err[tf.periods < 0.012, 0, 1]) < 0.01


def test_a_dipole_that_does_not_follow_h_is_missing_with_its_reason():
    samples, _ = cases.make("gaussian", N)
    samples[1] = cases.make("gaussian", N, seed=1)[0][1]
    estimate = stacked(samples)
    tf = estimate.tf
    assert np.isfinite(tf.z[:, 0]).all() and np.isnan(tf.z[:10, 1]).all() and np.isnan(tf.z_err[:10, 1]).all()
    assert estimate.missing[tf.periods[0]] == "ey does not measurably follow H, so there is no Zyx or Zyy"


def test_a_span_that_the_remote_shows_ends_where_its_source_does():
    local, remote = cases.make("remote", 4 * N)
    time = np.arange(4 * N) / RATE
    local += noise.near_source(local, (time > 100) & (time < 300), np.random.default_rng(0), 5)
    spectra = compute_spectra(Recording.from_array(local, RATE), Recording.from_array(remote, RATE))
    ((start, end),) = loud_spans(all_bands(spectra, merge_spans([]), Estimation()))
    assert 99 < start <= 100.1 and 299.9 <= end < 301


def test_the_sharpest_bend_of_a_layered_earth_is_no_error():
    """A thin sheet over a perfect conductor has Z = iω/(λ + iω). Its bend lies in a weak band here."""
    periods = np.geomspace(0.1, 10, 15)
    z, coherence = 1j / (periods + 1j), np.where(np.abs(np.log(periods)) < 0.4, 0.98, 0.999)
    assert not shown_by_neighbours(periods, z, 0.003 * np.abs(z), coherence).any()
    z[7] *= 0.7
    off = shown_by_neighbours(periods, z, 0.003 * np.abs(z), coherence)
    assert np.flatnonzero(off).tolist() == [7] and 0.5 < off[7] / abs(0.3 * z[7] / 0.7) < 2
