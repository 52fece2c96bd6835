import csv

import numpy as np
import pytest

from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.project.file import Project
from mtcore.tensor.rotation import rotate
from mtcore.workflows.curves.corrected import corrected_transfer_function
from tests.driver import running
from tests.small_surveys import PERIODS, curves, imported, recorded


@pytest.fixture
def folder(tmp_path):
    return imported(tmp_path / "survey")


def exported(user, series):
    """The resistivities of one series, as the export key writes them."""
    user.press("x"), user.type("results/a.csv"), user.press("enter")
    with (user.project.folder / "results" / "a.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["series"] == series and "Ω" in row["panel"]]
    return np.array([float(row["y"] or "nan") for row in rows])


def test_the_cursor_reads_each_view(folder):
    with running(folder) as user:
        user.press("5", "right")
        # 2% of Z is 4% of the resistivity and 1.1 degrees.
        assert user.status == "1.78 s  xy 100±4 Ω·m 45.0±1.1°  yx 400±16 Ω·m -135.0±1.1°"
        user.open(5, "Elements")
        assert user.status == "1.78 s  xx 1 45°  xy 100 45°  yx 400 -135°  yy 0.25 -45°"
        user.open(5, "Tipper")
        assert user.status == "1.78 s  Tx 0.300-0.100i ±0.02  Ty -0.150+0.050i ±0.02"
        user.open(5, "Coherence"), user.press("g"), user.type("10 Hz"), user.press("enter")
        assert user.status == "0.1 s  Ex 0.900  Ey 0.700  Hz 0.400"


def test_zoom_and_pan_keep_the_cursor_in_view(folder):
    with running(folder) as user:
        user.press("5", "+", "+", "+")
        assert len(exported(user, "xy")) == 5
        assert "▲" in user.press("pagedown")
        assert user.status.startswith("17.8 s")
        user.press("-", "-", "-")
        assert len(exported(user, "xy")) == len(PERIODS)


def test_a_masked_period_is_left_out_of_all_later_work(folder):
    with running(folder) as user:
        user.press("5", "space")
        assert user.status == "1 s  masked"
        assert exported(user, "masked") == pytest.approx([100, 400], rel=1e-4)
        tf = corrected_transfer_function(Project(folder), "E1")
        assert tf.periods[np.isnan(tf.z[:, 0, 1])] == pytest.approx([1])
        user.press("space")
    assert np.isfinite(corrected_transfer_function(Project(folder), "E1").z).all()


def test_a_period_that_was_masked_before_processing_can_be_unmasked(tmp_path):
    with running(recorded(tmp_path, ["A2"])) as user:
        assert "not processed yet; press p" in user.press("5")
        user.press("p", "space", "p", "left", "right")
        assert user.status == "1 s  masked"
        assert "p brings its values back" in user.press("space")
        user.press("p", "left", "right")
        assert user.status.startswith("1 s  xy ")


def test_another_programs_edis_are_overlaid_by_name_and_in_the_same_axes(folder):
    write_edi(rotate(curves("x", 50.0), 90), folder / "other" / "E1.edi")
    write_edi(curves("x", 70.0), folder / "other" / "E2.edi")
    with running(folder) as user:
        user.press("5", "o"), user.type("other/"), user.press("enter")
        assert exported(user, "other xy") == pytest.approx(50, rel=1e-4)
        user.press("]")
        assert exported(user, "other xy") == pytest.approx(70, rel=1e-4)
        (folder / "other" / "E2.edi").unlink()
        assert "No overlay: other/E2.edi" in user.press("R")
        user.press("o"), user.type("a file"), user.press("enter"), user.type("nowhere.edi")
        assert "! " in user.press("enter")
        user.press("escape", "o"), user.type("E1"), user.press("enter")
        assert exported(user, "E1 xy") == pytest.approx(100, rel=1e-4)


def test_the_result_before_a_change_and_the_raw_one_are_overlaid(tmp_path):
    with running(recorded(tmp_path, ["A2"])) as user:
        user.press("p", "e", *["down"] * 3), user.type("50"), user.press("enter", "p", "5")
        assert np.nanmedian(exported(user, "xy") / exported(user, "before xy")) == pytest.approx(4, rel=1e-3)
        user.press("o"), user.type("raw"), user.press("enter")
        assert np.nanmedian(exported(user, "raw xy")) == pytest.approx(400, rel=0.05)


def test_the_projects_rotation_is_shown_only_when_asked_and_is_named(folder):
    Project(folder).edit({("tensor", "angle"): 90.0})
    with running(folder) as user:
        assert "x at" not in user.press("5")
        assert "x at 90°" in user.press("f")
        assert "xy 400±16" in user.status


def test_what_a_station_lacks_is_said(folder):
    write_edi(curves("E1", tipper=None, coherence=None), folder / "in" / "1.edi")
    with running(folder) as user:
        assert "has no tipper" in user.open(5, "Tipper")
        assert "gives no coherence" in user.open(5, "Coherence")
        assert "has no partial estimates" in user.open(5, "Editor")
        assert "(space on Curves)" in " ".join(user.screen.split())
