"""The conductor, against earths whose answer is known."""

import csv

import numpy as np
import pytest

from mtcore import crs
from mtcore.formats.magnetic import read_grid
from mtcore.inversion.columns import Column, Columns, Layering
from mtcore.inversion.conductor import Definition, conductive_spans, conductor_of
from mtcore.project.file import Project
from mtcore.project.schema.conductor import ConductorSettings
from mtcore.synthetic.dome import write_dome_survey
from mtcore.workflows.conductor import files
from mtcore.workflows.conductor.maps import ModelMaps
from mtcore.workflows.conductor.models import columns_of_project


def column(tops, resistivities, doi=5000.0, name="A", longitude=107.0, elevation=1000.0):
    return Column(name, longitude, -7.0, elevation, Layering(np.array(tops), np.array(resistivities), False), doi)


def test_a_gradual_conductor_has_the_crossings_and_conductance_of_its_closed_form():
    tops = np.arange(0, 2000, 10.0)
    model = Layering(tops, 2 * np.exp(np.abs(tops + 5 - 805) / 200))
    half = 200 * np.log(5)
    assert conductive_spans(model, 10).tolist() == [pytest.approx([805 - half, 805 + half, 200 * 0.8], rel=0.002)]


def test_wet_soil_gives_way_to_the_cap_and_a_deep_conductor_does_not_count():
    earth = column([0, 10, 200, 600, 3000.0], [5, 100, 4, 50, 1.0])
    found = conductor_of(earth)
    assert (found.top.value, found.base.value, found.conductance.value) == (200, 600, 100)
    assert np.isnan(found.base.low) and not found.stronger_beneath
    assert conductor_of(earth, Definition(least=0)).base.value == 10
    assert np.isnan(conductor_of(earth, Definition(below=3)).top.value)


def test_a_base_below_the_depth_of_investigation_is_missing():
    found = conductor_of(column([0, 200, 900.0], [100, 4, 50.0], doi=700))
    assert found.top.value == 200 and np.isnan([found.base.value, found.conductance.value]).all()
    assert "no base" in found.note


def test_slices_follow_the_ground_and_leave_out_air_and_what_is_not_seen():
    layers = [0, 200, 600.0], [100, 4, 50.0]
    columns = [column(*layers), column(*layers, 250, "B", 107.01, 1400), column(*layers, 5000, "C", 107.02, 600)]
    maps = ModelMaps(Columns("", tuple(columns)), ConductorSettings())
    np.testing.assert_equal(maps.slice_values(300), [4, np.nan, 4])
    np.testing.assert_equal(maps.slice_values(700, elevation=True), [4, np.nan, np.nan])
    np.testing.assert_allclose(maps.slice_chart(300).panels[0].place.grid.sample(*maps.points.T), [4, np.nan, 4])
    assert maps.models.cells()["elevation_m"][:2].tolist() == [900, 600]


def test_the_base_of_a_dome_is_mapped_within_15_percent(sferic, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "USUAL", ("tif",))
    truth = write_dome_survey(tmp_path / "edi", 3)
    run = sferic("conductor", tmp_path / "edi", "-o", tmp_path / "cap")
    assert run.code == 0, run.err
    rows = list(csv.DictReader((tmp_path / "cap" / "conductor.csv").read_text("utf-8-sig").splitlines()))
    assert list(rows[0])[:4] == ["station", "top_m", "base_m", "conductance_s"]
    got = {key: np.array([float(row[key]) for row in rows]) for key in list(rows[0])[1:-1]}
    np.testing.assert_allclose(np.c_[got["top_m"], got["base_m"]], truth, rtol=0.15)
    np.testing.assert_allclose(got["conductance_s"], np.diff(truth).ravel() / 3, rtol=0.15)
    assert ((got["base_low_m"] < truth[:, 1]) & (truth[:, 1] < got["base_high_m"])).all()
    grid = read_grid(tmp_path / "cap" / "base.tif")
    assert (grid.crs, grid.unit) == ("EPSG:32748", "m")
    mapped = grid.sample(*crs.transform(got["longitude"], got["latitude"], crs.LONLAT, grid.crs))
    np.testing.assert_allclose(mapped, truth[:, 1], rtol=0.15)


def test_an_implausible_shift_is_named_with_the_models_that_rest_on_it(tmp_path):
    write_dome_survey(tmp_path, side=2)
    first, second = sorted(tmp_path.glob("*.edi"))[:2]
    (tmp_path / "sferic.toml").write_text(
        f'format = 1\n[stations.A]\npath = "{first.name}"\n[stations.B]\npath = "{second.name}"\n'
        "[statics.shifts.A]\nxy = 1.5\nyx = 0.1\n[statics.shifts.B]\nxy = 0.3\nyx = 0.1\n"
    )
    (note,) = [note for note in columns_of_project(Project(tmp_path / "sferic.toml")).notes if "implausible" in note]
    assert note.startswith("A has") and "+1.50 in xy" in note
