import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from mtcore.errors import no_progress
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.geography import metres_per_degree
from mtcore.inversion.invert2d import Inversion2D
from mtcore.inversion.options import Options2D
from mtcore.project.file import Project
from mtcore.project.schema.report import ReportSettings
from mtcore.report.chapters import survey_chapters
from mtcore.tensor.rotation import rotate
from mtcore.tensor.swift import ellipticity_in_axes
from mtcore.workflows.curves.profile import corrected_profile
from mtcore.workflows.discover import init_project
from mtcore.workflows.inversion import comparison, named, runs
from mtcore.workflows.inversion.swift import SwiftInversion
from tests.driver import running
from tests.small_surveys import curves
from tests.tensors import planted

STEP = 0.005  # degrees
BRIEF = ("--max-iterations", 1, "--set", "refine=0.25", "--set", "per_decade=2")


@pytest.fixture
def project(tmp_path):
    """Two lines from west to east, of four stations. B starts one station further east."""
    for row, line in enumerate("AB"):
        for index in range(4):
            place = {"latitude": 0.02 * row, "longitude": 100 + STEP * (index + row)}
            write_edi(
                replace(curves(f"{line}{index}", periods=np.geomspace(0.01, 1, 5)), **place),
                tmp_path / f"{line}{index}.edi",
            )
    return init_project(tmp_path)[0]


def define(sferic, project):
    assert sferic("line", project.folder, "A", "--stations", "A0,A1,A2,A3", "--strike", 0).code == 0
    assert sferic("line", project.folder, "B", "--ends", "0.021,99.9,0.021,100.1", "--strike", 10).code == 0
    project.refresh()


def test_a_line_has_its_stations_and_its_strike(sferic, project):
    define(sferic, project)
    line = corrected_profile(project, line="B")
    assert line.names == ["B0", "B1", "B2", "B3"] and (line.stations[0].rotation == 10).all()
    assert "no station is within 100 m" in sferic("line", project.folder, "B", "--corridor", 100).err  # it is 111 m
    assert "unknown station 'A9'" in sferic("line", project.folder, "C", "--stations", "A9").err
    assert "unknown line 'C'" in sferic("invert2d", project.folder, "--line", "C").err
    assert "has the lines A, B" in sferic("invert2d", project.folder).err
    assert sferic("line", project.folder, "B", "--remove").code == 0
    assert list(named.all_runs(Project(project.folder))) == ["A"]


def test_te_is_named_only_at_a_strike_and_an_area_is_told(sferic, project):
    define(sferic, project)
    whole, line = (sferic("profile", project.folder, "--mode", "te", *more) for more in ((), ("--line", "A")))
    assert "TE" not in whole.out and "not TE and TM" in whole.err and "cover an area" in whole.err
    assert "TE (xy)" in line.out and not line.err


def test_shifts_of_a_line_use_all_stations_and_store_its_own(sferic, project):
    define(sferic, project)
    assert sferic("static-shift", project.folder, "--line", "B").code == 0  # four alone are too few to co-krige
    stored = Project(project.folder).value(("statics", "shifts"))
    assert {name: shift["axes"] for name, shift in stored.items()} == {f"B{index}": 10 for index in range(4)}


def test_runs_stay_apart_lie_on_one_ground_and_are_never_replaced(sferic, project):
    define(sferic, project)
    for line in "AB":
        assert sferic("invert2d", project.folder, "--line", line, "--run", "q", *BRIEF).code == 0
    project.refresh()
    first, second = comparison.on_one_ground(list(comparison.finished_sections(project).values()))
    assert second.distances - first.distances == pytest.approx(STEP * metres_per_degree(0)[0], abs=1)

    sferic("line", project.folder, "A", "--stations", "A0,A1,A2")
    assert "is kept in" in sferic("invert2d", project.folder, "--run", "A-q").err
    counts = [len(runs.load_section(runs.folder_of(project, name)).data.names) for name in ("A-q", "A-q.1", "B-q")]
    assert counts == [3, 4, 4]
    assert json.loads((runs.folder_of(project, "B-q") / "summary.json").read_text())["strike"] == 10

    project.refresh()
    chapters = survey_chapters(project, ReportSettings(), no_progress)
    assert list(chapters) == ["Methods", "Line A", "Line B", "Sections compared"]
    assert chapters["Methods"][0].facts["Left out"] == ["Nothing."]
    assert chapters["Methods"][0].facts["Lines"][0].endswith("are on a line. No section shows A3.")
    assert "error floor 5 %" in chapters["Line B"][-1].facts["Settings"][0]


def turning_line():
    """A 2D tensor whose strike swings from -30° to 30° with period, in north's axes; and the tensor along it."""
    truth = [replace(planted(0, name=f"P{i}"), latitude=0.0, longitude=100 + STEP * i) for i in range(3)]
    swing = np.linspace(-30, 30, len(truth[0].periods))
    return [rotate(replace(tf, rotation=swing, tipper_rotation=swing), 0) for tf in truth], truth


def test_swifts_angles_recover_the_modes_of_a_strike_that_turns():
    stations, truth = turning_line()
    options = Options2D(strike=0)
    swift, wanted = SwiftInversion(stations, options).data, Inversion2D(truth, options).data
    assert swift.values == pytest.approx(wanted.values, abs=1e-6, nan_ok=True)
    assert np.nanmax(np.abs(Inversion2D(stations, options).data.values - wanted.values)) > 0.05
    assert "up to 30°" in swift.notes[-1]


def test_a_projects_rotation_to_swift_is_honoured(line):
    project = line(turning_line()[0])
    project.edit({("tensor", "swift"): True})
    assert any("Swift's angle" in note for note in runs.run_of_project(project, "main").notes)
    project.edit({("inversion", "runs", "main", "swift"): False})
    assert not any("Swift's angle" in note for note in runs.run_of_project(project, "main").notes)


def test_ellipticity_off_strike_is_the_tangent_of_twice_the_angle():
    assert ellipticity_in_axes(rotate(planted(30), 20).z)[-5:] == pytest.approx(np.tan(np.radians(20)))


def test_the_app_adds_and_chooses_lines(sferic, project):
    define(sferic, project)
    with running(project) as user:
        assert "A: 4 stations" in user.open(6, "Pseudosection")
        assert "B: 4 stations" in user.press("s", "down", "enter")
        user.open(6, "Line")
        assert "L3: 1 stations" in user.press("i", "enter")
        user.press("down", "space")
        assert Project(project.folder).value(("profile", "lines", "L3", "stations")) == ["B0", "B1"]


def test_other_settings_make_another_run(sferic, project):
    define(sferic, project)
    for values, wanted in (({"error_floor": 7}, "A"), ({"error_floor": 9}, "A_2"), ({"swift": True}, "A-swift")):
        name, changes = named.chosen_run(project, "A", alter=partial(replace, **values))
        project.edit(changes)
        assert name == wanted
    assert named.all_runs(project)["A"].error_floor == 7
