"""Each kind of noise over a known earth, with default settings."""

import numpy as np
import pytest

from tests import noise_cases as cases

FOUND = {
    "gaussian": set(),
    "mains": {"mains"},
    "spikes": {"spikes"},
    "source": {"spans"},
    "steps": {"steps"},
    "h-noise": set(),
    "all": {"mains", "spikes", "spans"},
}


def assert_accurate(tf, shortest, longest, limits):
    errors = cases.errors(tf.periods, tf.z, shortest, longest)
    assert len(errors) >= 6 * np.log10(longest / shortest)
    assert np.median(errors) <= limits[0] and np.percentile(errors, 90) <= limits[1]
    assert (cases.misses(tf, shortest, longest) < 2).mean() >= 0.8


@pytest.mark.parametrize("kind", cases.KINDS)
@pytest.mark.long
def test_the_diagnosis_finds_the_noise_and_the_estimate_is_right(kind):
    local, remote = cases.make(kind)
    result = cases.processed(local, remote)
    assert_accurate(result.tf, 1 / 150, 20, (0.75, 4) if remote is None else (2, 8))
    found = {finding.kind for finding in result.findings} - {"missing", "reference"}
    assert found >= FOUND[kind] if FOUND[kind] else not found


@pytest.mark.parametrize(
    ("kind", "rate", "how"),
    [
        ("mains", 2400.0, {"strength": 20}),
        ("spikes", 15.0, {"strength": 0.3, "slope": 0.5}),
        ("pulses", 150.0, {"share": 0.001}),
        ("source", 150.0, {"spans": 1, "strength": 4}),
        ("source", 1.0, {"spans": 16, "slope": 0.0}),
        ("steps", 15.0, {"strength": 0.03, "slope": 0.5, "count": 20}),
    ],
)
@pytest.mark.long
def test_other_rates_and_strengths(kind, rate, how):
    local, _ = cases.make(kind, 1 << 18, rate, seed=1, **how)
    assert_accurate(cases.processed(local, None, rate).tf, 3.4 / rate, 2500 / rate, (0.75, 4))


@pytest.mark.parametrize("kind", ["source", "steps"])
def test_the_noise_is_too_much_for_least_squares(kind):
    local, _ = cases.make(kind, 1 << 17)
    plain = {"auto_filters": False, "auto_reject": False, "slow_steps": False}
    tf = cases.processed(local, estimation={"estimator": "least-squares"}, **plain).tf
    assert np.percentile(cases.errors(tf.periods, tf.z, longest=2), 90) > 20


@pytest.mark.parametrize("kind", ["gaussian", "h-noise"])
@pytest.mark.long
def test_error_bars_are_honest(kind):
    misses = [cases.misses(cases.processed(*cases.make(kind, 1 << 15, 32.0, seed), 32.0).tf) for seed in range(12)]
    assert 0.90 <= (np.concatenate(misses) < 2).mean() <= 0.99


def test_a_storm_is_signal():
    local, _ = cases.make("gaussian", 1 << 17, 1.0)
    time = np.arange(local.shape[1])
    rng = np.random.default_rng(0)
    source = np.fft.rfft(rng.normal(size=(2, len(time))) * (1 + 50 * np.exp(-(((time - 50_000) / 5000) ** 2))))
    frequencies = cases.fields.frequencies_of(len(time), 1.0)
    storm = np.fft.irfft(cases.fields.field_spectra(cases.EARTH, source / frequencies, frequencies))
    result = cases.processed(local + storm, None, 1.0)
    assert [finding.text for finding in result.findings if finding.kind != "missing"] == []
    partials = result.estimate.partials[5]
    assert partials.weight[(partials.start < 56_000) & (partials.end > 44_000), 0].sum() > 0.5
