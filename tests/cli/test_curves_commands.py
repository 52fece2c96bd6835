import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest

from mtcore.findings import uncalibrated_finding
from mtcore.formats.transfer.edi import read_edi
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.project.file import Project
from mtcore.workflows.curves.corrected import corrected_transfer_function
from tests.tensors import PERIODS, TE, TM, apart, planted

COLUMNS = (
    "period_s,rho_xy,rho_xy_err,phase_xy,phase_xy_err,rho_yx,rho_yx_err,phase_yx,phase_yx_err,"
    "swift_strike,skew,ellipticity,tipper_magnitude,tipper_strike,pt_strike,pt_beta,"
)


def rho(z):
    return 0.2 * PERIODS * np.abs(z) ** 2


def table(text):
    rows = list(csv.DictReader(io.StringIO(text)))
    return {k: np.array([float(row[k] or "nan") for row in rows]) for k in rows[0] if k not in ("dimension", "station")}


@pytest.fixture
def edi(tmp_path):
    def writing(tf, name="a.edi"):
        write_edi(tf, tmp_path / name)
        return tmp_path / name

    return writing


@pytest.fixture
def line(edi, tmp_path):
    """Three stations over one strike of 62 degrees, each with its own distortion and axes."""
    for n in range(3):
        tf = planted(62, 10 * n, -12 * n, axes=15 * n, name=f"MT-0{n}")
        edi(replace(tf, latitude=-0.5, longitude=100 + n / 100, info="kept"), f"line/{n}.edi")
    return tmp_path / "line"


def test_csv_has_the_fixed_columns_and_the_planted_strike(sferic, edi):
    run = sferic("curves", edi(planted(50, axes=20)), "--csv")
    assert (run.code, run.err) == (0, "") and run.out.startswith(COLUMNS)
    found = table(run.out)
    for name, span in (("swift_strike", 90), ("pt_strike", 90), ("tipper_strike", 180)):
        assert apart(found[name], 30, span).max() < 0.01 and apart(found[f"{name}_north"], 50, span).max() < 0.01
    assert np.abs([found["skew"], found["ellipticity"], found["pt_beta"]]).max() < 1e-3
    assert found["tipper_magnitude"] == pytest.approx(0.3 * np.hypot(1, 0.4), rel=1e-5)


@pytest.mark.parametrize("rotate", ["-70", "110", "swift", "best"])
def test_rotation_gives_te_and_tm(sferic, edi, rotate):
    found = table(sferic("curves", edi(planted(-70, axes=20)), "--rotate", rotate, "--csv").out)
    np.testing.assert_allclose([found["rho_xy"], found["rho_yx"]], [rho(TE), rho(TM)], rtol=1e-4)
    np.testing.assert_allclose(found["phase_yx"], np.degrees(np.angle(-TM)), atol=1e-3)


def test_decomposition_gives_them_under_distortion(sferic, edi):
    found = table(sferic("curves", edi(planted(35, 20, -25)), "--decompose", "--csv").out)
    np.testing.assert_allclose([found["rho_xy"], found["rho_yx"]], [rho(TE), rho(TM)], rtol=1e-4)


@pytest.mark.parametrize("plot", ["curves", "strike", "dimension", "rose", "polar", "arrows", "depth", "distortion"])
def test_each_plot_is_drawn_even_with_elements_missing(sferic, edi, plot):
    whole = planted(30)
    for tf in (whole, replace(whole, z=whole.z * np.nan), planted(30, tipper=0).take([9])):
        run = sferic("curves", edi(tf), "--plot", plot, "--smooth", 1, "--ascii")
        assert run.code == 0 and "Dimensionality: " in run.out
    assert "Strike: 30.0° ± 0.0°" in run.out


def test_a_figure(sferic, edi, tmp_path):
    sferic("curves", edi(planted(30)), "--plot", "invariants", "--figure", tmp_path / "a.svg")
    assert "P: invariants" in (tmp_path / "a.svg").read_text()


def test_what_cannot_be_rotated_is_refused(sferic, edi):
    tf = planted(0)
    run = sferic("curves", edi(replace(tf, z=np.where(np.eye(2), np.nan, tf.z))), "--rotate", 30)
    assert run.code == 1 and "a.edi: P lacks elements of Z, so it cannot be rotated; keep it" in run.err


@pytest.mark.parametrize("flags", ["--rotate north", "--rotate nan", "--plot pie", "--flip ez", "--smooth -1"])
def test_wrong_usage(sferic, edi, flags):
    assert sferic("curves", edi(planted(0)), *flags.split()).code == 2


def test_compare_states_a_planted_difference_across_axes_and_periods(sferic, edi):
    a = edi(planted(30, axes=30).take(np.arange(5, 30, 2)))
    b = edi(planted(30, gains=(1.1, 1), tm=TM * np.exp(1j * np.radians(2)), axes=-10), "b.edi")
    run = sferic("compare", a, b, "--json")
    found = json.loads(run.out)
    assert "both are turned to 30°" in run.err and found["xy"]["count"] == 13
    assert (found["xy"]["rho_ratio"], found["xy"]["rho_median"]) == pytest.approx((1.21, 21), rel=1e-4)
    assert (found["yx"]["rho_largest"], found["yx"]["phase_median"]) == pytest.approx((0, 2), abs=1e-3)
    assert "xy 13 1.210 21.00" in " ".join(sferic("compare", a, b).out.split())
    assert table(sferic("compare", a, b, "--csv", "--band", 1, 10).out)["phase_yx_degrees"] == pytest.approx(
        [2] * 3, 1e-3
    )


def test_compare_needs_common_periods(sferic, edi):
    run = sferic("compare", edi(planted(0).take([0, 1])), edi(planted(0).take([30, 31]), "b.edi"))
    assert run.code == 1 and "no element in common" in run.err


def test_a_damaged_file_gets_its_line_and_the_rest_load(sferic, line):
    (line / "cut.edi").write_text((line / "0.edi").read_text().partition(">ZXYI")[0][:-40] + "\n")
    (line / "empty.edi").touch()
    run = sferic("strike", line, "--method", "groom-bailey", "--json")
    found = json.loads(run.out)
    assert "cut.edi: block >ZXYR" in run.err and "empty.edi: the file is empty" in run.err
    assert found["angle"] == pytest.approx(62, abs=0.01) and found["settled"]
    assert [round(row["shear"], 2) for row in found["stations"]] == [0, -12, -24]


def test_a_strike_goes_into_the_project_and_from_there_into_the_export(sferic, line):
    sferic("init", line)
    assert "Strike: 62.0°" in sferic("strike", line, "--band", 0.1, 100, "--apply").out
    assert Project(line).value(("tensor",)) == {"angle": 62, "shortest": 0.1, "longest": 100, "method": "phase-tensor"}
    Project(line).edit({("statics", "shifts", "MT-00"): {"xy": 1.0, "axes": 62.0}})
    assert sferic("export", line, "-o", line / "results/edi").code == 0
    tf = read_edi(line / "results/edi/MT-00.edi")
    np.testing.assert_allclose(tf.rho[:, 0, 1], rho(TE) / 10, rtol=1e-4)
    assert tf.info.startswith("kept\nExported by Sferic: rotated to 62 degrees, without static shifts of 1.000 (xy)")
    shown = table(sferic("curves", line, "--station", "MT-00", "--csv").out)
    np.testing.assert_allclose(shown["rho_xy"], rho(TE) / 10, rtol=1e-4)


def test_export_to_modem_and_a_table(sferic, line, tmp_path):
    assert "one pair of axes" in sferic("export", line, "-o", tmp_path / "a.dat").err
    sferic("export", line, "-o", tmp_path / "a.dat", "--rotate", 0, "--per-decade", 2)
    assert (tmp_path / "a.dat").read_text().count("> 13 3\n") == 2
    sferic("convert", line / "0.edi", "-o", tmp_path / "a.csv")
    found = table((tmp_path / "a.csv").read_text())
    np.testing.assert_allclose(found["zyx_re"] + 1j * found["zyx_im"], planted(62).z[:, 1, 0], rtol=1e-5)


def test_sources_are_never_written_over(sferic, edi, tmp_path):
    before = edi(planted(30), "P.edi").read_bytes()
    run = sferic("export", tmp_path / "P.edi", "--rotate", 30, "-o", tmp_path)
    assert run.code == 1 and "never written to" in run.err and (tmp_path / "P.edi").read_bytes() == before


def test_names_neither_collide_nor_leave_the_folder(sferic, edi, tmp_path):
    for number, name in enumerate(("../up", "Same", "same")):
        edi(planted(30, name=name), f"in/{number}.edi")
    sferic("export", tmp_path / "in", "-o", tmp_path / "out")
    assert sorted(read_edi(path).station for path in (tmp_path / "out").iterdir()) == ["../up", "Same", "same"]


def test_positions_go_into_a_project_or_into_new_edis(sferic, line, tmp_path):
    (tmp_path / "p.csv").write_text("site,lat,lon\nmt1,-0:15:00,101\nMT-02,-0:45:00,102\nMT9,1,1\n")
    assert sferic("positions", tmp_path / "p.csv").out.splitlines()[1] == "mt1,-0.25,101,"
    sferic("export", line, "--positions", tmp_path / "p.csv", "-o", tmp_path / "out")
    assert [read_edi(tmp_path / f"out/MT-0{n}.edi").latitude for n in range(3)] == [-0.5, -0.25, -0.75]
    sferic("init", line)
    run = sferic("positions", tmp_path / "p.csv", line)
    assert "2 of 3" in run.out and "left as they are: MT-00" in run.err and "no station has that name: MT9" in run.err
    assert corrected_transfer_function(Project(line), "MT-01").latitude == -0.25


def test_an_uncalibrated_curve_says_so_wherever_it_is_read(sferic, edi):
    path = edi(replace(planted(0), findings=(uncalibrated_finding("UNCALIBRATED: no response for hx", "hx"),)))
    for command in (("curves", path, "--csv"), ("compare", path, path, "--json")):
        assert "warning: a.edi: UNCALIBRATED: no response for hx" in sferic(*command).err
