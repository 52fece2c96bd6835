"""Lines at any frequency, and repeating waveforms: against the field that they were added to, and the known earth."""

import numpy as np
import pytest

from mtcore.findings import Code
from mtcore.processing.diagnosis import diagnose
from mtcore.processing.dropped import dropped_finding, gather_dropped
from mtcore.recording import Recording
from mtcore.timeseries.filters import Filter, Line, Waveforms, apply_filters
from tests import hard_noise
from tests import noise_cases as cases

N, RATE = 1 << 16, hard_noise.RATE
TIME = np.arange(N) / RATE


@pytest.fixture(scope="module")
def quiet():
    return hard_noise.make("clean", N)[0]


def run_of(samples, step):
    return apply_filters(Recording.from_array(samples, RATE), [step]).runs[0]


def pattern(quiet):
    return np.diff(quiet).std(axis=1, keepdims=True) * [[1], [-0.6], [0.8], [1.3], [-1]]


@pytest.mark.parametrize(
    ("kind", "name", "rate", "strength"),
    [
        ("fence", "waveforms", 32.0, 1.0),
        ("pump", "line", 128.0, 1.0),
        ("decaying-steps", "waveforms", 64.0, 0.3),
        ("charges", "waveforms", 128.0, 3.0),
        ("uneven-steps", "waveforms", 64.0, 1.0),
        ("held-charges", "waveforms", 64.0, 1.0),
        ("cathodic", "waveforms", 128.0, 1.0),
    ],
)
@pytest.mark.long
def test_each_kind_is_found_and_the_earth_comes_out(kind, name, rate, strength):
    local, _ = hard_noise.make(kind, N, rate, seed=3, strength=strength, remote=False)
    result = cases.processed(local, None, rate)
    assert [step.name for step in result.settings.filters] == ["detrend", name]
    median, worst, sure_and_wrong = hard_noise.score(result.tf, (3.2 / rate, N / rate / 100))
    assert median <= 1.2 and worst <= 6 and sure_and_wrong <= 3


def test_lasting_steps_are_followed_from_span_to_span_however_the_run_is_read(quiet):
    square = 50 * pattern(quiet) * (TIME % 4.3 < 3)
    run = run_of(quiet + square, Waveforms(span=130))
    whole = run.read()
    assert (np.abs(np.diff(whole - quiet))[:, 100:-100].max(axis=1) < 0.03 * np.ptp(square, axis=1)).all()
    assert np.array_equal(run.read(16_000, 17_000), whole[:, 16_000:17_000])


def test_only_the_chosen_channels_change(quiet):
    noisy = quiet + 50 * pattern(quiet) * (TIME % 4.3 < 3)
    cleaned = run_of(noisy, Filter.parse("waveforms:channels=ex")).read()
    assert np.array_equal(cleaned[1:], noisy[1:]) and np.diff(cleaned[0]).std() < 1.05 * np.diff(quiet[0]).std()


def test_sferics_are_no_waveform():
    stormy, _ = cases.make("gaussian", N, 24_000.0, field="natural")
    assert Waveforms().learn([stormy], ("ex", "ey", "hx", "hy", "hz")) == []


def test_spikes_under_strong_mains_are_no_waveform():
    noisy, _ = cases.make("all", N)
    assert Waveforms().learn([noisy], ("ex", "ey", "hx", "hy", "hz")) == []


def test_each_step_gets_its_own_decay(quiet):
    firsts, decays = np.arange(4000, N - 4000, 2500), np.resize([150, 700, 300, 1000], 24)
    noisy = quiet.copy()
    for first, decay in zip(firsts, decays, strict=True):
        noisy[0, first:] += 60 * np.diff(quiet[0]).std() * np.exp(-np.arange(N - first) / decay)
    (tails,) = Waveforms().learn([noisy], ("ex", "ey", "hx", "hy", "hz"))[0].decays
    nearest = np.abs(tails.times - firsts[:, None]).argmin(axis=1)
    np.testing.assert_allclose(1 / tails.rates[nearest], decays, rtol=0.05)


def test_the_joins_of_the_sample_are_no_waveform():
    assert diagnose(Recording.from_array(cases.make("gaussian", 1 << 18)[0], 512.0)).findings == ()


def test_a_gliding_line_is_subtracted(quiet):
    phase = 2 * np.pi * (11 * TIME + 6 * np.sin(TIME / 20))  # 11 ± 0.3 Hz
    line = 100 * pattern(quiet) * (np.cos(phase) + np.sin(3 * phase) / 3)
    (step,) = diagnose(Recording.from_array(quiet + line, RATE)).filters
    assert isinstance(step, Line) and step.frequency == pytest.approx(11, abs=0.1) and {1, 3} <= set(step.harmonics)
    assert (np.diff(run_of(quiet + line, step).read() - quiet).std(axis=1) < 0.02 * np.diff(line).std(axis=1)).all()


@pytest.mark.parametrize(("kind", "own"), [("pump", Line(enabled=False)), ("charges", Waveforms(enabled=False))])
def test_a_step_that_the_user_turned_off_is_not_added_again(kind, own):
    recording = Recording.from_array(hard_noise.make(kind, N // 2)[0], RATE)
    assert [step for step in diagnose(recording, [own]).filters if step.name == own.name] == [own]


def test_dropped_steps_make_one_finding():
    early = gather_dropped([dropped_finding("despike", Code.SPIKES), dropped_finding("50 Hz mains", Code.MAINS, 2400)])
    (one,) = gather_dropped([*early, dropped_finding("slow steps", Code.STEPS)])
    assert one.text.endswith("dropped: despike; 50 Hz mains; slow steps.")
    assert (one.code, one.subject.rate) == (Code.MAINS, 2400)


def test_two_fences_that_the_logger_aliases_are_both_taken_out(quiet):
    """Each pulse starts sharply between two samples, and no low-pass smooths it."""
    rng, noise = np.random.default_rng(0), np.zeros(quiet.shape)
    for interval in (0.9, 1.37):
        since = (TIME - 0.003) % interval * RATE
        coupling = pattern(quiet) * rng.uniform(0.3, 1.5, (5, 1)) * rng.choice([-1, 1], (5, 1))
        noise += 40 * coupling * np.exp(-since / 5) * np.sin(since * interval)
    median, worst, sure_and_wrong = hard_noise.score(cases.processed(quiet + noise, None, RATE).tf, (3.2 / RATE, 5))
    assert median <= 1.2 and worst <= 6 and sure_and_wrong <= 3
