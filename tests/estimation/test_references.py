"""The remote used in full, and a single station's dead band, against the true response of a layered earth."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from mtcore.estimation.bands import Band, mix_rows, unpack
from mtcore.estimation.options import Estimation
from mtcore.findings import Code
from mtcore.formats.registry import read_transfer_function
from mtcore.processing.options import RAW
from mtcore.processing.pipeline import finish, process
from mtcore.project.file import Project
from mtcore.recording import COMPONENTS, Recording
from mtcore.workflows.stations.process import estimate_station
from tests import hard_noise
from tests import noise_cases as cases

RATE, SAMPLES, BAND = 16.0, 1 << 16, (0.2, 20.0)
UNFILTERED = replace(RAW, auto_reject=True)


def recorded(samples):
    return None if samples is None else Recording.from_array(samples, RATE)


@functools.cache
def processed(kind, strength=1.0, samples=SAMPLES):
    return process(*map(recorded, hard_noise.make(kind, samples, RATE, strength=strength)), UNFILTERED)


def without(result, setting):
    settings = replace(result.settings, estimation=Estimation(**{setting: False}))
    return finish(result.prepared, settings, result.remote_settings, "station")


def score(result):
    return np.array(hard_noise.score(result.tf, BAND))


def origins(result):
    return {partials.origin for partials in result.estimate.partials}


def test_mixing_rows_of_powers_equals_mixing_the_coefficients():
    rng = np.random.default_rng(0)
    x, change = (rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in ((4, 9), (3, 4)))
    cross = x @ x.conj().T
    band = Band(1, 1, np.zeros(1), np.ones(1), (cross.real + cross.imag)[..., None])
    np.testing.assert_allclose(unpack(mix_rows(band, change).powers[..., 0]), change @ x @ (change @ x).conj().T, 1e-5)


@pytest.mark.parametrize(
    ("kind", "setting", "origin"),
    [("always-on", "separate_source", "separated"), ("noisy-remote", "best_reference", "alone")],
)
def test_a_better_reference_is_chosen_said_and_can_be_refused(kind, setting, origin):
    result = processed(kind)
    plain = without(result, setting)
    assert (score(result) <= [*hard_noise.KINDS[kind].target, 3]).all()
    assert score(plain)[0] > 2 * score(result)[0]
    assert origin in origins(result) - origins(plain)
    assert f"estimation.{setting}" in [finding.setting for finding in result.findings]
    assert not result.tf.warnings


def test_a_noisy_remote_is_kept_where_the_station_alone_is_coherent_and_wrong():
    local, remote = hard_noise.make_with_remotes("always-on", [1.2], SAMPLES, RATE)
    result = process(recorded(local), recorded(remote), RAW)
    assert "alone" not in {each.origin for each in result.estimate.partials if each.period < 5}


def test_the_quiet_fifth_of_a_night_is_found():
    result = processed("mostly-on")
    assert (score(result) <= [2, 10, 3]).all()
    assert sum(each.end - each.start for each in result.settings.rejected) * RATE / SAMPLES == pytest.approx(0.8, 0.05)


@pytest.mark.parametrize("seconds", [-18, 1100])
def test_a_remotes_clock_is_corrected_and_reported(seconds):
    result = processed("clock", seconds / hard_noise.CLOCK_ERROR)
    assert result.prepared.remote_delay == -seconds
    assert (score(result) <= [1.2, 6, 3]).all()
    assert [finding.code for finding in result.findings if finding.warning] == [Code.CLOCK]


def test_steady_noise_in_h_is_undone_and_noise_in_e_is_left():
    result = processed("dead-band", samples=4 * SAMPLES)
    assert (np.array(hard_noise.score(result.tf)) <= [2, 12, 3]).all()
    assert score(result)[1] < 12 and score(without(result, "steady_noise"))[1] > 25
    local, _ = hard_noise.make("clean", 4 * SAMPLES, RATE)
    local[:2] += 20 * (hard_noise.make("dead-band", 4 * SAMPLES, RATE)[0] - local)[2:4]
    result = process(recorded(local), None, RAW)
    assert np.nanmin(result.tf.coherence[:, :2]) < 0.6 and "activity" not in origins(result)


@functools.cache
def two_half_remotes():
    """Each is good for one half of the night, and records only its own noise in the other."""
    local, *remotes = hard_noise.make_with_remotes("dead-band", [0.05, 0.05], SAMPLES, RATE)
    for remote, half in zip(remotes, (slice(SAMPLES // 2), slice(SAMPLES // 2, None)), strict=True):
        remote[:, half] = remote[:, half][:, ::-1]
    return local, *remotes


def test_remotes_fill_each_others_gaps():
    local, early, late = map(recorded, hard_noise.make_with_remotes("dead-band", [0.05, 0.05], SAMPLES, RATE))
    early = replace(early, runs=(early.runs[0].part(0, SAMPLES // 3),))
    late = replace(late, runs=(late.runs[0].part(SAMPLES // 2, SAMPLES),))
    result = process(local, early, RAW, more_remotes=[late])
    partials = result.estimate.partials[5]
    assert partials.weight[partials.start > SAMPLES / RATE / 2, 0].sum() > 0.3 and partials.start[0] < 1
    assert (score(result) <= [2, 12, 3]).all()


def test_several_remotes_from_the_command_line_and_the_project_file(sferic, tmp_path):
    for name, samples in zip(("A", "B", "C"), two_half_remotes(), strict=True):
        np.save(tmp_path / f"{name}.npy", samples)
    layout = ("--rate", RATE, "--channels", "ex,ey,hx,hy,hz", "--raw", "-o", tmp_path / "out.edi")
    done = sferic(
        "process", tmp_path / "A.npy", "--remote", tmp_path / "B.npy", "--remote", tmp_path / "C.npy", *layout
    )
    assert done.code == 0, done.err
    defaults = {"read": {"rate": RATE, "channels": list(COMPONENTS)}, "auto_filters": False, "auto_reject": False}
    tables = {name: {"path": f"{name}.npy"} for name in "ABC"}
    tables["A"] |= {"remote": "B", "more_remotes": ["C"]}
    Project.new(tmp_path, {("defaults",): defaults, ("stations",): tables}).save()
    project = Project(tmp_path)
    both = estimate_station(project, "A").tf
    project.change("A", more_remotes=())
    one = estimate_station(project, "A").tf
    for tf in (both, read_transfer_function(tmp_path / "out.edi")):
        assert np.median((tf.z_err / one.z_err)[:12, [0, 1], [1, 0]]) < 0.85
        assert np.median(cases.errors(tf.periods, tf.z, *BAND)) < 2
