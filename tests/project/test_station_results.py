"""Stations of the demo, processed as their project says."""

import errno
import os
import shutil
from unittest import mock

import numpy as np
import pytest

from mtcore.formats.registry import read_transfer_function
from mtcore.project.file import Project
from mtcore.project.outputs import edi_path
from mtcore.timeseries.selection import reject
from mtcore.workflows.stations import process as stations
from mtcore.workflows.stations.process import estimate_station, record_choices, run_station
from tests import references


def result(project, name):
    outcome = run_station(project, name)
    assert not outcome.error
    record_choices(project, outcome)
    return read_transfer_function(outcome.edi)


@pytest.mark.parametrize(("name", "step"), [("S01", "detrend"), ("S03", "mains"), ("S06", "despike"), ("S09", "")])
@pytest.mark.long
def test_the_diagnosis_writes_ordinary_choices_that_reproduce_the_result(survey, name, step):
    project = Project(survey)
    first, true = result(project, name), read_transfer_function(survey / "truth" / f"{name}.edi")
    rho, phase = references.differences(first, true.periods, true.z, 0.002, 10)
    assert rho.max() < 3 and phase.max() < 1
    station = Project(survey).station(name)
    assert step in {each.name for each in station.filters} if step else station.rejected
    shutil.rmtree(survey / ".sferic")
    assert np.array_equal(result(Project(survey), name).z, first.z, equal_nan=True)


def test_a_new_rejection_restacks_from_the_cache_and_a_damaged_cache_is_made_again(survey, monkeypatch):
    project = Project(survey)
    before, start = result(project, "S01"), estimate_station(project, "S01").estimate.partials[-1].start[0]
    project.change("S01", rejected=reject((), start, start + 400))
    with monkeypatch.context() as patch:
        patch.delattr(stations, "prepare")
        cached = result(project, "S01")
    assert not np.array_equal(cached.z[:20], before.z[:20])
    (cache,) = (survey / ".sferic").rglob("S01.npz")
    data = bytearray(cache.read_bytes())
    data[len(data) // 2] ^= 0x40
    cache.write_bytes(data)
    assert np.array_equal(result(project, "S01").z, cached.z, equal_nan=True)


def test_raw_data_are_only_read_and_a_failed_write_keeps_the_earlier_result(survey, monkeypatch):
    raw = {path: path.read_bytes() for folder in ("S01", "REM", "cal") for path in (survey / folder).iterdir()}
    project = Project(survey)
    result(project, "S01")
    assert raw == {path: path.read_bytes() for folder in ("S01", "REM", "cal") for path in (survey / folder).iterdir()}
    kept = edi_path(project, "S01").read_bytes()
    project.change("S01", remote="")
    monkeypatch.setattr(os, "fsync", mock.Mock(side_effect=OSError(errno.ENOSPC, "No space left on device")))
    assert "cannot be written" in run_station(project, "S01").error
    assert edi_path(project, "S01").read_bytes() == kept


def test_a_read_only_data_folder_is_processed_from_elsewhere(survey, sferic, tmp_path, monkeypatch):
    """Rights do not bind the superuser, so what is checked is that nothing in the folder is touched."""
    before = {path: path.stat().st_mtime_ns for path in (survey, *survey.rglob("*"))}
    monkeypatch.chdir(tmp_path)
    (survey / "S01").chmod(0o555)
    done = sferic("process", survey / "S01", "--remote", survey / "REM", "--calibration", survey / "cal")
    (survey / "S01").chmod(0o755)
    assert done.code == 0 and "Grade A" in done.out and (tmp_path / "S01.edi").exists()
    assert before == {path: path.stat().st_mtime_ns for path in (survey, *survey.rglob("*"))}


def test_overrides_correct_a_dipole_and_a_polarity(survey):
    project = Project(survey)
    before = result(project, "S01")
    length = stations.open_recording(project, "S01").channels[0].dipole_m
    project.change("S01", overrides={"ex_length": 2 * length, "flip": ["ey"]})
    assert np.allclose(result(project, "S01").z[:20], before.z[:20] * [[0.5], [-1]], rtol=2e-3, atol=1e-3)


def test_no_name_steers_an_output_outside_its_folder(tmp_path):
    project = Project.new(tmp_path)
    paths = [edi_path(project, name) for name in ("../up", "/etc/x", "..", "a\\b", "a/b", "CON", "\x1b[31m")]
    assert {path.resolve().parent for path in paths} == {tmp_path.resolve() / "edi"} and len(set(paths)) == len(paths)
