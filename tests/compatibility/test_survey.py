"""A survey that Sferic 0.1 processed, shifted and inverted. `survey-0.1` was made by that release: never edit it."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from mtcore import Options2D, Project, corrected_transfer_function
from mtcore.digests import digest
from mtcore.project import old_stamps
from mtcore.settings import setting
from mtcore.workflows.inversion import runs
from mtcore.workflows.stations.results import state_of


@pytest.fixture
def project(tmp_path):
    return Project(shutil.copytree(Path(__file__).with_name("survey-0.1"), tmp_path / "survey"))


def test_its_stations_stand_as_they_did(project):
    assert [state_of(project, name) for name in ("A2", "FAR", "E1", "E2")] == [
        "accepted",
        "processed",
        "accepted",
        "imported",
    ]
    project.change("A2", filters=project.station("A2").filters[:2])
    assert state_of(project, "A2") == "out of date"


def test_its_shifts_apply(project):
    tf = corrected_transfer_function(project, "E5")
    assert tf.rho[:, 0, 1] == pytest.approx(135 / 10**0.1183, rel=1e-5) and not tf.stale


def test_its_run_is_found_and_current(project, sferic):
    section = runs.load_section(runs.folder_of(project, "main"))
    assert section.rms == pytest.approx(1.036, abs=1e-3) and runs.is_current(project, "main", section)
    assert sferic("report", project.folder).code == 0
    page = (project.folder / "results/report.html").read_text("utf-8")
    assert "2D inversion main" in page and "out of date" not in page
    project.edit({("inversion", "runs", "main", "error_floor"): 7})
    assert not runs.is_current(project, "main", section)


def test_a_new_setting_changes_no_digest_until_it_is_used():
    @dataclass(frozen=True, kw_only=True)
    class Later(Options2D):
        later: float = setting(1.0, help="")

    for stamp in (digest, lambda options: old_stamps.run_settings(("A",), options)):
        assert stamp(Later(strike=5)) == stamp(Options2D(strike=5)) != stamp(Later(strike=5, later=2))
