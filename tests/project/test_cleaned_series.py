"""A station's series after filters and selection, written out and read back."""

import json
from dataclasses import replace

import numpy as np
import pytest

from mtcore.formats.registry import read_recording, read_transfer_function, scan
from mtcore.processing.options import RAW
from mtcore.processing.pipeline import process
from mtcore.project.file import Project
from mtcore.synthetic.survey import START
from mtcore.timeseries.selection import Interval
from mtcore.workflows.series.cleaned import write_series, write_station_series
from mtcore.workflows.stations.process import estimate_station
from mtcore.workflows.stations.recordings import open_recording
from tests.driver import running

BARE = ("--rate", 100, "--channels", "ex,hy")


def off_diagonal(tf, periods):
    return tf.z[np.isin(tf.periods.round(6), periods.round(6))][:, [0, 1], [1, 0]]


@pytest.mark.parametrize(("name", "most"), [("out.npy", 1e-4), ("out.csv", 1e-4), ("out.TBL", 5e-3)])
@pytest.mark.long
def test_a_cleaned_series_gives_the_stations_curves_with_no_cleaning(survey, tmp_path, name, most):
    project = Project(survey)
    turned = {"ex_azimuth": 30.0, "ey_azimuth": 120.0, "ex_length": 70.0, "flip": ["hz"]}
    project.edit({("defaults", "remote"): "", ("stations", "S03", "overrides"): turned | {"hy_gain": 2.0}}, "")
    before = project.path.read_bytes()
    written = write_station_series(project, "S03", tmp_path / name)
    assert any("mains" in line for line in written.history) and project.path.read_bytes() == before
    back = read_recording(tmp_path / name)
    wanted, found = estimate_station(project, "S03").tf, process(back, None, RAW).tf
    assert (back.rates, back.latitude, back.warnings) == ((2400, 150, 15), pytest.approx(-7.15), ())
    np.testing.assert_allclose(found.periods, wanted.periods)
    np.testing.assert_allclose(off_diagonal(found, found.periods), off_diagonal(wanted, found.periods), rtol=most)
    np.testing.assert_allclose(found.tipper, wanted.tipper, atol=most)


def test_hum_is_gone_from_the_file_as_numpy_reads_it(sferic, survey, tmp_path):
    def hum(*flags):
        assert sferic("convert", survey, "--station", "S03", "--rate", 150, "-o", tmp_path / "a.npy", *flags).code == 0
        power = np.abs(np.fft.rfft(np.diff(np.load(tmp_path / "a.npy")[:, :2400]) * np.hanning(2399), 2400)) ** 2
        return power[:, 790:810].mean(axis=1) / power[:, 640:760].mean(axis=1)

    assert hum("--raw").min() > 1000 and hum().max() < 3


def test_rejected_and_unselected_times_are_gaps(survey, tmp_path):
    project = Project(survey)
    own = {"rejected": (Interval(start=START + 100, end=START + 700),), "auto_reject": False, "auto_filters": False}
    project.edit({("stations", "S01", key): value for key, value in own.items()}, "")
    project.edit({("stations", "S01", "selection", "end"): "2024-05-01T12:25:00"}, "")
    written = write_station_series(project, "S01", tmp_path / "a.npy")
    back = read_recording(tmp_path / "a.npy")
    assert (back.spans(15) - START).tolist() == [[0, 100], [700, 1500]]
    assert (back.spans(150) - START).tolist() == [[0, 16], [1200, 1216]]
    assert (back.spans(2400) - START).tolist() == [[900, 902]]
    assert "Left out at 15 Hz: 15 min of 30 min" in written.history
    assert [path.name for path in scan(tmp_path, "recording") if path.parent == tmp_path] == ["a.npy"]


def test_a_lone_recording_takes_filters_and_rejections(sferic, tmp_path):
    samples = np.random.default_rng(0).normal(size=(2, 1000))
    np.save(tmp_path / "in.npy", samples)
    flags = ("--filter", "average:points=3", "--reject", "4/5")
    assert sferic("convert", tmp_path / "in.npy", *BARE, *flags, "-o", tmp_path / "out.csv").code == 0
    rows = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[1:-1]
    kept = np.r_[1:400, 500:999]
    np.testing.assert_allclose(rows[:, 0], kept / 100)
    np.testing.assert_allclose(rows[:, 1:].T, sum(samples[:, kept + lag] for lag in (-1, 0, 1)) / 3, atol=1e-8)


def test_clean_finds_the_noise_of_a_lone_recording(sferic, survey, tmp_path):
    assert "Filter: mains" in sferic("convert", survey / "S03", "--clean", "-o", tmp_path / "a.TBL").out
    assert sferic("process", tmp_path / "a.TBL", "--raw", "-o", tmp_path / "a.edi").code == 0
    found, true = (read_transfer_function(path) for path in (tmp_path / "a.edi", survey / "truth/S03.edi"))
    near = np.argmin(np.abs(found.periods - 0.02))
    wanted = np.exp(np.interp(np.log(found.periods[near]), np.log(true.periods), np.log(np.abs(true.z[:, 0, 1]))))
    assert abs(found.z[near, 0, 1]) == pytest.approx(wanted, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (["-o", "a.npy"], 1, "choose one with --station"),
        (["--station", "S01", "-o", "a.wav"], 1, ".csv or .npy"),
        (["--station", "S01", "-o", "a.TS2"], 1, "no such level"),
        (["--station", "S01", "-o", "S03/S03.TS5"], 1, "never written to"),
        (["--station", "S01", "-o", "S03/S03.TBL"], 1, "never written to"),
        (["--station", "S01", "--filter", "notch", "-o", "a.npy"], 2, "sferic.toml"),
    ],
)
def test_what_cannot_be_done_is_one_line_and_changes_nothing(sferic, survey, monkeypatch, arguments, code, cause):
    monkeypatch.chdir(survey)
    before = {path: path.stat().st_mtime_ns for path in survey.glob("[!.]*/*")}
    result = sferic("convert", ".", *arguments)
    assert result.code == code and cause in result.err
    assert {path: path.stat().st_mtime_ns for path in survey.glob("[!.]*/*")} == before


def test_a_description_that_no_longer_fits_is_not_believed(sferic, tmp_path):
    np.save(tmp_path / "in.npy", np.random.default_rng(0).normal(size=(2, 1000)))
    sferic("convert", tmp_path / "in.npy", *BARE, "-o", tmp_path / "out.npy")
    description = tmp_path / "out.npy.json"
    assert json.loads(description.read_text())["files"][0]["runs"] == [{"start": 0, "rate_hz": 100, "samples": 1000}]
    np.save(tmp_path / "out.npy", np.ones((2, 900)))
    assert "out.npy.json: does not fit out.npy" in sferic("info", tmp_path / "out.npy").err
    assert sferic("info", tmp_path / "out.npy", *BARE).code == 0
    description.write_text(description.read_text()[:200])
    assert "out.npy.json: the description is damaged" in sferic("info", tmp_path / "out.npy").err


def test_the_app_writes_the_current_station(survey):
    project = Project(survey)
    with running(project) as app:
        name = app.app.session.name
        app.press("X")
        assert f"results/cleaned/{name}.TBL" in app.screen
        app.press("enter")
        app.until("w lists them")
    back = read_recording(survey / f"results/cleaned/{name}.TBL")
    assert back.calibrated and back.spans().tolist() == open_recording(project, name).spans().tolist()


def test_borrowed_h_goes_into_an_array_but_not_under_the_boxs_own_calibration(survey, tmp_path):
    project = Project(survey)
    project.edit({("stations", "S01", "h_from"): "S03"}, "")
    write_station_series(project, "S01", tmp_path / "a.npy", raw=True, rate=15, counts=True)
    lender = open_recording(project, "S03").runs_at(15)[0].read()
    np.testing.assert_array_equal(np.load(tmp_path / "a.npy")[2:4], lender[2:4])
    written = write_station_series(project, "S01", tmp_path / "a.TBL", raw=True)
    assert (tmp_path / "a.TS5").read_bytes() == (survey / "S01/S01.TS5").read_bytes()
    assert "hx and hy of S03 are not in it" in written.warnings[0]


def test_a_real_station_with_a_response_for_each_rate_reads_back(data, tmp_path):
    station = read_recording(next((data / "timeseries/mtu5c-lamusanda/survey/DATA").iterdir()))
    short = replace(station, runs=tuple(station.runs_at(rate)[0].part(0, 2000) for rate in station.rates))
    write_series(short, tmp_path / "a.npy")
    back = read_recording(tmp_path / "a.npy")
    assert [(c.name, c.azimuth) for c in back.channels] == [(c.name, c.azimuth) for c in station.channels]
    for rate in station.rates:
        f = np.fft.rfftfreq(2000, 1 / rate)[1:760]
        found, wanted = (
            np.fft.rfft(each.runs_at(rate)[0].read().astype(float))[:, 1:760]
            / [c.at_rate(rate).gain(f) for c in each.channels]
            for each in (back, short)
        )
        np.testing.assert_allclose(found, wanted, rtol=1e-3)
