import csv
import json
import shutil

import numpy as np
import pytest

from mtcore.formats.magnetic import read_grid


@pytest.fixture
def shared(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: next((data / "magnetics").glob(f"*/{name}"))


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_from_readings_to_a_map_with_no_flags_but_the_date(sferic, shared, tmp_path):
    done = sferic(
        "mag", "reduce", shared("cerritos_datos*"), "--base", shared("cerritos_estaciones_base.csv"), "-o", "r.csv"
    )
    assert (done.code, done.err) == (0, "")
    table = rows(tmp_path / "r.csv")
    first = {key: float(value) for key, value in table[0].items() if key.endswith("_nt")}
    assert (len(table), first["observed_nt"], first["base_nt"]) == (170, 40147.4, 40126.815)
    assert first["anomaly_nt"] == pytest.approx(40147.4 - first["diurnal_nt"] - first["igrf_nt"], abs=1e-3)

    assert sferic("mag", "grid", "r.csv", "--cell", 4, "-o", "a.grd").code == 0
    grid = read_grid("a.grd")
    x, y, anomaly = np.array([[row[key] for key in ("x", "y", "anomaly_nt")] for row in table], float).T
    assert (tmp_path / "a.grd").read_text().startswith("DSAA")
    assert (grid.dx, grid.crs) == (4, "EPSG:32614")
    assert np.median(np.abs(grid.sample(x, y) - anomaly)) < 1

    # IGRF gives 46.98 and 5.34, and 2.2 degrees west of the zone's meridian true north is 0.74 east of grid north.
    assert "give inc and dec" in sferic("mag", "filter", "a.grd", "rtp", "-o", "b.tif").err
    done = sferic("mag", "filter", "a.grd", "rtp", "tilt", "--date", "2019-03-26", "-o", "b.tif", "--figure", "b.svg")
    assert "rtp:inc=46.99,dec=6.09" in done.out
    assert (read_grid("b.tif").unit, read_grid("b.tif").crs) == ("degrees", "EPSG:32614")
    assert all(f">{text}<" in (tmp_path / "b.svg").read_text() for text in ("200 m", "N", "easting (m)"))


def test_filter_reproduces_montaj(sferic, shared):
    assert (
        sferic(
            "mag", "filter", shared("input.grd"), "rtp:inc=60,dec=45", "--padding", 0, "--trend", "none", "-o", "a.grd"
        ).code
        == 0
    )
    np.testing.assert_allclose(read_grid("a.grd").values, read_grid(shared("rtp.grd")).values, atol=1e-5)


def test_low_latitude_warning_goes_to_standard_error(sferic, shared):
    done = sferic("mag", "filter", shared("tfa_i08.grd"), "rtp:inc=-8,dec=0.83", "-o", "a.asc")
    assert (done.code, "low latitude" in done.err, "low latitude" in done.out) == (0, True, False)


def test_depths_and_a_model(sferic, shared, tmp_path):
    assert "median 400.0 m" in sferic("mag", "euler", shared("dipole*"), "--index", 3, "-o", "e.csv").out
    assert float(rows(tmp_path / "e.csv")[0]["depth_m"]) == pytest.approx(400, abs=1)
    out = sferic("mag", "spectrum", shared("dipole*"), "--breaks", "1257,419", "--exponent", 2).out
    assert float(out.split()[-2]) == pytest.approx(400, rel=0.015)
    dyke = "x=462000,y=9139400,width=200,length=2400,top=100,bottom=1000"
    line = "461000,9139000,463000,9139000"
    out = sferic(
        "mag", "profile", shared("pole.grd"), "--line", line, "--prism", dyke, "--fit", "--inc", 90, "--dec", 0
    ).out
    assert float(out.split("Prism 1: ")[1].split()[0]) == pytest.approx(1.5, rel=0.02)


def test_info_convert_igrf_steps_and_map(sferic, shared):
    facts = json.loads(sferic("info", shared("*_esri.asc"), "--json").out)
    assert (facts["format"], facts["columns"], round(facts["latitude"])) == ("ESRI ASCII grid", 80, 55)
    assert sferic("convert", shared("wittichica_geosoft.grd"), "-o", "a.grd", "--format", "surfer7").code == 0
    assert read_grid("a.grd").values[20, 30] == pytest.approx(-246.590, abs=1e-3)
    out = sferic("mag", "igrf", "--latitude", -7.776, "--longitude", 110.65, "--date", "2019-04-27").out
    assert all(number in out for number in ("44961.1", "-32.196", "0.869"))
    assert "wavelength (m, required)" in sferic("mag", "steps").out
    assert "easting (m)" in sferic("mag", "map", shared("om_rotate.grd"), "--ascii").out


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("x,y,z\n110.1,-7.1,1\n110.2,-7.1,2\n110.1,-7.2,3\n110.2,-7.2,4\n", [], "look like degrees"),
        ("0 0 1\n10 10 2\n20 20 3\n30 30 4\n40 40 4\n", [], "collinear"),
        ("0 0 1\n100 0 2\n", [], "too few points"),
        ("0 0 1\n9e5 0 2\n0 9e5 3\n9e5 9e5 4\n", [], "100 million"),
        ("0 0 1\n90 0 2\n0 90 3\n90 90 4\n", ["--crs", "mars"], "CRS 'mars' is unknown"),
        ("", [], "empty"),
        ("DSAA\n2 2\n110 110.1\n-7.1 -7\n1 4\n1 2 3 4\n", ["--cell", ""], "look like degrees"),
    ],
)
def test_bad_points_get_one_line_and_no_file(sferic, shared, tmp_path, text, flags, message):
    (tmp_path / "points.csv").write_text(text)
    done = sferic("mag", "grid", "points.csv", "--cell", 25, "-o", "a.grd", *flags)
    assert (done.code, done.err.count("\n"), (tmp_path / "a.grd").exists()) == (1, 1, False)
    assert "points.csv" in done.err
    assert message in done.err


def test_a_base_of_another_day_is_refused(sferic, shared, tmp_path):
    done = sferic("mag", "reduce", shared("cerritos_datos*"), "--base", shared("gsm19*Bas.txt"), "-o", "r.csv")
    assert (done.code, "outside the base record" in done.err, (tmp_path / "r.csv").exists()) == (1, True, False)


def test_wrong_usage_and_inputs_as_outputs(sferic, shared, tmp_path):
    shutil.copyfile(shared("input.grd"), "a.grd")
    for arguments in (["rpt", "-o", "b.grd"], ["upward", "-o", "b.grd"], ["-o", "b.grd"], ["tilt"]):
        assert sferic("mag", "filter", "a.grd", *arguments).code == 2
    assert "never written to" in sferic("mag", "filter", "a.grd", "tilt", "-o", "a.grd").err
    assert (tmp_path / "a.grd").read_bytes() == shared("input.grd").read_bytes()
