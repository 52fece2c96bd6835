import shutil
from dataclasses import replace

import numpy as np
import pytest

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.formats.magnetic import read_grid, write_grid
from mtcore.geography import metres_per_degree
from mtcore.grid import Grid
from mtcore.magnetics import total_field
from mtcore.project.file import Project
from mtcore.project.schema.magnetics import Site
from mtcore.synthetic import magnetic
from mtcore.workflows.discover import init_project, open_project
from mtcore.workflows.magnetics import Survey, Workflow, report_charts, surveys


def truth(readings, inc, dec):
    longitude, latitude = crs.transform(readings.x, readings.y, readings.crs, crs.LONLAT)
    along, up = metres_per_degree(magnetic.LATITUDE)
    east, north = (longitude - magnetic.LONGITUDE) * along, (latitude - magnetic.LATITUDE) * up
    return total_field(magnetic.BODIES, east, north, inc, dec)


def test_the_demo_gives_back_its_bodies(small_demo):
    work = Workflow.of(Project(small_demo))
    reduced, main = work.reduced(), work.main_field()[0]
    assert (len(reduced.flags), reduced.flag_counts(), reduced.base_spikes) == (165, ["1 dropped"], 1)
    assert (main.inclination, main.declination) == pytest.approx((magnetic.INCLINATION, magnetic.DECLINATION), abs=0.01)
    assert round(work.direction()[0]) == -32
    assert (
        np.nanstd(reduced.readings.values - truth(reduced.readings, magnetic.INCLINATION, magnetic.DECLINATION)) < 0.7
    )
    pole = work.filtered().nodes()
    wanted = truth(pole, 90, 0)
    assert np.std(pole.values - wanted) < 0.02 * np.ptp(wanted)
    assert [chart.panels[0].title for chart in report_charts(Project(small_demo))] == ["unfiltered (nT)", "rtp (nT)"]


def test_a_project_and_the_commands_give_the_same_grid(sferic, tmp_path):
    magnetic.write_ground_survey(tmp_path)
    assert "with the base base.csv" in sferic("init", tmp_path).out
    steps = [{"step": "rtp", "inc": -32, "dec": 1}, "upward:height=50"]
    Project(tmp_path).edit({("magnetics", "surveys", "ground", "filters"): steps})
    assert sferic("mag", "run", tmp_path).code == 0
    out = tmp_path / "results"
    sferic("mag", "reduce", tmp_path / "ground.csv", "--base", tmp_path / "base.csv", "-o", out / "a.csv")
    sferic("mag", "grid", out / "a.csv", "-o", out / "a.grd")
    sferic("mag", "filter", out / "a.grd", "rtp:inc=-32,dec=1", "upward:height=50", "-o", out / "b.grd")
    np.testing.assert_allclose(
        read_grid(out / "magnetics/ground-filtered.grd").values, read_grid(out / "b.grd").values, atol=0.01
    )
    assert (out / "magnetics/ground-map.png").read_bytes().startswith(b"\x89PNG")
    assert not init_project(tmp_path)[1].added


def test_init_takes_no_dem_for_a_survey(tmp_path):
    for name in ("DEMNAS_1208.grd", "demak.grd"):
        write_grid(Grid(np.add.outer(np.arange(9.0), np.arange(9.0)), 0, 0, 50, 50), tmp_path / name)
    project, found = init_project(tmp_path)
    assert list(surveys(project)) == ["demak"] and ["DEMNAS" in warning for warning in found.warnings] == [True]


def test_init_pairs_each_survey_with_its_own_base(data, tmp_path):
    for pattern in ("ground/cerritos_datos*", "ground/gsm19*", "grids/om_float.grd", "ground/g856*"):
        for path in (data / "magnetics").glob(pattern):
            shutil.copyfile(path, tmp_path / path.name)
    project, found = init_project(tmp_path)
    bases = {name: survey.base for name, survey in surveys(project).items()}
    assert bases == {
        "cerritos_datos_estaciones": (),
        "gsm19_BP_20200919_Rov": ("gsm19_BP_20200919_Bas.txt",),
        "om_float": (),
    }
    assert ["g856" in warning for warning in found.warnings] == [True]
    assert not project.names
    shutil.copyfile(data / "magnetics/ground/cerritos_estaciones_base.csv", tmp_path / "late.csv")
    assert surveys(init_project(tmp_path)[0])["cerritos_datos_estaciones"].base == ("late.csv",)
    with pytest.raises(SfericError, match="several magnetic surveys; choose one"):
        Workflow.of(project)


def test_a_report_says_which_survey_it_leaves_out(tmp_path):
    project, left_out = Project.new(tmp_path, {("magnetics", "surveys", "lost"): {"path": "gone.csv"}}), []
    assert report_charts(project, left_out) == []
    assert [line.startswith("lost: ") and "gone.csv" in line for line in left_out] == [True]


def test_one_file_opens_as_a_survey_and_writes_nothing(data, tmp_path):
    shutil.copyfile(data / "magnetics/grids/om_short.grd", tmp_path / "a.grd")
    project, _, file = open_project(tmp_path / "a.grd")
    assert (file.name, Workflow.of(project).grid().values.shape) == ("a.grd", (49, 50))
    assert [path.name for path in tmp_path.iterdir()] == ["a.grd"]


def test_days_in_several_files_are_one_survey(tmp_path):
    magnetic.write_ground_survey(tmp_path)
    header, *lines = (tmp_path / "ground.csv").read_text().splitlines()
    for name, part in (("a.csv", lines[:88]), ("b.csv", lines[88:])):
        (tmp_path / name).write_text("\n".join([header, *part, ""]))
    whole = Workflow(Survey(path="ground.csv", base=("base.csv",)), resolve=tmp_path.joinpath)
    parts = Workflow(replace(whole.survey, path="a.csv", more_paths=("b.csv",)), resolve=tmp_path.joinpath)
    np.testing.assert_allclose(parts.reduced().readings.values, whole.reduced().readings.values)


def test_the_site_gives_igrf_its_place_and_date_and_the_direction_can_be_overridden(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,nT\n0,0,45000\n100,0,45000\n0,100,45000\n100,100,45000\n")
    survey = Survey(path=str(tmp_path / "a.csv"))
    assert "IGRF is not removed" in Workflow(survey).grid().warnings[0]
    site = Site.from_table({"date": "2019-04-27", "latitude": -7.776, "longitude": 110.65})
    work = Workflow(replace(survey, site=site))
    np.testing.assert_allclose(work.grid().values, 45000 - 44961.097, atol=0.01)
    assert work.direction() == (-32.2, 0.87)
    assert Workflow(replace(survey, site=replace(site, inc=-30))).direction() == (-30, 0.87)


def test_a_stray_position_does_not_move_the_fields_direction(tmp_path):
    rows = [f"{461400 + 10 * n},{9140400 + 7 * n},45000" for n in range(9)]
    (tmp_path / "a.csv").write_text("\n".join(["easting,northing,nT", *rows, "461450,914045,45000"]))
    survey = Survey.from_table(
        {"path": str(tmp_path / "a.csv"), "read": {"crs": "49S"}, "site": {"date": "2019-04-27"}}
    )
    assert Workflow(survey).direction()[0] == pytest.approx(-32.2, abs=0.1)
