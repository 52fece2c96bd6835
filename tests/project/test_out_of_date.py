"""Every use of a result that no longer follows from the project says so."""

import shutil
from xml.etree import ElementTree

import numpy as np
import pytest

from mtcore import Project, write_edi
from mtcore.figures.chart import Axis, Chart, Image, Panel
from mtcore.figures.export import export_chart
from mtcore.figures.place import Plan
from mtcore.grid import Grid
from mtcore.project import stamps
from mtcore.workflows.conductor import files as conductor_files
from mtcore.workflows.stations.decisions import acceptance
from mtcore.workflows.stations.results import state_of
from tests.small_surveys import curves, imported, recorded
from tui.cli import main

NAMES = ("A2", "A10", "FAR")


@pytest.fixture(scope="module")
def processed(tmp_path_factory):
    folder = recorded(tmp_path_factory.mktemp("stale"), NAMES)
    Project(folder).edit({("inversion", "runs", "main"): {"strike": 0, "max_iterations": 1, "max_cells": 3000}})
    for command in (["process", "--jobs", "1"], ["static-shift", "--method", "average", "--set", "average.period=1"]):
        with pytest.raises(SystemExit, match="0"):
            main([command[0], str(folder), *command[1:]])
    return folder


@pytest.fixture
def project(processed, tmp_path):
    return Project(shutil.copytree(processed, tmp_path / "survey"))


@pytest.mark.parametrize(
    ("command", "written"),
    [
        ("export -o OUT", "OUT/A2.edi"),
        ("export -o OUT.csv", "OUT.csv"),
        ("export -o OUT.dat", "OUT.dat"),
        ("curves --station A2 --figure OUT.svg", "OUT.svg"),
        ("curves --station A2 --figure OUT.csv", "OUT.csv"),
        ("mask A2 --propose", ""),
        ("profile", ""),
        ("profile --show arrows --figure OUT.geojson", "OUT.geojson"),
        ("strike", ""),
        ("static-shift -o OUT", "OUT/shifts.csv"),
        ("invert1d --station A2 -o OUT", "OUT/summary.json OUT/model.csv OUT/fit.csv OUT/model_utm.xyz"),
        ("invert2d -o OUT", "OUT/summary.json OUT/model.csv OUT/model.vtk OUT/model.grd.aux.xml OUT/model_utm.xyz"),
        ("report -o OUT.html", "OUT.html"),
    ],
)
def test_a_corrected_dipole_is_told_by_each_command_and_file(project, sferic, monkeypatch, tmp_path, command, written):
    monkeypatch.chdir(tmp_path)
    project.edit({("stations", "A2", "overrides", "ex_length"): 60})
    name, *flags = command.split()
    done = sferic(name, project.folder, *flags)
    assert done.code == 0 and "A2" in done.err and "out of date" in done.err
    assert all("out of date" in (tmp_path / file).read_text("utf-8") for file in written.split())


def test_a_run_that_is_named_as_a_folder_says_so_too(project, sferic, tmp_path, monkeypatch):
    monkeypatch.setattr(conductor_files, "USUAL", ())
    assert sferic("invert2d", project.folder).code == 0
    use = "conductor", project.folder / "results/invert2d/main", "-o", tmp_path / "cap"
    assert "out of date" not in sferic(*use).err
    current = np.loadtxt(tmp_path / "cap/model.xyz", skiprows=1)
    project.edit({("stations", "A2", "overrides", "ex_length"): 60})
    for name in ("depth_300.kmz", "mine.png"):
        (tmp_path / "cap" / name).touch()
    warnings = sferic(*use).err
    assert "the run main is out of date" in warnings and "an earlier run left depth_300.kmz, which" in warnings
    assert (tmp_path / "cap/model.xyz").read_text().splitlines()[1] == "# out of date"
    np.testing.assert_equal(np.loadtxt(tmp_path / "cap/model.xyz", skiprows=1), current)


def test_a_result_that_is_named_as_a_file_says_so_too(project, sferic, tmp_path):
    folder, out = project.folder / "edi", tmp_path / "out.edi"
    uses = [("curves", folder / "A2.edi"), ("strike", folder), ("convert", folder / "A2.edi", "-o", out)]
    assert "out of date" not in sferic(*uses[1]).err
    project.edit({("stations", "A2", "overrides", "ex_length"): 60})
    assert all("A2 is out of date" in sferic(*use).err for use in uses) and "out of date" in out.read_text()
    shutil.rmtree(project.resolve(project.station("A2").path).parent)  # only the EDIs were sent
    assert sferic(*uses[0]).code == 0


def test_a_grid_carries_its_charts_note(tmp_path):
    grid = Grid(np.eye(3), 0, 0, 1, 1, "local")
    edges = np.arange(4) - 0.5
    panel = Panel(Axis("x"), Axis("y"), image=Image(edges, edges, grid.values), place=Plan("local", grid=grid))
    export_chart(Chart.of("map", panel).noted("S01 out of date"), tmp_path / "map.grd")
    assert ElementTree.parse(tmp_path / "map.grd.aux.xml").findtext(".//MDI[@key='NOTE']") == "S01 out of date"


def test_a_shift_goes_out_of_date_with_its_curves(project, sferic, tmp_path):
    def export():
        return sferic("export", project.folder, "-o", tmp_path / "out").err

    sferic("process", project.folder, "--force", "--jobs", 1)
    assert "out of date" not in export()
    project.refresh()
    project.edit({("stations", "A2", "overrides", "ex_length"): 60})
    sferic("process", project.folder)
    assert "the static shift of A2 is out of date" in export() and "A10" not in export()
    sferic("static-shift", project.folder)
    assert "out of date" not in export()


def test_a_shift_that_names_no_curves_goes_out_of_date_when_they_are_replaced(project, sferic):
    project.edit({("statics", "shifts", "A2", "curves"): None, ("stations", "A2", "overrides", "ex_length"): 60})
    sferic("process", project.folder)
    assert "static shift of A2 is out of date" in sferic("curves", project.folder, "--station", "A2").err


@pytest.mark.parametrize("spoil", [lambda text: text[: text.index(">ZYYR")], lambda text: text.replace("e+01", "e+02")])
def test_a_result_that_is_cut_short_or_altered_is_made_again(project, sferic, spoil):
    project.edit(acceptance(project, ["A2"]))
    path = project.folder / "edi/A2.edi"
    path.write_text(spoil(path.read_text()))
    assert state_of(project, "A2") == "out of date"
    sferic("process", project.folder)
    assert state_of(project, "A2") == "accepted"


def test_an_imported_file_that_is_replaced_is_no_longer_accepted(tmp_path):
    project = Project(imported(tmp_path))
    project.edit(acceptance(project, ["E1", "E2"]))
    write_edi(curves("E1", 3.0), tmp_path / "in/1.edi")
    assert [state_of(project, name) for name in project.names] == ["imported", "accepted"]


def test_each_setting_changes_its_own_stage_and_the_later_ones(project):
    project.edit({("stations", "A2", "remote"): "FAR"})
    chain = (stamps.recording, stamps.spectra, stamps.result)
    for name, keys, value, changed in [
        ("A2", ("overrides", "clock"), 1, [True, True, True]),
        ("A2", ("estimation", "per_decade"), 9, [False, True, True]),
        ("A2", ("estimation", "weighting"), "variance", [False, False, True]),
        ("A2", ("note",), "wet", [False, False, False]),
        ("FAR", ("overrides", "clock"), 1, [False, True, True]),
        ("FAR", ("estimation", "per_decade"), 9, [False, False, False]),
    ]:
        after = project.trial({("stations", name, *keys): value})
        assert [stamp(after, "A2") != stamp(project, "A2") for stamp in chain] == changed


def test_a_stations_stamp_outlasts_an_edit_of_another_table_and_no_edit_of_its_own(tmp_path):
    project = Project(imported(tmp_path))
    before = stamps.curves(project, "E1")
    project.edit({("profile", "depth"): 2000.0})
    assert stamps.curves(project, "E1") == before == stamps.curves(Project(tmp_path), "E1")
    project.edit({("stations", "E1", "path"): "in/2.edi"})
    assert before != stamps.curves(project, "E1") == stamps.curves(Project(tmp_path), "E1")
    project.undo()
    assert stamps.curves(project, "E1") == before
