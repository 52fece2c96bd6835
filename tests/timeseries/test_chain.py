"""The filters, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import signal

from mtcore.errors import SfericError
from mtcore.recording import Recording
from mtcore.synthetic import fields, noise
from mtcore.timeseries.filters import Filter, apply_filters
from tests import noise_cases as cases

RATE = 2400.0
TIME = np.arange(4800) / RATE


def filtered(samples, *steps, rate=RATE):
    samples = np.atleast_2d(samples)
    recording = Recording.from_array(samples, rate, ("ex", "ey", "hx", "hy", "hz")[: len(samples)])
    return np.squeeze(apply_filters(recording, [Filter.parse(step) for step in steps]).runs[0].read())


def sines(*frequencies):
    return np.sin(2 * np.pi * np.outer(frequencies, TIME)).sum(axis=0)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("step", ["notch:harmonics=odd", "mains:harmonics=1 3 5"])
def test_signal_a_is_restored_with_its_100_hz(step):
    a = sines(100, 219, 375, 563)
    assert rms(filtered(a + 4 * sines(50), step) - a) < 0.01 * rms(a)


def test_all_harmonics_take_100_hz_too():
    assert rms(filtered(sines(100, 219), "notch:harmonics=all") - sines(219)) < 0.01


def test_signal_b_is_restored_best_by_the_despiker_and_better_by_the_median_than_the_average():
    b, spikes = sines(10, 20), np.zeros(len(TIME))
    spikes[100:-100:97] = 8 * np.random.default_rng(0).choice([-1, 1], 48)
    results = [filtered(b + spikes, step) for step in ("despike", "median", "average")]
    errors = [rms(result - b) for result in results]
    lagged = [rms(signal.correlate(result, result) - signal.correlate(b, b)) for result in results]
    assert errors[0] < errors[1] < 0.01 < errors[2] and lagged[1] < lagged[2]


def test_the_delay_line_stops_all_harmonics_even_at_a_fractional_delay():
    assert rms(filtered(sines(50, 100, 350), "delay")) < 1e-3
    assert rms(filtered(sines(70, 210), "delay:frequency=70")) < 5e-3
    series = np.random.default_rng(0).normal(size=len(TIME))
    assert np.allclose(filtered(series, "delay")[48:], series[48:] - series[:-48])


@pytest.mark.parametrize(
    ("step", "reference"),
    [
        ("detrend", signal.detrend),
        ("median:points=7", lambda x: signal.medfilt(x, 7)),
        ("average", lambda x: np.convolve(x, np.ones(5) / 5, "same")),
        ("lowpass:frequency=30", lambda x: signal.sosfiltfilt(signal.butter(4, 30, fs=RATE, output="sos"), x)),
        ("highpass:frequency=30", lambda x: signal.sosfiltfilt(signal.butter(4, 30, "high", fs=RATE, output="sos"), x)),
    ],
)
def test_against_scipy(step, reference):
    series = np.random.default_rng(0).normal(size=len(TIME)) + 3 * TIME
    assert np.allclose(filtered(series, step)[600:-600], reference(series)[600:-600], atol=2e-3)


def test_a_band_pass_keeps_the_phase_of_what_it_passes():
    assert rms(filtered(sines(3, 100, 1000), "bandpass:low=20,high=400") - sines(100)) < 0.01


def test_the_despiker_changes_only_the_spikes():
    quiet, _ = cases.make("gaussian", 1 << 14)
    spikes = np.zeros(quiet.shape)
    spikes[[0, 2, 3], [500, 7000, 12_000]] = 100 * np.diff(quiet).std(axis=1)[[0, 2, 3]]
    result = filtered(quiet + spikes, "despike")
    assert np.array_equal(result[spikes == 0], quiet[spikes == 0])
    assert (np.abs(result - quiet)[spikes > 0] < 0.01 * spikes[spikes > 0]).all()


def test_the_despiker_keeps_a_sferic():
    n, rng = 1 << 14, np.random.default_rng(0)
    source = rng.normal(size=(2, n))
    source[:, 1000::1500] += 40 * rng.normal(size=(2, 11))
    spectra = fields.field_spectra(cases.EARTH, np.fft.rfft(source), fields.frequencies_of(n, 512.0))
    local = np.fft.irfft(spectra)
    local += 0.02 * local.std(axis=1, keepdims=True) * rng.normal(size=local.shape)
    assert np.allclose(filtered(local, "despike")[2:4, 1000::1500], local[2:4, 1000::1500], rtol=0.01)


def test_step_repair_gives_the_series_back():
    quiet, _ = cases.make("gaussian", 1 << 14)
    steps = noise.square_steps(quiet, np.random.default_rng(0), count=8)
    assert np.abs(filtered(quiet + steps, "steps") - quiet).max() < 0.02 * np.abs(steps).max()


@pytest.mark.parametrize("name", sorted(Filter.kinds))
def test_a_block_is_filtered_as_the_whole_run_is_and_raw_data_stay(name):
    local, _ = cases.make("mains", 1 << 15)
    kept = local.copy()
    step = Filter.parse(name + {"highpass": ":frequency=2", "bandpass": ":low=2"}.get(name, ""))
    run = apply_filters(Recording.from_array(local, 512.0), [step]).runs[0]
    assert rms(run.read(9000, 12_000) - run.read()[:, 9000:12_000]) < 2e-3 * rms(local)
    assert run.read(5, 5).shape == (5, 0) and np.isfinite(run.read(0, 3)).all()
    assert np.array_equal(local, kept)


def test_a_step_can_be_off_or_for_one_rate():
    assert np.array_equal(filtered(sines(50), "notch:enabled=no", "notch:only_rate=150"), sines(50))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("noch", "did you mean 'notch'"),
        ("notch:frequncy=50", "did you mean 'frequency'"),
        ("notch:frequency=fifty", "must be a number"),
        ("median:points=4", "must be odd"),
        ("bandpass:low=9,high=2", "must be below high"),
    ],
)
def test_a_wrong_step_says_what_is_allowed(text, said):
    with pytest.raises(SfericError, match=said):
        Filter.parse(text)
