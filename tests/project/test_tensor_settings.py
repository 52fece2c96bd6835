import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.formats.positions import Position
from mtcore.project.file import Project
from mtcore.workflows.curves.treatment import apply_stored_treatment, settings_of, treatment_changes
from mtcore.workflows.stations.positions import match_positions
from tests.tensors import TE, planted


def project(tmp_path, text):
    return Project(tmp_path / "sferic.toml", f"format = 1\n{text}")


def test_a_stations_own_table_stands_on_the_surveys(tmp_path):
    text = "[tensor]\nangle = 40\nsmooth = 1\n[tensor.stations]\nA = {swift = true}\nB = {decompose = true, smooth = 0}"
    opened = project(tmp_path, text)
    assert [str(settings_of(opened).of(name)) for name in "ABC"] == [
        "rotated to Swift's angles, smoothed in 1-decade windows",
        "rotated to 40°, without twist and shear",
        "rotated to 40°, smoothed in 1-decade windows",
    ]
    np.testing.assert_allclose(apply_stored_treatment(opened, planted(40, 10, 20, name="B")).z[:, 0, 1], TE)
    np.testing.assert_allclose(apply_stored_treatment(opened, planted(25, name="A")).rotation, 25)


@pytest.mark.parametrize("text", ["angle = 40\nswift = true", "shortest = 10\nlongest = 1", "angle = 'north'"])
def test_settings_at_odds_are_refused(tmp_path, text):
    with pytest.raises(SfericError, match=r"\[tensor\]"):
        project(tmp_path, f"[tensor]\n{text}")


def test_an_edit_for_all_replaces_only_that_key_of_the_stations(tmp_path):
    opened = project(
        tmp_path, "[tensor]\nswift = true\n[tensor.stations]\nA = {angle = 5}\nB = {angle = 6, smooth = 2}"
    )
    opened.edit(treatment_changes(opened, {"angle": 0.0}))
    assert opened.value(("tensor",)) == {"angle": 0, "stations": {"B": {"smooth": 2}}}


def test_a_station_can_opt_out(tmp_path):
    opened = project(tmp_path, "[tensor]\nswift = true\nsmooth = 1")
    opened.edit(treatment_changes(opened, {"angle": None, "swift": False, "decompose": False, "smooth": 0}, ["A"]))
    assert opened.value(("tensor", "stations", "A")) == {"swift": False, "smooth": 0}
    assert str(settings_of(opened).of("A")) == "in the stored axes"


def test_a_name_spelt_otherwise_matches_only_if_no_other_could():
    rows = [Position(name, 0, 0, 0) for name in ("mt 1", "1-11", "B1")]
    found, _ = match_positions(rows, ["MT-001", "11-1", "b01", "B_1"])
    assert {name: row.station for name, row in found.items()} == {"MT-001": "mt 1"}
