import math
import re

import pytest

from mtcore.formats.magnetic import read_grid
from mtcore.project.file import Project
from mtcore.synthetic.magnetic import BAD_READING, write_ground_survey
from mtcore.workflows.discover import init_project
from mtcore.workflows.magnetics import Workflow, surveys
from tests.driver import running
from tui.widgets.look import Look

RAMP = Look(ascii=True, colours=0)


@pytest.fixture
def folder(tmp_path):
    write_ground_survey(tmp_path / "ground")
    return init_project(tmp_path / "ground")[0].folder


def saved(folder):
    return surveys(Project(folder))["ground"]


def test_dropping_a_reading_changes_the_map_and_the_project(folder):
    with running(folder, look=RAMP) as user:
        assert "M048" in user.press("7", "tab", "n")
        before = user.press("shift+tab")  # with its cursor on that reading
        user.press("tab")
        assert "dropped" in user.press("space")
        assert saved(folder).dropped == (BAD_READING,)
        user.snapshot("map-readings")
        assert "spike" in user.press("t", "M")
        assert user.press("shift+tab") != before
        user.press("o", "enter", "right")
        user.snapshot("map-ramp")
        assert saved(folder).overlays == ("faults.geojson",)
        user.press("u", "u")
        assert user.press("left") == before


def test_cursor_zoom_colours_and_profile(folder):
    with running(folder, look=RAMP) as user:
        whole = user.press("7")
        assert "lat -7.600" in whole
        assert user.press("+") != whole
        assert user.press("0") == whole
        assert user.press("Z", "right", "left") != whole
        user.press("H", "(", "L", "L", ")", ".")
        survey = saved(folder)
        assert (survey.colours, survey.points, survey.profile[1]) == ("linear", False, survey.profile[3])
        user.open(7, "Profile")
        assert "model, RMS" in user.press("i", "enter", "A")
        assert saved(folder).prisms[0].magnetisation != 1
        assert "inclination -31.74" in user.press("!")


def test_a_chain_of_filters_and_its_views(folder):
    with running(folder, (120, 40)) as user:
        user.open(7, "Filters")
        user.press("i")
        user.type("rtp")
        assert "rtp  inc=-31.74 dec=1.04" in user.press("enter", "enter")
        user.press("i")
        user.type("lowpass")
        user.press("enter")
        user.type("300")
        screen = user.press("enter")
        assert "input: rtp (nT)" in screen
        assert "output: rtp, lowpass (nT)" in screen
        for title in ("input: rtp", "spectrum", "gain of lowpass", "output: rtp, lowpass"):
            assert title in user.press("t")
        user.press("<", "space")
        assert [(step.name, step.enabled) for step in saved(folder).filters] == [("lowpass", False), ("rtp", True)]
        user.press("pagedown", "W", "enter", "x", "enter")
        assert read_grid(folder / "results/magnetics/ground-filtered.grd").crs == "EPSG:32748"
        assert (folder / "results/Map-Filters.png").exists()


def test_the_cursor_reads_values_before_and_after_and_a_waves_gain(folder):
    Project(folder).edit({("magnetics", "surveys", "ground", "filters"): ["upward:height=50"]})
    work = Workflow.of(Project(folder))
    with running(folder, (120, 40), look=RAMP) as user:
        user.open(7, "Filters")
        first = user.press("right").splitlines()
        second = user.press("right").splitlines()
        assert 0 < sum(a != b for a, b in zip(first, second, strict=True)) <= 3  # the cursor, the ruler, the readout
        x, y, *values = map(float, re.search(r"x (\S+) +y (\S+) +(\S+) nT in, (\S+) nT out", second[-2]).groups())
        assert values == pytest.approx([float(each.sample(x, y)) for each in (work.grid(), work.filtered())], abs=1)
        screen = user.press("t", "t", "t", "left", "down")
        length, gain = map(float, re.search(r"wavelength (\S+) m.*gain (\S+)", screen).groups())
        assert gain == pytest.approx(math.exp(-50 * math.tau / length), rel=0.03)


def test_depth_views(folder):
    with running(folder) as user:
        user.open(7, "Spectrum")
        assert "2 marked ends" in user.press("space", "right", "right", "right", "space", "left")
        assert len(saved(folder).spectrum.breaks) == 2
        user.press("t", "enter")
        user.type("2")
        screen = user.press("enter")
        assert "index 2" in screen
        assert "nearest" in screen


def test_unclear_columns_are_chosen_in_a_form(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,[b]one,two\n0,0,1,5\n90,0,2,6\n0,90,3,7\n90,90,4,9\n")
    with running(Project.new(tmp_path)) as user:
        assert "press I" in user.press("7")
        user.press("I")
        user.type("a.csv")
        screen = " ".join(user.press("enter").split())
        assert "[b]one, two; choose one (C on Map)" in screen
        user.press("C")
        user.press(*["down"] * 2)
        user.type("two")
        assert "a: unfiltered (nT)" in user.press("enter")
